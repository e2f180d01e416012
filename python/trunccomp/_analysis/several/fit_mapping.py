"""What several fits of one trial have in common: a mapping that prints, and one warning."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

from trunccomp._analysis.answers import Printed
from trunccomp._analysis.fit_result import Fit
from trunccomp._base.execution.seeds import Seed, fresh_seed
from trunccomp._base.frozen import FrozenFields
from trunccomp._base.status import held_warnings, warn
from trunccomp._base.text.wording import level_name, listing, merged, printable, quote
from trunccomp._report.records import FitReport

_MOST_SENTENCES = 8
_Given = TypeVar("_Given")
_Made = TypeVar("_Made")


def for_each(
    make: Callable[[_Given], _Made], items: Mapping[Any, _Given], column: str = ""
) -> dict[Any, _Made]:
    """Make something of each item, with one warning that says whom each of its parts concerns.

    The keys are the levels of `column`, if one is given.
    """
    results, messages = {}, {}
    for key, item in items.items():
        with held_warnings() as messages[level_name(column, key) if column else str(key)]:
            results[key] = make(item)
    if sentences := merged(messages, column and f"For each {printable(column)}"):
        more = ["The summary has the rest."] * (len(sentences) > _MOST_SENTENCES)
        warn(" ".join(sentences[:_MOST_SENTENCES] + more))
    return results


@dataclass(frozen=True, eq=False, repr=False)
class Fits(FrozenFields, Printed, Mapping[Any, Fit]):
    _fits: dict[Any, Fit]

    def calibrate(
        self,
        n_resamples: int = 9999,
        *,
        strata: Any = None,
        rng: Seed | None = None,
        workers: int | None = None,
    ) -> Self:
        """Return the same with each fit calibrated, as by `Fit.calibrate`."""
        # All fits get one seed, so that each equals what calibrating that fit alone would give.
        seed = fresh_seed() if rng is None else rng

        def calibrated(fit: Fit) -> Fit:
            return fit.calibrate(n_resamples, strata=strata, rng=seed, workers=workers)

        return replace(self, _fits=for_each(calibrated, self._fits, self._column))

    @property
    def _column(self) -> str:
        """The column whose levels are the keys."""
        return next(iter(self.values())).trial.arm_name

    def _merged(self, sentences: Mapping[str, Iterable[str]]) -> tuple[str, ...]:
        named = {level_name(self._column, key): own for key, own in sentences.items()}
        return tuple(merged(named, f"For each {printable(self._column)}"))

    def _reports(self, level: float, contrasts: Collection[str]) -> dict[str, FitReport]:
        reports = for_each(lambda fit: fit._report(level, contrasts), self._fits, self._column)
        return {str(key): report for key, report in reports.items()}

    def _why_not(self, key: object) -> str:
        return f"There is no fit for {quote(key)}. There are fits for {listing(self)}."

    def __getitem__(self, key: object) -> Fit:
        for own, fit in self._fits.items():
            if key in (own, str(own)):
                return fit
        raise KeyError(self._why_not(key))

    def __iter__(self) -> Iterator[Any]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._fits!r})"

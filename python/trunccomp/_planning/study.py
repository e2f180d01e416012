"""A study: named scenarios that share their settings, and its results as CSV.

Users keep the CSV files for ever, so each row says how it was made. A later version may add
columns on the right, but never renames, moves or redefines one.
"""

from __future__ import annotations

import csv
import dataclasses
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from trunccomp import _core
from trunccomp._base.file_output import atomic_write
from trunccomp._base.frozen import FrozenFields
from trunccomp._base.wording import listing, quote, spreadsheet_text, suggestion
from trunccomp._planning.planned_tests import PERMUTATION
from trunccomp._planning.results import PowerCurve
from trunccomp._planning.scenario import Scenario
from trunccomp._planning.simulation import power

_COLUMNS = (
    "scenario",
    "n",
    "test",
    "power",
    "standard_error",
    "flagged",
    "n_treated",
    "alpha",
    "replicates",
    "n_resamples",
    "seed",
    "trunccomp_version",
)


@dataclasses.dataclass(frozen=True)
class Study(FrozenFields):
    """The scenarios and settings of a study file, as `read_study` returns them.

    Attributes
    ----------
    scenarios : mapping of str to Scenario
        By name, in the file's order.
    n, tests, alpha, replicates, ratio, n_resamples
        As for `power`.
    seed : int
        It serves every scenario.
    """

    scenarios: Mapping[str, Scenario]
    n: tuple[int, ...]
    tests: tuple[str, ...]
    alpha: float
    replicates: int
    ratio: float
    n_resamples: int
    seed: int

    def run(
        self,
        names: str | Iterable[str] | None = None,
        *,
        workers: int | None = None,
        executor: Any = None,
        progress: bool | None = None,
    ) -> dict[str, PowerCurve]:
        """Simulate the power in each scenario.

        Parameters
        ----------
        names : str or sequence of str, optional
            The scenarios to run, by default all.
        workers, executor, progress
            As for `power`.

        Returns
        -------
        dict of str to PowerCurve
            For `write_csv` and `trunccomp.plot.study`.

        Warns
        -----
        DegenerateDataWarning
            Once for each scenario in which a replicate has a status flag.

        Examples
        --------
        >>> import trunccomp as tc
        >>> hoped = tc.Scenario(tc.Arm(0.5, range(1, 20)), tc.Arm(0.6, range(5, 25)))
        >>> study = tc.Study({"Hoped": hoped}, (50, 100), ("splrt",), 0.05, 1000, 1, 999, seed=1)
        >>> study.run()["Hoped"].power.shape
        (2, 1)
        """
        wanted = [names] if isinstance(names, str) else self.scenarios if names is None else names
        return {
            name: power(
                self.scenarios[name],
                self.n,
                tests=self.tests,
                alpha=self.alpha,
                replicates=self.replicates,
                ratio=self.ratio,
                n_resamples=self.n_resamples,
                rng=self.seed,
                workers=workers,
                executor=executor,
                progress=progress,
            )
            for name in self._known(wanted)
        }

    def write_csv(self, curves: Mapping[str, PowerCurve], path: str | os.PathLike[str]) -> None:
        """Write results as ``trunccomp power --csv`` does: in UTF-8, whole or not at all.

        Parameters
        ----------
        curves : mapping of str to PowerCurve
            What this study's `run` gave. Each row is marked with the study's seed.
        path : str or path-like
            The file, which is replaced if it exists.

        Examples
        --------
        >>> import os
        >>> import trunccomp as tc
        >>> hoped = tc.Scenario(tc.Arm(0.5, range(1, 20)), tc.Arm(0.6, range(5, 25)))
        >>> study = tc.Study({"Hoped": hoped}, (50, 100), ("splrt",), 0.05, 1000, 1, 999, seed=1)
        >>> study.write_csv(study.run(), os.devnull)
        """
        if not isinstance(curves, Mapping):
            raise TypeError(
                f"curves must be the dict that run() gives, not {type(curves).__name__}."
            )
        with atomic_write(path) as new, new.open("w", encoding="utf-8", newline="") as file:
            # Quoting all text keeps a name in one cell where spreadsheets split at semicolons.
            writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
            file.write(",".join(_COLUMNS) + "\n")
            for name in self._known(curves):
                writer.writerows(_rows(spreadsheet_text(name), curves[name], self.seed))

    def _known(self, names: Iterable[str]) -> list[str]:
        names = list(names)
        for name in names:
            if name not in self.scenarios:
                hint, known = suggestion(str(name), self.scenarios), listing(self.scenarios)
                raise ValueError(f"The study has no scenario {quote(name)}.{hint} It has {known}.")
        return names


def _rows(name: str, curve: PowerCurve, seed: int) -> Iterator[list[object]]:
    figures = curve.power, curve.standard_error, curve.flagged
    for i, (n, n_treated) in enumerate(zip(curve.n, curve.n_treated, strict=True)):
        for j, test in enumerate(curve.tests):
            n_resamples = curve.n_resamples if test == PERMUTATION else 0
            settings = n_treated, curve.alpha, curve.replicates, n_resamples, seed, _core.version
            yield [name, n, test, *(float(figure[i, j]) for figure in figures), *settings]

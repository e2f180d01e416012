"""A study: named scenarios that share their settings, and its results as CSV.

Users keep the CSV files for ever, so each row says how it was made. A later version may add
columns on the right, but never renames, moves or redefines one.
"""

from __future__ import annotations

import csv
import dataclasses
import itertools
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from trunccomp import _core
from trunccomp._base.file_output import atomic_write
from trunccomp._base.frozen import FrozenFields
from trunccomp._base.status import warn
from trunccomp._base.text.wording import listing, quote, spreadsheet_text, suggestion
from trunccomp._planning.looks import Looks, Spending
from trunccomp._planning.planned_tests import DEFAULT_FAVOURING, Direction, resamples_of
from trunccomp._planning.results import PowerCurve, SampleSize
from trunccomp._planning.scenario import Scenario
from trunccomp._planning.simulation import power
from trunccomp._planning.sizing import UnreachedPowerError, sample_size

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
_SIZE_COLUMNS = ("target", "n_standard_error", "level")
# The settings that `check_design` takes after the tests.
DESIGN_KEYS = ("alpha", "n_resamples", "direction", "looks", "spending", "favouring")


@dataclasses.dataclass(frozen=True)
class Study(FrozenFields):
    """The scenarios and settings of a study file, as `read_study` returns them.

    Attributes
    ----------
    scenarios : mapping of str to Scenario
        By name, in the file's order.
    n, tests, alpha, replicates, ratio, n_resamples, direction, looks, spending, favouring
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
    direction: Direction = None
    looks: Looks = None
    spending: Spending = "obrien-fleming"
    favouring: str | Iterable[str] = DEFAULT_FAVOURING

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
        options = self._options(workers=workers, executor=executor, progress=progress)
        return {
            name: power(self.scenarios[name], self.n, tests=self.tests, **options)
            for name in self._known(names)
        }

    def sample_sizes(
        self, target: float, names: str | Iterable[str] | None = None, **options: Any
    ) -> dict[str, list[SampleSize]]:
        """Find each scenario's sample size for each test, as ``trunccomp power --target`` does.

        Parameters
        ----------
        target : float
            The power to reach. A test that does not reach it is left out, with a warning.
        names
            As for `run`.
        **options
            `max_n`, `workers`, `executor` or `progress`, as for `sample_size`.

        Examples
        --------
        >>> import trunccomp as tc
        >>> hoped = tc.Scenario(tc.Arm(0.5, range(1, 20)), tc.Arm(0.6, range(3, 22)))
        >>> study = tc.Study({"Hoped": hoped}, (50,), ("splrt",), 0.05, 1000, 1, 999, seed=1)
        >>> study.sample_sizes(0.8)["Hoped"][0].power >= 0.8
        True
        """
        sizes: dict[str, list[SampleSize]] = {name: [] for name in self._known(names)}
        shared = self._options()
        for name, test in itertools.product(sizes, self.tests):
            try:
                size = sample_size(self.scenarios[name], target, test=test, **shared, **options)
                sizes[name].append(size)
            except UnreachedPowerError as error:
                warn(str(error))
        return sizes

    def _options(self, **others: Any) -> dict[str, Any]:
        names = ("replicates", "ratio", *DESIGN_KEYS)
        return {name: getattr(self, name) for name in names} | {"rng": self.seed} | others

    def write_csv(
        self, curves: Mapping[str, PowerCurve | list[SampleSize]], path: str | os.PathLike[str]
    ) -> None:
        """Write results as ``trunccomp power --csv`` does: in UTF-8, whole or not at all.

        Parameters
        ----------
        curves : mapping
            What this study's `run` or `sample_sizes` gave. Each row is marked with its seed.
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
        rows = [row for name in self._known(curves) for row in self._rows(name, curves[name])]
        are_sizes = any(isinstance(result, list) for result in curves.values())
        header = [*_COLUMNS, *["direction"] * bool(self.direction), *_SIZE_COLUMNS * are_sizes]
        header = list(dict.fromkeys(itertools.chain(header, *rows)))
        with atomic_write(path) as new, new.open("w", encoding="utf-8", newline="") as file:
            file.write(",".join(header) + "\n")
            # Quoting all text keeps a name in one cell where spreadsheets split at semicolons.
            writer = csv.DictWriter(file, header, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
            writer.writerows(rows)

    def _rows(self, name: str, result: PowerCurve | list[SampleSize]) -> Iterator[dict[str, Any]]:
        shared = {"scenario": spreadsheet_text(name), "seed": self.seed}
        shared["trunccomp_version"] = _core.version
        if isinstance(result, PowerCurve):
            yield from (shared | row for row in _curve_rows(result))
            return
        for size in result:
            resamples = resamples_of(size.test, size.alpha, self.n_resamples)
            row: dict[str, Any] = {"n_resamples": resamples}
            row |= {"direction": self.direction} if self.direction else {}
            row |= {key: x for key, x in vars(size).items() if key in (*_COLUMNS, *_SIZE_COLUMNS)}
            yield shared | row | (next(_curve_rows(size._curve)) if size._curve else {})

    def _known(self, names: str | Iterable[str] | None) -> list[str]:
        names = self.scenarios if names is None else names
        names = [names] if isinstance(names, str) else list(names)
        for name in names:
            if name not in self.scenarios:
                hint, known = suggestion(str(name), self.scenarios), listing(self.scenarios)
                raise ValueError(f"The study has no scenario {quote(name)}.{hint} It has {known}.")
        return names


def _curve_rows(curve: PowerCurve) -> Iterator[dict[str, Any]]:
    settings: dict[str, Any] = {"alpha": curve.alpha, "replicates": curve.replicates}
    if curve.direction:
        settings["direction"] = curve.direction
    if curve.favouring != (DEFAULT_FAVOURING,):
        settings["favouring"] = " ".join(curve.favouring)
    if curve.looks:
        settings["looks"] = " ".join(map(str, curve.looks))
        settings["nominal_levels"] = " ".join(map(str, curve._levels))
    columns, treated = curve._columns(), dict(zip(curve.n, curve.n_treated, strict=True))
    for cells in zip(*columns.values(), strict=True):
        row = settings | dict(zip(columns, cells, strict=True))
        resamples = curve._resamples(row["test"], min(curve._levels or [curve.alpha]))
        yield row | {"n_treated": treated[row["n"]], "n_resamples": resamples}

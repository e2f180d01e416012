"""The tests that simulated trials face, and when each of them rejects."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable

from trunccomp._base.checks import check_count, check_level
from trunccomp._base.wording import suggestion
from trunccomp._planning.arguments import check_number

PERMUTATION = "splrt-permutation"
TESTS = ("splrt", "lrt", "wilcoxon", "t", PERMUTATION)

DEFAULT_TESTS = ("splrt", "lrt", "wilcoxon", "t")
DEFAULT_ALPHA = 0.05
DEFAULT_REPLICATES = 10_000
# With 999, the p-value can equal each of the usual levels, so the test wastes none of them.
DEFAULT_RESAMPLES = 999

# Counts up to here are exact as doubles, and no computer would finish.
_MOST_REPLICATES = 10**15
_MOST_RESAMPLES = 10**9


@dataclasses.dataclass(frozen=True)
class PlannedTests:
    tests: tuple[str, ...]
    alpha: float
    n_resamples: int

    @property
    def permutes(self) -> bool:
        return PERMUTATION in self.tests


def check_design(tests: object, alpha: object, n_resamples: object) -> PlannedTests:
    design = PlannedTests(
        _check_tests(tests),
        check_level(check_number(alpha, "alpha"), "alpha"),
        check_count(n_resamples, "n_resamples", 1, _MOST_RESAMPLES),
    )
    if design.permutes and 1 / (design.n_resamples + 1) > design.alpha:
        enough = math.ceil(min(1 / design.alpha, _MOST_RESAMPLES + 1)) - 1
        raise ValueError(
            f"With n_resamples={design.n_resamples}, a permutation test can never reject at "
            f"alpha={design.alpha:g}. Raise alpha, or n_resamples to at least {enough}."
        )
    return design


def check_replicates(replicates: object) -> int:
    return check_count(replicates, "replicates", 1, _MOST_REPLICATES)


def _check_tests(tests: object) -> tuple[str, ...]:
    choices = f"Choose from {', '.join(map(repr, TESTS))}."
    is_several = isinstance(tests, Iterable) and not isinstance(tests, str | bytes | dict)
    names = list(tests) if isinstance(tests, Iterable) and is_several else [tests]
    if not names:
        raise ValueError(f"tests is empty. {choices}")
    for name in names:
        if not isinstance(name, str):
            raise TypeError(f"A test is given by its name, not as {name!r:.60}. {choices}")
        if name not in TESTS:
            raise ValueError(f"Unknown test {name!r:.60}.{suggestion(name, TESTS)} {choices}")
    return tuple(dict.fromkeys(map(str, names)))

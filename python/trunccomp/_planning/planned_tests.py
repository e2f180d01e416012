"""The tests that simulated trials face, and when each of them rejects."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable
from typing import Any, Literal, TypeAlias

from trunccomp._base.checks import check_choice, check_count, check_level
from trunccomp._base.resamples import resamples_to_resolve
from trunccomp._base.text.wording import printable, quote, suggestion
from trunccomp._planning.arguments import check_number

PERMUTATION = "splrt-permutation"
CALIBRATED = ("splrt-calibrated", "lrt-calibrated")
TESTS = ("splrt", "lrt", "wilcoxon", "t", PERMUTATION, *CALIBRATED)
Test: TypeAlias = str | Callable[..., Any]
Direction: TypeAlias = Literal["higher", "lower"] | None

DEFAULT_TESTS = ("splrt", "lrt", "wilcoxon", "t")
DEFAULT_ALPHA = 0.05
DEFAULT_REPLICATES = 10_000
# With 999, the p-value can equal each of the usual levels, so the test wastes none of them.
DEFAULT_RESAMPLES = 999

# Counts up to here are exact as doubles, and no computer would finish.
_MOST_REPLICATES = 10**15
_MOST_RESAMPLES = 10**9
# More resamples than this make a simulation take hours, so the user must ask for them.
_MOST_UNASKED_RESAMPLES = 10**6


@dataclasses.dataclass(frozen=True)
class PlannedTests:
    tests: tuple[str, ...]
    alpha: float
    n_resamples: int
    """As the user gave it. `resamples` has the number that each test takes."""
    direction: Any = None
    functions: tuple[tuple[str, Callable[..., Any]], ...] = ()
    """The user's own tests, with their names."""

    @property
    def permutes(self) -> bool:
        return self.most_resamples > 0

    @property
    def most_resamples(self) -> int:
        return max(map(self.resamples, self.tests))

    def resamples(self, test: str) -> int:
        return resamples_of(test, self.alpha, self.n_resamples)


def resamples_of(test: str, alpha: float, given: int) -> int:
    """The resamples that a test takes, which is 0 if it does not resample.

    A calibrated mean part is at most the χ² value of 1 / (resamples + 1). If that is too small to
    reject the joint test, no difference in means gives power at any size, so more are taken.
    """
    if test not in CALIBRATED:
        return given if test == PERMUTATION else 0
    joint_critical_value = -2 * math.log(alpha)
    if given >= resamples_to_resolve(joint_critical_value, in_tail=1):
        return given
    if (enough := resamples_to_resolve(joint_critical_value)) > _MOST_UNASKED_RESAMPLES:
        raise ValueError(
            f"With n_resamples={given}, {test} can never reject at alpha={alpha:g} on a difference "
            f"in means alone. Raise alpha, or n_resamples to {enough:.0f}, which will be slow."
        )
    return int(enough)


def check_design(
    tests: object, alpha: object, n_resamples: object, direction: object = None
) -> PlannedTests:
    named = _check_tests(tests)
    design = PlannedTests(
        tuple(named),
        check_level(check_number(alpha, "alpha"), "alpha"),
        check_count(n_resamples, "n_resamples", 1, _MOST_RESAMPLES),
        None if direction is None else check_choice(direction, "direction", ("higher", "lower")),
        tuple((name, test) for name, test in named.items() if callable(test)),
    )
    fewest = min(filter(None, map(design.resamples, design.tests)), default=math.inf)
    if 1 / (fewest + 1) > design.alpha:
        enough = math.ceil(min(1 / design.alpha, _MOST_RESAMPLES + 1)) - 1
        raise ValueError(
            f"With n_resamples={design.n_resamples}, a permutation test can never reject at "
            f"alpha={design.alpha:g}. Raise alpha, or n_resamples to at least {enough}."
        )
    return design


def check_replicates(replicates: object) -> int:
    return check_count(replicates, "replicates", 1, _MOST_REPLICATES)


def _check_tests(tests: object) -> dict[str, Test]:
    choices = f"Choose from {', '.join(map(repr, TESTS))}."
    is_several = isinstance(tests, Iterable) and not isinstance(tests, str | bytes | dict)
    names = list(tests) if isinstance(tests, Iterable) and is_several else [tests]
    if not names:
        raise ValueError(f"tests is empty. {choices}")
    named: dict[str, Test] = {}
    for test in names:
        if callable(test):
            name = printable(getattr(getattr(test, "func", test), "__name__", type(test).__name__))
            if name in TESTS:
                raise TypeError(f"{quote(name)} is a built-in test, which is given by its name.")
            if named.setdefault(name, test) is not test:
                raise ValueError(
                    f"Two tests are named {quote(name)}. Give each function its own __name__."
                )
        elif not isinstance(test, str):
            raise TypeError(
                f"A test is a function or is given by its name, not as {test!r:.60}. {choices}"
            )
        elif test not in TESTS:
            raise ValueError(f"Unknown test {test!r:.60}.{suggestion(test, TESTS)} {choices}")
        else:
            named[str(test)] = test
    return named

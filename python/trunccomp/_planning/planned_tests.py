"""The tests that simulated trials face, and when each of them rejects."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, TypeAlias

from trunccomp import _core
from trunccomp._base.checks import check_choice, check_count, check_level
from trunccomp._base.contrasts import check_contrasts
from trunccomp._base.text.wording import printable, quote, suggestion
from trunccomp._planning.arguments import check_number
from trunccomp._planning.looks import check_looks
from trunccomp._planning.scenario import Scenario

PERMUTATION = "splrt-permutation"
CALIBRATED = ("splrt-calibrated", "lrt-calibrated")
TESTS = ("splrt", "lrt", "wilcoxon", "t", PERMUTATION, *CALIBRATED)
Test: TypeAlias = str | Callable[..., Any]
Direction: TypeAlias = Literal["higher", "lower"] | None

DEFAULT_TESTS = ("splrt", "lrt", "wilcoxon", "t")
DEFAULT_ALPHA = 0.05
DEFAULT_FAVOURING = "combined_diff"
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
    """As the user gave it, or 0 with clusters. `resamples` has the number that each test takes."""
    direction: Any = None
    functions: tuple[tuple[str, Callable[..., Any]], ...] = ()
    """The user's own tests, with their names."""
    favouring: tuple[str, ...] = (DEFAULT_FAVOURING,)
    looks: tuple[float, ...] = ()
    """The fraction of the patients at each interim look."""
    look_levels: tuple[float, ...] = ()
    spending: str | None = None
    """None if there are no looks, or their levels are the user's own."""
    adjusts: bool = False
    """Whether the joint tests have a baseline, sites or clusters to allow for."""
    counts_only_successes: bool = False
    """Whether the other counts may be left incomplete, which spares many calibrations at looks."""

    @property
    def levels(self) -> tuple[float, ...]:
        """The nominal level of each look, the last of which is the final analysis."""
        return self.look_levels or (self.alpha,)

    @property
    def most_resamples(self) -> int:
        return max(self.resamples(test, min(self.levels)) for test in self.tests)

    def resamples(self, test: str, level: float) -> int:
        return resamples_of(test, level, self.n_resamples)


def resamples_of(test: str, alpha: float, given: int) -> int:
    """The resamples that a test takes, which is 0 if it does not resample.

    A calibrated mean part is at most the χ² value of 1 / (resamples + 1). If that is too small to
    reject the joint test, no difference in means gives power at any size, so more are taken.
    """
    if test not in CALIBRATED or not given:
        return given if test == PERMUTATION else 0
    joint_critical_value = -2 * math.log(alpha)
    if given >= _core.resamples_to_resolve(joint_critical_value, in_tail=1):
        return given
    if (enough := _core.resamples_to_resolve(joint_critical_value)) > _MOST_UNASKED_RESAMPLES:
        raise ValueError(
            f"With n_resamples={given}, {test} can never reject at alpha={alpha:g} on a difference "
            f"in means alone. Raise alpha, or n_resamples to {enough:.0f}, which will be slow. If "
            'that is the level of an early look, move it later, or use spending="pocock".'
        )
    return int(enough)


def check_design(
    scenario: Scenario,
    tests: object,
    alpha: object,
    n_resamples: object,
    direction: object,
    looks: object,
    spending: Any,
    favouring: Any,
) -> PlannedTests:
    named, alpha = _check_tests(tests), check_level(check_number(alpha, "alpha"), "alpha")
    resamples = check_count(n_resamples, "n_resamples", 1, _MOST_RESAMPLES)
    fractions, levels = check_looks(looks, alpha, spending)
    if isinstance(looks, Mapping):
        alpha = float(f"{_core.overall_level([*fractions, 1], levels):.3g}")
    adjusts = scenario.baseline_correlation is not None or bool(scenario._groups)
    design = PlannedTests(
        tuple(named),
        alpha,
        # The jackknife already suits few clusters, so calibration leaves it as it is.
        0 if scenario.cluster_size else resamples,
        None if direction is None else check_choice(direction, "direction", ("higher", "lower")),
        tuple((name, test) for name, test in named.items() if callable(test)),
        _check_favouring(favouring, direction),
        fractions,
        levels,
        spending if fractions and not isinstance(looks, Mapping) else None,
        adjusts,
    )
    if adjusts and PERMUTATION in named:
        raise ValueError(
            f"{PERMUTATION!r} cannot adjust for a baseline, sites or clusters. Use "
            "'splrt-calibrated'."
        )
    for test, level in itertools.product(named, levels):
        if (taken := design.resamples(test, level)) and 1 / (taken + 1) > level:
            enough = math.ceil(min(1 / level, _MOST_RESAMPLES + 1)) - 1
            raise ValueError(
                f"With n_resamples={resamples}, a permutation test can never reject at "
                f"alpha={level:g}. Raise alpha, or n_resamples to at least {enough}."
            )
    return design


def _check_favouring(favouring: Any, direction: object) -> tuple[str, ...]:
    names = tuple(dict.fromkeys(check_contrasts(favouring, [DEFAULT_FAVOURING])))
    if not names:
        raise ValueError("favouring is empty. To count every rejection, leave direction out.")
    if direction is None and not (isinstance(favouring, str) and favouring == DEFAULT_FAVOURING):
        raise ValueError('favouring needs direction="higher" or "lower", for which is better.')
    return names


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

"""The flags that degenerate data set, and the warning that reports them."""

from __future__ import annotations

import contextlib
import enum
import inspect
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

from trunccomp._base.context import setting
from trunccomp._base.text.option_names import option


class Status(enum.IntFlag):
    """What was unusual about a trial's data. A result's ``status`` holds these bits.

    Examples
    --------
    >>> import trunccomp as tc
    >>> tc.splrt([0, 1, 2, 4], [0, 0, 3, 5]).status
    <Status.OK: 0>
    """

    OK = 0
    FEW_OBSERVED = 1
    NO_ATOMS = 2
    NO_OVERLAP = 4
    ZERO_CELL = 8
    MISSING = 16
    NOT_CONVERGED = 32
    INESTIMABLE = 64
    FEW_CLUSTERS = 128

    def __reduce_ex__(self, protocol: object) -> tuple[type[Status], tuple[int]]:
        # Versions of Python differ in how they reduce a flag.
        return Status, (int(self),)


class DegenerateDataWarning(RuntimeWarning):
    """The data set a `Status` flag, or hold values that look like a miscoded atom."""


# A warning skips the stack frames of these packages. A context manager's exit passes through
# contextlib.
_OURS = ("trunccomp", "contextlib")
_held: ContextVar[list[str] | None] = ContextVar("held", default=None)

RESAMPLE = " Use calibration or the permutation test for a p-value."
_EXPLANATIONS = {
    Status.FEW_OBSERVED: (
        "Too few distinct observed values to compare the means, so that part is left out of the "
        "test and has no interval."
    ),
    Status.NO_ATOMS: (
        "Every patient was observed (or covariates alone tell who was), so the odds of being "
        "observed are left out of the test."
    ),
    Status.NO_OVERLAP: (
        "The arms' observed values do not overlap under the null hypothesis. That makes the "
        "uncalibrated W infinite, and its p = 0 overstates the evidence."
    ),
    Status.ZERO_CELL: (
        "An arm has no atoms, or only atoms, so the odds ratio and one end of its interval are 0 "
        "or infinite."
    ),
    Status.MISSING: (
        "Missing values leave every result NaN. Code deaths as the atom, and use "
        "{lost} for survivors without a value and {omit} for other missing values, leaving at "
        "least one patient in each arm."
    ),
    Status.NOT_CONVERGED: "A solver did not converge, so the numbers that depend on it are NaN.",
    Status.INESTIMABLE: (
        "The arms' difference is inestimable, so every result is NaN: the covariates determine "
        "the arm or are too many, or the clusters are too few. fit tells which, for one trial."
    ),
    Status.FEW_CLUSTERS: (
        "Too few clusters inform some contrast, so it has no standard error. This happens if an "
        "arm has no atoms, if one cluster holds all of an arm's atoms or values, or if leaving out "
        "a cluster never changes the estimate."
    ),
}


def explain(flag: Status, *, resampled: bool = False) -> str:
    """Explain a flag in plain words.

    If the user has already `resampled`, do not advise it again.
    """
    if flag is Status.NO_OVERLAP and not resampled:
        return _EXPLANATIONS[flag] + RESAMPLE
    if flag is Status.ZERO_CELL and resampled:
        return f"{cause(flag)} Unless it is calibrated, the odds ratio is then 0 or infinite."
    return _EXPLANATIONS[flag].format(
        omit=option("nan_policy", "omit"), lost=option("lost", "keep")
    )


def cause(flag: Status) -> str:
    """Say what in the data set a flag, leaving out its usual effect on the results."""
    return _EXPLANATIONS[flag].partition(", so ")[0] + "."


def held_warnings() -> contextlib.AbstractContextManager[list[str]]:
    """Within this block `warn` adds to a list, so that a call with many steps can warn once."""
    return setting(_held, [])


@contextlib.contextmanager
def one_warning() -> Iterator[None]:
    """Join this block's warnings into one."""
    with held_warnings() as messages:
        yield
    if messages:
        warn(" ".join(dict.fromkeys(messages)))


def warn(message: str) -> None:
    """Emit a `DegenerateDataWarning` that points at the first caller outside the package."""
    if (held := _held.get()) is not None:
        held.append(message)
        return
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OURS:
        frame = frame.f_back
        level += 1
    warnings.warn(message, DegenerateDataWarning, stacklevel=level)

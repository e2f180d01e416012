"""Warnings and errors on standard error, in the command line's own terms."""

from __future__ import annotations

import contextlib
import sys

from trunccomp._base.status import RESAMPLE
from trunccomp._base.text.wording import printable

# The library's options that have a flag of the same name, and those whose flag has another.
_SAME = (
    "atom by cluster control decimal died encoding header lost method missing observed sep sheet "
    "strata treated"
)
_FLAGS = {
    **{name: f"--{name}" for name in _SAME.split()},
    "n_draws": "--posterior",
    "n_resamples": "--calibrate",
    "fit_arms()": "--all-arms",
    "fit_imputations()": "--imputations",
    "fit_subgroups()": "--by",
}


def as_flag(name: str, value: object) -> str | None:
    """How the command line spells one of the library's options."""
    if (name, value) == ("nan_policy", "omit"):
        return "--drop-missing"
    if (name, value) == ("lost", "keep"):
        return "--lost keep"
    flag = _FLAGS.get(name)
    return flag if flag is None or value is None else f"{flag} {value!r}"


def report(message: str) -> None:
    # With standard error closed, `print` would fall back on the results' stream.
    if sys.stderr is not None:
        lines = "\n".join(map(printable, message.split("\n")))
        with contextlib.suppress(OSError):
            print(f"trunccomp: {lines}", file=sys.stderr)


def show_warning(resampling: bool, message: Warning | str, *_: object, **__: object) -> None:
    """Print a warning. If the command is `resampling` anyway, drop the advice to do so."""
    report(f"warning: {str(message).replace(RESAMPLE, '') if resampling else message}")


def describe_error(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use a smaller file or job, or a larger machine."
    if isinstance(error, OSError) and error.strerror:
        return error.strerror + ("" if error.filename is None else f": {str(error.filename)!r}")
    return str(error)

"""Warnings and errors on standard error, in the command line's own terms."""

from __future__ import annotations

import contextlib
import re
import sys

from trunccomp._base.wording import printable

# The library's messages name its arguments, and these rules put the flags in their place. An
# argument starts a word, so that a quoted name or a formula from the user is left as it is.
_ARGUMENT = (
    r"(?<!\S)(atom|control|decimal|encoding|header|method|missing|observed|sep|sheet|strata)="
)
_FLAGS = [
    (re.compile(pattern), flag)
    for pattern, flag in (
        (r"(?<!\S)\w+=\S* \((--[a-z-]+)(?: on the command line)?\)", r"\1"),
        (r"""(?<!\S)nan_policy=["']omit["']""", "--drop-missing"),
        (_ARGUMENT + r"(?=[\w'\"-])", r"--\1 "),
        (_ARGUMENT, r"--\1"),
        (r"\bfit\.permutation_test(?:\(\))?", "--permutations"),
    )
]


def report(message: str) -> None:
    # With standard error closed, `print` would fall back on the results' stream.
    if sys.stderr is not None:
        lines = "\n".join(map(printable, message.split("\n")))
        with contextlib.suppress(OSError):
            print(f"trunccomp: {lines}", file=sys.stderr)


def show_warning(message: Warning | str, *_: object, **__: object) -> None:
    report(f"warning: {name_flags(str(message))}")


def describe_error(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use a smaller file or job, or a larger machine."
    if isinstance(error, OSError) and error.strerror:
        place = "" if error.filename is None else f": {str(error.filename)!r}"
        return f"{name_flags(error.strerror)}{place}"
    return name_flags(str(error))


def name_flags(message: str) -> str:
    for pattern, flag in _FLAGS:
        message = pattern.sub(flag, message)
    return message

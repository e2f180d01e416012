"""The command line. Each command is a module whose `add_parser` sets `run`."""

from __future__ import annotations

import argparse
import functools
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from trunccomp import DegenerateDataWarning, __version__
from trunccomp._base.text.option_names import spelled
from trunccomp._cli import analyze, example, power, selftest
from trunccomp._cli.messages import as_flag, describe_error, report, show_warning

_MISTAKE = 2
# What a shell reports for a process that SIGINT or SIGPIPE ended.
_INTERRUPTED = 130
_PIPE_CLOSED = 141


class _KeepLast(argparse.Action):
    """Stores a flag's one value. A second value that differs replaces it, with a warning."""

    def __call__(self, parser: Any, namespace: Any, values: Any, flag: str | None = None) -> None:
        if vars(parser).setdefault("given", {}).setdefault(self.dest, values) != values:
            report(f"warning: {flag} was given twice with different values. The last one counts.")
        setattr(namespace, self.dest, values)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.register("action", None, _KeepLast)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message.rstrip('.')}. See '{self.prog} --help'.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # As on standard error, a character that the terminal lacks is shown by its code.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            return _run(argv)
        finally:
            _flush_output()
    except KeyboardInterrupt:
        report("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        return _PIPE_CLOSED
    except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
        report(f"error: {describe_error(error)}")
        return _MISTAKE


def make_parser() -> argparse.ArgumentParser:
    """Build the parser of all commands. The manual's page on the command line is made from it."""
    parser = _Parser(
        prog="trunccomp",
        description="Analyse or plan a trial whose outcome is truncated by death.",
        epilog="Start with 'trunccomp example'. Each command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"trunccomp {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for command in (example, analyze, power, selftest):
        command.add_parser(commands)
    return parser


def _run(argv: Sequence[str] | None) -> int:
    parser = make_parser()
    arguments, unknown = parser.parse_known_args(argv)
    if unknown:
        # Without quotes, a shell splits a formula into words.
        is_split = "formula" in arguments and not unknown[0].startswith("-")
        hint = '. Put the formula in quotes, as in "days ~ arm"' if is_split else ""
        parser.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
    if "run" not in arguments:
        parser.error("give a command: example, analyze, power, selftest")
    with warnings.catch_warnings(), spelled(as_flag):
        for category in (UserWarning, DegenerateDataWarning):
            warnings.simplefilter("default", category)
        # Deprecation warnings concern libraries and not the user. Some are also a UserWarning, so
        # they are ignored by name.
        warnings.simplefilter("ignore", DeprecationWarning)
        resampling = any(vars(arguments).get(flag) for flag in ("calibrate", "permutations"))
        warnings.showwarning = functools.partial(show_warning, resampling)
        return int(arguments.run(arguments) or 0)


def _flush_output() -> None:
    if sys.stdout is None:
        return
    try:
        sys.stdout.flush()
    except OSError:
        # Python flushes the output again when it exits, which would print the same error as a
        # traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise

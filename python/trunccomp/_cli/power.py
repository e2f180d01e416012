"""``trunccomp power``: run the simulations in a study file."""

from __future__ import annotations

import argparse
import concurrent.futures
import contextlib
import functools
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from trunccomp import Study, plot, read_study
from trunccomp._base.checks import check_level
from trunccomp._base.extras import require
from trunccomp._base.file_output import check_writable
from trunccomp._base.text.wording import printable
from trunccomp._cli.messages import report

_CONNECT_SECONDS = 10


def add_parser(subparsers: argparse._SubParsersAction[Any]) -> None:
    parser = subparsers.add_parser(
        "power",
        help="simulate the power of the scenarios in a study file",
        description="Simulate the power of each test, at each size, in each scenario of a study "
        "file, and print a table for each scenario.",
        epilog='A study file has n = [50, 100], then for each scenario [[scenarios]], name = "…", '
        'control.p_observed = 0.4, control.outcome = { distribution = "norm", loc = 3, scale = 1 } '
        "and the same for treated, each on a line of its own.",
        allow_abbrev=False,
    )
    parser.add_argument("study", metavar="STUDY.toml", help="the study file")
    parser.add_argument(
        "--target",
        type=float,
        metavar="POWER",
        help="find each scenario's sample size for this power, such as 0.9",
    )
    parser.add_argument("--csv", metavar="FILE", help="write all figures, unrounded, as CSV")
    parser.add_argument(
        "--plot", metavar="FILE", help="write the power curves as PNG, TIFF, EPS, SVG or PDF"
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on the Dask scheduler at this address"
    )
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    study = read_study(arguments.study)
    _check_outputs(arguments)
    has_files = arguments.csv is not None or arguments.plot is not None
    unprinted: OSError | None = None
    curves = {}
    with _cluster(arguments.scheduler) as client:
        for name in study.scenarios:
            curves[name] = _simulate(study, name, client, arguments.target)
            text = (
                str(curves[name])
                if arguments.target is None
                else "\n\n".join(map(str, curves[name])) or "No test reaches that power."
            )
            heading = f"Seed: {study.seed}\n" if len(curves) == 1 else ""
            try:
                print(f"{heading}\nScenario: {printable(name)}\n{text}", flush=True)
            except OSError as error:
                # If the reader of the output leaves early, as `head` does, the files must still be
                # written.
                if not has_files:
                    raise
                unprinted = error
    try:
        if arguments.csv is not None:
            study.write_csv(curves, arguments.csv)
    finally:
        if arguments.plot is not None:
            plot.save(plot.study(curves), arguments.plot)
    if unprinted is not None:
        raise unprinted


def _check_outputs(arguments: argparse.Namespace) -> None:
    """Refuse, before the long work, a file that cannot be written or would replace another."""
    if arguments.target is not None:
        check_level(arguments.target, "--target")
        if arguments.plot is not None:
            raise ValueError(
                "--target gives no power curves to draw. Leave --plot or --target out."
            )
    taken = {"the study file": arguments.study}
    for flag, path in (("--csv", arguments.csv), ("--plot", arguments.plot)):
        if path is None:
            continue
        for owner, other in taken.items():
            if _is_same_file(path, other):
                raise ValueError(f"{flag} {path!r} would overwrite {owner}. Choose another name.")
        check_writable(path)
        taken[f"the file of {flag}"] = path
    if arguments.plot is not None:
        plot.check_path(arguments.plot)


def _is_same_file(first: str, second: str) -> bool:
    try:
        return Path(first).samefile(second)
    except OSError:  # One of them is still to be written.
        return os.path.realpath(first) == os.path.realpath(second)


def _simulate(study: Study, name: str, client: object, target: float | None) -> Any:
    """One scenario's curve or sample sizes, with its name on its warning or its error."""
    place = f"scenario {name!r}"
    try:
        with warnings.catch_warnings(record=True) as caught:
            run: Any = (
                study.run if target is None else functools.partial(study.sample_sizes, target)
            )
            curve = run(name, executor=client)[name]
    except (ArithmeticError, TypeError, ValueError) as error:
        raise ValueError(f"{place}: {error}") from None
    for warning in caught:
        warnings.warn(f"{place}: {warning.message}", warning.category, stacklevel=1)
    return curve


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[object]:
    if address is None:
        yield None
        return
    distributed = require("distributed", "dask")
    unreachable = (
        f"Cannot reach a Dask scheduler at {address!r}. Give the address that 'dask scheduler' "
        "prints, such as tcp://127.0.0.1:8786."
    )
    # Given no address, a Client would start a cluster of its own.
    if not address.strip():
        raise ValueError(unreachable)
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise ConnectionError(f"{unreachable} ({error})") from None
    with client:
        if not client.nthreads():
            report("waiting for the scheduler's first worker")
        try:
            yield client
        except (concurrent.futures.CancelledError, distributed.KilledWorker) as error:
            raise ConnectionError(f"The cluster at {address!r} failed: {error}") from None

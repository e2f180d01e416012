"""The flag ``--plot`` of the commands that analyse a trial."""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path

from trunccomp._analysis.fitted import Fit


def add_plot_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot",
        metavar="FILE",
        help="write the histograms, joint region and intervals as one PNG, SVG or PDF figure",
    )


def check_plot(path: str | None, source: str | None = None) -> None:
    """Refuse, before any long work, a figure that cannot be written or would replace the data."""
    if path is None:
        return
    if source is not None and _is_source(path, source):
        raise ValueError(f"--plot {path!r} would overwrite the data. Choose another name.")
    from trunccomp.plot._figures import check_plot_path

    check_plot_path(path)


def deliver(result: str, fit: Fit, path: str | None, level: float) -> None:
    """Print the result and write the figure, so that neither is lost if the other fails."""
    try:
        if path is not None:
            from trunccomp.plot._figures import save_fit

            save_fit(fit, path, level)
    finally:
        print(result)


def _is_source(path: str, source: str) -> bool:
    try:
        data = os.fstat(sys.stdin.fileno()) if source == "-" else Path(source).expanduser().stat()
        return os.path.samestat(Path(path).stat(), data)
    except (OSError, AttributeError, RuntimeError):
        # One of the two is not there, so they are not one file.
        return False

"""The flag ``--plot`` of the commands that analyse a trial."""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path

from trunccomp import Fit, plot


def add_plot_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot",
        metavar="FILE",
        help="write the histograms, joint region and intervals as PNG, TIFF, EPS, SVG or PDF",
    )


def check_plot(path: str | None, source: str | None = None) -> None:
    """Refuse, before any long work, a figure that cannot be written or would replace the data."""
    if path is None:
        return
    if source is not None and _is_source(path, source):
        raise ValueError(f"--plot {path!r} would overwrite the data. Choose another name.")
    plot.check_path(path)


def deliver(result: str, fit: Fit, path: str | None, level: float) -> None:
    """Print the result and write the figure, so that neither is lost if the other fails."""
    try:
        if path is not None:
            plot.save(plot.overview(fit, confidence_level=level), path)
    finally:
        print(result)


def _is_source(path: str, source: str) -> bool:
    try:
        data = os.fstat(sys.stdin.fileno()) if source == "-" else Path(source).expanduser().stat()
        return os.path.samestat(Path(path).stat(), data)
    except (OSError, AttributeError, RuntimeError):
        # One of the two is not there, so they are not one file.
        return False

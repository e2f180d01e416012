"""The progress bar."""

from __future__ import annotations

import contextlib
import importlib.util
import sys
import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Never

import numpy as np

if TYPE_CHECKING:
    from tqdm import tqdm

# The bar appears only after this long, so that a short run shows none.
_PATIENCE_SECONDS = 1.0
_SECONDS_BETWEEN_UPDATES = 0.2


def check_progress(progress: object) -> bool | None:
    if progress is not None and not isinstance(progress, bool | np.bool_):
        raise TypeError(f"progress must be True, False or None, not {progress!r:.60}.")
    return None if progress is None else bool(progress)


def open_bar(progress: bool | None, total: int | None, label: str) -> tqdm[Never] | None:
    """Open a bar that counts trials. By default, it shows only on a terminal or in a notebook."""
    in_notebook = _in_notebook()
    watched = in_notebook or _on_terminal()
    if progress is False or sys.stderr is None or not (progress or watched):
        return None
    has_widgets = in_notebook and importlib.util.find_spec("ipywidgets") is not None
    bar: type[tqdm[Never]] = importlib.import_module(
        "tqdm.notebook" if has_widgets else "tqdm"
    ).tqdm
    return bar(
        total=total,
        desc=label,
        unit=" trials",
        unit_scale=True,
        leave=bool(progress),
        delay=0 if progress else _PATIENCE_SECONDS,
        # By default tqdm learns to skip updates, and then lags where the trials get larger.
        miniters=1,
    )


@contextlib.contextmanager
def watching(count: Callable[[], int], total: int | None, label: str, unit: str) -> Iterator[None]:
    """Show a count that the core keeps. Another thread reads it, as the caller's is in the core."""
    bar = open_bar(None, total, label)
    if bar is None:
        yield
        return
    bar.unit = f" {unit}"
    done, before = threading.Event(), count()

    def follow() -> None:
        while not done.wait(_SECONDS_BETWEEN_UPDATES):
            bar.update(count() - before - bar.n)

    follower = threading.Thread(target=follow, daemon=True)
    with bar:
        follower.start()
        try:
            yield
        finally:
            done.set()
            follower.join()


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _on_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # There is no standard error, or it is closed.
        return False

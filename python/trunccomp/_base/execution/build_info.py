"""How the core was built, and which of its vector targets runs."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from trunccomp import _core


def build_info() -> dict[str, Any]:
    """Describe this installation, for a report or a bug report.

    Returns
    -------
    dict
        ``version``, ``compiler``, ``simd`` (the vector target in use) and ``simd_available``
        (those that this CPU can run, the fastest first). To force a target, set the environment
        variable ``TRUNCCOMP_SIMD`` before the import.

    Examples
    --------
    >>> import trunccomp as tc
    >>> tc.build_info()["simd_available"][-1]
    'baseline'
    """
    return {
        "version": _core.version,
        "compiler": _core.compiler.strip(),
        "simd": _core.simd(),
        "simd_available": _core.simd_available(),
    }


@contextlib.contextmanager
def using_target(name: str) -> Iterator[None]:
    """Within this block, every thread uses this vector target."""
    before = _core.simd()
    _core.use_simd(name)
    try:
        yield
    finally:
        _core.use_simd(before)


def select_target() -> None:
    """Use the vector target that the environment names, if it names one."""
    name = os.environ.get("TRUNCCOMP_SIMD", "").strip().lower()
    if not name:
        return
    if name not in _core.simd_available():
        raise ValueError(
            f"TRUNCCOMP_SIMD is {name!r}, which is no vector target of this CPU. Unset it, or "
            f"choose from {', '.join(_core.simd_available())}."
        )
    _core.use_simd(name)


def get_include() -> str:
    """Return the folder that holds ``trunccomp.h``, for building a C or Cython extension.

    Examples
    --------
    >>> import os
    >>> import trunccomp as tc
    >>> os.listdir(tc.get_include())
    ['trunccomp.h']
    """
    # An editable installation keeps what was built, the header included, beside the core.
    return str(Path(_core.__file__).with_name("include"))

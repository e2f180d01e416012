"""Optional libraries, imported when a call needs them."""

from __future__ import annotations

import importlib
import importlib.util
import os
import re
import shlex
import shutil
import sys
from types import ModuleType


def require(module: str, extra: str, at_least: str = "") -> ModuleType:
    """Import a module of one of the extras, or raise ImportError with the install command."""
    library = module.partition(".")[0]
    try:
        found = importlib.import_module(module)
    except ModuleNotFoundError as error:
        # A library that is there but lacks something of its own is another fault, with its
        # own message.
        if (error.name or library).partition(".")[0] != library:
            raise
        distribution = library.replace("_", "-")
        raise ModuleNotFoundError(
            f"This needs {distribution} (in trunccomp's extra '{extra}'), which is not "
            f"installed. Install it with: {_install_command(distribution)}",
            name=library,
        ) from None
    if at_least and _release(found.__version__) < _release(at_least):
        raise ImportError(
            f"This needs {library} {at_least} or later, not {found.__version__}. "
            f"Update it with: {_install_command(f'--upgrade {library}')}",
            name=library,
        )
    return found


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


def _install_command(distribution: str) -> str:
    """A command that installs into this very Python, whichever one is first on the PATH.

    It names the library and not the extra, so it works wherever trunccomp itself came from.
    """
    python = sys.executable or "python"
    if os.name != "nt":
        python = shlex.quote(python)
    elif " " in python:
        python = f'"{python}"'
    # The environments that uv makes have no pip.
    if importlib.util.find_spec("pip") is None and shutil.which("uv"):
        return f"uv pip install {distribution} --python {python}"
    return f"{python} -m pip install {distribution}"

"""Writing a file whole or not at all."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

# Room for any real extension, within every file system's limit on the length of a name.
_LONGEST_SUFFIX = 16
# Windows cannot rename a file that is open. A virus scanner holds a new file only briefly, so the
# rename is tried again after each of these pauses.
_LOCKS_OPEN_FILES = os.name == "nt"
_PAUSES = (0.02, 0.08, 0.3, 0.6)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise OSError if `atomic_write` could not write there: for use before long work."""
    given = Path(path)
    problem = f"Cannot write {os.fspath(path)!r}"
    if given.is_dir() or os.fspath(path).endswith(("/", os.sep)):
        raise IsADirectoryError(f"{problem}: it is a folder. Give a file's name.")
    if given.exists() and not os.access(given, os.W_OK):
        raise PermissionError(f"{problem}: the file is read-only. Choose another name.")
    if _is_stream(given):
        return
    folder = _through_links(given).parent
    if not folder.is_dir():
        raise FileNotFoundError(
            f"{problem}: there is no folder {str(folder)!r}. Create it, or choose another."
        )
    if not os.access(folder, os.W_OK | os.X_OK):
        raise PermissionError(f"{problem}: its folder is read-only. Choose another.")
    if _LOCKS_OPEN_FILES and given.exists():
        # Renaming a file to its own name changes nothing, and fails as replacing it would.
        _replace(_through_links(given), _through_links(given), path)


@contextlib.contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty file with the same extension, which becomes `path` if the block succeeds.

    If it fails or is interrupted, `path` stays as it was. A file that is replaced keeps its
    permissions, and a symbolic link stays a link.
    """
    check_writable(path)
    given = Path(path)
    if _is_stream(given):
        yield given
        return
    target = _through_links(given)
    # The temporary file lies beside the target, as a rename is atomic only within one file system.
    temporary = target.with_name(
        f".trunccomp-{secrets.token_hex(8)}{given.suffix[:_LONGEST_SUFFIX]}"
    )
    try:
        # Unlike the tempfile module, this gives the permissions of any new file.
        temporary.touch(exist_ok=False)
        if target.exists():
            shutil.copymode(target, temporary)
        yield temporary
        with temporary.open("ab") as written:
            os.fsync(written.fileno())
        _replace(temporary, target, path)
    finally:
        temporary.unlink(missing_ok=True)


def _replace(source: Path, target: Path, shown: str | os.PathLike[str]) -> None:
    for pause in (0, *_PAUSES):
        time.sleep(pause)
        try:
            source.replace(target)
            return
        except PermissionError:
            if not _LOCKS_OPEN_FILES:
                raise
    raise PermissionError(
        f"Cannot write {os.fspath(shown)!r}: it is open in a program, such as Excel or Word, or "
        "is protected. Close it there, or choose another name."
    )


def _is_stream(path: Path) -> bool:
    """Whether this is a pipe or a device, which must be written to and never replaced."""
    return path.exists() and not path.is_file()


def _through_links(path: Path) -> Path:
    # Path.resolve raises RuntimeError on a loop of links before Python 3.13.
    return Path(os.path.realpath(path))

"""A file's bytes, unpacked, within the size limit."""

from __future__ import annotations

import bz2
import errno
import gzip
import io
import lzma
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path

from trunccomp._files.request import TableError, reading

MAX_BYTES = 2**30

_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": lambda packed: gzip.GzipFile(fileobj=packed),
    # "BZh" alone could begin a column's name; the digits of π or √π open the first block.
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.BZ2File,
    rb"\xfd7zXZ\x00": lzma.LZMAFile,
}


def check_size(size: int, what: str) -> None:
    if size > MAX_BYTES:
        raise TableError(
            f"{what} is over the limit of 1 GiB. Save only the rows and columns that you need, "
            "or load the data yourself and pass the frame to trunccomp.fit."
        )


def load(path: str | os.PathLike[str]) -> bytes:
    """Read a file, or standard input for "-", and undo any compression."""
    if path == "-":
        content = _standard_input()
    else:
        file = Path(os.path.expanduser(path))  # noqa: PTH111 (never raises)
        if file.is_dir():  # Windows would only say "Permission denied".
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(file))
        with file.open("rb") as stream:
            check_size(size := os.fstat(stream.fileno()).st_size, "the file")
            content = stream.read(size) if size else _drain(stream.read, "the file")
    for signature, unpack in _COMPRESSIONS.items():
        if re.match(signature, content):
            with (
                reading("a compressed file", "It may be cut short: copy it again."),
                unpack(io.BytesIO(content)) as unpacked,
            ):
                return _drain(unpacked.read, "the unpacked file")
    return content


def _standard_input() -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise TableError("nothing is piped in. Pipe a table into the command, or name a file.")
    if hasattr(sys.stdin, "buffer"):
        return _drain(sys.stdin.buffer.read, "the input")
    return _drain(lambda size: sys.stdin.read(size).encode(), "the input")


def _drain(read: Callable[[int], bytes], what: str) -> bytes:
    """Read to the end by blocks, since pipes and compressed streams do not tell their size."""
    content = io.BytesIO()
    while block := read(2**20):
        content.write(block)
        check_size(content.tell(), what)
    return content.getvalue()

"""From bytes in any encoding to UTF-8 in which what looks the same is the same."""

from __future__ import annotations

import codecs
import re
import unicodedata
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from trunccomp._base.options import option
from trunccomp._base.wording import quote
from trunccomp._base.workers import resolve_workers
from trunccomp._files.request import Request, TableError
from trunccomp._files.source import pieces

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SAMPLE_BYTES = 4096
# Text has a stray control character at most; about one in ten of random bytes is one.
_BINARY_SHARE = 0.05
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
# Padding, soft hyphens, zero-width spaces, direction marks and byte-order marks: they cannot be
# seen, yet would make two labels of one.
_INVISIBLE = "\0\u00ad\u200b\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\ufeff"


def normalise(text: str) -> str:
    """Give text that looks the same the same characters. The result has no NUL."""
    for character in "\0" if text.isascii() else _INVISIBLE:
        text = text.replace(character, "")
    return unicodedata.normalize("NFC", text)


def remedy() -> str:
    return f"name its encoding with {option('encoding')}, such as cp1250, cp1251 or cp932"


def to_utf8(content: bytes, request: Request) -> bytes:
    """Decode by the file's own mark, else as asked, else as UTF-8, else as Windows-1252.

    The result may begin with UTF-8's mark, which saves a copy.
    """
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None:
        encoding = request.encoding or _unmarked_utf16(content[:_SAMPLE_BYTES])
    elif request.encoding and not codecs.lookup(request.encoding).name.startswith(encoding):
        request.notes.append(
            f"the file is marked as {encoding}, and was read so, not as {quote(request.encoding)}."
        )
    # DOS programs end a file with Ctrl-Z.
    try:
        _refuse_binary(content[:_SAMPLE_BYTES].decode(encoding or "latin-1", "replace"))
        if encoding in (None, "utf-8") and _is_normal(content):
            return content.removesuffix(b"\x1a")
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        # Valid UTF-8 beside invalid would turn one label into two under any single encoding.
        if encoding is not None or _UTF8_LETTER.search(content):
            raise _undecodable(content, error.start, encoding or "utf-8") from None
        text = _decode_western(content, error.start, request)
    except UnicodeError:
        raise TableError(f"the text is not {encoding}. Please {remedy()}.") from None
    return normalise(text).removesuffix("\x1a").encode(errors="replace")


def _is_normal(content: bytes) -> bool:
    """Tell quickly of most UTF-8 that `normalise` would not change it."""

    def check(piece: memoryview) -> bool:
        data = np.frombuffer(piece, np.int8)
        rare = data.take(at := np.flatnonzero(data <= 0))  # NUL, and all that is not ASCII.
        torn = ((rare[1:] < -64) & (np.diff(at) > 1)).any()  # A letter's later byte follows ASCII.
        # The combining marks that can join an ASCII letter begin with these bytes.
        if torn or 0xCC in (encoded := rare.tobytes()) or 0xCD in encoded:
            return False
        return bool(normalise(encoded.decode(errors="ignore")).encode() == encoded)

    with ThreadPoolExecutor(resolve_workers(None)) as pool:
        return all(pool.map(check, pieces(content, 3 * content.startswith(codecs.BOM_UTF8))))


def _unmarked_utf16(sample: bytes) -> str | None:
    """Digits and separators in UTF-16 have a zero in every other byte, and only there."""
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _refuse_binary(sample: str) -> None:
    if len(_CONTROL.findall(sample)) > _BINARY_SHARE * len(sample) or sample.startswith(
        ("%PDF", "PAR1", "ARROW1", "SQLite format")
    ):
        raise TableError(
            "this is neither text nor a file of Excel, SAS, SPSS, Stata or R. Export it as CSV."
        )


def _decode_western(content: bytes, position: int, request: Request) -> str:
    try:
        text = content.decode("cp1252")
    except UnicodeDecodeError:
        raise _undecodable(content, position, "utf-8") from None
    request.notes.append(
        "the text is not UTF-8 and was read as Windows-1252, which gives "
        f"{_excerpt(content, position, 'cp1252')}. If that looks wrong, {remedy()}."
    )
    return text


def _undecodable(content: bytes, position: int, encoding: str) -> TableError:
    return TableError(
        f"the text is not valid {encoding}: {_excerpt(content, position, encoding)}. "
        f"Save the file as UTF-8, or {remedy()}."
    )


def _excerpt(content: bytes, position: int, encoding: str) -> str:
    """Show the text around a byte, and its row."""
    margin = 24
    before = content[:position].decode(encoding, "replace")
    row = 1 + before.count("\n") + before.count("\r") - before.count("\r\n")
    after = content[position : position + margin].decode(encoding, "replace")
    shown = re.split("[\r\n]", before[-margin:])[-1] + re.split("[\r\n]", after)[0]
    return f"{quote(shown)} in row {row}"

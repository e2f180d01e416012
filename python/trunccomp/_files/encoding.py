"""From bytes in any encoding to UTF-8, and from text that looks the same to the same text."""

from __future__ import annotations

import codecs
import re
import unicodedata

from trunccomp._base.text.option_names import option
from trunccomp._base.text.wording import quote
from trunccomp._files.request import Request, TableError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SAMPLE_BYTES = 4096
# Content is binary if over this share of it is control characters. Text has hardly any, and random
# bytes about one in ten.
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


def clean(text: str | None) -> str:
    return normalise(text or "").strip()


def remedy() -> str:
    return f"name its encoding with {option('encoding')}, such as cp1250, cp1251 or cp932"


def to_utf8(content: bytes, request: Request) -> bytes:
    """Decode by the file's own mark, else as asked, else as UTF-8, else as Windows-1252."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None:
        encoding = request.encoding or _unmarked_utf16(content[:_SAMPLE_BYTES])
    elif request.encoding and not codecs.lookup(request.encoding).name.startswith(encoding):
        request.notes.append(
            f"the file is marked as {encoding}, and was read so, not as {quote(request.encoding)}."
        )
    try:
        _refuse_binary(content[:_SAMPLE_BYTES].decode(encoding or "latin-1", "replace"))
        if encoding not in (None, "utf-8") or not (content.isascii() or _is_utf8(content)):
            content = content.decode(encoding or "utf-8").encode(errors="replace")
    except UnicodeDecodeError as error:
        # Valid UTF-8 beside invalid would turn one label into two under any single encoding.
        if encoding is not None or _UTF8_LETTER.search(content):
            raise _undecodable(content, error.start, encoding or "utf-8") from None
        content = _decode_western(content, error.start, request).encode()
    except UnicodeError:
        raise TableError(f"the text is not {encoding}. Please {remedy()}.") from None
    # DOS programs end a file with Ctrl-Z, and pandas ends a cell at a NUL.
    return content.replace(b"\0", b"").removesuffix(b"\x1a")


def _is_utf8(content: bytes) -> bool:
    """Whether the bytes are valid UTF-8. Decoding in blocks that fit the cache is much faster."""
    blocks = (content[at : at + 2**15] for at in range(0, len(content), 2**15))
    try:
        return all(codecs.iterdecode(blocks, "utf-8"))
    except UnicodeDecodeError:
        return False


def _unmarked_utf16(sample: bytes) -> str | None:
    """Recognise UTF-16 without a byte order mark.

    Its digits and separators have a zero in every other byte.
    """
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

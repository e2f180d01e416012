"""What python-calamine does not tell of a sheet, in each of its four formats.

It gives a formula's error as a blank, which would pass for a missing value, and the placeholder of
a formula that was never calculated as its result. Nor does it say which rows are hidden.
"""

from __future__ import annotations

import io
import posixpath
import struct
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import TypeAlias
from xml.etree.ElementTree import Element, iterparse

from trunccomp._base.extras import require
from trunccomp._base.text.wording import listing, quote
from trunccomp._files.file_bytes import check_size
from trunccomp._files.request import TableError

# A cell takes at least 16 bytes of XML, so no full sheet within the size limit has more.
_MAX_CELLS = 2**26
_UNCALCULATED = "=(formula never calculated)"
_ERRORS = {7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_TRUE = ("1", "true")


@dataclass
class Unseen:
    """What the workbook reader does not report of a sheet. Rows and columns count from 0."""

    faults: dict[tuple[int, int], str] = field(default_factory=dict)
    """The text to show in place of a cell."""
    doubtful: list[tuple[int, int]] = field(default_factory=list)
    """Formulas whose stored result may be a placeholder."""
    hidden: set[int] = field(default_factory=set)


Parts: TypeAlias = dict[str, zipfile.Path]


def scanner(content: bytes) -> Callable[[int], Unseen]:
    """The function that scans this workbook's sheet at a given position."""
    if not content.startswith(b"PK"):
        return partial(_in_xls, content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    check_size(sum(part.file_size for part in archive.infolist()), "the unpacked workbook")
    parts = {name.lower(): zipfile.Path(archive, name) for name in archive.namelist()}
    scans = {"xl/workbook.xml": _in_xlsx, "xl/workbook.bin": _in_xlsb, "content.xml": _in_ods}
    for main_part, scan in scans.items():
        if main_part in parts:
            return partial(scan, parts)
    raise TableError(
        f"this is a zip archive of {listing(archive.namelist())}, not a workbook. "
        "Unpack it and read the table's own file."
    )


def _in_xlsx(parts: Parts, position: int) -> Unseen:
    """Scan <row r="2" hidden="1"><c r="B2" t="e"><f>1/0</f><v>#DIV/0!</v></c></row>."""
    book = parts["xl/workbook.xml"]
    link = [_get(sheet, "id") for sheet in _elements(book, "sheet")][position]
    # Programs that write formulas without calculating them ask Excel to do so, or say they did not.
    stale = any(
        _get(calc, "fullCalcOnLoad") in _TRUE or _get(calc, "calcOnSave") in ("0", "false")
        for calc in _elements(book, "calcPr")
    )
    found, calculated = Unseen(), False
    i, height, width = -1, 0, 0
    array_ends: dict[int, int] = {}
    for row in _elements(_linked(parts, "xml", link), "row"):
        i, j, space = int(row.get("r", i + 2)) - 1, -1, row.tag.removesuffix("row")
        if row.get("hidden") in _TRUE or row.get("ht") == "0":
            found.hidden.add(i)
        for cell in row:
            j += 1
            if reference := cell.get("r", ""):
                i, j = _position(reference)
            if len(cell) == 0:  # It is only formatted, and takes no room.
                continue
            height, width = max(height, i + 1), max(width, j + 1)
            if height * width > _MAX_CELLS:  # calamine allocates them all, or ends the process.
                raise TableError(
                    f"the sheet spans over {_MAX_CELLS:,} cells. Delete any stray cell far from "
                    f"the table, such as {quote(reference)}."
                )
            kind = cell.get("t")
            if (formula := cell.find(space + "f")) is not None and formula.get("t") == "array":
                # Only the first cell of its results holds the formula.
                last_i, last_j = _position(formula.get("ref", reference).split(":")[-1])
                array_ends |= dict.fromkeys(range(j, last_j + 1), last_i)
            if kind == "e" or formula is not None or i <= array_ends.get(j, -1):
                value = "".join((part.text or "") for part in cell.iter() if part.tag[-1] in "vt")
                if kind == "e" or not (value or kind == "str"):  # Text may well be "".
                    found.faults[i, j] = (value or "#ERROR!") if kind == "e" else _UNCALCULATED
                elif stale and value in ("", "0", "0.0"):
                    found.doubtful.append((i, j))
                else:
                    calculated = True
    if not calculated:
        found.faults |= dict.fromkeys(found.doubtful, _UNCALCULATED)
        found.doubtful.clear()
    return found


def _in_ods(parts: Parts, position: int) -> Unseen:
    found, i, sheet = Unseen(), 0, 0
    for row in _elements(parts["content.xml"], "table-row", "table"):
        if row.tag.endswith("}table"):
            sheet += 1
        elif sheet == position:
            rows = range(i, i := i + int(_get(row, "number-rows-repeated") or 1))
            if _get(row, "visibility") in ("collapse", "filter") and len(rows) < 2**20:
                found.hidden.update(rows)
            j = 0
            for cell in row:
                columns = range(j, j := j + int(_get(cell, "number-columns-repeated") or 1))
                # LibreOffice adds its own value-type to the standard's.
                kinds = [kind for key, kind in cell.items() if key.endswith("}value-type")]
                text = "".join(part.text or "" for part in cell.findall("{*}p"))
                if "error" in kinds or (_get(cell, "formula") and text.startswith(("#", "Err:"))):
                    found.faults |= dict.fromkeys(product(rows, columns), text or "#ERROR!")
                elif _get(cell, "formula") and not kinds and len(cell) == 0:
                    found.faults |= dict.fromkeys(product(rows, columns), _UNCALCULATED)
    return found


def _in_xls(content: bytes, position: int) -> Unseen:
    """Scan an xls sheet.

    The records' numbers and fields are those of Microsoft's specification [MS-XLS].
    """
    container = require("olefile", "io").OleFileIO(io.BytesIO(content))
    stream = container.openstream("Workbook" if container.exists("Workbook") else "Book")

    def records() -> Iterator[tuple[int, bytes]]:
        while (head := struct.unpack("<HH", stream.read(4)))[0] != 0x0A:  # The part's EOF.
            yield head[0], stream.read(head[1])

    sheet = [data for kind, data in records() if kind == 0x85][position]  # BoundSheet8.
    stream.seek(int.from_bytes(sheet[:4], "little"))
    found, calculated = Unseen(), False
    for kind, data in records():
        i, j = struct.unpack_from("<HH", data.ljust(4))
        if kind == 0x208 and data[12] & 0x20:  # Row, with the bit fDyZero.
            found.hidden.add(i)
        elif kind == 0x205 and data[7]:  # BoolErr.
            found.faults[i, j] = _ERRORS.get(data[6], "#NULL!")
        elif kind == 0x06:  # Formula. A result that is no number has its type in the first byte.
            result = data[6] if data[12:14] == b"\xff\xff" else None
            if result == 2:
                found.faults[i, j] = _ERRORS.get(data[8], "#NULL!")
            elif result == 3 or (data[14] & 1 and not any(data[6:14])):  # "", or 0 and fAlwaysCalc.
                found.doubtful.append((i, j))
            else:
                calculated = True
    return replace(found, doubtful=[]) if calculated else found


def _in_xlsb(parts: Parts, position: int) -> Unseen:
    """Scan an xlsb sheet.

    The records' numbers and fields are those of Microsoft's specification [MS-XLSB].
    """
    sheet = [data for kind, data in _records(parts["xl/workbook.bin"]) if kind == 156][position]
    link = sheet[12:].decode("utf-16-le")[: struct.unpack_from("<I", sheet, 8)[0]]
    found, i = Unseen(), 0
    for kind, data in _records(_linked(parts, "bin", link)):
        if kind == 0:  # BrtRowHdr, whose bit fDyZero hides the row.
            i = struct.unpack_from("<I", data)[0]
            found.hidden.update([i] if data[11] & 0x10 else [])
        elif kind in (3, 11):  # BrtCellError and BrtFmlaError.
            found.faults[i, struct.unpack_from("<I", data)[0]] = _ERRORS.get(data[8], "#NULL!")
    return found


def _linked(parts: Parts, extension: str, link: str) -> zipfile.Path:
    links = _elements(parts[f"xl/_rels/workbook.{extension}.rels"], "Relationship")
    target = {_get(item, "Id"): _get(item, "Target") for item in links}[link]
    return parts[posixpath.normpath(posixpath.join("/xl", target))[1:].lower()]


def _elements(part: zipfile.Path, *names: str) -> Iterator[Element]:
    """The elements of these names in any namespace, each emptied after its turn."""
    endings = tuple("}" + name for name in names)
    with part.open("rb") as stream:
        for _, element in iterparse(stream):
            if element.tag.endswith(endings) or element.tag in names:
                yield element
                element.clear()


def _get(element: Element, name: str) -> str:
    return next((value for key, value in element.items() if key.split("}")[-1] == name), "")


def _records(part: zipfile.Path) -> Iterator[tuple[int, bytes]]:
    """Yield an xlsb part's records.

    Each starts with its kind and its size, in bytes whose top bit says that another follows.
    """
    stream = io.BytesIO(part.read_bytes())

    def number() -> int:
        byte = stream.read(1)
        return -1 if not byte else byte[0] if byte[0] < 128 else byte[0] - 128 + 128 * number()

    while (kind := number()) >= 0:
        yield kind, stream.read(number())


def _position(reference: str) -> tuple[int, int]:
    letters, column = reference.rstrip("0123456789"), 0
    for letter in letters:
        column = 26 * column + int(letter, 36) - 9
    return int(reference[len(letters) :]) - 1, column - 1

"""What python-calamine does not tell of an xlsx sheet.

It gives a formula's error as a blank, which would pass for a missing value, and it allocates the
whole rectangle around the cells, which ends the process if one of them strayed far away.
"""

from __future__ import annotations

import posixpath
import zipfile
from functools import lru_cache
from typing import TypeAlias
from xml.parsers import expat

from trunccomp._files.request import TableError, quote

Faults: TypeAlias = dict[tuple[int, int], str]
"""The text to show in place of a cell, by row and column from 0."""

# A cell takes at least 16 bytes of XML, so no full sheet within the size limit has more.
_MAX_CELLS = 2**26
_UNCALCULATED = "=(formula never calculated)"


def sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Map each sheet's name to its part of the archive; nothing if this is not xlsx."""
    parts = {name.lower(): name for name in archive.namelist()}
    if "xl/workbook.xml" not in parts:
        return {}
    targets = {
        link["Id"]: posixpath.normpath(posixpath.join("/xl", link["Target"]))[1:].lower()
        for link in _elements(archive, parts["xl/_rels/workbook.xml.rels"], "Relationship")
    }
    return {
        sheet["name"]: parts[targets[sheet["id"]]]
        for sheet in _elements(archive, parts["xl/workbook.xml"], "sheet")
        if targets.get(sheet.get("id", "")) in parts
    }


def inspect(archive: zipfile.ZipFile, part: str) -> Faults:
    """Refuse a sheet of absurd extent, and find its errors and uncalculated formulas."""
    scan = _Scan()
    with archive.open(part) as stream:
        scan.parser.ParseFile(stream)
    if scan.height * scan.width > _MAX_CELLS:
        raise TableError(
            f"the sheet spans {scan.height} rows and {scan.width} columns, which is over the limit "
            f"of {_MAX_CELLS} cells. Delete any stray cell far from the table, such as "
            f"{quote(scan.outermost)}."
        )
    return scan.faults


class _Scan:
    """One pass over a sheet's XML: <row r="2"><c r="B2" t="e"><f>1/0</f><v>#DIV/0!</v></c>."""

    def __init__(self) -> None:
        self.faults: Faults = {}
        self.height = self.width = 0
        self.outermost = ""
        self._row = self._column = -1
        self._cell: dict[str, str] = {}
        self._text = ""
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = _local(tag)
        if tag == "c":
            self._cell = attributes
            self._column += 1
            if reference := attributes.get("r"):
                letters = reference.rstrip("0123456789")
                self._row, self._column = int(reference[len(letters) :]) - 1, _column(letters)
        elif tag == "row":
            self._row = int(attributes["r"]) - 1 if "r" in attributes else self._row + 1
            self._column = -1
        elif tag in ("v", "is", "f"):
            # Cells that are only formatted have none of these, and take no room.
            if self._row >= self.height or self._column >= self.width:
                self.height = max(self.height, self._row + 1)
                self.width = max(self.width, self._column + 1)
                self.outermost = self._cell.get("r", "")
            if tag == "f" or self._cell.get("t") == "e":
                self._text = ""
                self.parser.EndElementHandler = self._end
            if tag != "f" and self.parser.EndElementHandler:
                self.parser.CharacterDataHandler = self._characters

    def _characters(self, text: str) -> None:
        self._text += text

    def _end(self, tag: str) -> None:
        if _local(tag) != "c":
            return
        self.parser.EndElementHandler = self.parser.CharacterDataHandler = None
        kind, value = self._cell.get("t"), self._text.strip()
        if kind == "e":
            self.faults[self._row, self._column] = value or "#ERROR!"
        elif not value and kind != "str":  # A text formula may well give "".
            self.faults[self._row, self._column] = _UNCALCULATED


def _elements(archive: zipfile.ZipFile, part: str, name: str) -> list[dict[str, str]]:
    found: list[dict[str, str]] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        if _local(tag) == name:
            found.append({_local(key): value for key, value in attributes.items()})

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.Parse(archive.read(part), True)
    return found


@lru_cache(maxsize=256)
def _local(name: str) -> str:
    return name.rpartition(":")[2]


@lru_cache(maxsize=2**14)
def _column(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1

"""Excel and OpenDocument workbooks, through python-calamine."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator
from typing import Any

import pandas as pd

from trunccomp._base.extras import require
from trunccomp._files import xlsx
from trunccomp._files.encoding import normalise
from trunccomp._files.grid import to_frame
from trunccomp._files.header import Row
from trunccomp._files.request import Request, TableError, listing, reading
from trunccomp._files.source import check_size

_ZIP = b"PK\x03\x04"
# The second is Microsoft's older container, of xls files and of any workbook with a password.
SIGNATURE = rb"PK\x03\x04|\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_MAIN_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_REMEDY = "Remove any password and save it again, or export the sheet as CSV."
# Beyond this a float's digits are no longer those of the whole number that was typed.
_LARGEST_WHOLE = 2.0**53


def read(content: bytes, request: Request) -> pd.DataFrame:
    archive = _open_archive(content) if content.startswith(_ZIP) else None
    calamine = require("python_calamine", "io")
    with reading("a workbook", _REMEDY):
        workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        parts = xlsx.sheet_parts(archive) if archive else {}

        def load(name: str) -> tuple[Any, xlsx.Faults]:
            faults = xlsx.inspect(archive, parts[name]) if archive and name in parts else {}
            return workbook.get_sheet_by_name(name), faults

        sheets = [s for s in workbook.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        if request.sheet is None:
            visible = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]
            # New workbooks come with spare empty sheets, which are no choice.
            filled = {name: loaded for name in visible if (loaded := load(name))[0].start}
            if not filled:
                raise TableError("no visible sheet holds anything. Check that the export worked.")
            sheet, faults = list(filled.values())[request.choose(list(filled), "sheet")]
        else:
            names = [s.name for s in sheets]
            sheet, faults = load(names[request.choose(names, "sheet")])
        values = sheet.to_python(skip_empty_area=False)
    return to_frame(_rows(values, faults), request)


def _open_archive(content: bytes) -> zipfile.ZipFile:
    with reading("a workbook", _REMEDY):
        archive = zipfile.ZipFile(io.BytesIO(content))
    check_size(sum(part.file_size for part in archive.infolist()), "the unpacked workbook")
    if not _MAIN_PARTS.intersection(name.lower() for name in archive.namelist()):
        raise TableError(
            f"this is a zip archive of {listing(archive.namelist())}, not a workbook. "
            "Unpack it and read the table's own file."
        )
    return archive


def _rows(values: list[list[object]], faults: xlsx.Faults) -> Iterator[Row]:
    """Give cells as text, so that a sheet is judged by the same rules as a text file."""
    # An uncalculated formula in the last row or column lies outside what calamine saw.
    height = max([len(values), *(row + 1 for row, _ in faults)])
    width = max([len(values[0]) if values else 0, *(column + 1 for _, column in faults)])
    values.extend([] for _ in range(height - len(values)))
    for row_values in values:
        row_values.extend([""] * (width - len(row_values)))
    for (row, column), text in faults.items():
        values[row][column] = text
    for number, row_values in enumerate(values, start=1):
        yield Row(number, [_as_text(value) for value in row_values])


def _as_text(value: object) -> str:
    if isinstance(value, float):
        whole = value.is_integer() and abs(value) <= _LARGEST_WHOLE
        return str(int(value)) if whole else repr(value)
    return normalise(str(value))

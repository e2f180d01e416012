"""Excel and OpenDocument workbooks, through python-calamine."""

from __future__ import annotations

import io
from typing import Any

import pandas as pd

from trunccomp._base.extras import require
from trunccomp._base.text.wording import counted
from trunccomp._files import workbook_errors
from trunccomp._files.cell_grid import to_frame
from trunccomp._files.encoding import normalise
from trunccomp._files.header import Row
from trunccomp._files.request import Request, TableError, reading

# A workbook is a zip archive, or Microsoft's older container, which holds xls files and any
# workbook with a password.
SIGNATURE = rb"PK\x03\x04|\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
# Beyond this a float's digits are no longer those of the whole number that was typed.
_LARGEST_WHOLE = 2.0**53


def read(content: bytes, request: Request) -> pd.DataFrame:
    request.refuse("a workbook", "sep")
    with reading("a workbook", "Remove any password and save it again, or export it as CSV."):
        scan = workbook_errors.scanner(content)
        calamine = require("python_calamine", "io")
        workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))

        def load(name: str) -> tuple[Any, workbook_errors.Unseen]:
            found = scan(workbook.sheet_names.index(name))
            return workbook.get_sheet_by_name(name), found

        sheets = [s for s in workbook.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        if request.sheet is None:
            visible = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]
            # Empty sheets, which new workbooks come with, are not offered as a choice.
            filled = {name: loaded for name in visible if (loaded := load(name))[0].start}
            if not filled:
                raise TableError("no visible sheet holds anything. Check that the export worked.")
            sheet, found = filled[request.choose(list(filled), "sheet")]
        else:
            sheet, found = load(request.choose([s.name for s in sheets], "sheet"))
        values = sheet.to_python(skip_empty_area=False)
    frame = to_frame(_rows(values, found, request), request)
    for j, i in {j: i for i, j in reversed(found.doubtful)}.items():
        request.note_on(
            request.names[j] if j < len(request.names) else "",
            f"the formula in row {i + 1}, column {j + 1} is stored as 0 or a blank, and may never "
            "have been calculated. Open the workbook, recalculate all of it and save it.",
        )
    return frame


def _rows(values: list[list[object]], found: workbook_errors.Unseen, request: Request) -> list[Row]:
    """Give cells as text, so that a sheet is judged by the same rules as a text file."""
    # A fault in the last row or column lies outside what calamine saw.
    height = max([len(values), *(i + 1 for i, _ in found.faults)])
    width = max([len(values[0]) if values else 0, *(j + 1 for _, j in found.faults)])
    values += [[] for _ in range(height - len(values))]
    for row in values:
        row[:] = [_as_text(value, request.decimal or ".") for value in row]
        row += [""] * (width - len(row))
    for (i, j), text in found.faults.items():
        values[i][j] = text
    rows = [Row(i + 1, row) for i, row in enumerate(values)][(request.header or 1) - 1 :]  # type: ignore[arg-type]
    if hidden := [row.number for row in rows if row.number - 1 in found.hidden and any(row.cells)]:
        request.notes.append(
            f"the sheet hides {counted(len(hidden), 'row')} (first row {hidden[0]}), as a filter "
            "does. Hidden rows were read like the others: delete any that are not to be analysed."
        )
    return rows


def _as_text(value: object, mark: str) -> str:
    if isinstance(value, float):
        whole = value.is_integer() and abs(value) <= _LARGEST_WHOLE
        return str(int(value)) if whole else repr(value).replace(".", mark)
    return normalise(str(value))

"""Writes marked.xls, marked.ods and marked.xlsx, which LibreOffice calculates and saves."""

import subprocess
import tempfile
from pathlib import Path

import openpyxl

book = openpyxl.Workbook()
notes = book.active
notes.title, notes["A1"] = "Notes", "=1/0"
notes.row_dimensions[1].hidden = True
data = book.create_sheet("Data")
data.append(["arm", "days", "ratio", "blank", "absent"])
data.append(["a", "=28-5", 1, '=IF(B2>0,"",1)', 1])
data.append([])
data.append(["b", "=B2-23", "=1/B4", 2, "=NA()"])
data.append(["a", 5, 3, 3, 3])
data.append(["b", 7, "=1/0", 4, 4])
data.row_dimensions[3].hidden = data.row_dimensions[5].hidden = True
with tempfile.TemporaryDirectory() as folder:
    book.save(source := Path(folder, "marked.xlsx"))
    for kind in ("xls", "ods", "xlsx"):
        convert = ["soffice", "--headless", "--convert-to", kind, source]
        subprocess.run(convert, cwd=Path(__file__).parent, check=True)

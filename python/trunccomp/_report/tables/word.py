"""A table with a footnote as a Word document, ruled as journals rule it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from trunccomp._base.extras import require
from trunccomp._report.grid import Grid, column_shares, split_marks

_MARGIN_INCHES = 0.9
# A table with more columns lies across the page.
_MOST_UPRIGHT_COLUMNS = 5


def write_docx(grid: Grid, footnote: str, path: Path) -> None:
    docx = require("docx", "io")
    inches, points = docx.shared.Inches, docx.shared.Pt
    document = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    page = document.sections[0]
    page.left_margin = page.right_margin = inches(_MARGIN_INCHES)
    if len(grid.header) > _MOST_UPRIGHT_COLUMNS:
        page.orientation = docx.enum.section.WD_ORIENT.LANDSCAPE
        page.page_width, page.page_height = page.page_height, page.page_width
    style = document.styles["Normal"]
    style.font.name, style.font.size = "Times New Roman", points(9)
    style.paragraph_format.space_before = style.paragraph_format.space_after = points(2)
    style.paragraph_format.line_spacing = 1

    table = document.add_table(0, len(grid.header))
    table.autofit = False
    for column, share in zip(table.columns, column_shares(grid), strict=True):
        column.width = int(share * (page.page_width - 2 * page.left_margin))
    # The header is row -1, so that the others keep the grid's numbers.
    for index, texts in enumerate((grid.header, *grid.rows), start=-1):
        row = table.add_row()
        is_title = index < 0 or index in grid.headings
        _add(docx, row._tr.get_or_add_trPr(), "cantSplit")
        if index < 0:
            _add(docx, row._tr.get_or_add_trPr(), "tblHeader")
        sides = ("top", "bottom") if index < 0 else ("bottom",) * (index == len(grid.rows) - 1)
        for cell, text, numeric in zip(row.cells, texts, grid.numeric, strict=True):
            paragraph = cell.paragraphs[0]
            _write(paragraph, text, points(9), is_title)
            paragraph.paragraph_format.keep_with_next = is_title or grid.kept_with(index) > 0
            if numeric:
                paragraph.alignment = docx.enum.text.WD_ALIGN_PARAGRAPH.CENTER
            elif not is_title:
                paragraph.paragraph_format.left_indent = points(10 * grid.indent(index))
            if sides:
                borders = _add(docx, cell._tc.get_or_add_tcPr(), "tcBorders")
                for side in sides:
                    _add(docx, borders, side, val="single", sz="6", color="000000")
    note = document.add_paragraph()
    note.paragraph_format.space_before = points(6)
    _write(note, footnote, points(8))
    document.save(str(path))


def _write(paragraph: Any, text: str, size: Any, bold: bool = False) -> None:
    for piece, mark in split_marks(text):
        for part, raised in ((piece, False), (mark, True)):
            if part:
                font = paragraph.add_run(part).font
                font.size, font.bold, font.superscript = size, bold, raised


def _add(docx: Any, parent: Any, tag: str, **attributes: str) -> Any:
    """Append an element for which python-docx has no method."""
    names = {docx.oxml.ns.qn(f"w:{name}"): value for name, value in attributes.items()}
    parent.append(element := docx.oxml.OxmlElement(f"w:{tag}", names))
    return element

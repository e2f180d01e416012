"""A table with a footnote as a file. In every format, users' text stays text."""

from __future__ import annotations

import csv
import html
import re
from collections.abc import Callable
from pathlib import Path

from trunccomp._base.text.wording import spreadsheet_text
from trunccomp._report.grid import Grid, column_shares, grid_html, html_text, with_marks
from trunccomp._report.summaries.html_page import in_box
from trunccomp._report.tables.word import write_docx

# On any usual page a float holds this many lines, and a line this many characters.
_LINES_OF_A_FLOAT, _LINE = 34, 80
# A narrow page leaves the titles at most this many characters.
_LONGEST_TITLE = 28
# A page of a long table ends at most this many lines early, to keep a measure's rows together.
_MOST_SPARE = 20
# A float cannot cross a page, and nor can a tabular, so in a long table each row is a tabular of
# its own. \tablerow starts a new page, under the header again, unless the row fits with as many
# more lines as its first argument says.
_LATEX_ROWS = r"""\def\tablehead{\hrule\tablebox{HEADER}\hrule\nobreak}
\def\tablerow#1#2{\setbox0\tablebox{#2}\penalty0
  \ifdim\dimexpr\pagetotal+\ht0+\dp0+#1\baselineskip\relax>\pagegoal
    \hrule\newpage\tablehead\fi
  \nointerlineskip\box0 }
\penalty0 \ifdim\dimexpr\pagetotal+32\baselineskip\relax>\pagegoal\newpage\fi
\tablehead"""
# The spaces at which a cell should not wrap: those in brackets, and that before a unit.
_TIGHT = re.compile(r" (?=[^(]*\)|\((\\%|SD)\))")
# The space between two columns, as a share of the line.
_LATEX_GAP = 0.012
_BOLD = r"\bfseries "
_MATHEMATICS = {
    "−": "-",
    "≤": r"\leq",
    "≥": r"\geq",
    "∞": r"\infty",
    "₂": "_2",
    "Δ": r"\Delta",
    "α": r"\alpha",
    "β": r"\beta",
    "γ": r"\gamma",
    "δ": r"\delta",
    "μ": r"\mu",
}
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    # Braces keep these from joining a neighbour, or a row's end, as a ligature or an argument.
    **{character: f"{{{character}}}" for character in "[]*`"},
    "-": "-{}",
    "\xa0": "~",
    # Signs that are common in trials' labels, and that pdfLaTeX does not know in text.
    **{sign: f"${command}$" for sign, command in _MATHEMATICS.items()},
    # LaTeX's default encoding of fonts lacks these six letters of Latin-1.
    **{
        letter: rf"{{\fontencoding{{T1}}\selectfont\{command}}}"
        for letter, command in zip(
            "«»ÐÞðþ", ("guillemotleft", "guillemotright", "DH", "TH", "dh", "th"), strict=True
        )
    },
    "\n": r"\linebreak{}",
}
# What can open or close markup, mathematics, a link or an entity within a line of Markdown.
_MARKDOWN = re.compile(r"[\\`*_\[\]<>|~$&#!^@]|:(?=//)|(?<=www)\.")


def table_html(grid: Grid, footnote: str) -> str:
    # The note is as wide as the table, and its border is the table's closing rule.
    style = "width:0;min-width:100%;margin:-0.9em 0 0;padding-top:0.4em;border-top:1px solid"
    note = f'<p style="{style}"><small>{html_text(footnote)}</small></p>'
    return in_box(['<div style="display:inline-block">', grid_html(grid), note, "</div>"])


def _write_html(grid: Grid, footnote: str, path: Path) -> None:
    head = f'<meta charset="utf-8"><title>{html.escape(" ".join(grid.header[0].split()))}</title>'
    body = f'<body style="font-family:sans-serif">\n{table_html(grid, footnote)}\n</body>'
    _write_lines(path, ["<!DOCTYPE html>", f'<html lang="en"><head>{head}</head>', body, "</html>"])


def _write_latex(grid: Grid, footnote: str, path: Path) -> None:
    """A table to \\input. It needs no package, and fills the text's width."""

    def escaped(text: str) -> str:
        return with_marks(text.translate(str.maketrans(_LATEX)), r"\textsuperscript{%s}")

    def line(row: tuple[str, ...], font: str = "", depth: int = 0) -> str:
        title, *cells = (font + _TIGHT.sub(r"\\nolinebreak[3] ", escaped(cell)) for cell in row)
        first = rf"\raggedright\hangindent{depth + 1}em\relax\hspace*{{{depth}em}}{title}"
        return " & ".join([first, *(rf"\centering {cell}" for cell in cells)]) + r" \tabularnewline"

    def spare(row: int) -> int:
        """The lines that must fit under a row, which for a measure's title are its rows."""
        if row in grid.headings:
            return 3 + spare(row + 1)
        leads = grid.kept_with(row) and grid.indent(row + 1) > grid.indent(row)
        return 1 + bool(leads) * min(2 * grid.kept_with(row), _MOST_SPARE)

    header = line(grid.header, _BOLD)
    rows = [
        line(row, _BOLD * (index in grid.headings), grid.indent(index))
        for index, row in enumerate(grid.rows)
    ]
    room, shares = 1 - _LATEX_GAP * len(grid.header), column_shares(grid, _LONGEST_TITLE)
    columns = "".join(rf"p{{{room * share:.3f}\linewidth}}" for share in shares)
    opening = rf"\begin{{tabular*}}{{\linewidth}}{{@{{\extracolsep{{\fill}}}}{columns}@{{}}}}"
    start, end = r"\begin{table}[htbp]", r"\end{table}"
    body = [rf"\noindent{opening}\hline", header, r"\hline", *rows, r"\hline\end{tabular*}\par"]
    lines = sum(max(map(_lines, row, shares)) for row in (grid.header, *grid.rows))
    if lines + _lines(footnote, 1) > _LINES_OF_A_FLOAT:
        start, end = r"\par\bigskip\begingroup", r"\endgroup\bigskip"
        body = [
            rf"\def\tablebox#1{{\hbox{{{opening}#1\end{{tabular*}}}}}}",
            _LATEX_ROWS.replace("HEADER", header),
            *(rf"\tablerow{{{spare(i)}}}{{{row}}}" for i, row in enumerate(rows)),
            r"\hrule",
        ]
    style = r"\footnotesize\renewcommand{\arraystretch}{1.2}\setlength{\tabcolsep}{2pt}"
    notes = (rf"\noindent {escaped(note)}\par" for note in footnote.split("\n"))
    _write_lines(path, [start, style, *body, r"\smallskip", *notes, end])


def _lines(text: str, share: float) -> int:
    """Estimate the lines that a text takes in this share of a page's width."""
    return sum(1 + int(len(line) / (share * _LINE)) for line in text.split("\n"))


def _write_markdown(grid: Grid, footnote: str, path: Path) -> None:
    def escaped(text: str) -> str:
        # "<0.001" can open no tag, and reads better as it is.
        safe = text if re.fullmatch(r"[<>][\d.]+", text) else _MARKDOWN.sub(r"\\\g<0>", text)
        return safe.replace("\n", "<br>")

    rows = [list(map(escaped, row)) for row in (grid.header, *grid.rows)]
    for index, row in enumerate(rows[1:]):
        row[0] = "\u2003" * grid.indent(index) + row[0]
    for index in grid.headings:
        rows[index + 1][0] = f"**{rows[index + 1][0].strip()}**"
    rows.insert(1, ["---:" if numeric else ":---" for numeric in grid.numeric])
    _write_lines(
        path, [*(f"| {' | '.join(row)} |" for row in rows), "", f"Note: {escaped(footnote)}"]
    )


def _write_csv(grid: Grid, footnote: str, path: Path) -> None:
    # The byte order mark tells Excel that this is UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_ALL)
        for row in (
            grid.header,
            *grid.rows,
            (grid.note or footnote, *[""] * (len(grid.header) - 1)),
        ):
            writer.writerow(map(spreadsheet_text, row))


def _write_lines(path: Path, lines: list[str]) -> None:
    path.write_text("\n".join([*lines, ""]), encoding="utf-8")


WRITERS: dict[str, Callable[[Grid, str, Path], None]] = {
    ".docx": write_docx,
    ".tex": _write_latex,
    ".html": _write_html,
    ".md": _write_markdown,
    ".csv": _write_csv,
}

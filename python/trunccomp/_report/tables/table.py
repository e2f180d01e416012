"""`Table`: a finished table of results."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trunccomp._base.extras import require
from trunccomp._base.file_output import atomic_write, check_writable
from trunccomp._base.text.wording import joined, printable_lines, quote, unbroken
from trunccomp._report.grid import Grid, grid_text, with_marks
from trunccomp._report.summaries.text_page import wrap
from trunccomp._report.tables.formats import WRITERS, table_html

if TYPE_CHECKING:
    import pandas as pd

_PLAIN = str.maketrans({"“": '"', "”": '"', "\xa0": " ", "≤": "<=", "∞": "inf"})
_MINUS = re.compile(r"(?<![^ (])-(?=[\d∞])")


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """The result of `table`. It prints as text, and shows as HTML in a notebook.

    Attributes
    ----------
    footnote : str
        The method, the covariates, the calibration and the rows left out. What holds for only
        some rows has a line of its own, under the letter that marks them.
    """

    _grid: Grid
    footnote: str
    _journal: Grid | None = None
    """The layout for readers. A table that version 0.2 stored has only that for programs."""

    def to_frame(self) -> pd.DataFrame:
        """Return the cells as text, in the layout that the CSV has too.

        It has four columns, and a block of rows for each fit. A block's title is a row whose other
        cells are empty.

        Examples
        --------
        >>> import trunccomp as tc
        >>> tc.table(tc.fit("Y ~ R", tc.example_data())).to_frame().iloc[-1].tolist()
        ['Joint test, P value', '', '', '<0.001']
        """
        import pandas as pd

        return pd.DataFrame(self._grid.rows, columns=list(self._grid.header))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table, whole or not at all, as .docx, .tex, .html, .md or .csv.

        Word needs python-docx, which is in the extra ``io``. The LaTeX file is for ``\\input``,
        and needs no package.
        """
        self.check_path(path)
        with atomic_write(path) as temporary:
            suffix = Path(path).suffix.lower()
            WRITERS[suffix](
                self._typeset(suffix == ".csv"), printable_lines(self.footnote), temporary
            )

    @staticmethod
    def check_path(path: str | os.PathLike[str]) -> None:
        """Raise the error that `save` would for this path: for use before long work."""
        suffix = Path(path).suffix.lower()
        if suffix not in WRITERS:
            raise ValueError(
                f"The name {quote(os.fspath(path))} does not tell a table's format. The endings "
                f"that do are {joined(list(WRITERS))}."
            )
        if suffix == ".docx":
            require("docx", "io")
        check_writable(path)

    def _typeset(self, for_programs: bool = False) -> Grid:
        grid = self._grid if for_programs else self._journal or self._grid
        words = str if for_programs else unbroken
        return _changed(grid, words, lambda cell: _MINUS.sub("−", cell))

    def __getstate__(self) -> dict[str, Any]:
        return {
            "footnote": self.footnote,
            "journal": self._journal and vars(self._journal),
            **vars(self._grid),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        footnote, journal = state.pop("footnote"), state.pop("journal", None)
        vars(self).update(
            footnote=footnote, _grid=Grid(**state), _journal=journal and Grid(**journal)
        )

    def __repr__(self) -> str:
        grid = _changed(self._journal or self._grid, _for_terminal, _for_terminal)
        notes = (wrap(line.strip(), "") for line in _for_terminal(self.footnote).split("\n"))
        return "\n".join([*grid_text(grid), "", *notes])

    def _repr_html_(self) -> str:
        return table_html(self._typeset(), printable_lines(self.footnote))


def _changed(grid: Grid, words: Callable[[str], str], number: Callable[[str], str]) -> Grid:
    rows = [(words(title), *map(number, cells)) for title, *cells in grid.rows]
    return replace(grid, header=tuple(map(words, grid.header)), rows=rows)


def _for_terminal(text: str) -> str:
    return with_marks(text, " [%s] ").translate(_PLAIN).rstrip(" ")

"""One column's cells as text. Each distinct text is held, and examined, once."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray, take

from trunccomp._base.text.wording import quote

Values: TypeAlias = NDArray[Any] | ExtensionArray
Rows: TypeAlias = Sequence[int] | NDArray[np.intp]


@dataclass
class CellTexts:
    texts: list[str]
    """Trimmed and distinct."""
    codes: NDArray[np.integer[Any]]
    """Each cell's position in `texts`, or -1 where it is missing."""
    rows: Rows
    """As the user's editor or spreadsheet numbers them."""
    name: str = ""
    parsed: Values | None = None
    """The column's values, if pandas has made them already. The cells are then only its top."""

    @classmethod
    def of(cls, cells: Sequence[str], rows: Rows, name: str = "") -> CellTexts:
        codes, texts = pd.factorize(np.fromiter(map(str.strip, cells), object, len(cells)))
        return cls(texts.tolist(), codes, rows, name)

    def without(self, missing: Collection[str]) -> CellTexts:
        kept = np.array([text not in missing for text in self.texts], dtype=bool)
        if kept.all():
            return self
        codes = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)[self.codes]
        return replace(self, texts=[t for t in self.texts if t not in missing], codes=codes)

    def take(self, kept: NDArray[np.intp] | slice) -> CellTexts:
        """Return the column of only these rows, as if the others had never been read."""
        if isinstance(kept, slice):
            return self
        if self.parsed is not None:
            return replace(self, parsed=self.parsed[kept])
        codes, used = pd.factorize(self.codes[kept])
        return CellTexts([self.texts[i] for i in used], codes, np.take(self.rows, kept), self.name)

    def spread(self, values: Any) -> Values:
        """Expand a value for each distinct text into a value for each cell."""
        return take(values, self.codes, allow_fill=True)

    def first(self, texts: Collection[str]) -> tuple[int, str]:
        """The row and the text of the first cell that holds one of these."""
        position = np.array([*(text in texts for text in self.texts), False])[self.codes].argmax()
        return int(self.rows[position]), self.texts[self.codes[position]]

    def describe(self, texts: Collection[str]) -> str:
        row, text = self.first(texts)
        return f"row {row}, column {quote(self.name)} holds {quote(text)}"

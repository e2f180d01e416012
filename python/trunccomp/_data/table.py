"""A frame or a dict as named NumPy arrays, and finding a column among them."""

from __future__ import annotations

import difflib
import sys
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trunccomp._base.wording import listing, quote

# Stands for a column that is unusable, which is an error only once the column is asked for.
_UNUSABLE = np.empty((0, 0))


def fold(text: str) -> str:
    """What is left of a name or a label when case, stray spaces and Unicode form are ignored."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


class Table:
    """A copy of the user's columns, so that later changes to them cannot reach a fit."""

    def __init__(self, data: object) -> None:
        self.columns: dict[str, NDArray[Any]] = {}
        self.notes: list[str] = []
        self._sources: dict[str, Any] = {}
        self._codes = data.attrs.get("codes") if isinstance(data, pd.DataFrame) else None
        for key, values in _items(data):
            name = str(key)
            self.columns[name] = _UNUSABLE if name in self.columns else to_array(values)
            self.columns[name].flags.writeable = False
            self._sources[name] = values

    def find(self, name: str) -> str:
        """The data's own spelling of a column's name."""
        found = find_column(name, self.columns)
        if found != name:
            note = f"{quote(name)} was taken to mean the column {quote(found)}."
            if note not in self.notes:
                self.notes.append(note)
        return found

    def categories(self, name: str) -> Sequence[Any] | None:
        """A categorical column's categories in their order (empty if they have none), or None."""
        dtype = getattr(self._sources[name], "dtype", None)
        if isinstance(dtype, pd.CategoricalDtype):
            return dtype.categories.tolist()
        polars = sys.modules.get("polars")
        if polars and isinstance(dtype, polars.Enum):
            return list(dtype.categories)
        if polars and isinstance(dtype, polars.Categorical):
            return ()
        return None

    def codes(self, name: str) -> Mapping[Any, object]:
        """The code behind each label, where `read_table` found value labels in a file."""
        codes = self._codes.get(name) if isinstance(self._codes, Mapping) else None
        return codes if isinstance(codes, Mapping) else {}

    def common_length(self, names: Sequence[str]) -> int:
        """The number of rows, once these columns are known to line up."""
        length = len(self.columns[names[0]])
        for name in names:
            if len(self.columns[name]) != length:
                raise ValueError(
                    f"The column {quote(name)} has {len(self.columns[name]):,} values but "
                    f"{quote(names[0])} has {length:,}. Give every column one value a patient."
                )
        series = [name for name in names if isinstance(self._sources[name], pd.Series)]
        for name in series[1:]:
            if not self._sources[name].index.equals(self._sources[series[0]].index):
                raise ValueError(
                    f"The Series {quote(series[0])} and {quote(name)} have different indexes. "
                    "Pass pandas.DataFrame(data) to match them by index, or each Series' "
                    ".to_numpy() to match them by position."
                )
        if length == 0:
            raise ValueError("The data have no rows. Give one row for each patient.")
        return length


def find_column(name: str, columns: Mapping[str, NDArray[Any]]) -> str:
    """The column of that name, or else the only one that differs by case and spaces alone."""
    matches = [name] if name in columns else [c for c in columns if fold(c) == fold(name)]
    if not matches:
        raise ValueError(f"The data have no column {quote(name)}. {_advice(name, columns)}")
    if len(matches) > 1:
        raise ValueError(
            f"{quote(name)} could mean any of the columns {listing(matches)}. Spell it exactly."
        )
    if columns[matches[0]].ndim != 1:
        raise ValueError(
            f"{quote(matches[0])} is not one column of values: the name is used twice, or holds "
            "a single value or a table. Give each column its own name and one value a patient."
        )
    return matches[0]


def _advice(name: str, columns: Iterable[str]) -> str:
    folded = {fold(column): column for column in columns}
    if not folded:
        return "They have no columns at all."
    words = fold(name).split()
    if len(words) > 1 and all(word in folded for word in words):
        return "Is a + missing between two names?"
    nearest = difflib.get_close_matches(fold(name), folded, n=1)
    guess = f"Did you mean {quote(folded[nearest[0]])}? " if nearest else ""
    return f"{guess}The columns are {listing(list(columns))}."


def _items(data: Any) -> Iterable[tuple[object, object]]:
    if isinstance(data, pd.DataFrame | Mapping):
        return data.items()
    polars = sys.modules.get("polars")
    if polars and isinstance(data, polars.DataFrame):
        return ((series.name, series) for series in data.get_columns())
    if polars and isinstance(data, polars.LazyFrame):
        raise TypeError("data is a Polars LazyFrame. Pass data.collect().")
    if isinstance(data, np.ndarray) and data.dtype.names:
        return ((name, data[name]) for name in data.dtype.names)
    raise TypeError(
        f"data must be a pandas or Polars frame or a dict of columns, not {type(data).__name__}. "
        "To read a file, use trunccomp.read_table(path)."
    )


def to_array(values: Any) -> NDArray[Any]:
    """A new array of the values, in which pandas can tell the missing ones.

    Floats keep their precision, as an atom such as 0.1 is recognised in that precision.
    """
    polars = sys.modules.get("polars")
    if polars and isinstance(values, polars.Series):
        if values.dtype.is_float() or values.dtype in (polars.Int32, polars.Int64):
            return np.array(values.to_numpy())
        values = values.to_list()  # Needs no pyarrow, whatever the type.
    if isinstance(values, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        dtype = getattr(values.dtype, "numpy_dtype", values.dtype)
        if isinstance(dtype, np.dtype) and dtype.kind == "f":
            return np.array(values.to_numpy(dtype=dtype, na_value=np.nan))
        return np.array(values)
    if isinstance(values, np.ma.MaskedArray):
        masked = np.ma.getmaskarray(values)
        return np.where(masked, np.nan if values.dtype.kind == "f" else None, values.data)  # type: ignore[arg-type]
    if isinstance(values, Sequence) and not isinstance(values, str | bytes):
        # NumPy's own conversion would turn ["a", nan] into the text "nan".
        return np.fromiter(values, dtype=object, count=len(values))
    if hasattr(values, "__array__"):
        array = np.asarray(values)
        return array.astype(
            array.dtype.newbyteorder("=") if array.dtype.kind in "iuf" else array.dtype
        )
    return _UNUSABLE

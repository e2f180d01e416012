"""The user's frame or dict, and finding a column in it."""

from __future__ import annotations

import copy
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from trunccomp._base.checks import find_column
from trunccomp._base.containers import as_array, in_memory
from trunccomp._base.text.wording import quote
from trunccomp._data.variable import Variable


class ColumnNames:
    """A table's columns by name, and the notes on how names were read."""

    def __init__(self, columns: dict[str, Any]) -> None:
        self.columns = columns
        self.notes: list[str] = []

    def find(self, name: str) -> str:
        """The data's own spelling of a column's name."""
        found = find_column(name, self.columns)
        if found != name:
            self.notes.append(f"{quote(name)} was taken to mean the column {quote(found)}.")
        return found


class UserFrame(ColumnNames):
    """A copy of the user's columns, so that later changes to them cannot reach a fit."""

    def __init__(self, data: object, lasting: bool = True) -> None:
        """Copy the columns. A frame that is not `lasting` is dropped too soon to need a copy."""
        super().__init__({})
        self.index: pd.Index[Any] | None = None
        self._first: Variable | None = None
        self._frame: pd.DataFrame | None = None
        self._attrs = data.attrs if isinstance(data, pd.DataFrame) else {}
        if isinstance(data, pd.DataFrame):
            # Making a Series takes long, so a column's key stands for it until it is needed.
            self._frame = pd.DataFrame.copy(data, deep=lasting)
            self.index, items = data.index, [(key, key) for key in data.columns.tolist()]
        for key, values in _copy_columns(data) if self._frame is None else items:
            self.columns[str(key)] = None if str(key) in self.columns else values

    def described(self, name: str, key: str, kind: type) -> Any:
        """A column's "codes" or "labels" from `read_table`, or None."""
        if key not in self._attrs:
            return None
        found = self._attrs[key].get(name) if isinstance(self._attrs[key], Mapping) else None
        return found if isinstance(found, kind) else None

    def variable(self, name: str) -> Variable:
        """Return a column, after checking that it lines up with those that were read before."""
        source = self.columns[name]
        if self._frame is not None and source is not None:
            source = self._frame[source]
        variable = as_variable(name, source, self._first and self._first.rows)
        if variable.values.ndim != 1:
            raise ValueError(
                f"{quote(name)} is not one column of values: the name is used twice, or holds a "
                "single value or a table. Give each column its own name and one value a patient."
            )
        first = self._first = self._first or variable
        if len(variable.rows) != len(first.rows):
            raise ValueError(
                f"The column {quote(name)} has {len(variable.rows):,} values but "
                f"{quote(first.name)} has {len(first.rows):,}. Give each one value a patient."
            )
        if not len(variable.rows):
            raise ValueError("The data have no rows. Give one row for each patient.")
        if self._frame is None and isinstance(source, pd.Series):
            self.index = source.index if self.index is None else self.index
            if not source.index.equals(self.index):
                raise ValueError(
                    f"{quote(name)} and another Series have different indexes. Pass "
                    "pandas.DataFrame(data) to match them by index, or each Series' .to_numpy() "
                    "to match them by position."
                )
        codes = self.described(name, "codes", Mapping)
        return replace(variable, codes=codes) if codes else variable


def _copy_columns(data: Any) -> Iterable[tuple[object, object]]:
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if isinstance(data, Mapping):
        return [
            (name, copy.copy(x) if isinstance(x, Sequence) or hasattr(x, "__array__") else None)
            for name, x in data.items()
        ]
    import narwhals as nw

    frame = nw.from_native(data, pass_through=True)
    if isinstance(frame, nw.DataFrame):
        return frame.clone().to_dict().items()
    if isinstance(frame, nw.LazyFrame):
        raise TypeError("data is a lazy frame. Pass its rows: in Polars, data.collect().")
    raise TypeError(
        "data must be a pandas, Polars or Arrow table or a dict of columns, not "
        f"{type(data).__name__}. To read a file, use trunccomp.read_table(path)."
    )


def as_variable(name: str, values: Any, rows: Any = None) -> Variable:
    """Any library's column with its type intact. What is no column gets no dimensions.

    It shares the `rows` of another column of its length.
    """
    if isinstance(values := in_memory(values), pd.Series) and isinstance(values.dtype, np.dtype):
        values = values.to_numpy()
    arrow, has_order = sys.modules.get("pyarrow"), True
    if arrow and isinstance(getattr(values, "dtype", None), pd.ArrowDtype):
        values = arrow.array(values)
    if arrow and isinstance(values, arrow.Array):
        values = arrow.chunked_array([values])
    if type(values).__module__.startswith(("narwhals", "polars", "pyarrow")):
        values, has_order = _through_narwhals(values)
    if isinstance(getattr(values, "dtype", None), pd.CategoricalDtype):
        order = "data" if has_order else None
        return Variable(name, pd.Categorical(values), np.arange(len(values)), True, order)  # type: ignore[arg-type]
    array = _as_array(values)
    size = len(array) if array.ndim else 0
    return Variable(name, array, rows if np.shape(rows) == (size,) else np.arange(size))


def _through_narwhals(values: Any) -> tuple[Any, bool]:
    """The values, and whether their categories were put in order by the user."""
    import narwhals as nw

    series = nw.from_native(values, series_only=True, pass_through=True)
    if not isinstance(series, nw.Series):
        return None, False
    if series.dtype.is_float() or (series.dtype.is_integer() and not series.null_count()):
        return series.to_numpy(), False
    labels = series.to_list()  # Needs no pyarrow, whatever the type.
    if isinstance(series.dtype, nw.Enum):
        return pd.Categorical(labels, list(series.dtype.categories), ordered=True), True
    if series.dtype != nw.Categorical:
        return labels, False
    # Any other dictionary of labels is in the order in which they happened to appear.
    if series.implementation.is_pyarrow() and nw.is_ordered_categorical(series):
        return series.to_native().to_pandas(), True
    return pd.Categorical(labels), False


def _as_array(values: Any) -> Any:
    """Convert a column to an array. Floats keep the precision in which the atom is recognised."""
    if isinstance(values, Sequence) and not isinstance(values, str | bytes):
        # NumPy's own conversion would turn ["a", nan] into the text "nan".
        items = (None if item is np.ma.masked else item for item in values)
        return np.fromiter(items, dtype=object, count=len(values))
    array = as_array(values if hasattr(values, "__array__") else None)
    if isinstance(array, np.ma.MaskedArray):
        blank: Any = np.nan if array.dtype.kind == "f" else None
        return np.where(np.ma.getmaskarray(array), blank, array.data)
    array = np.asarray(array)
    if array.dtype.kind == "S":
        return np.char.decode(array, "utf-8", "backslashreplace")
    return array if array.dtype.isnative else array.astype(array.dtype.newbyteorder("="))

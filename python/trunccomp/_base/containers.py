"""The one door for arrays: any library's container becomes numbers, and keeps its labels apart.

Whatever a container marks as missing (a null, a mask, NA, NaT or R's integer NA) becomes NaN. Each
column is compared with the atom in its own precision, before it is widened.
"""

from __future__ import annotations

import functools
import math
import reprlib
import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trunccomp._base.checks import REAL_TYPES
from trunccomp._base.execution.memory import require_memory
from trunccomp._base.status import warn

# R's NA_integer_, which reticulate hands over as a number.
R_MISSING_INTEGER = -(2**31)
# This starts the name of a column in which pandas has stored an index that had no name.
STORED_INDEX = "__index_level_"
_LARGEST_EXACT_INTEGER = 2**53
_PLAIN_ITEMS = frozenset({float, int, bool, np.float64})


class AxisLabels(NamedTuple):
    """What a container says about one of its axes. Either may be None."""

    name: object
    labels: Any


def as_outcomes(values: Any, name: str, atom: float) -> NDArray[np.float64]:
    """Any array of real numbers as float64, without a copy if it is that already.

    A value that equals the atom in its own precision becomes the atom exactly, as float32(0.1)
    does not equal 0.1 once it is widened.
    """
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values
    try:
        is_list = isinstance(values, (list, tuple))
        if _PLAIN_ITEMS.issuperset(map(type, values if is_list else [values])):
            array = np.array(values)
        elif is_list:
            return np.array([_as_item(x, name, atom) for x in in_memory(values)], dtype=np.float64)
        elif columns := unlike_columns(values := in_memory(values)):
            return np.array([as_outcomes(column, name, atom) for column in columns]).T
        else:
            array = as_array(values)
    except ValueError as error:
        if "inhomogeneous" not in str(error):
            raise
        raise ValueError(
            f"{name} is not a rectangular array. For trials of different sizes, pad the shorter "
            "ones with NaN and use nan_policy='omit'."
        ) from error
    if isinstance(array, np.ma.MaskedArray):
        if not array.dtype.names and np.ma.is_masked(array):
            return np.where(array.mask, np.nan, as_outcomes(array.filled(0), name, atom))
        array = array.data

    kind = array.dtype.kind
    if kind == "O":
        converted = [_as_float(item, name, atom) for item in array.flat]
        return np.array(converted, dtype=np.float64).reshape(array.shape)
    if kind not in "biuf":
        example = array.flat[0].item() if array.size and kind in "US" else None
        raise _not_numbers(name, example, array)
    if array.dtype == np.float64:
        return np.asarray(array)
    require_memory(8 * array.size, f"converting {name} to float64", "Split it into parts.")
    if kind in "iu" and array.size:
        _check_integer(max(int(array.max()), -int(array.min())), name)

    with np.errstate(over="ignore", under="ignore"):
        outcomes = np.asarray(array, dtype=np.float64)
        if kind == "f" and array.dtype.itemsize < outcomes.dtype.itemsize:
            narrow = float(array.dtype.type(atom))
            if narrow not in (atom, 0) and math.isfinite(narrow):
                outcomes[outcomes == narrow] = atom
    if kind == "i" and atom != R_MISSING_INTEGER:
        outcomes[outcomes == R_MISSING_INTEGER] = np.nan
    return outcomes


def in_memory(values: Any) -> Any:
    """Compute what Dask defers, and give an Arrow table from pandas its index back."""
    if values is None or type(values) is np.ndarray:
        return values
    if has_rows(values):
        return [in_memory(row) for row in values]
    if (
        library := _library(values)
    ) == "dask":  # NumPy's own conversion would drop a mask or categories.
        return values.compute()
    if library == "pyarrow" and hasattr(values, "schema"):
        stored = (values.schema.pandas_metadata or {}).get("index_columns", ())
        if any(name in values.schema.names for name in stored):
            return values.to_pandas()
    return values


def has_rows(values: Any) -> bool:
    """Whether this is a list or a tuple of further containers."""
    first = values[0] if isinstance(values, (list, tuple)) and values else None
    return hasattr(first, "__len__") and not isinstance(first, str | bytes)


def in_order(values: Any, names: tuple[str, str], argument: str) -> Any:
    """Put a pair whose items have labels in the order of `names`. Others stay as they are."""
    if type(values) is tuple:
        return values
    if isinstance(values, np.void) and values.dtype.names:
        values = dict(zip(values.dtype.names, values.item(), strict=True))
    is_mapping = isinstance(values := in_memory(values), Mapping)
    labels: Any = values if is_mapping else getattr(values, "_fields", ())
    is_keyed = is_mapping or hasattr(type(values), "columns")
    if axes := axis_labels(values):
        labels = axes[is_keyed].labels
    labels = [] if labels is None else list(labels)
    items = [values[label] for label in labels] if is_keyed else values
    if sorted(map(str, labels)) == sorted(names):
        return [list(items)[labels.index(name)] for name in names]
    if is_mapping or set(labels) & set(names):
        raise ValueError(f"{argument} must have the labels {names}, not {reprlib.repr(labels)}.")
    if any(isinstance(label, str) for label in labels):
        warn(f"{argument} has the labels {reprlib.repr(labels)}, and is read by position: {names}.")
    return items


def as_array(values: Any) -> NDArray[Any]:
    """A column or an array in its own type, with NaN, None or a mask where a value is missing."""
    if _library(values) == "xarray":
        values = getattr(values, "data", values)
    dtype: Any = getattr(values := in_memory(values), "dtype", None)
    if hasattr(dtype, "pyarrow_dtype"):
        values = sys.modules["pyarrow"].array(values)
    elif hasattr(dtype, "numpy_dtype") and dtype.kind == "f":
        values = values.to_numpy(dtype=dtype.numpy_dtype, na_value=np.nan)
    elif hasattr(dtype, "numpy_dtype") and values.isna().any():  # Floats would merge long integers.
        values = np.ma.MaskedArray(values.to_numpy(dtype.numpy_dtype, na_value=0), values.isna())
    elif _library(dtype) == "pandas" and hasattr(dtype, "categories"):
        codes, categories = getattr(values, "array", values).codes, np.asarray(dtype.categories)
        values = np.ma.MaskedArray(categories[codes] if categories.size else codes, codes < 0)
    elif _library(values) == "pandas" and isinstance(dtype, np.dtype):
        values = values.values  # NumPy's own conversion first searches the index for names.
    if _library(values) == "pyarrow" and is_categorical(values):
        values = values.cast(values.type.value_type)  # NumPy's would invent a value for a null.
    array: NDArray[Any] = np.asanyarray(values)
    return array


def is_categorical(values: Any) -> bool:
    """Whether the container, or any column or row of it, declares categories."""
    if parts := values if has_rows(values) else unlike_columns(values):
        return any(map(is_categorical, parts))
    kind = getattr(values, "dtype", getattr(values, "type", ""))
    return str(kind).lower().startswith(("categor", "enum", "dictionary"))


def axis_labels(values: Any) -> list[AxisLabels]:
    """One entry for each axis, or none if the container has no labels."""
    library = _library(values)
    if library == "xarray" and hasattr(values, "indexes"):
        return [AxisLabels(dim, values.indexes.get(dim)) for dim in values.dims]
    if library == "pandas" and hasattr(values, "axes"):
        return [AxisLabels(None, labels) for labels in values.axes]
    if library and (frame := _as_frame(values)) is not None:
        return [AxisLabels(None, None), AxisLabels(None, frame.columns)]
    return []


def _library(values: object) -> str:
    """The package of the value's class, or of the class that a user's own class extends."""
    kind: type = type(values)
    return _library_of(kind)


@functools.lru_cache(maxsize=256)
def _library_of(kind: type) -> str:
    packages = (base.__module__.partition(".")[0] for base in kind.__mro__)
    return next((x for x in packages if x in ("pandas", "polars", "pyarrow", "xarray", "dask")), "")


def _as_frame(values: Any) -> Any:
    """A Polars or Arrow table as narwhals' frame, or None."""
    if _library(values) not in ("polars", "pyarrow"):
        return None
    import narwhals as nw

    if hasattr(values, "num_columns"):  # This includes a record batch.
        values = sys.modules["pyarrow"].table(values)
    frame = nw.from_native(values, pass_through=True)
    if not isinstance(frame, nw.DataFrame):
        return None
    return frame.drop([name for name in frame.columns if name.startswith(STORED_INDEX)])


def unlike_columns(values: Any) -> list[Any]:
    """A frame's columns, to be converted one by one, unless they all share one NumPy type."""
    if _library(values) == "pandas" and hasattr(type(values), "columns"):
        kinds = set(values.dtypes)
        is_uniform = len(kinds) == 1 and isinstance(kinds.pop(), np.dtype)
        return [] if is_uniform else [column for _, column in values.items()]
    frame = _as_frame(values)
    return [] if frame is None else [column.to_native() for column in frame.iter_columns()]


def _as_item(item: Any, name: str, atom: float) -> Any:
    is_nested = isinstance(item, list | tuple | range) or hasattr(item, "__array__")
    return as_outcomes(item, name, atom) if is_nested else _as_float(item, name, atom)


def _as_float(item: Any, name: str, atom: float) -> float:
    pandas = sys.modules.get("pandas")
    is_pandas_null = pandas and (item is pandas.NA or item is pandas.NaT)
    if item is None or item is np.ma.masked or is_pandas_null:
        return math.nan
    if isinstance(item, np.generic) and not isinstance(item, str):
        return float(as_outcomes(item, name, atom))
    if not isinstance(item, REAL_TYPES):
        raise _not_numbers(name, item, np.empty(0, dtype=object))
    if isinstance(item, int):
        _check_integer(abs(item), name)
    return math.nan if isinstance(item, int) and item == R_MISSING_INTEGER != atom else float(item)


def _check_integer(size: int, name: str) -> None:
    if size > _LARGEST_EXACT_INTEGER:
        raise ValueError(
            f"{name} holds integers beyond 2**53, which a float cannot hold exactly. Subtract a "
            "common offset, or convert them to floats if rounding them is fine."
        )


def _not_numbers(name: str, example: Any, array: NDArray[Any]) -> TypeError:
    if isinstance(example, str | bytes):
        found = f"text, such as {reprlib.repr(example)}"
        remedy = "Convert it to numbers, with deaths coded as the atom."
    elif array.dtype.kind == "c" or isinstance(example, complex):
        found, remedy = "complex numbers", "Pass their real part if that is what you mean."
    elif array.dtype.names:
        found, remedy = "records", f"Pass one of the fields {array.dtype.names}."
    elif array.dtype.kind in "mM":
        found, remedy = "dates or durations", "Convert them to a number of days."
    else:
        found = f"{array.dtype if example is None else type(example).__name__} objects"
        remedy = "Pass a list or an array of numbers."
    return TypeError(f"{name} must hold real numbers, but holds {found}. {remedy}")

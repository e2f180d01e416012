"""All that a formula can call. Columns arrive as pandas Series, and factors as `Variable`s."""

from __future__ import annotations

import operator as op
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from inspect import getmembers
from typing import Any

import numpy as np
import pandas as pd

from trunccomp import _core
from trunccomp._base.text.wording import listing
from trunccomp._data.variable import Variable, label_text

MAX_COLUMNS = _core.most_model_columns
_Function = Callable[..., Any]
# These methods only calculate. Those that are left out write files, plot or run text as code.
_METHODS = """abs accumulate add add_prefix add_suffix agg aggregate all any apply argmax argmin
    argpartition argsort asof astype autocorr between bfill case_when clip combine combine_first
    compare compress conj conjugate convert_dtypes copy corr count cov cumcount cummax cummin
    cumprod cumsum describe diff div divide divmod dot drop drop_duplicates dropna duplicated eq
    equals ewm expanding explode factorize ffill filled fillna first first_valid_index flatten
    floordiv ge get groupby gt head idxmax idxmin infer_objects interpolate isna isnull item keys
    kurt kurtosis last last_valid_index le lower lt map mask max mean median min mod mode mul
    multiply ne ngroup nlargest nonzero notna notnull nsmallest nth nunique ohlc outer pct_change
    pipe pop pow prod product quantile radd rank ravel rdiv rdivmod reduce reindex reindex_like
    rename rename_axis repeat replace reset_index reshape rfloordiv rmod rmul rolling round rpow
    rsub rtruediv sample searchsorted sem shift size skew sort_index sort_values split squeeze std
    sub subtract sum tail take to_frame to_list to_numpy tolist transform transpose truediv truncate
    unique upper value_counts var where xs"""
_TAKE_METHODS = ("agg", "aggregate", "apply", "transform")
# NumPy's top level also has tools for files and settings, so these are listed by name.
_FROM_NUMPY = """False_ True_ arange array asanyarray asarray asarray_chkfinite ascontiguousarray
    asfortranarray bartlett blackman c_ dtype eye fromiter full hamming hanning identity isscalar
    asmatrix matrix newaxis ones poly1d r_ require s_ tri vectorize zeros"""
_NUMPY_MODULES = """char emath fft lib.scimath linalg ma strings polynomial polynomial.chebyshev
    polynomial.hermite polynomial.hermite_e polynomial.laguerre polynomial.legendre
    polynomial.polynomial"""
# These functions are refused, as they write a file, change a setting, or return uninitialised
# memory.
_UNSAFE = re.compile(r"\.(save|set_|empty|masked_all|frombuffer|chararray|mr_|test)")
_WITHOUT_NP = ("abs", "exp", "exp2", "log", "log10", "log1p", "log2", "sqrt")
_TRANSFORMS = ("cc", "cr", "cs", "poly", "center", "scale", "standardize")


def _on_floats(function: _Function) -> _Function:
    """Make an operation work on doubles, so that TRUE + TRUE is 2, as in R."""

    def widen(x: Any) -> Any:
        return x.astype(np.float64) if getattr(x, "dtype", np.dtype(object)).kind in "bf" else x

    return lambda *values, **options: function(*map(widen, values), **options)


def _truth(x: Any, kinds: str = "biuf") -> Any:
    if np.asarray(x).dtype.kind not in kinds or np.any(pd.isna(x)):
        raise ValueError("&, |, ! and ifelse take conditions or numbers; ~ a condition in brackets")
    return np.not_equal(x, 0)


def _equal(a: Any, b: Any) -> Any:
    kinds = {pd.api.types.infer_dtype(np.ravel(x)) for x in (a, b)}
    if "string" in kinds and kinds & {"integer", "floating", "boolean"}:
        raise ValueError("it compares text with numbers, which R and pandas do differently")
    return a == b


def _is_in(x: Any, values: Any, assume_unique: bool = False, invert: bool = False) -> Any:
    return np.any([_equal(x, value) for value in np.unique(values).tolist()], axis=0) != invert


def _from_numpy() -> dict[str, Any]:
    """NumPy's constants, types and functions of arrays."""
    found = {f"np.{name}": getattr(np, name) for name in _FROM_NUMPY.split()}
    for name, x in vars(np).items():
        is_type = isinstance(x, type) and issubclass(x, np.generic)
        if is_type or isinstance(x, float | np.ufunc | type(np.sum)):
            found[f"np.{name}"] = x
    for path in _NUMPY_MODULES.split():
        if hasattr(np, path.partition(".")[0]):  # np.strings came with NumPy 2.
            with warnings.catch_warnings():  # Merely listing a deprecated name would warn.
                warnings.simplefilter("ignore", DeprecationWarning)
                members = getmembers(module := op.attrgetter(path)(np), callable)
            found |= {f"np.{path}.{name}": x for name, x in members if name in module.__all__}
    return {name: x for name, x in found.items() if not _UNSAFE.search(name)}


def _ufunc(ufunc: np.ufunc) -> _Function:
    """Wrap a NumPy function so that it takes no extra argument.

    NumPy would use one, such as R's base of a log, as the place for its result.
    """

    def checked(*values: Any, **options: Any) -> Any:
        if "where" in options and "out" not in options:
            raise ValueError("where= without out= leaves values undefined, so use np.where")
        if len(values) != ufunc.nin:
            raise ValueError(f"{name} takes {'one argument' if ufunc.nin == 1 else 'two'}")
        return ufunc(*values, **options)

    name = ufunc.__name__
    takes_truths = name.startswith(("logical", "bitwise", "invert", "max", "min", "add"))
    return checked if takes_truths else _on_floats(checked)


class _Spline(np.ndarray[Any, Any]):
    """A spline's basis. As in formulaic, ``bs(x, df=4)[1]`` is a column of it, and not a row."""

    columns: dict[int, Any]


def _formulaic(name: str, x: Any, *args: Any, **options: Any) -> Any:
    from formulaic.transforms import TRANSFORMS

    if isinstance(getattr(x, "dtype", None), pd.CategoricalDtype):
        raise ValueError(f"{name} takes numbers, not categories")
    if name in ("bs", "cc", "cr", "cs", "poly"):
        if args and np.ndim(args[0]):
            raise ValueError(f"{name} takes one column, and then its number of columns")
        size = max(args[0] or 0 if args else 0, options.get("df") or 0, options.get("degree", 0))
        if size > MAX_COLUMNS:
            raise ValueError(f"a model can have at most {MAX_COLUMNS:,} columns")
        # Beyond this degree the polynomials vanish, and normalising them would magnify rounding.
        if name == "poly" and size >= len(np.unique(x)):
            raise ValueError("the degree must be below the number of distinct values")
    value = TRANSFORMS[name](x, *args, **options)
    value = getattr(value, "__wrapped__", value)
    if not isinstance(value, dict):
        return value
    spline = np.column_stack(list(value.values())).view(_Spline)
    spline.columns = value
    return spline


def _subscript(x: Any, *index: Any) -> Any:
    """`x[index]` as Python reads it, or by position where pandas finds no such labels."""
    key = index if index[1:] or x is np.c_ or x is np.r_ else index[0]
    if isinstance(x, _Spline) and isinstance(key, int):
        return np.asarray(x.columns[key])
    try:
        found = x[key]
    except (KeyError, TypeError, ValueError):
        return np.asarray(x)[key]
    # The result loses its labels, or pandas would match it to the wrong patients by them.
    return found.reset_index(drop=True) if isinstance(found, pd.Series) else found


def _b_spline(x: Any, df: Any = None, knots: Any = None, degree: int = 3, **options: Any) -> Any:
    if knots is not None:  # formulaic takes them to be in order, and within the bounds.
        options = {name: value for name, value in options.items() if value is not None}
        low, high = options.get("lower_bound", np.min(x)), options.get("upper_bound", np.max(x))
        knots = sorted(knot for knot in np.ravel(knots) if low < knot < high)
    return _formulaic("bs", x, df, knots, degree=degree, **options)


@dataclass(frozen=True)
class _Coding:
    """A factor's coding. All full codings span the same columns, so only the reference matters."""

    reference: object = None
    last: bool = False


def _factor(values: Variable, contrasts: Any = None, *, levels: Any = None) -> Variable:
    x = values
    if not isinstance(contrasts, _Coding | None):
        raise ValueError("custom contrasts are not supported, and levels need levels=")
    if levels is not None:
        labels = x.as_series([]).to_numpy()
        present = {label_text(label): label for label in pd.unique(labels).tolist()}
        listed = [present.get(label_text(label), label) for label in np.ravel(levels).tolist()]
        if unlisted := [label for label in present.values() if label not in listed]:
            raise ValueError(f"it leaves out the levels {listing(unlisted)}, which are in the data")
        x = replace(x, values=pd.Categorical(labels, listed), order="formula")
    if contrasts and contrasts.reference is not None:
        x = replace(x, reference=contrasts.reference)
    elif contrasts and contrasts.last:
        x = replace(x, reference=x.levels([]).labels[-1])
    return replace(x, is_factor=True)


def _relevel(x: Variable, ref: object) -> Variable:
    if not isinstance(ref, str):
        raise ValueError("R would take that for a level's position, so put the label in quotes")
    return _factor(x, _Coding(ref))


def _method(name: str, x: Any, *args: Any, **options: Any) -> Any:
    if name in _TAKE_METHODS:  # They call a method by its name, which must be on the list too.
        called = np.ravel(args[0] if args else options.get("func", ""))
        if not all(callable(f) or f in set(_METHODS.split()) - set(_TAKE_METHODS) for f in called):
            raise ValueError(f".{name} takes a NumPy function, or a name such as 'mean'")
    return getattr(x if hasattr(x, name) else pd.Series(x), name)(*args, **options)


_NUMPY = _from_numpy()
CONSTANTS = {"True": True, "False": False, "None": None, "...": ..., **_NUMPY}
_SAME_SPAN = "Sum Helmert Poly Diff contr.sum contr.helmert contr.poly contr.diff"
CODINGS: dict[str, _Function] = {
    "Treatment": lambda reference=None: _Coding(reference),
    "contr.treatment": lambda base=None: _Coding(base),
    "contr.SAS": lambda base=None: _Coding(base, last=True),
    **dict.fromkeys(_SAME_SPAN.split(), lambda *_, **__: _Coding()),
}
_ORDERINGS = {"<": op.lt, "<=": op.le, ">": op.gt, ">=": op.ge}
COMPARISONS = ("==", "!=", *_ORDERINGS)
_ON_NUMBERS: dict[str, _Function] = {
    "+": lambda a, *b: a + b[0] if b else +a,
    "-": lambda a, *b: a - b[0] if b else -a,
    "**": lambda a, b: (a * 1.0) ** b,  # Python's own integers have no limit.
    "@": op.matmul,
    "bs": _b_spline,
    "*": op.mul,
    "/": op.truediv,
    **dict.fromkeys(("%", "%%"), op.mod),
    **dict.fromkeys(("//", "%/%"), op.floordiv),
    **{name: partial(_formulaic, name) for name in _TRANSFORMS},
}
FUNCTIONS: dict[str, _Function] = {
    "(": lambda x, /: x,
    "I": lambda x, /: x,
    "C": _factor,
    "relevel": _relevel,
    "c": lambda *values: np.hstack(values),
    "pmin": _ufunc(np.minimum),
    "pmax": _ufunc(np.maximum),
    "<list>": lambda *values: list(values),
    "<tuple>": lambda *values: values,
    "<pair>": lambda key, value: (key, value),
    "<dict>": lambda *pairs: dict(pairs),
    "[]": _subscript,
    "<slice>": slice,
    "()": op.call,
    "is": op.is_,
    "is not": op.is_not,
    "not in": partial(_is_in, invert=True),
    ":": lambda a, b: a + np.sign(b - a) * np.arange(int(abs(b - a)) + 1),
    "&": lambda a, b: _truth(a) & _truth(b),
    "|": lambda a, b: _truth(a) | _truth(b),
    "!": lambda a: ~_truth(a),
    "~": lambda a: ~_truth(a, kinds="b"),
    "==": _equal,
    "!=": lambda a, b: np.logical_not(_equal(a, b)),
    **{name: _on_floats(function) for name, function in _ON_NUMBERS.items()},
    **{name: _ufunc(getattr(np, name)) for name in _WITHOUT_NP},
    **{name: _ufunc(x) if isinstance(x, np.ufunc) else x for name, x in _NUMPY.items()},
    **{f".{name}": partial(_method, name) for name in _METHODS.split()},
    **dict.fromkeys(("ifelse", "np.where"), lambda test, *rest: np.where(_truth(test), *rest)),
    **dict.fromkeys(("%in%", "in", ".isin", "np.isin"), _is_in),
    **_ORDERINGS,
    **CODINGS,
}

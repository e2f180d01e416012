"""All that a formula can call. Columns arrive as pandas Series, and factors as `Variable`s."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from operator import floordiv, ge, gt, le, lt, mod, mul, truediv
from typing import Any

import numpy as np
import pandas as pd

from trunccomp._base.wording import listing
from trunccomp._data.variable import Variable

MAX_COLUMNS = 1000
_Function = Callable[..., Any]


def _on_floats(function: _Function) -> _Function:
    """As in R, TRUE + TRUE is 2 and a small type does not overflow."""

    def widen(x: Any) -> Any:
        return x.astype(np.float64) if getattr(x, "dtype", np.dtype(object)).kind in "biuf" else x

    return lambda *values, **options: function(*map(widen, values), **options)


def _truth(x: Any, kinds: str = "biuf") -> Any:
    if np.asarray(x).dtype.kind not in kinds or np.any(pd.isna(x)):
        raise ValueError("&, | and ! take conditions or numbers, and ~ a condition in brackets")
    return np.not_equal(x, 0)


def _equal(a: Any, b: Any) -> Any:
    kinds = {pd.api.types.infer_dtype(np.ravel(x)) for x in (a, b)}
    if "string" in kinds and kinds & {"integer", "floating", "boolean"}:
        raise ValueError("it compares text with numbers, which R and pandas do differently")
    return a == b


def _is_in(x: Any, values: Any, *, invert: bool = False) -> Any:
    return np.any([_equal(x, value) for value in np.unique(values).tolist()], axis=0) != invert


def _ufunc(name: str) -> _Function:
    def checked(*values: Any) -> Any:
        if len(values) != (ufunc := getattr(np, name)).nin:  # One more would be overwritten.
            raise ValueError(f"{name} takes {'one argument' if ufunc.nin == 1 else 'two'}")
        return ufunc(*values)

    return checked if name.startswith(("logical", "bitwise", "invert")) else _on_floats(checked)


def _formulaic(name: str, x: Any, *args: Any, **options: Any) -> Any:
    from formulaic.transforms import TRANSFORMS

    if isinstance(getattr(x, "dtype", None), pd.CategoricalDtype):
        raise ValueError(f"{name} takes numbers, not categories")
    if name in ("bs", "cc", "cr", "cs", "poly"):
        size = max(args[0] or 0 if args else 0, options.get("df") or 0, options.get("degree", 0))
        if size > MAX_COLUMNS:
            raise ValueError(f"a model can have at most {MAX_COLUMNS:,} columns")
        # Beyond this degree the polynomials vanish, and normalising them would magnify rounding.
        if name == "poly" and size >= len(np.unique(x)):
            raise ValueError("the degree must be below the number of distinct values")
    value = TRANSFORMS[name](x, *args, **options)
    value = getattr(value, "__wrapped__", value)
    return np.column_stack(list(value.values())) if isinstance(value, dict) else value


def _b_spline(x: Any, df: Any = None, knots: Any = None, degree: int = 3, **options: Any) -> Any:
    if knots is not None:  # formulaic takes them to be in order, and within the bounds.
        low, high = options.get("lower_bound", np.min(x)), options.get("upper_bound", np.max(x))
        knots = sorted(knot for knot in np.ravel(knots) if low < knot < high)
    return _formulaic("bs", x, df, knots, degree=degree, **options)


@dataclass(frozen=True)
class _Coding:
    """Every full coding of a factor spans the same columns, so only its reference matters."""

    reference: object = None
    last: bool = False


def _factor(x: Variable, contrasts: Any = None, *, levels: Any = None) -> Variable:
    if not isinstance(contrasts, _Coding | None):
        raise ValueError("custom contrasts are not supported, and levels need levels=")
    if levels is not None:
        listed, values = np.ravel(levels).tolist(), x.as_series([]).to_numpy()
        if unlisted := [label for label in pd.unique(values).tolist() if label not in listed]:
            raise ValueError(f"it leaves out the levels {listing(unlisted)}, which are in the data")
        x = replace(x, values=pd.Categorical(values, listed), order="formula")
    if contrasts and contrasts.reference is not None:
        x = replace(x, reference=contrasts.reference)
    elif contrasts and contrasts.last:
        x = replace(x, reference=x.levels([]).labels[-1])
    return replace(x, is_factor=True)


def _method(name: str, x: Any, *args: Any, **options: Any) -> Any:
    # Scores given to categories are numbers. pandas keeps them categories unless two are equal.
    return getattr(pd.Series(np.asarray(x) if name in ("map", "replace") else x), name)(
        *args, **options
    )


def _each(names: str, make: Callable[[str], _Function], prefix: str = "") -> dict[str, _Function]:
    return {prefix + name: make(name) for name in names.split()}


CONSTANTS = {"TRUE": True, "True": True, "FALSE": False, "False": False, "None": None}
CONSTANTS |= {f"np.{name}": getattr(np, name) for name in ("pi", "e", "inf", "nan")}
CODINGS: dict[str, _Function] = {
    "Treatment": lambda reference=None: _Coding(reference),
    "contr.treatment": lambda base=None: _Coding(base),
    "contr.SAS": lambda base=None: _Coding(base, last=True),
    **_each("Sum Helmert Poly Diff", lambda _: lambda *_, **__: _Coding()),
    **_each("sum helmert poly diff", lambda _: lambda *_, **__: _Coding(), "contr."),
}
_ARITHMETIC = {"*": mul, "/": truediv, "%": mod, "%%": mod, "//": floordiv, "%/%": floordiv}
_ORDERINGS = {"<": lt, "<=": le, ">": gt, ">=": ge}
COMPARISONS = ("==", "!=", *_ORDERINGS)
# Rows with missing values are gone before a formula is computed, so nothing here asks for them.
_UFUNCS = {name for name, x in vars(np).items() if isinstance(x, np.ufunc)}
_UFUNCS -= {"isnan", "isnat", "isfinite", "fmin", "fmax"}
_NUMPY = """amax amin arange around array asarray average clip column_stack datetime64 digitize
    float64 interp linspace max mean median min nanmax nanmean nanmedian nanmin nanpercentile
    nanquantile nanstd percentile quantile round searchsorted select sinc std sum timedelta64 var
    where"""
_METHODS = """abs add astype between clip div eq ge gt le lt map mask max mean median min mul ne
    pow quantile rank replace round std sub sum var where"""
FUNCTIONS: dict[str, _Function] = {
    "(": lambda x, /: x,
    "I": lambda x, /: x,
    "C": _factor,
    "relevel": lambda x, ref: _factor(x, _Coding(ref)),
    "c": lambda *values: np.hstack(values),
    "[": lambda *values: np.array(values),
    "{": lambda *items: dict(zip(items[::2], items[1::2], strict=True)),
    ":": lambda a, b: a + np.sign(b - a) * np.arange(int(abs(b - a)) + 1),
    "&": lambda a, b: _truth(a) & _truth(b),
    "|": lambda a, b: _truth(a) | _truth(b),
    "!": lambda a: ~_truth(a),
    "~": lambda a: ~_truth(a, kinds="b"),
    "==": _equal,
    "!=": lambda a, b: np.logical_not(_equal(a, b)),
    "+": _on_floats(lambda a, *b: a + b[0] if b else +a),
    "-": _on_floats(lambda a, *b: a - b[0] if b else -a),
    "**": _on_floats(lambda a, b: (a * 1.0) ** b),  # Python's own integers have no limit.
    "bs": _on_floats(_b_spline),
    "ifelse": np.where,
    **_ORDERINGS,
    **{symbol: _on_floats(function) for symbol, function in _ARITHMETIC.items()},
    **_each("%in% .isin np.isin", lambda _: _is_in),
    **_each("cc cr cs poly center scale standardize", lambda x: _on_floats(partial(_formulaic, x))),
    **_each("abs exp exp2 log log10 log1p log2 sqrt", _ufunc),
    **_each(" ".join(_UFUNCS), _ufunc, "np."),
    **_each(_NUMPY, partial(getattr, np), "np."),
    **_each(_METHODS, lambda name: partial(_method, name), "."),
    **CODINGS,
}

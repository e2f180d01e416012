"""The C functions for two arms as ctypes objects, which `numba.njit` can compile calls to.

``trunccomp.h`` describes each. They take raw pointers, so every array must be contiguous and of
float64. From Python, the ``.ctypes`` of any other array is refused. Code that numba has compiled
cannot check that, and misreads it without an error.

Examples
--------
>>> import numpy as np
>>> import trunccomp as tc
>>> x, y = np.array([0.0, 0, 3, 5, 6, 8, 9, 12]), np.array([0.0, 0, 0, 7, 11, 13, 14, 18])
>>> out = np.empty(4)
>>> tc.native.splrt(x.ctypes, len(x), y.ctypes, len(y), 0.0, out.ctypes)
0
>>> print(f"W = {out[0]:.3f}, p = {out[1]:.4f}")
W = 7.615, p = 0.0222
"""

from __future__ import annotations

from ctypes import CFUNCTYPE, c_double, c_int, c_int64, c_uint64, c_void_p
from typing import Any

from trunccomp import _core

__all__ = [
    "lrt",
    "lrt_calibrated",
    "lrt_intervals",
    "lrt_region",
    "splrt",
    "splrt_calibrated",
    "splrt_intervals",
    "splrt_region",
]


def _both_methods(place: int, suffix: str, description: str, *arguments: Any) -> list[Any]:
    """The two functions at this place in the header's table."""
    plain: Any = CFUNCTYPE(c_int, c_void_p, c_int64, c_void_p, c_int64, c_double, *arguments)

    class Function(plain):  # type: ignore[misc]
        _argtypes_, _restype_, _flags_ = plain._argtypes_, plain._restype_, plain._flags_

        def __call__(self, *given: Any) -> Any:
            for array in (x._arr for x in given if hasattr(x, "_arr")):
                if array.dtype != "float64" or not array.flags.c_contiguous:
                    raise ValueError(
                        f"{self.__name__} takes contiguous arrays of float64, and would misread "
                        "this one. Give it numpy.ascontiguousarray(array, dtype=float)."
                    )
            return super().__call__(*given)

        def __reduce__(self) -> Any:
            return self.__name__  # Another process has the function at another address.

    table: Any = (c_void_p * len(__all__)).from_address(_core.c_table)
    functions = [Function(address) for address in table[place : place + 2]]
    for function, method in zip(functions, ("splrt", "lrt"), strict=True):
        function.__name__ = method + suffix
        function.__doc__ = (
            f"(control, n_control, treated, n_treated, atom, {description}) -> status"
        )
    return functions


splrt, lrt = _both_methods(0, "", "out", c_void_p)
splrt_calibrated, lrt_calibrated = _both_methods(
    2, "_calibrated", "n_resamples, seed, out", c_int64, c_uint64, c_void_p
)
splrt_intervals, lrt_intervals = _both_methods(
    4, "_intervals", "confidence_level, out", c_double, c_void_p
)
_REGION = "confidence_level, points, mean_diff, log_odds_ratio", c_double, c_int64
splrt_region, lrt_region = _both_methods(6, "_region", *_REGION, c_void_p, c_void_p)

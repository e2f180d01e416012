"""Numbers as a reader wants them, at any scale."""

from __future__ import annotations

import math
import sys
from decimal import MIN_EMIN, Context, Decimal

# As many as R prints, so that the two can be compared.
_DIGITS = 7
_ALL_DIGITS = 17
# The digits to show of the gap between numbers that share their leading ones.
_GAP_DIGITS = 4
# Up to here a large number reads better written out than with an exponent.
_LONGEST_INTEGER = 12
# The error in log p is the relative error in p, and it grows with W.
_DIGITS_FROM_LOG = 4
# Beyond this, rounding in log p leaves p without those digits, and only its exponent is known.
_LOWEST_LOG_WITH_DIGITS = -1e10


def format_number(value: float, gap: float = math.nan) -> str:
    """Seven significant digits, or more if it takes more to show a difference of `gap`."""
    if math.isnan(value):
        return "NaN"
    if value == 0:
        return "0"
    digits = _DIGITS
    if math.isfinite(value):
        magnitude = _magnitude(value)
        if magnitude < _LONGEST_INTEGER:
            digits = max(digits, magnitude + 1)
        if math.isfinite(gap) and gap != 0:
            digits = max(digits, magnitude - _magnitude(gap) + _GAP_DIGITS)
    return f"{value:.{digits}g}" if digits < _ALL_DIGITS else format_exactly(value)


def format_exactly(value: float) -> str:
    return repr(value).removesuffix(".0")


def format_pvalue(pvalue: float, log_pvalue: float) -> str:
    if pvalue >= sys.float_info.min or not math.isfinite(log_pvalue):
        return format_number(pvalue)
    if log_pvalue < _LOWEST_LOG_WITH_DIGITS:
        return f"exp({format_number(log_pvalue)})"
    return f"{Context(prec=_DIGITS_FROM_LOG, Emin=MIN_EMIN).exp(Decimal(log_pvalue)):e}"


def format_level(level: float) -> str:
    """A percentage with the digits that the user gave, so that 0.9999999 is not 100%."""
    return f"{Decimal(f'{level!r}').scaleb(2, Context(prec=_ALL_DIGITS)):f}%"


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)))

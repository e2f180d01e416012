"""Numbers as a reader wants them, at any scale."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from decimal import MAX_PREC, MIN_EMIN, ROUND_HALF_UP, Context, Decimal

from trunccomp import _core

# Summaries show as many digits as R prints, so that the two can be compared.
_DIGITS = 7
_ALL_DIGITS = 17
# Up to here a large number reads better written out than with an exponent.
_LONGEST_INTEGER = 12
# A p-value that has underflowed is printed from its logarithm, with only this many digits, as the
# error of log p grows with W.
_DIGITS_FROM_LOG = 4
# Beyond this, rounding in log p leaves p without those digits, and only its exponent is known.
_LOWEST_LOG_WITH_DIGITS = -1e10
_USUAL_ALPHAS = (0.05, 0.025, 0.01, 0.005)
# Rounding looks this many digits beyond those that it keeps.
_GUARD_DIGITS = 8
NOT_ESTIMABLE = "NE"

# cpp/description/decimals.hpp describes these two.
warranted_decimals = _core.warranted_decimals
decimals_to_part = _core.decimals_to_part


def format_number(value: float, gap: float = math.nan) -> str:
    """Seven significant digits, or more if it takes more to show a difference of `gap`."""
    if math.isnan(value):
        return "NaN"
    if value == 0:
        return "0"
    digits = _core.significant_digits(value, gap, _DIGITS, _LONGEST_INTEGER)
    return f"{value:.{digits}g}" if digits < _ALL_DIGITS else format_exactly(value)


def format_exactly(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def format_count(count: float) -> str:
    """A number of patients, which may be an average over imputations."""
    return f"{count:,.{decimals_to_part(count, round(count, 0), 1)}f}".removesuffix(".0")


def percentage(count: float, total: float) -> str:
    """Write a share of patients as a percentage. All outputs call this, so all round alike."""
    shown = journal_number(100 * count / total if total else math.nan, 1)
    return {"0.0": "<0.1", "100.0": ">99.9"}.get(shown, shown) if 0 < count < total else shown


def format_pvalue(pvalue: float, log_pvalue: float) -> str:
    if pvalue >= sys.float_info.min or not math.isfinite(log_pvalue):
        return format_number(pvalue)
    if log_pvalue < _LOWEST_LOG_WITH_DIGITS:
        return f"exp({format_number(log_pvalue)})"
    return f"{Context(prec=_DIGITS_FROM_LOG, Emin=MIN_EMIN).exp(Decimal(log_pvalue)):e}"


def format_level(level: float) -> str:
    """A percentage with the digits that the user gave, so that 0.9999999 is not 100%."""
    return f"{Decimal(f'{level!r}').scaleb(2, Context(prec=_ALL_DIGITS)):f}%"


def reportable(pvalue: float, statistic: float) -> float:
    """Return the p-value, or NaN if the statistic is infinite.

    The p of 0 then shows only that χ² does not apply.
    """
    return math.nan if math.isinf(statistic) else pvalue


def journal_pvalue(pvalue: float, bound: bool = False) -> str:
    """Three decimals, as in "0.021" and "<0.001". An upper bound is rounded up, and marked."""
    if math.isnan(pvalue):
        return NOT_ESTIMABLE
    if pvalue < 0.001:
        return "<0.001"
    if bound:
        return f"≤{math.ceil(round(pvalue * 1000, 9)) / 1000:.3f}"
    if pvalue >= 0.9995:
        return ">0.999"
    # 0.0496 and 0.0504 are read as opposite verdicts, so they do not both become 0.050.
    decimals, pvalue = 3, round(pvalue, 10)
    while (shown := float(journal_number(pvalue, decimals))) in _USUAL_ALPHAS and pvalue < shown:
        decimals += 1
    return journal_number(pvalue, decimals)


def journal_number(value: float, decimals: int) -> str:
    """Fixed decimals, with halves rounded away from 0 as a reader would by hand."""
    if not math.isfinite(value):
        return NOT_ESTIMABLE if math.isnan(value) else "∞" if value > 0 else "-∞"
    # The digits of a whole number are never rounded away, unless it is written as a power of ten.
    step = Decimal(1).scaleb(-decimals if abs(value) >= 10**_LONGEST_INTEGER else -max(decimals, 0))
    # A value that misses a half only by floating-point error is that half.
    exact, context = Decimal(repr(float(value))), Context(prec=MAX_PREC)
    cleaned = exact.quantize(step.scaleb(-_GUARD_DIGITS), context=context)
    rounded = cleaned.quantize(step, ROUND_HALF_UP, context)
    if rounded and not -_DIGITS < rounded.adjusted() < _LONGEST_INTEGER:
        return f"{rounded:e}"
    return f"{rounded or abs(rounded):,f}"


def common_decimals(intervals: Sequence[Sequence[float]], scale: str) -> int:
    """The decimals for several estimates of one contrast, each with the ends of its interval."""
    return _core.common_decimals(intervals, scale == "ratio", scale == "probability")


def journal_interval(
    estimate: float,
    low: float,
    high: float,
    *,
    ratio: bool = False,
    digits: int | None = None,
    usual: int | None = None,
) -> str:
    """As in "4.2 (1.3 to 7.0)": with `digits` decimals, or as many as the interval needs.

    If it is one of several, they share the `usual` decimals. An end has more only if it would
    otherwise pass for no effect, or a ratio for 0.
    """
    if math.isnan(estimate):
        return NOT_ESTIMABLE
    if usual is None:
        usual = common_decimals([(estimate, low, high)], "ratio" if ratio else "outcome")
    value, lower, upper = (
        journal_number(
            x,
            decimals_to_part(x, 0, decimals_to_part(x, ratio, usual)) if digits is None else digits,
        )
        for x in (estimate, low, high)
    )
    if digits is None and not (ratio and estimate < 10.0**-usual):
        value = journal_number(estimate, usual)
    known = not (math.isnan(low) and math.isnan(high))
    return f"{value} ({lower} to {upper})" if known else f"{value} ({NOT_ESTIMABLE})"

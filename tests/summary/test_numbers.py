"""How the summary writes numbers."""

import decimal
import math

import pytest

from trunccomp._base.text.number_format import format_level, format_number, format_pvalue


@pytest.mark.parametrize(
    ("value", "gap", "text"),
    [
        (1.856508405662526, 1.3, "1.856508"),
        (0.018006884415032082, 3.5, "0.01800688"),
        (-0.0, 1, "0"),
        (2.5, 0, "2.5"),
        (-406383131.80428, 4e8, "-406383132"),
        (1000000004.4311771, 0.43, "1000000004.4312"),
        (4.9872006709820055e180, 4e180, "4.987201e+180"),
        (2.8964233941879356e-181, math.nan, "2.896423e-181"),
        (1 + 2**-52, 2**-52, "1.0000000000000002"),
        (5e-324, 5e-324, "4.940656e-324"),
        (-math.inf, math.inf, "-inf"),
        (math.nan, 1, "NaN"),
    ],
)
def test_numbers(value, gap, text):
    assert format_number(value, gap) == text


@pytest.mark.parametrize(
    ("log_pvalue", "text"),
    [
        (0.0, "1"),
        (-15.547724318068557, "1.768924e-07"),
        (math.log(2.5) - 323 * math.log(10), "2.500e-323"),
        (math.log(9.99999) - 1000 * math.log(10), "1.000e-999"),
        (math.log(3.142) - 20_000_000 * math.log(10), "3.142e-20000000"),
        (-1e300, "exp(-1e+300)"),
        (-math.inf, "0"),
        (math.nan, "NaN"),
    ],
)
def test_pvalues(log_pvalue, text):
    with decimal.localcontext(prec=2):
        assert format_pvalue(math.exp(log_pvalue), log_pvalue) == text


@pytest.mark.parametrize(
    ("level", "text"), [(0.95, "95%"), (0.9, "90%"), (0.57, "57%"), (0.999999999, "99.9999999%")]
)
def test_levels(level, text):
    with decimal.localcontext(prec=2):
        assert format_level(level) == text

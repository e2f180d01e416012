"""Awkward input gives the right answer or a clear error."""

import array
from decimal import Decimal
from fractions import Fraction
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest

import trunccomp as tc
from samples import FIELDS, METHODS, arms, assert_same, numbers

CONTROL, TREATED = arms(0, draw=lambda rng, shape: rng.integers(1, 29, shape))

ENTRY_POINTS = {
    "splrt": tc.splrt,
    "lrt": tc.lrt,
    "fit_arrays": tc.fit_arrays,
}


@pytest.fixture(params=ENTRY_POINTS)
def analyse(request):
    return ENTRY_POINTS[request.param]


@pytest.fixture(params=METHODS)
def array_test(request):
    return partial(getattr(tc, request.param), confidence_level=0.95)


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


def packed_field(values):
    # The one-byte neighbour leaves the doubles unaligned, at a stride that is no multiple of 8.
    records = np.zeros(values.shape, dtype=[("flag", "u1"), ("outcome", "f8")])
    records["outcome"] = values
    return records["outcome"]


def unaligned(values):
    return np.frombuffer(b"\0" + values.tobytes(), offset=1).reshape(values.shape)


LAYOUTS = {
    "nested lists": lambda values: values.tolist(),
    **{
        dtype: partial(np.asarray, dtype=dtype)
        for dtype in ("i1", "u1", "i4", "i8", "u8", "f2", "f4", "longdouble", ">f8", ">i4", "O")
    },
    "read-only": read_only,
    "strided": lambda values: np.repeat(values, 3, axis=0)[::3],
    "reversed": lambda values: values[::-1].copy()[::-1],
    "Fortran order": np.asfortranarray,
    "packed field": packed_field,
    "unaligned": unaligned,
    "nothing masked": np.ma.masked_invalid,
}
COLUMNS = {
    "tuple": tuple,
    "integer list": lambda values: [int(value) for value in values],
    "decimals": lambda values: [Decimal(value) for value in values],
    "fractions": lambda values: [Fraction(value) for value in values],
    "array module": partial(array.array, "d"),
    "odd index": lambda values: pd.Series(values, index=range(len(values), 0, -1)),
    **{
        f"pandas {dtype}": partial(pd.Series, dtype=dtype)
        for dtype in ("Int64", "UInt8", "Float32", "Float64", "object")
    },
    "Polars": pl.Series,
}


@pytest.mark.parametrize("form", LAYOUTS | COLUMNS)
def test_one_trial_in_any_form(form, analyse):
    convert = (LAYOUTS | COLUMNS)[form]
    expected = analyse(CONTROL, TREATED)
    assert_same(analyse(convert(CONTROL), convert(TREATED)), expected)
    assert_same(analyse(CONTROL, convert(TREATED)), expected)


@pytest.mark.parametrize("form", LAYOUTS)
def test_a_batch_in_any_form(form, array_test):
    control, treated = arms(1, batch=(19,), draw=lambda rng, shape: rng.integers(1, 29, shape))
    convert = LAYOUTS[form]
    assert_same(array_test(convert(control), convert(treated)), array_test(control, treated))


@pytest.mark.parametrize("convert", [np.asarray, list, partial(pd.Series, dtype="boolean")])
def test_booleans_are_zero_and_one(convert, analyse):
    with pytest.warns(tc.DegenerateDataWarning):
        found = analyse(convert(CONTROL > 0), convert(TREATED > 0))
    assert found.status == tc.Status.FEW_OBSERVED
    assert found.statistic == analyse(CONTROL, TREATED).statistic_odds


@pytest.mark.parametrize(
    "narrow",
    [
        partial(np.asarray, dtype="f4"),
        partial(np.asarray, dtype=">f4"),
        partial(np.asarray, dtype="f2"),
        lambda values: list(values.astype("f4")),
        lambda values: np.ma.masked_invalid(values.astype("f4")),
        partial(pd.Series, dtype="Float32"),
        partial(pl.Series, dtype=pl.Float32),
    ],
    ids=["float32", "big-endian", "float16", "list", "masked", "pandas", "Polars"],
)
def test_the_atom_is_found_in_the_datas_own_precision(narrow, analyse):
    control, treated = (np.where(arm == 0, 0.1, arm) for arm in (CONTROL, TREATED))
    expected = numbers(analyse(control, treated, atom=0.1))
    for pair in (narrow(control), narrow(treated)), (control, narrow(treated)):
        np.testing.assert_allclose(numbers(analyse(*pair, atom=0.1)), expected, rtol=1e-12)


def test_a_fractional_atom_matches_no_integer(analyse):
    with pytest.warns(tc.DegenerateDataWarning):
        result = analyse(CONTROL.astype(int), TREATED.astype(int), atom=0.5)
    assert result.status == tc.Status.NO_ATOMS


def test_negative_zero_is_the_atom(analyse):
    assert_same(analyse(np.where(CONTROL == 0, -0.0, CONTROL), TREATED), analyse(CONTROL, TREATED))


def test_the_input_is_left_alone(analyse):
    control, treated = np.append(CONTROL, np.nan), TREATED.copy()
    analyse(control, treated, nan_policy="omit")
    np.testing.assert_array_equal(control, np.append(CONTROL, np.nan))
    np.testing.assert_array_equal(treated, TREATED)
    assert control.flags.writeable
    assert treated.flags.writeable


WITH_A_GAP = {
    "NaN": np.append(TREATED, np.nan),
    "None": [*TREATED, None],
    "masked": np.ma.masked_equal(np.append(TREATED, 99), 99),
    "masked integers": np.ma.masked_equal(np.append(TREATED, 99).astype(int), 99),
    "masked infinity": np.ma.masked_invalid(np.append(TREATED, np.inf)),
    "Int64": pd.Series([*TREATED, None], dtype="Int64"),
    "Float64": pd.Series([*TREATED, None], dtype="Float64"),
    "object with NA": pd.Series([*TREATED, pd.NA], dtype=object),
    "Polars": pl.Series([*TREATED.tolist(), None]),
}


@pytest.mark.parametrize("form", WITH_A_GAP)
@pytest.mark.parametrize("order", [1, -1], ids=["second arm", "first arm"])
def test_a_missing_value_in_one_arm(form, order, analyse):
    data = (CONTROL, WITH_A_GAP[form])[::order]
    assert_same(analyse(*data, nan_policy="omit"), analyse(*(CONTROL, TREATED)[::order]))
    with pytest.raises(ValueError, match="omit"):
        analyse(*data, nan_policy="raise")
    with pytest.warns(tc.DegenerateDataWarning):
        result = analyse(*data, nan_policy="propagate")
    assert result.status == tc.Status.MISSING
    assert all(np.isnan(getattr(result, name)) for name in FIELDS)


def test_masks_survive_in_a_list_of_rows(array_test):
    rows = [WITH_A_GAP["masked"]] * 2
    found = array_test([CONTROL] * 2, rows, axis=1, nan_policy="omit")
    assert_same(found, array_test([CONTROL] * 2, [TREATED] * 2, axis=1))


@pytest.mark.parametrize("nan_policy", ["propagate", "omit", "raise"])
@pytest.mark.parametrize("value", [np.inf, -np.inf])
@pytest.mark.parametrize("position", [0, 17, -1])
def test_infinite_values_are_refused(position, value, nan_policy, analyse):
    spoilt = TREATED.copy()
    spoilt[position] = value
    for data in (CONTROL, spoilt), (spoilt, CONTROL):
        with pytest.raises(ValueError, match="infinite"):
            analyse(*data, nan_policy=nan_policy)


@pytest.mark.parametrize("nan_policy", ["propagate", "omit"])
def test_a_nan_does_not_hide_an_infinite_value(nan_policy, array_test):
    for data in ([np.nan, 1, 2], [1, np.inf, 2]), ([1, 2, 0], [np.nan, np.inf, 2]):
        with pytest.raises(ValueError, match="infinite"):
            array_test(*data, nan_policy=nan_policy)


@pytest.mark.parametrize(
    "values",
    [
        TREATED + 0j,
        [1, 2, 3j],
        np.array([1, 2, np.complex128(3j)], dtype=object),
        ["1", "2", "0"],
        [b"1", b"2"],
        [1.0, "2", 0.0],
        pd.Series(["1", "2", "0"]),
        pd.Series([1.0, "2", 0.0], dtype=object),
        pl.Series(["1", "2", "0"]),
        "120",
        np.array(["2020-01-01", "2020-01-02"], dtype="datetime64[D]"),
        np.array([1, 2, 0], dtype="timedelta64[D]"),
        np.zeros(4, dtype=[("a", "f8"), ("b", "f8")]),
        [[1, 2], [3]],
        {1, 2, 0},
        {"a": 1},
        [1, 2, 10**400],
        None,
        3.0,
        [],
    ],
    ids=lambda values: " ".join(repr(values).split())[:30],
)
def test_what_is_no_arm_is_refused_by_name(values, analyse):
    with pytest.raises((TypeError, ValueError), match="treated"):
        analyse(CONTROL, values)
    with pytest.raises((TypeError, ValueError), match="control"):
        analyse(values, TREATED)


@pytest.mark.parametrize("batch", [(0,), (3, 0)])
def test_an_empty_batch_gives_empty_results(batch, array_test):
    result = array_test(np.ones((5, *batch)), np.ones((6, *batch)))
    assert numbers(result).shape[1:] == batch


def test_a_batch_of_empty_arms_is_refused(array_test):
    with pytest.raises(ValueError, match="control"):
        array_test(np.ones((0, 3)), np.ones((6, 3)))


BAD_ARGUMENTS = {
    "atom": [np.nan, np.inf, "0", 1j, [0, 1]],
    "axis": [1, -2, 0.5, "0"],
    "null": [0, (0,), (0, 0, 0), (np.nan, 0), (0, np.nan), ("0", 0), (0, 1j), "00", None],
    "nan_policy": ["drop", None],
    "confidence_level": [0, 1, 95, -0.5, np.nan, "0.95", True],
    "workers": [0, 1.5, "2"],
}


@pytest.mark.parametrize(
    ("name", "value"),
    [(name, value) for name, values in BAD_ARGUMENTS.items() for value in values],
    ids=str,
)
def test_a_bad_argument_is_refused_by_name(name, value, array_test):
    with pytest.raises((TypeError, ValueError), match=name):
        array_test(CONTROL, TREATED, **{name: value})


def test_options_are_keyword_only(analyse):
    with pytest.raises(TypeError, match="positional"):
        analyse(CONTROL, TREATED, 0)

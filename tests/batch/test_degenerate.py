"""Degenerate data gives a flag, one warning and the documented numbers, never an exception."""

import math

import numpy as np
import pytest

import trunccomp as tc
from reference.compare import assert_matches
from reference.trial import Trial
from samples import CONTRASTS, FIELDS, METHODS, arms, numbers
from trunccomp import Status

OK, FEW, NO_ATOMS = Status.OK, Status.FEW_OBSERVED, Status.NO_ATOMS
ZERO_CELL, NO_OVERLAP = Status.ZERO_CELL, Status.NO_OVERLAP

# The arms, then the status and degrees of freedom of `splrt` and of `lrt`.
TABLE = {
    "one observed": ([0, 0, 4], [0, 3, 5, 6], (FEW, 1), (OK, 2)),
    "one arm constant": ([0, 0.1, 0.1, 0.1], [0, 3, 5, 6], (FEW, 1), (OK, 2)),
    "both arms constant": ([0, 0.1, 0.1, 0.1], [0, 0, 0.7, 0.7, 0.7], (FEW, 1), (FEW, 1)),
    "one arm all atoms": ([0, 0, 0], [0, 3, 5], (FEW | ZERO_CELL, 1), (FEW | ZERO_CELL, 1)),
    "nothing but atoms": ([0, 0], [0, 0, 0], (FEW, 0), (FEW, 0)),
    "no atoms": ([1, 4, 6], [2, 5, 9], (NO_ATOMS, 1), (NO_ATOMS, 1)),
    "no atoms, constant": ([2, 2], [3, 3], (FEW | NO_ATOMS, 0), (FEW | NO_ATOMS, 0)),
    "no atoms in one arm": ([1, 4, 6], [0, 2, 5], (ZERO_CELL, 2), (ZERO_CELL, 2)),
    "all died, all lived": ([0, 0, 0], [2, 5], (FEW | ZERO_CELL, 1), (FEW | ZERO_CELL, 1)),
    "one patient an arm": ([0], [5], (FEW | ZERO_CELL, 1), (FEW | ZERO_CELL, 1)),
    "ranges apart": ([0, 1, 2], [0, 3, 5, 6], (NO_OVERLAP, 2), (OK, 2)),
    "ranges touch": ([0, 1, 3], [0, 3, 5, 6], (NO_OVERLAP, 2), (OK, 2)),
}
each_method = pytest.mark.parametrize("method", METHODS)


def warned(function, *data, **options):
    """The result, and the text of its one warning, which must point at the caller."""
    with pytest.warns(tc.DegenerateDataWarning) as caught:
        result = function(*data, **options)
    assert [warning.filename for warning in caught] == [__file__]
    return result, str(caught[0].message)


@each_method
@pytest.mark.parametrize("order", [1, -1], ids=["as given", "swapped"])
@pytest.mark.parametrize("row", TABLE)
def test_table(row, order, method):
    data = TABLE[row][:2][::order]
    status, df = TABLE[row][2 + METHODS.index(method)]
    for function, options in (
        (getattr(tc, method), {"confidence_level": 0.95}),
        (tc.fit_arrays, {"method": method}),
    ):
        result = warned(function, *data, **options)[0] if status else function(*data, **options)
        assert (result.status, result.df) == (status, df)
        assert_matches(result, Trial(*data, method), level=options.get("confidence_level"))


@each_method
def test_nothing_but_atoms_has_p_one(method):
    result, _ = warned(getattr(tc, method), [0, 0], [0, 0, 0])
    assert (result.statistic, result.pvalue, result.log_pvalue) == (0, 1, 0)


def test_no_overlap_has_p_zero_and_recommends_permutations():
    result, message = warned(tc.splrt, [0, 1, 2], [0, 3, 5, 6])
    assert (result.statistic, result.pvalue, result.log_pvalue) == (np.inf, 0, -np.inf)
    assert "permutation" in message


@pytest.mark.parametrize(("edge", "inwards"), [(-2.0, math.inf), (5.0, -math.inf)])
def test_the_finite_range_is_open_to_the_last_bit(edge, inwards):
    data = [0, 1, 2, 4], [0, 2, 3, 6]
    assert warned(tc.splrt, *data, null=(edge, 0))[0].status == NO_OVERLAP
    null = math.nextafter(edge, inwards), 0
    assert_matches(tc.splrt(*data, null=null), Trial(*data, "splrt"), null)


@each_method
@pytest.mark.parametrize(
    ("treated", "nan_policy"), [([0, 2, 5, np.nan], "propagate"), ([np.nan, np.nan], "omit")]
)
def test_missing_makes_every_number_nan(treated, nan_policy, method):
    options = {"nan_policy": nan_policy, "confidence_level": 0.95}
    result, _ = warned(getattr(tc, method), [0, 1, 3], treated, **options)
    assert result.status == Status.MISSING
    assert np.isnan([getattr(result, name) for name in FIELDS]).all()
    assert np.isnan([result.intervals[contrast] for contrast in CONTRASTS]).all()


@each_method
def test_a_batch_warns_once_and_spares_its_other_trials(method):
    test = getattr(tc, method)
    control, treated = arms(0, batch=(40,))
    clean = numbers(test(control, treated))
    control[:, 3], treated[:, 3] = 0, 0
    treated[5, 11:14] = np.nan
    treated[:, 20] += 1
    result, _ = warned(test, control, treated)
    flagged = {3: FEW, 11: Status.MISSING, 12: Status.MISSING, 13: Status.MISSING, 20: ZERO_CELL}
    assert result.status.tolist() == [flagged.get(trial, OK) for trial in range(40)]
    spared = result.status == OK
    np.testing.assert_array_equal(numbers(result)[:, spared], clean[:, spared])


each_entry_point = pytest.mark.parametrize("function", [tc.splrt, tc.lrt, tc.fit_arrays])


@each_entry_point
def test_without_atoms_the_warning_names_the_most_frequent_value(function):
    control, treated = (np.where(arm == 0, -99, arm) for arm in arms(0))
    assert "-99" in warned(function, control, treated)[1]


@each_entry_point
@pytest.mark.parametrize("miss", [1e-12, -1e-12])
@pytest.mark.parametrize("missed", [slice(1), slice(None)], ids=["one", "all"])
def test_values_that_miss_the_atom_by_rounding_are_pointed_out(missed, miss, function):
    control, treated = arms(0, draw=lambda rng, shape: rng.normal(10, 1, shape))
    treated[np.flatnonzero(treated == 0)[missed]] = miss
    result, message = warned(function, control, treated)
    assert "1e-12" in message
    # They are reported, not repaired.
    assert result.mean_diff == pytest.approx(
        treated[treated != 0].mean() - control[control != 0].mean()
    )


@each_entry_point
def test_data_that_is_merely_small_is_no_near_miss(function):
    assert function(*(arm * 1e-13 for arm in arms(0))).status == OK

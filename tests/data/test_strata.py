"""Strata by name, by label and by index, and what a stored fit keeps for them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import trunccomp as tc
from trunccomp._data.strata import strata_codes
from trunccomp._data.trial_builder import trial_from_formula

rng = np.random.default_rng(5)
N = 60
DATA = pd.DataFrame(
    {
        "y": rng.poisson(1.5, N).astype(float),
        "arm": np.arange(N) % 2,
        "site": rng.choice(["Oslo", "Rome", "Bern"], N),
        "sex": rng.choice(["f", "m"], N),
        "name": [f"Secret {number:02}" for number in rng.permutation(N)],
        "weight": 61.125 + rng.permutation(N),
    },
    index=[f"Hidden {number}" for number in range(N)],
)
SITES = np.unique(DATA.site, return_inverse=True)[1]


def read(y, *, columns, **options):
    return trial_from_formula("y ~ arm", {"y": y, "arm": [0, 0, 1, 1], **columns}, **options)


def with_a_copy(trial):
    return trial, pickle.loads(pickle.dumps(trial))


def test_strata_follow_the_analysed_rows():
    trial = read([0, None, 2, 3], columns={"Site": ["b", None, "a", "b "]}, nan_policy="omit")
    for strata in ("site", [7, 5, 2, 7], np.array([7, 2, 7]), pd.Series(list("yzxy"))):
        codes = strata_codes(trial, strata)
        assert_array_equal(codes, [0, 1, 0])
        assert codes.dtype == np.int64


def test_faults_in_strata():
    trial = read([0, 1, 2, 3], columns={"site": ["a", "", "a", "b"]})
    with pytest.raises(ValueError, match="'site' is missing in data row 2"):
        strata_codes(trial, "site")
    with pytest.raises(ValueError, match="Did you mean 'site'"):
        strata_codes(trial, "sites")
    with pytest.raises(ValueError, match="2 labels, but the data have 4 rows"):
        strata_codes(trial, [0, 1])
    with pytest.raises(TypeError, match="1-D"):
        strata_codes(trial, 3)


def test_a_list_of_names_is_crossed():
    for trial in with_a_copy(trial_from_formula("y ~ arm", DATA)):
        assert_array_equal(strata_codes(trial, ["site", "SEX"]), 2 * SITES + (DATA.sex == "m"))
        assert_array_equal(strata_codes(trial, ("site",)), SITES)
        assert_array_equal(strata_codes(trial, list(DATA.site)), SITES)
        with pytest.raises(ValueError, match="Did you mean 'sex'"):
            strata_codes(trial, ["site", "sexx"])


def test_a_series_is_matched_by_its_index():
    data = DATA.assign(y=DATA.y.mask(np.arange(N) < 3))
    for trial in with_a_copy(trial_from_formula("y ~ arm", data, nan_policy="omit")):
        for series in (data.site, data.site.sort_values(), data.site[3:].sort_values()):
            assert_array_equal(strata_codes(trial, series), SITES[3:])
        for series in (data.site.reset_index(drop=True), data.site[:-3]):
            with pytest.raises(ValueError, match="index is not that of the data"):
                strata_codes(trial, series)


def test_an_index_that_repeats_must_be_in_the_same_order():
    data = DATA.set_axis(np.arange(N) // 2)
    trial = trial_from_formula("y ~ arm", data)
    assert_array_equal(strata_codes(trial, data.site), SITES)
    with pytest.raises(ValueError, match="index is not that of the data"):
        strata_codes(trial, data.site[::-1])


def test_two_series_from_one_frame_match_its_column():
    trial = tc.fit_arrays(DATA.y[DATA.arm == 0], DATA.y[DATA.arm == 1]).trial
    assert_array_equal(strata_codes(trial, DATA.site), [*SITES[::2], *SITES[1::2]])


def test_a_dicts_series_in_another_order_is_no_column():
    trial = trial_from_formula("y ~ arm", {"y": DATA.y, "arm": DATA.arm, "site": DATA.site[::-1]})
    with pytest.raises(ValueError, match="one label for each row"):
        strata_codes(trial, "site")


def test_strata_that_merge_by_case_warn_and_categories_never_merge():
    genes = np.resize(["AA", "Aa", "aa", "unknown"], N)
    data = DATA.assign(text=genes, declared=pd.Categorical(genes))
    for trial in with_a_copy(trial_from_formula("y ~ arm", data)):
        assert strata_codes(trial, "declared").max() == 3
        with pytest.warns(tc.DegenerateDataWarning, match="only by case"):
            assert strata_codes(trial, "text").max() == 1


def test_a_later_change_to_the_frame_does_not_reach_the_strata():
    data = DATA.copy()
    trial = trial_from_formula("y ~ arm", data)
    data.loc[:, "site"] = "Oslo"
    assert_array_equal(strata_codes(trial, "site"), SITES)


def test_a_pickle_holds_no_value_of_an_unused_column_nor_their_order():
    fit = tc.fit("y ~ arm", DATA)
    stored = pickle.dumps(fit)
    for secret in (b"Secret", b"Hidden", b"Oslo", DATA.weight.to_numpy()[:1].tobytes(), b"pandas"):
        assert secret not in stored
    copy = pickle.loads(stored)
    assert_array_equal(copy.trial.groups["name"][0], np.arange(N))
    test = {"n_resamples": 199, "strata": "site", "rng": 1}
    assert copy.permutation_test(**test) == fit.permutation_test(**test)

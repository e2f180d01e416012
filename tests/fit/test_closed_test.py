"""A part is shown to differ only if the joint test and its own test both reject."""

import pickle

import numpy as np
import pandas as pd
import pytest

import trunccomp as tc

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
PARTS = ("mean_diff", "odds_ratio")


def trial(gain, deaths, size=120):
    rows = np.arange(2 * size)
    arm = rows // size
    died = rows * 37 % size < np.take(deaths, arm)
    y = ~died * (20 + gain * arm + 4 * np.sin(rows))
    return pd.DataFrame({"y": y, "arm": arm, "x": np.cos(rows), "ward": rows // 10, "died": died})


def analyses(data):
    fit = tc.fit("y ~ arm + x", data)
    pool = tc.pool([fit, tc.fit("y ~ arm + x", data.assign(y=data.y.mask(data.index == 5, 30)))])
    clustered = tc.fit("y ~ arm", data, cluster="ward")
    return fit, fit.calibrate(999, rng=1), clustered, pool, pool.calibrate()


@pytest.mark.parametrize(("gain", "deaths"), [(0.9, (40, 35)), (0.2, (40, 20)), (3, (40, 28))])
def test_it_is_the_larger_of_the_joint_and_the_own_pvalue(gain, deaths):
    for result in analyses(trial(gain, deaths)):
        own = {name: result.test(name).pvalue for name in PARTS}
        expected = {name: max(result.pvalue, own[name]) for name in PARTS}
        assert result.closed_test() == pytest.approx(expected, rel=1e-9)
        record = result.summary().to_dict()
        assert record["closed_test"] == result.closed_test()
        assert record["own_pvalues"] == pytest.approx(own, rel=1e-9)
        assert pickle.loads(pickle.dumps(result)).closed_test() == result.closed_test()


@pytest.mark.parametrize(
    ("gain", "deaths", "level", "sentence"),
    [
        (
            3,
            (40, 35),
            0.95,
            "the mean among survivors is shown to differ, but the odds of survival are not",
        ),
        (
            0,
            (40, 15),
            0.95,
            "the odds of survival are shown to differ, but the mean among survivors is not",
        ),
        (3, (40, 15), 0.95, "both the mean among survivors and the odds of survival are shown"),
        (0, (40, 25), 0.95, "5% level, by closed testing, neither the mean among survivors nor"),
        (0, (40, 25), 0.8, "20% level, by closed testing, the odds of survival are shown"),
        (3, (0, 0), 0.95, "At the 5% level, the mean among survivors is shown to differ."),
    ],
)
def test_the_summary_says_what_is_shown(gain, deaths, level, sentence):
    fit = tc.fit("y ~ arm", trial(gain, deaths), died="died")
    text = " ".join(str(fit.summary(level)).split())
    assert sentence in text
    assert text.count("The interval") == 1  # That of the mean among all patients.


def test_an_interval_that_excludes_no_effect_is_not_enough():
    fit = tc.fit("y ~ arm", trial(0, (40, 25)))
    assert fit.confidence_interval("odds_ratio").low > 1
    assert fit.closed_test()["odds_ratio"] == fit.pvalue > 0.05


def test_an_infinite_statistic_shows_nothing():
    assert "No part is shown to differ" in str(tc.fit_arrays([0, 1, 2], [0, 3, 4]))


@pytest.mark.parametrize("options", [{}, {"calibrate": 199, "rng": 1}])
def test_a_batch_gives_each_trial_its_own(options):
    cases = [(0.9, (40, 35)), (3, (0, 0)), (0, (40, 120)), (0, (120, 120))]
    trials = [trial(*case).assign(number=number) for number, case in enumerate(cases)]
    found = tc.batch("y ~ arm", pd.concat(trials), "number", **options).closed_test()
    for number, data in enumerate(trials):
        fit = tc.fit("y ~ arm", data)
        expected = (fit.calibrate(199, rng=1) if options else fit).closed_test()
        assert {name: found[name][number] for name in PARTS} == pytest.approx(expected, nan_ok=True)
    assert np.isnan(list(found.values())).tolist() == [[0, 0, 1, 1], [0, 1, 0, 1]]


def test_values_for_the_lost_are_said_to_be_treated_as_known():
    fit = tc.fit_arrays([0, 1, 4, np.nan], [0, 3, 5, np.nan], lost=(1, 5))
    assert "treat as known" in " ".join(str(fit).split())
    assert "treat as known" in tc.table(fit).footnote

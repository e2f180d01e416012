"""`lost=`: survivors without a value inform the odds and the risks, and not the means."""

import numpy as np
import pandas as pd
import pytest

import trunccomp as tc


@pytest.fixture
def data():
    rng = np.random.default_rng(4)
    arm, age = np.arange(160) % 2, rng.normal(size=160)
    died, lost = rng.random(160) < 0.35, rng.random(160) < 0.2 + age / 10
    y = np.where(died | lost, np.nan, rng.gamma(9 + arm + age))
    return pd.DataFrame(
        {"y": y, "arm": arm, "age": age, "died": died, "sex": np.arange(160) // 2 % 2}
    )


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("Y2 ~ TRT", [-2.1480263, -0.2084191, 7.5271429, 0.07150, 3.1645]),
        ("Y2 ~ TRT + AGE", [-2.1902988, -0.1789897, 6.3029866, 0.07030, 3.11308]),
    ],
)
def test_the_abc_trial(shared, formula, expected):
    fit = tc.fit(formula, pd.read_csv(shared / "data" / "abc_trial.csv"), died="died", lost="keep")
    assert [fit.mean_diff, fit.atom_risk_diff, fit.combined_diff] == pytest.approx(
        expected[:3], abs=1e-7
    )
    errors = [fit.standard_error(name) for name in ("atom_risk_diff", "combined_diff")]
    assert errors == pytest.approx(expected[3:], rel=1e-4)
    assert [arm["lost"] for arm in fit.summary().to_dict()["arms"].values()] == [17, 23]


@pytest.mark.parametrize("formula", ["y ~ arm", "y ~ arm + age"])
@pytest.mark.parametrize("calibrated", [False, True])
def test_each_part_uses_the_patients_who_inform_it(data, formula, calibrated):
    fits = [
        tc.fit(formula, data, died="died", lost="keep"),
        tc.fit(formula, data[data.died | data.y.notna()], died="died"),
        tc.fit(formula, data, died="died", lost=(3, 20)),
    ]
    kept, complete, filled = [fit.calibrate(199, rng=1) for fit in fits] if calibrated else fits
    assert kept.statistic_mean == pytest.approx(complete.statistic_mean, rel=1e-10)
    assert kept.statistic_odds == pytest.approx(filled.statistic_odds, rel=1e-10)
    assert kept.statistic_odds != pytest.approx(complete.statistic_odds, rel=1e-3)
    with pytest.raises(ValueError, match="no profile"):
        kept.profile("combined_diff", 0)


def test_values_for_the_lost_are_the_same_as_typing_them_in(data):
    typed = data.assign(y=data.y.fillna(data.arm * 17 + 3))
    fit = tc.fit("y ~ arm", data, died="died", lost=(3, 20))
    assert fit.statistic == tc.fit("y ~ arm", typed, died="died").statistic
    assert "3 in the control arm and 20 in the treated arm" in " ".join(str(fit).split())


def test_all_patients_are_described_with_weights_for_the_lost():
    kept = tc.fit_arrays([0, 0, 1, 4, np.nan, np.nan], [0, 2, 7, 9], lost="keep")
    doubled = tc.fit_arrays([0, 0, 1, 4, 1, 4], [0, 2, 7, 9])
    first, second = (
        tc.table(fit, digits=3).to_frame().set_index("outcome") for fit in (kept, doubled)
    )
    rows = ["All patients, mean (SD)", "All patients, median (IQR)"]
    assert first.loc[rows].equals(second.loc[rows])
    assert kept.combined_diff == pytest.approx(doubled.combined_diff)


def test_resampling_moves_being_lost_with_the_patient(data):
    fit = tc.fit("y ~ arm", data, died="died", lost="keep")
    assert fit.permutation_test(1999, rng=1).pvalue == pytest.approx(fit.pvalue, abs=0.04)
    draws = fit.posterior(4000, rng=1).draws
    for name in ("atom_risk_diff", "combined_diff"):
        assert draws[name].std() == pytest.approx(fit.standard_error(name), rel=0.06)
    groups = tc.fit_subgroups("y ~ arm", data, "sex", died="died", lost="keep")
    assert sum(each.trial.lost.sum() for each in groups.values()) == fit.trial.lost.sum()


def test_dropping_known_survivors_is_never_silent(data):
    with pytest.raises(ValueError, match='lost="keep"'):
        tc.fit("y ~ arm", data, died="died")
    with pytest.warns(tc.DegenerateDataWarning, match='overstated.*lost="keep"'):
        fit = tc.fit("y ~ arm", data, died="died", nan_policy="omit")
    assert "ortality is overstated" in tc.table(fit).footnote


def test_a_trial_in_which_everyone_is_lost_is_flagged():
    with pytest.warns(tc.DegenerateDataWarning, match="FEW_OBSERVED"):
        fit = tc.fit("y ~ arm", {"y": [np.nan] * 6, "arm": [0, 1] * 3}, lost="keep")
    assert (fit.df, fit.pvalue, fit.atom_risk_diff) == (0, 1, 0)


def test_the_manuals_tipping_point_finds_a_known_shift():
    """If the lost truly score 12 less, both recipes at that shift give back the true difference."""
    rng = np.random.default_rng(3)
    arm = np.arange(20_000) % 2
    lost = (arm == 1) & (rng.random(arm.size) < 0.4)
    complete = rng.normal(50 + 3 * arm - 12 * lost, 10)
    truth = complete[arm == 1].mean() - complete[arm == 0].mean()
    kept = tc.fit(
        "y ~ arm", {"y": np.where(lost, np.nan, complete), "arm": arm}, atom=None, lost="keep"
    )
    low, high = np.array(kept.confidence_interval("mean_diff")) - 12 * lost[arm == 1].mean()
    assert low < truth < high < 0 < kept.mean_diff

    known = complete[(arm == 1) & ~lost]
    draws = (rng.choice(rng.choice(known, known.size), arm.size) - 12 for _ in range(40))
    pool = tc.pool(
        tc.fit("y ~ arm", {"y": np.where(lost, x, complete), "arm": arm}, atom=None) for x in draws
    )
    assert pool.confidence_interval("mean_diff") == pytest.approx((low, high), abs=0.06)

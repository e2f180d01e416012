"""A NaN always has a flag or a note, and a flag always has a cause that the user can see."""

import warnings

import numpy as np
import pandas as pd
import pytest

import trunccomp as tc
from reference.standardised import NAMES
from trunccomp import Status

KINDS = (None, "wald", "profile", "projected", "score")
ANY = Status.MISSING | Status.NOT_CONVERGED | Status.FEW_CLUSTERS | Status.FEW_OBSERVED
pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")


def awkward(seed):
    """A small trial with ties, few values, losses or changes near 0, and its options."""
    rng = np.random.default_rng([7, seed])
    size = rng.choice([6, 9, 16, 40])
    arm = rng.permutation(size) % 2
    y = [rng.normal(0.2, 1, size), rng.integers(1, 3, size) * 1.0, rng.lognormal(size=size)][
        seed % 3
    ]
    if rng.random() < 0.25:
        y[arm == 1] = 3
    has_atom, has_lost = rng.random() < 0.85, rng.random() < 0.4
    y[rng.random(size) < rng.choice([0, 0.5, 0.7]) * has_lost] = np.nan
    y[rng.random(size) < rng.choice([0, 0.15, 0.5]) * has_atom] = 0
    ward = 2 * rng.integers(rng.choice([2, 6]), size=size) + arm
    data = pd.DataFrame({"y": y, "arm": arm, "x": rng.normal(size=size), "ward": ward})
    options = {
        "method": rng.choice(["splrt", "lrt"]),
        "atom": 0 if has_atom else None,
        "lost": "keep" if has_lost else None,
        "cluster": "ward" if rng.random() < 0.3 else None,
    }
    return rng.choice(["y ~ arm", "y ~ arm + x"]), data, options


def analyses(seeds):
    """Each seed's fit, calibrated fit, pool and calibrated pool, unless the design is refused."""
    for seed in seeds:
        formula, data, options = awkward(seed)
        other = data.assign(y=data.y.mask((data.index == 0) & data.y.notna(), 2.5))
        try:
            fits = [tc.fit(formula, each, **options) for each in (data, other)]
        except ValueError:
            continue
        pool = tc.pool(fits)
        for result in (fits[0], fits[0].calibrate(399, rng=1), pool, pool.calibrate()):
            yield seed, result


def with_warnings(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return call(*arguments, **options), caught


def is_flagged(status, name):
    of_odds = Status.NO_ATOMS | Status.ZERO_CELL
    return bool(status & (ANY if name.startswith("mean_") else ANY | of_odds))


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_every_nan_has_a_flag_or_a_note(first):
    unflagged = 0
    for seed, result in analyses(range(first, first + 100)):
        record = result.summary().to_dict()
        assert not np.isnan(result.pvalue) or result.status or record["notes"], seed
        for name in NAMES:
            if not result.trial.has_atom and not name.startswith(("mean_", "combined_")):
                continue
            is_said = is_flagged(result.status, name) or name in record["contrast_notes"]
            assert is_said or not np.isnan(record["intervals"][name]).any(), (seed, name)
            for kind in KINDS:
                try:
                    ends, of_ends = with_warnings(result.confidence_interval, name, kind=kind)
                except ValueError:
                    continue
                test, of_test = with_warnings(result.test, name, kind=kind)
                assert is_said or of_ends or not np.isnan(ends).any(), (seed, name, kind)
                assert is_said or of_test or not np.isnan(test.pvalue), (seed, name, kind)
                unflagged += np.isnan(ends).any() and not is_flagged(result.status, name)
    assert unflagged > 10


def test_every_flag_has_a_cause_that_can_be_seen():
    seen = Status.OK
    for seed, fit in analyses(range(300)):
        if not isinstance(fit, tc.Fit) or fit.calibration:
            continue
        printed = ("mean_diff", "odds_ratio", "atom_risk_diff", "combined_diff")
        lacks = {name: np.isnan(fit.summary().to_dict()["intervals"][name][0]) for name in printed}
        causes = {
            Status.FEW_OBSERVED: lacks["mean_diff"],
            Status.NO_ATOMS: np.isnan(fit.odds_ratio) and fit.trial.has_atom,
            Status.NO_OVERLAP: np.isinf(fit.statistic),
            Status.ZERO_CELL: np.isinf(fit.log_odds_ratio),
            Status.FEW_CLUSTERS: any(lacks.values()) or np.isnan(fit.region().mean_diff).all(),
        }
        assert all(causes[flag] for flag in fit.status), seed
        seen |= fit.status
    assert seen == sum(causes)


def test_a_batch_says_why_an_interval_is_nan():
    control, treated = [0, 3, 4, 6, 7], [0, 5, np.nan, np.nan]
    with pytest.warns(tc.DegenerateDataWarning, match="no standard error"):
        result = tc.lrt(control, treated, lost="keep", confidence_level=0.95)
    assert (result.status, np.isnan(result.intervals["combined_diff"]).all()) == (Status.OK, True)


def test_without_an_atom_a_region_says_why_it_is_nan():
    arms = [1, 3, 4, 6], [2, 5, 7, 8]
    for region in (lambda: tc.regions(*arms, atom=None), tc.fit_arrays(*arms, atom=None).region):
        with pytest.warns(tc.DegenerateDataWarning, match="atom=None there are no odds"):
            assert np.isnan(region().mean_diff).all()


def test_a_calibrated_fit_with_a_tied_arm_has_welchs_interval():
    control, treated = np.array([20, 22, 25, 27, 28, 28]), np.full(6, 28)
    fit = tc.fit_arrays([0, *control], [0, *treated]).calibrate()
    half_width = 2.5705818 * control.std(ddof=1) / np.sqrt(6)
    expected = 3 - half_width, 3 + half_width
    assert fit.confidence_interval("mean_diff", kind="wald") == pytest.approx(expected)


def test_changes_near_0_do_not_flag_the_clusters():
    rows = np.arange(200)
    change = (0.03 + np.sin(rows // 10) + np.cos(rows) / 5) * (rows % 7 > 0)
    data = {"change": change + 0.1 * (change != 0), "arm": rows // 10 % 2, "ward": rows // 10}
    fit = tc.fit("change ~ arm", data, cluster="ward")
    assert fit.mean_ratio > 0
    assert np.isnan(fit.standard_error("mean_ratio"))
    assert fit.status == Status.OK
    assert "near 0" in fit.summary().to_dict()["contrast_notes"]["mean_ratio"]

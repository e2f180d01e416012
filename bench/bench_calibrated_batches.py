"""Calibrated and adjusted batches, in units of one trial's share of a plain batch."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from workloads import BY_SITE, P_OBSERVED, arms, site_trials, splrt

import trunccomp as tc

PATIENTS = 100
COVARIATES = tuple(np.random.default_rng(5).normal(size=(2, PATIENTS, 2)))
CALIBRATED = {"calibrate": 999, "rng": 1}
ONE_THREAD = {"axis": -1, "workers": 1}


@pytest.mark.parametrize(
    ("case", "shape", "options", "target"),
    [
        ("normal", "normal", CALIBRATED, 250),
        ("lognormal", "lognormal", CALIBRATED, 400),
        (
            "9,999 resamples, `stop_after=20`",
            "normal",
            {"calibrate": 9999, "rng": 1, "stop_after": 20},
            100,
        ),
    ],
)
def bench_pvalues(compare, case, shape, options, target):
    x, y = arms((20_000, PATIENTS), shape)
    found, _ = compare(
        f"calibrated `splrt`, 20,000 trials, {case}",
        lambda: splrt(x, y, **options),
        "plain `splrt`",
        lambda: splrt(x, y),
        at_most=target,
        rounds=3,
    )
    assert 0.044 < np.mean(found.pvalue <= 0.05) < 0.056
    if "stop_after" not in options:
        assert found.pvalue[7] == tc.fit_arrays(x[7], y[7]).calibrate(999, rng=1).pvalue


def bench_adjusted_pvalues(compare):
    x, y = arms((2000, PATIENTS))
    found, _ = compare(
        "calibrated `splrt`, 2,000 trials, two shared covariates",
        lambda: splrt(x, y, covariates=COVARIATES, **CALIBRATED),
        "adjusted `splrt`",
        lambda: splrt(x, y, covariates=COVARIATES),
        at_most=200,
        rounds=3,
    )
    assert 0.035 < np.mean(found.pvalue <= 0.05) < 0.065


def within_sites(trials, level):
    options = {"strata": "site", "confidence_level": level, "workers": 1}
    found = tc.batch(BY_SITE, site_trials(trials), "trial", **CALIBRATED, **options).to_frame()
    # Release 0.3 has another estimate of the combined difference with covariates.
    return {name: found[name].to_numpy() for name in found.filter(regex="statistic|mean|odds")}


@pytest.mark.parametrize(
    ("case", "trials", "level", "target"),
    [("", 100, None, 0.5), (", with intervals", 20, 0.95, 0.25)],
)
def bench_within_sites(compare, in_release, case, trials, level, target):
    found, earlier = compare(
        f"`batch` calibrated within 30 sites, {trials} trials of 1,000{case}",
        lambda: within_sites(trials, level),
        "release 0.3",
        in_release("0.3", within_sites, trials, level),
        at_most=target,
        rounds=5,
    )
    np.testing.assert_array_equal(found["statistic_mean"], earlier["statistic_mean"])
    for name, column in earlier.items():
        np.testing.assert_allclose(found[name], column, rtol=1e-7, atol=1e-9, err_msg=name)


@pytest.mark.parametrize(
    ("case", "options", "peer", "peer_trials", "target"),
    [
        ("calibrated", CALIBRATED, "plain", 20_000, 3000),
        ("adjusted", {"covariates": COVARIATES}, "adjusted", 2000, 25),
    ],
)
def bench_regions(compare, case, options, peer, peer_trials, target):
    # The peer's batch is large enough that the cost of its call does not count.
    x, y = arms((peer_trials, PATIENTS))
    found, tests = compare(
        f"{case} `regions`, 2,000 trials",
        lambda: tc.regions(x[:2000], y[:2000], **ONE_THREAD, **options),
        f"{peer} `splrt`, 2,000 trials' share of {peer_trials:,}",
        lambda: splrt(x, y, covariates=options.get("covariates")),
        at_most=target,
        rounds=5,
        peer_share=2000 / peer_trials,
    )
    assert (found.mean_diff.min(axis=-1) < tests.mean_diff[:2000]).all()
    assert 0.975 < np.mean(np.ptp(np.sign(found.mean_diff), axis=-1) == 2) < 0.995


def bench_adjusted_surfaces(compare):
    x, y = arms((2000, PATIENTS))
    grid = np.arange(-25, 25) / 20, np.arange(-25, 25) / 25
    found, tests = compare(
        "adjusted `surfaces`, 50×50, 2,000 trials",
        lambda: tc.surfaces(x, y, *grid, covariates=COVARIATES, **ONE_THREAD),
        "adjusted `splrt`",
        lambda: splrt(x, y, covariates=COVARIATES),
        at_most=40,
        rounds=3,
    )
    np.testing.assert_allclose(found.statistic[:, 25, 25], tests.statistic, rtol=1e-7, atol=1e-8)


def bench_beside_scipy(compare):
    x, y = arms((200, PATIENTS))
    method = stats.PermutationMethod(n_resamples=999, batch=50, rng=1)
    found, peer = compare(
        "calibrated `splrt`, 200 trials",
        lambda: splrt(x, y, **CALIBRATED),
        "`ttest_ind` with `PermutationMethod`",
        lambda: stats.ttest_ind(x, y, axis=-1, method=method),
        rounds=3,
    )
    assert np.mean(found.pvalue) == pytest.approx(np.mean(peer.pvalue), abs=0.1)


@cache
def trial(patients, sites):
    rng = np.random.default_rng(1987)
    arm, baseline = np.arange(patients) % 2, rng.normal(size=patients)
    effect = 12 / np.sqrt(patients)
    y = rng.normal(10 + effect * arm + baseline, 2) * (rng.random(patients) < P_OBSERVED)
    return {"y": y, "arm": arm, "baseline": baseline, "site": rng.integers(sites, size=patients)}


def calibrated_summary():
    fit = tc.fit("y ~ arm", trial(200, 1)).calibrate(9999, rng=1, workers=1)
    return fit.summary().to_dict()["intervals"]["mean_diff"]


def bench_summary(compare, in_release):
    found, earlier = compare(
        "one fit's `calibrate().summary()`, 9,999 resamples",
        calibrated_summary,
        "release 0.2",
        in_release("0.2", calibrated_summary),
        at_most=0.4,
    )
    assert found == pytest.approx(earlier, rel=1e-9)


def table_and_figure():
    fit = tc.fit("y ~ arm + baseline + C(site)", trial(3000, 60))
    fit = fit.calibrate(9999, strata="site", rng=1, workers=1)
    with tempfile.TemporaryDirectory() as folder:
        tc.table(fit).save(Path(folder, "table.docx"))
        tc.plot.save(tc.plot.overview(fit), Path(folder, "figure.png"))
    return fit.summary().to_dict()["intervals"]["mean_diff"]


def bench_table_and_figure(compare, in_release):
    found, earlier = compare(
        "calibrated table and figure, 3,000 patients in 60 sites",
        table_and_figure,
        "release 0.2",
        in_release("0.2", table_and_figure),
        at_most=0.3,
        rounds=1,
    )
    assert found == pytest.approx(earlier, rel=1e-9)

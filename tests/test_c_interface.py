"""A C fit, and a C batch, give what Python's do. The functions are reached through their table."""

import ctypes as c
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import trunccomp as tc

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")

POINTER, COUNT, NUMBER = c.c_void_p, c.c_int64, c.c_double
CONTRASTS = ["mean_diff", "odds_ratio", "combined_diff", "atom_risk_diff", "atom_risk_ratio"]
CONTRASTS += ["mean_ratio", "combined_ratio"]
KINDS = ["profile", "wald", "projected", "score"]
SEED = int(np.random.default_rng(7).integers(2**64, dtype=np.uint64))
NAMES = re.findall(r"_function\* (\w+);", Path(tc.get_include(), "trunccomp.h").read_text())
TABLE = (POINTER * (8 + len(NAMES))).from_address(tc._core.c_table)


def call(name, *arguments, returns=c.c_int):
    given = [x.ctypes if isinstance(x, np.ndarray) else x for x in arguments]
    return c.cast(TABLE[8 + NAMES.index(name)], c.CFUNCTYPE(returns))(*given)


def ask(name, *arguments, size=3):
    out = np.zeros(size)
    return call(name, *arguments, out), out


def fields(**types):
    return [(name, kind) for names, kind in types.items() for name in names.split("__")]


class Trial(c.Structure):
    _fields_ = fields(
        size=c.c_size_t,
        patients=COUNT,
        outcome__treated__died__lost=POINTER,
        atom=NUMBER,
        columns=COUNT,
        covariates__cluster__strata=POINTER,
    )


class Batch(c.Structure):
    _fields_ = fields(
        size=c.c_size_t,
        trials=COUNT,
        patients=COUNT * 2,
        outcome=POINTER * 2,
        atom=NUMBER,
        method__keeps_lost__omits_missing=c.c_int,
        columns=COUNT,
        covariates__cluster__strata=POINTER * 2,
        shares_covariates__shares_cluster__shares_strata=c.c_int,
        null_mean_diff__null_log_odds_ratio=NUMBER,
        n_resamples=COUNT,
        seed=c.c_uint64,
        confidence_level=NUMBER,
        contrasts=c.c_uint,
        workers=c.c_int,
    )


def trial_data(has_lost):
    rng, ward = np.random.default_rng(1), np.arange(160, dtype=np.int32) // 10
    x, died = rng.normal(size=160), (rng.random(160) < 0.3).astype(np.int32)
    y = np.ceil(rng.gamma(3, 2, 160) + x + ward % 2) * (1 - died)
    y[(rng.random(160) < 0.1) & (died == 0) & has_lost] = np.nan
    return pd.DataFrame({"y": y, "arm": ward % 2, "x": x, "ward": ward, "site": ward // 4}), died


@pytest.mark.parametrize("method", ["splrt", "lrt"])
@pytest.mark.parametrize("has_lost", [False, True])
@pytest.mark.parametrize("terms", ["arm", "arm + x"])
@pytest.mark.parametrize("how", ["plain", "calibrated", "clustered"])
def test_a_fit_answers_as_pythons_does(how, terms, has_lost, method):
    data, died = trial_data(has_lost)
    cluster = "ward" if how == "clustered" else None
    options = {"method": method, "lost": "keep", "cluster": cluster, "died": "died"}
    fit = tc.fit(f"y ~ {terms}", data.assign(died=died), **options)
    arrays = {name: values.to_numpy().copy() for name, values in data.items()}
    lost = data.y.isna().to_numpy().astype(np.int32)
    trial = Trial(
        c.sizeof(Trial), 160, *(x.ctypes.data for x in (arrays["y"], arrays["arm"], died, lost))
    )
    trial.strata, trial.cluster = arrays["site"].ctypes.data, cluster and arrays["ward"].ctypes.data
    if "x" in terms:
        trial.columns, trial.covariates = 1, arrays["x"].ctypes.data
    handle = POINTER()
    assert call("fit_new", c.byref(trial), int(method == "lrt"), c.byref(handle)) == fit.status
    if how == "calibrated":
        plain, handle, fit = handle, POINTER(), fit.calibrate(499, rng=7, strata="site")
        assert call("fit_calibrate", plain, COUNT(499), c.c_uint64(SEED), 2, c.byref(handle)) == 0
        call("fit_free", plain)

    joint = ask("fit_joint_test", handle, NUMBER(0), NUMBER(0), size=10)[1]
    expected = [fit.statistic, fit.pvalue, fit.log_pvalue, fit.df, fit.statistic_mean]
    assert joint[:8].tolist() == [*expected, fit.statistic_odds, *fit.closed_test().values()]
    means, odds, surface = np.array([0.5, 1.5]), np.array([-0.2, 0.3, 1]), np.zeros((2, 3))
    assert call("fit_surface", handle, COUNT(2), means, COUNT(3), odds, surface) == 0
    np.testing.assert_array_equal(
        surface, fit.surface(mean_diff=means, log_odds_ratio=odds).statistic
    )
    at_null = ask("fit_joint_test", handle, NUMBER(1.5), NUMBER(0.3), size=10)[1]
    assert at_null[0] == pytest.approx(surface[1, 1], rel=1e-8)
    profile = ask("fit_profile", handle, 0, COUNT(2), means, size=2)[1]
    np.testing.assert_array_equal(profile, fit.profile("mean_diff", means))
    boundary, region = np.zeros((2, 9)), fit.region(0.9, points=9)
    assert call("fit_region", handle, NUMBER(0.9), COUNT(9), *boundary) == 0
    np.testing.assert_array_equal(boundary, [region.mean_diff, region.log_odds_ratio])

    for number, name in enumerate(CONTRASTS):
        scale = np.exp if "ratio" in name else np.asarray
        estimate, error, _ = ask("fit_estimate", handle, number)[1]
        assert (scale(estimate), error) == pytest.approx(
            (fit.estimate(name), fit.standard_error(name))
        )
        for code, kind in enumerate([None, *KINDS], start=-1):
            status, interval = ask("fit_interval", handle, number, code, NUMBER(0.9))
            if status == 256:
                with pytest.raises(ValueError, match=r"profile|score"):
                    fit.confidence_interval(name, 0.9, kind=kind)
                continue
            assert scale(interval[:2]) == pytest.approx(
                fit.confidence_interval(name, 0.9, kind=kind)
            )
            statistic, pvalue, used = ask("fit_test", handle, number, code, NUMBER(0.1), -1)[1]
            test = fit.test(name, float(scale(0.1)), alternative="less", kind=kind)
            assert (statistic, pvalue) == pytest.approx((test.statistic, test.pvalue))
            assert KINDS[int(used)] == test.kind
    call("fit_free", handle)


@pytest.mark.parametrize("how", ["plain", "intervals", "calibrated", "clustered"])
@pytest.mark.parametrize("has_covariates", [False, True])
def test_a_batch_has_the_table_of_pythons(how, has_covariates):
    rng = np.random.default_rng(2)
    arms = [rng.gamma(3, size=(20, n)) * (rng.random((20, n)) < 0.7) for n in (40, 60)]
    arms[0][3, 5] = np.nan
    covariates = [rng.normal(size=(20, 2, n)) for n in (40, 60)]
    codes = [np.arange(n, dtype=np.int32) // 10 + first for n, first in ((40, 0), (60, 3))]

    def pair(arrays):
        return (POINTER * 2)(*(array.ctypes.data for array in arrays))

    batch = Batch(c.sizeof(Batch), 20, (40, 60), pair(arms), workers=2, null_mean_diff=0.2)
    options = {"axis": 1, "null": (0.2, 0)}
    if has_covariates:
        batch.columns, batch.covariates = 2, pair(covariates)
        options["covariates"] = [x.transpose(0, 2, 1) for x in covariates]
    if how != "plain":
        batch.confidence_level, batch.contrasts, batch.keeps_lost = 0.9, 2**7 - 1, 1
        options |= {"confidence_level": 0.9, "contrasts": "all", "lost": "keep"}
    if how == "calibrated":
        batch.n_resamples, batch.seed, batch.strata, batch.shares_strata = 99, SEED, pair(codes), 1
        options |= {"calibrate": 99, "rng": 7, "strata": codes}
    if how == "clustered":
        batch.cluster, batch.shares_cluster, options["cluster"] = pair(codes), 1, codes
    expected, results = tc.splrt(*arms, **options).to_frame(), POINTER()
    assert call("test_many", c.byref(batch), c.byref(results)) == np.bitwise_or.reduce(
        expected.status
    )
    assert (b"missing value" in call("message", returns=c.c_char_p)) == (how == "plain")
    found = {}
    while name := call("results_name", results, len(found), returns=c.c_char_p):
        values = call("results_column", results, len(found), returns=c.POINTER(NUMBER))
        found[name.decode()] = values[:20]
    call("results_free", results)
    pd.testing.assert_frame_equal(pd.DataFrame(found), expected.astype(float), rtol=1e-14)

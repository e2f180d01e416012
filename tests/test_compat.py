"""The R package's names, the ported script, and calling the package from R."""

import dataclasses
import math
import pickle
import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import trunccomp as tc
from trunccomp.compat import (
    confint,
    jointContrastCI,
    simulateTruncatedData,
    summary,
    truncComp,
    truncComp_default,
)

ROOT = Path(__file__).parents[1]
DATA = tc.example_data()
NUMBER = r"-?\d+\.\d+(?:e-\d+)?"
PAPER_TABLE = """\
Estimation method: Semi-empirical Likelihood Ratio Test
Confidence level = 95%

Treatment contrasts
                                         Estimate  CI Lower CI Upper
Difference in means among the observed: 1.8564296 1.1638863 2.480132
Odds ratio of being observed:           0.5238095 0.1660407 1.596820

Joint test statistic: W = 31.09545
p-value: p = 1.768924e-07
"""
R_PRECISION = 1e-4


@pytest.fixture
def model():
    return truncComp("Y ~ R", atom=0, data=DATA, method="SPLRT", conf_level=0.9, init={"mu": 1})


@pytest.fixture
def pyplot():
    pytest.importorskip("matplotlib").use("agg")
    import matplotlib.pyplot as plt

    yield plt
    plt.close("all")


def run_example(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["paper_analysis.py", *map(str, arguments)])
    runpy.run_path(str(ROOT / "examples" / "paper_analysis.py"), run_name="__main__")


def test_the_ported_script_prints_the_papers_table(shared, monkeypatch, capsys):
    run_example(monkeypatch, shared / "data" / "paper_example.csv")
    printed = capsys.readouterr().out[: len(PAPER_TABLE)]
    assert re.sub(r"\d", "0", printed) == re.sub(r"\d", "0", PAPER_TABLE)
    ours, theirs = (np.array(re.findall(NUMBER, text), float) for text in (printed, PAPER_TABLE))
    assert_allclose(ours, theirs, rtol=R_PRECISION)


def test_the_ported_script_draws_and_reports_mistakes(pyplot, tmp_path, monkeypatch, capsys):
    DATA.to_csv(tmp_path / "trial.csv", index=False)
    run_example(monkeypatch, tmp_path / "trial.csv", "--plot", tmp_path / "figure.png")
    assert f"W = {tc.fit('Y ~ R', DATA).statistic:.7g}" in capsys.readouterr().out
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(SystemExit, match="2"):
        run_example(monkeypatch, tmp_path / "trial.csv", "--formula", "days ~ R")
    assert "no column 'days'" in capsys.readouterr().err


def test_what_r_prints_for_the_parametric_method(shared):
    model = truncComp("Y ~ R", 0, tc.read_table(shared / "data" / "paper_example.csv"), "LRT")
    assert_allclose(model.muDeltaCI, (1.2167004, 2.496316), rtol=R_PRECISION)
    assert_allclose(model.alphaDeltaCI, (0.17019, 1.61217), rtol=R_PRECISION)


def test_parametric_intervals_are_walds_with_the_maximum_likelihood_variance():
    model = truncComp("Y ~ R", 0, DATA, "LRT", 0.9)
    x, y = (DATA.Y[arm == DATA.R].loc[lambda values: values != 0].to_numpy() for arm in (0, 1))
    z = stats.norm.ppf([0.05, 0.95])
    variance = (x.size * x.var() + y.size * y.var()) / (x.size + y.size)
    error = math.sqrt(variance * (1 / x.size + 1 / y.size))
    assert_allclose(model.muDeltaCI, y.mean() - x.mean() + z * error, rtol=1e-12)
    cells = np.array([y.size, 25 - y.size, 25 - x.size, x.size])
    odds_ratio = cells[0] * cells[2] / (cells[1] * cells[3])
    assert_allclose(model.alphaDeltaCI, odds_ratio * np.exp(z * np.sqrt(sum(1 / cells))), 1e-12)
    assert model.method == "Parametric Likelihood Ratio Test"


def test_the_fields_by_attribute_and_by_key(model):
    fit = tc.fit("Y ~ R", DATA)
    expected = {
        "muDelta": fit.mean_diff,
        "muDeltaCI": fit.confidence_interval("mean_diff", 0.9),
        "alphaDelta": fit.odds_ratio,
        "alphaDeltaCI": fit.confidence_interval("odds_ratio", 0.9),
        "Delta": fit.combined_diff,
        "DeltaCI": fit.confidence_interval("combined_diff", 0.9),
        "W": fit.statistic,
        "p": fit.pvalue,
        "method": "Semi-empirical Likelihood Ratio Test",
        "conf_level": 0.9,
        "success": True,
        "error": "",
    }
    assert dict(model) == dict(pickle.loads(pickle.dumps(model))) == expected
    assert {name: getattr(model, name) for name in model} == expected
    assert model["conf.level"] == 0.9
    with pytest.raises(KeyError, match="muDelta"):
        model["_fit"]
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.W = 0


@pytest.mark.parametrize(("code", "atom"), [(0, 0), (-1, -1), (np.nan, 0)])
def test_three_vectors(code, atom):
    observed = DATA.Y != 0
    model = truncComp_default(DATA.Y.where(observed, code), observed, DATA.R, "SPLRT")
    coded = DATA.assign(Y=DATA.Y.where(observed, atom))
    assert dict(model) == dict(truncComp("Y ~ R", atom, coded, "SPLRT"))


def test_the_summary_counts_dropped_rows_and_names_labelled_arms(capsys):
    data = DATA.assign(Y=DATA.Y.where(DATA.index > 1), R=DATA.R.map({0: "placebo", 1: "a\x1b"}))
    model = truncComp("Y ~ R", 0, data, "SPLRT")
    assert tc.fit("Y ~ R", DATA[2:]).statistic == model.W
    summary(model)
    assert capsys.readouterr().out.endswith(
        "The control arm is placebo; the treated arm is a\\x1b.\n"
        "Rows dropped for missing values: 2.\n"
    )


@pytest.mark.parametrize("method", ["SPLRT", "LRT"])
@pytest.mark.parametrize(
    ("y", "reason"),
    [
        ([1, 2, 5, 2, 3, 4], "no atoms"),
        ([0, 0, 0, 0, 3, 4], "only atoms"),
        ([0, 0, 1, 0, 3, 4], "fewer than two"),
        ([0, 1, 1, 0, 3, 3], "fewer than two distinct"),
        ([None, None, None, 0, 3, 4], "no patients"),
    ],
)
def test_what_r_refuses(y, reason, method):
    with pytest.warns(tc.DegenerateDataWarning) as caught:
        model = truncComp("Y ~ R", 0, {"Y": y, "R": [0, 0, 0, 1, 1, 1]}, method)
    assert len(caught) == 1
    assert model.success is False
    assert reason in model.error
    assert model.error in str(model)
    assert np.isnan([model.W, model.p, model.muDelta, *model.muDeltaCI]).all()
    with pytest.raises(ValueError, match=reason):
        confint(model)


def test_the_marginal_table(model, capsys):
    table = confint(model, type="marginal")
    assert list(table.columns) == ["5 %", "95 %"]
    expected = [model.muDeltaCI, model.alphaDeltaCI, np.log(model.alphaDeltaCI), model.DeltaCI]
    assert_allclose(table, expected, rtol=1e-14)
    assert_allclose(
        np.array(re.findall(NUMBER, capsys.readouterr().out), float), table.values.flat, 1e-6
    )
    wider = confint(model, conf_level=0.95)
    assert list(wider.columns) == ["2.5 %", "97.5 %"]
    assert tuple(wider.iloc[0]) == truncComp("Y ~ R", 0, DATA, "SPLRT").muDeltaCI


def test_the_surface(model):
    joint = confint(model, type="simultaneous", plot=False, offset=0.5, resolution=7)
    margin = np.array([-0.5, 0.5])
    assert_allclose(joint.muDelta, np.linspace(*(model.muDeltaCI + margin), 7))
    assert_allclose(joint["logORdelta"], np.linspace(*(np.log(model.alphaDeltaCI) + margin), 7))
    assert_array_equal(
        joint.surface, jointContrastCI(model, None, None, None, False, 0.5, 7).surface
    )
    assert jointContrastCI(model, plot=False).surface.shape == (35, 35)
    given = jointContrastCI(model, [0, 1, model.muDelta], [0, np.log(model.alphaDelta)], plot=False)
    assert_allclose(given.surface[[0, 2], [0, 1]], [model.W, 0], atol=1e-9)
    assert not given.surface.flags.writeable


@pytest.mark.parametrize("method", ["SPLRT", "LRT"])
def test_the_surface_of_an_infinite_odds_ratio_has_finite_axes(method):
    with pytest.warns(tc.DegenerateDataWarning):
        model = truncComp("Y ~ R", 0, {"Y": [0, 1, 5, 2, 3, 4], "R": [0, 0, 0, 1, 1, 1]}, method)
    assert model.success
    assert "Inf" in str(model)
    assert np.isfinite(jointContrastCI(model, plot=False).logORdelta).all()


def test_the_plot_is_at_the_models_level(model, pyplot):
    jointContrastCI(model)
    legend = pyplot.gcf().axes[0].get_legend()
    assert "90% region" in [text.get_text() for text in legend.get_texts()]


def test_without_matplotlib_the_surface_is_still_returned(model, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.warns(UserWarning, match="not drawn.*install"):
        assert confint(model, type="simultaneous").surface.shape == (35, 35)


def test_simulated_data():
    def simulate():
        np.random.seed(1)  # noqa: NPY002
        return simulateTruncatedData(4000, stats.norm(3).rvs, stats.norm(5).rvs, 0.7, 0.4)

    data = simulate()
    assert data.equals(simulate())
    assert list(data.columns) == ["R", "A", "Y"]
    assert_array_equal(data.A, data.Y != 0)
    assert_array_equal(data.R, np.repeat([0, 1], 4000))
    assert_allclose(data.groupby("R").A.mean(), [0.7, 0.4], atol=0.03)
    assert_allclose(data[data.A == 1].groupby("R").Y.mean(), [3, 5], atol=0.1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: truncComp("Y ~ R", 0, DATA, "t"), "'SPLRT', 'LRT'"),
        (lambda m: truncComp("Y ~ R", 0, DATA, "LRT", 95), "conf_level"),
        (lambda m: truncComp_default([1, 2], [1], [0, 1], "LRT"), "one length"),
        (lambda m: truncComp_default([1, 2], [1, 1], [1, 2], "LRT"), "r must be 1"),
        (lambda m: confint(m, type="joint"), "'marginal', 'simultaneous'"),
        (lambda m: jointContrastCI(m, offset=-1), "offset"),
        (lambda m: jointContrastCI(m, resolution=10**9), "resolution"),
        (lambda m: summary(tc.fit("Y ~ R", DATA)), "result of truncComp"),
        (lambda m: simulateTruncatedData(3, np.ones, np.ones, 0.5, 1.5), "pi1"),
        (lambda m: simulateTruncatedData(3, 1.0, np.ones, 1, 1), "f0 must be a function"),
        (lambda m: simulateTruncatedData(3, np.ones, float, 1, 1), "must return 3 values"),
        (lambda m: simulateTruncatedData(1, np.ones, lambda n: [np.inf], 1, 1), "finite"),
    ],
)
def test_mistakes(model, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(model)

"""A calibrated test takes enough resamples to reject at the level that was asked for."""

import pandas as pd
import pytest
from scipy import stats

import trunccomp as tc
from trunccomp._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")

# Only the means differ, and by so much that the true power is 1.
SHIFT = tc.Scenario(tc.Arm(0.7, stats.norm(10, 1)), tc.Arm(0.7, stats.norm(12, 1)))
OPTIONS = {"alpha": 0.0025, "replicates": 40, "rng": 1}
ENOUGH = 9_312


@pytest.mark.parametrize("test", ["splrt-calibrated", "lrt-calibrated"])
@pytest.mark.parametrize("given", [99, 999])
def test_a_strict_level_has_its_power(test, given):
    curve = tc.power(SHIFT, 60, tests=test, n_resamples=given, **OPTIONS)
    assert (curve.power.item(), curve.n_resamples) == (1, ENOUGH)
    for text in (str(curve), curve._repr_html_()):
        assert f"With {given} resamples" in text
    asked = tc.power(SHIFT, 60, tests=test, n_resamples=ENOUGH, **OPTIONS)
    assert asked == curve
    assert "cannot reject" not in str(asked)


@pytest.mark.parametrize(("given", "taken"), [(68, 347), (69, 69)])
def test_resamples_that_can_reject_are_kept(given, taken):
    curve = tc.power(SHIFT, 60, tests="splrt-calibrated", n_resamples=given, replicates=40, rng=1)
    assert (curve.power.item(), curve.n_resamples) == (1, taken)


def test_the_permutation_test_keeps_its_resamples():
    alone = tc.power(SHIFT, 10, tests="splrt-permutation", **OPTIONS)
    both = tc.power(SHIFT, 10, tests=["splrt-permutation", "lrt-calibrated"], **OPTIONS)
    assert (alone.n_resamples, alone.power.item()) == (999, both.power[0, 0])
    assert "splrt-permutation kept 999" in " ".join(str(both).split())
    with pytest.raises(ValueError, match="n_resamples to at least 399"):
        tc.power(SHIFT, 10, tests=both.tests, n_resamples=99, **OPTIONS)


@pytest.mark.parametrize("alpha", [1e-6, 5e-324])
def test_millions_of_resamples_must_be_asked_for(alpha):
    with pytest.raises(ValueError, match="Raise alpha, or n_resamples"):
        tc.power(SHIFT, 10, tests="splrt-calibrated", alpha=alpha)


@pytest.mark.parametrize("target", [[], ["--target", "0.8"]])
def test_a_study_records_the_resamples_that_each_test_took(target, tmp_path, capsys):
    (tmp_path / "study.toml").write_text(
        """n = [60]
        seed = 1
        alpha = 0.0025
        replicates = 20
        tests = ["splrt-calibrated", "splrt-permutation", "t"]
        [[scenarios]]
        name = "Shift"
        control = { p_observed = 0.9, outcome = { distribution = "norm", loc = 3 } }
        treated = { p_observed = 0.9, outcome = { distribution = "norm", loc = 5 } }"""
    )
    csv = tmp_path / "power.csv"
    assert main(["power", str(tmp_path / "study.toml"), "--csv", str(csv), *target]) == 0
    assert f"simulated with {ENOUGH:,}" in " ".join(capsys.readouterr().out.split())
    table = pd.read_csv(csv)
    assert table.n_resamples.tolist() == [ENOUGH, 999, 0]
    assert table.power.min() >= 0.8

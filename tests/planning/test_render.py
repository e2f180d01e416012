"""A power curve as text and as HTML."""

import dataclasses
from xml.etree import ElementTree

import pytest
from scipy import stats

import trunccomp as tc

CURVE = tc.PowerCurve(
    n=(20, 100),
    n_treated=(40, 200),
    tests=("splrt", "t"),
    alpha=0.05,
    replicates=100_000,
    n_resamples=None,
    _rejected=((50_000, 10_000), (99_000, 25_000)),
    _flagged=((1250, 1), (0, 0)),
    _assumptions=(("Control", "40% observed, norm(3, 1)"),),
)


def parsed(curve):
    return ElementTree.fromstring(curve._repr_html_().replace("<br>", "<br/>"))


def test_text():
    assert str(CURVE).splitlines() == [
        "Power at level 0.05, from 100,000 simulated trials a size",
        "Control: 40% observed, norm(3, 1)",
        "",
        "Power (Monte Carlo standard error)",
        "n control  n treated            splrt                t",
        "       20         40  0.5000 (0.0016)  0.1000 (0.0009)",
        "      100        200  0.9900 (0.0003)  0.2500 (0.0014)",
        "",
        "Trials flagged for degenerate data (they are counted in the power)",
        "n control  n treated  splrt       t",
        "       20         40  1.25%  <0.01%",
    ]


def test_what_does_not_apply_is_left_out():
    text = str(dataclasses.replace(CURVE, n_treated=CURVE.n, _flagged=((0, 0), (0, 0))))
    assert "n an arm" in text
    assert "treated" not in text
    assert "flagged" not in text


def test_html_has_the_same_cells():
    rows = [[cell.text for cell in row] for row in parsed(CURVE).iter("tr")]
    assert rows[1] == ["20", "40", "0.5000 (0.0016)", "0.1000 (0.0009)"]
    assert rows[-1] == ["20", "40", "1.25%", "<0.01%"]


def test_labels_stay_text():
    def sampler(rng, size):
        return rng.normal(3, 1, size)

    sampler.__name__ = "<b>cost</b> & \x1b[2J"
    arm = tc.Arm(0.5, sampler)
    curve = tc.power(tc.Scenario(arm, arm), 50, replicates=10, rng=1)
    page = parsed(curve)
    assert page.find(".//b") is None
    for text in ("".join(page.itertext()), str(curve)):
        assert r"function <b>cost</b> & \x1b[2J" in text


@pytest.mark.parametrize("outcome", [[0, 1, 2, 3], stats.randint(0, 4), stats.randint(0, 4).rvs])
def test_an_outcome_that_can_be_the_atom_shows_how_many_are_observed(outcome):
    arm = tc.Arm(0.6, outcome)
    curve = tc.power(tc.Scenario(arm, arm), 200, replicates=10, rng=1)
    assert "as 25.00% of them are the atom, 45.00% are observed in all" in str(curve)

"""What a summary says, in each of its forms."""

import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest

import trunccomp as tc
from samples import CONTRASTS, FIELDS, arms
from trunccomp._base.status import explain

pytestmark = pytest.mark.filterwarnings("ignore:(?!.*converge):trunccomp.DegenerateDataWarning")

DATA = {
    "days": [0, 0, 0, 11, 12, 19, 0, 1, 3, 8, 13, 5, math.nan],
    "group": ["drug"] * 6 + ["placebo"] * 7,
    "age": [61, 72, 55, 49, 80, 66, 71, 58, 63, 77, 52, 69, 60],
}


@pytest.fixture
def fit():
    return tc.fit("days ~ group", DATA, nan_policy="omit")


def words(summary):
    return " ".join(str(summary).split())


def test_the_text_has_the_arms_the_contrasts_and_the_test(fit):
    text = words(fit.summary(0.9))
    assert (
        "Control (group = placebo) 6 1 (16.7%) 5 6 Treated (group = drug) 6 3 (50.0%) 3 14 " in text
    )
    assert "Rows with missing values, left out: 1 of 13" in text
    assert "Estimate 90% low 90% high" in text
    for row, name in [
        ("among observed", "mean_diff"),
        ("being observed", "odds_ratio"),
        ("for the atom", "atom_risk_diff"),
        ("atoms included", "combined_diff"),
    ]:
        low, high = fit.confidence_interval(name, 0.9)
        assert f"{row} {getattr(fit, name):.7g} {low:.7g} {high:.7g}" in text
    assert f"W = {fit.statistic:.7g}, df = 2, p = {fit.pvalue:.7g}" in text
    assert f"{fit.statistic_mean:.7g} from the means, {fit.statistic_odds:.7g} from the" in text
    assert str(fit).isascii()
    assert max(map(len, str(fit).splitlines())) < 80


@pytest.mark.parametrize(("control", "drug"), [("placebo", "treated"), ("drug", "control")])
def test_the_favoured_arm_does_not_depend_on_which_is_the_control(control, drug):
    text = words(tc.fit("days ~ group", DATA, control=control, nan_policy="omit"))
    placebo = "control" if drug == "treated" else "treated"
    assert (
        f"The mean among the observed is higher in the {drug} arm (group = drug), which favours it "
        "if higher is better."
    ) in text
    assert (
        f"The odds of being observed are higher in the {placebo} arm (group = placebo), which "
        "favours it if the atom is a bad outcome."
    ) in text


def test_rounding_error_has_no_direction():
    fit = tc.fit_arrays([0, 0.1, 0.2, 0.6], [0, 0.15, 0.3, 0.45 + 1e-15])
    assert fit.mean_diff != 0
    assert set(fit.summary().to_dict()["higher_arm"].values()) == {"neither"}
    assert words(fit).count("favours neither") == 3


def test_an_estimate_without_an_interval_says_so_and_no_estimate_has_no_direction():
    assert "better. There is no interval." in words(tc.fit_arrays([0, 1, 2], [0, 5]))
    assert "favour" not in words(tc.fit_arrays([1.0], [math.nan], nan_policy="omit"))


@pytest.mark.parametrize(
    ("treated", "flags"),
    [
        ([0, 0, 0], ["FEW_OBSERVED", "ZERO_CELL"]),
        ([7, 8, 9], ["NO_ATOMS", "NO_OVERLAP"]),
        ([math.nan, 1], ["MISSING"]),
    ],
)
def test_each_flag_is_explained(treated, flags):
    fit = tc.fit_arrays([1, 2, 3], treated, nan_policy="propagate")
    assert fit.summary().to_dict()["flags"] == flags
    for flag in flags:
        assert explain(tc.Status[flag]) in words(fit)


def test_a_doubtful_atom_is_noted():
    notes = tc.fit_arrays([99, 99, 1, 4], [99, 2, 3]).summary().to_dict()["notes"]
    assert any("99" in note for note in notes)


def test_an_adjusted_summary_names_its_covariates_and_what_was_dropped():
    text = words(
        tc.fit("days ~ group + age + twin", DATA | {"twin": DATA["age"]}, nan_policy="omit")
    )
    assert "adjusted for: age + twin" in text
    assert "twin" in text.partition("Notes")[2]


def test_a_pvalue_that_underflows_is_shown_from_its_logarithm():
    control, treated = arms(1, (3000, 3000))
    fit = tc.fit_arrays(control, np.where(treated == 0, 0, treated + 3), method="lrt")
    mantissa, exponent = re.search(r"p = ([\d.]+)e(-\d+)", str(fit)).groups()
    assert fit.pvalue == 0
    shown = math.log(float(mantissa)) + int(exponent) * math.log(10)
    assert shown == pytest.approx(fit.log_pvalue, abs=1e-3)


def test_means_with_a_large_offset_show_their_difference():
    text = words(tc.fit_arrays([0, 1e9, 1e9 + 0.5], [0, 1e9 + 0.25, 1e9 + 1]))
    assert " 1000000000.25 " in text
    assert " 1000000000.625 " in text


def test_the_dict_and_the_frame_hold_the_fits_own_numbers(fit):
    summary = fit.summary(0.8)
    record, frame = summary.to_dict(), summary.to_frame()
    for name in (*FIELDS, "df", "status", "method"):
        assert record[name] == getattr(fit, name)
    for name in CONTRASTS:
        ends = list(fit.confidence_interval(name, 0.8))
        kind = "wald" if name == "combined_diff" else "profile"
        assert record["intervals"][name] == ends
        assert frame.loc[name].tolist() == [getattr(fit, name), *ends, 0.8, kind]
    record["arms"]["control"]["patients"] = -1
    assert summary.to_dict()["arms"]["control"] == {
        "label": "placebo",
        "patients": 6,
        "atoms": 1,
        "observed": 5,
        "observed_mean": 6,
        "lost": 0,
    }


def test_labels_stay_text():
    label, name = '<img src=x onerror="1">&\x1b[2J\n', "</p><b>y"
    data = {name: DATA["days"], "group": [label] * 6 + ["placebo"] * 7}
    summary = tc.fit(f"`{name}` ~ group", data, nan_policy="omit").summary()
    page = ElementTree.fromstring(summary._repr_html_().replace("<br>", "<br/>"))
    assert not {"img", "b"} & {element.tag for element in page.iter()}
    for text in ("".join(page.itertext()), words(summary)):
        assert r'<img src=x onerror="1">&\x1b[2J' in text
        assert name in text
        assert "\x1b" not in text


def test_html_says_what_the_text_says(fit):
    page = ElementTree.fromstring(fit._repr_html_().replace("<br>", "<br/>"))
    assert " ".join(page.itertext()).split() == [word for word in str(fit).split() if word != "-"]


def test_wide_characters_keep_the_columns_straight():
    data = DATA | {"group": ["新薬"] * 6 + ["abcd"] * 7}
    lines = str(tc.fit("days ~ group", data, control="abcd", nan_policy="omit")).splitlines()
    control, treated = (line for line in lines if line.startswith(("Control (", "Treated (")))
    assert len(control) == len(treated) + 2


def test_rows_left_out_and_covariates_are_described():
    data = DATA | {"age": [math.nan, *DATA["age"][1:]]}
    text = words(tc.fit("days ~ group + age", data, nan_policy="omit"))
    assert "Covariate age: linear" in text
    assert "left out: 2 of 13 Those rows by arm: control 1, treated 1; atoms among them: 1" in text
    assert "Missing values by column: days 1, age 1" in text


def test_the_frame_takes_any_contrasts(fit):
    frame = fit.summary().to_frame(contrasts=["mean_ratio"])
    assert frame.iloc[0, :3].tolist() == [fit.mean_ratio, *fit.confidence_interval("mean_ratio")]
    assert len(fit.summary().to_frame()) == 4


def test_advice_never_names_what_was_just_run():
    fit = tc.fit_arrays([0, 1, 2, 3, 2.5], [0, 7, 8, 9, 11])
    assert "Use calibrate()" in words(fit)
    assert "or the permutation test" in words(fit)
    permuted = words(fit.summary(permutation=fit.permutation_test()))
    assert "Permutation test: p = " in permuted
    assert "or the permutation test" not in permuted
    assert "--calibrate for calibrated intervals" in permuted
    assert "Use " not in words(fit.calibrate())


def test_advice_does_not_count_dropped_columns():
    data = DATA | {"twin": DATA["age"]}
    assert "has 3 coefficients" in words(
        tc.fit("days ~ group + age + twin", data, nan_policy="omit")
    )


def test_another_fits_permutation_test_is_refused(fit):
    other = tc.fit_arrays(*arms(1)).permutation_test(9)
    with pytest.raises(ValueError, match="another fit"):
        fit.summary(permutation=other)
    with pytest.raises(TypeError, match="permutation_test"):
        fit.summary(permutation=0.03)


def test_the_normal_model_advises_on_a_small_arm_with_a_wide_spread():
    narrow, wide = arms(3, (90, 20))
    wide = np.where(wide == 0, 0, 3 * wide)
    fit = tc.fit_arrays(narrow, wide, method="lrt")
    assert "assumes one variance" in words(fit.calibrate(199))
    assert "assumes one variance" not in words(tc.fit_arrays(narrow, wide))
    assert "assumes one variance" not in words(tc.fit_arrays(*arms(3, (90, 20)), method="lrt"))

"""The guesses that warn, and the ordinary data that must not."""

import numpy as np
import pandas as pd
import pytest

import trunccomp as tc

rng = np.random.default_rng(7)
N = 300
DAYS = np.where(np.arange(N) % 5 == 0, 0, rng.integers(1, 29, N)).astype(float)
DATA = pd.DataFrame({"y": DAYS, "arm": np.arange(N) % 2})


def doubts(formula="y ~ arm", data=DATA, **options):
    """The one warning, all of which the summary repeats."""
    with pytest.warns(tc.DegenerateDataWarning) as caught:
        fit = tc.fit(formula, data, **options)
    assert len(caught) == 1
    assert fit.trial.doubts
    assert set(fit.trial.doubts) <= set(fit.summary().to_dict()["notes"])
    return str(caught[0].message)


def starting(*values, rest=DAYS):
    return np.concatenate([values, rest[len(values) :]])


def cycle(*values):
    return np.resize(np.array(values, dtype=object), N)


@pytest.mark.parametrize(
    ("y", "atom", "found"),
    [
        (starting(*[-1] * 80, 0, 0, 0, rest=np.maximum(DAYS, 1)), 0, ["-1 (80 patients)"]),
        (starting(*[-1] * 20, -0.5), 0, ["-1 (20 patients)"]),
        (-starting(*[-1] * 20), 0, ["1 (20 patients)"]),
        (starting(*[7] * 9, rest=DAYS % 7), 6, ["7 (9 patients)"]),
        (starting(-99), 0, ["-99 (1 patient)"]),
        (starting(-99, -99, *[-1] * 9), 0, ["-99 (2 patients)", "-1 (9 patients)"]),
        (starting(998, 999, -999), 0, ["998 (1", "999 (1", "-999 (1"]),
        (starting(99, 99, rest=2 * DAYS), 0, ["99 (2 patients)"]),
        (starting(9, 9, 9, rest=DAYS % 6), 0, ["9 (3 patients)"]),
        (starting(*[100] * 30), 0, ["100 (30 patients)"]),
        (starting(*[1] * 30, rest=np.where(DAYS, DAYS + 100, 0)), 0, ["1 (30 patients)"]),
    ],
)
def test_a_value_that_looks_like_a_code(y, atom, found):
    message = doubts(data=DATA.assign(y=y), atom=atom)
    assert message.count("the value ") == len(found)
    assert all(f"the value {phrase}" in message for phrase in found)
    with pytest.warns(tc.DegenerateDataWarning, match="code for death"):
        tc.fit_arrays(y[::2], y[1::2], atom=atom)
    with pytest.warns(tc.DegenerateDataWarning, match="code for death"):
        tc.Scenario.from_data(y[::2], y[1::2], atom=atom)


@pytest.mark.parametrize(
    ("y", "atom"),
    [
        (starting(*[28] * 120), 0),
        (starting(*[28] * 120, rest=np.minimum(DAYS, 14)), 0),
        (starting(*[-1] * 80), -1),
        (starting(*[1] * 90, rest=np.where(DAYS, DAYS / 20 - 0.52, 0)), 0),
        (np.where(DAYS, DAYS - 10, 0), 0),
        (DAYS % 10, 0),
        (starting(500), 0),
        (np.where(DAYS, np.ceil(rng.lognormal(1, 1.5, N)), 0), 0),
    ],
)
def test_ceilings_floors_and_long_tails_stay_quiet(y, atom):
    assert not tc.fit("y ~ arm", DATA.assign(y=y), atom=atom).trial.doubts


def test_a_code_warns_in_a_covariate_and_beside_a_died_column():
    assert "value -99" in doubts(data=DATA.assign(y=starting(0, -99), d=DAYS == 0), died="d")
    assert "In 'y', the value 999" in doubts("sqrt(y) ~ arm", DATA.assign(y=starting(999)))
    data = DATA.assign(age=starting(999, 999, rest=50 + DAYS), dose=cycle(0, 1, 2, 3, 4, 50))
    assert "In 'age', the value 999" in doubts("y ~ arm + log(age) + dose", data)
    assert not tc.fit("y ~ arm + dose", data).trial.doubts


def test_a_control_from_the_alphabet_is_a_guess():
    data = DATA.assign(arm=pd.Categorical(cycle("Saline", "Albumin")))
    assert "'Albumin' was taken as the control arm, which is a guess" in doubts(data=data)
    assert "guess" in doubts("y ~ C(arm, contr.treatment)", data)
    declared = data.assign(arm=data.arm.cat.reorder_categories(["Saline", "Albumin"]))
    for fit in (
        tc.fit("y ~ arm", declared),
        tc.fit("y ~ arm", data, control="Albumin"),
        tc.fit("y ~ arm", data, treated="Albumin"),
        tc.fit("y ~ C(arm, levels=c('Albumin', 'Saline'))", data),
        tc.fit("y ~ arm", DATA.assign(arm=pd.Categorical(cycle("0", "1")))),
        tc.fit("y ~ arm", DATA.assign(arm=pd.Categorical(cycle("control", "drug")))),
    ):
        assert not fit.trial.doubts


@pytest.mark.parametrize(
    "style", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d%b%Y", "%B %d, %Y", "%Y-%m-%dT%H:%M", "%Y-%m"]
)
def test_dates_as_a_factor(style):
    dates = pd.date_range("2020-01-05", periods=7, freq="40D").strftime(style)
    data = DATA.assign(seen=cycle(*dates))
    assert "'seen' holds dates, and entered as a factor of 7" in doubts("y ~ arm + .", data)
    assert not tc.fit("y ~ arm + C(seen)", data).trial.doubts


@pytest.mark.parametrize(
    "name", ["USUBJID", "patient_id", "Subject", "ID", "Pat. no", "id_patient", "RANDID"]
)
def test_an_identifier_that_repeats(name):
    data = DATA.assign(**{name: [f"P{row // 3}" for row in range(N)]})
    message = doubts(data=data)
    assert f"'{name}' has 100 values in 300 rows" in message
    assert "P0" not in message
    assert doubts(data=data.set_index(name)) == message
    assert doubts(data=data.set_index(name, append=True)) == message
    assert not tc.fit("y ~ arm", data[::3]).trial.doubts


def test_text_that_is_compared_by_the_alphabet():
    data = DATA.assign(
        risk=cycle("low", "medium", "high"), day=cycle("2020-01-02", *["2021-01-01"] * 2)
    )
    for term in ("risk >= 'medium'", "risk.ge('medium')", "risk.replace('high', 'x') < 'm'"):
        assert "goes by the alphabet" in doubts(f"y ~ arm + I({term})", data)
    assert not tc.fit("y ~ arm + I(day > '2020-06-01')", data).trial.doubts


def test_a_comparison_with_what_is_undefined():
    data = DATA.assign(x=cycle(-1, 0.5, 2))
    assert "'log(x)' is NaN for 100 patients" in doubts("y ~ arm + I(log(x) > 0)", data)
    assert not tc.fit("y ~ arm + ifelse(x > 0, log(x), 0)", data).trial.doubts


def test_a_coding_that_r_reads_differently():
    data = DATA.assign(arm=DATA.arm + 1)
    assert "for the number of arms" in doubts("y ~ C(arm, contr.treatment(2))", data)
    trial = tc.fit("y ~ C(arm, contr.treatment(base=2))", data).trial
    assert (trial.labels, trial.doubts) == (("2", "1"), ())


def test_other_identifiers_may_repeat():
    data = DATA.assign(USUBJID=range(N), SUBJID=np.arange(N) % 50, SITEID=np.arange(N) // 50)
    assert not tc.fit("y ~ arm", data).trial.doubts
    assert not tc.fit("y ~ arm", DATA.assign(site_id=data.SITEID, id=[[1]] * N)).trial.doubts


def test_text_that_differs_by_case_warns_and_categories_never_merge():
    genes = cycle("AA", "Aa", "aa", "unknown", "aa")[::-1][np.arange(N) // 7]
    data = DATA.assign(text=genes, declared=pd.Categorical(genes))
    assert "were read as one label" in doubts("y ~ arm + text", data)
    assert "In a calculation they are different" in doubts("y ~ arm + I(text == 'aa')", data)
    assert "one label" in doubts(data=DATA.assign(arm=cycle("placebo", "Drug", "drug")))
    listed = "C(text, levels=c('aa', 'Aa', 'AA', 'unknown'))"
    for term in ("declared", "C(declared)", listed, "declared.replace('unknown', 'other')"):
        assert len(tc.fit(f"y ~ arm + {term}", data).trial.covariate_names) == 3


@pytest.mark.parametrize(
    ("formula", "column", "values"),
    [
        ("y ~ arm", "y", starting(6, rest=DAYS % 6)),
        (
            "y ~ arm",
            "y",
            pd.Categorical(cycle("Dead", "Mild", "Severe", "Lost to follow-up", "Mild")),
        ),
        ("y ~ arm + x", "x", starting(6, rest=np.arange(N) // 60)),
        ("y ~ arm + I(x > 2)", "x", starting(6, rest=np.arange(N) // 60)),
        ("y ~ arm + x", "x", pd.Categorical(cycle("Mild", "Severe", "Lost to follow-up"))),
    ],
)
def test_a_value_that_the_file_labels_as_missing(formula, column, values):
    data = DATA.assign(**{column: values})
    data.attrs["codes"] = {column: {"Dead": 0, "Mild": 1, "Severe": 2, "Lost to follow-up": 6.0}}
    assert f"6 of '{column}' is labelled 'Lost to follow-up'" in doubts(formula, data)

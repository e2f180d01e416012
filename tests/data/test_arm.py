"""Telling the two arms apart."""

import numpy as np
import pandas as pd
import pytest

import trunccomp as tc
from trunccomp._data.trial_builder import trial_from_formula


def read(arm, term="arm", **options):
    return trial_from_formula(f"y ~ {term}", {"y": range(len(arm)), "arm": arm}, **options)


@pytest.mark.parametrize(
    ("arm", "labels"),
    [
        ([1, 0], ("0", "1")),
        ([1.0, 0.0], ("0", "1")),
        ([True, False], ("False", "True")),
        ([12, 6], ("6", "12")),
        (["12", "6"], ("6", "12")),
        (np.float32([0.2, 0.1]), ("0.1", "0.2")),
        (["TRUE", "FALSE"], ("FALSE", "TRUE")),
        (["Active", "Placebo"], ("Placebo", "Active")),
        (["drug", " usual_care "], ("usual_care", "drug")),
        (["tight control", "Control group"], ("Control group", "tight control")),
        (pd.Categorical(["a", "b"], categories=["unused", "b", "a"]), ("b", "a")),
        (pd.Categorical([0, 1], categories=[1, 0]), ("1", "0")),
        (pd.array([True, False], dtype="boolean"), ("False", "True")),
    ],
)
def test_the_default_control(arm, labels):
    trial = read(arm)
    assert trial.labels == labels
    assert trial.treated.tolist() == [True, False]


def test_a_control_label_outranks_a_categoricals_order():
    trial = read(pd.Categorical(["active", "placebo"]))
    assert trial.labels == ("placebo", "active")
    assert "although 'active' is the first level" in trial.notes[0]


@pytest.mark.parametrize(
    ("arm", "control"),
    [
        *[([1, 0], control) for control in (1, 1.0, "1", "1.0", True, "TRUE", np.int8(1))],
        *[([True, False], control) for control in (True, "TRUE", "true", "1", 1)],
        (np.float32([0.2, 0.1]), 0.2),
        (["2", "1"], 2),
        (["01", "1"], "01"),
        (["None", "Drug"], "None"),
        (["drug", "placebo"], "drug"),
        (["Low dose", "High dose"], " low  DOSE"),
        (["a", "A"], "a"),
    ],
)
def test_a_named_control(arm, control):
    assert read(arm, control=control).treated.tolist() == [False, True]


def test_spellings_of_one_label_are_merged_with_a_note():
    trial = read(["Drug", "drug ", "Drug", "Placebo", " PLACEBO", "Placebo"], control="placebo")
    assert trial.labels == ("Placebo", "Drug")
    assert trial.treated.tolist() == [True] * 3 + [False] * 3
    assert "'Drug' and 'drug ' were read as one label, and likewise for 1 more" in trial.notes[0]
    assert trial.notes[1] == "control='placebo' was taken to mean 'Placebo'."
    assert read([1, "1", 0, "0 "]).treated.tolist() == [True, True, False, False]


@pytest.mark.parametrize(
    ("term", "arm", "treated"),
    [
        ("C(arm)", [1, 0], [True, False]),
        ("factor(arm)", ["active", "placebo"], [True, False]),
        ("C(arm, Treatment('b'))", ["a", "b"], [True, False]),
        ("C(arm, contr.treatment(base=1))", [0, 1], [True, False]),
        ("C(arm, levels=['b', 'a'])", ["a", "b"], [True, False]),
        ("C(arm, levels=['a', 'placebo'])", ["a", "placebo"], [True, False]),
        ("I(arm > 0)", [0, 6, 12], [False, True, True]),
        ("I(arm == 'x')", ["x", "y", "z"], [True, False, False]),
        ("1 + arm", [1, 0], [True, False]),
    ],
)
def test_the_arm_as_an_expression(term, arm, treated):
    assert read(arm, term).treated.tolist() == treated


@pytest.mark.parametrize(
    ("arm", "options", "message"),
    [
        (["A", "B"], {}, "Cannot tell which arm is the control.*'A' and 'B'.*control="),
        (["A", "B"], {"term": "C(arm)"}, "Cannot tell"),
        (["None", "Drug"], {}, "'Drug' and 'None'"),
        (["control", "placebo"], {}, "Cannot tell"),
        (["A", "B"], {"control": "C"}, "control='C' does not name.*'A' and 'B'"),
        (["aB", "Ab"], {"control": "ab"}, "does not name"),
        ([0, 1], {"control": 2}, "does not name"),
        ([0, 0], {}, "only the label 0"),
        (["drug", "drug "], {}, "only the label 'drug'"),
        ([None, None], {}, "only missing values"),
        ([0, 1, 2], {}, "3 labels, 0, 1 and 2"),
        (range(2000), {}, "2,000 labels.* and 1,992 more.*first term"),
        (range(9), {"term": "poly(arm, 2)"}, "must be the arm"),
    ],
)
def test_arms_that_cannot_be_told(arm, options, message):
    with pytest.raises(ValueError, match=message):
        read(arm, **options)


def test_control_must_be_one_label():
    with pytest.raises(TypeError, match="one arm's label"):
        read([0, 1], control=[0])


def test_the_codes_behind_value_labels_still_work():
    data = pd.DataFrame({"y": [1, 2], "arm": ["Low", "High"], "seen": ["Lost", "Assessed"]})
    data.attrs["codes"] = {"arm": {"Low": 1.0, "High": 2.0}, "seen": {"Lost": 0, "Assessed": 1}}
    trial = trial_from_formula("y ~ arm", data, control="2", observed="seen")
    assert (trial.labels, trial.observed.tolist()) == (("High", "Low"), [False, True])
    assert trial.notes[0] == "control='2' was taken to mean 'High'."


@pytest.mark.parametrize(
    ("coding", "control"),
    [
        *[(x, "2") for x in ("contr.treatment", "contr.treatment()", "Treatment", "contr.helmert")],
        *[(x, "1") for x in ("contr.SAS", "contrasts=contr.SAS()", "Treatment(1)", "levels=1:2")],
    ],
)
def test_a_coding_names_the_reference_that_it_names_elsewhere(coding, control):
    assert read(pd.Categorical([1, 2], [2, 1]), f"C(arm, {coding})").labels[0] == control


def test_a_column_may_be_named_as_a_coding_is():
    data = {"y": [1, 2], "Treatment": ["a", "b"]}
    for arm in ("C(Treatment, Treatment('b'))", "relevel(factor(Treatment), ref='b')"):
        assert trial_from_formula(f"y ~ {arm}", data).labels == ("b", "a")


@pytest.mark.parametrize(
    ("arm", "options", "labels", "kept"),
    [
        (["a", "placebo", "b"], {"treated": "b"}, ("placebo", "b"), [0, 1, 1]),
        ([0, 5, 10], {"treated": "10"}, ("0", "10"), [1, 0, 1]),
        (["a", "b", "c"], {"treated": "a", "control": "c"}, ("c", "a"), [1, 0, 1]),
        (["a", "b", "a"], {"treated": "a"}, ("b", "a"), [1, 1, 1]),
        ([0, 1, 0], {"treated": 0}, ("1", "0"), [1, 1, 1]),
    ],
)
def test_treated_picks_one_arm(arm, options, labels, kept):
    trial = read(arm, **options)
    assert (trial.labels, trial.kept.tolist()) == (labels, kept)
    assert (trial.other_arm_rows, trial.missing) == (kept.count(0), {})
    assert trial.treated.tolist() == [str(x) == labels[1] for x in np.array(arm)[trial.kept]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"3 labels.*treated=.*fit_arms\(\)"),
        ({"treated": 3}, "treated=3 does not name"),
        ({"treated": 0}, "both the treated arm and the control"),
        ({"treated": 1, "control": 1}, "both the treated arm and the control"),
    ],
)
def test_faults_in_picking_an_arm(options, message):
    with pytest.raises(ValueError, match=message):
        read([0, 1, 2], **options)


@pytest.mark.parametrize("nan_policy", ["raise", "propagate"])
def test_the_other_arms_rows_play_no_part(nan_policy):
    data = {"y": [0, 1, 4, 0, 2, 7, None, "lost"], "arm": [0, 0, 0, 1, 1, 1, 2, 2]}
    fit = tc.fit("y ~ arm", data, treated=1, nan_policy=nan_policy)
    assert fit.pvalue == tc.fit_arrays([0, 1, 4], [0, 2, 7]).pvalue
    record = fit.summary().to_dict()
    assert (record["missing_rows"], record["other_arm_rows"]) == (0, 2)

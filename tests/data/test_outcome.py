"""The outcome, who was observed, and missing values."""

import numpy as np
import pandas as pd
import pytest

import trunccomp as tc
from trunccomp._data.trial_builder import trial_from_formula


def read(y, formula="y ~ arm", *, columns=None, **options):
    return trial_from_formula(formula, {"y": y, "arm": [0, 0, 1, 1], **(columns or {})}, **options)


@pytest.mark.parametrize(
    "convert", [np.float32, lambda y: pd.array(y, dtype="Float32"), lambda y: list(np.float32(y))]
)
def test_the_atom_is_recognised_in_the_columns_own_precision(convert):
    assert read(convert([0.1, 2, 0.1, 3]), atom=0.1).outcome.tolist() == [0.1, 2, 0.1, 3]


@pytest.mark.parametrize(
    "y",
    [
        [0, np.nan, 2, 3],
        [0, None, 2, 3],
        [0, " ", 2, 3],
        [0, -(2**31), 2, 3],
        np.int32([0, -(2**31), 2, 3]),
        [0, pd.NA, 2, 3],
        pd.array([0, None, 2, 3], dtype="Int64"),
        pd.Categorical([0, None, 2, 3]),
        np.ma.array([0, 9, 2, 3], mask=[0, 1, 0, 0]),
        np.ma.array([0.0, 9, 2, 3], mask=[0, 1, 0, 0]),
    ],
)
def test_a_missing_outcome(y):
    with pytest.raises(ValueError, match=r"'y' is missing in data row 2 .*may be a death.*omit"):
        read(y)
    trial = read(y, nan_policy="omit")
    assert trial.kept.tolist() == [True, False, True, True]
    assert trial.outcome.tolist() == [0, 2, 3]
    assert trial.treated.tolist() == [False, True, True]


@pytest.mark.parametrize("column", ["arm", "site", "seen"])
def test_other_missing_values(column):
    columns = {"arm": [0, 0, 1, 1], "site": ["None", "None", "a", "a"], "seen": [1, 1, 1, 1]}
    columns[column][2] = np.nan
    arguments = {"formula": "y ~ arm + site", "columns": columns, "observed": "seen"}
    with pytest.raises(ValueError, match=f"^'{column}' is missing in data row 3 [^.]*. To leave"):
        read([1, 2, 3, 4], **arguments)
    assert read([1, 2, 3, 4], nan_policy="omit", **arguments).outcome.tolist() == [1, 2, 4]


def test_omitting_can_empty_an_arm_or_the_trial():
    trial = read([None, None, 2, 3], nan_policy="omit")
    assert (trial.labels, trial.treated.tolist()) == (("0", "1"), [True, True])
    trial = read([None] * 4, "y ~ arm + x", columns={"x": range(4)}, nan_policy="omit")
    assert trial.outcome.shape == trial.observed.shape == (0,)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([0, 1, "dead", 3], "'dead' in data row 3"),
        (["0", "<5", "7", "<5"], r"'<5' in 2 rows \(first in data row 2"),
        (["0", "1", "2", "3"], "numbers stored as text"),
        ([0, 1, 2, np.inf], "infinite, or beyond .* in data row 4"),
        ([0, 1, 2, 10**400], "above 1e308"),
        (np.array([0, 1, 2, 3j]), "real numbers"),
        (np.arange(4).astype("m8[D]"), "real numbers"),
        (list(np.arange(4).astype("m8[D]")), "real numbers"),
    ],
)
def test_outcomes_that_are_not_numbers(y, message):
    with pytest.raises(ValueError, match=message):
        read(y)


@pytest.mark.parametrize(
    "seen",
    [
        [0, 1, 0, 1],
        [False, True] * 2,
        ["no", "Yes ", "N", "TRUE"],
        ["0", "1"] * 2,
        ["Dead", "Alive"] * 2,
    ],
)
def test_an_observed_column(seen):
    trial = read([None, -1, "dead", 3], columns={"seen": seen}, observed="seen", atom=-1)
    assert trial.outcome.tolist() == [-1, -1, -1, 3]
    assert trial.observed.tolist() == [False, True, False, True]
    assert (trial.observed_name, trial.notes) == ("seen", ())


def test_values_of_the_unobserved_are_noted():
    trial = read([5, 1, 0, 3], columns={"seen": [0, 1, 0, 1]}, observed="seen")
    assert trial.outcome.tolist() == [0, 1, 0, 3]
    assert "for 1 of the patients marked as not observed" in trial.notes[0]


def test_faults_in_the_observed_column():
    with pytest.raises(ValueError, match="has 2 in 2 rows"):
        read([0, 1, 0, 3], columns={"seen": [1, 2, 1, 2]}, observed="seen")
    with pytest.raises(ValueError, match="1 for the observed, not for the dead"):
        read([None, 1, None, 3], columns={"died": [1, 0, 1, 0]}, observed="died")
    with pytest.raises(TypeError, match="name of a column"):
        read([0, 1, 0, 3], observed=[0, 1, 0, 1])


def test_a_transform_that_keeps_the_atom():
    trial = read([0, 4, 0, 9], "sqrt(y) ~ arm")
    assert (trial.outcome.tolist(), trial.outcome_name) == ([0, 2, 0, 3], "sqrt(y)")


@pytest.mark.parametrize(
    ("outcome", "atom"),
    [
        ("log(y)", 0),
        ("I(y + 1)", 0),
        ("I(y + 1)", 1),
        ("np.floor(y / 5)", 0),
        ("scale(y)", 0),
        ("{y - before}", 0),
    ],
)
def test_a_transform_that_moves_the_atom_is_refused(outcome, atom):
    with pytest.raises(ValueError, match=r"unclear who was observed.*observed="):
        read([0, 4, 0, 9], f"{outcome} ~ arm", columns={"before": [1, 2, 3, 4]}, atom=atom)


def test_with_an_observed_column_only_the_observed_are_transformed():
    options = {"columns": {"seen": [0, 1, 0, 1], "before": [1, 2, 3, 4]}, "observed": "seen"}
    trial = read([0, 1, None, 8], "log2(y) ~ arm", **options)
    assert trial.outcome.tolist() == [0, 0, 0, 3]
    assert trial.observed.tolist() == [False, True, False, True]
    assert "count as 0 on the scale of 'log2(y)'" in trial.notes[0]
    trial = read([0, 1, None, 8], "I(y - before) ~ arm + before", **options)
    assert trial.outcome.tolist() == [0, -1, 0, 4]
    with pytest.raises(ValueError, match="NaN or infinite in data row 2"):
        read([0, -1, None, 8], "log2(y) ~ arm", nan_policy="omit", **options)


def labelled(codes, **columns):
    data = pd.DataFrame({"arm": [0] * 4 + [1] * 4, **columns})
    data.attrs["codes"] = codes
    return data


def test_codes_do_not_overrule_a_label_that_says_the_opposite():
    data = labelled({"s": {"Alive": 0, "Gone": 1}}, y=range(8), s=["Alive", "Gone"] * 4)
    with pytest.raises(ValueError, match="'Gone'"):
        tc.fit("y ~ arm", data, observed="s")


def test_a_labelled_score_is_its_codes_and_a_labelled_death_must_be_the_atom():
    codes = {"None": 0, "Mild": 1, "Severe": 4, "Dead": 6}
    data = labelled({"y": codes}, y=pd.Categorical(2 * list(codes)))
    assert tc.fit("y ~ arm", data, atom=6).summary().to_dict()["arms"]["control"][
        "observed_mean"
    ] == pytest.approx(5 / 3)
    with pytest.warns(tc.DegenerateDataWarning, match="6 of 'y' is labelled 'Dead'"):
        assert "labelled 'Dead'" in tc.fit("y ~ arm", data).summary().to_dict()["notes"][0]


@pytest.mark.parametrize(
    "died",
    [
        [1, 0, 1, 0],
        [True, False] * 2,
        ["Yes", "no", "Y", "N"],
        ["Dead", "Alive"] * 2,
        ["Y", "", "Y", None],
        pd.Categorical(["Y", None] * 2),
    ],
)
def test_a_died_column(died):
    trial = read([None, 0, 7, 3], columns={"d": died}, died="d")
    assert trial.outcome.tolist() == [0, 0, 0, 3]
    assert trial.observed.tolist() == [False, True, False, True]
    assert (trial.observed_name, trial.died) == ("d", True)


def test_a_blank_is_no_only_in_a_column_of_y_and_blanks():
    trial = read([None, 0, 7, 3], columns={"seen": ["", "Y", "", "Y"]}, observed="seen")
    assert trial.observed.tolist() == [False, True, False, True]
    assert "a blank means no" in trial.notes[0]
    assert read([1, 0, 7, 3], columns={"d": [np.nan] * 4}, died="d").observed.all()
    for died in (["Y", "N", "", "N"], [1, None, 1, None]):
        with pytest.raises(ValueError, match="'d' is missing"):
            read([1, 0, 7, 3], columns={"d": died}, died="d")


def test_faults_in_the_died_column():
    with pytest.raises(ValueError, match="died column 'd' has 2"):
        read([0, 1, 0, 3], columns={"d": [1, 2, 1, 2]}, died="d")
    with pytest.raises(ValueError, match="1 for the dead, not for the observed"):
        read([None, 1, None, 3], columns={"d": [0, 1, 0, 1]}, died="d")
    with pytest.raises(ValueError, match="not both"):
        read([0, 1, 0, 3], columns={"d": [1, 0, 1, 0]}, died="d", observed="d")


@pytest.mark.parametrize("options", [{}, {"died": "d"}])
def test_missing_rows_are_counted(options):
    data = {
        "y": [0, 2, None, 0, 5, 0, 3, 0],
        "arm": [0, 0, 0, 1, 1, None, 1, 2],
        "age": [None, 50, None, None, 60, 70, 55, None],
        "d": [1, 0, 0, 1, 0, 1, 0, 1],
    }
    trial = trial_from_formula("y ~ arm + age", data, treated=1, nan_policy="omit", **options)
    assert trial.missing == {
        "rows": 4,
        "by_arm": {"control": 2, "treated": 1, "unknown": 1},
        "by_column": {"y": 1, "arm": 1, "age": 3},
        "atoms": 3,
    }


def test_the_outcome_keeps_its_label_unless_it_is_computed():
    data = labelled({}, y=range(8))
    data.attrs["labels"] = {"y": "Days alive", "arm": "Arm"}
    assert trial_from_formula("Y ~ arm", data).outcome_label == "Days alive"
    assert trial_from_formula("sqrt(y) ~ arm", data).outcome_label is None

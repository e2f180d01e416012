"""The kinds of table that a formula reads, and how it finds their columns."""

import pickle
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from trunccomp._data.trial_builder import trial_from_formula

DATA = {
    "y": [0.0, 2.5, 3, 0, 5, 7],
    "arm": ["drug", "placebo", "drug", "placebo", "drug", "placebo"],
    "age": [50, 60, 70, 55, 65, 75],
    "site": ["b", "a", "a", "b", "b", "a"],
}


def renamed(**names):
    return {names.get(name, name): values for name, values in DATA.items()}


def polars_frame(data):
    return pytest.importorskip("polars").DataFrame(data)


@pytest.mark.parametrize(
    "make",
    [
        dict,
        pd.DataFrame,
        polars_frame,
        lambda data: {name: np.array(values) for name, values in data.items()},
        lambda data: {**data, "y": np.array(data["y"], ">f8"), "age": np.array(data["age"], ">i2")},
        lambda data: {**data, "site": np.array(data["site"], "S")},
        lambda data: {**data, "y": [Decimal(value) for value in data["y"]]},
        lambda data: {
            **data,
            "title": "a trial",
            "other": [1, 2],
            "keys": data.keys(),
            3: [[1]] * 6,
        },
        lambda data: pd.DataFrame(data).convert_dtypes(),
        lambda data: pd.DataFrame(data, dtype=object),
        lambda data: pd.DataFrame(data, index=[9, 9, 3, 3, 1, 0]),
        lambda data: pd.DataFrame(data).to_records(),
    ],
)
def test_every_kind_of_table_gives_the_same_trial(make):
    trial = trial_from_formula("y ~ arm + age + site", make(DATA))
    assert_array_equal(trial.outcome, DATA["y"])
    assert_array_equal(trial.observed, [0, 1, 1, 0, 1, 1])
    assert_array_equal(trial.treated, [1, 0, 1, 0, 1, 0])
    assert_array_equal(trial.covariates.T, [DATA["age"], [1, 0, 0, 1, 1, 0]])
    assert trial.covariate_names == ("age", "site[b]")
    assert (trial.outcome_name, trial.arm_name) == ("y", "arm")
    assert (trial.labels, trial.terms, trial.notes) == (("placebo", "drug"), ("age", "site"), ())


def test_polars_needs_no_pyarrow():
    pytest.importorskip("polars")
    script = """
import sys
sys.modules["pyarrow"] = None
import polars as pl
from trunccomp._data.trial_builder import trial_from_formula
data = pl.DataFrame({
    "y": [0, 2, None, 4, 5],
    "arm": pl.Series(["a", "z", "a", "z", "a"], dtype=pl.Enum(["z", "a"])),
    "site": pl.Series(["1", "2", "1", "2", "2"], dtype=pl.Categorical),
    "smoker": [True, False, True, None, True],
    "unused": [[1], [2, 3], [], None, [4]],
})
trial = trial_from_formula("y ~ arm + site + smoker", data, nan_policy="omit")
print(trial.labels, trial.outcome.tolist(), trial.covariates.tolist())
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    expected = "('z', 'a') [0.0, 2.0, 5.0] [[0.0, 1.0], [1.0, 0.0], [1.0, 1.0]]\n"
    assert run.stdout == expected, run.stderr


def test_the_trial_owns_its_data():
    data = {name: np.array(values) for name, values in DATA.items()}
    trial = trial_from_formula("y ~ arm + age", data)
    data["y"][:], data["age"][:], data["site"][:] = 1, 1, "z"
    for copy in (trial, pickle.loads(pickle.dumps(trial))):
        assert_array_equal(copy.outcome, DATA["y"])
        assert_array_equal(copy.covariates[:, 0], DATA["age"])
    assert not trial.outcome.flags.writeable
    assert not trial.covariates.flags.writeable


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("age at entry", "age at entry"),
        ("age at entry", "`age at entry`"),
        ("age at entry", 'Q("age at entry")'),
        ("âge", "âge"),
        ("a\u0302ge", "âge"),
        ("âge", "a\u0302ge"),
        ("年齢", "年齢"),
        ("age.years", "age.years"),
        ("age (y)", "age (y)"),
        ("Weight at entry (kg/m²)", "weight at entry (kg/m²)"),
        ("28d score", "28d score"),
        ("28", "`28`"),
        (28, "`28`"),
        ("age (y) ~ 1 + \\", "`age (y) ~ 1 + \\`"),
        ("class", "class"),
        ("C", "C"),
        ("log", "log"),
        ("_column0_", "_column0_"),
        ("\u00a0Age ", "age"),
    ],
)
def test_any_name_works_anywhere(name, written):
    trial = trial_from_formula(f"y ~ arm + {written} + log({written})", renamed(age=name))
    assert_array_equal(trial.covariates.T, [DATA["age"], np.log(DATA["age"])])
    trial = trial_from_formula(f"{written} ~ arm", renamed(y=name, age="other"))
    assert_array_equal(trial.outcome, DATA["y"])
    assert trial.outcome_name == str(name).strip()


def test_a_loose_match_is_noted_and_an_exact_one_wins():
    trial = trial_from_formula("Y ~ ARM + age", {**DATA, "Age": [1] * 6})
    assert_array_equal(trial.covariates[:, 0], DATA["age"])
    assert trial.notes == (
        "'Y' was taken to mean the column 'y'.",
        "'ARM' was taken to mean the column 'arm'.",
    )
    with pytest.raises(ValueError, match="any of the columns 'age' and 'Age'"):
        trial_from_formula("y ~ arm + AGE", {**DATA, "Age": [1] * 6})


def test_text_from_the_data_is_never_evaluated(tmp_path):
    marker = tmp_path / "marker"
    code = f"np.zeros(1).tofile({str(marker)!r})"
    data = {**renamed(age=code), "site": [code, "{x}", "{x}", code, code, "{x}"]}
    for formula in ("y ~ arm + .", f"y ~ arm + I(`{code}`) + C(site)"):
        trial = trial_from_formula(formula, data)
        assert_array_equal(trial.covariates.T, [DATA["age"], [0, 1, 1, 0, 0, 1]])
    assert not marker.exists()


def test_messages_escape_control_characters():
    with pytest.raises(ValueError, match=r"'a\\x1b\[2J'") as caught:
        trial_from_formula("y ~ arm + height", renamed(age="a\x1b[2J"))
    assert str(caught.value).isprintable()


@pytest.mark.parametrize(
    ("formula", "data", "message"),
    [
        ("y ~ arm + agee", DATA, "no column 'agee'. Did you mean 'age'"),
        ("y ~ arm + log(sites)", DATA, "no column 'sites'. Did you mean 'site'"),
        ("y ~ arm age", DATA, r"Is a \+ missing"),
        ("y ~ arm + age-group", renamed(age="age-group"), "backticks: `age-group`"),
        ("y ~ arm", {**DATA, "arm": [0, 1]}, "'arm' has 2 values but 'y' has 6"),
        ("y ~ arm", {**DATA, "arm": 1}, "not one column"),
        ("y ~ arm", pd.DataFrame([[1, 0, 1]], columns=["y", "arm", "y"]), "used twice"),
        ("y ~ arm", {"y": [], "arm": []}, "no rows"),
        ("y ~ arm", {}, "no columns"),
        ("y ~ arm", {"y": pd.Series([1, 2]), "arm": pd.Series([0, 1], [1, 0])}, "indexes"),
    ],
)
def test_faults_in_the_table(formula, data, message):
    with pytest.raises(ValueError, match=message):
        trial_from_formula(formula, data)


def test_wrong_types():
    with pytest.raises(TypeError, match="read_table"):
        trial_from_formula("y ~ arm", "trial.csv")
    with pytest.raises(TypeError, match="formula must be text"):
        trial_from_formula(DATA, DATA)
    with pytest.raises(TypeError, match="compound"):
        trial_from_formula("y ~ arm + site", {**DATA, "site": [[1]] * 6})
    with pytest.raises(TypeError, match="collect"):
        trial_from_formula("y ~ arm", polars_frame(DATA).lazy())


PIECES = ["arm", "age", "site", "y", "C(", "log(", "I(", "bs(", "Q(", "1", "0", "2", "**", "%in%"]


@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    st.sampled_from(["", "y ~ ", "y ~ arm + "]),
    st.lists(st.sampled_from([*PIECES, *"~+-*/:^|.,=()[]{}`'\"%\\ "]), max_size=7),
)
def test_any_formula_gives_a_trial_or_a_clean_error(start, pieces):
    message = ""
    try:
        trial = trial_from_formula(start + "".join(pieces), DATA)
    except ValueError as error:
        message = str(error)
    else:
        assert trial.covariates is None or np.isfinite(trial.covariates).all()
    assert message.isprintable()
    assert "_column" not in message

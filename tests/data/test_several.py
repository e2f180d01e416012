"""Cutting a table into a trial for each arm, subgroup or imputation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from trunccomp import DegenerateDataWarning
from trunccomp._data.split_trials import split_imputations, trials_by_arm, trials_by_group
from trunccomp._data.strata import strata_codes
from trunccomp._data.trial_builder import trial_from_formula

rng = np.random.default_rng(3)
N = 180
DATA = pd.DataFrame(
    {
        "y": rng.poisson(2, N).astype(float),
        "arm": np.resize(["low", "placebo", "high"], N),
        "age": rng.normal(60, 8, N),
        "site": rng.choice(["Site 10", "Site 2", "Site 1"], N),
        "stage": rng.integers(1, 3, N),
    }
)
TWO = DATA[DATA.arm != "low"]


def assert_same(found, expected):
    for name in ("outcome", "observed", "treated", "covariates", "labels"):
        assert_array_equal(getattr(found, name), getattr(expected, name))


def test_each_arm_meets_the_control_on_their_own_rows():
    formula = "y ~ arm + bs(age, df=4)"
    trials = trials_by_arm(formula, DATA)
    assert list(trials) == ["high", "low"]
    for label, trial in trials.items():
        assert_same(trial, trial_from_formula(formula, DATA[DATA.arm.isin([label, "placebo"])]))
        assert (trial.other_arm_rows, trial.missing) == (60, {})
    assert list(trials_by_arm("y ~ dose", DATA.assign(dose=np.resize([2.0, 0, 1], N)))) == [1, 2]
    with pytest.raises(ValueError, match="leave out treated="):
        trials_by_arm(formula, DATA, treated="low")


def test_subgroups_come_in_natural_or_declared_order():
    trials, unknown = trials_by_group("y ~ arm + age", DATA, "site", treated="high")
    assert (list(trials), unknown) == (["Site 1", "Site 2", "Site 10"], 0)
    for level, trial in trials.items():
        rows = TWO[TWO.site == level]
        assert_same(trial, trial_from_formula("y ~ arm + age", rows))
        assert_array_equal(strata_codes(trial, DATA.stage[::-1]), rows.stage - 1)
        assert trial.other_arm_rows == ((DATA.site == level) & (DATA.arm == "low")).sum()
    declared = TWO.assign(stage=pd.Categorical(TWO.stage, [2, 3, 1]))
    assert list(trials_by_group("y ~ arm", declared, "stage")[0]) == [2, 1]


@pytest.mark.parametrize("term", ["stage", "C(stage)", "scale(stage)", "poly(stage, 1)"])
def test_a_covariate_may_be_constant_within_a_subgroup(term):
    for trial in trials_by_group(f"y ~ arm + {term} + age", TWO, "stage")[0].values():
        assert trial.covariate_names[-1] == "age"
        assert not np.ptp(trial.covariates[:, :-1], axis=0).any()


def test_a_subgroup_without_a_trial_gives_its_reason_and_a_fault_in_all_raises():
    data = TWO.assign(site=TWO.site.mask((TWO.site == "Site 2") & (TWO.arm == "high"), "Site 1"))
    trials, _ = trials_by_group("y ~ arm", data, "site")
    assert trials["Site 2"] == "It has no patient to analyse in the arm 'high'."
    with pytest.raises(ValueError, match="NaN or infinite"):
        trials_by_group("y ~ arm + log(age - 60)", TWO, "site")
    with pytest.raises(ValueError, match="not the arm"):
        trials_by_group("y ~ arm", TWO, "arm")


def test_rows_without_a_subgroup_follow_the_policy():
    data = TWO.assign(stage=TWO.stage.mask(np.arange(len(TWO)) < 5))
    with pytest.raises(ValueError, match="'stage' is missing in 5 rows"):
        trials_by_group("y ~ arm", data, "stage")
    trials, unknown = trials_by_group("y ~ arm", data, "stage", nan_policy="omit")
    assert (repr(list(trials)), unknown) == ("[1, 2]", 5)
    assert [trial.missing for trial in trials.values()] == [{}, {}]
    trials, _ = trials_by_group("y ~ arm", data, "stage", nan_policy="propagate")
    assert [trial.missing["by_column"] for trial in trials.values()] == [{"stage": 5}] * 2


def test_a_guess_warns_once_and_is_a_note_of_each_trial():
    data = DATA.assign(arm=pd.Categorical(DATA.arm.replace("placebo", "albumin")))
    for cut in (
        lambda: trials_by_arm("y ~ arm", data),
        lambda: trials_by_group("y ~ arm", data, "stage", treated="low")[0],
    ):
        with pytest.warns(DegenerateDataWarning, match="is a guess") as caught:
            trials = cut()
        assert len(caught) == 1
        assert [trial.doubts for trial in trials.values()] == [(), ()]
        assert all("is a guess" in trial.notes[0] for trial in trials.values())


@pytest.mark.parametrize("numbers", [[0, 1, 2], ["0", "1", "2"], ["Original data", 1, 2]])
def test_imputations_leave_out_the_original(numbers):
    data = DATA.assign(imp=np.repeat(np.array(numbers, dtype=object), 60))
    data.attrs["labels"] = {"y": "Days"}
    assert set(split_imputations(data, "IMP")[0]) == set(numbers)
    data["y"] = data["y"].mask(data.index < 5)
    sets, notes = split_imputations(data, "IMP")
    assert notes == [
        f"Data set {numbers[0]} was left out, as it has the gaps that the others fill."
    ]
    assert list(sets) == numbers[1:]
    pd.testing.assert_frame_equal(sets[numbers[2]], DATA[120:])
    assert sets[numbers[2]].attrs == data.attrs
    with pytest.raises(ValueError, match="'imp' is missing in 60 rows"):
        split_imputations(data.assign(imp=data.imp.mask(data.index < 60)), "imp")

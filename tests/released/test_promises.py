"""What a release offered keeps working, and what it stored still opens.

Each release has a folder with a user's script, and the files that the script wrote under that
release. Those of 0.1 are in this folder, and its study files are in tests/planning/data.
"""

import dataclasses
import functools
import json
import pickle
import runpy
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import trunccomp as tc
from trunccomp import compat

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")

HERE = Path(__file__).parent
FOLDERS = {"0.1": HERE, "0.2": HERE / "v0_2", "0.3": HERE / "v0_3"}
LATEST = runpy.run_path(str(FOLDERS["0.3"] / "script.py"))
values = LATEST["values"]
each_release = pytest.mark.parametrize("release", FOLDERS)
# Wording may improve, and the version moves on.
FREE = {"notes", "advice", "footnote", "trunccomp_version"}
FREE |= {"contrast_notes", "doubts", "assumptions", "remarks"}
# A pickle cannot hold what a later release began to record.
LATER_FIELDS = {
    "0.1": {"entries", "covariate_entries", "seed", "strata"},
    "0.2": {"atom_is_death"},
    "0.3": set(),
}
# These results have covariates, besides those that are named "adjusted".
ADJUSTED = {
    "0.1": "normal summary",
    "0.2": "stratified stratified_summary permuted_summary posterior subgroups subgroups_summary",
    "0.3": "",
}


def unpinned(release, name):
    """The keys that a result need not keep: wording, and what a later release has corrected."""
    free = FREE | LATER_FIELDS[release]
    if release != "0.3" and name.endswith(("batch", "single")):
        free |= {"observed"}
    if "adjusted" in name or name in ADJUSTED[release].split():
        ends = ("", "_low", "_high")
        free |= {f"combined_{kind}{end}" for kind in ("diff", "ratio") for end in ends}
    return free | {"heterogeneity"} if name == "subgroups_calibrated" else free


def unpickled(folder):
    return pickle.loads((folder / "results.pickle").read_bytes())


def stored(release="0.1"):
    if release != "0.1":
        pytest.importorskip("numpy", "2", "NumPy 1 cannot open what NumPy 2 pickled.")
    return unpickled(FOLDERS[release])


def read_json(path):
    return json.loads(path.read_text("utf-8"))


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    """Gives the folder in which a release's script has just been run."""

    @functools.cache
    def run(release):
        write = runpy.run_path(str(FOLDERS[release] / "script.py"))["write"]
        # The earlier scripts start the command line through a private module.
        write.__globals__["command"] = LATEST["command"]
        write(folder := tmp_path_factory.mktemp("today"))
        return folder

    return run


def assert_kept(new, old, path="value", free=FREE):
    """All that the old value holds is in the new one, which may hold more."""
    assert type(new) is type(old), path
    if isinstance(old, Mapping):
        for key in old.keys() - free:
            assert key in new, f"{path}[{key}]"
            assert_kept(new[key], old[key], f"{path}[{key}]", free)
    elif dataclasses.is_dataclass(old):
        for name in (field.name for field in dataclasses.fields(old) if field.compare):
            if not name.startswith("_") and name not in {"trial", *LATEST["NOT_VALUES"], *free}:
                assert_kept(getattr(new, name), getattr(old, name), f"{path}.{name}", free)
    elif isinstance(old, list | tuple):
        assert len(new) == len(old), path
        for index, pair in enumerate(zip(new, old, strict=True)):
            assert_kept(*pair, f"{path}[{index}]", free)
    elif isinstance(old, float | np.ndarray):
        assert (np.shape(new), np.result_type(new)) == (np.shape(old), np.result_type(old)), path
        np.testing.assert_allclose(new, old, rtol=1e-9, atol=1e-12, err_msg=path)
    else:
        assert new == old, path


@each_release
def test_the_script_gives_the_same_results(today, release):
    new = unpickled(today(release))
    for name, old in stored(release).items():
        assert_kept(new[name], old, name, unpinned(release, name))
        # Many numbers, such as a curve's power and a posterior's draws, are not public fields.
        assert_kept(values(new[name]), values(old), name, unpinned(release, name))


@pytest.mark.parametrize("source", ["script", "pickle"])
def test_results_give_the_numbers_that_0_3_read_from_them(today, source):
    results = unpickled(today("0.3")) if source == "script" else stored("0.3")
    for name, old in read_json(FOLDERS["0.3"] / "values.json").items():
        found = json.loads(json.dumps(values(results[name])))
        assert_kept(found, old, name, unpinned("0.3", name))


def test_0_3_stored_a_result_of_every_class():
    names = """Arm ArmFits Calibration ContrastTest Fit Heterogeneity Interval Intervals
        PermutationResult PooledFit Posterior PowerCurve Region Regions Result SampleSize Scenario
        Study SubgroupFits Summary Surface Surfaces Table Trial Weights"""
    expected = {getattr(tc, name) for name in names.split()}
    found = set(map(type, stored("0.3").values()))
    assert found == expected | {compat.TruncComp, compat.JointContrast}


@each_release
def test_the_json_records_keep_every_key_and_value(today, release):
    new, old = (read_json(folder / "record.json") for folder in (today(release), FOLDERS[release]))
    if release == "0.1":
        new, old = {"record": new}, {"record": old}
    for name, record in old.items():
        free = unpinned("0.3", "adjusted") if record.get("covariates") else FREE
        assert_kept(new[name], record, name, free)


@pytest.mark.parametrize(
    ("release", "name"), [("0.2", "power.csv"), ("0.3", "power.csv"), ("0.3", "sizes.csv")]
)
def test_a_study_writes_the_same_columns_with_new_ones_on_the_right(today, release, name):
    new, old = (pd.read_csv(folder / name) for folder in (today(release), FOLDERS[release]))
    assert list(new)[: old.shape[1]] == list(old)
    kept = [column for column in old if column not in FREE]
    pd.testing.assert_frame_equal(new[kept], old[kept], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("release", ["0.2", "0.3"])
def test_a_stored_study_gives_the_stored_power(release):
    expected = pd.read_csv(FOLDERS[release] / "power.csv")["power"].tolist()
    for study in (stored(release)["study"], tc.read_study(FOLDERS[release] / "study.toml")):
        (curve,) = study.run(workers=1).values()
        assert curve.power.ravel().tolist() == expected


def test_a_stored_scenario_gives_the_stored_power():
    results = stored("0.3")
    old = results["power_baseline"]
    options = {"tests": old.tests, "replicates": 200, "n_resamples": 399, "rng": 3}
    assert tc.power(results["scenario"], 25, **options).power.tolist() == old.power.tolist()


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("plain", "normal"),
        ("arms", "arms_calibrated"),
        ("subgroups", "subgroups_calibrated"),
        ("posterior", "posterior_clustered"),
        ("summary", "summary_clustered"),
        ("power", "power_baseline"),
    ],
)
def test_a_changed_result_is_caught(name, other):
    results = stored("0.3")
    with pytest.raises(AssertionError):
        assert_kept(values(results[other]), values(results[name]))


@each_release
def test_every_stored_result_prints_and_pickles_under_its_public_name(release):
    for name, result in stored(release).items():
        again = pickle.dumps(result)
        assert b"trunccomp._" not in again or (release, name) == ("0.2", "study")
        assert_kept(values(pickle.loads(again)), values(result), name)
        assert str(pickle.loads(again)) == str(result) or isinstance(result, tc.Study)


def test_a_stored_fit_has_every_ability_of_a_new_one(today):
    old, new = stored()["adjusted"], unpickled(today("0.1"))["adjusted"]
    assert type(old) is tc.Fit
    assert type(old.trial) is tc.Trial
    assert not old.trial.outcome.flags.writeable
    assert "Rows with missing values, left out: 1 of 50" in str(old)
    assert old.confidence_interval("mean_ratio") == new.confidence_interval("mean_ratio")
    assert old.permutation_test(49, strata="site", rng=1) == new.permutation_test(
        49, strata="site", rng=1
    )
    assert tc.table(old).to_frame().equals(tc.table(new).to_frame())
    assert b"patient 7" not in pickle.dumps(old)


def test_a_stored_summary_says_what_it_said():
    summary = stored()["summary"]
    assert "Mean difference among observed" in str(summary)
    assert "adjusted for: age + C(site)" in summary._repr_html_()
    with pytest.raises(ValueError, match="no mean_ratio"):
        summary.to_frame(["mean_ratio"])


def test_an_old_pickle_opens_before_the_package_is_imported(run_python):
    path = str(HERE / "results.pickle")
    code = f"import pickle; print(type(pickle.load(open({path!r}, 'rb'))['r_model']).__name__)"
    assert run_python(code) == "TruncComp\n"


def test_newer_results_name_no_private_class_either():
    data = tc.example_data().assign(site=["a", "b"] * 25)
    fit = tc.fit("Y ~ R", data).calibrate(199, strata="site")
    pooled = tc.pool([tc.fit("Y ~ R", data)] * 2)
    several = tc.fit_arms("Y ~ R", data), tc.fit_subgroups("Y ~ R", data, "site"), pooled
    for result in (fit, fit.posterior(99), fit.test("mean_diff"), tc.table(pooled), *several):
        assert b"trunccomp._" not in pickle.dumps(result)
        assert str(pickle.loads(pickle.dumps(result))) == str(result)


@pytest.mark.parametrize("release", ["0.2", "0.3"])
def test_stored_results_are_reported_as_new_ones_are(today, release):
    new = unpickled(today(release))
    for name, result in stored(release).items():
        if isinstance(result, tc.Fit | tc.PooledFit | tc.ArmFits | tc.SubgroupFits):
            summaries = (values(fit.summary()) for fit in (new[name], result))
            assert_kept(*summaries, name, unpinned(release, name))
            assert str(tc.table(result)) == str(tc.table(new[name])), name
        if isinstance(result, tc.Table):
            # Programs find the same rows and columns, though the decimals may differ.
            before, after = result.to_frame(), new[name].to_frame()
            assert (before.shape, list(before)) == (after.shape, list(after)), name
            assert before.iloc[:, 0].tolist() == after.iloc[:, 0].tolist(), name


def test_a_stored_fit_can_be_resampled_as_0_3_did():
    old = stored("0.3")
    again = {
        "calibrated_adjusted": old["adjusted"].calibrate(199, strata="site", rng=2),
        "lost_calibrated": old["lost"].calibrate(199, rng=4),
        "pooled_calibrated": old["pooled"].calibrate(),
        "arms_calibrated": old["arms"].calibrate(199, rng=5),
        "posterior_clustered": old["clustered"].posterior(50, rng=7),
        "permutation_clustered": old["clustered"].permutation_test(199, rng=8),
    }
    for name, result in again.items():
        assert_kept(values(result), values(old[name]), name, unpinned("0.3", name))

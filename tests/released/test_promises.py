"""What a release offered keeps working, and what it stored still opens.

The files here were written by `script.py` under version 0.1, whose study files and their results
are in tests/planning/data. Those in `v0_2` were written by the script there under version 0.2.
"""

import dataclasses
import json
import pickle
import runpy
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import trunccomp as tc

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")

HERE = Path(__file__).parent
# Wording may improve, and the version moves on.
FREE = {"notes", "advice", "footnote", "trunccomp_version"}


def stored():
    return pickle.loads((HERE / "results.pickle").read_bytes())


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    folder = tmp_path_factory.mktemp("today")
    runpy.run_path(str(HERE / "script.py"))["write"](folder)
    return folder


def assert_kept(new, old, path="value"):
    """All that the old value holds is in the new one, which may hold more."""
    assert type(new) is type(old), path
    if isinstance(old, tc.Summary):
        assert_kept(new.to_frame().to_dict(), old.to_frame().to_dict(), path)
    elif dataclasses.is_dataclass(old):
        for name in (field.name for field in dataclasses.fields(old) if field.compare):
            if not name.startswith("_") and name not in {"trial", *FREE}:
                assert_kept(getattr(new, name), getattr(old, name), f"{path}.{name}")
    elif isinstance(old, Mapping):
        for key in old.keys() - FREE:
            assert_kept(new[key], old[key], f"{path}[{key}]")
    elif isinstance(old, list | tuple):
        for index, pair in enumerate(zip(new, old, strict=True)):
            assert_kept(*pair, f"{path}[{index}]")
    elif isinstance(old, float | np.ndarray):
        assert (np.shape(new), np.result_type(new)) == (np.shape(old), np.result_type(old)), path
        np.testing.assert_allclose(new, old, rtol=1e-9, atol=1e-12, err_msg=path)
    else:
        assert new == old, path


def test_the_script_gives_the_same_results(today):
    assert_kept(pickle.loads((today / "results.pickle").read_bytes()), stored())


def test_the_json_record_keeps_every_key_and_value(today):
    new, old = (json.loads((folder / "record.json").read_text("utf-8")) for folder in (today, HERE))
    assert_kept(new, old)


def test_a_changed_value_is_caught():
    with pytest.raises(AssertionError, match="pvalue"):
        assert_kept(dataclasses.replace(stored()["plain"], pvalue=0.5), stored()["plain"])


def test_every_stored_result_prints_and_pickles_under_its_public_name():
    for result in stored().values():
        assert str(result)
        again = pickle.dumps(result)
        assert b"trunccomp._fit" not in again
        assert_kept(pickle.loads(again), result)
    assert b"trunccomp._" not in pickle.dumps(stored())


def test_a_stored_fit_has_every_ability_of_a_new_one(today):
    old, new = (
        stored()["adjusted"],
        pickle.loads((today / "results.pickle").read_bytes())["adjusted"],
    )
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


@pytest.fixture(scope="module")
def today_0_2(tmp_path_factory):
    pytest.importorskip("numpy", "2", "NumPy 1 cannot open the generators that NumPy 2 pickled.")
    folder = tmp_path_factory.mktemp("today_0_2")
    runpy.run_path(str(HERE / "v0_2" / "script.py"))["write"](folder)
    return folder


def test_the_script_of_0_2_gives_the_same_results(today_0_2):
    folders = (today_0_2, HERE / "v0_2")
    new, old = (pickle.loads((folder / "results.pickle").read_bytes()) for folder in folders)
    for name in old.keys() - {"study"}:
        assert_kept(new[name], old[name], name)
    assert_kept(*(json.loads((folder / "record.json").read_text("utf-8")) for folder in folders))
    new, old = (pd.read_csv(folder / "power.csv") for folder in folders)
    kept = [name for name in old if name not in FREE]
    pd.testing.assert_frame_equal(new[kept], old[kept])


def test_what_0_2_stored_works_as_a_new_result_does(today_0_2):
    folders = (today_0_2, HERE / "v0_2")
    new, old = (pickle.loads((folder / "results.pickle").read_bytes()) for folder in folders)
    for name, result in old.items():
        assert str(result)
        assert b"trunccomp._" not in pickle.dumps(result) or name == "study"
        if isinstance(result, tc.Fit | tc.PooledFit | tc.ArmFits | tc.SubgroupFits):
            assert result.summary().to_frame().equals(new[name].summary().to_frame()), name
            assert str(tc.table(result)) == str(tc.table(new[name])), name
        if isinstance(result, tc.Table):
            # Programs find the same rows and columns, though the decimals may differ.
            before, after = result.to_frame(), new[name].to_frame()
            assert (before.shape, list(before)) == (after.shape, list(after)), name
            assert before.iloc[:, 0].tolist() == after.iloc[:, 0].tolist(), name
    assert old["study"].run(workers=1) == new["study"].run(workers=1)

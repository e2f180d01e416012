"""Results behave as ordinary Python objects, and nothing that they hand out can alter them."""

import copy
import dataclasses
import pickle
import runpy
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import trunccomp as tc
from trunccomp import compat

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")


@pytest.fixture(scope="module")
def results():
    """One of every kind of result."""
    script = runpy.run_path(str(Path(__file__).parent / "released" / "v0_2" / "script.py"))
    made = script["results"]()
    data = script["trial"]()
    data.loc[data.R == 1, "site"] = "a"
    scenario = tc.Scenario(tc.Arm(0.5, range(1, 9)), tc.Arm(0.8, range(4, 12)))
    return made | {
        "incomplete_subgroups": tc.fit_subgroups("Y ~ R", data, "site"),
        "result": tc.splrt([0, 1, 2, 4], [0, 0, 3, 5], confidence_level=0.9),
        "region": made["plain"].region(),
        "surface": made["plain"].surface(3),
        "weights": made["plain"].weights(1),
        "curve": tc.power(scenario, [10], replicates=20, rng=1),
        "size": tc.sample_size(scenario, replicates=200, rng=1),
    }


def test_a_frame_of_results_has_a_column_for_each_field(results):
    model = compat.truncComp("Y ~ R", 0, tc.example_data(), "SPLRT")
    for result in (*results.values(), model, compat.jointContrastCI(model, plot=False)):
        if isinstance(result, Mapping):
            continue
        frame = pd.DataFrame([result, result])
        assert list(frame) == [field.name for field in dataclasses.fields(result)]
        for name, value in vars(result).items():
            if isinstance(value, float) and name in frame:
                assert frame[name].tolist() == [value, value]


def test_a_result_unpacks_as_scipys_do(results):
    statistic, pvalue = result = results["result"]
    assert (statistic, pvalue) == tuple(result) == (result.statistic, result.pvalue)
    assert pd.DataFrame([result, result])["pvalue"].tolist() == [pvalue, pvalue]


def test_a_frame_of_fits_has_their_public_fields(results):
    fits = [results["plain"], results["calibrated"]]
    frame = pd.DataFrame(fits)
    assert frame["pvalue"].tolist() == [fit.pvalue for fit in fits]
    assert not [name for name in frame if name.startswith("_")]
    assert dataclasses.asdict(fits[0])["mean_diff"] == fits[0].mean_diff


@pytest.mark.parametrize("level", [None, 0.9])
def test_results_can_be_listed_in_a_polars_frame(level):
    listed = [tc.splrt([0, 1, 2, 4], [0, 0, 3, top], confidence_level=level) for top in (5, 6)]
    frame = pl.DataFrame(listed)
    assert frame["pvalue"].to_list() == [result.pvalue for result in listed]
    assert frame["status"].to_list() == [0, 0]


def assert_read_only(value, path):
    if isinstance(value, np.ndarray):
        assert not value.flags.writeable, path
    elif dataclasses.is_dataclass(value):
        for name in (field.name for field in dataclasses.fields(value)):
            if not name.startswith("_") and name not in ("groups", "index_digests"):
                assert_read_only(getattr(value, name), f"{path}.{name}")
    elif isinstance(value, Mapping):
        with pytest.raises(TypeError):
            value["rows"] = 99
        assert_read_only(tuple(value.values()), path)
    elif isinstance(value, tuple):
        for item in value:
            assert_read_only(item, path)
    else:
        assert not isinstance(value, list | set), path


@pytest.mark.parametrize(
    "duplicate", [lambda x: x, copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_nothing_that_a_result_holds_can_be_changed(results, duplicate):
    assert results["adjusted"].trial.missing["by_arm"]
    assert results["incomplete_subgroups"].not_estimable
    for name, result in results.items():
        again = duplicate(result)
        assert type(again) is type(result)
        assert_read_only(again, name)


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_pickles_name_no_private_module(results, protocol):
    for result in [*results.values(), tc.Status.NO_ATOMS | tc.Status.ZERO_CELL]:
        stored = pickle.dumps(result, protocol)
        assert b"trunccomp._" not in stored
        assert str(pickle.loads(stored)) == str(result)


def test_an_interval_is_solved_once_for_all_outputs_and_threads():
    fit = tc.fit("Y ~ R", tc.example_data()).calibrate(199, rng=1)
    once = tc.fit("Y ~ R", tc.example_data()).calibrate(199, rng=1)
    once.summary()
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(lambda make: make(fit), [tc.Fit.summary, tc.table, tc.table]))
    tc.plot.intervals(fit, ax=tc.plot.overview(tc.fit("Y ~ R", tc.example_data())).axes[0])
    assert fit._model.solved() == once._model.solved() > 0

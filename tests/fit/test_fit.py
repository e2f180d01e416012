"""Making a fit from arrays or a formula, and the fit as an object."""

import copy
import dataclasses
import math
import pickle

import numpy as np
import pandas as pd
import pytest

import trunccomp as tc
from reference.compare import assert_matches
from reference.trial import Trial
from samples import CONTRASTS, FIELDS, METHODS, arms, assert_same

CONTROL, TREATED = arms(1)


def frame(control=CONTROL, treated=TREATED):
    outcome = np.concatenate([control, treated])
    arm = np.repeat([0, 1], [len(control), len(treated)])
    return {"y": outcome, "arm": arm, "age": 50 + 10 * np.sin(np.arange(len(arm)))}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("atom", [0, -1.5])
def test_fields_match_the_reference(method, atom):
    data = [np.where(arm == 0, atom, arm) for arm in (CONTROL, TREATED)]
    fit = tc.fit_arrays(*data, atom=atom, method=method)
    assert_matches(fit, Trial(*data, method, atom))
    assert_same(tc.fit("y ~ arm", frame(*data), atom=atom, method=method), fit)
    assert fit.method == method
    assert {type(getattr(fit, name)) for name in FIELDS} == {float}
    assert (type(fit.df), type(fit.status)) == (int, tc.Status)


def test_array_types_give_one_answer():
    control, treated = [0, 0, 1, 2, 6, 4], [0, 3, 5, 6, 8]
    expected = tc.fit_arrays(np.array(control, float), np.array(treated, float))
    for convert in (
        tuple,
        lambda values: np.array(values, ">i2"),
        lambda values: np.array(values, ">f8"),
        lambda values: np.repeat(np.array(values[::-1], float), 2)[::-2],
        lambda values: np.array([(1, value) for value in values], "i1,f8")["f1"],
        lambda values: pd.Series(values, dtype="Int64"),
        lambda values: np.ma.array(values),
    ):
        assert_same(tc.fit_arrays(convert(control), convert(treated)), expected)


def test_an_atom_in_single_precision_is_the_atom():
    fit = tc.fit_arrays(np.float32([0.1, 0.1, 1, 2, 6]), [0.1, 3, 5, 6, 8], atom=0.1)
    assert fit.odds_ratio == pytest.approx(4 / 1.5)


def test_later_changes_to_the_data_do_not_reach_the_fit():
    control = CONTROL.copy()
    fit = tc.fit_arrays(control, TREATED)
    before = fit.summary().to_dict()
    control[:] = 1
    assert fit.summary().to_dict() == before


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"control": []}, ValueError, "control is empty"),
        ({"treated": np.ones((3, 2))}, ValueError, r"treated has shape \(3, 2\).*splrt"),
        ({"treated": 3.0}, ValueError, "treated"),
        ({"treated": [1, np.nan, 2]}, ValueError, 'treated is missing 1 .* position 1.*"omit"'),
        ({"control": np.ma.array([1, 2], mask=[0, 1])}, ValueError, "control is missing"),
        ({"treated": [1, -np.inf], "nan_policy": "omit"}, ValueError, "infinite .* position 1"),
        ({"treated": [np.nan, np.inf], "nan_policy": "propagate"}, ValueError, "infinite"),
        ({"control": ["1", "2"]}, TypeError, "control"),
        ({"control": [1j, 2]}, TypeError, "control"),
        ({"method": "SPLRT"}, ValueError, "splrt"),
        ({"nan_policy": "drop"}, ValueError, "omit"),
        ({"atom": np.nan}, ValueError, "atom"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        tc.fit_arrays(**{"control": CONTROL, "treated": TREATED} | arguments)


def test_omit_leaves_out_the_missing():
    fit = tc.fit_arrays([np.nan, *CONTROL], [*TREATED, np.nan], nan_policy="omit")
    assert_same(fit, tc.fit_arrays(CONTROL, TREATED))


@pytest.mark.parametrize(
    "make",
    [
        lambda: tc.fit_arrays(CONTROL, [*TREATED, np.nan], nan_policy="propagate"),
        lambda: tc.fit_arrays(CONTROL, [np.nan], nan_policy="omit"),
        lambda: tc.fit_arrays([np.nan], [np.nan], nan_policy="omit"),
        lambda: tc.fit("y ~ arm", frame(treated=[*TREATED, np.nan]), nan_policy="propagate"),
        lambda: tc.fit("y ~ arm + age", frame(treated=[*TREATED, np.nan]), nan_policy="propagate"),
        lambda: tc.fit("y ~ arm + age", frame(treated=[np.nan]), nan_policy="omit"),
    ],
)
def test_a_missing_fit_is_nan_throughout(make):
    with pytest.warns(tc.DegenerateDataWarning) as caught:
        fit = pickle.loads(pickle.dumps(make()))
    assert len(caught) == 1
    assert fit.status is tc.Status.MISSING
    surface, region = fit.surface(3), fit.region(points=5)
    found = [
        [getattr(fit, name) for name in FIELDS],
        [fit.confidence_interval(name) for name in CONTRASTS],
        [fit.confidence_interval(name, kind="wald") for name in CONTRASTS],
        fit.profile("mean_diff", [0, 1]),
        (surface.statistic, surface.mean_diff, region.mean_diff, region.log_odds_ratio),
        fit.permutation_test().pvalue,
    ]
    for group in found:
        for values in group if isinstance(group, tuple) else [group]:
            assert np.isnan(values).all()
    assert (surface.statistic.shape, region.mean_diff.shape) == ((3, 3), (5,))
    assert "W = NaN" in str(fit)


def test_propagate_changes_nothing_without_missing_values():
    fit = tc.fit_arrays(CONTROL, TREATED, nan_policy="propagate")
    assert_same(fit, tc.fit_arrays(CONTROL, TREATED))


def test_many_faults_give_one_warning_at_the_callers_line():
    with pytest.warns(tc.DegenerateDataWarning, match="99") as caught:
        fit = tc.fit_arrays([99, 99, 99, 100], [1, 2, 3])
    assert fit.status == tc.Status.NO_ATOMS | tc.Status.NO_OVERLAP
    assert [warning.filename for warning in caught] == [__file__]


def test_a_survivor_may_score_the_atom():
    data = {"y": [0, 1e-13, 5, np.nan, 0, 4, 9, np.nan], "arm": [0] * 4 + [1] * 4}
    fit = tc.fit("y ~ arm", data | {"alive": [1, 1, 1, 0] * 2}, observed="alive")
    assert fit.mean_diff == pytest.approx(8 / 3)
    assert fit.summary().to_dict()["arms"]["control"]["atoms"] == 1


@pytest.mark.parametrize("formula", ["y ~ arm", "y ~ arm + age"])
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda fit: pickle.loads(pickle.dumps(fit))])
def test_a_copy_has_every_ability(formula, clone):
    fit = tc.fit(formula, frame() | {"site": np.arange(65) % 3})
    twin = clone(fit)
    assert twin.summary().to_dict() == fit.summary().to_dict()
    options = {"strata": "site", "rng": 1}
    assert twin.permutation_test(19, **options) == fit.permutation_test(19, **options)


@pytest.mark.parametrize(
    "method", ["surface", "region", "weights", "permutation_test", "summary", "__copy__"]
)
def test_results_are_immutable_and_picklable(method):
    fit = tc.fit_arrays(CONTROL, TREATED)
    result = fit if method == "__copy__" else getattr(fit, method)()
    twin = pickle.loads(pickle.dumps(result, protocol=4))
    assert repr(twin) == repr(result)
    for each in (result, twin):
        for field in dataclasses.fields(each):
            with pytest.raises(AttributeError):
                setattr(each, field.name, 0)
            value = getattr(each, field.name)
            assert not (isinstance(value, np.ndarray) and value.flags.writeable)


def test_repr_is_one_line_and_print_is_the_summary():
    fit = tc.fit_arrays(CONTROL, TREATED)
    assert repr(fit).startswith(f"Fit(method='splrt', statistic={fit.statistic!r}, df=2, ")
    assert repr(fit).endswith("status=OK)")
    assert str(fit) == str(fit.summary())
    assert fit._repr_html_() == fit.summary()._repr_html_()


def test_arrays_need_no_heavy_library(run_python):
    loaded = run_python("""
        import sys
        import trunccomp as tc

        fit = tc.fit_arrays([0, 0, 1, 2, 6], [0, 3, 5, 6, 8])
        str(fit), fit.surface(), fit.region(), fit.weights(), fit.permutation_test()
        print(sorted({"pandas", "formulaic", "scipy.stats", "matplotlib"} & set(sys.modules)))
    """)
    assert loaded == "[]\n"


def test_example_data_never_change():
    data = tc.example_data()
    assert data.dtypes.to_dict() == {"R": np.int64, "Y": np.float64}
    assert data["R"].tolist() == [0] * 25 + [1] * 25
    assert (data["Y"] != 0).groupby(data["R"]).sum().tolist() == [16, 13]
    assert math.fsum(data["Y"] * data.index) == pytest.approx(4014.6888, abs=1e-9)
    data["Y"] = 0
    assert tc.example_data()["Y"].any()

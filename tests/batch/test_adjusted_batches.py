"""`splrt` and `lrt` with covariates give what `fit` gives."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import trunccomp as tc
from adjusted.awkward import awkward_trial
from trunccomp import Status

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
each_method = pytest.mark.parametrize("method", ["splrt", "lrt"])

CONTRASTS = ("mean_diff", "log_odds_ratio", "odds_ratio", "combined_diff")
NUMBERS = ("statistic", "statistic_mean", "statistic_odds", "df", "pvalue", *CONTRASTS)


def simulate(trials=12, sizes=(40, 47), *, shared=True, sites=0, atom=0.0):
    """Arms with the patients on axis 0, and their covariates."""
    rng = np.random.default_rng(5)
    arms, covariates = [], []
    for effect, n in enumerate(sizes):
        shape = (n,) if shared else (trials, n)
        site = rng.integers(sites + 1, size=shape)
        columns = [rng.normal(60, 9, shape), rng.normal(size=shape)]
        columns += [site == level for level in range(1, sites + 1)]
        score = columns[1] + rng.normal(size=(trials, n))
        observed = rng.logistic(size=score.shape) < 0.8 + 0.5 * columns[1]
        arms.append(np.where(observed, 9 + 0.3 * effect + score, atom).T)
        covariates.append(np.stack(columns, axis=-1))
    return arms, covariates


def fit_of(method, arms, covariates, trial=None, atom=0.0):
    outcomes = [arm if trial is None else arm[:, trial] for arm in arms]
    matrix = np.vstack([own if own.ndim == 2 else own[trial] for own in covariates])
    columns = {f"x{j}": column for j, column in enumerate(matrix.T)}
    data = {"y": np.concatenate(outcomes), "arm": np.repeat([0, 1], list(map(len, outcomes)))}
    return tc.fit(
        " + ".join(["y ~ arm", *columns]),
        data | columns,
        method=method,
        atom=atom,
        nan_policy="omit",
    )


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-10, nan_ok=True)


def assert_equals_fit(result, fit, trial=()):
    assert np.asarray(result.status)[trial] == fit.status
    for name in NUMBERS:
        assert np.asarray(getattr(result, name))[trial] == close(getattr(fit, name)), name
    for name, ends in result.intervals.items():
        found = [np.asarray(end)[trial] for end in ends]
        assert found == close(list(fit.confidence_interval(name))), name


def numbers(result):
    ends = [end for interval in result.intervals.values() for end in interval]
    return np.array([*(getattr(result, name) for name in NUMBERS), *ends])


@each_method
@pytest.mark.parametrize("level", [None, 0.95])
@pytest.mark.parametrize(
    "options", [{}, {"shared": False}, {"sites": 5}, {"sites": 5, "shared": False}, {"atom": -3.0}]
)
def test_each_trial_is_its_fit(method, level, options):
    arms, covariates = simulate(**options)
    atom = options.get("atom", 0.0)
    result = getattr(tc, method)(*arms, covariates=covariates, confidence_level=level, atom=atom)
    for trial in range(12):
        assert_equals_fit(result, fit_of(method, arms, covariates, trial, atom), trial)


@each_method
def test_awkward_trials_are_their_fits_or_inestimable(method):
    refused = 0
    for seed in range(250):
        outcome, _, treated, matrix = awkward_trial(seed)
        arms, covariates = ([array[~treated], array[treated]] for array in (outcome, matrix))
        result = getattr(tc, method)(*arms, covariates=covariates)
        try:
            fit = fit_of(method, arms, covariates)
        except ValueError:
            refused += 1
            assert result.status is Status.INESTIMABLE
            assert np.isnan(numbers(result)).all()
        else:
            assert_equals_fit(result, fit)
    assert 5 < refused < 100


@each_method
@pytest.mark.parametrize(
    "change",
    [
        lambda y: y * 1e-250,
        lambda y: y * 1e250,
        lambda y: y + 1e4,
        lambda y: y + 1e11,
        lambda y: np.exp(y),
        lambda y: np.exp(y**2 / 6),
        lambda y: np.ceil(y / 9),
    ],
)
def test_scale_offset_skewness_and_ties_leave_each_trial_its_fit(method, change):
    arms, covariates = simulate(6)
    arms = [np.where(arm == 0, 0, change(arm)) for arm in arms]
    covariates = [own * [1e-9, 1e9] + [1e-5, 0] for own in covariates]
    result = getattr(tc, method)(*arms, covariates=covariates)
    for trial in range(6):
        fit = fit_of(method, arms, covariates, trial)
        assert_equals_fit(result, fit, trial)
        assert result.mean_diff[trial] == pytest.approx(fit.mean_diff, rel=1e-9, abs=0)


def test_an_inestimable_trial_leaves_the_others_alone_and_warns_once():
    arms, covariates = simulate(shared=False)
    before = numbers(tc.splrt(*arms, covariates=covariates, confidence_level=0.9))
    covariates[0][3, :, 0], covariates[1][3, :, 0] = 0, 50
    with pytest.warns(tc.DegenerateDataWarning, match="INESTIMABLE in 1 of 12") as caught:
        result = tc.splrt(*arms, covariates=covariates, confidence_level=0.9)
    assert len(caught) == 1
    before[:, 3] = np.nan
    np.testing.assert_array_equal(numbers(result), before)


@each_method
def test_null_values_follow_the_profiles(method):
    arms, covariates = simulate(1)
    fit = fit_of(method, arms, covariates, 0)
    means, odds = np.array([-0.4, 0, 0.5, 40]), np.array([-1, 0, 0.3])
    result = getattr(tc, method)(*arms, covariates=covariates, null=(means[:, None], odds))
    assert result.statistic_mean[:, 1] == close(fit.profile("mean_diff", means))
    assert result.statistic_odds[2] == close(fit.profile("log_odds_ratio", odds))
    assert result.combined_diff == close(np.full((4, 3), fit.combined_diff))
    assert np.array_equal(result.status == Status.NO_OVERLAP, np.isinf(result.statistic))


@each_method
def test_no_columns_give_the_plain_test(method):
    arms, covariates = simulate()
    test = getattr(tc, method)
    empty = [own[:, :0] for own in covariates]
    assert numbers(test(*arms, covariates=empty)) == close(numbers(test(*arms)))


@pytest.mark.parametrize("shared", [True, False])
def test_threads_and_neighbours_change_no_bit(shared):
    arms, covariates = simulate(200, shared=shared)
    arms[0][3, ::7] = np.nan
    options = {"covariates": covariates, "nan_policy": "omit"}
    alone = numbers(tc.splrt(*arms, workers=1, **options))
    np.testing.assert_array_equal(numbers(tc.splrt(*arms, workers=3, **options)), alone)
    for trial in (1, 7, 8, 199):
        options["covariates"] = covariates if shared else [own[trial] for own in covariates]
        single = tc.splrt(*(arm[:, trial] for arm in arms), **options)
        np.testing.assert_array_equal(numbers(single)[:4], alone[:4, trial])


def test_any_layout_of_the_input_gives_the_same_bits():
    arms, covariates = simulate()
    expected = numbers(tc.splrt(*arms, covariates=covariates))
    for result in (
        tc.splrt(*(arm.T for arm in arms), axis=1, covariates=covariates),
        tc.splrt(*map(sparse.csc_array, arms), covariates=covariates),
        tc.splrt(*arms, covariates=[np.asfortranarray(own[::-1])[::-1] for own in covariates]),
        tc.splrt(*arms, covariates=tuple(map(pd.DataFrame, covariates))),
        tc.splrt(*arms, covariates=(covariates[0].tolist(), np.tile(covariates[1], (12, 1, 1)))),
    ):
        np.testing.assert_array_equal(numbers(result), expected)


def test_one_column_needs_no_second_axis_and_designs_broadcast():
    arms, covariates = simulate(shared=False)
    one = [arm[:, 0] for arm in arms]
    screen = tc.lrt(*one, covariates=[own[..., :1] for own in covariates])
    assert screen.pvalue.shape == (12,)
    assert tc.lrt(*one, covariates=[own[4, :, 0] for own in covariates]).pvalue == screen.pvalue[4]


def test_float64_input_is_not_copied():
    arms, covariates = simulate(600, (100, 100), shared=False)
    tc.lrt(*arms, covariates=covariates)
    tracemalloc.start()
    tc.lrt(*arms, covariates=covariates, nan_policy="raise")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < arms[0].nbytes / 4


@pytest.mark.parametrize("shared", [True, False])
def test_a_missing_covariate_makes_its_patient_missing(shared):
    arms, covariates = simulate(shared=shared)
    covariates[1][(5, 1) if shared else (2, 5, 1)] = np.nan
    arms[0][7, 9] = np.nan
    statuses = tc.splrt(*arms, covariates=covariates).status
    assert list(np.flatnonzero(statuses == Status.MISSING)) == ([*range(12)] if shared else [2, 9])
    result = tc.splrt(*arms, covariates=covariates, nan_policy="omit", confidence_level=0.95)
    for trial in range(12):
        assert_equals_fit(result, fit_of("splrt", arms, covariates, trial), trial)
    with pytest.raises(ValueError, match="treated's covariates have missing values"):
        tc.splrt(*arms, covariates=covariates, nan_policy="raise")
    covariates[0][...] = np.nan
    assert (
        tc.splrt(*arms, covariates=covariates, nan_policy="omit").status == Status.MISSING
    ).all()


def test_a_value_beside_the_atom_is_still_noticed():
    arms, covariates = simulate()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        tc.splrt(*arms, covariates=covariates)
    arms[1][4, 6] = 1e-17
    with pytest.warns(tc.DegenerateDataWarning, match="misses the atom"):
        tc.splrt(*arms, covariates=covariates)


@pytest.mark.parametrize(
    ("spoil", "error", "message"),
    [
        (lambda x, z: np.vstack([x, z]), TypeError, "pair of arrays"),
        (lambda x, z: (x, z, z), TypeError, "pair of arrays"),
        (lambda x, z: (x, None), ValueError, "treated's covariates are a single value"),
        (lambda x, z: (z, x), ValueError, r"\(47, 2\), but that arm has 40 patients"),
        (lambda x, z: (x.T, z.T), ValueError, r"\(patients, columns\)"),
        (lambda x, z: (x, z[:, :1]), ValueError, "2 columns for control and 1 for treated"),
        (lambda x, z: (np.stack([x] * 5), z), ValueError, r"\(5,\) for control's covariates"),
        (lambda x, z: (x.astype(str), z), TypeError, "indicator columns"),
        (lambda x, z: (x, z * np.inf), ValueError, "a covariate is infinite"),
        (lambda x, z: (pd.DataFrame(x), pd.DataFrame(z)[[1, 0]]), ValueError, "different orders"),
    ],
)
def test_bad_covariates_are_explained(spoil, error, message):
    arms, covariates = simulate()
    with pytest.raises(error, match=message):
        tc.splrt(*arms, covariates=spoil(*covariates))


def test_an_oversized_request_is_refused_at_once():
    arms, covariates = simulate(1)
    many = [np.broadcast_to(own, (10**12, *own.shape)) for own in covariates]
    with pytest.raises((MemoryError, ValueError), match="Split it"):
        tc.splrt(*arms, covariates=many, nan_policy="raise")


def test_frames_whose_labels_disagree_with_their_positions_are_refused():
    data = tc.example_data().assign(age=np.arange(50) % 7, site=pd.Categorical(np.arange(50) % 3))
    control, treated = data[:25], data[25:]
    dummies = [pd.get_dummies(pd.Series(list(sites * 9)[:25])) for sites in ("abc", "bcd")]
    for covariates, message in [
        ((control[["site"]], treated[["site"]]), "one slope"),
        ((control["site"], treated["site"]), "one slope"),
        (dummies, "different columns"),
        ((control[["age"]][::-1], treated[["age"]]), "different orders"),
        ((np.ones((25, 4, 1)),) * 2, "Covariates have the batch's axes in front"),
    ]:
        outcomes = ["Y"] * 4 if "axes" in message else "Y"
        with pytest.raises((TypeError, ValueError), match=message):
            tc.splrt(control[outcomes], treated[outcomes], covariates=covariates)
    found = tc.splrt(control["Y"], treated["Y"], covariates=(control["age"], treated["age"]))
    assert found.pvalue == pytest.approx(tc.fit("Y ~ R + age", data).pvalue)
    with pytest.warns(tc.DegenerateDataWarning, match="paired by position"):
        tc.splrt(control[["Y", "age"]], treated[["age", "Y"]])

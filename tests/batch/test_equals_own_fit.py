"""A trial in a batch gets what its own fit gives, whatever other trials are beside it."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trunccomp as tc

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")

NUMBERS = ("statistic", "pvalue", "statistic_mean", "statistic_odds")
TERMS = (
    "",
    " + x",
    " + C(site)",
    " + x + C(site)",
    " + sex + site + np.log(age)",
    " + x * sex + site",
    " + x:site",
    " + sex:site + I(age > 60)",
)


def awkward_trial(rng, number):
    """It may have one site, tiny sites, sites where all died or none did, ties, or no deaths."""
    n, sites = rng.choice([12, 30, 80, 250]), rng.choice([1, 2, 5, 14])
    shares = np.arange(1, sites + 1) ** -1.5
    site = rng.choice(sites, n, p=shares / shares.sum())
    x, ward = rng.normal(size=n), rng.integers(rng.choice([3, 8, 20]), size=n)
    y = 30 + 2 * x + site + rng.lognormal(size=n) * 3
    log_odds = rng.choice([-1, 1, 1, 2, 50]) + x / 2 + rng.choice([0, 0, 0, 0, -9, 9], sites)[site]
    return pd.DataFrame(
        {
            "trial": number,
            "arm": ward % 2,
            "ward": ward + 100 * (number % 3),
            "y": (y.round() if rng.random() < 0.3 else y) * (rng.logistic(size=n) < log_odds),
            "x": x,
            "age": rng.integers(30, rng.choice([55, 90]), n),
            "sex": rng.choice(["F", "M"], n, p=[[0.5, 0.5], [0.97, 0.03]][rng.integers(2)]),
            "site": [f"{number % 4}-{k}" for k in site],
        }
    )


def awkward_frame(seed, lost):
    rng = np.random.default_rng(seed)
    frame = pd.concat([awkward_trial(rng, number) for number in range(8)], ignore_index=True)
    if lost:
        frame.loc[(frame["y"] > 0) & (rng.random(len(frame)) < 0.15), "y"] = np.nan
    return frame.sample(frac=1, random_state=seed)


def assert_is_the_fit(row, fit, names, tolerance=1e-7):
    assert tc.Status(int(row["status"])) & ~tc.Status.NOT_CONVERGED == fit.status
    expected = {name: getattr(fit, name) for name in (*NUMBERS, "df")}
    for name in names:
        low, high = fit.confidence_interval(name, 0.9)
        expected |= {name: fit.estimate(name), f"{name}_se": fit.standard_error(name)}
        expected |= {f"{name}_low": low, f"{name}_high": high}
    for name, value in expected.items():
        assert_allclose(row[name], value, rtol=tolerance, atol=tolerance, err_msg=name)


@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "lrt"},
        {"lost": "keep"},
        {"lost": (20, 40), "cluster": "ward"},
        {"lost": "keep", "cluster": "ward", "calibrate": 99, "rng": 1},
        {"calibrate": 99, "rng": 1, "strata": "site"},
        {"lost": "keep", "calibrate": 99, "rng": 1},
        {"atom": None},
    ],
    ids=str,
)
def test_each_trial_of_an_awkward_frame(terms, options):
    frame = awkward_frame(len(terms) + len(str(options)), "lost" in options)
    formula, own = f"y ~ arm{terms}", dict(options)
    resampling = [own.pop(name, None) for name in ("calibrate", "strata", "rng")]
    result = tc.batch(formula, frame, "trial", contrasts="all", confidence_level=0.9, **options)
    compared = 0
    for label, row in result.to_frame().iterrows():
        rows = frame[frame["trial"] == label]
        try:
            fit = tc.fit(formula, rows, **own)
        except ValueError:
            assert int(row["status"]) in (tc.Status.INESTIMABLE, tc.Status.MISSING)
            assert np.isnan(row["pvalue"])
            continue
        if resampling[0]:
            fit = fit.calibrate(resampling[0], strata=resampling[1], rng=resampling[2])
        assert_is_the_fit(row, fit, result.estimates)
        compared += 1
    assert compared


@pytest.mark.parametrize("method", ["splrt", "lrt"])
@pytest.mark.parametrize("lost", [None, "keep"])
@pytest.mark.parametrize("terms", TERMS)
def test_the_shortcut_for_tests_alone_changes_no_number(terms, lost, method):
    """Without contrasts, a regular trial is not fitted in full."""
    frames = [awkward_frame(seed, lost).assign(seed=seed) for seed in range(6)]
    arguments = f"y ~ arm{terms}", pd.concat(frames), ["seed", "trial"]
    quick = tc.batch(*arguments, lost=lost, method=method).to_frame()
    full = tc.batch(*arguments, lost=lost, method=method, contrasts="mean_diff").to_frame()
    pd.testing.assert_frame_equal(quick, full[quick.columns], rtol=1e-8, atol=1e-8)


def test_sites_without_survivors_count_among_the_coefficients():
    columns = {"y": [3, 5, 0, 7, 9, 0, 0, 0, 0], "arm": [0, 0, 0, 1, 1, 1, 0, 1, 0]}
    frame = pd.DataFrame({"trial": 0, "site": list("aaaaaabcd"), **columns})
    assert tc.batch("y ~ arm + site", frame, "trial", method="lrt").status == tc.Status.INESTIMABLE


def test_a_trial_with_one_site_is_unadjusted_beside_a_trial_with_two():
    one = pd.DataFrame({"y": [0, 3, 5, 6, 0, 7, 11, 14], "arm": [0] * 4 + [1] * 4, "site": "a"})
    frame = pd.concat([one.assign(trial=1), one.assign(trial=2, site=["a", "b"] * 4)])
    result = tc.batch("y ~ arm + C(site)", frame, "trial", confidence_level=0.95)
    assert [end[0].round(2) for end in result.intervals["combined_diff"]] == [-4.58, 13.58]


def test_trials_may_have_any_number_of_sites_between_them():
    rng, rows = np.random.default_rng(1), np.arange(600 * 40)
    y = rng.normal(10, 2, rows.size) * (rng.random(rows.size) < 0.7)
    frame = pd.DataFrame({"trial": rows // 40, "site": rows // 10, "arm": rows % 2, "y": y})
    result = tc.batch("y ~ arm + C(site)", frame, "trial")
    assert_allclose(result.statistic[-1], tc.fit("y ~ arm + C(site)", frame[-40:]).statistic)


def test_a_trial_with_more_columns_than_a_fit_may_have_is_flagged():
    rows = np.arange(4100)
    frame = pd.DataFrame({"trial": rows >= 4000, "arm": rows % 2, "y": rows % 7})
    frame["site"] = np.where(frame["trial"], 0, rows // 4)
    assert list(tc.batch("y ~ arm + C(site)", frame, "trial").status) == [tc.Status.INESTIMABLE, 0]


@pytest.fixture
def frame():
    rng, rows = np.random.default_rng(2), np.arange(300)
    y = rng.normal(10, 2, rows.size) * (rng.random(rows.size) < 0.7)
    columns = {"age": rng.normal(50, 10, rows.size), "sex": rng.choice(["F", "M"], rows.size)}
    return pd.DataFrame(
        {"trial": rows // 100, "arm": rows % 2, "ward": rows % 12, "y": y, **columns}
    )


@pytest.mark.parametrize(
    ("formula", "named"),
    [
        ("y ~ arm + I(age > age.median())", r"age\.median"),
        ("y ~ arm + bs(age, df=5)", "bs"),
        ("y ~ arm + center(age):sex", "center"),
        ("y ~ arm + C(np.round(scale(age)))", "scale"),
        ("I(y / y.max()) ~ arm", r"y\.max"),
        ("y ~ I(age > age.mean())", r"age\.mean"),
    ],
)
def test_a_transform_over_all_trials_is_warned_of(frame, formula, named):
    with pytest.warns(tc.DegenerateDataWarning, match=f"{named}.* was computed once"):
        tc.batch(formula, frame, "trial")


@pytest.mark.parametrize(
    "terms",
    ["np.log(age)", "I(age > 50)", "scale(age) * sex", "poly(age, 3)", "I(age - age.mean())"],
)
def test_a_transform_that_changes_no_model_is_not(frame, terms):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = tc.batch(f"y ~ arm + {terms}", frame, "trial")
    assert_allclose(result.statistic[1], tc.fit(f"y ~ arm + {terms}", frame[100:200]).statistic)


def test_a_transform_that_differs_in_every_other_trial_is_warned_of():
    rows = np.arange(8000)
    frame = pd.DataFrame({"trial": rows // 16, "arm": rows % 2, "y": rows % 7})
    frame["k"] = rows % 3 * (2 - frame["trial"] % 2)
    with pytest.warns(tc.DegenerateDataWarning, match="was computed once"):
        tc.batch("y ~ arm + I(k == k.max())", frame, "trial")


def by_arm(frame, column):
    return [frame.loc[frame["arm"] == arm, column].to_numpy().reshape(3, 50) for arm in (0, 1)]


@pytest.mark.parametrize("is_adjusted", [False, True])
@pytest.mark.parametrize("ward", [lambda rows: rows % 12, lambda rows: rows // 10])
def test_arrays_with_clusters(frame, is_adjusted, ward):
    frame["ward"] = [f"ward {number}" for number in ward(frame.index)]
    fit = tc.fit("y ~ arm" + " + age" * is_adjusted, frame[200:], cluster="ward")
    arms, options = by_arm(frame, "y"), {"axis": 1, "cluster": by_arm(frame, "ward")}
    if is_adjusted:
        options["covariates"] = [ages[..., None] for ages in by_arm(frame, "age")]
    result = tc.splrt(*arms, contrasts="all", confidence_level=0.9, **options)
    assert_is_the_fit(result.to_frame().iloc[2], fit, result.estimates)

    grid = [-1.0, 0.5], [0.0, 0.3]
    surface = fit.surface(mean_diff=grid[0], log_odds_ratio=grid[1]).statistic
    assert_allclose(tc.surfaces(*arms, *grid, **options).statistic[2], surface)
    assert_allclose(tc.lrt(*arms, null=(0.5, 0.3), **options).statistic[2], surface[1, 1])
    assert_allclose(tc.regions(*arms, **options).mean_diff[2], fit.region().mean_diff)


def test_a_missing_cluster_is_a_missing_value(frame):
    frame["ward"] = frame["ward"].mask(frame.index == 204)
    arms, options = by_arm(frame, "y"), {"axis": 1, "cluster": by_arm(frame, "ward")}
    assert list(tc.splrt(*arms, **options).status) == [0, 0, tc.Status.MISSING]
    fit = tc.fit("y ~ arm", frame[200:], cluster="ward", nan_policy="omit")
    assert_allclose(tc.splrt(*arms, nan_policy="omit", **options).pvalue[2], fit.pvalue)
    with pytest.raises(ValueError, match="control's clusters have missing labels"):
        tc.splrt(*arms, nan_policy="raise", **options)


def test_contrasts_add_columns_on_the_right_and_survive_a_pickle(frame):
    before = tc.batch("y ~ arm", frame, "trial", confidence_level=0.95).to_frame()
    wanted = ["atom_risk_diff", "odds_ratio"]
    result = tc.batch("y ~ arm", frame, "trial", confidence_level=0.95, contrasts=wanted)
    added = [f"atom_risk_diff{end}" for end in ("", "_se", "_low", "_high")]
    assert list(result.to_frame()) == [*before, *added, "odds_ratio_se"]
    restored = pickle.loads(pickle.dumps(result))
    pd.testing.assert_frame_equal(restored.to_frame(), result.to_frame())
    assert not restored.standard_errors["odds_ratio"].flags.writeable
    for numbers in (result.estimates, result.standard_errors, result.intervals):
        with pytest.raises(KeyError, match="Name it in contrasts="):
            numbers["mean_ratio"]


def test_one_trial_gives_numbers():
    arms = [0, 0, 3, 5, 6, 8], [0, 7, 4, 13, 14]
    result = tc.splrt(*arms, contrasts="mean_ratio")
    assert result.estimates == {"mean_ratio": pytest.approx(9.5 / 5.5)}
    assert result.standard_errors["mean_ratio"] == tc.fit_arrays(*arms).standard_error("mean_ratio")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"contrasts": "risk"}, ValueError, "contrast must be"),
        ({"contrasts": True}, TypeError, "a name or a list of names"),
        ({"contrasts": ["odds_ratio"], "atom": None}, ValueError, "there is no odds_ratio"),
        ({"cluster": [1, 2, 3]}, TypeError, "cluster must be a pair"),
        ({"cluster": ([1, 2], [3, 4, 5])}, ValueError, "control's clusters have the shape"),
    ],
)
def test_bad_requests(options, error, message):
    with pytest.raises(error, match=message):
        tc.splrt([0, 1, 2], [0, 3, 5], **options)

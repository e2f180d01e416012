"""With covariates, the jackknife's shortcuts give what fitting the other clusters afresh gives."""

import math

import numpy as np
import pandas as pd
import pytest

import trunccomp as tc
from reference.jackknife import design_factors

RATIOS = ["atom_risk_ratio", "mean_ratio", "combined_ratio"]
CONTRASTS = ["mean_diff", "log_odds_ratio", "combined_diff", "atom_risk_diff", *RATIOS]


def trial(clusters, seed):
    rng = np.random.default_rng(seed)
    unit = rng.permutation(np.repeat(np.arange(clusters), rng.integers(4, 24, clusters)))
    effect, size = rng.normal(size=(2, clusters))[:, unit]
    x, z = rng.normal(size=unit.size), rng.lognormal(size=unit.size)
    alive = rng.logistic(size=unit.size) < 0.6 + (x + effect + unit % 2) / 2
    y = alive * rng.normal(15 + unit % 2 + x + effect, 2)
    design = {"unit": unit, "arm": unit % 2, "pair": unit // 2, "block": unit // 2 % 3}
    return pd.DataFrame({**design, "x": x, "z": z, "size": size, "y": y})


def alive(data, rows):
    return data.assign(y=data.y.mask(rows & (data.y == 0), 15 + data.x + np.sin(data.index)))


def dead(data, rows):
    return data.assign(y=data.y.mask(rows, 0))


def lost(data, rows):
    return data.assign(y=data.y.mask(rows & (data.y != 0)))


def outlier(data, column, value):
    return data.assign(**{column: data[column].mask(data.index == data.y.argmax(), value)})


def crossed(data):
    return data.assign(arm=data.index % 2)


CASES = {
    "a baseline": ("x", lambda d: d),
    "skewed and cluster-level covariates": ("x + z + size", lambda d: d),
    "blocks": ("x + C(block)", lambda d: d),
    "blocks alone": ("C(block)", lambda d: d),
    "blocks within clusters": ("x + C(block)", lambda d: crossed(d).assign(block=d.index % 3)),
    "a block without deaths": ("x + C(block)", lambda d: alive(d, d.block == 1)),
    "a block without survivors": ("x + C(block)", lambda d: dead(d, d.block == 0)),
    "pairs": ("x + C(pair)", lambda d: d),
    "pairs with uniform clusters": ("C(pair)", lambda d: dead(alive(d, d.unit < 3), d.unit == 5)),
    "clusters as levels": ("x + C(unit)", crossed),
    "a column in one cluster": ("x + z", lambda d: d.assign(z=d.z * (d.unit == 3))),
    "an aliased column": ("x + z", lambda d: d.assign(z=2 * d.x + 1)),
    "a column that separates": ("x + z", lambda d: dead(d, d.z > 3).assign(z=d.z * (d.z > 3))),
    "one that separates a refit": (
        "x + z",
        lambda d: dead(d, (d.z > 2) & (d.unit != 1)).assign(
            z=(d.z * (d.z > 2)).mask(d.unit == 1, 3)
        ),
    ),
    "a large cluster": ("x", lambda d: d.assign(unit=d.unit.mask(d.unit % 4 == 0, 0))),
    "an outlying covariate": ("x + z", lambda d: outlier(d, "z", 1e6)),
    "an outlying value": ("x", lambda d: outlier(crossed(d), "y", 1e14)),
    "few deaths": ("x", lambda d: alive(d, d.index % 6 > 0)),
    "an arm's deaths in one cluster": ("x", lambda d: alive(d, (d.arm == 1) & (d.unit != 3))),
    "no deaths": ("x + C(block)", lambda d: alive(d, d.unit >= 0)),
    "lost survivors": ("x + C(block)", lambda d: lost(d, d.index % 5 == 0)),
    "a cluster of lost survivors": ("x + C(pair)", lambda d: lost(d, d.unit == 2)),
    "a pair of them": ("x + C(pair)", lambda d: lost(d, d.pair == 1)),
}


def estimates(fit):
    values = {name: fit.estimate(name) for name in CONTRASTS}
    with np.errstate(divide="ignore"):
        return np.array([np.log(x) if name in RATIOS else x for name, x in values.items()])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("clusters", [12, 48])
@pytest.mark.parametrize("case", CASES)
def test_standard_errors_are_those_of_explicit_refits(case, clusters):
    terms, change = CASES[case]
    data = change(trial(clusters, seed=list(CASES).index(case)))

    def fit(rows, **options):
        return tc.fit(f"y ~ arm + {terms}", rows, atom=0, lost="keep", method="lrt", **options)

    whole = fit(data, cluster="unit")
    unit = data.unit.to_numpy()
    changes = np.array([estimates(fit(data[unit != g])) for g in np.unique(unit)])
    changes -= estimates(fit(data))
    design = np.column_stack([np.ones(unit.size), whole.trial.covariates, data.arm])
    has_value = (data.y.notna() & (data.y != 0)).to_numpy()
    of_all, of_values = (design_factors(design[x], unit[x]) for x in (slice(None), has_value))
    degrees = whole.summary().to_dict()["cluster_df"]

    assert degrees["mean_diff"] == pytest.approx(of_values[1], rel=1e-8)
    for name, own in zip(CONTRASTS, changes.T, strict=True):
        inflation, _ = of_values if name.startswith("mean") else of_all
        error = np.linalg.norm(own) / math.sqrt(inflation)
        expected = error if 0 < error < math.inf else math.nan
        assert whole.standard_error(name) == pytest.approx(expected, rel=1e-8, nan_ok=True), name


@pytest.mark.parametrize("terms", ["x", "x + z + C(block)"])
def test_clusters_that_are_copies_of_each_other_give_no_standard_error(terms):
    one = crossed(trial(8, seed=1))
    data = pd.concat([one.assign(unit=g) for g in range(20)])
    with pytest.warns(tc.DegenerateDataWarning, match="FEW_CLUSTERS"):
        fit = tc.fit(f"y ~ arm + {terms}", data, cluster="unit")
    assert np.isnan([fit.standard_error(name) for name in CONTRASTS]).all()

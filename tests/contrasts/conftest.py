import numpy as np
import pandas as pd
import pytest

import trunccomp as tc


def make_data():
    """70 patients at three sites. Age and site bear on survival and on a skewed outcome."""
    rng = np.random.default_rng(1981)
    size = 70
    arm, site, age = rng.permutation(size) % 2, rng.integers(3, size=size), rng.normal(size=size)
    alive = rng.logistic(size=size) < 0.3 + 0.6 * arm - 0.7 * age + 0.2 * site
    y = 6 + arm - age + site + rng.gamma(2, 1 + arm)
    return pd.DataFrame({"y": y * alive, "arm": arm, "age": age, "site": site})


@pytest.fixture
def data():
    return make_data()


def with_site(data, outcomes):
    """The data with one more site, whose patients have these outcomes."""
    rows = np.arange(len(outcomes))
    return pd.concat(
        [data, pd.DataFrame({"y": outcomes, "arm": rows % 2, "age": rows / 4, "site": 9})],
        ignore_index=True,
    )


SITES = "y ~ arm + age + C(site)"
CASES = {
    "no covariates": lambda d: ("y ~ arm", d, 0),
    "no covariates, atom -5": lambda d: ("y ~ arm", d.replace({"y": {0: -5}}), -5),
    "age": lambda d: ("y ~ arm + age", d, 0),
    "sites": lambda d: (SITES, d, 0),
    "atom 30": lambda d: (SITES, d.replace({"y": {0: 30}}), 30),
    "a dropped column": lambda d: (f"{SITES} + months", d.assign(months=12 * d.age), 0),
    "a site where all died": lambda d: (SITES, with_site(d, [0, 0, 0]), 0),
    "a site where none died": lambda d: (SITES, with_site(d, [7, 9, 12]), 0),
    "a site's only survivor": lambda d: (SITES, with_site(d, [0, 15, 0, 0]), 0),
}


@pytest.fixture(scope="session", params=CASES)
def fits(request):
    """One trial by both methods."""
    formula, frame, atom = CASES[request.param](make_data())
    return [tc.fit(formula, frame, atom=atom, method=method) for method in ("splrt", "lrt")]

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def data():
    """160 patients at four sites. Age and site bear on survival and on a skewed outcome."""
    rng = np.random.default_rng(1991)
    size = 160
    arm, site = rng.permutation(size) % 2, rng.integers(4, size=size)
    age = rng.uniform(40, 90, size)
    alive = rng.logistic(size=size) < 0.8 + 0.5 * arm - (age - 65) / 20 + 0.2 * site
    y = 10 + 0.8 * arm - age / 20 + site + rng.gamma(3, 1, size)
    sites = np.array(list("ABCD"))[site]
    return pd.DataFrame({"y": y * alive, "arm": arm, "age": age, "site": sites})

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def data():
    """360 patients in three arms and three regions. The effect differs by region."""
    rng = np.random.default_rng(14)
    size = 360
    dose, region = rng.integers(3, size=(2, size))
    age = rng.uniform(40, 90, size)
    alive = rng.logistic(size=size) < 0.6 + 0.2 * dose * region - (age - 65) / 20
    y = (10 + 0.4 * dose * region - age / 20 + rng.gamma(3, 1, size)) * alive
    return pd.DataFrame(
        {
            "y": y,
            "dose": np.array(["placebo", "low", "high"])[dose],
            "arm": np.minimum(dose, 1),
            "region": np.array(["east", "north", "west"])[region],
            "age": age,
        }
    )

"""The simulated example trial."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_SEED = 2019
_PATIENTS_PER_ARM = 25
# The probability of being observed and the mean of the observed values, control arm first.
_ARMS = ((0.7, 5.0), (0.5, 7.0))
# Rounding hides the last bits of a normal draw, which can differ between C libraries.
_DECIMALS = 4


def example_data() -> pd.DataFrame:
    """Return a simulated trial in which the treatment's two effects cancel.

    It follows the recipe of the example in Jensen and Lange (2019), with draws of its own. Each
    arm has 25 patients. Controls are observed with probability 0.7 and then have values from
    N(5, 1); the treated are observed with probability 0.5 and have values from N(7, 1). The
    expected outcome is therefore 3.5 in both arms. Every call gives the same data.

    Returns
    -------
    pandas.DataFrame
        The arm ``R`` (0 control, 1 treated) and the outcome ``Y`` (0 if not observed).

    Examples
    --------
    >>> import trunccomp as tc
    >>> data = tc.example_data()
    >>> list(data.columns), len(data)
    (['R', 'Y'], 50)
    """
    import pandas as pd

    # NumPy promises never to change the stream of RandomState, unlike that of Generator.
    rng = np.random.RandomState(_SEED)
    outcomes = []
    for p_observed, mean in _ARMS:
        observed = rng.random_sample(_PATIENTS_PER_ARM) < p_observed
        values = rng.normal(mean, 1.0, _PATIENTS_PER_ARM).round(_DECIMALS)
        outcomes.append(np.where(observed, values, 0.0))
    arm = np.repeat(np.arange(2, dtype=np.int64), _PATIENTS_PER_ARM)
    return pd.DataFrame({"R": arm, "Y": np.concatenate(outcomes)})

"""Write icu.csv: a simulated trial of quality of life, from 0 to 100, 90 days after intensive care.

python examples/simulate_trial.py
"""

import numpy as np
import pandas as pd

rng = np.random.default_rng(90)
size = 320
site = np.sort(rng.integers(6, size=size))
# Randomised in pairs within each site.
treated = rng.permuted(np.tile([0, 1], (size // 2, 1)), axis=1).ravel()
baseline = np.clip(rng.normal(55, 15, size), 5, 100).round()
sepsis = rng.random(size) < 0.45
died = rng.logistic(size=size) < -1.2 - 0.03 * (baseline - 55) + 0.6 * sepsis - 0.2 * treated
deficit = rng.gamma(8, (75 - 0.6 * baseline - 6 * treated - site + 4 * sepsis) / 8)
lost = ~died & (rng.random(size) < 0.06)

pd.DataFrame(
    {
        "patient": np.arange(1001, 1001 + size),
        "site": [f"Site {number + 1}" for number in site],
        "arm": np.where(treated, "Rehabilitation", "Usual care"),
        "baseline": baseline.astype(int),
        "sepsis": np.where(sepsis, "yes", "no"),
        "died": np.where(died, "Y", "N"),
        "qol": pd.Series(np.clip(100 - deficit, 0, 100).round()).mask(died | lost).astype("Int64"),
    }
).to_csv("icu.csv", index=False)

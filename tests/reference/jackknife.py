"""The cluster jackknife from its definition, with dense matrices."""

import numpy as np
from scipy import stats


def design_factors(design, cluster):
    """a² and ν for the last column's coefficient."""
    whole = np.linalg.pinv(design)[-1]
    changes = np.array(
        [np.linalg.pinv(design * (cluster != g)[:, None])[-1] - whole for g in np.unique(cluster)]
    )
    c = changes @ changes.T
    return np.trace(c) / (whole @ whole), np.trace(c) ** 2 / np.trace(c @ c)


def joint_pvalue(estimates, scaled_changes, dfs):
    df = stats.hmean(dfs)
    wald = estimates @ np.linalg.solve(scaled_changes @ scaled_changes.T, estimates)
    return stats.f.sf(wald * (df - 1) / (2 * df), 2, df - 1)

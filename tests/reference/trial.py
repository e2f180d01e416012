"""Every number of an unadjusted analysis, with the rules for degenerate data."""

from functools import cache

from scipy import special

from reference import empirical, parametric
from reference.parametric import mean, squares
from reference.solve import mp


@cache
def critical_value(level, df=1):
    """The χ² quantile."""
    return {1: 2 * mp.erfinv(level) ** 2, 2: -2 * mp.log(1 - mp.mpf(level))}[df]


def t_quantile(level, df):
    """The two-sided quantile. SciPy only gives the start."""

    def excess(t):
        return mp.betainc(df / 2, 0.5, 0, df / (df + t * t), regularized=True) - 1 + level

    start = special.stdtrit(float(df), (1 + level) / 2)
    return mp.findroot(excess, (start, start * (1 + 1e-9)), tol=1e-40)


def tail_probability(statistic, df):
    if df == 0:
        return mp.one
    statistic = max(statistic, 0)
    return mp.erfc(mp.sqrt(statistic / 2)) if df == 1 else mp.exp(-statistic / 2)


class Trial:
    """Two arms of doubles, taken as exact."""

    def __init__(self, control, treated, method, atom=0):
        self.method = method
        self.atom = mp.mpf(atom)
        arms, exact = [list(map(float, arm)) for arm in (control, treated)], cache(mp.mpf)
        self.combined = [list(map(exact, arm)) for arm in arms]
        self.observed = [[exact(value) for value in arm if value != atom] for arm in arms]
        self.sizes = [len(arm) for arm in self.combined]
        self.counts = [len(arm) for arm in self.observed]
        distinct = [len(set(arm) - {atom}) for arm in arms]
        if method == "splrt":
            self.has_mean_part = min(distinct) >= 2
        else:
            self.has_mean_part = min(distinct) >= 1 and max(distinct) >= 2
        self.has_odds_part = 0 < sum(self.counts) < sum(self.sizes)

    def profile(self, contrast, value):
        """W at one value of a contrast."""
        value = mp.mpf(value)
        if contrast == "log_odds_ratio":
            return parametric.logistic_deviance(self.counts, self.sizes, value)
        if self.method == "splrt":
            arms = self.observed if contrast == "mean_diff" else self.combined
            return empirical.solve(*arms, value)[0]
        if contrast == "mean_diff":
            return parametric.normal_deviance(*self.observed, value)
        return parametric.combined_deviance(*self.observed, self.sizes, self.atom, value)

    def estimate(self, contrast):
        if contrast != "log_odds_ratio":
            control, treated = self.observed if contrast == "mean_diff" else self.combined
            return mean(treated) - mean(control)
        control, treated = (
            mp.log(k) - mp.log(n - k) for k, n in zip(self.counts, self.sizes, strict=True)
        )
        return treated - control

    def spread(self, contrast):
        """The range of the values that a difference is taken of."""
        control, treated = self.observed if contrast == "mean_diff" else self.combined
        return float(max(control + treated, default=0) - min(control + treated, default=0))

    def fields(self, null=(0, 0)):
        """The result's numbers by name."""
        mean_part = self.profile("mean_diff", null[0]) if self.has_mean_part else mp.zero
        odds_part = self.profile("log_odds_ratio", null[1]) if self.has_odds_part else mp.zero
        df = self.has_mean_part + self.has_odds_part
        pvalue = tail_probability(mean_part + odds_part, df)
        numbers = {
            "statistic": mean_part + odds_part,
            "statistic_mean": mean_part,
            "statistic_odds": odds_part,
            "df": df,
            "pvalue": pvalue,
            "log_pvalue": mp.log(pvalue),
            "odds_ratio": mp.exp(self.estimate("log_odds_ratio")),
        }
        for contrast in ("mean_diff", "log_odds_ratio", "combined_diff"):
            numbers[contrast] = self.estimate(contrast)
        return {name: float(number) for name, number in numbers.items()}

    def flags(self, null=(0, 0)):
        """The names of the status flags."""
        control, treated = self.observed
        table = self.counts + [n - k for n, k in zip(self.sizes, self.counts, strict=True)]
        conditions = {
            "FEW_OBSERVED": not self.has_mean_part,
            "NO_ATOMS": self.counts == self.sizes,
            "ZERO_CELL": self.has_odds_part and 0 in table,
            "NO_OVERLAP": self.method == "splrt"
            and self.has_mean_part
            and not min(treated) - max(control) < null[0] < max(treated) - min(control),
        }
        return {name for name, holds in conditions.items() if holds}

    def welch_interval(self, level):
        """Welch's interval on the combined outcome. NaN where it has no variance to go by."""
        if min(self.sizes) < 2:
            return float("nan"), float("nan")
        variances = [squares(arm) / (len(arm) - 1) / len(arm) for arm in self.combined]
        if not any(variances):
            return float("nan"), float("nan")
        df = sum(variances) ** 2 / sum(
            v**2 / (n - 1) for v, n in zip(variances, self.sizes, strict=True)
        )
        margin = t_quantile(level, df) * mp.sqrt(sum(variances))
        centre = self.estimate("combined_diff")
        return float(centre - margin), float(centre + margin)

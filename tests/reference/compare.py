"""The tolerances that the package promises, and the checks that apply them."""

import json
import math
from pathlib import Path

from reference.solve import mp
from reference.trial import critical_value

RELATIVE = 1e-9
# For a difference, this is a share of the data's spread.
ABSOLUTE = 1e-11
# An interval's end: this share of the width, plus some units in the last place.
OF_WIDTH = 1e-8
END_ULPS = 4
# The same with covariates.
ADJUSTED_RELATIVE, ADJUSTED_ABSOLUTE, ADJUSTED_OF_WIDTH = 1e-6, 1e-8, 1e-5

DIFFERENCES = ("mean_diff", "combined_diff")


def assert_close(found, expected, allowed, what):
    if math.isfinite(expected):
        agrees = abs(found - expected) <= allowed
    else:
        agrees = found == expected or (math.isnan(found) and math.isnan(expected))
    assert agrees, f"{what} is {found!r}, not {expected!r} within {allowed:.3g}"


def assert_statistic(found, expected, what, relative=RELATIVE):
    assert_close(found, expected, relative * abs(expected) + ABSOLUTE, what)


def assert_fields(found, expected, trial, relative=RELATIVE):
    """Compare a result's attributes with a dict of numbers. The trial gives the data's spread."""
    for name, value in expected.items():
        if name == "pvalue":
            # An error in log p is a relative error in p.
            log_error = relative * abs(expected["log_pvalue"]) + ABSOLUTE
            allowed = value * log_error + math.ulp(0) if value else math.ulp(0)
        else:
            unit = trial.spread(name) if name in DIFFERENCES else 1
            allowed = relative * abs(value) + ABSOLUTE * unit
        assert_close(float(getattr(found, name)), value, allowed, name)


def end_tolerance(interval, end, of_width):
    # Only the log odds ratio has infinite ends, and it has no units.
    width = interval[1] - interval[0] if all(map(math.isfinite, interval)) else 1
    return of_width * width + END_ULPS * math.ulp(end)


def assert_interval(found, expected, what, of_width=OF_WIDTH):
    for end, value in zip(found, expected, strict=True):
        assert_close(float(end), value, end_tolerance(expected, value, of_width), f"{what}'s end")


def assert_inverts(interval, trial, contrast, level, of_width=OF_WIDTH):
    """Prove that the reference's W crosses the quantile within tolerance of each end."""
    estimate, quantile = trial.estimate(contrast), critical_value(level)
    for end, outwards in zip(map(float, interval), (-1, 1), strict=True):
        what = f"the end {end!r} of {contrast}'s interval"
        if estimate == outwards * mp.inf:
            assert end == estimate, f"{what} is not infinite"
            continue
        assert math.isfinite(end), f"{what} is not finite"
        step = outwards * mp.mpf(end_tolerance(interval, end, of_width))
        inner, outer = end - step, end + step
        assert outwards * (outer - estimate) > 0, f"{what} is on the wrong side"
        assert trial.profile(contrast, outer) >= quantile, f"{what} is too near"
        if outwards * (inner - estimate) > 0:
            assert trial.profile(contrast, inner) <= quantile, f"{what} is too far"


def assert_intervals(intervals, trial, level):
    """Check the default interval of each of the four contrasts."""
    parts = {"mean_diff": trial.has_mean_part, "log_odds_ratio": trial.has_odds_part}
    for contrast, exists in parts.items():
        if exists:
            assert_inverts(intervals[contrast], trial, contrast, level)
        else:
            assert_interval(intervals[contrast], (math.nan, math.nan), contrast)
    for end, log_end in zip(intervals["odds_ratio"], intervals["log_odds_ratio"], strict=True):
        assert_close(end, math.exp(log_end), END_ULPS * math.ulp(end), "odds_ratio's end")
    assert_interval(intervals["combined_diff"], trial.welch_interval(level), "combined_diff")


def assert_matches(result, trial, null=(0, 0), level=None):
    """Check all of one trial's result: its numbers, its flags, and its intervals at a level."""
    assert {flag.name for flag in result.status} == trial.flags(null), f"status {result.status!r}"
    assert_fields(result, trial.fields(null), trial)
    if level is not None:
        assert_intervals(result.intervals, trial, level)


def stored_cases(name, folder=Path(__file__).parent):
    return json.loads((folder / name).read_text(encoding="utf-8"))

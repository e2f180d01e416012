"""Against an independent solver's values for constructed and for public data."""

import math

import pytest

import trunccomp as tc
from reference.compare import (
    OF_WIDTH,
    RELATIVE,
    assert_fields,
    assert_interval,
    assert_statistic,
    stored_cases,
)
from reference.trial import Trial
from samples import METHODS

pytestmark = [
    pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning"),
    pytest.mark.parametrize("method", METHODS),
]

# The tolerances that come with the stored values.
ILL_CONDITIONED = {"ranges barely overlap", "offset of 1e9"}
ILL_CONDITIONED_TOLERANCE = 1e-6
COMBINED_PROFILE_OF_WIDTH = 1e-6


def check_case(case, method):
    data, atom, expected = (
        (case["control"], case["treated"]),
        case["atom"],
        case["expected"][method],
    )
    loose = case["name"] in ILL_CONDITIONED
    relative, of_width = [ILL_CONDITIONED_TOLERANCE] * 2 if loose else (RELATIVE, OF_WIDTH)
    fields = {name: value for name, value in expected.items() if isinstance(value, int | float)}
    trial = Trial(*data, method, atom)
    fit = tc.fit_arrays(*data, atom=atom, method=method)
    assert_fields(fit, fields, trial, relative)

    for level, intervals in expected["intervals"].items():
        result = getattr(tc, method)(*data, atom=atom, confidence_level=float(level))
        assert_fields(result, fields, trial, relative)
        absent = dict.fromkeys(("mean_diff", "log_odds_ratio"), (math.nan, math.nan))
        for contrast, interval in (absent | intervals).items():
            assert_interval(result.intervals[contrast], interval, contrast, of_width)
            found = fit.confidence_interval(contrast, float(level))
            assert_interval(found, interval, contrast, of_width)

    for contrast, pairs in expected.get("profiles", {}).items():
        found = fit.profile(contrast, [value for value, _ in pairs])
        for statistic, (value, stored) in zip(found, pairs, strict=True):
            assert_statistic(statistic, stored, f"W at {contrast} = {value}", relative)

    if "combined_diff_profile" in expected:
        found = fit.confidence_interval("combined_diff", kind="profile")
        assert_interval(found, expected["combined_diff_profile"], "Δ", COMBINED_PROFILE_OF_WIDTH)


def check_cases(cases, method):
    assert cases
    faults = []
    for case in cases:
        try:
            check_case(case, method)
        except AssertionError as fault:
            faults.append(f"{case['name']}: {fault}")
    assert not faults, "\n".join(faults)


def test_constructed_cases(method):
    check_cases(stored_cases("unadjusted.json"), method)


def test_public_data(shared, method):
    cases = [
        case
        for case in stored_cases("public_data.json", shared / "reference")
        if "+" not in case["formula"]
    ]
    for case in cases:
        frame = tc.read_table(shared / "data" / case["file"])
        outcome, arm = case["formula"].split(" ~ ")
        control, treated = (values.to_numpy() for _, values in frame.groupby(arm)[outcome])
        case.update(name=case["file"], control=control, treated=treated)
    check_cases(cases, method)

"""Against an independent solver's stored values, at the tolerances that come with them."""

import pytest

import trunccomp as tc
from reference.compare import (
    ADJUSTED_ABSOLUTE,
    ADJUSTED_OF_WIDTH,
    ADJUSTED_RELATIVE,
    assert_close,
    assert_interval,
    stored_cases,
)
from samples import METHODS

pytestmark = pytest.mark.parametrize("method", METHODS)


def check(case, data, method):
    fit = tc.fit(case["formula"], data, atom=case["atom"], method=method)
    expected = dict(case["expected"][method])
    for level, intervals in expected.pop("intervals").items():
        for contrast, interval in intervals.items():
            found = fit.confidence_interval(contrast, float(level))
            assert_interval(found, interval, f"{case['name']}: {contrast}", ADJUSTED_OF_WIDTH)
    for name, value in expected.items():
        allowed = ADJUSTED_RELATIVE * abs(value) + ADJUSTED_ABSOLUTE
        assert_close(getattr(fit, name), value, allowed, f"{case['name']}: {name}")


def test_constructed_cases(method):
    cases = stored_cases("adjusted.json")
    assert cases
    for case in cases:
        check(case, case["data"], method)


def test_public_data(shared, method):
    (case,) = (
        case
        for case in stored_cases("public_data.json", shared / "reference")
        if "+" in case["formula"]
    )
    check(case | {"name": case["file"]}, tc.read_table(shared / "data" / case["file"]), method)

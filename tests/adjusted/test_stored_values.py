"""Against an independent solver's stored values, at the tolerances that come with them."""

import json

import pytest

import trunccomp as tc
from reference.compare import assert_close, assert_interval
from samples import METHODS

pytestmark = pytest.mark.parametrize("method", METHODS)

RELATIVE, ABSOLUTE, OF_WIDTH = 1e-6, 1e-8, 1e-5


def check(case, data, method):
    fit = tc.fit(case["formula"], data, atom=case["atom"], method=method)
    expected = dict(case["expected"][method])
    for level, intervals in expected.pop("intervals").items():
        for contrast, interval in intervals.items():
            found = fit.confidence_interval(contrast, float(level))
            assert_interval(found, interval, f"{case['name']}: {contrast}", OF_WIDTH)
    for name, value in expected.items():
        allowed = RELATIVE * abs(value) + ABSOLUTE
        assert_close(getattr(fit, name), value, allowed, f"{case['name']}: {name}")


def load(shared, name):
    return json.loads((shared / "reference" / name).read_text(encoding="utf-8"))


def test_constructed_cases(shared, method):
    cases = load(shared, "adjusted.json")
    assert cases
    for case in cases:
        check(case, case["data"], method)


def test_public_data(shared, method):
    (case,) = (case for case in load(shared, "public_data.json") if "+" in case["formula"])
    check(case | {"name": case["file"]}, tc.read_table(shared / "data" / case["file"]), method)

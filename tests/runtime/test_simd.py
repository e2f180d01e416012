"""Every vector target gives the same answers, and the environment can force each."""

import platform
from pathlib import Path

import numpy as np
import pytest

import trunccomp as tc
from samples import METHODS, arms, numbers
from trunccomp import _core

TARGETS = tc.build_info()["simd_available"]


@pytest.fixture
def use_simd():
    original = _core.simd()
    yield _core.use_simd
    _core.use_simd(original)


def results(method):
    """Sizes on each side of every vector width and block length, in both memory orders."""
    found = []
    for size in *range(2, 70), 127, 128, 129, 255, 257, 1023, 1025, 4099, 70_001:
        control, treated = arms(size, (size, size + 1), (9,), lambda rng, s: rng.lognormal(0, 1, s))
        treated[size // 2, 4] = np.nan
        for order in "CF":
            data = (np.asarray(arm, order=order) for arm in (control, treated))
            result = getattr(tc, method)(*data, nan_policy="omit", confidence_level=0.95)
            found.append(numbers(result))
    return np.array(found)


@pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("target", [name for name in TARGETS if name != "baseline"])
def test_each_target_agrees_with_the_baseline(target, method, use_simd):
    use_simd("baseline")
    expected = results(method)
    use_simd(target)
    assert tc.build_info()["simd"] == target
    np.testing.assert_allclose(results(method), expected, rtol=1e-10, atol=1e-11)


SHOW_TARGET = "import trunccomp; print(trunccomp.build_info()['simd'])"


@pytest.mark.parametrize("target", sorted({"baseline", *TARGETS}))
def test_the_environment_forces_a_target(target, run_python):
    assert run_python(SHOW_TARGET, TRUNCCOMP_SIMD=target).strip() == target


def test_an_unknown_target_is_refused_with_the_choices(run_python):
    with pytest.raises(AssertionError, match=r"(?s)TRUNCCOMP_SIMD.*baseline"):
        run_python(SHOW_TARGET, TRUNCCOMP_SIMD="avx9000")


@pytest.mark.skipif(
    (platform.system(), platform.machine()) != ("Linux", "x86_64"), reason="reads the CPU's flags"
)
def test_the_widest_target_is_the_default(run_python, monkeypatch):
    monkeypatch.delenv("TRUNCCOMP_SIMD", raising=False)
    flags = set(Path("/proc/cpuinfo").read_text().split())
    expected = "baseline"
    if {"avx2", "fma"} <= flags:
        expected = "avx512" if {"avx512f", "avx512dq"} <= flags else "avx2"
    assert run_python(SHOW_TARGET).strip() == expected

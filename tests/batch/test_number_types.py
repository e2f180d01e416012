"""Arms of float32, int64 and int32 are read in place, and give what their doubles give."""

import tracemalloc

import numpy as np
import pytest

import trunccomp as tc
from samples import assert_same

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
each_type = pytest.mark.parametrize("dtype", ["float32", "int64", "int32"])


def counts(dtype, shape=(2, 19, 61)):
    largest = {"float32": 2**24, "int64": 2**53, "int32": 2**31 - 1}[dtype]
    rng = np.random.default_rng(3)
    return (rng.integers(-largest, largest, shape) * (rng.random(shape) < 0.65)).astype(dtype)


@each_type
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("covariates", [None, [np.arange(61.0) % 7] * 2])
def test_every_bit_is_that_of_the_doubles(dtype, order, covariates):
    arms = [np.asarray(arm, order=order) for arm in counts(dtype)]
    doubles = [arm.astype(float) for arm in arms]
    options = {"axis": -1, "covariates": covariates}
    assert_same(tc.splrt(*arms, **options), tc.splrt(*doubles, **options))


@each_type
def test_no_copy_is_made(dtype):
    control, treated = counts(dtype, (2, 500, 1000))
    tc.splrt(control, treated, axis=-1)
    tracemalloc.start()
    tc.splrt(control, treated, axis=-1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < control.nbytes / 10


@pytest.mark.parametrize("covariates", [None, [np.arange(61.0) % 7] * 2])
def test_a_single_precision_atom_is_found(covariates):
    arms = counts("float32")
    options = {"axis": -1, "covariates": covariates}
    found = tc.splrt(*np.where(arms == 0, np.float32(0.1), arms), atom=0.1, **options)
    np.testing.assert_array_equal(found.statistic, tc.splrt(*arms, **options).statistic)


@pytest.mark.parametrize("value", [2**53 + 1, -(2**53) - 1, 2**63 - 1, -(2**63)])
def test_an_integer_that_no_double_holds_is_refused(value):
    control, treated = counts("int64")
    treated[11, 5] = np.sign(value) * 2**53
    tc.splrt(control, treated, axis=-1)
    treated[11, 5] = value
    with pytest.raises(ValueError, match=r"beyond 2\*\*53"):
        tc.splrt(control, treated, axis=-1)

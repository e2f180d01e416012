"""Sparse arms give the bits of the same data, dense."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse

import trunccomp as tc
from samples import METHODS, arms, assert_same

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
FORMATS = ("csr", "csc", "coo", "lil", "dok", "bsr")
each_layout = pytest.mark.parametrize("kind", [sparse.csr_array, sparse.csc_array])


def thin(seed, sizes=(40, 55), trials=21):
    """From trials of nothing but atoms to trials with hardly any."""
    rng = np.random.default_rng(seed)
    shares = rng.permutation(np.linspace(0, 1, trials) ** 6)
    return [rng.lognormal(0, 1, (n, trials)) * (rng.random((n, trials)) < shares) for n in sizes]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("axis", [0, 1, -1, None])
@pytest.mark.parametrize(
    "kind", [f"{name}_{end}" for name in FORMATS for end in ("array", "matrix")]
)
def test_every_format_on_every_axis(kind, axis, method):
    dense = [arm.T if axis else arm for arm in thin(0)]
    test, options = getattr(tc, method), {"axis": axis, "confidence_level": 0.95}
    assert_same(test(*map(getattr(sparse, kind), dense), **options), test(*dense, **options))


@each_layout
@pytest.mark.parametrize(("sizes", "trials"), [((300, 200), 3001), ((40_000, 20_000), 11)])
def test_large_matrices_with_any_workers(kind, sizes, trials):
    dense = thin(1, sizes, trials)
    matrices, expected = [kind(arm) for arm in dense], tc.splrt(*dense)
    for workers in 1, 3:
        assert_same(tc.splrt(*matrices, workers=workers), expected)


@each_layout
def test_regions_and_surfaces(kind):
    dense = thin(2)
    matrices = [kind(arm) for arm in dense]
    np.testing.assert_equal(vars(tc.regions(*matrices)), vars(tc.regions(*dense)))
    grid = [0, 0.5], [-1, 0, 1]
    np.testing.assert_equal(vars(tc.surfaces(*matrices, *grid)), vars(tc.surfaces(*dense, *grid)))


@each_layout
def test_sparse_arms_broadcast_against_dense_ones_and_nulls(kind):
    control, treated = thin(3)
    null = np.array([[0], [0.5], [-0.2]]), 0
    expected = tc.splrt(control, treated, null=null)
    assert_same(tc.splrt(kind(control), treated, null=null), expected)
    one = arms(0)[0][:, None]
    assert_same(tc.splrt(kind(one), kind(treated)), tc.splrt(one, treated))
    stacked = np.stack([treated, 2 * treated])
    assert_same(tc.splrt(kind(control), stacked, axis=1), tc.splrt(control, stacked, axis=1))


@each_layout
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int8, np.bool_])
@pytest.mark.parametrize("index", [np.int32, np.int64])
def test_duplicates_add_up_and_stored_zeros_are_atoms(kind, dtype, index):
    values = np.array([3, 0, 4, -4, 100, 100, 7, 2, 1, 5, 5, 0, 9]).astype(dtype)
    positions = np.array([5, 0, 2, 2, 1, 1, 3, 4, 2, 0, 0, 3, 5], dtype=index)
    matrix = kind((values, positions, np.array([0, 7, 13, 13, 13, 13, 13], index)), shape=(6, 6))
    before = matrix.data.copy(), matrix.indices.copy()
    treated = [0, 1, 2, 6, 8]
    for given in matrix, matrix.tocoo():
        for axis in 0, 1:
            expected = tc.lrt(matrix.toarray(), treated, axis=axis)
            assert_same(tc.lrt(given, treated, axis=axis), expected)
    np.testing.assert_equal((matrix.data, matrix.indices), before)


@each_layout
def test_with_covariates(kind):
    dense = thin(8, trials=400)
    covariates = tuple(np.sin(np.arange(len(arm))) for arm in dense)
    found = tc.splrt(*map(kind, dense), covariates=covariates)
    assert_same(found, tc.splrt(*dense, covariates=covariates))


@each_layout
def test_missing_and_infinite_values(kind):
    control, treated = thin(4)
    treated[3, 5] = np.nan
    for policy in "propagate", "omit":
        found = tc.splrt(kind(control), kind(treated), nan_policy=policy)
        assert_same(found, tc.splrt(control, treated, nan_policy=policy))
    with pytest.raises(ValueError, match="treated has missing values"):
        tc.splrt(kind(control), kind(treated), nan_policy="raise")
    treated[3, 5] = np.inf
    with pytest.raises(ValueError, match="infinite"):
        tc.splrt(kind(control), kind(treated))


@each_layout
def test_the_warning_is_that_of_dense_data(kind):
    dense = np.arange(1.0, 13).reshape(4, 3), np.full((5, 3), 9.0)
    messages = []
    for data in dense, map(kind, dense):
        with pytest.warns(tc.DegenerateDataWarning, match="most frequent value is 9") as caught:
            tc.splrt(*data)
        messages += [str(warning.message) for warning in caught]
    assert len(messages) == 2
    assert messages[0] == messages[1]


@each_layout
@pytest.mark.parametrize("axis", [0, 1])
def test_a_matrix_is_neither_made_dense_nor_copied(kind, axis):
    rng = np.random.default_rng(5)
    places = rng.integers(0, 100_000, 400_000), rng.integers(0, 2000, 400_000)
    matrix = sparse.coo_array((rng.lognormal(size=400_000), places), shape=(100_000, 2000))
    matrix = kind(matrix.T if axis else matrix)
    tracemalloc.start()
    result = tc.splrt(matrix, matrix, axis=axis)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.all(result.statistic == 0)
    assert peak < matrix.indices.nbytes / 2


def test_what_cannot_be_sparse():
    control, treated = map(sparse.csr_array, thin(6))
    with pytest.raises(ValueError, match=r"control is sparse.*atom is -1"):
        tc.splrt(control, treated, atom=-1)
    with pytest.raises(TypeError, match=r"treated.*complex"):
        tc.splrt(control, treated * 1j)
    with pytest.raises(ValueError, match="control is empty"):
        tc.splrt(control[:0], treated)
    with pytest.raises(ValueError, match="do not broadcast"):
        tc.splrt(control[:, :5], treated)
    assert tc.splrt(control[:, :0], treated[:, :0]).pvalue.shape == (0,)


@each_layout
@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(("part", "value"), [("indptr", 10**6), ("indices", -1), ("indices", 99)])
def test_a_damaged_matrix_is_refused(kind, axis, part, value):
    matrix = kind(thin(7)[0])
    assert matrix.has_canonical_format
    getattr(matrix, part)[-1] = value
    with pytest.raises(ValueError, match="check_format"):
        tc.splrt(matrix, matrix, axis=axis)

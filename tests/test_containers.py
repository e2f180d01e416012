"""Every container gives every entry point the same number, or the same refusal."""

from collections import namedtuple
from decimal import Decimal
from types import MappingProxyType

import dask.array
import dask.dataframe
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from scipy import sparse

import trunccomp as tc

CONTROL = [0.1, 0.1, 3, None, 6, 8, 9, 12]
TREATED = [0.1, 0.1, 0.1, 7, 11, 13, 14, 18]
ARM = [0] * 8 + [1] * 8


def masked(values):
    return np.ma.masked_array([5 if x is None else x for x in values], [x is None for x in values])


COLUMNS = {
    "list": list,
    "NaT": lambda values: [pd.NaT if x is None else x for x in values],
    "masked items": lambda values: [np.ma.masked if x is None else x for x in values],
    "Decimal": lambda values: [x and Decimal(str(x)) for x in values],
    "float32": lambda values: np.array(values, dtype=np.float32),
    "masked": masked,
    "Series": lambda values: pd.Series(values, dtype=float),
    "Float32": lambda values: pd.Series(values, dtype="Float32"),
    "categorical": lambda values: pd.Series(values, dtype="category"),
    "pandas on Arrow": lambda values: pd.Series(values, dtype="float32[pyarrow]"),
    "Polars": lambda values: pl.Series(values, dtype=pl.Float32),
    "Arrow": lambda values: pa.array(values, pa.float32()),
    "dictionary": lambda values: pa.chunked_array([pa.array(values).dictionary_encode()]),
    "xarray": lambda values: xr.DataArray(np.array(values, dtype=float), dims="patient"),
    "masked Dask": lambda values: dask.array.from_array(masked(values), chunks=3),
}


def long(make):
    return {"y": make(CONTROL + TREATED), "arm": ARM, "one": [1] * 16}


ENTRIES = {
    "splrt": lambda make, **o: tc.splrt(make(CONTROL), make(TREATED), **o).statistic,
    "nested": lambda make, **o: tc.splrt([make(CONTROL)], [make(TREATED)], axis=1, **o).statistic[
        0
    ],
    "surfaces": lambda make, **o: tc.surfaces(
        make(CONTROL), make(TREATED), [0], [0], **o
    ).statistic.item(),
    "fit_arrays": lambda make, **o: tc.fit_arrays(make(CONTROL), make(TREATED), **o).statistic,
    "fit": lambda make, **o: tc.fit("y ~ arm", long(make), **o).statistic,
    "fit_arms": lambda make, **o: tc.fit_arms("y ~ arm", long(make), **o)[1].statistic,
    "fit_subgroups": lambda make, **o: (
        tc.fit_subgroups("y ~ arm", long(make), "one", **o)[1].statistic
    ),
    "batch": lambda make, **o: tc.batch("y ~ arm", long(make), "one", **o).statistic[0],
}


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("container", COLUMNS)
def test_a_column_with_a_null(entry, container):
    expected = tc.splrt([0, 0, 3, 6, 8, 9, 12], [0, 0, 0, 7, 11, 13, 14, 18]).statistic
    assert ENTRIES[entry](COLUMNS[container], atom=0.1, nan_policy="omit") == expected
    with pytest.raises(ValueError, match="missing"):
        ENTRIES[entry](COLUMNS[container], atom=0.1, nan_policy="raise")


R_NA = np.iinfo(np.int32).min
FROM_R = {
    "int32": lambda values: np.array(values, np.int32),
    "int64": np.array,
    "list": list,
    "objects": lambda values: np.array(values, object),
    "Series": lambda values: pd.Series(values, dtype="int32"),
    "Int32": lambda values: pd.Series(values, dtype="Int32"),
    "Polars": pl.Series,
    "Arrow": pa.array,
}


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("container", FROM_R)
def test_rs_integer_na_is_missing(entry, container):
    def make(values):
        return FROM_R[container]([R_NA if x is None else int(x) for x in values])

    expected = tc.splrt([0, 0, 3, 6, 8, 9, 12], [0, 0, 0, 7, 11, 13, 14, 18]).statistic
    assert ENTRIES[entry](make, nan_policy="omit") == expected
    with pytest.raises(ValueError, match="missing"):
        ENTRIES[entry](make, nan_policy="raise")


def deferred(values):
    return dask.dataframe.from_pandas(values, npartitions=2, sort=False)


FRAMES = {
    "pandas": pd.DataFrame,
    "nullable": lambda columns: pd.DataFrame(columns).convert_dtypes(),
    "Polars": pl.DataFrame,
    "Arrow": pa.table,
}


def shuffled(columns, name=None):
    """A frame whose index is that of shuffled rows, which Arrow stores as a column."""
    frame = pd.DataFrame(columns)
    return frame.set_index(pd.Index(np.random.default_rng(1).permutation(len(frame)), name=name))


TABLES = FRAMES | {
    "Dask": lambda columns: deferred(pd.DataFrame(columns)),
    "Arrow with an index": lambda columns: pa.table(shuffled(columns)),
    "Arrow with a named index": lambda columns: pa.table(shuffled(columns, "id")),
    "Arrow batch with an index": lambda columns: pa.RecordBatch.from_pandas(shuffled(columns)),
    "Polars with an index": lambda columns: pl.from_arrow(pa.table(shuffled(columns))),
}
each_frame = pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)
RNG = np.random.default_rng(6)
X, Y = RNG.gamma(5, size=(2, 30)).round(1) * (RNG.random((2, 30)) < 0.7)
AGE, BMI = RNG.normal(size=(2, 2, 30))


@each_frame
def test_tables_of_arms_keep_each_columns_precision_and_name(make):
    x, y = (np.where(arm == 0, 0.1, np.round(arm) + 1) for arm in (X, Y))
    tables = [make({"u": arm.astype(np.float32), "v": arm}) for arm in (x, y)]
    frame = tc.splrt(*tables, atom=0.1).to_frame()
    assert frame["statistic"].to_dict() == dict.fromkeys("uv", tc.splrt(x, y, atom=0.1).statistic)
    with pytest.warns(tc.DegenerateDataWarning, match="paired by position"):
        tc.splrt(make({"u": X, "v": X}), make({"v": Y, "w": Y}))


@each_frame
def test_tables_of_covariates_are_matched_by_their_names(make):
    tables = [make({"age": AGE[arm], "bmi": BMI[arm]}) for arm in (0, 1)]
    expected = tc.splrt(X, Y, covariates=list(np.stack([AGE, BMI], -1))).pvalue
    assert tc.splrt(X, Y, covariates=tables).pvalue == expected
    with pytest.raises(ValueError, match="different orders"):
        tc.splrt(X, Y, covariates=(tables[0], make({"bmi": BMI[1], "age": AGE[1]})))
    with pytest.warns(tc.DegenerateDataWarning, match="different names"):
        tc.splrt(X, Y, covariates=(make({"age": AGE[0]}), make({"bmi": BMI[1]})))


def test_labels_that_contradict_the_positions_are_refused():
    x, y = pd.Series(X), pd.Series(Y, range(30, 60))
    for indexes in ((x.index + 1, y.index + 1), (y.index, x.index)):
        ages = [pd.Series(age, index) for age, index in zip(AGE, indexes, strict=True)]
        with pytest.raises(ValueError, match="different indexes"):
            tc.splrt(x, y, covariates=ages)
    square = xr.DataArray(np.outer(X, Y + 1), dims=("patient", "replicate"))
    with pytest.raises(ValueError, match="different places"):
        tc.splrt(square, square.T)


@pytest.mark.parametrize(
    "sites",
    [
        pd.Categorical(np.arange(30) % 3),
        pa.array(np.arange(30) % 3).dictionary_encode(),
        pa.table({"s": pa.array([1, 2] * 15).dictionary_encode()}),
        pl.Series(["1", "2"] * 15, dtype=pl.Categorical),
        deferred(pd.DataFrame({"s": pd.Categorical(np.arange(30) % 3)})),
        deferred(pd.Series(pd.Categorical(np.arange(30) % 3))),
        [pd.DataFrame({"s": pd.Categorical(np.arange(30) % 3)})] * 2,
    ],
)
def test_categories_are_never_one_slope(sites):
    with pytest.raises(TypeError, match="one slope"):
        tc.splrt(X, Y, covariates=(sites, sites))


def test_a_sparse_matrix_that_is_edited_between_calls():
    matrix = sparse.csc_array(X[:, None])
    tc.splrt(matrix, Y)
    matrix.indices[1] = matrix.indices[0]
    assert tc.splrt(matrix, Y).statistic == tc.splrt(matrix.toarray(), Y).statistic


@pytest.mark.parametrize("make", [*FRAMES.values(), dict], ids=[*FRAMES, "dict"])
@pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
def test_long_frames_in_any_row_order(make):
    rng = np.random.default_rng(2)
    columns = {
        "y": rng.gamma(5, size=400) * (rng.random(400) < 0.7),
        "arm": rng.choice(["placebo", "drug"], 400),
        "age": rng.normal(size=400),
        "site": rng.choice(["n", "s"], 400),
        "a": rng.choice(["q", "p"], 400),
        "b": rng.integers(3, size=400),
    }
    columns["b"][:2], columns["age"][5] = (7, 8), np.nan
    options = {"calibrate": 99, "strata": "site", "rng": 1}
    found = tc.batch("y ~ arm + age", make(columns), ["a", "b"], **options).to_frame()
    trials = pd.DataFrame(columns).groupby(["a", "b"], sort=False)
    assert list(found.index) == [key for key, _ in trials]
    for key, rows in trials:
        if len(rows) == 1 or rows.age.isna().any():
            assert found.status[key] == tc.Status.MISSING
        else:
            fit = tc.fit("y ~ arm + age", rows).calibrate(99, strata="site", rng=1)
            assert found.pvalue[key] == pytest.approx(fit.pvalue, rel=1e-12)


@pytest.mark.parametrize("make", [*FRAMES.values(), dict], ids=[*FRAMES, "dict"])
def test_imputations_come_in_any_frame(make):
    sets = [np.r_[X, Y[:-1], value] for value in (3, 5, 9)]
    data = make(
        {
            "y": np.concatenate(sets),
            "arm": ([0] * 30 + [1] * 30) * 3,
            "set": np.repeat([0, 1, 2], 60),
        }
    )
    expected = tc.pool(tc.fit_arrays(y[:30], y[30:]) for y in sets)
    assert tc.fit_imputations("y ~ arm", data, "set").pvalue == expected.pvalue
    for entry in (tc.fit_imputations, tc.fit_subgroups):
        with pytest.raises(TypeError, match="name of a column"):
            entry("y ~ arm", data, ["set"])


def test_a_decimal_is_a_null_value_everywhere():
    fit = tc.fit_arrays(X, Y)
    statistic = tc.splrt(X, Y, null=(Decimal("0.5"), 0)).statistic_mean
    assert fit.test("mean_diff", Decimal("0.5")).statistic ** 2 == pytest.approx(statistic)


def test_a_dot_in_a_formula_leaves_out_a_stored_index():
    frame = shuffled({"y": np.r_[X, Y], "arm": np.repeat([0, 1], 30), "age": AGE.ravel()})
    assert tc.fit("y ~ arm + .", pa.table(frame)).pvalue == tc.fit("y ~ arm + age", frame).pvalue


def test_rs_integer_na_in_a_covariate_and_as_the_atom():
    ages = np.round(AGE * 10).astype(np.int32)
    ages[0, 0] = R_NA
    expected = tc.splrt(X[1:], Y, covariates=(ages[0, 1:], ages[1])).pvalue
    found = tc.splrt(X, Y, covariates=tuple(ages), nan_policy="omit").pvalue
    assert found == pytest.approx(expected, rel=1e-12)
    counts = np.round([X, Y]).astype(np.int32)
    coded = np.where(counts == 0, R_NA, counts)
    assert tc.splrt(*coded, atom=R_NA).pvalue == tc.splrt(*counts).pvalue


GENOTYPES = ["AA", "Aa", "bb"]
CATEGORIES = {
    "Categorical": pd.Categorical,
    "another order": lambda labels: pd.Categorical(labels, ["unused", *GENOTYPES[::-1]]),
    "Series": lambda labels: pd.Series(labels, dtype="category"),
    "Dask": lambda labels: deferred(pd.Series(labels, dtype="category")),
    "Polars": lambda labels: pl.Series(labels, dtype=pl.Categorical),
    "Enum": lambda labels: pl.Series(labels, dtype=pl.Enum(GENOTYPES)),
    "Arrow": lambda labels: pa.array(labels).dictionary_encode(),
    "pandas on Arrow": lambda labels: pd.Series(
        pd.arrays.ArrowExtensionArray(pa.array(labels).dictionary_encode())
    ),
}
TEXTS = {
    "list": list,
    "array": np.array,
    "Series": pd.Series,
    "Polars": pl.Series,
    "Arrow": pa.array,
    "xarray": xr.DataArray,
}
SEEDED = {"calibrate": 199, "rng": 1}


def with_strata(make, labels):
    return {"y": np.r_[X, Y], "arm": np.repeat([0, 1], 30), "one": [1] * 60, "s": make(labels)}


def by_arm(make, labels):
    return make(labels[:30]), make(labels[30:])


STRATIFIED = {
    "splrt": lambda *s: tc.splrt(X, Y, strata=by_arm(*s), **SEEDED),
    "nested": lambda *s: tc.splrt(X, Y, strata=[[arm] for arm in by_arm(*s)], **SEEDED),
    "surfaces": lambda *s: tc.surfaces(X, Y, [0], [0], strata=by_arm(*s), **SEEDED),
    "fit_arrays": lambda make, s: tc.fit_arrays(X, Y).calibrate(199, strata=make(s), rng=1),
    "fit": lambda *s: tc.fit("y ~ arm", with_strata(*s)).calibrate(199, strata="s", rng=1),
    "batch": lambda *s: tc.batch("y ~ arm", with_strata(*s), "one", strata="s", **SEEDED),
}


def stratified(codes):
    return tc.fit_arrays(X, Y).calibrate(199, strata=codes, rng=1).statistic


@pytest.mark.parametrize("entry", STRATIFIED)
@pytest.mark.parametrize("container", CATEGORIES)
def test_declared_strata_that_differ_by_case_stay_apart(entry, container):
    codes = np.arange(60) % 3
    found = STRATIFIED[entry](CATEGORIES[container], [GENOTYPES[code] for code in codes])
    assert np.ravel(found.statistic) == pytest.approx(stratified(codes), rel=1e-12)
    assert stratified(codes) != pytest.approx(stratified(codes // 2))


@pytest.mark.parametrize("entry", STRATIFIED)
@pytest.mark.parametrize("container", TEXTS)
def test_strata_in_plain_text_are_merged_with_a_warning(entry, container):
    codes = np.arange(60) % 3
    with pytest.warns(tc.DegenerateDataWarning, match="only by case"):
        found = STRATIFIED[entry](TEXTS[container], [GENOTYPES[code] for code in codes])
    assert np.ravel(found.statistic) == pytest.approx(stratified(codes // 2), rel=1e-12)


def test_polars_categories_as_outcomes_are_refused_as_text():
    with pytest.raises(TypeError, match="holds text"):
        tc.splrt(pl.Series(["1", "2"], dtype=pl.Categorical), Y)


def as_columns(pair):
    return {name: [value] for name, value in pair.items()}


PAIRS = {
    "dict": dict,
    "mapping": MappingProxyType,
    "Series": pd.Series,
    "named tuple": lambda pair: namedtuple("Pair", pair)(**pair),
    "xarray": lambda pair: xr.DataArray(list(pair.values()), {"name": list(pair)}),
}
NULLS = PAIRS | {
    name: lambda pair, make=make: make(as_columns(pair)) for name, make in TABLES.items()
}


@pytest.mark.parametrize("test", [tc.splrt, tc.lrt])
@pytest.mark.parametrize("container", NULLS)
def test_a_null_is_matched_by_its_labels(test, container):
    null = NULLS[container]({"log_odds_ratio": -0.5, "mean_diff": 1.0})
    assert test(X, Y, null=null).pvalue == test(X, Y, null=(1, -0.5)).pvalue
    with pytest.raises(ValueError, match="null must have the labels"):
        test(X, Y, null=NULLS[container]({"odds_ratio": 2.0, "mean_diff": 1.0}))


def test_a_null_with_other_labels_goes_by_position():
    expected = tc.splrt(X, Y, null=(1, -0.5)).pvalue
    assert tc.splrt(X, Y, null=pd.Series([1, -0.5])).pvalue == expected
    with pytest.warns(tc.DegenerateDataWarning, match="by position"):
        assert tc.splrt(X, Y, null=pd.Series({"days": 1, "odds": -0.5})).pvalue == expected


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("container", PAIRS)
def test_the_lost_survivors_values_are_matched_by_their_labels(entry, container):
    expected = tc.splrt([0, 0, 3, 4, 6, 8, 9, 12], [0, 0, 0, 7, 11, 13, 14, 18]).statistic
    lost = PAIRS[container]({"treated": 20, "control": 4})
    assert ENTRIES[entry](list, atom=0.1, lost=lost) == expected


def test_a_null_in_a_numpy_record_or_a_dask_series_is_read_by_its_labels():
    labelled = pd.Series({"log_odds_ratio": 0.2, "mean_diff": 3.0})
    record = labelled.to_frame().T.to_records(index=False)[0]
    lazy = pytest.importorskip("dask.dataframe").from_pandas(labelled, sort=False)
    arms = [0, 0, 5, 11, 7, 8], [0, 6, 9, 12, 10, 8]
    for null in (record, lazy):
        assert tc.splrt(*arms, null=null).pvalue == tc.splrt(*arms, null=(3, 0.2)).pvalue

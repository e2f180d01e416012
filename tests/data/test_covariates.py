"""The covariates' columns, and the formulas that are refused."""

import re
import tracemalloc

import formulaic
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import trunccomp as tc
from trunccomp._data.formula.functions import CONSTANTS
from trunccomp._data.trial_builder import trial_from_formula

rng = np.random.default_rng(1)
N = 240
DATA = pd.DataFrame(
    {
        "y": rng.poisson(1.5, N),
        "arm": rng.integers(0, 2, N),
        "age": rng.integers(20, 90, N),
        "score": rng.normal(size=N),
        "site": rng.choice(list("abcd"), N),
        "sex": rng.choice(["f", "m"], N),
        "stage": rng.integers(1, 4, N),
    }
)
STEPS = [f"I(age > {years})" for years in range(30, 70)]


def read(covariates, **columns):
    return trial_from_formula(f"y ~ arm + {covariates}", DATA.assign(**columns))


def cycle(*values):
    return pd.Series(list(values) * (N // len(values)), dtype=object)


@pytest.mark.parametrize(
    "covariates",
    [
        "age + C(site) + bs(score, df=3)",
        "site:sex",
        "site:sex + sex",
        "site:age",
        "site * age",
        "site / sex",
        "site:sex:C(stage) + sex:C(stage)",
        "(age + site + sex)**2",
        "site * sex - site",
        "(age + site + sex)**5 - sex:age",
        "(site:sex)**2",
        "-score + age + stage + -stage - 0",
        "site:bs(score, df=4):sex",
        "bs(score, knots=[-0.5, 5e-1]) + poly(age, 3)",
        "poly(score, degree=2, raw=True)",
        "C(site, contr.sum) + C(stage, Treatment(reference=2)) + C(sex, Helmert)",
        "C(stage, levels=[3, 2, 1]):age",
        "center(age):scale(score) + np.sqrt(age) + {age * score}",
        "I(age > 60) + C(age // 20) + I(site == 'a')",
        "np.where(age > 50, score, 0) + age.clip(30, 70)",
    ],
)
def test_the_columns_span_what_formulaic_builds(covariates):
    trial = read(covariates)
    ours = np.column_stack([np.ones(N), trial.covariates])
    theirs = np.asarray(formulaic.model_matrix(covariates, DATA), dtype=float)
    ranks = [np.linalg.matrix_rank(matrix) for matrix in (ours, theirs, np.hstack([ours, theirs]))]
    assert ranks == [ours.shape[1]] * 3
    assert len(set(trial.covariate_names)) == ours.shape[1] - 1


def test_each_name_belongs_to_its_column():
    trial = read("site:C(stage) + age:sex")
    columns = dict(zip(trial.covariate_names, trial.covariates.T, strict=True))
    assert_array_equal(columns["site[c]:C(stage)[2]"], (DATA.site == "c") & (DATA.stage == 2))
    assert_array_equal(columns["age:sex[m]"], DATA.age * (DATA.sex == "m"))
    assert trial.terms == ("site:C(stage)", "age:sex")


def test_arithmetic_is_as_in_r():
    trial = read("I(age^2) + I((age > 40) + (age > 60))", age=DATA.age.astype(np.int8))
    assert_array_equal(trial.covariates.T, [DATA.age**2, np.digitize(DATA.age, [41, 61])])


def test_a_dot_is_the_columns_with_no_other_part():
    data = DATA.assign(seen=DATA.y > 0)
    trial = trial_from_formula("y ~ C(arm) + . - score", data, observed="seen")
    assert trial.terms == ("age", "site", "sex", "stage")


def test_a_basis_is_built_from_the_analysed_rows():
    data = DATA.assign(y=DATA.y.where(DATA.age < 80))
    omitted = trial_from_formula("y ~ arm + bs(age, df=5)", data, nan_policy="omit")
    complete = trial_from_formula("y ~ arm + bs(age, df=5)", data.dropna())
    assert_array_equal(omitted.covariates, complete.covariates)


@pytest.mark.parametrize(
    ("covariates", "x", "names", "note"),
    [
        ("x", cycle("Oslo", "oslo ", "Rome"), ("x[Rome]",), "'Oslo' and 'oslo ' were read as one"),
        ("x", pd.Categorical(cycle("b", "a"), ["z", "b", "a"]), ("x[a]",), "left out: 'z'"),
        ("x + age", "one", ("age",), "'x' is the same for every patient"),
        ("x - score", DATA.age, ("x",), "minus leaves 'score' out"),
        ("x", cycle("EU", "NA"), ("x[NA]",), "'NA' is a category of its own"),
        ("x + X", DATA.age, ("x",), "'x' more than once"),
    ],
)
def test_ordinary_blemishes_get_a_note(covariates, x, names, note):
    trial = read(covariates, x=x)
    assert trial.covariate_names == names
    assert note in trial.notes[-1]


def test_labels_that_only_case_tells_apart_stay_apart():
    assert read("x", x=cycle("AA", "Aa", "aa")).covariate_names == ("x[Aa]", "x[aa]")


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (cycle(50, 60, ">89"), "'>89' in 80 rows"),
        (cycle("50", "60", "NA"), "'NA' in 80 rows"),
        (cycle("<5", "<5", "<5", "6.5", "7,5"), "'<5' in 144 rows"),
        (cycle("01", "02"), "numbers stored as text"),
    ],
)
def test_numbers_with_stray_text_are_a_factor_only_on_request(x, message):
    for term in ("x", "log(x)", "I(x == 50)", "x:age"):
        with pytest.raises(ValueError, match=rf"'x' looks numeric but has {message}.*C\(x\)"):
            read(term, x=x)
    assert read("C(x)", x=x).covariates.shape[1] == x.nunique() - 1


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ arm * age", "arm 'arm' is in an interaction, 'arm:age'"),
        ("y ~ arm:age + site", "interaction"),
        ("y ~ arm + age:C(arm)", "interaction"),
        ("y ~ arm + I(age * arm)", "interaction"),
        ("y ~ arm + C(arm)", "aliased"),
        ("y ~ age + arm", "the arm is the first term"),
        ("y ~ arm - 1", "no intercept"),
        ("y ~ 0 + arm", "no intercept"),
        ("y ~ 1", "no arm"),
        ("y ~ .", "Name the arm first"),
        ("y ~ arm + log1p(y)", "uses the outcome"),
        ("y - age ~ arm", "one outcome"),
        ("y + age ~ arm", "one outcome"),
        ("log(y) + log(age) ~ arm", "one outcome"),
        ("~ arm", "needs an outcome"),
        ("y", "needs an outcome"),
        ("y ~ arm + (1 | site)", "Random effects"),
        ("y ~ arm + age^2", r"I\(age\*\*2\)"),
        ("y ~ arm + (log(age))**2", r"I\(age\*\*2\)"),
        (f"y ~ arm + ({' + '.join(STEPS)})**99", "too many interactions"),
        (f"y ~ arm + {' * '.join(STEPS)}", "too many interactions"),
        ("y ~ . + arm", "Name the arm first"),
        ("y ~ (. - age) + arm", "Name the arm first"),
        ("y ~ arm + -1", "no intercept"),
        ("y ~ arm + age:1", "names no column"),
        ("y ~ arm + age:2", "names no column"),
        ("y ~ arm +", "Cannot read"),
        ("y ~ arm + log(age", "Cannot read"),
        ("y ~ arm + lg(age)", "Nor is 'lg' a function.*did you mean log"),
        ("y ~ arm + log(score)", r"'log\(score\)' is NaN or infinite in \d+ rows"),
        ("y ~ arm + I(1 / (stage - 1))", "NaN or infinite"),
        ("y ~ arm + I(age * 1e200):I(score * 1e200)", "overflows"),
        ("y ~ arm + log(site)", r"Cannot compute 'log\(site\)'"),
        ("y ~ arm + np.mean(age)", "one value for each patient"),
        ("y ~ arm + poly(stage, 3)", "number of distinct values"),
        ("y ~ arm + bs(age, df=10**9)", "at most 1,000 columns"),
        ("y ~ arm + C(site, levels=['a', 'b', 'c'])", "leaves out the levels 'd'"),
        ("y ~ arm + C(sex, [[1], [0]])", "custom contrasts"),
    ],
)
def test_formulas_that_are_refused(formula, message):
    with pytest.raises(ValueError, match=message):
        trial_from_formula(formula, DATA, nan_policy="omit")


def test_covariates_that_are_refused():
    with pytest.raises(ValueError, match="'x' is infinite in 120 rows"):
        read("x", x=cycle(1, np.inf))
    dates = pd.to_datetime(cycle("2020-01-01", "2021-01-01"))
    with pytest.raises(ValueError, match="neither real numbers nor text"):
        read("x", x=dates)
    assert read("C(x)", x=dates).covariates.shape == (N, 1)


def test_the_limit_on_columns_is_exact():
    def read_levels(count):
        data = {"y": np.ones(1000), "arm": np.arange(1000) % 2, "id": np.arange(1000) % count}
        return trial_from_formula("y ~ arm + C(id)", data)

    assert read_levels(999).covariates.shape[1] + 2 == 1000
    with pytest.raises(ValueError, match="over 1,000 columns"):
        read_levels(1000)


@pytest.mark.parametrize("term", ["C(id)", "C(id % 100):C(id // 100)"])
def test_too_many_columns_are_refused_before_they_are_built(term):
    n = 5000
    data = {"y": np.ones(n), "arm": np.arange(n) % 2, "id": np.arange(n)}
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"spans 5,000\. If that is a patient's ID"):
            trial_from_formula(f"y ~ arm + {term}", data)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < n * n / 4


@pytest.mark.parametrize(
    ("term", "message"), [("log(x, z)", "one argument"), ("x %in% z", "cannot use %in%")]
)
def test_r_forms_that_would_mean_something_else_are_refused(term, message):
    data = {"y": [0, 1, 2, 3], "arm": [0, 1, 0, 1], "x": [1, 2, 3, 5], "z": [2, 2, 3, 3]}
    with pytest.raises(ValueError, match=message):
        trial_from_formula(f"y ~ arm + {term}", data)


def test_each_covariate_says_how_it_entered():
    centre = np.append(np.arange(N - 1) % 11, 11).astype(str).astype(object) + "c"
    trial = read("stage + centre + sex * bs(age, df=4) + I(score > 0)", centre=centre)
    assert trial.entries == (
        "stage: linear",
        "centre: 12 levels, 1 with one patient",
        "sex: 2 levels",
        "bs(age, df=4): 4 columns",
        "I(score > 0): 2 levels",
        "sex:bs(age, df=4): interaction",
    )


def test_a_comparison_is_made_in_the_columns_own_precision():
    x = np.float32(cycle(1.1, 1.2, 1.3))
    assert read("I(x > 1.2) + I(x %in% c(1.2))", x=x).covariates.sum(axis=0).tolist() == [80, 80]


def test_a_dictionary_of_numbers_is_a_factor():
    pa = pytest.importorskip("pyarrow")
    stage = pa.array(DATA.stage).dictionary_encode()
    for column in (stage, pa.chunked_array([stage]), pd.arrays.ArrowExtensionArray(stage)):
        trial = trial_from_formula("y ~ arm + x", {"y": DATA.y, "arm": DATA.arm, "x": column})
        assert trial.covariate_names == ("x[2]", "x[3]")
    table = pa.table({"y": [1, 2], "arm": pa.array([1, 0]).dictionary_encode()})
    assert trial_from_formula("y ~ arm", table).labels == ("0", "1")


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("I(x >= 'b')", "Unordered"),
        ("I(stage == '1')", "text with numbers"),
        ("I(site %in% c(1, 2))", "text with numbers"),
        ("I(30 < age < 60)", "chain comparisons"),
        ("I(~stage)", "a condition in brackets"),
        ("I(site & sex)", "conditions or numbers"),
        ("ifelse(sex, age, 0)", "conditions or numbers"),
        ("np.where(x, age, 0)", "conditions or numbers"),
        ("np.log(score, where=score > 0)", "leaves values undefined"),
        ("poly(age, score, degree=2)", "takes one column"),
        ("I(age if age > 50 else 0)", r"one condition for all patients.*ifelse"),
        ("I(c(1, 5, 7, 9)[stage])", "R counts positions from 1"),
        ("relevel(factor(stage), ref=2)", "level's position"),
        ("(age - 1)", "no intercept"),
        ("(1 + age) * sex", "names no column"),
        ("I(sex == .)", "Cannot compute"),
        ("I(age:score)", "Cannot compute"),
        ("I(age + 9**9**9**9)", "Cannot compute"),
        ("age * arm", r"fit_subgroups\(\)"),
    ],
)
def test_what_r_and_pandas_refuse_or_disagree_on_is_refused(term, message):
    with pytest.raises(ValueError, match=message):
        read(term, x=pd.Categorical(cycle("a", "b", "c")))


@pytest.mark.parametrize(
    "call",
    [
        "age.to_csv('made')",
        "(age + 1).to_pickle('made')",
        "`age`.agg('to_csv', 'made')",
        "age.map('to_csv', path_or_buf='made')",
        "np.save('made', age)",
        "np.asarray(age).tofile('made')",
        "np.lib.npyio.savetxt('made', age)",
        "age + open('made', 'w')",
        "age.__class__",
        "age.apply('to_csv', args=['made'])",
        "age.transform(func='to_csv', path_or_buf='made')",
        "age.agg('agg', 0, 'to_csv', 0, 'made')",
        "age.agg(['to_csv'], 0, 'made')",
        "age.pipe(np.save, 'made')",
        "np.savetxt('made', age)",
        "age.to_frame().agg(func='to_csv', path_or_buf='made')",
        "age.agg(*['to_csv', 0, 'made'])",
        "age.agg(**{'func': 'to_csv', 'path_or_buf': 'made'})",
        "age.to_frame().eval('1')",
        "np.ma.masked_all(3)",
        "np.r_['x']",
    ],
)
def test_a_formula_can_call_only_transforms(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=r"that a formula can use|no column|Cannot compute"):
        read(f"I({call})")
    assert not list(tmp_path.iterdir())


def test_no_function_of_numpy_that_a_formula_can_call_takes_a_file():
    first_lines = {name: (x.__doc__ or "").split("Returns")[0] for name, x in CONSTANTS.items()}
    assert len(first_lines) > 300
    assert not [x for x, text in first_lines.items() if re.search(r"\b(file|fname) :", text)]
    assert re.search(r"\b(file|fname) :", np.save.__doc__)


def test_methods_and_numpy_calls_give_what_they_give_in_python():
    terms = [
        "np.nan_to_num(score) + np.cumsum(age) + np.fmax(age, 50) + age.fillna(0)",
        "age.shift(1, fill_value=0) + age.mod(10) + age.mode()[0]",
        "age - age[sex == 'f'].mean() + np.quantile(age, [0.25, 0.5])[1]",
        "age - age.groupby(site).transform('mean')",
        "np.add(age > 40, age > 60)",
        "np.array([1, 5, 7])[stage.astype(np.int64) - 1]",
        "np.c_[age, score, stage][:, 1:] @ [2, 3]",
        "np.logical_or.reduce([age > 70, site.isin({'a', 'b'})])",
        "age.apply(np.log) / np.linalg.norm(score) / np.where(age > 50, score, 0).std()",
        "(age > 50).astype('int')",
        "site.map({'a': 1, 'b': -2, 'c': 3, 'd': 0})",
        "age - age.mean() + np.pi",
        "np.digitize(age, np.quantile(age, [0.25, 0.5]))",
        "~site.isin(('a', 'b')) & age.between(30, 70)",
        "np.select([age < 30, age > 70], [1, 2], default=0)",
        "np.maximum(age, 50) // 7 % 3",
        "age if age.mean() > 100 else score if not False and (0 or 1) else 0",
        "age if 3 not in (1, 2) and age is not None else score",
        "age - age[sex == 'f'].std()",
        "age - age.groupby(stage).mean()[1] + age.describe()['50%']",
        "age.groupby([site, stage]).transform(func='mean') + age.groupby(site).cumcount()",
        "age[::-1].to_numpy() + score[: age.count()]",
        "np.c_[age, score][..., 1] + np.r_[0, np.diff(age)] + site.factorize()[0]",
        "np.select([age < 30, age > 70], [score, 0], default=1)",
        "np.char.startswith(np.char.upper(site.tolist()), 'A')",
        "np.polynomial.legendre.legval(score, [1, 2, 3]) + np.poly1d([1, 2])(age)",
        "np.ma.log(score).filled(0) + np.maximum(*[age, 60]) + age.clip(**{'upper': 60})",
    ]
    for term in terms:
        expected = eval(term, {"np": np}, dict(DATA.items()))
        assert_array_equal(read(f"I({term})").covariates[:, 0], expected)


@pytest.mark.parametrize(
    ("term", "statistic"), [("bs(age, df=4)[1]", 21.827076), ("I(age if True else 0)", 23.708047)]
)
def test_subscripts_and_conditionals_give_what_the_first_release_gave(term, statistic):
    data = tc.example_data().assign(age=50 + np.arange(50) * 7 % 31)
    assert tc.fit(f"Y ~ R + {term}", data).statistic == pytest.approx(statistic, abs=1e-6)


def test_a_position_that_r_would_count_otherwise_is_a_warning():
    trial = read("I(age - age[1])")
    assert_array_equal(trial.covariates[:, 0], DATA.age - DATA.age[1])
    assert "R counts positions from 1" in trial.doubts[0]
    assert not read("I(age - age[0])").doubts


def test_pythons_words_can_be_part_of_a_name():
    trial = read(
        "log(days in icu) + days in icu + I(C(stage) if 1 else 0)", **{"days in icu": DATA.age}
    )
    assert_array_equal(trial.covariates[:, :2].T, [np.log(DATA.age), DATA.age])
    assert trial.entries[2].endswith("3 levels")


def test_small_integers_do_not_overflow_in_a_method_or_a_function():
    trial = read(
        "age.pow(2) + age.mul(age) + ifelse(age > 0, age, 0).mul(age)", age=DATA.age.astype(np.int8)
    )
    assert_array_equal(trial.covariates.T, [DATA.age**2] * 3)


def test_categories_can_be_calculated_with():
    grade = pd.Categorical(DATA.stage, ordered=True)
    trial = read("log(x) + I(x > 1.5) + I(z > 2)", x=grade, z=grade.reorder_categories([3, 2, 1]))
    assert_array_equal(trial.covariates.T, [np.log(DATA.stage), DATA.stage > 1, DATA.stage < 2])
    trial = read("x.where(age > 50, 'young') + I(x + sex)", x=DATA.site.astype("category"))
    assert [entry.split(": ")[1] for entry in trial.entries] == ["5 levels", "8 levels"]


@pytest.mark.parametrize("nan_policy", ["raise", "omit"])
@pytest.mark.parametrize(
    "formula",
    ["y ~ arm + x.fillna(0)", "y ~ arm + np.isnan(x)", "np.nan_to_num(x) ~ arm"],
)
def test_filling_blanks_that_would_be_left_out_is_refused(formula, nan_policy):
    data = DATA.assign(x=DATA.y.where(DATA.age < 80))
    with pytest.raises(ValueError, match="would see no missing value"):
        trial_from_formula(formula, data, nan_policy=nan_policy)


def test_a_long_sum_is_read():
    columns = {f"x{number}": DATA.score + number for number in range(990)}
    data = {"y": DATA.y, "arm": DATA.arm, **columns}
    assert trial_from_formula("y ~ arm + " + " + ".join(columns), data).terms == tuple(columns)

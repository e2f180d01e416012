"""Random formulas on typed frames span what they should: by NumPy alone, and by R."""

import itertools
import re
import shutil
import subprocess
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from trunccomp._data.trial_builder import trial_from_formula

N, CASES = 200, 240
RISKS = ["low", "medium", "high"]
rng = np.random.default_rng(10)
# Small whole numbers and halves, so that no comparison turns on rounding.
PLAIN = {
    "y": rng.poisson(2, N),
    "arm": np.arange(N) % 2,
    "age": rng.integers(20, 90, N),
    "sofa": rng.integers(0, 6, N),
    "dose": rng.integers(-8, 9, N) / 2,
    "smoker": rng.random(N) < 0.5,
    "risk": rng.choice(RISKS, N),
    "site": rng.choice([30, 4, 11], N),
    "geno": rng.choice(["AA", "Aa", "aa", "unknown"], N),
    "sex": rng.choice(["f", "m"], N),
}
# R's ?Syntax, from the loosest to the tightest.
RANKS = ["|", "&", "!", "< <= > >= == !=", "+ -", "* /", "%% %/% %in%", "sign", "^", "value"]
RANK = {symbol: rank for rank, row in enumerate(RANKS) for symbol in row.split()}
UFUNCS = """| logical_or & logical_and + add - subtract * multiply / divide ^ power %% mod
    %/% floor_divide < less <= less_equal > greater >= greater_equal == equal != not_equal"""
OPERATIONS = {symbol: getattr(np, name) for symbol, name in re.findall(r"(\S+) (\w+)", UFUNCS)}


class Value(NamedTuple):
    text: str
    numbers: np.ndarray
    rank: int = RANK["value"]

    def within(self, rank):
        """The text, in brackets only if an operator of this rank would split it."""
        return f"({self.text})" if self.rank < rank else self.text


def pick(random, options):
    return options[random.integers(len(options))]


def leaf(random):
    kind, level = random.integers(8), int(random.integers(3))
    if kind == 0:
        symbol = pick(random, ["<", "<=", ">", ">=", "==", "!="])
        place = np.array([RISKS.index(risk) for risk in PLAIN["risk"]])
        return Value(f'risk {symbol} "{RISKS[level]}"', OPERATIONS[symbol](place, level), RANK["<"])
    if kind == 1:
        return Value('geno == "aa"', PLAIN["geno"] == "aa", RANK["=="])
    if kind == 2:
        return Value("sofa %in% 2:4", np.isin(PLAIN["sofa"], [2, 3, 4]), RANK["%in%"])
    name = pick(random, ["age", "sofa", "dose", "smoker"])
    return Value(name, PLAIN[name])


def calculation(random, depth):
    if depth == 0:
        return leaf(random)
    left, symbol = calculation(random, depth - 1), pick(random, [*OPERATIONS, "!", "sign", "&"])
    rank, numbers = RANK[symbol], left.numbers.astype(float)
    if symbol == "!":
        return Value(f"!{left.within(rank)}", numbers == 0, rank)
    if symbol == "sign":
        return Value(f"-{left.within(rank)}", -numbers, rank)
    if symbol in ("/", "%%", "%/%", "^") or random.random() < 0.3:
        right = Value(*[("2", np.float64(2)), ("4", np.float64(4))][symbol != "^" and depth % 2])
    else:
        right = calculation(random, random.integers(depth))
    # Neither comparisons nor powers group to the left.
    text = (
        f"{left.within(rank + (rank in (RANK['<'], RANK['^'])))} {symbol} {right.within(rank + 1)}"
    )
    return Value(text, OPERATIONS[symbol](numbers, right.numbers.astype(float)), rank)


def indicators(values):
    return np.equal.outer(values, np.unique(values)).astype(float)


def factors(random):
    """Each factor's text and columns, in a random order."""
    age, knots = PLAIN["age"] / 50, random.permutation([40, 55, 70])[:2]
    cubic = [age, age**2, age**3, *(np.maximum(age - knot / 50, 0) ** 3 for knot in knots)]
    at_youngest = [column - column[age.argmin()] for column in cubic]
    found = {name: indicators(PLAIN[name]) for name in ("smoker", "risk", "site", "geno", "sex")}
    found["dose"] = PLAIN["dose"][:, None]
    found["factor(sofa %/% 3)"] = indicators(PLAIN["sofa"] // 3)
    found[f"bs(age, knots=c({knots[0]}, {knots[1]}))"] = np.column_stack(at_youngest)
    while len(found) < 16:
        text, numbers, _ = calculation(random, random.integers(1, 4))
        if np.ptp(numbers.astype(float)) and np.abs(numbers).max() < 1e4:
            found[f"I({text})"] = indicators(numbers) if numbers.dtype == bool else numbers[:, None]
    return [list(found.items())[index] for index in random.permutation(len(found))]


def case(seed):
    """The covariates of a formula, and columns that span them with the intercept."""
    random = np.random.default_rng(seed)
    pool, texts, columns = iter(factors(random)), [], [np.ones((N, 1))]
    shapes = {
        "{a}": ["a"],
        "{a} + {b} + {c}": ["a", "b", "c"],
        "{a}:{b}": ["ab"],
        "{a} * {b}": ["a", "b", "ab"],
        "{a} / {b}": ["a", "ab"],
        "({a} + {b} + {c})^2 - {c}:{a}": ["a", "b", "c", "ab", "bc"],
    }
    for _ in range(2):
        shape, parts = pick(random, list(shapes)), dict(zip("abc", pool, strict=False))
        texts.append(shape.format(**{key: text for key, (text, _) in parts.items()}))
        for term in shapes[shape]:
            for chosen in itertools.product(*(parts[key][1].T for key in term)):
                columns.append(np.prod(chosen, axis=0)[:, None])
    return " + ".join(texts), np.hstack(columns)


def pandas_frame():
    types = {"age": "int8", "sofa": "uint8", "dose": "float32", "site": "category"}
    ordered = pd.CategoricalDtype(RISKS, ordered=True)
    frame = pd.DataFrame(PLAIN, index=np.arange(N)[::-1] // 2)
    return frame.astype({**types, "risk": ordered, "geno": "category"})


def polars_frame():
    pl = pytest.importorskip("polars")
    types = {"age": pl.Int8, "risk": pl.Enum(RISKS), "geno": pl.Categorical, "site": pl.Categorical}
    return pl.DataFrame({**PLAIN, "site": PLAIN["site"].astype(str)}).cast(types)


def arrow_table():
    return pytest.importorskip("pyarrow").Table.from_pandas(pandas_frame(), preserve_index=False)


FRAMES = {
    "pandas": pandas_frame,
    "nullable": lambda: pandas_frame().convert_dtypes(),
    "polars": polars_frame,
    "arrow": arrow_table,
    "pandas on arrow": lambda: arrow_table().to_pandas(types_mapper=pd.ArrowDtype),
    "dict": lambda: dict(pandas_frame().items()),
}


def basis(matrix):
    norms = np.linalg.norm(matrix, axis=0)
    vectors, sizes, _ = np.linalg.svd(matrix[:, norms > 0] / norms[norms > 0], full_matrices=False)
    return vectors[:, sizes > 1e-11]


def assert_same_span(covariates, data, expected):
    found = trial_from_formula(f"y ~ arm + {covariates}", data).covariates
    ours, theirs = basis(np.column_stack([np.ones(N), found])), basis(expected.astype(float))
    assert ours.shape == theirs.shape, covariates
    assert np.abs(ours - theirs @ (theirs.T @ ours)).max() < 1e-5, covariates


@pytest.mark.parametrize("kind", FRAMES)
def test_random_formulas_span_their_columns(kind):
    data = FRAMES[kind]()
    for seed in range(list(FRAMES).index(kind), CASES, len(FRAMES)):
        covariates, expected = case(seed)
        assert_same_span(covariates, data, expected)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_random_formulas_span_what_r_builds(tmp_path):
    formulas = [case(seed)[0] for seed in range(CASES // 2)]
    formulas += [
        "I(sofa > 1 & smoker) + I(!sofa > 2 | smoker & dose < 0) + I(-dose^2 + 2^-sofa)",
        "I(age * sofa %% 4) + I(-age %/% 7) + I(2^dose^2 > 9) + I(smoker + smoker * TRUE)",
        "bs(age, knots=c(7, 5) * 10) + bs(dose, knots=1) + bs(sofa, knots=c(9, 2), degree=1)",
        "bs(age, df=6) + poly(dose, 3):sex + scale(sofa):risk + exp(smoker):log(age)",
        "ifelse(smoker, age, -dose) + relevel(factor(sofa), ref='3') + I(geno %in% c('AA', 'aa'))",
        "pmin(age, 60) + pmax(dose, sofa) + factor(sofa, levels=c('5', '4', '3', '2', '1', '0'))",
        "(age + sex + site)^7 - site:age + (smoker:risk)^2",
        "sex / risk / dose + (age + sofa) / smoker",
    ]
    pd.DataFrame(PLAIN).to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "formulas.txt").write_text("\n".join(formulas) + "\n")
    script = """library(splines); d <- read.csv("data.csv"); lines <- readLines("formulas.txt")
        d$smoker <- d$smoker == "True"; d$site <- factor(d$site)
        d$risk <- ordered(d$risk, c("low", "medium", "high"))
        for (i in seq_along(lines))
          writeBin(as.double(model.matrix(as.formula(paste("~", lines[i])), d)), paste(i))"""
    (tmp_path / "matrices.R").write_text(script)
    subprocess.run(["Rscript", "matrices.R"], cwd=tmp_path, check=True)
    data = pandas_frame()
    for number, covariates in enumerate(formulas, 1):
        assert_same_span(covariates, data, np.fromfile(tmp_path / str(number)).reshape(-1, N).T)

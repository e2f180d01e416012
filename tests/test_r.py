"""What needs R: the manual's `r` blocks, and the agreement of trunccompr with Python."""

import functools
import math
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trunccomp as tc
from trunccomp.compat._format import format_table

ROOT = Path(__file__).parents[1]
WITH_PACKAGE, WITH_RETICULATE = re.findall(
    r"```r\n(.*?)```", (ROOT / "docs" / "from-r.md").read_text(encoding="utf-8"), re.DOTALL
)


def c_seed(rng):
    return int(np.random.default_rng(rng).integers(2**64, dtype=np.uint64))


# R's numbers are doubles, so this is an `rng` whose seed in C is one.
RNG = next(rng for rng in range(100_000) if float(c_seed(rng)) == c_seed(rng))


@functools.cache
def has_package(name):
    command = ["Rscript", "-e", f"library({name})"]
    return shutil.which("Rscript") and not subprocess.run(command, capture_output=True).returncode


@pytest.fixture
def run_r(tmp_path):
    def run(code, package="trunccompr"):
        if not has_package(package):
            pytest.skip(f"needs R with {package}")
        (tmp_path / "script.R").write_text(f"library({package})\n{code}", encoding="utf-8")
        done = subprocess.run(
            ["Rscript", "script.R"],
            cwd=tmp_path,
            env=os.environ | {"RETICULATE_PYTHON": sys.executable},
            capture_output=True,
            encoding="utf-8",
        )
        if "Python shared library not found" in done.stderr:
            pytest.skip("reticulate needs a Python built with a shared library")
        if "python_config_impl" in done.stderr and sys.version_info >= (3, 12):
            pytest.skip("this reticulate is too old to start this Python")
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def test_tables_look_as_r_prints_them(run_r):
    rows = {
        "first": (1.8565084, 1e-9, -0.5, 123456789.0, math.inf, 100000.0),
        "second:": (0.05238095238, 2.5e-7, 0.0, 0.25, 9.99999996, 1000.0),
    }
    cells = ", ".join(repr(value).title() for row in rows.values() for value in row)
    names = 'list(c("first", "second:"), letters[1:6])'
    printed = run_r(f"print(matrix(c({cells}), 2, byrow = TRUE, dimnames = {names}))", "base")
    assert format_table("abcdef", rows) + "\n" == printed


def test_the_packages_have_one_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert f"\nVersion: {version}\n" in (ROOT / "r" / "DESCRIPTION").read_text("utf-8")


def test_the_manuals_example(run_r, tmp_path):
    tc.example_data().to_csv(tmp_path / "trial.csv", index=False)
    printed = run_r("set.seed(1)\n" + WITH_PACKAGE)
    assert f"{tc.fit('Y ~ R', tc.example_data()).mean_diff:.4f}" in printed
    assert 0.8 < float(printed.split()[-1]) < 0.87


def test_the_manuals_example_with_reticulate(run_r, tmp_path):
    tc.example_data().to_csv(tmp_path / "trial.csv", index=False)
    checks = """
        gaps <- transform(read.csv("trial.csv"), R = R == 1, age = 1:50, site = c("a", "b"))
        gaps$R[1] <- gaps$age[2] <- gaps$site[3] <- NA
        write.csv(gaps, "gaps.csv", na = "", row.names = FALSE)
        gaps <- tc$fit("Y ~ R + age + site", tc$read_table("gaps.csv"), nan_policy = "omit")
        stopifnot(gaps$summary()$to_dict()$missing_rows == 3)
    """
    printed = run_r(WITH_RETICULATE + checks, "reticulate")
    expected = tc.fit("Y ~ R", tc.example_data()).permutation_test(999, rng=1).pvalue
    assert float(printed.split()[-1]) == pytest.approx(expected)
    assert (tmp_path / "table.docx").exists()


@pytest.mark.parametrize(
    ("options", "formula", "in_python", "strata"),
    [
        ("lost = 'keep'", "y ~ arm", {"lost": "keep"}, None),
        ("lost = c(4, 9), adjust = ~ age * site", "y ~ arm + age * site", {"lost": (4, 9)}, None),
        ("lost = 'keep', cluster = ~ ward", "y ~ arm", {"lost": "keep", "cluster": "ward"}, None),
        ("lost = 'keep', adjust = ~ age + site", "y ~ arm + age + site", {"lost": "keep"}, "site"),
        ("lost = 'keep'", "y ~ arm", {"lost": "keep"}, ["site", "sex"]),
    ],
)
def test_a_fit_has_pythons_numbers(run_r, tmp_path, options, formula, in_python, strata):
    rng = np.random.default_rng(3)
    died, lost = rng.random((2, 160)) < [[0.3], [0.1]]
    data = pd.DataFrame(
        {
            "y": np.where(died | lost, np.nan, rng.gamma(6, size=160)),
            "arm": np.repeat(["Active", "Placebo"], 80),
            "died": died,
            "age": rng.integers(40, 80, 160),
            "site": rng.choice(["west", "north", "east"], 160),
            "sex": rng.integers(1, 3, 160),
            "ward": np.arange(160) // 10,
        }
    )
    data.to_csv(tmp_path / "trial.csv", index=False)
    fit = tc.fit(formula, data, died="died", **in_python)
    if strata:
        fit = fit.calibrate(999, strata=strata, rng=RNG)
        options += f", calibrate = 999, seed = {float(c_seed(RNG)).hex()}"
        options += f", strata = ~ {'+'.join(np.atleast_1d(strata))}"
    printed = run_r(f"""
        fit <- trunc_comp(y ~ arm, 0, read.csv("trial.csv"), "splrt", died = ~ died, {options})
        write.csv(tidy(fit), "tidy.csv")
        cat(sprintf("%.17g", fit$p.value))
    """)
    assert float(printed) == pytest.approx(fit.pvalue, rel=1e-6)
    table = pd.read_csv(tmp_path / "tidy.csv", index_col="term")
    expected = [
        (getattr(fit, x), fit.standard_error(x), fit.test(x).pvalue, *fit.confidence_interval(x))
        for x in table.index
    ]
    columns = ["estimate", "std.error", "p.value", "conf.low", "conf.high"]
    assert len(table) == 7
    assert_allclose(table[columns], expected, rtol=1e-6)


def test_a_batch_has_pythons_columns(run_r, tmp_path):
    rng = np.random.default_rng(3)
    arms = rng.gamma(6, size=(2, 40, 5)) * (rng.random((2, 40, 5)) < 0.7)
    for name, arm in zip(("control", "treated"), arms, strict=True):
        pd.DataFrame(arm).to_csv(tmp_path / name, index=False)
    run_r(f"""
        results <- trunc_comp_many(
          read.csv("control"), read.csv("treated"), method = "splrt", conf.level = 0.9,
          contrasts = "all", calibrate = 999, seed = {float(c_seed(RNG)).hex()}
        )
        write.csv(results, "results.csv", row.names = FALSE)
    """)
    expected = tc.splrt(*arms, confidence_level=0.9, contrasts="all", calibrate=999, rng=RNG)
    found = pd.read_csv(tmp_path / "results.csv")
    pd.testing.assert_frame_equal(found, expected.to_frame(), check_dtype=False, rtol=1e-6)

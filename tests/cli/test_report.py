"""The flags that complete a trial's report give what Python's public names give."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd
import pytest

import trunccomp as tc
from samples import EXAMPLE as DATA

FIT = tc.fit("Y ~ R", DATA)
THREE = DATA.assign(R=[0] * 25 + [1, 2] * 12 + [1])
STACKED = pd.concat(DATA.assign(n=n, Y=DATA["Y"].mask(DATA.index == 1, n + 3)) for n in range(4))


def test_calibration_with_crossed_strata(analyze):
    found = analyze(
        DATA, *["--calibrate", "499", "--strata", "site", "--strata", "age", "--seed", "3"]
    )
    expected = FIT.calibrate(499, strata=["site", "age"], rng=3).summary().to_dict()
    assert found == expected
    assert found["calibration"]["strata"] == "site by age"


def test_tests_and_the_posterior(analyze, run):
    flags = [
        "--test",
        "mean_diff > -0.5",
        "--test",
        "odds_ratio!=0.5",
        "--posterior",
        "99",
        "--seed",
        "1",
    ]
    found = analyze(DATA, *flags, "--level", "0.9")
    tests = FIT.test("mean_diff", -0.5, alternative="greater"), FIT.test("odds_ratio", 0.5)
    assert found["tests"] == [asdict(test) for test in tests]
    assert found["posterior"] == FIT.posterior(99, rng=1).to_dict(0.9)
    text = run("analyze", "data.csv", "Y ~ R", *flags)[1]
    assert "Test that mean_diff > -0.5 (profile)" in text
    assert str(FIT.posterior(99, rng=1)) in text


def test_died_treated_and_keep(analyze):
    blank = DATA.assign(Y=DATA["Y"].mask(DATA["Y"] == 0), D=(DATA["Y"] == 0).map({True: "Y"}))
    assert analyze(blank, "--died", "D")["statistic"] == FIT.statistic
    found = analyze(THREE, "--treated", "2", "--keep", "age=60", "--keep", "age=61")
    assert found["selection"] == ["Kept 15 of 50 rows, where 'age' is '60' or '61'."]
    assert (found["arms"]["treated"]["label"], found["other_arm_rows"]) == ("2", 4)


@pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
@pytest.mark.parametrize(
    ("data", "flags", "call"),
    [
        (THREE, ["--all-arms"], tc.fit_arms),
        (DATA, ["--by", "site"], lambda *given: tc.fit_subgroups(*given, "site")),
        (STACKED, ["--imputations", "n"], lambda *given: tc.fit_imputations(*given, "n")),
    ],
)
def test_several_fits_with_every_output(analyze, data, flags, call):
    result = call("Y ~ R", data)
    files = ["--table", "table.md", "--plot", "figure.svg", "--label", "atom=Died"]
    found = analyze(data, *flags, *files, "--test", "mean_diff > 0")
    pairs = (
        [(found["fits"][str(key)], result[key]) for key in result]
        if "fits" in found
        else [(found, result)]
    )
    for record, fit in pairs:
        assert record["pvalue"] == fit.pvalue
        assert record["tests"] == [asdict(fit.test("mean_diff", 0, alternative="greater"))]
    tc.table(result, labels={"atom": "Died"}, tests=[("mean_diff", 0, "greater")]).save(
        "expected.md"
    )
    assert Path("table.md").read_bytes() == Path("expected.md").read_bytes()
    assert "<svg" in Path("figure.svg").read_text("utf-8")


def test_the_example_writes_its_data(run):
    for _ in range(2):
        assert run("example", "--csv", "new.csv") == run("analyze", "new.csv", "Y ~ R")


def test_the_table_tells_what_was_kept_and_which_pvalue_it_has(run):
    flags = ["--keep", "site=a", "--permutations", "99", "--table", "table.md"]
    assert "not the permutation test's" in run("analyze", "trial.csv", "Y ~ R", *flags)[2]
    note = Path("table.md").read_text("utf-8")
    assert "Kept 25 of 50 rows" in note
    assert "without calibration" in note


def test_a_warning_does_not_advise_what_the_command_does(run):
    pd.DataFrame({"Y": [0, 1, 2, 3, 0, 7, 8, 9], "R": [0] * 4 + [1] * 4}).to_csv("apart.csv")
    assert "Use calibration" in run("analyze", "apart.csv", "Y ~ R")[2]
    assert "Use " not in "".join(run("analyze", "apart.csv", "Y ~ R", "--calibrate")[1:])

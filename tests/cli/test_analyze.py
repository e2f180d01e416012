"""The commands ``example`` and ``analyze``, flag by flag."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import trunccomp as tc
from samples import EXAMPLE as DATA


def test_both_commands_print_the_summary(run):
    expected = (0, f"{tc.fit('Y ~ R', DATA)}\n", "")
    assert run("example") == expected
    assert run("analyze", "trial.csv", "Y ~ R") == expected


def test_json_is_the_summarys_dict(analyze):
    found = analyze(DATA, "--method", "lrt", "--level", "0.8", formula="Y ~ R + age")
    assert found == tc.fit("Y ~ R + age", DATA, method="lrt").summary(0.8).to_dict()


def test_doubtful_cells_matter_only_in_the_columns_in_use(run):
    DATA.assign(cost="1,234").to_csv("data.csv", index=False)
    assert run("analyze", "data.csv", "Y ~ R") == run("example")
    for formula in ("Y ~ R + cost", "Y ~ R + ."):
        status, _, errors = run("analyze", "data.csv", formula)
        assert status == 2
        assert "row 2, column 'cost' holds '1,234', which is ambiguous" in errors


def test_json_spells_out_infinities_and_has_null_for_nan(analyze):
    apart = analyze({"R": [0, 0, 0, 1, 1], "Y": [0, 1, 2, 5, 6]})
    assert (apart["statistic"], apart["log_pvalue"], apart["pvalue"]) == ("inf", "-inf", 0)
    assert apart["intervals"]["odds_ratio"][1] == "inf"
    assert (apart["status"], apart["flags"]) == (12, ["NO_OVERLAP", "ZERO_CELL"])
    alive = analyze({"R": [0, 0, 1, 1], "Y": [1, 4, 2, 6]})
    assert (alive["odds_ratio"], alive["intervals"]["odds_ratio"]) == (None, [None, None])
    assert alive["permutation"] is None


def test_flags_that_describe_the_data(analyze):
    expected = tc.fit("Y ~ R", DATA)
    dead = DATA["Y"] == 0
    recoded = analyze(DATA.assign(Y=DATA["Y"].mask(dead, -1)), "--atom", "-1")
    blank = analyze(DATA.assign(Y=DATA["Y"].mask(dead), A=~dead), "--observed", "A")
    longer = analyze(pd.concat([DATA, DATA[:2].assign(Y=math.nan)]), "--drop-missing")
    for found in (recoded, blank, longer):
        assert found["statistic"] == expected.statistic
    assert (recoded["atom"], blank["observed_name"], longer["missing_rows"]) == (-1, "A", 2)


@pytest.mark.parametrize(
    ("labels", "control"), [((0, 1), "1"), ((False, True), "TRUE"), (("A", "B"), "B")]
)
def test_control_names_a_label_of_any_type(analyze, labels, control):
    found = analyze(DATA.assign(R=np.repeat(labels, 25)), "--control", control)
    assert found["mean_diff"] == pytest.approx(-tc.fit("Y ~ R", DATA).mean_diff)


def test_sheet_and_encoding(run):
    data = DATA.assign(R=np.repeat(["placebo", "lék č"], 25))
    with pd.ExcelWriter("book.xlsx") as book:
        data[:30].to_excel(book, sheet_name="interim", index=False)
        data.to_excel(book, sheet_name="final", index=False)
    data.to_csv("czech.csv", index=False, encoding="cp1250")
    expected = (0, f"{tc.fit('Y ~ R', data)}\n", "")
    assert run("analyze", "book.xlsx", "Y ~ R", "--sheet", "final") == expected
    assert run("analyze", "czech.csv", "Y ~ R", "--encoding", "cp1250") == expected


def test_permutations_match_python_and_can_be_repeated_from_the_reported_seed(analyze, run):
    data = DATA.assign(R=np.arange(50) % 3 == 0)
    flags = ("--permutations", "999", "--strata", "site")
    found = analyze(data, *flags)["permutation"]
    expected = tc.fit("Y ~ R", data).permutation_test(999, strata="site", rng=found["seed"])
    assert found == expected.to_dict()
    assert found["strata"] == "site"
    _, text, _ = run("analyze", "data.csv", "Y ~ R", *flags, "--seed", str(found["seed"]))
    assert f"Permutation test: p = {expected.pvalue:.4g}, with Monte Carlo" in text
    assert f"999 at random within site, seed {found['seed']}" in text


def test_an_exact_permutation_test_has_no_seed(analyze, run):
    found = analyze({"R": [0, 0, 1, 1], "Y": [1, 2, 3, 4]}, "--permutations", "99")["permutation"]
    assert (found["pvalue"], found["exact"], found["seed"]) == (2 / 6, True, None)
    _, text, _ = run("analyze", "data.csv", "Y ~ R", "--permutations", "99")
    assert "p = 0.3333333, exact\nPermutations: all 6\n" in text


def test_a_warning_is_one_line_on_standard_error(run):
    status, output, errors = run("analyze", "trial.csv", "Y ~ R", "--atom", "-1")
    assert (status, errors.count("\n")) == (0, 1)
    assert errors.startswith("trunccomp: warning: ")
    assert not re.search(r"\w=", errors)
    assert "df = 1" in output


@pytest.mark.parametrize("command", [("example",), ("analyze", "trial.csv", "Y ~ R")])
def test_plot_writes_a_figure_as_well(run, command):
    assert run(*command, "--plot", "figure.svg") == run(*command)
    assert "<svg" in Path("figure.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("link", [None, Path.symlink_to, Path.hardlink_to])
def test_plot_never_overwrites_the_data(run, link):
    source = Path("trial.csv").rename("trial.svg")
    before, target = source.read_bytes(), source.resolve()
    if link:
        link(target := Path("link.svg"), source)
    status, _, errors = run("analyze", "trial.svg", "Y ~ R", "--plot", str(target))
    assert (status, source.read_bytes()) == (2, before)
    assert "would overwrite the data" in errors


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "give a command: example, analyze, power"),
        ("analyse", "invalid choice"),
        ("analyze trial.csv", "FORMULA"),
        ("analyze trial.csv Y ~ R", "in quotes"),
        ("analyze nothing.csv Y~R", "nothing.csv"),
        ("analyze . Y~R", "directory|folder"),
        ("analyze trial.csv Y", "~"),
        ("analyze trial.csv Y~sight", "site"),
        ("analyze trial.csv site~R", "row 2"),
        ("analyze trial.csv Y~site", r"Name it with --control\.$"),
        ("analyze trial.csv Y~site --control c", "--control 'c'"),
        ("analyze gap.csv Y~R", r"with --observed\..* use --drop-missing\.$"),
        ("analyze trial.csv Y~R --sheet a", "--sheet"),
        ("analyze trial.csv Y~R --encoding klingon", "klingon"),
        ("analyze trial.csv Y~R --level 95", "--level"),
        ("analyze trial.csv Y~R --atom nan", "--atom.*--observed"),
        ("analyze trial.csv Y~R --atom dead", "--atom"),
        ("analyze trial.csv Y~R --method t", "--method"),
        ("analyze trial.csv Y~R --permutations 0", "--permutations"),
        ("analyze trial.csv Y~R --permutations 9 --seed -1", "--seed"),
        ("analyze trial.csv Y~R --permutations 9 --strata sites", "site"),
        ("analyze trial.csv Y~R --strata site", "--strata applies only"),
        ("analyze trial.csv Y~R --calibrate 0", "--calibrate"),
        ("analyze trial.csv Y~R --calibrate 20", "99"),
        ("analyze trial.csv Y~R --all-arms --by site", "cannot be combined"),
        ("analyze trial.csv Y~R --imputations site --posterior", "cannot be combined"),
        ("analyze trial.csv Y~R --imputations site", "differ in their rows"),
        ("analyze trial.csv Y~R --by site --permutations 9", "Use --calibrate"),
        ("analyze trial.csv Y~R --by R", "--by must name"),
        ("analyze trial.csv Y~R*site", "--by"),
        ("analyze trial.csv Y~age --control 60", "--treated.*--all-arms"),
        ("analyze trial.csv Y~R --died R --observed R", "--died"),
        ("analyze trial.csv Y~R --test mean_diff", "State the alternative"),
        ("analyze trial.csv Y~R --test mean_dif>0", "Did you mean 'mean_diff'"),
        ("analyze trial.csv Y~R --test odds_ratio>0", "No effect is 1"),
        ("analyze trial.csv Y~R --label atom=Died", "--label applies only"),
        ("analyze trial.csv Y~R --label dead=Died --table t.md", "no label 'dead'"),
        ("analyze trial.csv Y~R --table t.pdf", "docx"),
        ("analyze trial.csv Y~R --table trial.csv", "overwrite the data"),
        ("example --csv trial.csv", "overwrite other data"),
        ("analyze trial.csv Y~R --seed 0", "--seed applies only"),
        ("analyze trial.csv Y~R --plot figure.doc", "(?i)png"),
        ("example --plot nowhere/figure.png", "nowhere"),
        ("example \x1b[2J", r"\\x1b"),
    ],
)
def test_a_mistake_gets_one_message_in_terms_of_flags(run, arguments, message):
    DATA.assign(Y=DATA["Y"].mask(DATA.index == 3)).to_csv("gap.csv", index=False)
    status, output, errors = run(*arguments.split())
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert errors.startswith("trunccomp: error: ")
    assert re.search(message, errors)
    assert not re.search(r"\w=", errors)


@pytest.mark.parametrize("index", range(3))
def test_public_data_print_the_reference_values(run, shared, index):
    case = json.loads((shared / "reference/public_data.json").read_text(encoding="utf-8"))[index]
    status, output, errors = run("analyze", str(shared / "data" / case["file"]), case["formula"])
    assert (status, errors) == (0, "")
    expected = case["expected"]["splrt"]
    intervals = expected["intervals"]["0.95"]
    for pattern, values in {
        r"among observed (.*) profile": [expected["mean_diff"], *intervals["mean_diff"]],
        r"being observed (.*) profile": np.exp(
            [expected["log_odds_ratio"], *intervals["log_odds_ratio"]]
        ),
        r"W = (.*?),": [expected["statistic"]],
        r" p = (.*)": [expected["pvalue"]],
    }.items():
        shown = [float(word) for word in re.search(pattern, output)[1].split()]
        assert shown == pytest.approx(list(values), rel=1e-6, abs=0)

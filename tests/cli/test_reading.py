"""The flags that say how to read a file, and which rows to keep."""

import argparse
import json

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import trunccomp as tc
from trunccomp._cli import main
from trunccomp._cli.reading import add_file_flags, read_data

VISITS = """\
y,visit,site,safe,gene,dose,id
0,1,Køge,TRUE,AA,0.5,9007199254740993
1,2,Køge,FALSE,Aa,1,9007199254740992
2,2,a=b,TRUE,aa,,3
3,10,,TRUE,AA,0.5,4
"""


@pytest.fixture
def keep(tmp_path):
    (tmp_path / "trial").write_text(VISITS, encoding="utf-8")

    def run(*conditions):
        parser = argparse.ArgumentParser(exit_on_error=False)
        parser.set_defaults(file=tmp_path / "trial", formula="y ~ arm")
        add_file_flags(parser.add_argument_group())
        with read_data(parser.parse_args([f"--keep={c}" for c in conditions])) as (data, sentences):
            return data["y"].tolist(), sentences

    return run


@pytest.mark.parametrize(
    ("conditions", "kept"),
    [
        (["visit=2"], [1, 2]),
        ([" Visit == 2.0"], [1, 2]),
        (["visit=1", "VISIT=10"], [0, 3]),
        (["visit=2", "safe=yes"], [2]),
        (["safe=0"], [1]),
        (["site=køge"], [0, 1]),
        (["site=a=b"], [2]),
        (["site="], [3]),
        (["gene=Aa", "gene=aa", "gene=AA"], [0, 1, 2, 3]),
        (["dose=0,5"], [0, 3]),
        (["id=9007199254740993"], [0]),
    ],
)
def test_keep(keep, conditions, kept):
    assert keep(*conditions)[0] == kept


def test_keep_takes_the_exact_spelling_and_names_the_others(keep, tmp_path):
    with pytest.warns(UserWarning, match="'gene' is spelled 'AA' and 'aa'"):
        assert keep("gene=Aa")[0] == [1]
    (tmp_path / "trial").write_text("y,visit\n0,3\n1,3.0\n2,Unscheduled\n3,04\n")
    assert keep("visit=4")[0] == [3]
    with pytest.warns(UserWarning, match="'visit' is spelled '3.0'"):
        assert keep("visit=3")[0] == [0]


def test_keep_says_what_it_kept(keep):
    assert keep() == ([0, 1, 2, 3], [])
    assert keep("visit=1", "visit=2", "safe=TRUE")[1] == [
        "Kept 2 of 4 rows, where 'visit' is '1' or '2' and 'safe' is 'TRUE'."
    ]


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        (["visit=1", "visit=3"], "no row where 'visit' is '3'. The column holds 1, 2 and 10"),
        (["visit=1,000"], "no row where 'visit' is '1,000'"),
        (["visit=two"], "no row where 'visit' is 'two'"),
        (["visit="], "no row where 'visit' is missing"),
        (["vist=1"], "Did you mean 'visit'"),
        (["visit=1", "safe=no"], "no row where 'visit' is '1' and 'safe' is 'no'"),
        (["visit"], "COLUMN=VALUE"),
        (["visit!=1"], "COLUMN=VALUE"),
    ],
)
def test_mistakes_in_keep(keep, conditions, message):
    with pytest.raises((ValueError, argparse.ArgumentError), match=message):
        keep(*conditions)


def test_keep_by_label_code_or_date(keep, tmp_path):
    frame = pd.DataFrame({"y": [0, 1, 2], "itt": [1, 2, 1], "week": [0, 4, 8]})
    frame["seen"] = pd.to_datetime(["2024-05-01", "2024-05-02", None])
    labels = {"itt": {1: "Yes", 2: "No"}, "week": {0: "Baseline"}}
    pyreadstat.write_sav(frame, str(tmp_path / "trial"), variable_value_labels=labels)
    assert keep("itt=yes")[0] == keep("itt=1")[0] == [0, 2]
    assert keep("week=baseline")[0] == keep("week=0")[0] == keep("seen=2024-05-01")[0] == [0]


def test_keep_in_statas_single_precision(keep, tmp_path):
    pd.DataFrame({"y": [0, 1], "dose": np.float32([0.1, 2])}).to_stata(tmp_path / "trial")
    assert keep("dose=0.1")[0] == [0]


def test_analyze_takes_every_flag(tmp_path, capsys):
    data = tc.example_data()
    rows = [
        f"{arm}:{y!r}:NA".replace(".", ",") for arm, y in zip(data["R"], data["Y"], strict=True)
    ]
    lines = ["a:b:c", "R:Y:region", *rows, "1:-99:NA", "1:5:EU"]
    (path := tmp_path / "trial.txt").write_text("\n".join(lines))
    flags = "--sep : --decimal , --header 2 --missing -99 --keep region=NA --drop-missing --json"
    assert main(["analyze", str(path), "Y ~ R", *flags.split()]) == 0
    assert json.loads(capsys.readouterr().out)["pvalue"] == tc.fit("Y ~ R", data).pvalue


def test_a_label_that_means_missing_warns_once(tmp_path, capsys):
    frame = pd.DataFrame({"arm": [0, 1] * 6, "score": [0, 0, 1, 2, 3, 4, 5, 99, 2, 1, 3, 5]})
    labels = {code: f"Grade {code}" for code in range(6)} | {99: "Lost to follow-up"}
    pyreadstat.write_sav(
        frame, path := str(tmp_path / "a"), variable_value_labels={"score": labels}
    )
    with pytest.warns(tc.DegenerateDataWarning, match="Lost to follow-up"):
        tc.fit("score ~ arm", tc.read_table(path))
    assert main(["analyze", path, "score ~ arm"]) == 0
    assert capsys.readouterr().err.count("Lost to follow-up") == 1


def test_other_visits_are_neither_refused_nor_left_out_of_the_count(tmp_path, capsys):
    data = tc.example_data()
    rows = [f"1,{r},Not done\n2,{r},{y!r}\n" for r, y in zip(data["R"], data["Y"], strict=True)]
    (path := tmp_path / "visits.csv").write_text("visit,R,Y\n" + "".join(rows) + "2,1,\n")
    command = ["analyze", str(path), "Y ~ R", "--keep", "visit=2"]
    assert main(command) == 2
    assert f"missing in data row {2 * len(data) + 1} " in capsys.readouterr().err
    assert main([*command, "--drop-missing", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["pvalue"] == tc.fit("Y ~ R", data).pvalue
    with pytest.raises(ValueError, match="data row 1 "):
        tc.fit("Y ~ R", data.assign(Y=data["Y"].mask(data.index == 0)))

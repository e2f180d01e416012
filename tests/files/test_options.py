"""The arguments that override a guess, and those that say which columns will be used."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal


@pytest.mark.parametrize("sep", [":", "§", "^", "\\", "]", "\t"])
def test_any_separator(read, sep):
    content = 'arm|days, alive\n"a" |1\nb;c|2\n'.replace("|", sep)
    assert read(content, sep=sep).to_dict("list") == {"arm": ["a", "b;c"], "days, alive": [1, 2]}


@pytest.mark.parametrize("sep", ["tab", r"\t"])
def test_a_tab_as_it_can_be_typed(read, sep):
    assert read("a b\tc\n1 2\t3\n", sep=sep).shape == (1, 2)


def test_sep_outranks_excels_hint(read):
    assert read("sep=;\narm,days\na,1\n", sep=",").to_dict("list") == {"arm": ["a"], "days": [1]}


@pytest.mark.parametrize(
    ("cells", "decimal", "expected"),
    [
        (["1,234", "0"], ",", [1.234, 0]),
        (["1,234", "0"], ".", [1234, 0]),
        (["1.234", "850"], ",", [1234, 850]),
        (["1.234", "850"], ".", [1.234, 850]),
        (["1.234", "2,5"], ",", [1234, 2.5]),
        (["1,234", "2.5"], ".", [1234, 2.5]),
    ],
)
def test_decimal_settles_a_doubt_without_a_warning(read, cells, decimal, expected):
    content = "arm;y\n" + "".join(f"a;{cell}\n" for cell in cells)
    assert read(content, decimal=decimal)["y"].tolist() == expected


@pytest.mark.parametrize(("cell", "decimal"), [("2.5", ","), ("2,5", "."), ("0.125", ",")])
def test_a_cell_that_contradicts_decimal_is_not_made_larger(read, cell, decimal):
    with pytest.raises(ValueError, match=f"row 3, column 'y' holds '{cell}', which is no number"):
        read(f"arm;y\na;1\nb;{cell}\n", decimal=decimal)


@pytest.mark.parametrize(
    ("top", "header"),
    [
        ("", 1),
        ("group,result\n", 2),
        ("Trial; final; locked\na;b;c\na;b;c\na;b;c\n\n", 6),
        ('"Trial 7" of May\n', 2),
        ('"A title\nof two lines",\n', 2),
        ("sep=,\n", 1),
        ("sep=,\n", 2),
        ("note\n" * 300, 301),
    ],
)
def test_header_counts_as_a_spreadsheet_does(read, top, header):
    data = read(top + "arm,days\na,1\nb,2\n", header=header)
    assert data.to_dict("list") == {"arm": ["a", "b"], "days": [1, 2]}


def test_header_may_hold_numbers(read):
    assert read("arm,28\na,1\nb,2\n", header=1).columns.tolist() == ["arm", "28"]


@pytest.mark.parametrize(
    ("header", "message"), [(2, "no names in row 2"), (4, "no rows of data"), (9, "no names")]
)
def test_header_beside_the_table(read, header, message):
    with pytest.raises(ValueError, match=message):
        read("Trial\n\narm,days\na,1\n", header=header)


def test_rows_keep_their_numbers_below_a_named_header(read):
    with pytest.raises(ValueError, match="row 5, column 'days' holds 'dead'"):
        read("Trial\n\narm,days\na,1\nb,dead\n", header=3, formula="days ~ arm")


@pytest.mark.parametrize("missing", [[""], [], ""])
def test_missing_replaces_the_default(read, missing):
    data = read("region,days\nNA,1\nEU,\n,3\n", missing=missing)
    assert data["region"].fillna("-").tolist() == ["NA", "EU", "-"]
    assert_array_equal(data["days"], [1, np.nan, 3])


@pytest.mark.parametrize("code", [-99, -99.0, "-99", np.int64(-99)])
def test_a_code_for_missing_however_it_is_spelled(read, code):
    data = read("site;days\n-99;-99,0\nb;-99\nb;2,5\nb;ND\n", missing=[code, "ND"])
    assert_array_equal(data["days"], [np.nan, np.nan, 2.5, np.nan])
    assert data["site"].isna().tolist() == [True, False, False, False]


def test_a_spelling_of_a_code_for_missing_is_no_merged_code(read):
    assert read("a,b\n1,-99.0\n2,-99.00\n3,1\n", missing=[-99])["b"].count() == 1


def test_a_code_with_a_decimal_comma(read):
    assert read("a;b\n1;-9,90\n2;2,5\n", missing=["-9,9"])["b"].count() == 1


def test_a_marker_that_is_no_longer_missing_is_pointed_out(read):
    with pytest.raises(ValueError, match=r"holds 'NA'.*missing="):
        read("arm,days\na,1\nb,NA\n", missing=[-99], formula="days ~ arm")


FAULTY = 'arm,days,note,note,cost,,site\na,1,x,y,"1,234",u,1.1\nb,2,x,y,0,v,1.10\n'


@pytest.mark.parametrize(
    "use",
    [{"formula": "days ~ arm"}, {"columns": ["ARM", "days"]}, {"formula": "days ~ cost(arm)"}],
)
def test_faults_in_other_columns_are_no_obstacle(read, use):
    data = read(FAULTY, **use)
    assert data["days"].tolist() == [1, 2]
    assert not {"note", "cost"} & set(data.columns)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        ({"formula": "days ~ arm + C(Note)"}, "'note' is duplicated"),
        ({"formula": "days ~ arm + ."}, "'note' is duplicated"),
        ({"formula": "days ~ arm", "columns": ["cost"]}, "ambiguous"),
        ({"formula": "days ~ arm + cost.clip(0)"}, "ambiguous"),
        ({"formula": "days ~ arm + `cost`"}, "ambiguous"),
    ],
)
def test_faults_in_used_columns_are(read, use, message):
    with pytest.raises(ValueError, match=message):
        read(FAULTY, **use)


@pytest.mark.parametrize("left", ["days alive", "`Days Alive`", "log(days alive + 1)"])
def test_the_outcome_is_the_longest_name_on_the_left(read, left):
    content = "log,days,alive,days alive\na,b,c,1\na,b,c,{}\n"
    assert read(content.format(2), formula=f"{left} ~ log")["days alive"].tolist() == [1, 2]
    with pytest.raises(ValueError, match="column 'days alive' holds 'x'"):
        read(content.format("x"), formula=f"{left} ~ log")


@pytest.mark.parametrize("left", ['I(days * (status == "a"))', "ifelse(`status` != 'a', 0, days)"])
def test_a_column_that_is_compared_with_text_need_not_hold_numbers(read, left):
    assert read("status,days\na,1\nb,2\n", formula=f"{left} ~ .")["status"].tolist() == ["a", "b"]
    with pytest.raises(ValueError, match="column 'days' holds 'x'"):
        read("status,days\na,1\nb,x\n", formula=f"{left} ~ .")


VISITS = "visit,age,days\n1,old,Not done\n2,50,3\n,70,<5\n2,60,4\n"


def test_rows_that_are_not_kept_have_no_effect(read):
    data = read(VISITS, formula="days ~ age", keep=lambda d: d["visit"] == 2)
    assert data.to_dict() == {"visit": {1: 2, 3: 2}, "age": {1: 50, 3: 60}, "days": {1: 3, 3: 4}}


def test_kept_rows_keep_their_numbers_and_names(read):
    with pytest.raises(ValueError, match="row 4, column 'days' holds '<5', which is not"):
        read(VISITS, formula="days ~ age", keep=lambda d: d["visit"] != 1)
    assert read(",y\nP7,1\nP9,2\n", keep=lambda d: d["y"] == 2)["y"].to_dict() == {"P9": 2}


@pytest.mark.parametrize("keep", [lambda d: d["visit"], lambda d: d["visit"] == 3])
def test_keep_must_choose_some_rows(read, keep):
    with pytest.raises(ValueError, match="True or False for each row, and True for some"):
        read(VISITS, keep=keep)

"""Text files as people save them give the clean file's table, or a message that names the fault."""

import bz2
import gzip
import lzma

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import trunccomp as tc

CLEAN = "arm,site,days\nNone,Århus,0\nSteroid,Køge,12.5\nNone,Køge,28\nSteroid,Århus,3.25\n"
TABLE = pd.DataFrame(
    {
        "arm": ["None", "Steroid", "None", "Steroid"],
        "site": ["Århus", "Køge", "Køge", "Århus"],
        "days": [0, 12.5, 28, 3.25],
    }
)
HEADER, *BODY = CLEAN.splitlines()


def lines(*rows):
    return "\n".join(rows) + "\n"


def quoted(row, between=","):
    return between.join(f'"{cell}"' for cell in row.split(","))


def numbered(start, template):
    return [template.format(i, row) for i, row in enumerate(BODY, start)]


SAME = {
    "clean": CLEAN,
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 LE without a mark": CLEAN.encode("utf-16-le"),
    "UTF-16 BE without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "decomposed accent": CLEAN.replace("Å", "A\u030a", 1),
    "invisible characters": CLEAN.replace("None", "None\u200b\0", 1),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned by spaces": CLEAN.replace(",", "   ").replace("\n", " \n"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": lines(*map(quoted, [HEADER, *BODY])).replace(".", ","),
    "Excel's hint": "sep=;\r\n" + CLEAN.replace(",", ";"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "mixed line ends": CLEAN.replace("\n", "\r", 2),
    "no last line end": CLEAN.strip(),
    "Ctrl-Z": CLEAN + "\x1a",
    "blank rows": lines("", HEADER, "  ", *BODY[:2], ",,", "", *BODY[2:], ",,", ","),
    "stray spaces": CLEAN.replace(",", " ,\u00a0"),
    "spaces around quotes": lines(*(quoted(row, " , ") + " " for row in [HEADER, *BODY])),
    "separator after each row": CLEAN.replace("\n", ",\n"),
    "separator after the header": lines(HEADER + ",", *BODY),
    "separator after the data": lines(HEADER, *(row + "," for row in BODY)),
    "empty first column": lines(*("," + row for row in [HEADER, *BODY])),
    "write.csv": lines('"",' + HEADER, *numbered(7, '"{}",{}')),
    "write.table": lines(HEADER, *numbered(1, '"{}",{}')),
    "pandas' index": lines("," + HEADER, *numbered(0, "{},{}")),
    "exponents": CLEAN.replace("12.5", "1.25E+01").replace("28", "+28e0"),
    "full-width digits": CLEAN.replace("12.5", "１２．５"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}

ASSUMED = {
    "Windows-1252": (CLEAN.encode("cp1252"), "Windows-1252, which gives 'None,Århus,0' in row 2"),
    "title": ("Trial 7\n" + CLEAN, r"row 2.*\('Trial 7'\) was skipped"),
    "title padded by Excel": ("Trial 7,,\n,,\n" + CLEAN, "from row 3"),
    "titles with commas": (
        "Trial, final\nLocked, May\n" + CLEAN.replace(",", ";").replace(".", ","),
        "from row 3",
    ),
    "export details": ("Patients,4\nSites,2\n\n" + CLEAN, "from row 4"),
    "details as wide as the table": ("Trial,7,final\nRows,all,4\n\n" + CLEAN, "from row 4"),
    "group names": ("Design,,Outcome\n" + CLEAN, "from row 2"),
    "unquoted row names": (
        lines(HEADER, *numbered(1, "{},{}")).replace(",", "\t"),
        "taken for a row name",
    ),
}

REFUSED = {
    "empty": ("", "it is empty"),
    "header only": (HEADER, "no rows of data below row 1"),
    "no header": (lines(*BODY), "row 1 holds values.*Add a row of names"),
    "duplicated name": ("days,arm,days \n1,a,2\n", "'days' is duplicated in row 1.*1 and 3.*Ren"),
    "short row": (CLEAN + "\nNone,Køge\n", "row 7 has 2 cells.*before column 'days'.*Give it"),
    "long row": (CLEAN.replace("3.25", "3,25"), "row 5 has 4 cells.*'25'.*'days'.*decimal comma"),
    "decimal commas in every row": ("id,days\n1,2,5\n2,3,5\n", "row 2 has 3 cells"),
    "decimal comma before a blank": ("arm,days,note\na,1,x\nb,2,5,\n", "row 3 has 4 cells"),
    "extra cell that is no row name": ("arm;days\na;1;2\na;3;4\n", "row 2 has 3 cells"),
    "footnote": (CLEAN + "Source: registry\n", "row 6 has 1 cell,.*delete it if it is a note"),
    "open quote": (CLEAN.replace("12.5", '"12.5'), "row 3 has a quotation mark"),
    "huge cell": (CLEAN + 'a,b,"' + "x" * 200_000, "starts in row 6 has over"),
    "two encodings": (CLEAN.encode() + b"None,K\xf8ge,1\n", "not valid utf-8.*row 6.*encoding="),
    "cut UTF-16": (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:-12], "cut short"),
    "binary": (bytes(range(256)), "neither text nor"),
    "web page": ("<!DOCTYPE html>\n<p>Log in</p>\n", "HTML"),
}


@pytest.mark.parametrize("name", SAME)
def test_same_table_as_the_clean_file(read, name):
    assert_frame_equal(read(SAME[name]), TABLE, check_exact=True)


@pytest.mark.parametrize("name", ASSUMED)
def test_assumptions_are_stated_at_the_callers_line(read, name):
    content, message = ASSUMED[name]
    with pytest.warns(UserWarning, match=message) as caught:
        assert_frame_equal(read(content), TABLE, check_exact=True)
    assert [warning.filename.endswith("conftest.py") for warning in caught] == [True]


@pytest.mark.parametrize("name", REFUSED)
def test_faults_are_named(read, name):
    content, message = REFUSED[name]
    with pytest.raises(ValueError, match=f"trial.csv: .*{message}"):
        read(content)


@pytest.mark.parametrize("encoding", ["cp1251", "koi8-r", "utf-16"])
def test_named_encoding(read, encoding):
    data = read("группа;дни\nплацебо;1\n".encode(encoding), encoding=encoding)
    assert data.to_dict("list") == {"группа": ["плацебо"], "дни": [1]}


def test_a_files_own_mark_outranks_the_named_encoding(read):
    with pytest.warns(UserWarning, match="marked as utf-8"):
        assert_frame_equal(read(CLEAN.encode("utf-8-sig"), encoding="cp1252"), TABLE)


def test_quoted_cells_keep_their_content(read):
    data = read('note,days\n"a, ""b"" ; c",1\n"two\nlines",2\n5" tall,3\n=1+1,4\n')
    assert data["note"].tolist() == ['a, "b" ; c', "two\nlines", '5" tall', "=1+1"]


def test_rows_between_stray_quotes_are_not_lost_in_silence(read):
    with pytest.warns(UserWarning, match="rows 2 to 4 were read as one"):
        read('days,note\n1,"\n2,x\n3,"\n4,y\n')


@pytest.mark.parametrize(
    ("content", "first"),
    [
        ("arm,days\nGroup 1,5\nGroup 2,6\n", ["Group 1", 5]),
        ("drugs,days\na;b,5\nc;d,6\n", ["a;b", 5]),
        ("arm;days\nHigh, iv;5,5\nLow, iv;6,5\n", ["High, iv", 5.5]),
        ("arm;days, alive\n0;5,5\n1;6,5\n", [0, 5.5]),
        ("days alive\n1,5\n2,5\n", [1.5]),
    ],
)
def test_separators_inside_cells(read, content, first):
    assert read(content).iloc[0].tolist() == first


def test_patients_are_never_taken_for_a_header(read):
    with pytest.warns(UserWarning, match="'dead', which is not a number"):
        data = read("arm,days\na,1\nb,2\n\na,dead\nb,3\na,4\nb,5\n")
    assert data.shape == (6, 2)


def test_the_outcomes_name_tells_the_header_from_a_title(read):
    with pytest.warns(UserWarning, match="from row 2"):
        data = read("Trial, final\narm,days\na,1\nb,2\nb,3\n", formula="DAYS ~ .")
    assert data["days"].tolist() == [1, 2, 3]


def test_row_names_that_are_text_become_the_index(read):
    data = read('"",arm,days\nP7,a,1\nP9,b,2\n')
    assert data["days"].to_dict() == {"P7": 1, "P9": 2}


def test_one_column_beside_row_names(read):
    assert read(b'"","y"\n"1",5\n"2",7\n').to_dict("list") == {"y": [5, 7]}


def test_unnamed_column_is_kept(read):
    with pytest.warns(UserWarning, match="column 2 has values but no name"):
        data = read("arm,,days\na,7,1\nb,8,2\n")
    assert data["column 2"].tolist() == [7, 8]


def test_long_file_keeps_order_and_row_numbers(read):
    text = lines("arm,days", "", *(f"{i % 2},{i}" for i in range(30_000)))
    np.testing.assert_array_equal(read(text)["days"], np.arange(30_000))
    with pytest.raises(ValueError, match="row 30003, column 'days' holds 'dead'"):
        read(text + "1,dead\n", formula="days ~ .")


def test_messages_escape_control_characters(read):
    with pytest.raises(ValueError, match=r"holds '\\x1b\[31mdead'"):
        read(CLEAN + "None,Køge,\x1b[31mdead\n", formula="days ~ .")


def test_published_file(shared):
    path = shared / "data" / "covid_steroid2_ventilated.csv"
    expected = pd.read_csv(path, sep=";", index_col=0).reset_index(drop=True)
    assert_frame_equal(tc.read_table(path), expected)

"""A large file, read through pandas, gives just what it gives row by row."""

import warnings

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from trunccomp._files import columns, large_text

ROWS = 260
COLUMNS = {
    "id": lambda i: f"P{i}",
    "arm": lambda i: ["Køge", "None"][i % 2],
    "score": lambda i: str(i % 3),
    "y": lambda i: repr(i / 7),
    "dose": lambda i: f"{1 + i / 1000:.3f}",
    "alive": lambda i: ["TRUE", "FALSE"][i % 2],
    "late": lambda i: "",
}
ODD_CELLS = [
    *["", "NA", " NA ", "-99", "01", "1.0", "1.000", "1,234", "<5", "#REF!", "1e999", "1" * 20],
    *['"70"', '"a""b"', '"a,;b"', '5" x', '"x"y', '"a\nb"', '"open', "a\rb", "−2", "a\u030a\u200b"],
]


def table(sep=",", mark=".", end="\n", edit=lambda rows: None):
    rows = [[make(i).replace(".", mark) for make in COLUMNS.values()] for i in range(ROWS)]
    edit(rows)
    return end.join(map(sep.join, [COLUMNS, *rows])) + end


@pytest.fixture
def both_ways(read, monkeypatch):
    """Check that both ways agree, and tell whether pandas' was taken."""
    monkeypatch.setattr(large_text, "PIECE_BYTES", 6000)
    monkeypatch.setattr(large_text, "MOST_CODES", 100)
    monkeypatch.setattr(columns, "MOST_CODES", 100)
    monkeypatch.setattr(large_text, "COLUMN_BYTES", 1)
    through_pandas, taken = large_text.read, []

    def spy(*arguments):
        taken.append(through_pandas(*arguments))
        return taken[-1]

    def outcome(way, content, options):
        monkeypatch.setattr(large_text, "read", way)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                return read(content, **options), [str(warning.message) for warning in caught]
            except ValueError as error:
                return None, [str(error)]

    def run(content, **options):
        found, said = outcome(spy, content, options)
        expected, expected_said = outcome(lambda *_: None, content, options)
        assert said == expected_said
        if expected is not None:
            assert_frame_equal(found, expected, check_exact=True)
        return taken[-1] is not None

    return run


@pytest.mark.parametrize("end", ["\n", "\r\n", "\n\n"])
@pytest.mark.parametrize(("sep", "mark"), [",.", ";,", ";.", "\t.", "|,"])
def test_regular_files(both_ways, sep, mark, end):
    assert both_ways("Trial 7\n" + table(sep, mark, end))
    assert both_ways(table(sep, mark, end).rstrip("\r\n"), decimal=mark, missing=[0, "None"])


@pytest.mark.parametrize("cell", ODD_CELLS)
@pytest.mark.parametrize(("sep", "mark"), [",.", ";,"])
def test_one_odd_cell_far_down(both_ways, sep, mark, cell):
    def edit(rows):
        for j in range(len(COLUMNS)):
            rows[-2 - j][j] = cell

    content = table(sep, mark, edit=edit)
    for options in ({}, {"formula": "y ~ arm"}, {"columns": ["dose", "late"]}):
        both_ways(content, **options)


@pytest.mark.parametrize("row", [["a"], ["a"] * 6, ["a"] * 8, [""] * 7, [" "] * 7, ['""'] * 7])
def test_odd_rows_are_not_left_to_pandas(both_ways, row):
    assert not both_ways(table(edit=lambda rows: rows.insert(-3, row)))


def test_a_long_row_does_not_make_up_for_a_short_one(both_ways):
    assert not both_ways(table(edit=lambda rows: rows[-2].append(rows[-3].pop())))


@pytest.mark.parametrize("prefix", ["", "P"])
def test_as_r_writes_a_table(both_ways, prefix):
    content = '"arm" "y"\n' + "".join(f'"{prefix}{i}" "a b" {i / 8}\n' for i in range(ROWS))
    assert both_ways(content)
    assert not both_ways(content + '"x"  1\n')


@pytest.mark.parametrize("digits", ["{!r}", "{:.25e}"])
def test_every_digit_counts(read, digits):
    values = np.random.default_rng(2).lognormal(0, 30, 5000)
    data = read("id,y\n" + "".join(f"1,{digits.format(y)}\n" for y in values.tolist()))
    assert data["y"].to_numpy().tobytes() == values.tobytes()


@pytest.mark.parametrize("rows", [1, ROWS])
def test_an_outcome_of_words_is_refused_with_its_row(read, rows):
    with pytest.raises(ValueError, match="row 2, column 'y' holds 'dead'"):
        read("age,y\n" + "1,dead\n" * rows, formula="y ~ age")


def test_numbers_below_a_top_of_words(both_ways):
    assert both_ways("id,y\n" + "1,<5\n" * ROWS + "".join(f"1,{i}\n" for i in range(9)))


@pytest.mark.parametrize("last", ["NA", "1.10", "7"])
def test_columns_without_a_name(both_ways, last):
    rows = "".join(f"{i},a,1,\n" for i in range(ROWS))
    assert both_ways(f",arm,y,\n{rows}1.1,b,1,\n{last},b,1,5\n")


@pytest.mark.parametrize("codes", [('"1.1"', "1.100"), ("1.1 ", "1.10"), ("01.1", "1.10")])
@pytest.mark.parametrize("others", [3, 900])
def test_equally_long_spellings_of_one_code(read, codes, others):
    sites = [*(f"{2 + i % others}.5" for i in range(3000)), *codes]
    with pytest.warns(UserWarning, match="row 3003, column 'site' .* same number as"):
        read("y,site\n" + "".join(f"1,{site}\n" for site in sites))


@pytest.mark.parametrize("cell", ["1234567", "12345678", "123456789", "1234567é"])
def test_a_long_cell_below_short_ones_is_whole(read, cell):
    data = read("y,site\n" + "1,1\n" * ROWS + f"1,{cell}\n", columns=["y"])
    assert str(data["site"].iloc[-1]) == cell


def test_measurements_below_a_top_of_zeros(both_ways, monkeypatch):
    monkeypatch.setattr(large_text, "_MANY_TEXTS", 50)
    assert both_ways("arm,y\n" + "a,0\n" * ROWS + "".join(f"a,{i / 8}\n" for i in range(ROWS)))


def test_kept_rows(both_ways):
    def edit(rows):
        rows[-2][3] = "Not done"

    content = table(edit=edit)
    assert both_ways(content, formula="y ~ id + dose", keep=lambda d: d["score"] == 1)


def test_the_frame_can_be_edited(read):
    data = read(table(), columns=["id"])
    data.iloc[0] = data.iloc[1]
    for name in data:
        data.loc[2, name] = data.loc[1, name]
    assert data["y"][:3].tolist() == [1 / 7] * 3


def test_a_row_of_only_tabs(both_ways):
    assert not both_ways(table("\t", edit=lambda rows: rows.insert(-3, [""] * 7)))


def test_rows_of_separators_at_the_end(both_ways):
    assert both_ways(table(end="\r\n") + ",,,,,,\r\n" * 3)


@pytest.mark.parametrize("seed", range(40))
def test_generated_files_mean_the_same_both_ways(both_ways, seed):
    rng = np.random.default_rng(seed)
    sep, mark = [",.", ";,"][seed % 2]
    cells = [
        "14",
        "1_4",
        "5,",
        "5.",
        "-99.0",
        "-99",
        "-99,0",
        "1e3",
        "1000",
        "9" * 18,
        "9" * 19,
        "",
    ]
    missing = rng.choice(cells, rng.integers(3)).tolist() or None

    def edit(rows):
        for cell in rng.choice([x for x in cells if sep not in x], 2):
            rows[rng.integers(210, ROWS)][3] = str(cell)

    both_ways(table(sep, mark, edit=edit), missing=missing)


@pytest.mark.parametrize("rows", [150, 1500])
@pytest.mark.parametrize(("digits", "blank"), [(19, False), (18, True), (21, False)])
def test_long_identifiers_never_merge(read, rows, digits, blank):
    ids = [str(10 ** (digits - 1) + i) for i in range(rows)] + [""] * blank
    data = read("id,y\n" + "".join(f"{x},1\n" for x in ids))
    assert data["id"].dropna().astype(str).tolist() == ids[:rows]

"""What a column's cells are taken to mean."""

import math

import numpy as np
import pytest
from numpy.testing import assert_array_equal


def table(*cells, separator=";", other="7"):
    return "".join(f"{a}{separator}{b}\n" for a, b in [("age", "y"), *((other, c) for c in cells)])


@pytest.mark.parametrize("mark", [".", ","])
def test_floats_come_back_bit_for_bit(read, mark):
    values = np.random.default_rng(1).integers(0, 2**64, 5000, dtype=np.uint64).view(np.float64)
    values = np.append(values[np.isfinite(values)], [5e-324, -0.0, 0.1, 1.7976931348623157e308])
    data = read(table(*(repr(value).replace(".", mark) for value in values.tolist())))
    assert data["y"].to_numpy().tobytes() == values.tobytes()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1.234", "2.5"], [1.234, 2.5]),
        (["1,234", "1,234.5", "2.125"], [1234, 1234.5, 2.125]),
        (["1.234", "1.234,5", "2,125"], [1234, 1234.5, 2.125]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1\u202f234,5", "12 345"], [1234.5, 12345]),
        (["1'234.5", "−2", "-.5"], [1234.5, -2, -0.5]),
        (["9007199254740993", "-1"], [9007199254740993, -1]),
        (["1" + "0" * 30, "1"], [1e30, 1]),
        (["Inf", "-inf"], [math.inf, -math.inf]),
    ],
)
def test_ways_to_write_numbers(read, cells, expected):
    assert read(table(*cells))["y"].tolist() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("0", "1,234"), "row 3, column 'y' holds '1,234'.*decimal or 1234. Save"),
        (table("0", '"1,234"', separator=","), "row 3, column 'y' holds '1,234'"),
        (table("0", "1,234", other="7.5"), "row 3, column 'y' holds '1,234'"),
        (table("0", "1.234", other="7,5"), "row 3, column 'y' holds '1.234'"),
        (table("2.5", "1,234"), "row 3, column 'y' holds '1,234', but row 2 holds '2.5'"),
        (table("2,5", "1.234"), "row 2, column 'y' holds '2,5', but row 3 holds '1.234'"),
        (table("2,5", "3.5"), "one decimal mark"),
    ],
)
def test_ambiguous_numbers_are_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    "content",
    [table("1,234", "0", other="7,5"), table("1.234", "0"), table("1.234", "850", separator="\t")],
)
def test_likely_decimals_are_announced(read, content):
    with pytest.warns(UserWarning, match="row 2, column 'y'.*was read with a decimal"):
        assert read(content)["y"][0] == 1.234


@pytest.mark.parametrize(
    "content", [table("1.234", separator=","), table("1.234", other="7.5"), table("1.234", "0.5")]
)
def test_plain_decimals_are_not(read, content):
    assert read(content)["y"][0] == 1.234


@pytest.mark.parametrize("cell", ["", " ", "NA", "N/A", "n/a", "NaN", "nan", ".", "#N/A", '"NA"'])
def test_missing_values(read, cell):
    assert_array_equal(read(table("1,5", cell, "2"))["y"], [1.5, np.nan, 2])
    assert read(table("a", cell, "b"))["y"].isna().tolist() == [False, True, False]
    assert read(table("TRUE", cell, "false"))["y"].fillna(False).tolist() == [True, False, False]


def test_words_that_other_readers_take_for_missing_are_labels(read):
    labels = ["None", "none", "NULL", "Na", "-"]
    assert read(table(*labels))["y"].tolist() == labels


@pytest.mark.parametrize(
    "cell", ["<5", "dead", "5 days", "1_000", "10²", "0x10", "1,2,3", "2024-01-05", "#DIV/0!"]
)
def test_text_among_numbers(read, cell):
    content = table("1", "2", cell, "4")
    with pytest.raises(ValueError, match=r"row 4, column 'y' holds .*not a number.*the atom"):
        read(content, formula=" Y ~ .")
    with pytest.warns(UserWarning, match=r"row 4, column 'y' holds .*read as text"):
        assert read(content)["y"].tolist() == ["1", "2", cell, "4"]


def test_text_that_outnumbers_the_measurements(read):
    with pytest.warns(UserWarning, match=r"row 6.*'<5'.*one of 9 such cells"):
        read(table("6", "7", "8", "9", *["<5"] * 9))


def test_formula_error_among_labels(read):
    with pytest.warns(UserWarning, match="row 3, column 'y' holds '#REF!'"):
        read(table("north", "#REF!", "south"))


def test_infinite_outcome(read):
    with pytest.raises(ValueError, match="row 3, column 'y' holds '1e999', which is infinite"):
        read(table("1", "1e999"), formula="y ~ .")


def test_doubts_about_unused_columns_are_no_obstacle(read):
    content = "arm;y;cost;age\na;1;1,234;50\nb;2;0;old\nb;3;0;60\n"
    assert read(content, formula="y ~ arm + stage")["y"].tolist() == [1, 2, 3]
    with pytest.raises(ValueError, match="column 'cost'"):
        read(content, formula="y ~ arm + log(Cost)")


@pytest.mark.parametrize("codes", [("1.1", "1.10"), ("01", "1")])
def test_codes_are_not_merged_in_silence(read, codes):
    content = "y,site\n1,{}\n1.0,{}\n".format(*codes).encode()
    with pytest.warns(UserWarning, match=f"row 3, column 'site' .* as '{codes[0]}'") as caught:
        read(content, formula="y ~ .")
    assert len(caught) == 1

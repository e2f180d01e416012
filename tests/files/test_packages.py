"""The files of SAS, SPSS, Stata and R."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_array_equal

import trunccomp as tc
from trunccomp._files import source

TRIAL = {"arm": ["Usual", "Steroid", "Usual", "Steroid"], "days": [0, 0.1, 1 / 3, 28]}
ARMS = {1: "Usual", 2: "Steroid", 9: "Unused"}


@pytest.fixture
def write(tmp_path):
    def run(kind, columns, labels=None, **options):
        if labels:
            options["variable_value_labels"] = labels
        path = tmp_path / "written"
        getattr(pyreadstat, f"write_{kind}")(pd.DataFrame(columns), str(path), **options)
        return path.read_bytes()

    return run


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("sav", {}),
        ("sav", {"compress": True}),
        ("dta", {"version": 8}),
        ("dta", {"version": 15}),
        ("xport", {"file_format_version": 5}),
        ("xport", {"file_format_version": 8}),
    ],
)
def test_formats(read, write, kind, options):
    content = write(kind, TRIAL, **options)
    assert read(content).to_dict("list") == TRIAL
    with pytest.raises(ValueError, match=r"cannot be read|cut short"):
        read(content[:-70])


@pytest.mark.parametrize(
    "name", ["trial.rds", "trial-version2.rds", "trial.RData", "trial.sas7bdat.xz"]
)
def test_files_from_r(saved, name):
    assert tc.read_table(saved / name).to_dict("list") == TRIAL


@pytest.mark.parametrize(
    ("name", "third"), [("trial.txt", 0.333333333333333), ("trial-ascii.rds", 0.3333333333333333)]
)
def test_text_from_r(saved, name, third):
    assert tc.read_table(saved / name).to_dict("list") == TRIAL | {"days": [0, 0.1, third, 28]}


@pytest.mark.parametrize("kind", ["sav", "dta"])
class TestValueLabels:
    def test_labels_on_all_values_make_categories_in_code_order(self, read, write, kind):
        data = read(write(kind, {"arm": [2, 1, np.nan, 2], "days": [0, 1, 2, 3]}, {"arm": ARMS}))
        assert data["arm"].cat.categories.tolist() == ["Usual", "Steroid"]
        assert data["arm"].cat.codes.tolist() == [1, 0, -1, 1]
        assert data.attrs["codes"] == {"arm": {"Usual": 1, "Steroid": 2}}

    def test_a_label_on_some_values_leaves_numbers(self, read, write, kind):
        content = write(kind, {"days": [0, 5, 0, 7]}, {"days": {0: "dead"}})
        assert read(content)["days"].tolist() == [0, 5, 0, 7]
        assert read(content).attrs["codes"] == {"days": {"dead": 0}}

    def test_a_fully_labelled_outcome_keeps_its_codes(self, read, write, kind):
        content = write(kind, {"score": [0, 6, 3]}, {"score": {0: "well", 3: "ill", 6: "dead"}})
        assert read(content, formula="SCORE ~ .")["score"].tolist() == [0, 6, 3]

    def test_codes_that_share_a_label_stay_apart(self, read, write, kind):
        content = write(kind, {"site": [1, 2, 3]}, {"site": {1: "North", 2: "North", 3: "East"}})
        assert read(content)["site"].tolist() == ["North (1)", "North (2)", "East"]

    def test_a_forgotten_label_is_pointed_out(self, read, write, kind):
        content = write(kind, {"site": [1, 2, 3]}, {"site": {1: "North", 2: "South"}})
        with pytest.warns(UserWarning, match="row 3, column 'site' holds 3, which has no label"):
            assert read(content)["site"].tolist() == [1, 2, 3]

    def test_an_undeclared_code_for_missing_is_pointed_out(self, read, write, kind):
        content = write(kind, {"days": [0, 999, 5]}, {"days": {999: "Unknown"}})
        with pytest.warns(UserWarning, match=r"row 2.*holds 999.*not declared missing"):
            assert read(content)["days"].tolist() == [0, 999, 5]


def test_declared_missing_values(read, write):
    content = write(
        "sav",
        {"days": [0, 99, 950, 5], "site": ["a", "?", "b", "b"]},
        {"days": {99: "Not recorded"}},
        missing_ranges={"days": [{"lo": 900, "hi": 999}, 99], "site": ["?"]},
    )
    data = read(content)
    assert_array_equal(data["days"], [0, np.nan, np.nan, 5])
    assert data["site"].isna().tolist() == [False, True, False, False]


@pytest.mark.parametrize(
    ("kind", "code", "option"), [("sav", -1, "missing_ranges"), ("dta", "a", "missing_user_values")]
)
def test_deaths_declared_missing_are_pointed_out(read, write, kind, code, option):
    options = {option: {"days": [code]}}
    content = write(kind, {"days": [3.5, code, 5.0]}, {"days": {code: "Dead"}}, **options)
    with pytest.warns(UserWarning, match=r"row 2, column 'days'.*'Dead' and declared missing"):
        assert_array_equal(read(content)["days"], [3.5, np.nan, 5])


def test_statas_floats_keep_their_precision(tmp_path):
    pd.DataFrame({"y": np.float32([0.1, 2])}).to_stata(tmp_path / "a.dta", write_index=False)
    assert tc.read_table(tmp_path / "a.dta")["y"].to_numpy().tobytes() == bytes(
        np.float32([0.1, 2])
    )


def test_numbers_stored_as_text(read, write):
    content = write("sav", {"days": ["1", " 2.5", "3"], "age": ["50", "old", "60"]})
    with pytest.warns(UserWarning, match="row 2, column 'age' holds 'old'"):
        assert read(content, formula="days ~ .")["days"].tolist() == [1, 2.5, 3]
    with pytest.raises(ValueError, match="row 2, column 'age' holds 'old'"):
        read(content, formula="age ~ .")


def test_transport_file_with_two_data_sets(read, write):
    content = write("xport", TRIAL)
    with pytest.raises(ValueError, match="several data sets"):
        read(content + content[content.index(b"HEADER RECORD*******MEMB") :])


def test_compressed_spss_is_limited_by_its_unpacked_size(read, write, monkeypatch):
    content = write("sav", {"days": np.zeros(1000)}, compress=True)
    monkeypatch.setattr(source, "MAX_BYTES", 7999)
    with pytest.raises(ValueError, match="the unpacked file is over the limit"):
        read(content)


def test_rs_column_types(saved):
    data = tc.read_table(saved / "types.rds")
    assert data.astype(object).where(data.notna(), None).to_dict("list") == {
        "site": ["b", None, "a", "b"],
        "town": ["Århus", None, "None", None],
        "alive": [True, None, False, True],
        "count": [1, None, 3, 4],
        "cost": [5, None, 7, 8],
        "date": [
            pd.Timestamp(2020, 1, 2),
            None,
            pd.Timestamp(2021, 1, 1),
            pd.Timestamp(1960, 1, 1),
        ],
        "stay": [1, 2, None, 4],
        "score": ["10", "2", "10", "0"],
        "arm": ["Steroid", "Usual", None, "Steroid"],
        "days": [0, 5, 0, 7],
    }
    assert data["site"].cat.categories.tolist() == ["b", "a", "unused"]
    assert data["arm"].cat.categories.tolist() == ["Usual", "Steroid"]


def test_a_factor_as_the_outcome_gives_its_levels_not_its_codes(saved):
    data = tc.read_table(saved / "types.rds", formula="score ~ .")
    assert data["score"].tolist() == [10, 2, 10, 0]


@pytest.mark.parametrize("name", ["two.RData", "two.rds"])
def test_several_data_frames(saved, name):
    with pytest.raises(ValueError, match=r"2 data frames: 'first' and 'trial'.*sheet="):
        tc.read_table(saved / name)
    assert tc.read_table(saved / name, sheet="trial").to_dict("list") == TRIAL


def test_list_column_is_left_out(saved):
    with pytest.warns(UserWarning, match="column 'visits' was left out"):
        assert tc.read_table(saved / "nested.rds").to_dict("list") == TRIAL


@pytest.mark.parametrize(
    ("name", "message"), [("matrix.rds", "no data frame"), ("duplicated.rds", "'days' is dupl")]
)
def test_r_files_without_a_usable_table(saved, name, message):
    with pytest.raises(ValueError, match=message):
        tc.read_table(saved / name)

"""The files of SAS, SPSS, Stata and R."""

import datetime

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_array_equal

import trunccomp as tc
from trunccomp._files import file_bytes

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
    data = read(content)
    assert data.to_dict("list") == TRIAL
    data.loc[0, "days"] = 1  # It is the user's to edit.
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
    monkeypatch.setattr(file_bytes, "MAX_BYTES", 7999)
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


@pytest.mark.parametrize("kind", ["sav", "dta", "xport"])
def test_na_is_a_label_where_the_format_has_its_own_marker(read, write, kind):
    content = write(kind, {"region": ["NA", "EU", ""], "days": ["1", "NA", "2"]})
    assert read(content)["region"].fillna("-").tolist() == ["NA", "EU", "-"]
    assert read(content, missing=["NA"])["region"].fillna("-").tolist() == ["-", "EU", "-"]
    assert read(content)["days"].isna().tolist() == [False, True, False]
    assert_array_equal(read(content, formula="days ~ region")["days"], [1, np.nan, 2])


@pytest.mark.parametrize("kind", ["sav", "dta", "xport"])
def test_variable_labels(read, write, kind):
    content = write(kind, TRIAL, column_labels={"days": "Days alive "})
    assert read(content).attrs == {"labels": {"days": "Days alive"}}


@pytest.mark.parametrize("missing", [99, "Lost to follow-up"])
def test_missing_names_a_code_or_its_label(read, write, missing):
    labels = {"score": {1: "Poor", 2: "Good", 99: "Lost to follow-up"}}
    data = read(write("sav", {"score": [1, 99, 2]}, labels), missing=[missing])
    assert data["score"].cat.codes.tolist() == [0, -1, 1]
    assert data.attrs["codes"] == {"score": {"Poor": 1, "Good": 2}}


def test_numbers_keep_every_labelled_code(read, write):
    content = write("sav", {"days": [1, 2, 3, 98, 99]}, {"days": {98: "Missing", 99: "Missing"}})
    codes = read(content, formula="days ~ arm").attrs["codes"]
    assert codes == {"days": {"Missing (98)": 98, "Missing (99)": 99}}


@pytest.mark.parametrize(
    ("kind", "display", "unit"),
    [
        ("sav", "TIME8", 1),
        ("sav", "DTIME11", 1),
        ("xport", "TIME8.", 1),
        ("xport", "HHMM5.", 1),
        ("dta", "%tcHH:MM", 1000),
    ],
)
def test_durations_keep_their_days(read, write, kind, display, unit):
    hours = np.array([81, 9, -1.5, np.nan])
    content = write(kind, {"stay": hours * 3600 * unit, "id": 1}, variable_format={"stay": display})
    assert_array_equal(read(content)["stay"] / pd.Timedelta(hours=1), hours)


@pytest.mark.parametrize("kind", ["sav", "dta", "xport"])
def test_dates_and_clock_times(read, write, kind):
    columns = {
        "day": [datetime.date(1959, 5, 1), datetime.date(9999, 12, 31)],
        "moment": [datetime.datetime(2024, 5, 1, 9, 30, 1), datetime.datetime(1950, 1, 1)],
        "clock": [datetime.time(9, 30), datetime.time(23, 59, 59)],
    }
    assert read(write(kind, columns)).to_dict("list") == columns


@pytest.mark.parametrize(
    ("kind", "display"), [("sav", "DATE11"), ("dta", "%td"), ("xport", "DATETIME20.")]
)
@pytest.mark.parametrize("far", [1e12, -1e12, 1e70])
def test_a_date_beyond_the_calendar(read, write, kind, display, far):
    content = write(kind, TRIAL | {"end": [1, far, 2, 3]}, variable_format={"end": display})
    assert read(content, formula="days ~ arm")["days"].tolist() == TRIAL["days"]
    with pytest.warns(UserWarning, match="row 2, column 'end' holds a time beyond"):
        assert read(content)["end"][2] == 2


def test_broken_text_in_a_column_that_is_not_used(read, write):
    content = write("dta", TRIAL | {"note": ["QQQ", "", "", ""]}).replace(b"QQQ", b"Q\xffQ")
    assert read(content, formula="days ~ arm").to_dict("list") == TRIAL
    with pytest.raises(ValueError, match="encoding="):
        read(content)


def padded_with_nul(content):
    return content.rstrip(b" ").ljust(len(content), b"\0")


def test_padding_is_left_out_where_a_text_column_tells(read, write):
    columns = {"arm": ["a", "b"], "days": [1.5, 0]}
    assert (
        read(padded_with_nul(write("xport", columns, file_format_version=5))).to_dict("list")
        == columns
    )


def test_padding_that_could_be_patients_is_pointed_out(read, write):
    columns = {"arm": [1, 0], "days": [1.5, 2]}
    with pytest.warns(UserWarning, match="3 rows of only zeros, from row 3"):
        assert len(read(padded_with_nul(write("xport", columns, file_format_version=5)))) == 5


def test_zeros_before_padding_of_spaces_are_patients(read, write):
    columns = {"arm": [1, 0, 0], "days": [1.5, 0, 0]}
    assert read(write("xport", columns)).to_dict("list") == columns


def test_spss_filter_is_pointed_out(read, write):
    content = write("sav", TRIAL | {"filter_$": [1, 0, 1, 1]})
    with pytest.warns(UserWarning, match="leaves out 1 row, but all rows were read"):
        assert len(read(content, formula="days ~ arm")) == 4
    assert len(read(content, columns=["filter_$"])) == 4


@pytest.mark.parametrize("options", [{"sep": ","}, {"header": 1}])
def test_options_of_text_files_are_refused(read, write, saved, options):
    for content in (write("sav", TRIAL), (saved / "trial.rds").read_bytes()):
        with pytest.raises(ValueError, match=r"takes no (sep|header)="):
            read(content, **options)


def test_the_time_of_day_of_a_full_date(read, write):
    moment = (20_000 * 24 + 9) * 3600e3
    content = write("dta", {"seen": [moment]}, variable_format={"seen": "%tcHH:MM"})
    assert read(content)["seen"].tolist() == [datetime.time(9)]


@pytest.mark.parametrize("kind", ["sav", "dta", "xport"])
def test_text_in_rows_that_are_not_kept(read, write, kind):
    content = write(kind, {"visit": [1, 2, 3, 2], "days": ["Not done", "3", "<5", "4"]})
    data = read(content, formula="days ~ .", keep=lambda d: d["visit"] == 2)
    assert data["days"].to_dict() == {1: 3, 3: 4}
    with pytest.raises(ValueError, match="row 3, column 'days' holds '<5'"):
        read(content, formula="days ~ .", keep=lambda d: d["visit"] > 1)


def test_kept_rows_of_each_of_rs_types(saved):
    whole = tc.read_table(saved / "types.rds")
    kept = tc.read_table(saved / "types.rds", keep=lambda d: d["days"] > 0)
    pd.testing.assert_frame_equal(kept, whole.iloc[[1, 3]], check_dtype=False)


def test_deaths_that_haven_tagged_as_missing_are_pointed_out(saved):
    with pytest.warns(UserWarning, match=r"row 3, column 'days'.*'Dead' and declared missing"):
        assert_array_equal(tc.read_table(saved / "tagged.rds")["days"], [1, np.nan, np.nan, np.nan])


def test_a_last_patient_of_zeros_and_blank_text_is_no_padding(read, write):
    columns = {"note": ["12345678", ""], **{name: [1, 0] for name in ("arm", "a", "b", "days")}}
    content = write("xport", columns)
    assert content.endswith(b"\0")
    assert read(content)["days"].tolist() == [1, 0]


def test_a_name_that_the_format_has_cut_to_anothers(read, write):
    content = write("xport", TRIAL | {"note1": 1, "note2": 2}).replace(b"note2", b"note1")
    assert read(content, formula="days ~ arm").to_dict("list") == TRIAL
    with pytest.raises(ValueError, match="'note1' is duplicated"):
        read(content, formula="days ~ arm + note1")


def test_spss_weights_are_pointed_out(read, write):
    content = bytearray(write("sav", {"count": [10, 20], "days": [0, 1]}))
    content[76] = 1
    with pytest.warns(UserWarning, match="WEIGHT BY"):
        assert len(read(content, formula="days ~ .")) == 2


def test_what_r_stores_as_recipes_has_rs_values(saved):
    data = tc.read_table(saved / "recipes.rds")
    assert data["down"].tolist() == [5, 4, 3, 2, 1]
    assert data["y"].dropna().tolist() == [1, 2]
    assert data["whole"].dropna().tolist() == ["100000", "2", "-3", "1000000"]
    assert data["real"].dropna().tolist() == ["0.3", "0.3", "1e+05", "123456.5"]
    assert str(data["seen"][0]) == "2020-01-01 00:30:00+01:00"


def test_long_numbers_that_r_made_labels_keep_every_digit(saved):
    data = tc.read_table(saved / "sites.rds")
    assert data["site"].tolist() == [str(1234567890123400 + i) for i in range(40)]
    assert data["round"].tolist() == ["1e+15", *(str(10**15 + i) for i in range(1, 40))]


def test_a_workspace_with_a_raw_vector_is_refused_by_its_cause(saved):
    with pytest.raises(ValueError, match="raw vector"):
        tc.read_table(saved / "raw.RData")

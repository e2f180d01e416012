"""Excel workbooks."""

import datetime
import io
import re
import struct
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt

import trunccomp as tc
from trunccomp._files import file_bytes

ROWS = [["arm", "days"], ["None", 0], ["Steroid ", 1.234], ["None", 0.1], ["Steroid", 28]]
COLUMNS = {"arm": ["None", "Steroid", "None", "Steroid"], "days": [0, 1.234, 0.1, 28]}


def workbook(edit=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in (sheets or {"Data": ROWS}).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    edit(book)
    book.save(content := io.BytesIO())
    return content.getvalue()


def with_cell(reference, value):
    return workbook(lambda book: book["Data"].__setitem__(reference, value))


def rewritten(content, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(result := io.BytesIO(), "w") as target:
        for name, part in parts.items():
            target.writestr(name, part.replace(old, new))
    return result.getvalue()


def test_the_content_tells_the_format(read):
    assert read(workbook()).to_dict("list") == COLUMNS


def test_title_margin_and_blank_rows(read):
    rows = [[], [None, "Trial 7"], [], *([None, *row] for row in [*ROWS[:3], [], *ROWS[3:]])]
    with pytest.warns(UserWarning, match="from row 4.*'Trial 7'"):
        assert read(workbook(Data=rows)).to_dict("list") == COLUMNS


def test_numbers_typed_as_text(read):
    assert read(with_cell("B5", " 28 ")).to_dict("list") == COLUMNS
    with pytest.raises(ValueError, match="row 5, column 'days' holds '1,234'"):
        read(with_cell("B5", "1,234"))


def test_stored_numbers_are_never_ambiguous(read):
    data = read(workbook(Data=[["age", "days", "alive"], ["7,5", 1.234, True], [8, 850, False]]))
    assert data.to_dict("list") == {"age": [7.5, 8], "days": [1.234, 850], "alive": [True, False]}


def test_empty_and_hidden_sheets_are_no_choice(read):
    def hide(book):
        book["Lists"].sheet_state = "hidden"

    assert read(workbook(hide, Spare=[], Data=ROWS, Lists=ROWS[:2])).to_dict("list") == COLUMNS


def test_several_sheets(read):
    content = workbook(PP=ROWS[:3], ITT=ROWS)
    with pytest.raises(ValueError, match=r"2 sheets: 'PP' and 'ITT'.*sheet="):
        read(content)
    for sheet in ("ITT", " itt", 1):
        assert read(content, sheet=sheet).to_dict("list") == COLUMNS
    for sheet in ("Safety", 2, -1):
        with pytest.raises(ValueError, match=r"no sheet .*Choose from 'PP' and 'ITT'"):
            read(content, sheet=sheet)


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        ("#DIV/0!", "#DIV/0!"),
        ("=1+1", "never calculated"),
        (datetime.date(2024, 5, 1), "2024-05-01"),
        (True, "True"),
    ],
)
def test_cells_that_are_no_number_do_not_pass_for_missing(read, value, shown):
    with pytest.raises(ValueError, match=f"row 3, column 'days' holds '.*{shown}"):
        read(with_cell("B3", value), formula="days ~ .")


def test_calculated_formulas_give_their_stored_values(read):
    content = rewritten(with_cell("B5", "=4*7"), b"</f>", b"</f><v>28</v>")
    for empty in (b"<v />", b"<v/>", b"<v></v>"):
        if empty in zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml"):
            content = rewritten(content, empty, b"")
    assert read(content).to_dict("list") == COLUMNS


def test_a_cell_far_from_the_table(read):
    with pytest.raises(ValueError, match=r"stray cell.*'XFD1048576'"):
        read(with_cell("XFD1048576", 1))


def test_the_limit_is_on_the_unpacked_size(read, monkeypatch):
    content = workbook()
    monkeypatch.setattr(file_bytes, "MAX_BYTES", len(content))
    with pytest.raises(ValueError, match="the unpacked workbook is over the limit"):
        read(content)


def test_files_that_are_no_workbook(read):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as target:
        target.writestr("trial.csv", "arm,days\n")
    with pytest.raises(ValueError, match=r"zip archive of 'trial\.csv'.*Unpack it"):
        read(archive.getvalue())
    with pytest.raises(ValueError, match="cannot be read as a workbook"):
        read(workbook()[:-100])
    with pytest.raises(ValueError, match="no visible sheet holds anything"):
        read(workbook(Data=[]))


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
class TestAsLibreOfficeSaves:
    def test_hidden_rows_are_read_with_a_warning(self, saved, kind):
        with pytest.warns(UserWarning, match=r"hides 1 row \(first row 5\)"):
            data = tc.read_table(saved / f"marked.{kind}", sheet="Data", formula="days ~ blank")
        assert data["days"].tolist() == [23, 0, 5, 7]
        assert data["blank"].isna().tolist() == [True, False, False, False]
        assert data["absent"].isna().tolist() == [False, True, False, False]

    def test_errors_are_named(self, saved, kind):
        with pytest.raises(ValueError, match="row 4, column 'ratio' holds '#DIV/0!'"):
            tc.read_table(saved / f"marked.{kind}", sheet="Data", formula="ratio ~ arm")


def xlsb(rows, hidden):
    """The least of the binary format that readers accept. A cell of bytes is an error's code."""

    def record(kind, data=b""):
        head = [kind] if kind < 128 else [kind % 128 + 128, kind // 128]
        return bytes([*head, len(data)]) + data

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 1)) + record(145)
    for i, row in enumerate(rows):
        sheet += record(0, struct.pack("<IIHBBBI", i, 0, 300, 0, 16 * (i == hidden), 0, 0))
        for j, cell in enumerate(row):
            place = struct.pack("<II", j, 0)
            if isinstance(cell, str):
                sheet += record(6, place + text(cell))
            elif isinstance(cell, bytes):
                sheet += record(3, place + cell)
            else:
                sheet += record(5, place + struct.pack("<d", cell))
    listed = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Data"))
    with zipfile.ZipFile(io.BytesIO(workbook())) as model:
        names = ["[Content_Types].xml", "_rels/.rels", "xl/_rels/workbook.xml.rels"]
        parts = {name: model.read(name).replace(b'Target="/xl/', b'Target="') for name in names}
    parts["xl/workbook.xml"] = record(131) + record(143) + listed + record(144) + record(132)
    parts["xl/worksheets/sheet1.xml"] = sheet + record(146) + record(130)
    with zipfile.ZipFile(result := io.BytesIO(), "w") as target:
        for name, part in parts.items():
            binary = re.sub(r"(workbook|sheet1)\.xml", r"\1.bin", name)
            target.writestr(binary, re.sub(rb"(workbook|sheet1)\.xml", rb"\1.bin", part))
    return result.getvalue()


def test_xlsb(read):
    with pytest.warns(UserWarning, match=r"hides 1 row \(first row 3\)"):
        assert read(xlsb(ROWS, hidden=2)).to_dict("list") == COLUMNS
    with pytest.raises(ValueError, match="row 6, column 'days' holds '#REF!'"):
        read(xlsb([*ROWS, ["None", b"\x17"]], hidden=None), formula="days ~ arm")


def by_xlsxwriter(*results):
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["arm", "days"])
        for i, result in enumerate(results, start=1):
            sheet.write(i, 0, "a")
            sheet.write_formula(i, 1, "=28-5", value=result)
    return content.getvalue()


def test_placeholders_of_formulas_are_no_deaths(read):
    with pytest.raises(ValueError, match=r"row 2, column 'days'.*never calculated.*recalculate"):
        read(by_xlsxwriter(0, 0), formula="days ~ arm")
    with pytest.warns(UserWarning, match="never calculated"):
        assert read(by_xlsxwriter(0, 0))["days"].dtype.kind == "O"
    with pytest.warns(UserWarning, match="row 3, column 2 is stored as 0"):
        assert read(by_xlsxwriter(23, 0))["days"].tolist() == [23, 0]


def test_results_that_can_be_trusted(read):
    assert read(by_xlsxwriter(23, 1))["days"].tolist() == [23, 1]
    calculated = rewritten(by_xlsxwriter(0, 0), b' fullCalcOnLoad="1"', b"")
    assert read(calculated)["days"].tolist() == [0, 0]


def test_uncalculated_formulas_in_xls(read):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for i, row in enumerate([*ROWS, ["None", xlwt.Formula("28-5")]]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(content := io.BytesIO())
    with pytest.warns(UserWarning, match="row 6, column 2 .* may never have been calculated"):
        read(content.getvalue())


def test_uncalculated_formulas_in_ods(read, saved):
    content = (saved / "marked.ods").read_bytes()
    result = b' office:value-type="float" office:value="23" calcext:value-type="float">'
    content = rewritten(content, result + b"<text:p>23</text:p>", b">")
    with pytest.raises(ValueError, match=r"row 2, column 'days'.*never calculated"):
        read(content, sheet="Data", formula="days ~ arm")


def test_options_for_a_sheet(read):
    rows = [["group", "result"], ["arm", "days"], ["NA", 1.234], ["EU", "1.234"], ["EU", -99]]
    data = read(workbook(Data=rows), header=2, decimal=",", missing=[-99])
    assert data.fillna(-1).to_dict("list") == {"arm": ["NA", "EU", "EU"], "days": [1.234, 1234, -1]}
    with pytest.raises(ValueError, match="takes no sep="):
        read(workbook(), sep=";")


def edited_by_xlsxwriter(edit):
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for i, row in enumerate([["arm", "age", "days"], ["a", 50, 1], ["b", 60, 2]]):
            sheet.write_row(i, 0, row)
        edit(book, sheet)
    return content.getvalue()


@pytest.mark.parametrize(
    "edit",
    [
        lambda book, sheet: (book.set_calc_mode("manual"), sheet.write("C3", "=28-5")),
        lambda _, sheet: sheet.write_array_formula("B3:C3", "{=B2:C2+1}"),
        lambda _, sheet: sheet.write_dynamic_array_formula("B3:C3", "=B2:C2+1"),
    ],
)
def test_other_formulas_that_were_never_calculated(read, edit):
    with pytest.raises(ValueError, match=r"row 3, column 'days'.*never calculated"):
        read(edited_by_xlsxwriter(edit), formula="days ~ arm")


def test_a_doubtful_formula_is_named_in_the_columns_that_are_used(read):
    def edit(_, sheet):
        for place, result in {"B2": 0, "B3": 60, "C3": 0}.items():
            sheet.write_formula(place, "=1", value=result)

    with pytest.warns(UserWarning, match="row 3, column 3 is stored as 0"):
        read(edited_by_xlsxwriter(edit), formula="days ~ arm")
    read(edited_by_xlsxwriter(edit), columns=["arm"])

"""Excel workbooks."""

import datetime
import io
import zipfile

import openpyxl
import pytest

from trunccomp._files import source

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
    monkeypatch.setattr(source, "MAX_BYTES", len(content))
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

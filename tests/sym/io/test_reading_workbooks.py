"""Workbooks written by openpyxl, xlwt and odfpy."""

import datetime
import io
import re
import zipfile
from math import inf

import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text

from ssalt_sym import limits
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.errors import InputError
from ssalt_sym.io import read_life_data

DATA = [["Lot 7"], [], ["Unit", "Time (hr)", "Failed"], ["A", 1.234, True], ["B", "9,5", False]]
STEPS = [["Duration", "Temp °C"], [5, 80], [5, 120]]


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def xlsx(change=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(book)
    return saved(book)


def xls(**sheets):
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                sheet.write(i, j, value)
    return saved(book)


def ods(repeat=1, **sheets):
    book = opendocument.OpenDocumentSpreadsheet()
    for title, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=title))
        for row in rows:
            sheet.addElement(line := table.TableRow(numberrowsrepeated=repeat))
            for value in row:
                if isinstance(value, bool):
                    kind = {"valuetype": "boolean", "booleanvalue": value}
                elif isinstance(value, str):
                    kind = {"valuetype": "string"}
                else:
                    kind = {"valuetype": "float", "value": value}
                line.addElement(cell := table.TableCell(**kind))
                cell.addElement(text.P(text=str(value)))
            line.addElement(table.TableCell(numbercolumnsrepeated=1000))
    return saved(book)


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_data_and_schedule_are_found_in_one_workbook(read, rows, write):
    data = read(write(Notes=[["Oven 2"]], Plan=STEPS, Results=DATA))
    assert rows(data) == [(1.234, 1.234, 1), (9.5, inf, 1)]
    assert data.schedules == (Schedule([5], [80, 120]),)
    assert "Sheet 'Plan' holds the schedule." in data.source.notes
    assert "Sheets not read: 'Notes'." in data.source.notes


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_errors_name_the_sheet_and_its_own_row(read, write):
    with pytest.raises(InputError, match="sheet 'Data', row 5, column 'Hours': '-1'"):
        read(write(Data=[[], [], ["", "Hours"], ["", 5], ["", -1]]))


def test_sheets_are_chosen_and_never_guessed(tmp_path):
    path = tmp_path / "book.csv"
    other = [["start", "stress"], [0, 7]]
    path.write_bytes(xlsx(One=DATA, Two=[["time"], [4]], Slow=STEPS, Fast=other))
    for options, message in [
        ({}, "'One', 'Two' could each hold the data"),
        ({"sheet": "two"}, "'Slow', 'Fast' could each hold the schedule"),
        ({"sheet": "Three"}, "no sheet 'Three'"),
        ({"sheet": "One", "schedule_sheet": "One"}, "both the data and the schedule"),
    ]:
        with pytest.raises(InputError, match=message):
            read_life_data(path, **options)
    for schedule in (None, path):
        data = read_life_data(path, schedule, sheet="two", schedule_sheet="Fast")
        assert (data.lower.tolist(), data.schedules) == ([4], (Schedule(stress=[7]),))
    assert read_life_data(path, sheet="Two", schedule_sheet="").schedules == (Schedule(),)
    assert read_life_data(path, Schedule([2]), sheet="Two").schedules == (Schedule([2]),)


def test_a_lone_sheet_of_durations_is_data(read):
    assert read(xlsx(Test=STEPS)).units == 2


def test_a_hidden_sheet_is_read_only_by_name(read):
    book = xlsx(lambda book: setattr(book["Old"], "sheet_state", "hidden"), Old=DATA, New=[[4]])
    assert (read(book).units, read(book, sheet="Old").units) == (1, 2)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (datetime.datetime(2024, 1, 2), "date or a clock time"),
        ("#N/A", "'#N/A' is a formula without a value"),
        ("=A2*2", "formula without a value"),
    ],
)
def test_an_unusable_upper_bound_is_not_taken_for_a_survivor(read, value, message):
    with pytest.raises(InputError, match=f"row 2, column 'upper': .*{message}"):
        read(xlsx(Data=[["lower", "upper"], [1, value]]))


def test_limits_are_checked_before_a_sheet_is_unpacked(read, monkeypatch):
    with pytest.raises(InputError, match="1,048,576 rows and 16,384 columns"):
        read(xlsx(lambda book: book["Data"].cell(2**20, 2**14, "x"), Data=DATA))
    with pytest.raises(InputError, match="limit is 20,000,000 cells"):
        read(ods(repeat=10**8, Data=DATA))
    book = xlsx(Data=DATA)
    monkeypatch.setattr(limits, "FILE_BYTES", len(book))
    with pytest.raises(InputError, match="unpacks to"):
        read(book)


def test_damaged_files_and_other_archives(read):
    for book in (xlsx(Data=DATA), xls(Data=DATA)):
        with pytest.raises(InputError, match="cannot be opened as a workbook"):
            read(book[:600])
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("a.csv", "time\n1")
    with pytest.raises(InputError, match="Unpack it"):
        read(file.getvalue())


def rewritten(book, part, change):
    with (
        zipfile.ZipFile(io.BytesIO(book)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if part in name else old.read(name))
    return file.getvalue()


@pytest.mark.parametrize("value", ["#N/A", "=A2*2"])
def test_an_error_under_prefixed_tags_is_no_survivor(read, value):
    def prefixed(xml):
        return re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x=")

    book = xlsx(Data=[["lower", "upper"], [1, 2], [1, value]])
    with pytest.raises(InputError, match=r"row 3, column 'upper'.*formula without a value"):
        read(rewritten(book, "worksheets/", prefixed))


def with_ods_cell(rows, cell):
    """A book with this XML in place of the cell that holds the word 'here'."""
    here = rb'<table:table-cell office:value-type="string"><text:p>here</text:p>'
    return rewritten(ods(Data=rows), "content.xml", lambda xml: xml.replace(here, cell))


def test_an_error_in_ods_is_no_survivor(read):
    cell = b'<table:table-cell table:formula="of:=NA()" office:value-type="string" '
    cell += b'office:string-value=""><text:p>#N/A</text:p>'
    with pytest.raises(InputError, match="'#N/A' is a formula without a value"):
        read(with_ods_cell([["lower", "upper"], [1, 2], [1, "here"]], cell))


@pytest.mark.parametrize(
    ("span", "hours"),
    [("PT05H30M00S", 5.5), ("PT125H30M00S", 125.5), ("P2DT1H0M0S", 49), ("PT24H00M01.8S", 24.0005)],
)
def test_a_duration_in_ods_is_read_in_hours(read, span, hours):
    cell = (
        f'<table:table-cell office:value-type="time" office:time-value="{span}"><text:p>x</text:p>'
    )
    data = read(with_ods_cell([["Elapsed"], ["here"]], cell.encode()))
    assert data.lower.tolist() == [pytest.approx(hours)]


@pytest.mark.parametrize(
    "sheets",
    [
        {"Data": [["Unit", "Hours", None, None], [1, 5, None, "Red = failed"], [2, 7]]},
        {"Data": [[None, "Still running"], [], ["Unit", "Hours"], [1, 5], [2, 7]]},
        {"Data": [["Unit", "Hours", "", "Legend"], [1, 5, "", "Yellow", "suspended"], [2, 7]]},
        {"Data": [["Unit", "Hours"], [1, 5], [2, 7]], "Key": [["Green", "survived"]]},
    ],
)
def test_a_legend_of_colours_is_refused(read, sheets):
    with pytest.raises(InputError, match="by the colour"):
        read(xlsx(**sheets))
    assert read(xlsx(**sheets), columns={"status": None}).failures == 2

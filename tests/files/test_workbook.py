import zipfile
from datetime import datetime, time

import openpyxl
import pytest

from controller.errors import InputError
from controller.files.farm.code_table import load_code_table
from controller.files.tables.table import TableOptions, open_table
from controller.health.codes import pair_code

LAYOUT = [["Wind farm, as built"], [], ["Name", "X\n(m)", "Y\n(m)"], [1, 0, 0], ["Mühle", 800.125, "12,5"]]


@pytest.fixture
def workbook(tmp_path):
    def saved(change=lambda sheet: None, **sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        change(sheet)
        book.save(tmp_path / "t.xlsx")
        return tmp_path / "t.xlsx"

    return saved


def test_a_layout_is_found_behind_a_cover_sheet_and_a_title(site, workbook):
    farm = site(layout=workbook(Cover=[["Read me", "first"]], Turbines=LAYOUT).name).farm
    assert (farm.names, farm.x_m[1], farm.y_m[1]) == (("1", "Mühle"), 800.125, 12.5)


def test_two_sheets_that_fit_alike_need_a_choice(site, workbook):
    name = workbook(Planned=LAYOUT, Built=LAYOUT[:-1]).name
    with pytest.raises(InputError, match=r"sheets 'Planned', 'Built'\. Set `sheet:`"):
        site(layout=name)
    assert site(layout={"file": name, "sheet": "built"}).farm.size == 1


def test_dates_are_times_and_errors_name_the_sheet_and_row(workbook):
    path = workbook(Log=[[], [None, "time", "v"], [None, datetime(2024, 3, 25, 13, 5), "four"]])
    table = open_table(path, ["time", "v"], TableOptions())
    times, values = table.read(table.column("time"), table.column("v"))
    assert times.times_s().tolist() == [1711371900]
    with pytest.raises(InputError, match="sheet 'Log' row 3, column 'v': 'four' is not a number"):
        values.numbers()


@pytest.mark.parametrize("title", ["limit", "limit (%)"])
def test_a_code_table_survives_what_excel_makes_of_40_percent_and_of_a_main_sub_code(workbook, title):
    rows = [["code", "level", title], [time(9, 3), "FL2", 0.4]]
    path = workbook(lambda sheet: setattr(sheet["C2"], "number_format", "0%"), Codes=rows)
    (rule,) = load_code_table(path).rules
    assert (rule.first, rule.limit_share) == (pair_code(9, 3), 0.4)


def test_a_stray_cell_far_away_is_refused_before_it_fills_the_memory(workbook):
    path = workbook(lambda sheet: sheet.cell(900_000, 12, "x"), Turbines=LAYOUT)
    with pytest.raises(InputError, match="10,800,000 cells"):
        open_table(path)


def test_a_workbook_that_unpacks_past_the_limit_is_refused(workbook):
    path = workbook(Turbines=LAYOUT)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", b" " * 3_000_000)
    with pytest.raises(InputError, match="3 MB when unpacked, and the most is 2 MB"):
        open_table(path, most_bytes=100_000)


@pytest.mark.parametrize(
    ("part", "words"),
    [("content.xml", "OpenDocument"), ("a.csv", "a zip archive"), ("xl/workbook.xml", "is damaged")],
)
def test_other_archives_are_named(tmp_path, part, words):
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w") as archive:
        archive.writestr(part, "a,b")
    with pytest.raises(InputError, match=words):
        open_table(tmp_path / "t.xlsx")

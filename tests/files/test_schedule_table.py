"""Schedules as marketers and their spreadsheets save them."""

from datetime import UTC, datetime, timedelta

import pytest
from openpyxl import Workbook

from controller.control.rules.site import SiteSettings
from controller.errors import InputError
from controller.files.schedule_table import read_schedule
from controller.files.tables.table import TableOptions

BERLIN = SiteSettings(time_zone="Europe/Berlin")
NOON_S = datetime(2026, 7, 1, 10, tzinfo=UTC).timestamp()
TWO_ROWS = [(NOON_S, NOON_S + 900, 12500), (NOON_S + 900, NOON_S + 1800, None)]


def read(tmp_path, text, site=BERLIN, encoding="utf-8", **options):
    (tmp_path / "s.csv").write_text(text, encoding)
    return read_schedule(tmp_path / "s.csv", site, 25_000, TableOptions(**options))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "start,power_kw\n2026-07-01T12:00:00+02:00,12500\n2026-07-01T12:15:00+02:00,\n",
        "Time (UTC),Limit [MW]\n2026-07-01 10:00,12.500\n2026-07-01 10:15,\n",
        "start,end,limit_kw\n2026-07-01T10:00Z,2026-07-01T10:15Z,12500\n2026-07-01T10:15Z,2026-07-01T10:30Z,-\n",
        "Plan für Mo\n\nDatum;von;bis;Leistung (MW)\r\n01.07.2026;12:00;12:15;12,5\r\n;12:15;12:30;\r\n",
        "Date\tTime\tMW\n2026-07-01\t12:00 - 12:15\t12.5\n2026-07-01\t12:15 - 12:30\t\n",
        "from,limit %\n1 Jul 2026 12:00 PM,50\n1 Jul 2026 12:15 PM,\n",
    ],
)
def test_a_schedule_reads_the_same_however_it_is_saved(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding=encoding) == TWO_ROWS


def test_a_workbook_reads_like_a_csv(tmp_path):
    book = Workbook()
    for row in ["start", "power_kw"], [datetime(2026, 7, 1, 12), 12500], [datetime(2026, 7, 1, 12, 15), None]:
        book.active.append(row)
    book.save(tmp_path / "upload")
    assert read_schedule(tmp_path / "upload", BERLIN, 25_000, TableOptions()) == TWO_ROWS


@pytest.mark.parametrize("with_ends", [False, True])
@pytest.mark.parametrize(("day", "count"), [("2026-03-29", 92), ("2026-07-01", 96), ("2026-10-25", 100)])
def test_a_local_day_has_its_own_number_of_quarter_hours(tmp_path, day, count, with_ends):
    first_s = datetime.fromisoformat(day).replace(tzinfo=BERLIN.zone).timestamp()
    local = [datetime.fromtimestamp(first_s + 900 * n, BERLIN.zone) for n in range(count + 1)]
    lines = [f"{local[n]:%d.%m.%Y;%H:%M};{n}" + f";{local[n + 1]:%H:%M}" * with_ends for n in range(count)]
    rows = read(tmp_path, "\n".join(["date;from;kW" + ";to" * with_ends, *lines]))
    assert rows == [(first_s + 900 * n, first_s + 900 * (n + 1), n) for n in range(count)]


def test_the_repeated_hour_may_be_written_2a_and_2b(tmp_path):
    rows = read(tmp_path, "Datum;von;bis;kW\n25.10.2026;2A:45;2B:00;1\n25.10.2026;2B:00;2B:15;2\n")
    assert [end_s - rows[0][0] for _, end_s, _ in rows] == [900, 1800]


@pytest.mark.parametrize(("day", "words"), [("2026-03-29", "does not exist"), ("2026-10-25", "75 minutes")])
def test_96_rows_are_refused_on_a_day_when_the_clocks_change(tmp_path, day, words):
    times = (datetime.fromisoformat(day) + timedelta(minutes=15 * n) for n in range(96))
    with pytest.raises(InputError, match=words):
        read(tmp_path, "start,kW\n" + "".join(f"{time},5000\n" for time in times))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("2026-07-01 12:00,17.000", "line 2.*decimals or thousands"),
        ('2026-07-01 12:00,"17,000"', "line 2.*decimals or thousands"),
        ("2026-07-01 12:00,#N/A", "line 2.*is not a power"),
        ("2026-07-01 12:00,-5", "line 2.*is not a power"),
        ("2026-07-01 12:00,much", "line 2.*not a number"),
        ("12:00,5", "line 2.*not a date and time"),
        ("01/07/2026 12:00,5", "day or the month first"),
        ("2026-07-01 12:00,5\n2026-07-01 12:00,6", "line 3.*not later"),
        ("2026-07-01 12:00,5\n2026-07-01 12:15,6\n2026-07-01 12:45,6", "line 4.*Is a row missing"),
        ("2026-07-01 12:00,5\n" * 1001, "more than 1000 rows"),
        ("", "no rows"),
    ],
    ids=lambda text: text[:30],
)
def test_a_doubtful_row_is_refused_by_its_line(tmp_path, rows, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, f"start,power_kw\n{rows}\n")


def test_a_day_labelled_by_the_ends_of_its_quarter_hours_is_not_read_a_quarter_hour_late(tmp_path):
    times = (datetime(2026, 7, 1) + timedelta(minutes=15 * n) for n in range(1, 97))
    with pytest.raises(InputError, match="starts or ends"):
        read(tmp_path, "time,kW\n" + "".join(f"{time},5000\n" for time in times))


def test_a_local_time_needs_the_sites_zone(tmp_path):
    with pytest.raises(InputError, match=r"site\.time_zone"):
        read(tmp_path, "start,kW\n2026-07-01 12:00,5\n", site=SiteSettings())


def test_a_column_of_energy_is_not_taken_for_power(tmp_path):
    with pytest.raises(InputError, match="unit 'mwh'"):
        read(tmp_path, "start,limit (MWh)\n2026-07-01 12:00,5\n")

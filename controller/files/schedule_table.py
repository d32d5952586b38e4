"""A marketer's schedule as a table: a time and a limit in each row."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime, time, timedelta, tzinfo
from itertools import islice
from pathlib import Path

from controller.control.rules.site import SiteSettings, believable
from controller.errors import InputError
from controller.files.tables import times
from controller.files.tables.numbers import decimal_mark
from controller.files.tables.table import Cells, Column, Table, TableOptions, open_table
from controller.files.text import quoted

MOST_BYTES = 262_144
MOST_PERIODS = 1000
QUARTER_HOUR_S = 900.0

_START = (
    "start",
    "from",
    "begin",
    "start_time",
    "time",
    "timestamp",
    "datetime",
    "von",
    "beginn",
    "uhrzeit",
    "zeit",
)
_END = "end", "to", "until", "end_time", "bis", "ende"
_DATE = "date", "day", "datum"
_POWER = "power", "limit", "demand", "setpoint", "leistung", "sollwert", "kw", "mw", "percent"
_STEPS_S = 300, 900, 1800, 3600
_FROM_TO = re.compile(r"(.*?\d:\d\d)\s+[-–]\s+(\d\d?:\d\d)|(\d\d?:\d\d)[-–](\d\d?:\d\d)")
_HAS_OFFSET = re.compile(r"\d:\d\d.*(z|utc|gmt|[+-]\d\d?(:?\d\d)?)$", re.IGNORECASE)
_REPEATED_HOUR = re.compile(r"(?<=\d)[AB](?=:\d\d)")
"""German tables write the hour that comes twice in October as 2A and 2B."""

Row = tuple[float, float, float | None]


def read_schedule(path: Path, site: SiteSettings, rated_kw: float, options: TableOptions) -> list[Row]:
    """Each row's start and end in Unix time, and its limit; None where the cell is empty."""
    table = open_table(path, [*_START, *_END, *_DATE, *_POWER], options, most_bytes=MOST_BYTES)
    day, end, power = table.find(*_DATE), table.find(*_END), table.find(*_POWER)
    start = table.find(*_START) or day
    if not start or not power:
        raise InputError(f"{path}: it needs the columns start and power_kw; it has {table.titles()}")
    starts, ends, days, powers = _cells(table, [start, end or start, day or start, power])
    dates = _filled_down(days.texts()) if day and day != start else [""] * len(starts)
    start_texts, end_texts = starts.texts(), ends.texts() if end else []
    if not end and all(ranges := [_FROM_TO.fullmatch(text) for text in start_texts]):
        start_texts = [found[1] or found[3] for found in ranges if found]
        end_texts = [found[2] or found[4] for found in ranges if found]
    start_texts = [_dated(on, text) for on, text in zip(dates, start_texts, strict=True)]
    order = options.date_order or times.date_order(start_texts)
    if order is None:
        why = f"{quoted(start_texts[0])} may have the day or the month first. Write dates as 2026-10-25"
        raise starts.error(0, f"{why}, or set date_order to day-first or month-first")
    starts_s: list[float] = []
    for row, text in enumerate(start_texts):
        starts_s.append(_moment_s(starts, row, text, order, site, starts_s[-1] if row else -math.inf))
    if end_texts:
        ends_s = [_end_s(ends, row, text, order, site, starts_s[row]) for row, text in enumerate(end_texts)]
    else:
        step_s = _step_s(starts, starts_s)
        ends_s = [start_s + step_s for start_s in starts_s]
        first, last = (
            datetime.fromtimestamp(at_s, site.zone) for at_s in (starts_s[0] - step_s, starts_s[-1])
        )
        if starts_s[1:] and first.time() == last.time() == time() and not start.is_called("start"):
            why = (
                "these times may be the periods' starts or ends. Give their starts, in a column called start"
            )
            raise starts.error(0, why)
    return list(zip(starts_s, ends_s, _limits_kw(powers, rated_kw), strict=True))


def _cells(table: Table, columns: Sequence[Column]) -> list[Cells]:
    chunks = list(islice(table.chunks(columns, rows=MOST_PERIODS), 2))
    if chunks[1:]:
        raise InputError(f"{table.path}: it has more than {MOST_PERIODS} rows")
    return chunks[0]


def _filled_down(texts: list[str]) -> list[str]:
    for row in range(1, len(texts)):
        texts[row] = texts[row] or texts[row - 1]
    return texts


def _is_time_of_day(text: str) -> bool:
    return ":" in text[:3]


def _dated(day: str, text: str) -> str:
    text = _REPEATED_HOUR.sub("", text)
    return f"{re.split(r'[ T]00:00', day)[0]} {text}" if day and _is_time_of_day(text) else text


def _moment_s(
    cells: Cells, row: int, text: str, order: times.DateOrder, site: SiteSettings, after_s: float
) -> float:
    """A local time that comes twice, as summer time ends, is the first one after `after_s`."""
    try:
        as_utc_s = believable(times.parse_date(text, order))
    except (ValueError, OverflowError):
        as_utc_s = None
    if as_utc_s is None:
        raise cells.error(row, f"{quoted(text)} is not a date and time like 2026-10-25 18:15")
    moments_s = [as_utc_s]
    if not _HAS_OFFSET.search(text) and cells.column.unit != "utc":
        if not site.time_zone:
            raise cells.error(
                row, f"{quoted(text)} has no offset such as +01:00, and site.time_zone is not set"
            )
        local = datetime.fromtimestamp(as_utc_s, UTC).replace(tzinfo=site.zone)
        moments_s = [local.replace(fold=fold).timestamp() for fold in (0, 1)]
        if moments_s[0] > moments_s[1]:
            raise cells.error(row, f"{quoted(text)} does not exist in {site.time_zone}: summer time begins")
    if (moment_s := next((one for one in moments_s if one > after_s), None)) is None:
        raise cells.error(row, f"{quoted(text)} is not later than the time before it")
    return moment_s


def _end_s(
    cells: Cells, row: int, text: str, order: times.DateOrder, site: SiteSettings, start_s: float
) -> float:
    if not _is_time_of_day(text := _REPEATED_HOUR.sub("", text)):
        return _moment_s(cells, row, text, order, site, start_s)
    try:
        clock_s = times.time_of_day_s(text)
    except ValueError:
        clock_s = None
    if clock_s is None:
        raise cells.error(row, f"{quoted(text)} is not a time of day like 18:15")
    in_utc = _HAS_OFFSET.search(text) or cells.column.unit == "utc"
    if not in_utc and not site.time_zone:
        raise cells.error(row, f"{quoted(text)} has no offset such as +01:00, and site.time_zone is not set")
    zone = UTC if in_utc else site.zone
    # The first moment at which the clock shows this, read just before or just after the clocks change.
    offsets_s = {_offset_s(start_s + later_s, zone) for later_s in (0, times.DAY_S)}
    ends_s = [
        start_s + ((clock_s - start_s - offset_s) % times.DAY_S or times.DAY_S) for offset_s in offsets_s
    ]
    return min(
        end_s
        for end_s, offset_s in zip(ends_s, offsets_s, strict=True)
        if offset_s in (_offset_s(end_s - 1, zone), _offset_s(end_s, zone)) or end_s == max(ends_s)
    )


def _offset_s(unix_time_s: float, zone: tzinfo) -> float:
    return (datetime.fromtimestamp(unix_time_s, zone).utcoffset() or timedelta()).total_seconds()


def _step_s(cells: Cells, starts_s: Sequence[float]) -> float:
    step_s = starts_s[1] - starts_s[0] if starts_s[1:] else QUARTER_HOUR_S
    for row in range(1, len(starts_s)):
        gap_s = starts_s[row] - starts_s[row - 1]
        if gap_s != step_s or step_s not in _STEPS_S:
            raise cells.error(
                row,
                f"it is {gap_s / 60:g} minutes after the row before. Without an end column, rows must follow "
                "each other evenly. Is a row missing, or the hour that comes twice when summer time ends?",
            )
    return step_s


def _limits_kw(cells: Cells, rated_kw: float) -> list[float | None]:
    units = {"w": 1e-3, "kw": 1.0, "mw": 1e3, "%": rated_kw / 100, "percent": rated_kw / 100}
    factor = 1.0 if cells.column.unit else units.get(cells.column.stem, 1.0)
    limits_kw = (cells.numbers(gaps=True, units=units) * factor).round(3).tolist()
    sure = cells.source.options.decimal or cells.source.decimal or decimal_mark(cells.raw)
    for row, (text, limit_kw) in enumerate(zip(cells.texts(), limits_kw, strict=True)):
        if text not in ("", "-") and not limit_kw >= 0:
            raise cells.error(
                row, f"{quoted(text)} is not a power. Write 0 or more, or leave it empty for no limit"
            )
        in_kw = (cells.column.unit or cells.column.stem) not in ("mw", "%", "percent")
        if in_kw and not sure and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
            raise cells.error(
                row, f"the point in {quoted(text)} may mark decimals or thousands. Leave it out"
            )
    return [None if math.isnan(limit_kw) else limit_kw for limit_kw in limits_kw]

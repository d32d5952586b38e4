"""Dates and times of day as exports write them. A time without a zone is taken as UTC."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Literal

DateOrder = Literal["day-first", "month-first"]
DAY_S = 86400.0

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = (
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?:z|utc|gmt)?\s*(?:(?P<sign>[+-])(?P<zone_h>\d\d?):?(?P<zone_min>\d\d)?)?"
)
_TIME_OF_DAY = re.compile(_CLOCK)
_PART = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?{_PART}([-/.,\s]+){_PART}[-/.,\s]+(\d{{1,4}})"
    rf"(?:(?:t|,?\s+(?:at\s+)?|_){_CLOCK})?"
)


def _plain(cell: str) -> str:
    return cell.strip().lower().replace("\u202f", " ").replace("年", "-").replace("月", "-").replace("日", "")


def is_time(cell: str) -> bool:
    if date := _DATE.fullmatch(_plain(cell)):
        return not (date[1].isalpha() and date[3].isalpha())
    return bool(_TIME_OF_DAY.fullmatch(_plain(cell)))


def time_of_day_s(cell: str) -> float | None:
    match = _TIME_OF_DAY.fullmatch(_plain(cell))
    return _clock_s(match) if match else None


def _clock_s(match: re.Match[str]) -> float:
    if match["hour"] is None:
        return 0.0
    hour, minute = int(match["hour"]), int(match["minute"])
    second = float((match["second"] or "0").replace(",", "."))
    if hour > (12 if match["half"] else 24) or minute > 59 or second >= 61:
        raise ValueError(match[0])
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    zone_s = int(match["zone_h"] or 0) * 3600 + int(match["zone_min"] or 0) * 60
    return hour * 3600 + minute * 60 + second + (zone_s if match["sign"] == "-" else -zone_s)


def date_order(cells: Iterable[str]) -> DateOrder | None:
    """The order that these dates prove, or need not prove; None if they can be read both ways."""
    doubtful = False
    for match in (_DATE.fullmatch(_plain(cell)) for cell in cells):
        if match and match[1].isdigit() and match[3].isdigit() and len(match[1]) <= 2:
            first, second = int(match[1]), int(match[3])
            if second > 12:
                return "month-first"
            if first > 12:
                return "day-first"
            doubtful |= first != second and match[2] != "."  # Nobody writes the month first with dots.
    return None if doubtful else "day-first"


def parse_date(cell: str, order: DateOrder) -> float:
    """Seconds since 1970. Raises ValueError."""
    match = _DATE.fullmatch(_plain(cell))
    if not match:
        moment = datetime.fromisoformat(cell.strip())
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    first, second, third = match[1], match[3], match[4]
    if first.isdigit() and len(first) > 2:
        year, month, day = first, second, third
    elif first.isalpha() or (order == "month-first" and second.isdigit()):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
    century = 0 if len(year) > 2 else 2000 if int(year) < 70 else 1900
    return datetime(century + int(year), number, int(day), tzinfo=UTC).timestamp() + _clock_s(match)

"""Months, weekdays, dates and times of day, as a permit writes them. Each parser raises ValueError."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Literal, NamedTuple, TypeVar

_Value = TypeVar("_Value")
_Parsed = TypeVar("_Parsed")

Listed = int | str | list[int | str]

MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_WEEKDAYS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
_RANGE = re.compile(r"\s*(?:-|–|\.\.)\s*")
_SUN = re.compile(r"(sunrise|sunset)(?:([+-])(?=\d)(?:(\d+(?:\.\d+)?)h)?(?:(\d+)m(?:in)?)?)?")
_MOST_OFFSET_S = 12 * 3600
_LEAP_YEAR = 2000


class TimeOfDay(NamedTuple):
    after: Literal["midnight", "sunrise", "sunset"]
    offset_s: float


def time_of_day(text: str) -> TimeOfDay:
    plain = text.lower().replace(" ", "").replace("−", "-")
    if (clock := re.fullmatch(r"(\d\d?):([0-5]\d)(?::00)?", plain)) and (
        offset_s := int(clock[1]) * 3600 + int(clock[2]) * 60
    ) <= 86400:
        return TimeOfDay("midnight", offset_s)
    if sun := _SUN.fullmatch(plain):
        away_s = float(sun[3] or 0) * 3600 + int(sun[4] or 0) * 60
        if away_s > _MOST_OFFSET_S:
            raise ValueError(f"{text!r} is more than 12 hours from {sun[1]}")
        return TimeOfDay("sunset" if sun[1] == "sunset" else "sunrise", -away_s if sun[2] == "-" else away_s)
    raise ValueError(f"{text!r:.40} is not a time of day. Write 22:00, sunset-1h or sunrise+30min")


def months(given: Listed) -> frozenset[int]:
    return _chosen(given, MONTHS, "a month. Write 4, 4-10, apr-oct or [4, 9]")


def weekdays(given: Listed) -> frozenset[int]:
    """Monday is 1."""
    if re.search(r"\d", str(given)):
        raise ValueError("write weekdays by name, such as mon-fri or [sat, sun]")
    return _chosen(given, _WEEKDAYS, "a weekday. Write mon-fri or [sat, sun]")


def _chosen(given: Listed, names: Sequence[str], what: str) -> frozenset[int]:
    def number(word: str) -> int:
        for place, name in enumerate(names, 1):
            if word.lstrip("0") == str(place) or (len(word) >= 3 and name.startswith(word)):
                return place
        raise ValueError(f"{word!r:.40} is not {what}")

    chosen: set[int] = set()
    for part in ",".join(map(str, given if isinstance(given, list) else [given])).lower().split(","):
        ends = [number(end) for end in _RANGE.split(part.strip(), maxsplit=1)]
        first, count = ends[0] - 1, (ends[-1] - ends[0]) % len(names) + 1
        chosen.update((first + step) % len(names) + 1 for step in range(count))
    return frozenset(chosen)


def dates(text: str) -> frozenset[tuple[int, int]]:
    """Each month and day of `07-15..10-15`. Both ends count."""
    try:
        first, last = (date.fromisoformat(f"{_LEAP_YEAR}-{end.strip()}") for end in text.split(".."))
    except ValueError:
        raise ValueError(
            f"{text!r:.40} is not a range of dates. Write month-day, as in 07-15..10-15"
        ) from None
    new_year = date(_LEAP_YEAR, 1, 1).toordinal()
    steps = range((last - first).days % 366 + 1)
    days = (date.fromordinal(new_year + (first.toordinal() - new_year + step) % 366) for step in steps)
    return frozenset((day.month, day.day) for day in days)


def by_month(given: _Value | Mapping[str, _Value], parse: Callable[[_Value], _Parsed]) -> dict[int, _Parsed]:
    """One value for all months, or a table such as `{4-5: 8, 6-10: 12}`."""
    if not isinstance(given, Mapping):
        return dict.fromkeys(range(1, 13), parse(given))
    table: dict[int, _Parsed] = {}
    for key, value in given.items():
        for month in months(key):
            if month in table:
                raise ValueError(f"{MONTHS[month - 1].title()} has two values")
            table[month] = parse(value)
    return table

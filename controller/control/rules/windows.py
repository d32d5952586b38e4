"""The stretches of local time in which a rule may apply."""

from datetime import date, datetime, time, timedelta

from controller.control.rules import notation
from controller.control.rules.notation import TimeOfDay
from controller.control.rules.settings import When
from controller.control.rules.site import SiteSettings
from controller.control.rules.sun import sun_event

_USUAL_S = {"midnight": 0, "sunrise": 6 * 3600, "sunset": 18 * 3600}
_SEASONS_S = 4 * 3600
"""How far sunrise and sunset move from their usual times."""


class TimeWindows:
    def __init__(self, when: When, site: SiteSettings) -> None:
        self._site, self._zone = site, site.zone
        self._from = notation.by_month(when.from_ or "00:00", notation.time_of_day)
        self._to = notation.by_month(when.to or "24:00", notation.time_of_day)
        self._weekdays = notation.weekdays(when.weekdays or "mon-sun")
        self._months = when.possible_months()
        self._dates = notation.dates(when.dates or "01-01..12-31")
        self._today: date | None = None
        self._windows: list[tuple[float, float, int]] = []

    def month_at(self, unix_time_s: float) -> int | None:
        """The month whose thresholds apply; None outside the rule's times."""
        today = datetime.fromtimestamp(unix_time_s, self._zone).date()
        if today != self._today:
            days = (today + timedelta(days=away) for away in (-1, 0, 1))
            self._today = today
            self._windows = [window for day in days if (window := self._window(day, today))]
        return next((month for start, end, month in self._windows if start <= unix_time_s < end), None)

    def _window(self, day: date, today: date) -> tuple[float, float, int] | None:
        """The one that begins on `day`. The season's first morning counts, and so does all its last night."""
        month = next((one.month for one in (day, today) if self._in_season(one)), None)
        if month is None or day.isoweekday() not in self._weekdays:
            return None
        start, end = self._from[month], self._to[month]
        last_day = day + timedelta(days=_passes_midnight(start, end))
        return min(self._moments_s(start, day)), max(self._moments_s(end, last_day)), month

    def _in_season(self, day: date) -> bool:
        return day.month in self._months and (day.month, day.day) in self._dates

    def _moments_s(self, when: TimeOfDay, day: date) -> list[float]:
        """When summer time begins or ends, a time on the clock can mean two moments."""
        if when.after == "midnight":
            local = datetime.combine(day, time(), self._zone) + timedelta(seconds=when.offset_s)
            return [local.replace(fold=fold).timestamp() for fold in (0, 1)]
        at_s, happens = sun_event(self._site, day, rising=when.after == "sunrise")
        return [at_s + when.offset_s * happens]


def _passes_midnight(start: TimeOfDay, end: TimeOfDay) -> bool:
    """Judged by usual times, so that sunset to 21:00 is empty in June, and not 23 hours long."""
    if start.after == end.after:
        return end.offset_s <= start.offset_s
    start_s, end_s = (_USUAL_S[one.after] + one.offset_s * (one.after == "midnight") for one in (start, end))
    return end_s <= start_s - _SEASONS_S

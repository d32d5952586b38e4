"""All that a month's report says, read from the state directory."""

import re
import sqlite3
import time
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta, tzinfo
from pathlib import Path

from controller.control.wake.evidence import SectorGain, sector_gains
from controller.errors import InputError
from controller.files.farm_file import Site
from controller.files.text import quoted
from controller.service.history import energy, schema
from controller.service.history.batch import Period
from controller.service.history.energy import Total, Totals
from controller.service.history.schema import QUARTER_S, HistoryError, Item
from controller.service.history.span import Span
from controller.service.history.views import Balance
from controller.service.storage.database import CorruptError, Database


@dataclass(frozen=True)
class Report:
    site: Site
    month: str
    span: Span
    """Up to now, if the month has not ended."""
    shadow: bool
    turbines: list[str]
    totals: dict[str | None, Totals]
    days: dict[date, Counter[Item]]
    """The farm's kWh on each local day of the month. A day without a record is empty."""
    periods: list[Period]
    """Cut to the month. Their measurements are of the whole period."""
    wake_gains: list[SectorGain] | None
    """None if the controller's state cannot be read."""

    def total(self, turbine: str | None, item: Item) -> Total:
        return self.totals[turbine].get(item, Total())

    def balance(self, turbine: str | None) -> Balance:
        whole_s = self.span.seconds * (len(self.turbines) if turbine is None else 1)
        return Balance(**energy.balance(self.totals[turbine], whole_s))

    def local(self, time_s: float) -> datetime:
        return datetime.fromtimestamp(time_s, self.site.settings.site.zone)

    def periods_of(self, kind: schema.Kind) -> list[Period]:
        return [period for period in self.periods if period.item[0] == kind]


def month_report(site: Site, state_dir: Path, month: str | None, *, shadow: bool) -> Report:
    zone, path = site.settings.site.zone, schema.history_path(state_dir, shadow=shadow)
    first = _first_day(month, zone)
    after = (first + timedelta(days=31)).replace(day=1)
    span = Span(*(int(datetime(day.year, day.month, 1, tzinfo=zone).timestamp()) for day in (first, after)))
    if not path.exists():
        other = schema.history_path(state_dir, shadow=not shadow).exists()
        hint = (
            f"Try {'without ' * shadow}--shadow" if other else "Give the same --state-dir as to farmctl run"
        )
        raise InputError(f"there is no history at {path}. {hint}")
    try:
        with schema.reading(path) as sql:
            if not (totals := energy.totals(sql, span)):
                raise InputError(f"{path} has nothing of {first:%Y-%m}. {_recorded(sql, zone)}")
            quarters = energy.in_time(sql, span, None, (QUARTER_S,), QUARTER_S)
            periods = _periods(sql, span)
    except HistoryError as error:
        raise InputError(f"{state_dir}: {error}") from None
    days = {first + timedelta(days=n): Counter[Item]() for n in range((after - first).days)}
    for time_s, kwh in quarters.items():
        days.get(datetime.fromtimestamp(time_s, zone).date(), Counter()).update(kwh)
    if span.start_s < time.time() < span.end_s:
        span = Span(span.start_s, int(time.time()) + 1)
    turbines = energy.turbines_of(totals, site.farm.names)
    gains = _wake_gains(state_dir / ("shadow.db" if shadow else "farmctl.db"))
    return Report(
        site, f"{first:%Y-%m}", span, shadow, turbines, defaultdict(dict, totals), days, periods, gains
    )


def _first_day(month: str | None, zone: tzinfo) -> date:
    if month is None:
        return (datetime.now(zone).date().replace(day=1) - timedelta(days=1)).replace(day=1)
    if not (found := re.fullmatch(r"([12][0-9]{3})-(0?[1-9]|1[0-2])", month.strip())):
        raise InputError(f"--month: {quoted(month)} is not a month. Write it as 2026-10")
    return date(int(found[1]), int(found[2]), 1)


def _recorded(sql: sqlite3.Connection, zone: tzinfo) -> str:
    ends = [sql.execute(f"SELECT {end}(time_s) FROM farm_600").fetchone()[0] for end in ("min", "max")]
    if ends[0] is None:
        return "It is empty"
    return "Choose a --month from {:%Y-%m} to {:%Y-%m}".format(
        *(datetime.fromtimestamp(s, zone) for s in ends)
    )


def _periods(sql: sqlite3.Connection, span: Span) -> list[Period]:
    names, periods = schema.names(sql), []
    query = "SELECT * FROM periods WHERE end_s >= ? AND start_s < ? ORDER BY start_s, turbine"
    for start_s, turbine, item, *rest in sql.execute(query, span):
        period = Period(max(start_s, span.start_s), names[turbine][1], names[item], *rest)
        periods.append(replace(period, end_s=span.end_s) if period.end_s > span.end_s else period)
    return periods


def _wake_gains(path: Path) -> list[SectorGain] | None:
    try:
        saved = Database(path, 0).load().get("controller") or {}
        return [one for one in sector_gains(saved) if one.gain is not None]
    except (CorruptError, ValueError):
        return None

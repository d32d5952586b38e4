"""The commands that change a source's schedule."""

import time
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Annotated

from pydantic import AwareDatetime, BaseModel, BeforeValidator, Field

from controller.control.rules.site import believable
from controller.control.settings import Source
from controller.errors import InputError
from controller.files.farm.scada_access import Right
from controller.files.schedule_table import MOST_PERIODS, QUARTER_HOUR_S
from controller.service.commands.command import (
    Change,
    Command,
    Context,
    Power,
    RefusedError,
    check_power,
    low_limit_warning,
)
from controller.service.commands.schedule_periods import Period, in_force, loosens, overwritten
from controller.service.commands.stored import StoredCommands

MOST_DAYS_AHEAD = 366
_KEPT_S = 3600.0
"""Periods stay this long after their end, in case the clock is set back."""


def _is_text(value: object) -> object:
    if isinstance(value, int | float):
        raise ValueError("write a time with its offset, such as 2026-10-25T18:00:00+01:00")
    return value


Moment = Annotated[AwareDatetime, BeforeValidator(_is_text)]


class TimedLimit(BaseModel):
    model_config = Command.model_config

    start: Moment
    end: Moment | None = None
    """A quarter-hour after the start, if left out."""
    power_kw: Power | None
    """Null for no limit."""


class SetSchedule(Command):
    """Set a source's limits ahead of time: a `day` of quarter-hours, or `periods`. Other times stay."""

    name_in_api, route, kind = "schedule", "PUT /schedule", "schedule"

    source: Source = Source.MARKET
    day: date | None = None
    """In `site.time_zone`."""
    power_kw: list[Power | None] | None = Field(None, max_length=MOST_PERIODS)
    """One for each quarter-hour of `day`: 96, or 92 and 100 when the clocks change. Null for no limit."""
    periods: list[TimedLimit] | None = Field(None, min_length=1, max_length=MOST_PERIODS)

    def rights(self) -> tuple[Right, ...]:
        return (self.source.value,)

    def change(self, context: Context) -> Change:
        if self.periods and self.day is None and self.power_kw is None:
            limits = self.periods
            starts_s = [one.start.timestamp() for one in limits]
            rows = [
                (start_s, one.end.timestamp() if one.end else start_s + QUARTER_HOUR_S, one.power_kw)
                for start_s, one in zip(starts_s, limits, strict=True)
            ]
        elif self.day and self.power_kw is not None and not self.periods:
            rows = _quarter_hours(context, self.day, self.power_kw)
        else:
            raise InputError("give either day and power_kw, or periods")
        return schedule_change(context, self.source, rows)


class RemoveSchedule(Command):
    """Remove a source's schedule and timed demands: all, or those between `start` and `end`."""

    name_in_api, route, kind = "remove_schedule", "DELETE /schedule", "schedule"

    source: Source = Source.MARKET
    start: Moment | None = None
    end: Moment | None = None

    def rights(self) -> tuple[Right, ...]:
        return (self.source.value,)

    def change(self, context: Context) -> Change:
        if self.start and self.end and self.end <= self.start:
            raise InputError("end must be after start")
        schedule = context.stored.schedules.get(self.source, ())
        start_s, end_s = (
            self.start.timestamp() if self.start else 0.0,
            self.end.timestamp() if self.end else 1e12,
        )
        removed = [one for one in schedule if one.start_s < end_s and start_s < one.end_s]
        if not removed:
            return Change(f"The {self.source} schedule had nothing to remove")
        gap = Period(start_s=start_s, end_s=end_s, power_kw=None, actor=context.author.name)
        times = _span(context, max(start_s, removed[0].start_s), min(end_s, removed[-1].end_s))
        return Change(
            f"Schedule removed {times}", self.source, lambda stored: _with(stored, self.source, [gap], 0.0)
        )


COMMANDS: tuple[type[Command], ...] = SetSchedule, RemoveSchedule


def schedule_change(
    context: Context, source: Source, rows: Sequence[tuple[float, float, float | None]]
) -> Change:
    """Each row is a start, an end and a limit."""
    now_s, rated_kw, actor = time.time(), context.site.farm.rated_kw, context.author.name
    if believable(now_s) is None:
        raise RefusedError("the controller's clock is wrong. Set it before you give a time")
    new = [Period(start_s=start, end_s=end, power_kw=kw, actor=actor) for start, end, kw in rows]
    new.sort(key=lambda one: one.start_s)
    _check_times(context, new, now_s)
    limits_kw = [one.power_kw for one in new if one.power_kw is not None]
    check_power("power_kw", max(limits_kw, default=None), rated_kw)
    if len(_with(context.stored, source, new, now_s - _KEPT_S).schedules.get(source, ())) > MOST_PERIODS:
        raise RefusedError(f"a source's schedule holds at most {MOST_PERIODS} periods. Send the rest later")
    what = f"{len(limits_kw)} of {len(new)} periods limited"
    if limits_kw:
        what = f"{what}, the lowest to {min(limits_kw):.10g} kW" if new[1:] else f"{limits_kw[0]:.10g} kW"
    # One small value among large ones is a price signal, and no slip of units.
    warning = low_limit_warning(max(limits_kw, default=None), rated_kw)
    return Change(
        f"Schedule set {_span(context, new[0].start_s, new[-1].end_s)}: {what}{warning}",
        source,
        lambda stored: _with(stored, source, new, now_s - _KEPT_S),
        may_raise_power=loosens(context.stored.schedules.get(source, ()), new),
    )


def still_scheduled(context: Context, source: Source, demand_kw: float | None) -> str:
    """For the answer to a demand that the source's schedule keeps from acting."""
    period = in_force(context.stored.schedules.get(source, ()), time.time())
    if not period or (demand_kw is not None and demand_kw <= (period.power_kw or 0)):
        return ""
    return f". The schedule still limits to {period.power_kw:.10g} kW until {_local(context, period.end_s)}"


def _check_times(context: Context, periods: Sequence[Period], now_s: float) -> None:
    if periods[0].start_s < now_s - MOST_DAYS_AHEAD * 86400 or any(
        max(one.start_s, one.end_s) > now_s + MOST_DAYS_AHEAD * 86400 for one in periods
    ):
        raise InputError(f"a time is more than {MOST_DAYS_AHEAD} days from now. Is its year right?")
    for one in periods:
        if one.end_s <= one.start_s:
            raise InputError(f"the end must be after the start, {_local(context, one.start_s)}")
    for one, following in pairwise(periods):
        if following.start_s < one.end_s:
            raise InputError(f"two periods overlap at {_local(context, following.start_s)}")
    if periods[-1].end_s <= now_s:
        ended, now = _local(context, periods[-1].end_s), _local(context, now_s)
        raise InputError(f"this ended at {ended}, and it is now {now}")


def _with(stored: StoredCommands, source: Source, new: Sequence[Period], after_s: float) -> StoredCommands:
    schedules = {**stored.schedules, source: overwritten(stored.schedules.get(source, ()), new, after_s)}
    return stored.but(schedules={whose: periods for whose, periods in schedules.items() if periods})


def _quarter_hours(
    context: Context, day: date, limits_kw: Sequence[float | None]
) -> list[tuple[float, float, float | None]]:
    site = context.site.settings.site
    if not site.time_zone:
        raise InputError("day needs site.time_zone in the farm file. Or send periods, with their offsets")
    if not 2000 <= day.year < 2200:
        raise InputError(f"day: is the year {day.year} right?")
    midnight = datetime(day.year, day.month, day.day, tzinfo=site.zone)
    start_s = midnight.timestamp()
    count = round(((midnight + timedelta(days=1)).timestamp() - start_s) / QUARTER_HOUR_S)
    if len(limits_kw) != count:
        raise InputError(
            f"{day} has {count} quarter-hours in {site.time_zone}, but power_kw has {len(limits_kw)}"
        )
    return [
        (start_s + n * QUARTER_HOUR_S, start_s + (n + 1) * QUARTER_HOUR_S, kw)
        for n, kw in enumerate(limits_kw)
    ]


def _local(context: Context, unix_time_s: float) -> str:
    return f"{datetime.fromtimestamp(unix_time_s, context.site.settings.site.zone):%Y-%m-%d %H:%M %Z}"


def _span(context: Context, start_s: float, end_s: float) -> str:
    return f"from {_local(context, start_s)} to {_local(context, end_s)}"

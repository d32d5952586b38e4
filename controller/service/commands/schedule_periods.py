"""A source's schedule: limits with a start and an end, in Unix time."""

import math
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

from pydantic import BaseModel, ConfigDict

from controller.control.rules.site import believable


class Period(BaseModel):
    """A stored format: only add to it, with defaults."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    start_s: float
    end_s: float
    power_kw: float | None
    """None, for no limit, only clears its time. It is never stored."""
    actor: str

    def shown(self) -> dict[str, Any]:
        start, end = (datetime.fromtimestamp(at_s, UTC) for at_s in (self.start_s, self.end_s))
        return {"start": start, "end": end, "power_kw": self.power_kw, "actor": self.actor}


def in_force(schedule: Sequence[Period], unix_time_s: float) -> Period | None:
    """If the clock cannot be believed, any period may be the present one, so the lowest applies."""
    if believable(unix_time_s) is None:
        return min(schedule, key=_limit_kw, default=None)
    return next((one for one in schedule if one.start_s <= unix_time_s < one.end_s), None)


def overwritten(schedule: Iterable[Period], new: Sequence[Period], after_s: float) -> tuple[Period, ...]:
    """`new` replaces the times that it covers. What ended before `after_s` is dropped."""
    kept = list(schedule)
    for start_s, end_s in _stretches(new):
        kept = [part for one in kept for part in _outside(one, start_s, end_s)]
    periods: list[Period] = []
    for one in sorted([*kept, *new], key=lambda one: one.start_s):
        if one.power_kw is None or one.end_s <= after_s:
            continue
        last = periods[-1] if periods else None
        if last and (last.end_s, last.power_kw, last.actor) == (one.start_s, one.power_kw, one.actor):
            periods[-1] = last.model_copy(update={"end_s": one.end_s})
        else:
            periods.append(one)
    return tuple(periods)


def loosens(schedule: Sequence[Period], new: Sequence[Period]) -> bool:
    """Whether `new` allows more power at some time. Both are in order, without overlaps."""
    i = k = 0
    while i < len(schedule) and k < len(new):
        old, one = schedule[i], new[k]
        if old.start_s < one.end_s and one.start_s < old.end_s and _limit_kw(one) > _limit_kw(old):
            return True
        i, k = (i + 1, k) if old.end_s <= one.end_s else (i, k + 1)
    return False


def _limit_kw(period: Period) -> float:
    return math.inf if period.power_kw is None else period.power_kw


def _stretches(periods: Iterable[Period]) -> list[list[float]]:
    stretches: list[list[float]] = []
    for one in periods:
        if stretches and stretches[-1][1] == one.start_s:
            stretches[-1][1] = one.end_s
        else:
            stretches.append([one.start_s, one.end_s])
    return stretches


def _outside(period: Period, start_s: float, end_s: float) -> list[Period]:
    if period.end_s <= start_s or end_s <= period.start_s:
        return [period]
    parts = period.model_copy(update={"end_s": start_s}), period.model_copy(update={"start_s": end_s})
    return [part for part in parts if part.start_s < part.end_s]

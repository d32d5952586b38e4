"""Watches a link's devices for a while: do their life counters move, and how often are values renewed?"""

import asyncio
import math
import time
from dataclasses import dataclass, field

from controller.field.channel import Channel
from controller.field.commissioning.polling import POLL_S, Values, poll
from controller.field.devices import Device, NoValue, Point, Raw
from controller.field.reading.frozen import WITH_COUNTER_S
from controller.field.reading.readings import WRITTEN

_SHORTEST_S = 2.0
"""Long enough for a Modbus channel to find a gateway that takes one connection."""
_LIVE_S = 2.5
"""Values that change more often than this are up to date."""
_FIRST_CHANGE_S = 16.0
_LONGEST_PERIOD_S = 32.0
_LONGEST_COUNTER_WAIT_S = 15.0


@dataclass
class _Changes:
    device: Device
    last: dict[Point, Raw]
    counted_s: list[float] = field(default_factory=list)
    changed_s: list[float] = field(default_factory=list)
    renewed_s: list[float] = field(default_factory=list)
    """A logger renews several values at once, while a steady plant changes one at a time."""

    def note(self, values: dict[Point, Raw], now_s: float) -> None:
        moved = {
            point.signal
            for point, raw in values.items()
            if not isinstance(raw, NoValue) and repr(raw) != repr(self.last[point])
        }
        self.last = values
        if "life_counter" in moved:
            self.counted_s.append(now_s)
        if measured := moved - WRITTEN - {"life_counter"}:
            self.changed_s.append(now_s)
        if len(measured) > 1:
            self.renewed_s.append(now_s)

    @property
    def counter(self) -> Point | None:
        points = (point for point, raw in self.last.items() if not isinstance(raw, NoValue))
        return next((point for point in points if point.signal == "life_counter"), None)

    @property
    def counter_wait_s(self) -> float:
        link = self.device.link
        return link.frozen_after_s or max(WITH_COUNTER_S, 2 * (link.update_period_s or 0))

    @property
    def period_s(self) -> float | None:
        """0 for values that are up to date; None while it is not known."""
        if _is_quick(self.changed_s):
            return 0.0
        return self.renewed_s[-1] - self.renewed_s[-2] if len(self.renewed_s) > 1 else None


def _is_quick(times_s: list[float]) -> bool:
    return len(times_s) > 1 and times_s[-1] - times_s[-2] < _LIVE_S


@dataclass(frozen=True)
class Watched:
    period_s: float | None
    """Of the slowest device; 0 if all are up to date, None if nothing changed often enough to tell."""
    problems: dict[Point, str]
    warning: str | None


async def watch(channel: Channel, values: Values, watch_s: float | None) -> Watched:
    """`watch_s` is how long to wait for slow values. If None, that depends on what is seen."""
    devices = [_Changes(device, first) for device, first in values.items()]
    start_s, now_s = time.monotonic(), 0.0
    while now_s < max((_needed_s(changes, devices, watch_s) for changes in devices), default=0):
        await asyncio.sleep(POLL_S)
        newest = await poll(channel)
        now_s = time.monotonic() - start_s
        for changes in devices:
            changes.note(newest.get(changes.device, changes.last), now_s)
    problems = {}
    for changes in devices:
        wait_s, first_s = changes.counter_wait_s, min(changes.counted_s, default=now_s)
        if (counter := changes.counter) and first_s >= wait_s and not _is_quick(changes.counted_s):
            problems[counter] = f"it stood still for {wait_s:g} s, so the readings count as stale"
    period_s = max((p for changes in devices if (p := changes.period_s) is not None), default=None)
    unsure = period_s is None and now_s >= _FIRST_CHANGE_S
    warning = (
        f"Its readings hardly changed in {now_s:.0f} s. If a data logger renews them slowly, "
        "--watch SECONDS finds the period"
    )
    return Watched(period_s and math.floor(period_s + 0.5), problems, warning if unsure else None)


def _needed_s(changes: _Changes, all_devices: list[_Changes], watch_s: float | None) -> float:
    counter_s = 0.0
    if changes.counter and not changes.counted_s and changes.counter_wait_s <= _LONGEST_COUNTER_WAIT_S:
        counter_s = changes.counter_wait_s
    if changes.period_s is not None:
        return max(counter_s, _SHORTEST_S if watch_s is None else min(watch_s, _SHORTEST_S))
    if watch_s is not None:
        return max(counter_s, watch_s)
    if changes.renewed_s:
        return changes.renewed_s[0] + _LONGEST_PERIOD_S
    # A device that stands still beside others that count or change is only steady.
    is_steady = any(_is_quick(other.counted_s) or other.period_s is not None for other in all_devices)
    if is_steady or changes.device.link.update_period_s:
        return max(counter_s, _LIVE_S)
    return _FIRST_CHANGE_S

"""The chaos run's verdicts, from what the PLCs took and the plant's true power. Times are monotonic."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

_ROUNDING_KW = 0.01
_AT_ONCE_S = 2.0
BEFORE_S, AFTER_S = 2.0, 8.0
"""The meter is watched for longer than a typical turbine's dead time and ramp."""
SETTLES_S = 20.0


class Write(NamedTuple):
    time_s: float
    controller: str
    turbine: str
    signal: str
    before_kw: float
    after_kw: float

    @property
    def raises(self):
        return self.after_kw > self.before_kw + _ROUNDING_KW

    @property
    def needs_a_lease(self):
        return self.raises or self.signal != "setpoint_kw"


@dataclass
class Record:
    writes: list[Write] = field(default_factory=list)
    meter: list[tuple[float, float]] = field(default_factory=list)
    trips_s: dict[str, float] = field(default_factory=dict)
    disturbed_s: list[float] = field(default_factory=list)
    """When a trip or a new limit made the meter move."""

    def since(self, time_s):
        return self.writes[bisect_left(self.writes, (time_s,)) :]

    def back_s(self, since_s, other_than=None):
        """When a controller next led, as its heartbeats show."""
        beats = (one for one in self.since(since_s) if one.signal == "heartbeat")
        return next((one.time_s for one in beats if one.controller != other_than), None)

    def overlaps(self):
        """Writes that need a lease, between two such writes of the other controller in quick succession."""
        last, found, run = {}, [], []
        for write in filter(lambda one: one.needs_a_lease, self.writes):
            if run and run[-1].controller != write.controller:
                if write.time_s - last.get(write.controller, -math.inf) < _AT_ONCE_S:
                    found += run
                run = []
            run.append(write)
            last[write.controller] = write.time_s
        return found

    def restarts(self):
        """Tripped turbines that got a setpoint above 0 after their stop, or never got a stop."""
        failed = []
        for name, tripped_s in self.trips_s.items():
            held_kw = [one.after_kw for one in self.since(tripped_s) if one.turbine == name]
            if 0 not in held_kw or any(held_kw[held_kw.index(0) :]):
                failed.append(name)
        return failed

    def meter_move_kw(self, from_s, to_s):
        """The farthest from its mean just before. None if something else moved it."""
        if any(from_s - SETTLES_S < at_s < to_s for at_s in self.disturbed_s):
            return None
        before_kw = fmean(kw for at_s, kw in self.meter if from_s - BEFORE_S <= at_s <= from_s)
        return max(abs(kw - before_kw) for at_s, kw in self.meter if from_s <= at_s <= to_s)

"""The farm's target: the lowest limit, the reserve, the ramps and the frequency response."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from controller.control.active.frequency import FrequencyResponse
from controller.control.active.sources import Silence, SourceLimits
from controller.control.commands import Commands
from controller.control.decision import Binding, Target
from controller.control.settings import GridSettings, Source
from controller.model.faults import Alarm

_FOUND_RELEASED = 0.05
"""Of rated power. Turbines that come back this far above the ramp were released meanwhile."""

_SOURCE_BINDING: dict[Source, Binding] = {
    Source.GRID: "grid",
    Source.MARKET: "market",
    Source.OPERATOR: "operator",
}


class _Limit(NamedTuple):
    kw: float
    binding: Binding


_NO_LIMIT = _Limit(math.inf, "none")


def _lowest(*limits: _Limit) -> _Limit:
    return min((_NO_LIMIT, *limits), key=lambda limit: limit.kw)


def _finite(kw: float) -> float | None:
    return kw if math.isfinite(kw) else None


@dataclass(frozen=True)
class Supply:
    """What the farm gives and can give, at the meter."""

    power_kw: float
    available_kw: float | None
    """The most once the wakes have come back; None when no turbine answers."""
    short: bool = False
    """The turbines cannot give what they were last asked for."""
    taken_up: bool = False
    """A turbine has just come under control."""


@dataclass(frozen=True)
class Aim:
    """Powers at the meter; infinite for no limit."""

    target: Target
    ceiling_kw: float
    """The power not to pass. It is below the target while a ramp waits for more wind."""
    limit_kw: float
    """The same without the reserve and the ramp up, for which no turbine is stopped."""
    ramping_up: bool


@dataclass
class TargetState:
    ramp_kw: float | None = None
    """Where the ramps go on from."""
    over_reference_kw: float | None = None
    """The power when the frequency rose past its threshold."""
    over_limit_kw: float | None = None
    silences: dict[Source, Silence] = field(default_factory=dict)


class TargetSetter:
    def __init__(self, settings: GridSettings, rated_kw: float, state: TargetState) -> None:
        self._settings, self._rated_kw, self.state = settings, rated_kw, state
        self._sources = SourceLimits(settings.sources, state.silences)
        state.silences = self._sources.silences
        self._frequency = FrequencyResponse(settings.frequency, rated_kw, state)
        self._last_minute: deque[tuple[float, float]] = deque()
        """Times, and the power that the ramp stood at."""
        self._time_s = 0.0

    @property
    def alarms(self) -> list[Alarm]:
        return [*self._sources.alarms, *self._frequency.alarms]

    def update(
        self, commands: Commands, supply: Supply, frequency_hz: float, dt_s: float, start_kw: float = 0.0
    ) -> Aim:
        """`start_kw` starts one more turbine, so a ramp must be able to climb that far."""
        limits_kw = self._sources.update(commands, dt_s)
        sources = {source: _Limit(kw, _SOURCE_BINDING[source]) for source, kw in limits_kw.items()}
        demand = _lowest(*sources.values())
        emergency = _NO_LIMIT if commands.emergency_kw is None else _Limit(commands.emergency_kw, "emergency")
        wanted = _lowest(demand, self._reserve(commands, supply))
        ramped = _lowest(emergency, wanted)
        # A ramp does not set out from a guess at turbines that have never answered.
        if supply.available_kw is not None or self.state.ramp_kw is not None:
            ramped = _lowest(emergency, self._ramped(wanted, supply, start_kw, dt_s))
            # The frequency response stays out of the ramp, or each swing would set the ramp back.
            self.state.ramp_kw = ramped.kw if math.isfinite(ramped.kw) else max(supply.power_kw, 0.0)

        available_kw = self._rated_kw if supply.available_kw is None else supply.available_kw
        over_kw, added_kw = self._frequency.update(
            frequency_hz, supply.power_kw, min(ramped.kw, available_kw), dt_s
        )
        over = _Limit(over_kw, "over-frequency")
        target = ceiling = _lowest(over, ramped)
        lifted = self._settings.frequency.under_lifts
        firm = _lowest(over, emergency, *(limit for source, limit in sources.items() if source not in lifted))
        if added_kw and firm.kw > ceiling.kw:
            target = ceiling = _lowest(firm, _Limit(ceiling.kw + added_kw, "under-frequency"))
        ramping_up = ceiling.binding == "ramp-up"
        if ramping_up and ceiling.kw > available_kw:
            target = _lowest(over, emergency, wanted)
        limit_kw = max(ceiling.kw, _lowest(over, emergency, demand).kw)
        told = Target(_finite(demand.kw), _finite(target.kw), target.binding, wanted.binding)
        return Aim(told, ceiling.kw, limit_kw, ramping_up)

    def _reserve(self, commands: Commands, supply: Supply) -> _Limit:
        reserve_kw = self._settings.reserve_kw if commands.reserve_kw is None else commands.reserve_kw
        if not reserve_kw or supply.available_kw is None:
            return _NO_LIMIT
        return _Limit(max(supply.available_kw - reserve_kw, 0.0), "reserve")

    def _ramped(self, wanted: _Limit, supply: Supply, start_kw: float, dt_s: float) -> _Limit:
        power_kw, from_kw = max(supply.power_kw, 0.0), self.state.ramp_kw
        if from_kw is None or (supply.taken_up and power_kw > from_kw + _FOUND_RELEASED * self._rated_kw):
            from_kw = power_kw
            self._last_minute.clear()
        stood_kw = min(from_kw, power_kw) if supply.short else from_kw
        up, down = self._settings.ramp_up_kw_per_min, self._settings.ramp_down_kw_per_min
        if up is not None:
            rise_kw = 0.0 if supply.available_kw is None else up * dt_s / 60
            # When wind comes back after a lull, the meter must not rise by more than a minute's ramp either.
            highest_kw = min(from_kw + rise_kw, self._minutes_lowest_kw(stood_kw, dt_s) + max(up, start_kw))
            if wanted.kw > highest_kw:
                return _Limit(highest_kw, "ramp-up")
        if down is not None and wanted.kw < (lowest_kw := stood_kw - down * dt_s / 60):
            return _Limit(lowest_kw, "ramp-down")
        return wanted

    def _minutes_lowest_kw(self, stood_kw: float, dt_s: float) -> float:
        self._last_minute.append((self._time_s, stood_kw))
        self._time_s += dt_s
        while len(self._last_minute) > 1 and self._last_minute[0][0] < self._time_s - 60:
            self._last_minute.popleft()
        return min(kw for _, kw in self._last_minute)

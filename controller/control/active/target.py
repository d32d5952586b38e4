"""The farm's target: the lowest limit, the reserve, the ramps and the frequency response."""

import math
from collections import deque
from collections.abc import Container
from dataclasses import dataclass, field
from typing import NamedTuple

from controller.control.active.frequency import FrequencyResponse
from controller.control.active.reconnection import Connection, Reconnection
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
_RAMPS_UP = "ramp-up", "reconnection"


class _Limit(NamedTuple):
    kw: float
    binding: Binding


_NO_LIMIT = _Limit(math.inf, "none")


def _lowest(*limits: _Limit) -> _Limit:
    return min((_NO_LIMIT, *limits), key=lambda limit: limit.kw)


def _raised(limit: _Limit, added_kw: float, binding: Binding, firm: _Limit) -> _Limit:
    return _lowest(firm, _Limit(limit.kw + added_kw, binding)) if added_kw and firm.kw > limit.kw else limit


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
    sensitive_share: float = 0.0
    """What frequency-sensitive mode last added, as a share of its reference power."""
    connection: Connection = "connected"


class TargetSetter:
    def __init__(self, settings: GridSettings, rated_kw: float, state: TargetState) -> None:
        self._settings, self._rated_kw, self.state = settings, rated_kw, state
        self._sources = SourceLimits(settings.sources, state.silences)
        state.silences = self._sources.silences
        self.frequency = FrequencyResponse(settings.frequency, rated_kw, state)
        self._reconnection = settings.reconnection and Reconnection(
            settings.reconnection, settings.frequency.nominal_hz, rated_kw, state
        )
        if not self._reconnection:
            state.connection = "connected"
        self._last_minute: deque[tuple[float, float]] = deque()
        """Times, and the power that the ramp stood at."""
        self._time_s, self._falling = 0.0, False

    @property
    def alarms(self) -> list[Alarm]:
        waiting = self._reconnection.alarms if self._reconnection else ()
        return [*self._sources.alarms, *self.frequency.alarms, *waiting]

    def update(
        self,
        commands: Commands,
        supply: Supply,
        frequency_hz: float,
        dt_s: float,
        start_kw: float = 0.0,
        voltage_pu: float = math.nan,
    ) -> Aim:
        """`start_kw` starts one more turbine, so a ramp must be able to climb that far."""
        limits_kw = self._sources.update(commands, dt_s)
        sources = {source: _Limit(kw, _SOURCE_BINDING[source]) for source, kw in limits_kw.items()}
        demand = _lowest(*sources.values())
        emergency = _NO_LIMIT if commands.emergency_kw is None else _Limit(commands.emergency_kw, "emergency")
        at_once = _lowest(emergency, self._disconnected(supply, frequency_hz, voltage_pu, dt_s))
        wanted = _lowest(demand, self._reserve(commands, supply))
        ramped = _lowest(at_once, wanted)
        # A ramp does not set out from a guess at turbines that have never answered.
        if supply.available_kw is not None or self.state.ramp_kw is not None:
            ramped = _lowest(at_once, self._ramped(wanted, supply, start_kw, dt_s))
            # The frequency response stays out of the ramp, or each swing would set the ramp back.
            self.state.ramp_kw = ramped.kw if math.isfinite(ramped.kw) else max(supply.power_kw, 0.0)

        def firm(lifted: Container[str]) -> _Limit:
            return _lowest(at_once, *(limit for source, limit in sources.items() if source not in lifted))

        settings = self._settings.frequency
        available_kw = self._rated_kw if supply.available_kw is None else supply.available_kw
        self.frequency.observe(frequency_hz, dt_s)
        base, base_kw = ramped, min(ramped.kw, available_kw)
        change_kw = self.frequency.sensitive_kw(base_kw, available_kw)
        if change_kw < 0:
            base = _lowest(ramped, _Limit(max(base_kw + change_kw, 0.0), "frequency-sensitive"))
        elif settings.sensitive:
            base = _raised(ramped, change_kw, "frequency-sensitive", firm(settings.sensitive.lifts))
        # Between two cycles the power may be from before the target fell, and too high a reference.
        power_kw = supply.power_kw if dt_s else min(supply.power_kw, base.kw)
        over_kw, added_kw = self.frequency.limited_modes_kw(power_kw, min(base.kw, available_kw), dt_s)
        over = _Limit(over_kw, "over-frequency")
        target = ceiling = _raised(
            _lowest(over, base), added_kw, "under-frequency", _lowest(over, firm(settings.under_lifts))
        )
        ramping_up = ceiling.binding in _RAMPS_UP and ceiling is not at_once
        if ramping_up and ceiling.kw > available_kw:
            target = _lowest(over, at_once, wanted)
        if self._reconnection:
            holds_back = ramped.binding == "reconnection" and ramped.kw < available_kw
            self._reconnection.note_ramp(holds_back, supply.power_kw, dt_s)
        limit_kw = max(ceiling.kw, _lowest(over, at_once, demand).kw)
        told = Target(_finite(demand.kw), _finite(target.kw), target.binding, wanted.binding)
        return Aim(told, ceiling.kw, limit_kw, ramping_up)

    def _disconnected(self, supply: Supply, frequency_hz: float, voltage_pu: float, dt_s: float) -> _Limit:
        if self._reconnection:
            power_kw = None if supply.available_kw is None else supply.power_kw
            self._reconnection.update(frequency_hz, voltage_pu, power_kw, dt_s)
        return _Limit(0.0, "reconnection") if self.state.connection == "waiting" else _NO_LIMIT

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
        falling, self._falling = self._falling, False
        stood_kw = min(from_kw, power_kw) if supply.short else from_kw
        up, down = self._settings.ramp_up_kw_per_min, self._settings.ramp_down_kw_per_min
        rising: Binding = "ramp-up"
        if (returning := self._reconnection and self._reconnection.ramp_kw_per_min) and returning <= (
            up or math.inf
        ):
            up, rising = returning, "reconnection"
        if up is not None:
            rise_kw = 0.0 if supply.available_kw is None else up * dt_s / 60
            # When wind comes back after a lull, the meter must not rise by more than a minute's ramp either.
            highest_kw = min(from_kw + rise_kw, self._minutes_lowest_kw(stood_kw, dt_s) + max(up, start_kw))
            if wanted.kw > highest_kw:
                return _Limit(highest_kw, rising)
        # A ramp down that set out anew from each lull would be far steeper than its setting.
        start_at_kw = from_kw if falling else stood_kw
        if down is not None and wanted.kw < (lowest_kw := start_at_kw - down * dt_s / 60):
            self._falling = True
            return _Limit(lowest_kw, "ramp-down")
        return wanted

    def _minutes_lowest_kw(self, stood_kw: float, dt_s: float) -> float:
        self._last_minute.append((self._time_s, stood_kw))
        self._time_s += dt_s
        while len(self._last_minute) > 1 and self._last_minute[0][0] < self._time_s - 60:
            self._last_minute.popleft()
        return min(kw for _, kw in self._last_minute)

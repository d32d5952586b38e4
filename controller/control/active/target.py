"""The farm's target: the lowest limit, the reserve, the ramps and the frequency response."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from controller.control.commands import Commands, Demand
from controller.control.decision import Binding, Target
from controller.control.settings import GridSettings, Source
from controller.model.faults import Alarm

# Generators may leave the grid below 47.5 Hz of 50. What a meter shows there is its own artefact.
_LIVE_GRID = (0.95, 1.1)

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
    capacity_kw: float
    """The most that the turbines can give within seconds."""
    available_kw: float
    """The most once the wakes have come back."""


@dataclass
class TargetState:
    ramp_kw: float | None = None
    """Where the ramps go on from."""
    over_reference_kw: float | None = None
    """The power when the frequency rose past its threshold."""
    over_limit_kw: float | None = None


class TargetSetter:
    def __init__(self, settings: GridSettings, rated_kw: float, least_kw: float, state: TargetState) -> None:
        """`least_kw` runs every turbine at its minimum; a ramp must be able to climb that far from rest."""
        self._settings = settings
        self._rated_kw = rated_kw
        self._least_kw = least_kw
        self.state = state
        self._up_s = 0.0
        self.alarms: list[Alarm] = []

    def update(
        self, commands: Commands, supply: Supply | None, frequency_hz: float, dt_s: float
    ) -> tuple[Target, float | None]:
        """The target, and the power not to pass: that is lower while a ramp waits for the next gust."""
        self._up_s += dt_s
        self.alarms = []
        sources = {
            source: _Limit(self._source_kw(source, commands), _SOURCE_BINDING[source]) for source in Source
        }
        demand = _lowest(*sources.values())
        emergency = _NO_LIMIT if commands.emergency_kw is None else _Limit(commands.emergency_kw, "emergency")
        if supply is None:
            target = _lowest(emergency, demand)
            return Target(_finite(demand.kw), _finite(target.kw), target.binding), _finite(target.kw)

        frequency_hz = self._plausible(frequency_hz)
        over = self._over_frequency(frequency_hz, supply.power_kw)
        wanted = _lowest(demand, self._reserve(commands, supply))
        ceiling = _lowest(over, emergency, self._ramped(wanted, supply, dt_s))
        self.state.ramp_kw = min(ceiling.kw, max(supply.capacity_kw, self._least_kw))
        lifted = self._settings.frequency.under_lifts
        firm = _lowest(over, emergency, *(limit for source, limit in sources.items() if source not in lifted))
        target = ceiling = self._under_frequency(frequency_hz, ceiling, firm)
        if ceiling.binding == "ramp-up" and ceiling.kw >= supply.capacity_kw + 1e-6:
            target = _lowest(over, emergency, wanted)
        return Target(_finite(demand.kw), _finite(target.kw), target.binding), _finite(ceiling.kw)

    def _source_kw(self, source: Source, commands: Commands) -> float:
        demand = commands.demands.get(source, Demand(None, self._up_s))
        power_kw = demand.power_kw
        rule = self._settings.sources.get(source)
        if rule and rule.timeout_s is not None and demand.age_s > rule.timeout_s:
            applies = "its last limit holds"
            if rule.on_silence == "default":
                power_kw, applies = rule.default_kw, "its default applies"
            message = f"nothing written for {rule.timeout_s:g} s; {applies}"
            self.alarms.append(Alarm("source-silent", source.value, message))
        return math.inf if power_kw is None else power_kw

    def _reserve(self, commands: Commands, supply: Supply) -> _Limit:
        reserve_kw = self._settings.reserve_kw if commands.reserve_kw is None else commands.reserve_kw
        return _Limit(max(supply.available_kw - reserve_kw, 0.0), "reserve") if reserve_kw else _NO_LIMIT

    def _ramped(self, wanted: _Limit, supply: Supply, dt_s: float) -> _Limit:
        from_kw = max(supply.power_kw, 0.0) if self.state.ramp_kw is None else self.state.ramp_kw
        up, down = self._settings.ramp_up_kw_per_min, self._settings.ramp_down_kw_per_min
        if up is not None and wanted.kw > (highest_kw := from_kw + up * dt_s / 60):
            return _Limit(highest_kw, "ramp-up")
        if down is not None and wanted.kw < (lowest_kw := from_kw - down * dt_s / 60):
            return _Limit(lowest_kw, "ramp-down")
        return wanted

    def _plausible(self, frequency_hz: float) -> float:
        low, high = (share * self._settings.frequency.nominal_hz for share in _LIVE_GRID)
        if math.isnan(frequency_hz) or low <= frequency_hz <= high:
            return frequency_hz
        message = f"the frequency is outside {low:g} to {high:g} Hz, and is not acted on"
        self.alarms.append(Alarm("frequency-implausible", None, message, "critical"))
        return math.nan

    def _over_frequency(self, frequency_hz: float, power_kw: float) -> _Limit:
        """A lost reading compares false both ways, so the last reduction stays."""
        settings, state = self._settings.frequency, self.state
        if settings.over_droop is None or frequency_hz <= settings.over_threshold_hz:
            state.over_reference_kw = state.over_limit_kw = None
        elif frequency_hz > settings.over_threshold_hz:
            if state.over_reference_kw is None:
                state.over_reference_kw = max(power_kw, 0.0)
            share = (frequency_hz - settings.over_threshold_hz) / settings.nominal_hz / settings.over_droop
            state.over_limit_kw = state.over_reference_kw * max(1 - share, 0.0)
        if state.over_limit_kw is None:
            return _NO_LIMIT
        message = f"the frequency was last seen above {settings.over_threshold_hz:g} Hz; power is reduced"
        self.alarms.append(Alarm("over-frequency", None, message))
        return _Limit(state.over_limit_kw, "over-frequency")

    def _under_frequency(self, frequency_hz: float, target: _Limit, firm: _Limit) -> _Limit:
        settings = self._settings.frequency
        if settings.under_droop is None or not frequency_hz < settings.under_threshold_hz:
            return target
        self.alarms.append(
            Alarm("under-frequency", None, f"the frequency is below {settings.under_threshold_hz:g} Hz")
        )
        if firm.kw <= target.kw:
            return target
        share = (settings.under_threshold_hz - frequency_hz) / settings.nominal_hz / settings.under_droop
        return _lowest(firm, _Limit(target.kw + share * self._rated_kw, "under-frequency"))

"""One step of reactive control: the mode's target, the loop on the meter, and each turbine's share."""

import math
from dataclasses import replace

import numpy as np

from controller.control.commands import Commands
from controller.control.reactive import alarms, modes
from controller.control.reactive.loop import MeterLoop
from controller.control.reactive.meter import MeterReadings, SignWatch
from controller.control.reactive.modes import VOLTAGE_MODES, GridReactance, GridReading
from controller.control.reactive.ranges import RangeFinder, Ranges
from controller.control.reactive.reasons import setpoint_reasons
from controller.control.reactive.result import Fallback, LimitedBy, ReactiveDecision, ReactiveState
from controller.control.reactive.settings import Mode, ReactiveSettings, Setpoints
from controller.control.reactive.sharing import in_steps, share, whole_steps
from controller.control.reactive.stator import StatorLimits
from controller.health.report import HealthReport
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm
from controller.model.faults import Alarm, FaultLevel
from controller.model.snapshot import Snapshot, Status

_METER_LOST_S = 5.0


class ReactiveControl:
    def __init__(
        self,
        farm: Farm,
        settings: ReactiveSettings,
        state: ReactiveState | None,
        min_setpoint_kw: float,
        shadow: bool,
    ) -> None:
        state = state or ReactiveState()
        self._farm, self._settings, self._shadow = farm, settings, shadow
        self._loop = MeterLoop(settings, state.offset_kvar / farm.rated_kw)
        self._reactance = GridReactance(state.grid_reactances_pu)
        self._meter, self._sign = MeterReadings(farm.rated_kw), SignWatch(settings.response_time_s)
        self._ranges = RangeFinder(farm)
        self._steps_kvar = settings.setpoint_step * farm.ratings_kw
        self._stator = StatorLimits(farm, min_setpoint_kw, self._steps_kvar)
        self._watch = alarms.DeliveryWatch(farm, settings)
        self._held_kvar = np.array([state.setpoints_kvar.get(name, 0.0) for name in farm.names])
        """What each PLC was sent, or was last known to hold."""
        self._steered = np.zeros(farm.size, dtype=bool)
        self._power_kw = np.zeros(farm.size)
        self._running_s, self._unmetered_s = state.running_s, 0.0

    def save(self) -> ReactiveState:
        return ReactiveState(
            setpoints_kvar=dict(zip(self._farm.names, self._held_kvar.tolist(), strict=True)),
            offset_kvar=self._loop.offset * self._farm.rated_kw,
            grid_reactances_pu=list(self._reactance.samples_pu),
            running_s=min(self._running_s, self._settings.timeout_s or 0.0),
        )

    def update(
        self, snapshot: Snapshot, commands: Commands, health: HealthReport, excluded: Bools, dt_s: float
    ) -> tuple[ReactiveDecision, HealthReport]:
        """Also gives the health report back, with FL2 limits less what reactive power takes of them."""
        loop, rated_kw = self._loop, self._farm.rated_kw
        steered, read_kvar = snapshot.online & ~excluded, self._column(snapshot.reactive_kvar)
        grid = self._observe(snapshot, steered, read_kvar, dt_s)
        asked, fallback, raised = self._in_force(commands, dt_s)

        ranges = self._turbine_ranges(snapshot, health, steered)
        others_kvar = float(self._held_kvar[~steered].sum())
        lowest, highest = (
            loop.at_meter(grid, (others_kvar + float(ends_kvar.sum())) / rated_kw)
            for ends_kvar in (ranges.lowest_kvar, ranges.highest_kvar)
        )
        blind = asked.mode in VOLTAGE_MODES and bool(self._meter.missing(asked.mode))
        if fallback == "state-lost" or self._meter.grid_fault or blind:
            target = loop.reference
        else:
            target = modes.target(self._settings, asked, grid, self._reactance.pu, rated_kw)
        loop.follow(target, lowest, highest, dt_s)

        last = self._stator.bounded(health)
        total_kvar = 0.0 if self._sign.wrong else loop.total(grid) * rated_kw - others_kvar
        setpoints_kvar = self._send(total_kvar, ranges, last, steered)
        acting_kvar = np.nan_to_num(read_kvar) if self._shadow else self._held_kvar
        loop.note_sent(snapshot.time_s, float(acting_kvar.sum()) / rated_kw)

        limited_by = _limited_by(target, lowest, highest, ranges)
        if not self._shadow:
            raised += self._watch.farm(target * rated_kw, snapshot.meter_kvar, limited_by, dt_s)
            raised += self._watch.turbines(setpoints_kvar, read_kvar, dt_s)
        reasons = setpoint_reasons(
            setpoints_kvar,
            ranges,
            usual="0 kvar: wrong tag sign" if self._sign.wrong else f"{asked.mode}: its share of the target",
            excluded=excluded,
            tripped=health.levels == FaultLevel.FL3,
            last=last,
            not_following=self._watch.not_following,
        )
        decision = ReactiveDecision(
            setpoints_kvar=setpoints_kvar,
            reasons=reasons,
            in_force=asked,
            target_kvar=target * rated_kw,
            lowest_kvar=lowest * rated_kw,
            highest_kvar=highest * rated_kw,
            limited_by=limited_by,
            fallback=fallback,
            alarms=tuple(raised),
        )
        # A turbine that ignores its setpoint, or is sent none, heats by what it gives.
        by_reading = np.isfinite(read_kvar) if self._shadow else self._watch.not_following
        given_kvar = np.where(by_reading, read_kvar, self._held_kvar)
        return decision, self._stator.applied(health, given_kvar)

    def _column(self, values: Floats | None) -> Floats:
        return np.full(self._farm.size, np.nan) if values is None else values

    def _in_force(self, commands: Commands, dt_s: float) -> tuple[Setpoints, Fallback, list[Alarm]]:
        """The setpoints after any fallback, and the alarms that say so."""
        settings, command = self._settings, commands.reactive
        self._running_s += dt_s
        asked, raised = settings.setpoints(command), []
        fallback: Fallback = "none"
        if (command.age_s if command else self._running_s) > (settings.timeout_s or math.inf):
            fallback = "source-silent"
            raised.append(alarms.source_silent(settings))
            asked = {"hold": asked, "default": settings.setpoints(None), "unity": _unity(asked)}[
                settings.on_silence
            ]
        missing = self._meter.missing(asked.mode)
        self._unmetered_s = (self._unmetered_s + dt_s) * bool(missing)
        if self._unmetered_s >= _METER_LOST_S:
            fallback = "meter-lost"
            raised.append(alarms.meter_lost(settings, missing))
            asked = _unity(asked) if settings.on_meter_loss == "unity" else asked
        if commands.state_lost and command is None:
            fallback = "state-lost"
        if self._sign.wrong:
            fallback = "wrong-sign"
            raised.append(alarms.WRONG_SIGN)
        return asked, fallback, raised

    def _observe(self, snapshot: Snapshot, steered: Bools, read_kvar: Floats, dt_s: float) -> GridReading:
        loop, rated_kw = self._loop, self._farm.rated_kw
        self._power_kw = _first(snapshot.power_kw, self._power_kw)
        # A turbine is taken up where it stands. One that is not steered counts with what it gives.
        shown_kvar = self._column(snapshot.reactive_setpoint_kvar)
        found_kvar = np.where(steered, _first(shown_kvar, read_kvar), _first(read_kvar, shown_kvar))
        self._held_kvar = np.where(
            steered & self._steered, self._held_kvar, _first(found_kvar, self._held_kvar)
        )
        starting, self._steered = not self._steered.any(), steered

        grid = self._meter.update(snapshot, float(self._power_kw.sum()), dt_s)
        metered = math.isfinite(grid.reactive) and not self._meter.grid_fault
        sent = float(self._held_kvar.sum()) / rated_kw
        if starting:
            loop.take_up(grid, sent, metered=metered)
        elif metered:
            loop.correct(grid, dt_s)
            if self._meter.has_voltage:
                self._reactance.update(grid, loop.own_move)
            if not self._shadow:
                self._sign.update(sent - loop.taken(grid, grid.reactive), grid.reactive, dt_s)
        if not self._meter.grid_fault:
            self._ranges.note_voltages(
                self._column(snapshot.voltage_pu),
                _first(read_kvar, self._held_kvar),
                self._reactance.pu + self._settings.reactance_pu,
                dt_s,
            )
        return grid

    def _turbine_ranges(self, snapshot: Snapshot, health: HealthReport, steered: Bools) -> Ranges:
        able = steered & (health.levels != FaultLevel.FL3) & (snapshot.status != Status.UNAVAILABLE)
        ranges = self._ranges.ranges(self._power_kw, np.where(able, self._stator.most_kvar(health), 0.0))
        return replace(
            ranges,
            lowest_kvar=whole_steps(ranges.lowest_kvar, self._steps_kvar),
            highest_kvar=whole_steps(ranges.highest_kvar, self._steps_kvar),
        )

    def _send(self, total_kvar: float, ranges: Ranges, last: Bools, steered: Bools) -> Floats:
        ends = ranges.lowest_kvar, ranges.highest_kvar
        setpoints_kvar = in_steps(share(total_kvar, *ends, last), self._held_kvar, self._steps_kvar, *ends)
        self._held_kvar = np.where(steered, setpoints_kvar, self._held_kvar)
        return np.where(steered, setpoints_kvar, np.nan)


def _first(values: Floats, otherwise: Floats) -> Floats:
    return np.where(np.isfinite(values), values, otherwise)


def _unity(asked: Setpoints) -> Setpoints:
    return replace(asked, mode=Mode.POWER_FACTOR, power_factor=1.0)


def _limited_by(target: float, lowest: float, highest: float, ranges: Ranges) -> LimitedBy:
    if lowest - 1e-3 <= target <= highest + 1e-3:
        return "none"
    eased = ranges.high_voltage if target > highest else ranges.low_voltage
    return "terminal-voltage" if eased.any() else "capability"

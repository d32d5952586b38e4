"""One step of reactive control: the mode's target, the loop on the meter, and each turbine's share."""

import math
from dataclasses import replace

import numpy as np

from controller.control.commands import Commands
from controller.control.reactive import alarms, modes
from controller.control.reactive.loop import MeterLoop
from controller.control.reactive.modes import VOLTAGE_MODES, GridReactance, GridReading
from controller.control.reactive.ranges import RangeFinder, Ranges
from controller.control.reactive.result import Fallback, LimitedBy, ReactiveDecision, ReactiveState
from controller.control.reactive.settings import Mode, ReactiveSettings, Setpoints
from controller.control.reactive.sharing import in_steps, share, whole_steps
from controller.control.reactive.stator import StatorLimits
from controller.health.report import HealthReport
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm
from controller.model.faults import FaultLevel
from controller.model.snapshot import Snapshot, Status

_METER_LOST_S = 5.0
_GRID_FAULT_PU = 0.8, 1.2
"""Outside these voltages the turbines ride through a grid fault by their own rules, so nothing is moved."""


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
        self._ranges = RangeFinder(farm)
        self._stator = StatorLimits(farm, min_setpoint_kw)
        self._watch = alarms.DeliveryWatch(farm, settings)
        self._steps_kvar = settings.setpoint_step * farm.ratings_kw
        self._held_kvar = np.array([state.setpoints_kvar.get(name, 0.0) for name in farm.names])
        """What each PLC was sent, or was last known to hold."""
        self._steered = np.zeros(farm.size, dtype=bool)
        self._power_kw = np.zeros(farm.size)
        self._voltage_pu = 1.0
        self._running_s = self._unmetered_s = 0.0

    def save(self) -> ReactiveState:
        return ReactiveState(
            setpoints_kvar=dict(zip(self._farm.names, self._held_kvar.tolist(), strict=True)),
            offset_kvar=self._loop.offset * self._farm.rated_kw,
            grid_reactances_pu=list(self._reactance.samples_pu),
        )

    def update(
        self, snapshot: Snapshot, commands: Commands, health: HealthReport, excluded: Bools, dt_s: float
    ) -> tuple[ReactiveDecision, HealthReport]:
        """Also gives the health report back, with FL2 limits less what reactive power takes of them."""
        loop, rated_kw = self._loop, self._farm.rated_kw
        steered, read_kvar = snapshot.online & ~excluded, self._column(snapshot.reactive_kvar)
        asked, silent = self._asked(commands, dt_s)
        grid = self._observe(snapshot, steered, read_kvar, dt_s)
        missing = _missing(snapshot, asked.mode)
        self._unmetered_s = (self._unmetered_s + dt_s) * bool(missing)
        raised = [alarms.source_silent(self._settings)] if silent else []
        fallback: Fallback = "source-silent" if silent else "none"
        if self._unmetered_s >= _METER_LOST_S:
            fallback = "meter-lost"
            raised.append(alarms.meter_lost(self._settings, missing))
            asked = _unity(asked) if self._settings.on_meter_loss == "unity" else asked
        if commands.state_lost and commands.reactive is None:
            fallback = "state-lost"

        ranges = self._turbine_ranges(snapshot, health, steered)
        others_kvar = float(self._held_kvar[~steered].sum())
        lowest, highest = (
            loop.at_meter(grid, (others_kvar + float(ends_kvar.sum())) / rated_kw)
            for ends_kvar in (ranges.lowest_kvar, ranges.highest_kvar)
        )
        if fallback == "state-lost" or _in_grid_fault(grid) or (missing and asked.mode in VOLTAGE_MODES):
            target = loop.reference
        else:
            target = modes.target(self._settings, asked, grid, self._reactance.pu, rated_kw)
        loop.follow(target, lowest, highest, dt_s)

        last = self._stator.bounded(health)
        setpoints_kvar = self._send(loop.total(grid) * rated_kw - others_kvar, ranges, last, steered)
        acting_kvar = np.nan_to_num(read_kvar) if self._shadow else self._held_kvar
        loop.note_sent(snapshot.time_s, float(acting_kvar.sum()) / rated_kw)

        limited_by = _limited_by(target, lowest, highest, ranges)
        if not self._shadow:
            raised += self._watch.farm(target * rated_kw, snapshot.meter_kvar, limited_by, dt_s)
            raised += self._watch.turbines(setpoints_kvar, read_kvar, dt_s)
        decision = ReactiveDecision(
            setpoints_kvar=setpoints_kvar,
            reasons=self._reasons(asked.mode, health, ranges, last, excluded),
            in_force=asked,
            target_kvar=target * rated_kw,
            lowest_kvar=lowest * rated_kw,
            highest_kvar=highest * rated_kw,
            limited_by=limited_by,
            fallback=fallback,
            alarms=tuple(raised),
        )
        return decision, self._stator.applied(health, self._held_kvar, read_kvar)

    def _column(self, values: Floats | None) -> Floats:
        return np.full(self._farm.size, np.nan) if values is None else values

    def _asked(self, commands: Commands, dt_s: float) -> tuple[Setpoints, bool]:
        """The setpoints in force, and whether their source is silent."""
        settings, command = self._settings, commands.reactive
        self._running_s += dt_s
        silent = (command.age_s if command else self._running_s) > (settings.timeout_s or math.inf)
        asked = settings.setpoints(None if silent and settings.on_silence == "default" else command)
        return _unity(asked) if silent and settings.on_silence == "unity" else asked, silent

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

        if math.isfinite(snapshot.meter_voltage_pu):
            self._voltage_pu = snapshot.meter_voltage_pu
        power_kw = snapshot.meter_kw if math.isfinite(snapshot.meter_kw) else float(self._power_kw.sum())
        grid = GridReading(
            snapshot.time_s, power_kw / rated_kw, snapshot.meter_kvar / rated_kw, self._voltage_pu
        )
        metered = math.isfinite(grid.reactive) and not _in_grid_fault(grid)
        if starting:
            loop.take_up(grid, float(self._held_kvar.sum()) / rated_kw, metered=metered)
        elif metered:
            loop.correct(grid, dt_s)
            if math.isfinite(snapshot.meter_voltage_pu):
                self._reactance.update(grid, loop.own_move)
        if not _in_grid_fault(grid):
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

    def _reasons(
        self, mode: Mode, health: HealthReport, ranges: Ranges, last: Bools, excluded: Bools
    ) -> tuple[str, ...]:
        kvar, rises = self._held_kvar, self._held_kvar[self._steered].sum() >= 0
        at_end = kvar >= ranges.highest_kvar if rises else kvar <= ranges.lowest_kvar
        reasons = {
            "out of farm control": excluded,
            "no answer: taken to hold its last reactive setpoint": ~self._steered,
            "FL3 stop: no reactive power": health.levels == FaultLevel.FL3,
            "not following its reactive setpoint: the others make up for it": self._watch.not_following,
            "eased off: its terminal voltage is near its upper limit": at_end & ranges.high_voltage & rises,
            "eased off: its terminal voltage is near its lower limit": at_end & ranges.low_voltage & ~rises,
            "FL2: the healthy turbines give the reactive power": last & (kvar == 0),
            "FL2: only what the healthy turbines cannot give": last,
            "no reactive power while it does not run": ranges.lowest_kvar == ranges.highest_kvar,
            "at the end of its capability curve": at_end,
        }
        return tuple(
            np.select(list(reasons.values()), list(reasons), f"{mode}: its share of the target").tolist()
        )


def _first(values: Floats, otherwise: Floats) -> Floats:
    return np.where(np.isfinite(values), values, otherwise)


def _unity(asked: Setpoints) -> Setpoints:
    return replace(asked, mode=Mode.POWER_FACTOR, power_factor=1.0)


def _in_grid_fault(grid: GridReading) -> bool:
    return not _GRID_FAULT_PU[0] <= grid.voltage_pu <= _GRID_FAULT_PU[1]


def _missing(snapshot: Snapshot, mode: Mode) -> str:
    """What this mode needs of the meter and does not get."""
    if not math.isfinite(snapshot.meter_kvar):
        return "reactive power"
    return "voltage" if mode in VOLTAGE_MODES and not math.isfinite(snapshot.meter_voltage_pu) else ""


def _limited_by(target: float, lowest: float, highest: float, ranges: Ranges) -> LimitedBy:
    if lowest - 1e-3 <= target <= highest + 1e-3:
        return "none"
    eased = ranges.high_voltage if target > highest else ranges.low_voltage
    return "terminal-voltage" if eased.any() else "capability"

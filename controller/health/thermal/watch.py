"""The thermal watch: finds a cooling fault from current and temperature alone, and says why."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from controller.health.finding import Finding
from controller.health.settings import HealthSettings
from controller.health.thermal import baseline, findings, resistance, step, stored, verdict
from controller.health.thermal.state import (
    REFERENCE_AMBIENT_C,
    SensorFault,
    Tuning,
    blank_sensors,
    blank_turbines,
)
from controller.model.arrays import Bools, Floats, Ints
from controller.model.capability import known_reactive_kvar
from controller.model.farm import Farm
from controller.model.snapshot import WINDING_SENSORS, Snapshot

_MOST_CURRENT = 2.0
"""Times rated; more is a bad reading."""


@dataclass(frozen=True)
class Baseline:
    """In air of 20 °C, the healthy steady rise is `no_load_rise_k + load_rise_k · (I / I_rated)²`."""

    no_load_rise_k: float
    load_rise_k: float
    time_constant_s: float | None
    """None until a change of load has shown it."""
    residual_k: float
    learned_h: float | None
    """None for one taken from the turbine type."""
    ambient_share: float = 1.0
    """How much of a change in the air's temperature the winding follows."""
    known_up_to: float = 1.0
    """The share of rated current up to which it was measured."""


class ThermalWatch:
    def __init__(self, farm: Farm, settings: HealthSettings) -> None:
        thermal = self._settings = settings.thermal
        self._farm = farm
        self._rated_a = farm.current_a(farm.ratings_kw)
        self._tuning = Tuning(
            learn_s=thermal.learn_h * 3600.0,
            may_adopt=True,
            alarm_ratio=float(thermal.alarm_ratio),
            min_load=float(thermal.min_load),
            cautious_share=float(settings.cautious_share),
            derate_c=float(thermal.derate_c),
            trip_c=float(thermal.trip_c),
            sensor_spread_k=float(thermal.sensor_spread_k),
        )
        self._turbines = blank_turbines(farm.size)
        self._sensors = blank_sensors(farm.size)
        self._windows = np.zeros((farm.size, resistance.WINDOWS), resistance.WINDOW)
        self._candidates = np.zeros((farm.size, len(baseline.TIME_CONSTANTS_S)), baseline.CANDIDATE)
        self._reported = np.zeros((len(farm.distinct_types), WINDING_SENSORS), bool)
        """The sensors that generators of each type have."""
        self._reported[:, : thermal.winding_sensors or 0] = True
        self._configured: Ints | None = None
        self._fitted = self._reported[farm.type_index]
        self._sensors_found = False
        for index in range(farm.size):
            self.reset_baseline(index)
        # Compile now, so that no control cycle waits for it.
        nothing = np.full(farm.size, np.nan)
        self._step(
            nothing, np.zeros(farm.size, bool), np.empty((farm.size, WINDING_SENSORS)), nothing, nothing
        )
        verdict.limit_share(self._turbines[0], self._tuning)

    def update(self, snapshot: Snapshot) -> list[int]:
        """Returns the turbines whose findings may have changed."""
        if not self._settings.enabled:
            return []
        self._find_sensors(snapshot)
        load = self._load(snapshot)
        taken_s = np.full(len(load), snapshot.time_s) if snapshot.taken_s is None else snapshot.taken_s
        self._note_overload(snapshot, load)
        self._step(taken_s, snapshot.online, snapshot.winding_c, snapshot.ambient_c, load)
        news = self._turbines["news"]
        changed: list[int] = news.nonzero()[0].tolist()
        news[:] = False
        return changed

    def _load(self, snapshot: Snapshot) -> Floats:
        """(I / I_rated)², which all of the watch works from. Power stands in for a missing current."""
        current = snapshot.current_a / self._rated_a
        kvar = known_reactive_kvar(snapshot.reactive_kvar, snapshot.reactive_setpoint_kvar)
        by_power = self._farm.stator_kva(snapshot.power_kw, kvar) / self._farm.ratings_kw
        current = np.where(np.isnan(current), by_power, current)
        return np.where(np.abs(current) <= _MOST_CURRENT, current, np.nan) ** 2

    def _note_overload(self, snapshot: Snapshot, load: Floats) -> None:
        """Reactive current takes a healthy stator past full load. Its heat fades with the time constant."""
        turbines = self._turbines
        kvars = [
            kvar for kvar in (snapshot.reactive_kvar, snapshot.reactive_setpoint_kvar) if kvar is not None
        ]
        if not (kvars or turbines["overload"].any()):
            return
        # The reading may be older than the current, and the setpoint newer.
        kvar = np.fmax.reduce(np.abs([np.zeros(len(load)), *kvars])) * self._farm.stator_carries_reactive
        now = np.minimum(load - 1.0, (kvar / self._farm.ratings_kw) ** 2)
        measured_s = turbines["time_constant_s"]
        lag_s = np.where(measured_s > 0.0, measured_s, turbines["type_time_constant_s"])
        dt_s = np.fmax(snapshot.time_s - turbines["seen_at_s"], 0.0) * snapshot.online
        turbines["overload"] = np.fmax(turbines["overload"] * np.exp(-dt_s / lag_s), now)

    def _find_sensors(self, snapshot: Snapshot) -> None:
        """A turbine has the sensors that its link has tags for, and that any turbine of its type reports."""
        configured = snapshot.winding_sensors
        as_before = self._sensors_found and configured is self._configured
        if as_before and np.isnan(snapshot.winding_c[~self._fitted]).all():
            return
        self._configured, self._sensors_found = configured, True
        if self._settings.winding_sensors is None:
            np.logical_or.at(self._reported, self._farm.type_index, ~np.isnan(snapshot.winding_c))
        counts = np.full(self._farm.size, WINDING_SENSORS) if configured is None else configured
        self._fitted = self._reported[self._farm.type_index] & (np.arange(WINDING_SENSORS) < counts[:, None])
        turbines, sensorless = self._turbines, counts == 0
        gone = ~self._fitted & (self._sensors["fault"] != SensorFault.NONE)
        turbines["news"] |= gone.any(axis=1) | (turbines["sensorless"] != sensorless)
        self._sensors["fault"][gone], self._sensors["trusted"][~self._fitted] = SensorFault.NONE, False
        turbines["sensorless"] = sensorless
        for name in "blind", "unmodelled_s", "ambient_doubt_s":
            turbines[name][sensorless] = 0

    def _step(
        self, taken_s: Floats, online: Bools, winding_c: Floats, ambient_c: Floats, load: Floats
    ) -> None:
        # Copies have the one layout that the kernel was compiled for.
        step.step(
            self._turbines,
            self._sensors,
            self._windows,
            self._candidates,
            len(self._reported),
            np.array(taken_s, float),
            np.array(online, bool),
            self._fitted,
            np.array(winding_c, float, order="C"),
            np.array(ambient_c, float),
            np.array(load, float),
            self._tuning,
        )

    def set_coded(self, index: int, coded: bool) -> None:
        """Say whether the turbine reports a cooling fault itself."""
        self._turbines["coded"][index] = coded and self._settings.enabled

    def column(self, name: str) -> Floats:
        """One field of `state.TURBINE`, for every turbine."""
        return np.array(self._turbines[name], float)

    def insulation_used_h(self) -> Floats:
        turbines = self._turbines
        full_load_c = REFERENCE_AMBIENT_C + turbines["no_load_rise_k"] + turbines["load_rise_k"]
        halvings = (step.INSULATION_CLASS_C - full_load_c) / step.HALVING_K
        hours: Floats = turbines["insulation_h"] * np.exp2(halvings)
        return hours

    def baseline(self, index: int) -> Baseline | None:
        """None while it is being learned."""
        turbine = self._turbines[index]
        if turbine["learning"] or turbine["sensorless"]:
            return None
        return Baseline(
            float(turbine["no_load_rise_k"]),
            float(turbine["load_rise_k"]),
            None if math.isnan(turbine["time_constant_s"]) else float(turbine["time_constant_s"]),
            float(turbine["residual_k"]),
            float(turbine["learned_s"]) / 3600.0 if turbine["learned"] else None,
            float(turbine["ambient_share"]),
            math.sqrt(turbine["known_load"]),
        )

    def prolong_learning(self) -> None:
        """Adopt no baseline until `finish_learning`."""
        self._tuning = self._tuning._replace(may_adopt=False)

    def finish_learning(self) -> None:
        """Adopt each baseline that can be fitted now, without waiting for `learn_h`."""
        self._tuning = self._tuning._replace(may_adopt=True)
        for turbine, candidates in zip(self._turbines, self._candidates, strict=True):
            if turbine["learning"] and turbine["learned_s"] > 0.0:
                baseline.adopt(turbine, candidates)

    def reset_baseline(self, index: int) -> None:
        """Forget all about this generator, but for the code that it reports."""
        coded, sensorless = (self._turbines[name][index] for name in ("coded", "sensorless"))
        self._turbines[index], self._sensors[index] = blank_turbines(1)[0], blank_sensors(1)[0]
        self._candidates[index] = 0
        turbine, generator = self._turbines[index], self._farm.types[index].generator
        turbine["coded"], turbine["sensorless"] = coded, sensorless
        turbine["group"], turbine["learning"] = (
            self._farm.type_index[index],
            self._settings.baseline == "learn",
        )
        turbine["no_load_rise_k"], turbine["load_rise_k"] = generator.no_load_rise_k, generator.load_rise_k
        turbine["type_time_constant_s"] = generator.time_constant_s
        turbine["residual_k"] = baseline.LEAST_RESIDUAL_K

    def hottest_c(self, index: int) -> float | None:
        """NaN if it cannot be read; None for a turbine whose winding is not measured at all."""
        turbine = self._turbines[index]
        return float(turbine["hottest_c"]) if self._settings.enabled and not turbine["sensorless"] else None

    def findings(self, index: int) -> Iterator[Finding]:
        turbine = self._turbines[index]
        limit_kw = verdict.limit_share(turbine, self._tuning) * float(self._farm.ratings_kw[index])
        return findings.findings(turbine, self._sensors["fault"][index].tolist(), limit_kw, self._settings)

    def unwatched(self, index: int) -> str | None:
        return findings.unwatched(self._turbines[index], self._settings)

    def save(self, index: int) -> dict[str, Any]:
        return stored.pack(self._turbines[index], self._sensors[index], self._candidates[index])

    def restore(self, index: int, saved: Mapping[str, Any]) -> None:
        if self._settings.enabled:
            stored.unpack(saved, self._turbines[index], self._sensors[index], self._candidates[index])
            faults, reported = self._sensors["fault"][index], self._reported[self._farm.type_index[index]]
            if self._settings.winding_sensors is None:
                reported |= faults != SensorFault.NONE
            faults[~reported] = SensorFault.NONE

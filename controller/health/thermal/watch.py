"""The thermal watch: finds a cooling fault from current and temperature alone, and says why."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from controller.health.finding import Finding
from controller.health.settings import HealthSettings
from controller.health.thermal import baseline, resistance, step, stored, verdict
from controller.health.thermal.sensors import MISSING_DWELL_S
from controller.health.thermal.state import Record, SensorFault, Tuning, blank_sensors, blank_turbines
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm
from controller.model.faults import FaultLevel
from controller.model.snapshot import WINDING_SENSORS, Snapshot

_REFERENCE_AMBIENT_C = 20.0
_MOST_CURRENT = 2.0
"""Times rated; more is a bad reading."""
_SENSOR_WORDS = {
    SensorFault.NO_READING: "gives no valid reading",
    SensorFault.STUCK: "is stuck",
    SensorFault.DISAGREES: "disagrees with the others",
}


@dataclass(frozen=True)
class Baseline:
    """A healthy generator's steady rise is `no_load_rise_k + load_rise_k · (I / I_rated)²`."""

    no_load_rise_k: float
    load_rise_k: float
    time_constant_s: float | None
    """None until a change of load has shown it."""
    residual_k: float
    learned_h: float | None
    """None for one taken from the turbine type."""


class ThermalWatch:
    def __init__(self, farm: Farm, settings: HealthSettings) -> None:
        thermal = self._settings = settings.thermal
        self._type = farm.turbine
        self._rated_a = farm.turbine.generator.current_a(farm.turbine.rated_kw)
        self._tuning = Tuning(
            learn_s=thermal.learn_h * 3600.0,
            alarm_ratio=float(thermal.alarm_ratio),
            min_load=float(thermal.min_load),
            cautious_share=float(settings.cautious_share),
            derate_c=float(thermal.derate_c),
            trip_c=float(thermal.trip_c),
            sensor_spread_k=float(thermal.sensor_spread_k),
            type_time_constant_s=float(farm.turbine.generator.time_constant_s),
        )
        self._turbines = blank_turbines(farm.size)
        self._sensors = blank_sensors(farm.size)
        self._windows = np.zeros((farm.size, resistance.WINDOWS), resistance.WINDOW)
        self._candidates = np.zeros((farm.size, len(baseline.TIME_CONSTANTS_S)), baseline.CANDIDATE)
        self._fitted = np.arange(WINDING_SENSORS) < (thermal.winding_sensors or 0)
        for index in range(farm.size):
            self.reset_baseline(index)
        # Compile now, so that no control cycle waits for it.
        nothing = np.full(farm.size, np.nan)
        self._step(
            nothing, 0.0, np.zeros(farm.size, bool), np.empty((farm.size, WINDING_SENSORS)), nothing, nothing
        )
        verdict.limit_share(self._turbines[0], self._tuning)

    def update(self, snapshot: Snapshot, interval_s: float) -> list[int]:
        """Returns the turbines whose findings may have changed."""
        if not self._settings.enabled:
            return []
        if self._settings.winding_sensors is None and not self._fitted.all():
            self._fitted |= ~np.isnan(snapshot.winding_c).all(axis=0)
        current = snapshot.current_a / self._rated_a
        current = np.where(np.isnan(current), snapshot.power_kw / self._type.rated_kw, current)
        load = np.where(np.abs(current) <= _MOST_CURRENT, current, np.nan) ** 2
        taken_s = np.full(len(load), snapshot.time_s) if snapshot.taken_s is None else snapshot.taken_s
        self._step(taken_s, interval_s, snapshot.online, snapshot.winding_c, snapshot.ambient_c, load)
        news = self._turbines["news"]
        changed: list[int] = news.nonzero()[0].tolist()
        news[:] = False
        return changed

    def _step(
        self,
        taken_s: Floats,
        interval_s: float,
        online: Bools,
        winding_c: Floats,
        ambient_c: Floats,
        load: Floats,
    ) -> None:
        # Copies have the one layout that the kernel was compiled for.
        step.step(
            self._turbines,
            self._sensors,
            self._windows,
            self._candidates,
            np.array(taken_s, float),
            float(interval_s),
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
        full_load_c = _REFERENCE_AMBIENT_C + turbines["no_load_rise_k"] + turbines["load_rise_k"]
        halvings = (step.INSULATION_CLASS_C - full_load_c) / step.HALVING_K
        hours: Floats = turbines["insulation_h"] * np.exp2(halvings)
        return hours

    def baseline(self, index: int) -> Baseline | None:
        """None while it is being learned."""
        turbine = self._turbines[index]
        if turbine["learning"]:
            return None
        return Baseline(
            float(turbine["no_load_rise_k"]),
            float(turbine["load_rise_k"]),
            None if math.isnan(turbine["time_constant_s"]) else float(turbine["time_constant_s"]),
            float(turbine["residual_k"]),
            float(turbine["learned_s"]) / 3600.0 if turbine["learned"] else None,
        )

    def finish_learning(self) -> None:
        """Freeze each baseline that can be fitted now, without waiting for `learn_h`."""
        self._tuning = self._tuning._replace(learn_s=0.0)
        for turbine, candidates in zip(self._turbines, self._candidates, strict=True):
            if turbine["learning"] and turbine["learned_s"] > 0.0:
                baseline.adopt(turbine, candidates)

    def reset_baseline(self, index: int) -> None:
        """Forget all about this generator, but for the code that it reports."""
        coded = self._turbines["coded"][index]
        self._turbines[index], self._sensors[index] = blank_turbines(1)[0], blank_sensors(1)[0]
        self._candidates[index] = 0
        turbine, generator = self._turbines[index], self._type.generator
        turbine["coded"], turbine["learning"] = coded, self._settings.baseline == "learn"
        turbine["no_load_rise_k"], turbine["load_rise_k"] = generator.no_load_rise_k, generator.load_rise_k
        turbine["residual_k"] = baseline.LEAST_RESIDUAL_K

    def reset_refusal(self, index: int) -> str | None:
        """Why a turbine that tripped on temperature may not start yet."""
        hottest_c = self._turbines["hottest_c"][index]
        if math.isnan(hottest_c) and self._settings.enabled:
            return "its winding temperature cannot be read"
        if hottest_c >= self._settings.derate_c:
            return (
                f"its winding is at {hottest_c:.0f} °C and must cool below {self._settings.derate_c:.0f} °C"
            )
        return None

    def findings(self, index: int) -> Iterator[Finding]:
        turbine = self._turbines[index]
        limit_kw = verdict.limit_share(turbine, self._tuning) * self._type.rated_kw
        if turbine["tripped"] and turbine["sensors_used"] and turbine["hottest_c"] > 0.0:
            words = f"winding reached {turbine['hottest_c']:.0f} °C (trips at {self._settings.trip_c:.0f} °C)"
            yield Finding("winding-trip", FaultLevel.FL3, words)
        if turbine["confirmed"] or turbine["suspected"] or turbine["coded"]:
            yield Finding("cooling-fault", FaultLevel.FL2, _cooling_words(turbine), limit_kw)
        if turbine["excess_k"] > 0.0:
            words = f"winding {turbine['excess_k']:.1f} K above its ceiling"
            yield Finding("winding-hot", FaultLevel.FL2, words, limit_kw)
        if turbine["blind"]:
            words = "no winding sensor can be trusted, so the limit is the cautious one"
            yield Finding("winding-unprotected", FaultLevel.FL2, words, limit_kw)
        for number, fault in enumerate(self._sensors["fault"][index].tolist(), 1):
            if fault:
                words = f"winding sensor {number} {_SENSOR_WORDS[fault]} and is left out"
                yield Finding("sensor-fault", FaultLevel.FL1, words)
        if turbine["unmodelled_s"] >= MISSING_DWELL_S and not turbine["blind"]:
            words = "ambient temperature or load cannot be read, so R_th gets no verdict"
            yield Finding("sensor-fault", FaultLevel.FL1, words)

    def save(self, index: int) -> dict[str, Any]:
        return stored.pack(self._turbines[index], self._sensors[index], self._candidates[index])

    def restore(self, index: int, saved: Mapping[str, Any]) -> None:
        if self._settings.enabled:
            stored.unpack(saved, self._turbines[index], self._sensors[index], self._candidates[index])
            if self._settings.winding_sensors is None:
                self._fitted |= self._sensors["fault"][index] != SensorFault.NONE
            self._sensors["fault"][index, ~self._fitted] = SensorFault.NONE


def _cooling_words(turbine: Record) -> str:
    ratio, lasted = 1.0 / turbine["cooling"], _duration(turbine["fault_s"])
    if turbine["settled"]:
        return f"R_th {ratio:.2f} × baseline for {lasted}"
    if turbine["confirmed"]:
        return f"R_th at least {ratio:.2f} × baseline for {lasted}; cautious until the estimate settles"
    cause = "winding heating fast; " if turbine["suspected"] else ""
    return f"{cause}cautious until R_th is estimated"


def _duration(seconds: float) -> str:
    for unit_s, unit in (86400, "days"), (3600, "h"), (60, "min"):
        if seconds >= 2 * unit_s:
            return f"{seconds // unit_s:.0f} {unit}"
    return f"{seconds // 1:.0f} s"

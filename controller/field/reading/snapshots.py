"""Gathers the devices' readings into one snapshot."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from controller.field.device_state import DeviceState
from controller.field.maps.extra_tags import EXTRA
from controller.field.reading.readings import Reading
from controller.model.arrays import Floats
from controller.model.capability import known_reactive_kvar
from controller.model.farm import Farm
from controller.model.signals import METER_SIGNALS, TURBINE_SIGNALS, WINDING_SENSORS, columns
from controller.model.snapshot import Snapshot

_NOTHING = Reading()


class SnapshotBuilder:
    def __init__(self, farm: Farm, turbines: Sequence[DeviceState], meter: DeviceState | None) -> None:
        self._farm, self._turbines, self._meter = farm, turbines, meter
        signals = [[point.signal for point in state.device.points] for state in turbines]
        self._lacks_current = np.array(["current_a" not in own for own in signals])
        self._winding_sensors = np.array([own.count("winding_c") for own in signals], np.int64)
        tagged = {point.signal for state in turbines for point in state.device.points + state.device.written}
        # A capability's field stays at its default in a farm that does not use it.
        self._columns = {
            name: column
            for name, column in columns(TURBINE_SIGNALS).items()
            if name in tagged or not TURBINE_SIGNALS[name].needs
        }
        self._meter_columns = columns(METER_SIGNALS)
        at_meter = {point.signal for point in meter.device.points} if meter else set()
        self._extra_sources = {
            signal: [state if signal in own else meter for state, own in zip(turbines, signals, strict=True)]
            for signal in tagged | at_meter
            if signal.startswith(EXTRA)
        }

    def meter_values(self) -> dict[str, float]:
        """By the snapshot's field."""
        numbers = ((self._meter and self._meter.reading) or _NOTHING).numbers
        return {column: numbers.get(name, math.nan) for name, column in self._meter_columns.items()}

    def _extra_tags(self) -> dict[str, Floats]:
        return {
            signal.removeprefix(EXTRA): np.array(
                [((state and state.reading) or _NOTHING).extra.get(signal, math.nan) for state in sources]
            )
            for signal, sources in self._extra_sources.items()
        }

    def build(self, time_s: float) -> Snapshot:
        readings = [state.reading or _NOTHING for state in self._turbines]
        numbers: dict[str, Any] = {
            column: np.array([reading.numbers.get(name, math.nan) for reading in readings], np.float64)
            for name, column in self._columns.items()
        }
        kvar = known_reactive_kvar(numbers.get("reactive_kvar"), numbers.get("reactive_setpoint_kvar"))
        derived_a = self._farm.current_a(self._farm.stator_kva(numbers["power_kw"], kvar))
        numbers["current_a"] = np.abs(np.where(self._lacks_current, derived_a, numbers["current_a"]))
        numbers["wind_direction_deg"] %= 360
        for name in "available_kw", "wind_speed_ms":
            numbers[name] = np.maximum(numbers[name], 0)
        numbers |= self.meter_values()
        unfitted = [math.nan] * WINDING_SENSORS
        return Snapshot(
            time_s=time_s,
            online=np.array([reading is not _NOTHING for reading in readings]),
            status=np.array([reading.status for reading in readings], dtype=np.int64),
            winding_c=np.array([(reading.winding_c + unfitted)[:WINDING_SENSORS] for reading in readings]),
            codes=tuple(state.codes() for state in self._turbines),
            taken_s=np.array([state.taken_s for state in self._turbines]),
            winding_sensors=self._winding_sensors,
            extra_tags=self._extra_tags(),
            **numbers,
        )

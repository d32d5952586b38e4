"""One simulated PLC, whatever its protocol: what it shows, what it takes, and how it can go wrong."""

import math
import time
from collections import Counter
from collections.abc import Callable
from typing import Literal, Self

from pydantic import model_validator

from controller.errors import InputError
from controller.field.devices import Device, Point
from controller.model.snapshot import Snapshot, Status
from controller.section import Section

HEARTBEAT_TIMEOUT_S = 5.0

PlcFault = Literal["none", "asleep", "frozen", "silent", "ignores-writes", "drops-limit"]


class PlcEvent(Section):
    """Something that goes wrong in a PLC or on its way, and not in the turbine."""

    fault: PlcFault | None = None
    """Replaces the one before. `drops-limit` happens once; `none` also ends all forcing."""
    force: dict[str, float | None] = {}  # noqa: RUF012
    """Signals to show in place of the true ones; null ends the forcing."""

    @model_validator(mode="after")
    def _says_what_happens(self) -> Self:
        if not (self.fault or self.force):
            raise ValueError("give fault or force")
        return self


class Plc:
    def __init__(self, device: Device, rated_kw: float, on_setpoint: Callable[["Plc"], None]) -> None:
        self.device = device
        self.fault: PlcFault = "none"
        self.setpoint_kw = rated_kw
        """The one in force. It stays when the heartbeat stops."""
        self.setpoint_writes = 0
        self.shown: dict[str, list[float]] = {"heartbeat": [0], "life_counter": [0]}
        """By signal, in its own unit."""
        self._numbers = {name for name, signal in device.signals.items() if signal.unit}
        self._rated_kw = rated_kw
        self._on_setpoint = on_setpoint
        self._forced: dict[str, float] = {}
        self._beat_s: float | None = None
        self._slots: dict[Point, int] = {}
        seen: Counter[str] = Counter()
        for point in device.points:
            self._slots[point] = seen[point.signal]
            seen[point.signal] += 1

    @property
    def heartbeat(self) -> Literal["never", "alive", "lost"]:
        if self._beat_s is None:
            return "never"
        return "alive" if time.monotonic() - self._beat_s < HEARTBEAT_TIMEOUT_S else "lost"

    def scan(self, snapshot: Snapshot) -> None:
        if self.fault == "frozen":
            return
        shown, index = self.shown, self.device.index
        shown["life_counter"] = [(shown["life_counter"][0] + 1) % 30000]
        if index is None:
            shown["power_kw"], shown["frequency_hz"] = [snapshot.meter_kw], [snapshot.frequency_hz]
        else:
            for signal in _TURBINE_SIGNALS:
                shown[signal] = [getattr(snapshot, signal).item(index)]
            shown["winding_c"] = snapshot.winding_c[index].tolist()
            shown["fault_codes"] = list(snapshot.codes[index] or ())
            shown["setpoint_kw"] = [self.setpoint_kw]
        for signal, value in self._forced.items():
            shown[signal] = [value] * len(shown[signal])

    def raw(self, point: Point) -> float | str:
        """What the point holds; NaN for no value."""
        if self.fault == "asleep":
            return math.nan
        values, slot = self.shown[point.signal], self._slots.get(point, 0)
        value = values[slot] if slot < len(values) else 0
        if point.states:
            state = Status(int(value))
            return next((raw for raw, meaning in point.states.items() if meaning == state), math.nan)
        return point.to_raw(value)

    def take(self, point: Point, raw: float) -> None:
        """A write. As real PLCs do, it acknowledges a senseless setpoint and ignores it."""
        if point is self.device.heartbeat:
            if [raw] != self.shown["heartbeat"]:
                self.shown["heartbeat"], self._beat_s = [raw], time.monotonic()
            return
        self.setpoint_writes += 1
        setpoint_kw = point.from_raw(raw)
        if self.fault not in ("ignores-writes", "asleep") and 0 <= setpoint_kw <= 2 * self._rated_kw:
            self._hold(setpoint_kw)

    def apply(self, event: PlcEvent) -> None:
        signals = sorted({point.signal for point in self.device.points if point.signal in self._numbers})
        if unknown := event.force.keys() - signals:
            raise InputError(f"force: {self.device.name} has no {min(unknown)}; it has {', '.join(signals)}")
        if event.fault == "drops-limit":
            if self.device.index is None:
                raise InputError("fault: the meter has no limit to drop")
            self._hold(self._rated_kw)
        elif event.fault:
            self.fault = event.fault
        forced = {**({} if event.fault == "none" else self._forced), **event.force}
        self._forced = {signal: value for signal, value in forced.items() if value is not None}

    def _hold(self, setpoint_kw: float) -> None:
        self.setpoint_kw = setpoint_kw
        if self.fault != "frozen" and "setpoint_kw" not in self._forced:
            self.shown["setpoint_kw"] = [setpoint_kw]
        self._on_setpoint(self)


_TURBINE_SIGNALS = (
    "power_kw",
    "available_kw",
    "current_a",
    "ambient_c",
    "wind_speed_ms",
    "wind_direction_deg",
    "status",
)

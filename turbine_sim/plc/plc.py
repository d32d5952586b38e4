"""One simulated PLC, whatever its protocol: what it shows, what it takes, and how it can go wrong."""

import math
import time
from collections import Counter
from collections.abc import Callable
from typing import Literal

from controller.errors import InputError
from controller.field.devices import SCALE_FACTOR, Device, Point
from controller.field.maps.extra_tags import EXTRA
from controller.field.reading.readings import WRITTEN
from controller.model.signals import columns
from controller.model.snapshot import Snapshot, Status
from turbine_sim.plc.habits import PlcEvent, PlcFault, PlcHabits

HEARTBEAT_TIMEOUT_S = 5.0


class Plc:
    def __init__(
        self, device: Device, rated_kw: float, on_write: Callable[["Plc", str, float], None]
    ) -> None:
        """`on_write` gets each written signal's value when it comes into force."""
        self.device = device
        self.fault: PlcFault = "none"
        self.habits = PlcHabits()
        self.setpoint_kw = rated_kw
        """The one in force. It stays when the heartbeat stops."""
        self.setpoint_writes = 0
        self._slots: dict[Point, int] = {}
        for points in device.points, device.written:
            seen: Counter[str] = Counter()
            for point in points:
                self._slots[point] = seen[point.signal]
                seen[point.signal] += 1
        self._held: dict[str, list[float]] = {name: [0] * count for name, count in seen.items()}
        """The written signals, as their registers hold them."""
        self._held["setpoint_kw"] = [rated_kw]
        self.shown: dict[str, list[float]] = {"life_counter": [0], **self._held}
        """By signal, in its own unit."""
        tagged = {point.signal for point in device.points}
        self._columns = {name: to for name, to in columns(device.signals).items() if name in tagged - WRITTEN}
        self._extra = [signal for signal in tagged if signal.startswith(EXTRA)]
        self._rated_kw = rated_kw
        self._on_write = on_write
        self._forced: dict[str, float] = {}
        self._beat_s: float | None = None
        self._written_s = self._renewed_s = -math.inf
        self._stopped = False

    @property
    def heartbeat(self) -> Literal["never", "alive", "lost"]:
        if self._beat_s is None:
            return "never"
        return "alive" if time.monotonic() - self._beat_s < HEARTBEAT_TIMEOUT_S else "lost"

    def scan(self, snapshot: Snapshot) -> None:
        if self.device.setpoint and self._limit_kw() != self.setpoint_kw:
            self._bring_into_force()
        if self.fault == "frozen":
            return
        if time.monotonic() - self._renewed_s >= self.habits.update_period_s:
            self._renewed_s = time.monotonic()
            self._measure(snapshot)
        for signal in self._held:
            self._show(signal)
        for signal, value in self._forced.items():
            self.shown[signal] = [value] * len(self.shown[signal])

    def _measure(self, snapshot: Snapshot) -> None:
        shown, index = self.shown, self.device.index
        shown["life_counter"] = [(shown["life_counter"][0] + 1) % 30000]
        for signal, column in self._columns.items():
            # A plant without a capability has nothing in its field.
            value = getattr(snapshot, column)
            shown[signal] = [math.nan if value is None else value if index is None else value.item(index)]
        for signal in self._extra:
            values = snapshot.extra_tags.get(signal.removeprefix(EXTRA))
            shown[signal] = [math.nan if values is None else values.item(index or 0)]
        if index is not None:
            shown["status"] = [snapshot.status.item(index)]
            shown["winding_c"] = snapshot.winding_c[index].tolist()
            shown["fault_codes"] = list(snapshot.codes[index] or ())
        if self.fault == "zeros":
            shown |= {signal: [0] * len(values) for signal, values in shown.items() if signal not in WRITTEN}

    def _show(self, signal: str) -> None:
        hidden = self.habits.write_only and signal == "setpoint_kw"
        self.shown[signal] = [math.nan] if hidden else self._held[signal]

    def raw(self, point: Point) -> float | str:
        """What the point holds; NaN for no value."""
        if self.fault == "asleep":
            return math.nan
        if self.fault == "zeros" and point.signal not in WRITTEN:
            return 0
        if point.signal == SCALE_FACTOR:
            return self.habits.scale_factor
        values, slot = self.shown[point.signal], self._slots[point]
        value = point.code in values if point.code else values[slot] if slot < len(values) else 0
        if point.states:
            state = Status(int(value))
            raw = next((raw for raw, meaning in point.states.items() if meaning == state), math.nan)
        else:
            raw = point.to_raw(value) / self._scale(point)
        return raw if point.bit is None else (raw == 1) << point.bit

    def take(self, point: Point, raw: float) -> None:
        """A write. As real PLCs do, it acknowledges a senseless value and ignores it."""
        signal = point.signal
        value = point.from_raw(raw * self._scale(point)) if point.bit is None else int(raw) >> point.bit & 1
        if signal == "heartbeat":
            if [value] != self._held[signal]:
                self._held[signal] = self.shown[signal] = [value]
                self._beat_s = time.monotonic()
            return
        self.setpoint_writes += signal == "setpoint_kw"
        declared = self.device.signals[signal]
        low, high = (end * (self._rated_kw if declared.range_of else 1) for end in declared.range)
        if self.fault not in ("ignores-writes", "asleep") and low <= value <= high:
            self._hold(point, value)

    def apply(self, event: PlcEvent) -> None:
        declared = self.device.signals
        signals = sorted(
            {p.signal for p in self.device.points if p.signal in declared and declared[p.signal].unit}
        )
        if unknown := event.force.keys() - signals:
            raise InputError(f"force: {self.device.name} has no {min(unknown)}; it has {', '.join(signals)}")
        if event.fault == "drops-limit":
            if self.device.setpoint is None:
                raise InputError("fault: the meter has no limit to drop")
            self._stopped = False
            self._hold(self.device.setpoint, self._rated_kw)
        elif event.fault:
            self.fault = event.fault
        self.habits = event.habits or self.habits
        forced = {**({} if event.fault == "none" else self._forced), **event.force}
        self._forced = {signal: value for signal, value in forced.items() if value is not None}

    def _scale(self, point: Point) -> float:
        return 10.0**self.habits.scale_factor if point.scale_factor else 1

    def _hold(self, point: Point, value: float) -> None:
        signal, slot = point.signal, self._slots[point]
        self._held[signal] = [value if at == slot else old for at, old in enumerate(self._held[signal])]
        if self.fault != "frozen" and signal not in self._forced:
            self._show(signal)
        if signal in ("start", "stop") and value == point.value:
            self._stopped = signal == "stop"
        if signal == "setpoint_kw":
            self._written_s = time.monotonic()
            self._bring_into_force()
        elif point.value is None:
            self._on_write(self, signal, value)
        elif self._limit_kw() != self.setpoint_kw:
            self._bring_into_force()

    def _limit_kw(self) -> float:
        """A limit acts only while the map's mode and enable words hold their values, and until it lapses."""
        if self._stopped:
            return 0.0
        lapsed = time.monotonic() - self._written_s > (self.habits.limit_lasts_s or math.inf)
        disabled = any(
            self._held[point.signal][self._slots[point]] != point.value
            for point in self.device.written
            if point.signal in ("setpoint_mode", "setpoint_enable")
        )
        return self._rated_kw if lapsed or disabled else self._held["setpoint_kw"][0]

    def _bring_into_force(self) -> None:
        self.setpoint_kw = self._limit_kw()
        self._on_write(self, "setpoint_kw", self.setpoint_kw)

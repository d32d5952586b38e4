"""Servers, the devices behind them and their points: the links with every template filled in."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from controller.field.maps.tags import ByteOrder, RegisterType, Table, WordOrder
from controller.field.opcua.nodes import Node
from controller.field.settings import Link
from controller.model.signals import METER_SIGNALS, TURBINE_SIGNALS, Signal
from controller.model.snapshot import Status

__all__ = ["METER", "SCALE_FACTOR", "Device", "Endpoint", "NoValue", "Node", "Point", "Raw", "Register"]

METER = "meter"
SCALE_FACTOR = "scale_factor"
"""In place of a signal's name, for a point that only scales others."""


@dataclass(frozen=True)
class Register:
    unit_id: int
    table: Table
    address: int
    """As sent on the wire, from 0."""
    type: RegisterType | Literal["bool"]
    word_order: WordOrder
    byte_order: ByteOrder = "normal"

    @cached_property
    def end(self) -> int:
        return self.address + (1 if self.type == "bool" else int(self.type[-2:]) // 16)

    def __str__(self) -> str:
        return f"unit {self.unit_id} {self.table} {self.address} {self.type}"


@dataclass(frozen=True, eq=False)
class Point:
    """One value in a PLC. In the signal's own unit it is raw × scale + offset."""

    signal: str
    label: str
    """The signal, numbered where it has several points."""
    place: Node | Register
    scale: float
    offset: float
    invalid: frozenset[float] | None
    """None leaves it to the type."""
    states: dict[float | str, Status]
    bit: int | None = None
    """A channel reads the whole number, and the bit is picked later."""
    code: int | None = None
    value: int | None = None
    """What is written, for a mode, enable, start or stop word."""
    write_only: bool = False
    scale_factor: "Point | None" = None
    """The raw value is first multiplied by 10 to the power of what that point holds."""

    def to_raw(self, value: float) -> float:
        return (value - self.offset) / self.scale

    def from_raw(self, raw: float) -> float:
        return raw * self.scale + self.offset


@dataclass(frozen=True, eq=False)
class Device:
    """A turbine's PLC, or the meter."""

    name: str
    index: int | None
    """In the farm; None for the meter."""
    points: tuple[Point, ...]
    """Those that are read."""
    written: tuple[Point, ...]
    link: Link

    @property
    def signals(self) -> dict[str, Signal]:
        return METER_SIGNALS if self.index is None else TURBINE_SIGNALS

    @cached_property
    def setpoint(self) -> Point | None:
        return next((point for point in self.written if point.signal == "setpoint_kw"), None)

    @cached_property
    def heartbeat(self) -> Point | None:
        return next((point for point in self.written if point.signal == "heartbeat"), None)

    @cached_property
    def readbacks(self) -> dict[Point, Point]:
        """By written point: where the value in force shows. A write-only point is missing."""
        read = {point.label: point for point in self.points}
        return {point: read[point.label] for point in self.written if point.label in read}

    @property
    def readback(self) -> Point | None:
        """Where the setpoint in force shows."""
        return self.setpoint and self.readbacks.get(self.setpoint)


@dataclass(frozen=True, eq=False)
class Endpoint:
    """One server, and all that is reached through it."""

    name: str
    link: Link
    address: str
    host: str
    port: int
    devices: list[Device]


@dataclass(frozen=True)
class NoValue:
    why: str
    word: int | None = None
    """The first 16 bits of the device's mark for no value, if that is why."""


Raw = float | str | list[float] | NoValue
"""What a point held, before scaling."""

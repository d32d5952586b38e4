"""Servers, the devices behind them and their points: the links with every template filled in."""

from dataclasses import dataclass
from functools import cached_property

from controller.field.settings import Link
from controller.field.tags import RegisterType, Table, WordOrder
from controller.model.snapshot import Status

METER = "meter"


@dataclass(frozen=True)
class Node:
    namespace: str
    identifier: str
    """With its kind: `s=…`, `i=…`, `g=…` or `b=…`."""

    def __str__(self) -> str:
        return self.identifier


@dataclass(frozen=True)
class Register:
    unit_id: int
    table: Table
    address: int
    """As sent on the wire, from 0."""
    type: RegisterType
    word_order: WordOrder

    @cached_property
    def end(self) -> int:
        return self.address + int(self.type[-2:]) // 16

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
    setpoint: Point | None
    heartbeat: Point | None
    frozen_after_s: float | None

    @cached_property
    def readback(self) -> Point:
        """Of a turbine: where the setpoint in force shows."""
        return next(point for point in self.points if point.signal == "setpoint_kw")

    @cached_property
    def written(self) -> tuple[Point, ...]:
        return tuple(point for point in (self.setpoint, self.heartbeat) if point)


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


Raw = float | str | list[float] | NoValue
"""What a point held, before scaling."""

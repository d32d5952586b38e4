"""What farmctl check found. The fields are those of its JSON document."""

import math
from dataclasses import dataclass, field

from controller.field.devices import NoValue, Point, Raw, Register
from controller.field.modbus.registers import to_words
from controller.field.reading.readings import exponent_of, picked

Value = float | str | list[float | None] | None


@dataclass(frozen=True)
class TagCheck:
    signal: str
    place: str
    raw: str | None
    value: Value
    problem: str | None
    likely_cause: str | None
    warning: str | None = None
    """The value is odd, but may be true."""


@dataclass(frozen=True)
class DeviceCheck:
    name: str
    error: str | None
    tags: list[TagCheck]

    @property
    def ok(self) -> bool:
        return not self.error and not any(tag.problem for tag in self.tags)


@dataclass(frozen=True)
class LinkCheck:
    name: str
    address: str
    error: str | None
    devices: list[DeviceCheck]
    warnings: list[str] = field(default_factory=list)
    keys: dict[str, object] = field(default_factory=dict)
    """To be set on the link."""

    @property
    def ok(self) -> bool:
        return not self.error and all(device.ok for device in self.devices)


def raw_text(point: Point, raw: Raw) -> str | None:
    if isinstance(raw, NoValue):
        return None
    if isinstance(raw, str | list):
        return repr(raw)
    number = f"{raw:.7g}" if isinstance(raw, float) else str(raw)
    if isinstance(point.place, Register) and point.place.type != "bool":
        return f"{' '.join(f'{word:04X}' for word in to_words(point.place, raw))} = {number}"
    return number


def decoded(point: Point, values: dict[Point, Raw]) -> Value:
    raw, exponent = picked(point, values[point]), exponent_of(point, values)
    if isinstance(raw, NoValue) or isinstance(exponent, NoValue):
        return None
    factor = 10.0**exponent

    def scaled(number: float) -> float | None:
        value = point.from_raw(number * factor)
        return value if math.isfinite(value) else None

    if isinstance(raw, list):
        return [scaled(item) for item in raw]
    if point.states:
        return point.states[raw].name.lower() if raw in point.states else None
    return raw if isinstance(raw, str) else scaled(raw)

"""What the PLCs' number types can hold, and the values by which devices say that they have none."""

import math

import numpy as np

from controller.field.devices import NoValue, Point

INTEGER_RANGES = {
    **{f"int{bits}": (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for bits in (8, 16, 32, 64)},
    **{f"uint{bits}": (0, 2**bits - 1) for bits in (8, 16, 32, 64)},
}
_MARKS = {
    name: frozenset({low, high} - {0}) for name, (low, high) in INTEGER_RANGES.items() if "8" not in name
}


def marks_of(point: Point, number_type: str) -> frozenset[float]:
    """The raw values that mean "no value": an integer type's ends, unless the tag lists its own."""
    if point.invalid is not None:
        return point.invalid
    # A counter passes through every value.
    return (
        frozenset() if point.signal in ("life_counter", "heartbeat") else _MARKS.get(number_type, frozenset())
    )


def marked(raw: float) -> NoValue:
    return NoValue(f"{raw} is the device's mark for no value")


def raw_setpoint(point: Point, setpoint_kw: float, number_type: str) -> float:
    """The nearest value of the type that does not stand for more than the setpoint."""
    raw = point.to_raw(setpoint_kw)
    sign = 1 if point.scale > 0 else -1
    if number_type in INTEGER_RANGES:
        low, high = INTEGER_RANGES[number_type]
        return min(max(sign * math.floor(sign * raw + 1e-9), low), high)
    if number_type == "float32":
        near = np.float32(raw)
        too_high = sign * float(near) > sign * raw
        return float(np.nextafter(near, np.float32(-sign * math.inf)) if too_high else near)
    return raw


def raw_heartbeat(beat: int, number_type: str) -> float:
    """Counts from 1 within what the type holds; a Boolean toggles."""
    if number_type == "bool":
        return beat % 2 == 1
    return beat % (100 if "8" in number_type else 30000) + 1

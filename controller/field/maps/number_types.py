"""What the PLCs' number types can hold, and the values by which devices say that they have none."""

import math
import struct
from ctypes import c_float

from controller.field.devices import NoValue, Point

INTEGER_RANGES = {
    **{f"int{bits}": (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for bits in (8, 16, 32, 64)},
    **{f"uint{bits}": (0, 2**bits - 1) for bits in (8, 16, 32, 64)},
}
_MARKS: dict[str, frozenset[float]] = {
    name: frozenset({low, high} - {0}) for name, (low, high) in INTEGER_RANGES.items() if "8" not in name
}
_FLOAT32, _BITS = struct.Struct("<f"), struct.Struct("<I")
_UNMARKED = "life_counter", "heartbeat", "fault_codes", "setpoint_mode", "setpoint_enable"


def has_usual_marks(point: Point) -> bool:
    """A counter passes through every value, and in a word of bits every pattern has a meaning."""
    return point.invalid is None and point.bit is None and point.signal not in _UNMARKED


def marks_of(point: Point, number_type: str) -> frozenset[float]:
    """The raw values that mean "no value": an integer type's ends, unless the tag lists its own."""
    if not has_usual_marks(point):
        return point.invalid or frozenset()
    marks = _MARKS.get(number_type, frozenset())
    return marks.difference(point.states) if point.states else marks


def marked(raw: float) -> NoValue:
    word = 0x8000 if raw < 0 else 0x7FFF if int(raw).bit_length() % 16 else 0xFFFF
    return NoValue(f"{raw} is the device's mark for no value", word)


def fit(raw: float, number_type: str, toward: int = 0) -> float:
    """The nearest value of the type; with `toward` at −1 or 1, the nearest that is not above or below."""
    if number_type == "bool":
        return bool(raw)
    if number_type in INTEGER_RANGES:
        low, high = INTEGER_RANGES[number_type]
        return min(max(toward * math.ceil(toward * raw - 1e-9) if toward else round(raw), low), high)
    if number_type == "float32":
        near = c_float(raw).value
        if not toward * near < toward * raw:
            return near
        # Among float32s of one sign, the neighbour has the neighbouring bit pattern.
        bits = _BITS.unpack(_FLOAT32.pack(near))[0] + toward * int(math.copysign(1, near))
        return float(_FLOAT32.unpack(_BITS.pack(bits))[0])
    return float(raw)


def raw_setpoint(point: Point, setpoint_kw: float, number_type: str) -> float:
    """The nearest value of the type that does not stand for more than the setpoint."""
    return fit(point.to_raw(setpoint_kw), number_type, -1 if point.scale > 0 else 1)


def raw_heartbeat(beat: int, number_type: str) -> float:
    """Counts from 1 within what the type holds; a Boolean toggles."""
    if number_type == "bool":
        return beat % 2 == 1
    return beat % (100 if "8" in number_type else 30000) + 1

"""Raw values turned into readings. Whatever cannot be true is left out, with the reason."""

import math
from dataclasses import dataclass, field

from controller.field.devices import Device, NoValue, Point, Raw
from controller.model.farm import Farm
from controller.model.snapshot import WINDING_SENSORS, Status

Ranges = dict[str, tuple[float, float]]


def possible_ranges(farm: Farm, device: Device) -> Ranges:
    rated_kw = farm.rated_kw if device.index is None else farm.turbine.rated_kw
    rated_a = farm.turbine.generator.current_a(rated_kw)
    return {
        # An idle turbine draws a little.
        "power_kw": (-0.1 * rated_kw, 1.5 * rated_kw),
        "available_kw": (-0.1 * rated_kw, 1.5 * rated_kw),
        "setpoint_kw": (0, 2 * rated_kw),
        "current_a": (-0.05 * rated_a, 3 * rated_a),
        "winding_c": (-60, 350),
        "ambient_c": (-60, 70),
        "wind_speed_ms": (-1, 90),
        "wind_direction_deg": (-180, 360),
        "frequency_hz": (40, 70),
    }


@dataclass(eq=False)
class Reading:
    numbers: dict[str, float] = field(default_factory=dict)
    """By signal; an invalid one is missing."""
    winding_c: list[float] = field(default_factory=list)
    status: Status = Status.UNKNOWN
    code_words: list[int | None] = field(default_factory=list)
    """None for a word that could not be read."""
    life_counter: Raw | None = None
    problems: dict[Point, str] = field(default_factory=dict)

    @property
    def is_empty(self) -> bool:
        """It tells nothing of the plant. A sleeping device may still echo its setpoint."""
        return self.numbers.keys() <= {"setpoint_kw"} and not any(self.code_words)


def measure(point: Point, raw: Raw, ranges: Ranges) -> float | NoValue:
    if isinstance(raw, NoValue):
        return raw
    if isinstance(raw, str | list):
        return NoValue(f"{'a text' if isinstance(raw, str) else 'an array'} is not a number")
    value = raw * point.scale + point.offset
    low, high = ranges[point.signal]
    if low <= value <= high:
        return value
    return NoValue(
        f"{value:.6g} is outside {low:.6g} to {high:.6g}" if math.isfinite(value) else f"it reads {value}"
    )


def interpret(device: Device, values: dict[Point, Raw], ranges: Ranges) -> Reading:
    reading = Reading()
    for point in device.points:
        raw, signal = values[point], point.signal
        if signal == "fault_codes":
            _take_codes(reading, point, raw)
        elif signal == "winding_c":
            _take_windings(reading, point, raw, ranges)
        elif signal in ranges:
            value = measure(point, raw, ranges)
            if isinstance(value, NoValue):
                reading.problems[point] = value.why
            else:
                reading.numbers[signal] = value
        elif isinstance(raw, NoValue | list):
            reading.problems[point] = raw.why if isinstance(raw, NoValue) else "an array is not one value"
        elif signal == "status":
            reading.status = point.states.get(raw, Status.UNKNOWN)
        elif signal == "life_counter" and (isinstance(raw, str) or math.isfinite(raw)):
            reading.life_counter = raw
    return reading


def _take_windings(reading: Reading, point: Point, raw: Raw, ranges: Ranges) -> None:
    for item in raw if isinstance(raw, list) else (raw,):
        value = measure(point, item, ranges)
        if isinstance(value, NoValue):
            reading.problems[point] = value.why
        if len(reading.winding_c) < WINDING_SENSORS:
            reading.winding_c.append(math.nan if isinstance(value, NoValue) else value)


def _take_codes(reading: Reading, point: Point, raw: Raw) -> None:
    for item in raw if isinstance(raw, list) else (raw,):
        if isinstance(item, int | float) and item % 1 == 0 and -(2**31) <= item < 2**64:
            # In a signed word of alarm bits, the top bit is one more alarm.
            reading.code_words.append(
                int(item) if item >= 0 else int(item) % (2**16 if item >= -(2**15) else 2**32)
            )
        else:
            reading.code_words.append(None)
            reading.problems[point] = (
                item.why if isinstance(item, NoValue) else f"{item!r:.40} is not a fault code"
            )

"""Raw values turned into readings. Whatever cannot be true is left out, with the reason."""

import math
from collections.abc import Container, Mapping
from dataclasses import dataclass, field

from controller.field.devices import SCALE_FACTOR, Device, NoValue, Point, Raw
from controller.field.maps.extra_tags import EXTRA
from controller.model.farm import Farm
from controller.model.signals import METER_SIGNALS, TURBINE_SIGNALS, WINDING_SENSORS
from controller.model.snapshot import Status

Ranges = dict[str, tuple[float, float]]
BitWords = Container[int | None]
"""The fault-code words that hold alarm bits, counted from 1. None stands for all."""

WRITTEN = frozenset(name for name, signal in TURBINE_SIGNALS.items() if signal.written)
"""A gateway may echo these from its own memory, so they tell nothing of the turbine."""

_WINDING_NAMES = tuple(f"winding_c {sensor}" for sensor in range(WINDING_SENSORS))
_NUMBERS = int, float
_NOT_ONE_VALUE = NoValue, list
_LARGEST_EXPONENT = 10
_LARGEST_EXTRA = 1e12
_ALL_ONES = 2**16 - 1, 2**32 - 1, 2**64 - 1
_CODE_MARKS = frozenset({*_ALL_ONES, -1, 2**15 - 1, -(2**15), 2**31 - 1, -(2**31)})


def ranges_for(farm: Farm, index: int | None) -> Ranges:
    """Of a turbine, or of the meter for None."""
    rated_kw = farm.rated_kw if index is None else farm.types[index].rated_kw
    rated_a = math.inf if index is None else farm.types[index].generator.current_a(rated_kw)
    sizes = {None: 1.0, "rated power": rated_kw, "rated current": rated_a}
    return {
        name: (signal.range[0] * sizes[signal.range_of], signal.range[1] * sizes[signal.range_of])
        for name, signal in (METER_SIGNALS if index is None else TURBINE_SIGNALS).items()
        if signal.unit and not signal.shows
    }


@dataclass(eq=False)
class Reading:
    numbers: dict[str, float] = field(default_factory=dict)
    """By signal; an invalid one is missing."""
    extra: dict[str, float] = field(default_factory=dict)
    """The same for the extra tags."""
    winding_c: list[float] = field(default_factory=list)
    status: Status = Status.UNKNOWN
    code_words: list[int | None] = field(default_factory=list)
    """None for a word that could not be read."""
    life_counter: Raw | None = None
    problems: dict[Point, str] = field(default_factory=dict)

    @property
    def is_empty(self) -> bool:
        """It tells nothing of the plant. A sleeping device may still echo its setpoint."""
        return self.numbers.keys() <= WRITTEN and not any(self.code_words)

    def measurements(self) -> dict[str, float]:
        """The valid numbers that come from the plant, each winding sensor among them."""
        numbers = {signal: value for signal, value in self.numbers.items() if signal not in WRITTEN}
        for name, value in zip(_WINDING_NAMES, self.winding_c, strict=False):
            if not math.isnan(value):
                numbers[name] = value
        return numbers


def exponent_of(point: Point, values: Mapping[Point, Raw]) -> int | NoValue:
    """What the point's scale factor holds; 0 if it has none."""
    raw = values.get(point.scale_factor, NoValue("it was not read")) if point.scale_factor else 0
    if isinstance(raw, int) and abs(raw) <= _LARGEST_EXPONENT:
        return raw
    why = raw.why if isinstance(raw, NoValue) else f"{raw} is not between -10 and 10"
    return NoValue(f"its scale factor: {why}")


def picked(point: Point, raw: Raw) -> Raw:
    """The tag's bit, if it names one."""
    if point.bit is None or isinstance(raw, NoValue):
        return raw
    return raw >> point.bit & 1 if isinstance(raw, int) else NoValue("only an integer has bits")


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


def interpret(device: Device, values: dict[Point, Raw], ranges: Ranges, bit_words: BitWords = ()) -> Reading:
    reading = Reading()
    numbers, windings, words = reading.numbers, reading.winding_c, reading.code_words
    codes = []
    for point in device.points:
        raw, signal = values[point], point.signal
        # Nearly every point is an empty code word or a plain number in its range.
        if type(raw) in _NUMBERS and not point.scale_factor:
            if signal in ranges:
                low, high = ranges[signal]
                if low <= (value := raw * point.scale + point.offset) <= high:  # type: ignore[operator]
                    if signal != "winding_c":
                        numbers[signal] = value
                    elif len(windings) < WINDING_SENSORS:
                        windings.append(value)
                    continue
            elif not raw and signal == "fault_codes":
                words.append(0)
                continue
        elif point.scale_factor and isinstance(raw, int | float):
            exponent = exponent_of(point, values)
            raw = exponent if isinstance(exponent, NoValue) else raw * 10.0**exponent
        if signal == "fault_codes":
            for item in raw if isinstance(raw, list) else (raw,):
                codes.append((len(reading.code_words), point, item))
                reading.code_words.append(None)
        elif signal == "winding_c":
            _take_windings(reading, point, raw, ranges)
        elif signal in ranges:
            measured = measure(point, raw, ranges)
            if isinstance(measured, NoValue):
                reading.problems[point] = measured.why
            else:
                numbers[signal] = measured
        elif signal.startswith(EXTRA):
            _take_extra(reading, point, picked(point, raw))
        elif signal != SCALE_FACTOR:
            _take_state(reading, point, picked(point, raw))
    for at, point, word in codes:
        code = _code(point, word, is_bits=at + 1 in bit_words or None in bit_words)
        if word and _is_fill(word, reading, values):
            code = NoValue(f"{word} is the device's mark for no value")
        if isinstance(code, NoValue):
            reading.problems[point] = code.why
        else:
            reading.code_words[at] = code
    return reading


def _take_state(reading: Reading, point: Point, raw: Raw) -> None:
    if isinstance(raw, _NOT_ONE_VALUE):
        reading.problems[point] = raw.why if isinstance(raw, NoValue) else "an array is not one value"
    elif point.signal == "status":
        reading.status = point.states.get(raw, Status.UNKNOWN)
    elif point.signal == "life_counter" and (isinstance(raw, str) or math.isfinite(raw)):
        reading.life_counter = raw


def _take_extra(reading: Reading, point: Point, raw: Raw) -> None:
    value = measure(point, raw, {point.signal: (-_LARGEST_EXTRA, _LARGEST_EXTRA)})
    if isinstance(value, NoValue):
        reading.problems[point] = value.why
    else:
        reading.extra[point.signal] = value


def _take_windings(reading: Reading, point: Point, raw: Raw, ranges: Ranges) -> None:
    for item in raw if isinstance(raw, list) else (raw,):
        value = measure(point, item, ranges)
        if isinstance(value, NoValue):
            reading.problems[point] = value.why
        if len(reading.winding_c) < WINDING_SENSORS:
            reading.winding_c.append(math.nan if isinstance(value, NoValue) else value)


def _code(point: Point, raw: Raw, *, is_bits: bool) -> int | NoValue:
    if isinstance(raw, NoValue):
        return raw
    if not isinstance(raw, int | float) or raw % 1 != 0 or not -(2**63) <= raw < 2**64:
        return NoValue(f"{raw!r:.40} is not a fault code")
    word = _unsigned(point, int(raw))
    if point.bit is not None:
        word = word >> point.bit & 1
    elif not is_bits and point.invalid is None and raw in _CODE_MARKS:
        return NoValue(f"{raw} is the device's mark for no value")
    return point.code if word and point.code else word


def _unsigned(point: Point, word: int) -> int:
    """In a signed word of alarm bits, the top bit is one more alarm."""
    if word >= 0:
        return word
    declared = getattr(point.place, "type", "")[-2:]
    bits = int(declared) if declared else next(bits for bits in (16, 32, 64) if word >= -(2 ** (bits - 1)))
    return word % (1 << bits)


def _is_fill(word: Raw, reading: Reading, values: Mapping[Point, Raw]) -> bool:
    """A sleeping device fills its alarm words like the rest. A neighbour's mark alone proves nothing."""
    if not isinstance(word, int) or reading.measurements():
        return False
    if word == -1 or word in _ALL_ONES:
        return True
    marks = {raw.word for raw in values.values() if isinstance(raw, NoValue)}
    return (0x8000 in marks and abs(word) in (0x8000, 0x80000000, 0x80008000, 0x7FFF8000)) or (
        0x7FFF in marks and word in (0x7FFF, 0x7FFFFFFF)
    )

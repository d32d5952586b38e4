"""Why a tag reads wrong, as far as its value alone can tell."""

from controller.field.devices import Device, NoValue, Point, Raw, Register
from controller.field.maps.number_types import INTEGER_RANGES
from controller.field.reading.readings import BitWords, Ranges, interpret, ranges_for
from controller.field.reading.zeros import ZeroWatch
from controller.model.farm import Farm
from controller.model.snapshot import Status

_NEGLIGIBLE = 1e-12


def find_problems(
    farm: Farm, device: Device, values: dict[Point, Raw], bit_words: BitWords = ()
) -> dict[Point, str]:
    """What the controller would leave out, and what it would take although it is hardly right."""
    reading = interpret(device, values, ranges_for(farm, device.index), bit_words)
    problems: dict[Point, str] = {}
    for point, raw in values.items():
        if isinstance(raw, float) and 0 < abs(raw) < _NEGLIGIBLE:
            problems[point] = f"{raw:.3g} is not zero, yet too small to be a measurement"
        elif point.states and reading.status == Status.UNKNOWN:
            problems[point] = f"{raw!r} is not among the tag's values"
    zeros = ZeroWatch(device)
    zeros.update(reading, values, 0.0)
    if zeros.lost:
        why = "most readings are 0, so none is used. Has a gateway lost this device?"
        problems |= {point: why for point in values if point.signal == "power_kw"}
    return problems | reading.problems


def value_hint(point: Point, raw: Raw, ranges: Ranges) -> str | None:
    """For a number out of range: the smallest change of the tag that brings it in."""
    if isinstance(raw, NoValue | str | list) or point.signal not in ranges or point.scale_factor:
        return None
    low, high = ranges[point.signal]
    value = point.from_raw(raw)
    if low <= value <= high:
        return None
    if isinstance(point.place, Register) and point.place.type.startswith("uint"):
        size = INTEGER_RANGES[point.place.type][1] + 1
        if raw > 0.9 * size and low <= (signed := point.from_raw(raw - size)) <= high:
            return f"signedness: as {point.place.type[1:]} it reads {signed:.6g}"
    if point.signal == "ambient_c" and isinstance(raw, float) and 230 < value < 330:
        return f"unit: if it is in K, it reads {value - 273.15:.4g}"
    if point.signal.endswith("_kw") and point.scale == 1 and 0.01 * high < value / 1000 <= high:
        return f"scale or unit: with unit: W it reads {value / 1000:.6g}"
    fits = [
        f"× {factor:g} it reads {value * factor:.6g}"
        for factor in (0.1, 0.01, 0.001)
        if low <= value * factor <= high
    ]
    return f"scale or unit: {'; '.join(fits)}" if fits else None

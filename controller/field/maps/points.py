"""From a tag map to one device's points, and the checks that keep a write from landing in a wrong place."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from controller.errors import InputError
from controller.field.devices import METER, SCALE_FACTOR, Device, Endpoint, Point, Register
from controller.field.maps.addresses import fill, registers_at, scale_factor_tag
from controller.field.maps.default_tags import default_map
from controller.field.maps.extra_tags import extra_map
from controller.field.maps.number_types import INTEGER_RANGES
from controller.field.maps.tags import MeterTags, Tag, TagMap, TurbineTags
from controller.field.opcua.nodes import Node, node_for
from controller.field.reading.readings import ranges_for
from controller.field.settings import Link, MeterSettings, ModbusLink, OpcuaLink
from controller.model.farm import Farm
from controller.model.signals import TURBINE_SIGNALS, Conversion
from controller.model.snapshot import Status

_Fields = Mapping[str, str | int]
_Locate = Callable[[str, Tag], Iterable[Node | Register]]
_NEVER_READ = "heartbeat", "start", "stop"


def turbine_device(
    farm: Farm, name: str, link: Link, fields: _Fields, position: int, capabilities: frozenset[str]
) -> Device:
    """`position` counts the link's turbines at one server."""
    index = farm.index(name)
    rated_kw = farm.types[index].rated_kw
    tags = link.tags or default_map(TurbineTags, link.protocol, capabilities)
    if isinstance(link, OpcuaLink):
        locate = locate_extra = _in_nodes(link, fields)
    else:
        unit_id = link.unit_ids.get(name, link.unit_id + (0 if link.stride else position))
        if unit_id > max(247, link.unit_id) and name not in link.unit_ids:
            raise InputError(f"{name} would be unit {unit_id}, but they stop at 247. Add a link, or a stride")
        locate = _in_registers(link, unit_id, position * (link.stride or 0), own_map=bool(link.tags))
        locate_extra = _in_registers(link, unit_id, position * (link.stride or 0), own_map=True)
    read, written, shown = [], [], {}
    for point in _points(tags, locate, rated_kw):
        signal = TURBINE_SIGNALS[point.signal]
        if signal.shows:
            shown[signal.shows] = replace(point, signal=signal.shows, label=signal.shows)
        elif signal.written:
            _check_fits(point, rated_kw, ranges_for(farm, index))
            written.append(point)
        else:
            read.append(point)
    for point in written:
        if point.signal in shown:
            read.append(shown[point.signal])
        elif not point.write_only and point.signal not in _NEVER_READ:
            read.append(replace(point))
    read += _points(extra_map(link.extra_tags), locate_extra, rated_kw)
    return Device(name, index, (*read, *_scale_factors(read + written)), tuple(written), link)


def meter_device(farm: Farm, meter: MeterSettings, link: Link, capabilities: frozenset[str]) -> Device:
    tags = meter.tags or default_map(MeterTags, link.protocol, capabilities)
    if isinstance(link, OpcuaLink):
        locate = locate_extra = _in_nodes(link, {})
    else:
        locate = _in_registers(link, meter.unit_id, 0, own_map=bool(meter.tags))
        locate_extra = _in_registers(link, meter.unit_id, 0, own_map=True)
    points = _points(tags, locate, farm.rated_kw)
    points += _points(extra_map(meter.extra_tags), locate_extra, farm.rated_kw)
    return Device(METER, None, (*points, *_scale_factors(points)), (), link)


def _in_nodes(link: OpcuaLink, fields: _Fields) -> _Locate:
    return lambda _, tag: [node_for(tag, link.namespace, lambda text: fill(text, fields))]


def _in_registers(link: ModbusLink, unit_id: int, shift: int, *, own_map: bool) -> _Locate:
    base = (link.address_base or 0) if own_map else 0

    def locate(signal: str, tag: Tag) -> Iterable[Register]:
        tag = scale_factor_tag(tag, base) if signal == SCALE_FACTOR else tag
        return registers_at(signal, tag, link, unit_id, base, shift)

    return locate


def _points(tags: TagMap, locate: _Locate, rated_kw: float) -> list[Point]:
    places = [(signal, tag, place) for signal, tag in tags.tags() for place in locate(signal, tag)]
    totals, seen = Counter(signal for signal, _, _ in places), Counter[str]()
    factors: dict[Node | Register, Point] = {}
    points = []
    for signal, tag, place in places:
        seen[signal] += 1
        label = f"{signal} {seen[signal]}" if totals[signal] > 1 else signal
        unit = tags.signals[signal].units[tag.unit] if tag.unit else Conversion(1)
        factor = unit.factor * (rated_kw if unit.of_rated else 1)
        scale_factor = None
        if tag.scale_factor is not None:
            (at,) = locate(SCALE_FACTOR, tag)
            own = Point(SCALE_FACTOR, f"{label} {SCALE_FACTOR}", at, 1, 0, frozenset({-0x8000}), {})
            scale_factor = factors.setdefault(at, own)
        point = Point(
            signal,
            label,
            place,
            tag.scale * factor,
            tag.offset * factor + unit.offset,
            None if tag.invalid is None else frozenset(tag.invalid),
            {raw: Status[state.upper()] for state, raws in (tag.values or {}).items() for raw in raws},
            bit=tag.bit,
            code=tag.code,
            value=None if tag.value is None else int(tag.value),
            write_only=tag.write_only or tag.method is not None,
            scale_factor=scale_factor,
        )
        points.append(point)
    return points


def _scale_factors(points: Iterable[Point]) -> Iterable[Point]:
    return dict.fromkeys(point.scale_factor for point in points if point.scale_factor)


def _check_fits(point: Point, rated_kw: float, ranges: Mapping[str, tuple[float, float]]) -> None:
    place, signal = point.place, TURBINE_SIGNALS[point.signal]
    if not isinstance(place, Register) or place.type not in INTEGER_RANGES or point.scale_factor:
        return
    low, high = INTEGER_RANGES[place.type]
    if point.value is not None and not low <= point.value <= high:
        raise InputError(f"{point.label}: {place.type} cannot hold the value {point.value}")
    if signal.unit:
        # Of a signed signal, the type must at least hold both signs.
        for value in (0, rated_kw) if signal.is_limit else (end / 10 for end in ranges[point.signal]):
            if not low <= point.to_raw(value) <= high:
                raise InputError(
                    f"{point.label}: {value:g} {signal.unit} is {point.to_raw(value):.0f} raw, which "
                    f"{place.type} cannot hold. Are its scale and unit right?"
                )


def check_written_places(endpoint: Endpoint) -> None:
    """A write that lands on another tag, or on another turbine's setpoint, must never get to a PLC."""
    written: dict[object, list[tuple[Device, Point]]] = {}
    for writing in True, False:
        for device in endpoint.devices:
            for point in device.written if writing else device.points:
                place = point.place
                if writing and isinstance(place, Register) and place.table not in ("holding", "coil"):
                    raise InputError(
                        f"links.{endpoint.name}: {point.label} is written, so it must be a holding register "
                        "or a coil"
                    )
                for cell in _cells(place):
                    for owner, other in written.get(cell, ()):
                        if _clash(point, other, one_device=owner is device):
                            raise InputError(
                                f"links.{endpoint.name}: {owner.name}'s {other.signal} and "
                                f"{device.name}'s {point.signal} are both at {place}"
                            )
                    if writing:
                        written.setdefault(cell, []).append((device, point))


def _clash(point: Point, other: Point, *, one_device: bool) -> bool:
    if None not in (point.bit, other.bit) and point.bit != other.bit:
        return False
    # Start and stop may be two values of one word, and the status may show in that word.
    one_word = {point.signal, other.signal} <= {"start", "stop", "status"}
    return not (one_device and (point.signal == other.signal or one_word))


def _cells(place: Node | Register) -> list[object]:
    if isinstance(place, Register):
        return [(place.unit_id, place.table, address) for address in range(place.address, place.end)]
    return [place]

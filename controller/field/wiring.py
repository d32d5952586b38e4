"""Lays the farm file's links over the farm's turbines, and refuses what cannot work."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from urllib.parse import urlsplit

from controller.errors import InputError
from controller.field import default_tags
from controller.field.addresses import fill, node_at, registers_at
from controller.field.devices import METER, Device, Endpoint, Node, Point, Register
from controller.field.number_types import INTEGER_RANGES
from controller.field.settings import FieldSections, Link, MeterSettings, ModbusLink, OpcuaLink
from controller.field.tags import RATED_SHARES, Tag, TagMap, units_of
from controller.model.farm import Farm
from controller.model.snapshot import Status

_OF_THE_CONNECTION = "protocol", "timeout_s", "certificates", "user", "password", "connections"


def wire(farm: Farm, settings: FieldSections) -> list[Endpoint]:
    """One endpoint for each server, however many links lead to it."""
    if not settings.links:
        raise InputError("the farm file has no links to PLCs. Add a links section, or try farmctl demo")
    endpoints: dict[tuple[str, int], Endpoint] = {}
    for name, link in settings.links.items():
        meter = settings.meter if settings.meter and settings.meter.link == name else None
        try:
            _wire_link(farm, name, link, meter, endpoints)
        except InputError as error:
            raise InputError(f"links.{name}: {error}") from None
    _check_each_turbine_once(farm, list(endpoints.values()))
    for endpoint in endpoints.values():
        _check_written_places(endpoint)
    return list(endpoints.values())


def _wire_link(
    farm: Farm, name: str, link: Link, meter: MeterSettings | None, endpoints: dict[tuple[str, int], Endpoint]
) -> None:
    turbines = [turbine for choice in link.turbines for turbine in _choose(farm, choice)]
    for turbine in [*link.ids, *(link.unit_ids if isinstance(link, ModbusLink) else ())]:
        if turbine not in turbines:
            raise InputError(f"{turbine} has an id here, but is not among this link's turbines")
    positions: Counter[str] = Counter()
    for index, turbine in enumerate(turbines):
        fields = _template_fields(turbine, index, link)
        endpoint = _endpoint(name, link, fields, endpoints)
        endpoint.devices.append(_turbine(farm, turbine, link, fields, positions[endpoint.address]))
        positions[endpoint.address] += 1
    if meter:
        _endpoint(name, link, {}, endpoints).devices.append(_meter(farm, meter, link))
    elif not turbines:
        raise InputError("it has neither turbines nor the meter")


def _choose(farm: Farm, choice: str) -> list[str]:
    if choice in farm.names:
        return [choice]
    if ".." in choice:
        first, last = (farm.index(end.strip()) for end in choice.split("..", 1))
        if first > last:
            raise InputError(f"the range {choice} runs against the layout's order")
        return list(farm.names[first : last + 1])
    return [name for name in farm.names if fnmatchcase(name, choice)] or [farm.names[farm.index(choice)]]


def _template_fields(turbine: str, index: int, link: Link) -> dict[str, str | int]:
    fields: dict[str, str | int] = {"name": turbine, "index": index}
    if numbers := re.findall(r"[0-9]+", turbine):
        fields["number"] = int(numbers[-1])
    if turbine in link.ids:
        fields["id"] = link.ids[turbine]
    return fields


def _endpoint(
    name: str, link: Link, fields: Mapping[str, str | int], endpoints: dict[tuple[str, int], Endpoint]
) -> Endpoint:
    template = link.url if isinstance(link, OpcuaLink) else link.host
    filled = fill(template, fields)
    address, host, port = (
        _split_url(filled) if isinstance(link, OpcuaLink) else _split_host(filled, link.port)
    )
    own_name = name if filled == template else f"{name}/{fields['name']}"
    endpoint = endpoints.setdefault((host, port), Endpoint(own_name, link, address, host, port, []))
    for key in _OF_THE_CONNECTION:
        if getattr(link, key, None) != getattr(endpoint.link, key, None):
            raise InputError(
                f"it shares {address} with link {endpoint.name}, so their {key} must be the same"
            )
    return endpoint


def _split_url(url: str) -> tuple[str, str, int]:
    try:
        parts = urlsplit(url)
        if parts.scheme == "opc.tcp" and parts.hostname and _is_host(parts.hostname) and parts.port != 0:
            whole = parts if parts.port else parts._replace(netloc=f"{parts.netloc.rstrip(':')}:4840")
            return whole.geturl(), parts.hostname, parts.port or 4840
    except ValueError:
        pass
    raise InputError(f"the url {url!r} should look like opc.tcp://192.0.2.10:4840")


def _split_host(host: str, port: int) -> tuple[str, str, int]:
    if not _is_host(host):
        raise InputError(f"the host {host!r} should be a name or an IP address alone; port is its own key")
    return f"{host}:{port}", host, port


def _is_host(host: str) -> bool:
    return bool(re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|[0-9a-fA-F]*(:[0-9a-fA-F.]*){2,7}", host))


def _turbine(farm: Farm, name: str, link: Link, fields: Mapping[str, str | int], position: int) -> Device:
    rated_kw = farm.turbine.rated_kw
    if isinstance(link, OpcuaLink):
        points = list(_nodes(link.tags or default_tags.TURBINE_NODES, link, fields, rated_kw))
    else:
        unit_id = link.unit_ids.get(name, link.unit_id + (0 if link.stride else position))
        if unit_id > max(247, link.unit_id) and name not in link.unit_ids:
            raise InputError(f"{name} would be unit {unit_id}, but they stop at 247. Add a link, or a stride")
        shift = position * (link.stride or 0)
        points = list(_registers(link.tags, default_tags.TURBINE_REGISTERS, link, unit_id, shift, rated_kw))
    by_signal = {point.signal: point for point in points}
    setpoint, heartbeat = by_signal["setpoint_kw"], by_signal.get("heartbeat")
    _check_setpoint_fits(setpoint, rated_kw)
    readback = replace(by_signal.get("setpoint_readback_kw", setpoint), signal="setpoint_kw")
    read = [point for point in points if not point.signal.startswith(("setpoint", "heartbeat"))]
    return Device(name, farm.index(name), (*read, readback), setpoint, heartbeat, link.frozen_after_s)


def _meter(farm: Farm, meter: MeterSettings, link: Link) -> Device:
    if isinstance(link, OpcuaLink):
        points = _nodes(meter.tags or default_tags.METER_NODES, link, {}, farm.rated_kw)
    else:
        points = _registers(meter.tags, default_tags.METER_REGISTERS, link, meter.unit_id, 0, farm.rated_kw)
    return Device(METER, None, tuple(points), None, None, link.frozen_after_s)


def _nodes(
    tags: TagMap, link: OpcuaLink, fields: Mapping[str, str | int], rated_kw: float
) -> Iterator[Point]:
    places = [
        (signal, tag, node_at(fill(tag.node or "", fields), link.namespace)) for signal, tag in tags.tags()
    ]
    return _points(places, rated_kw)


def _registers(
    tags: TagMap | None, default: TagMap, link: ModbusLink, unit_id: int, shift: int, rated_kw: float
) -> Iterator[Point]:
    base = (link.address_base or 0) if tags else 0
    places = [
        (signal, tag, register)
        for signal, tag in (tags or default).tags()
        for register in registers_at(signal, tag, unit_id, base, shift, link.word_order)
    ]
    return _points(places, rated_kw)


def _points(places: Sequence[tuple[str, Tag, Node | Register]], rated_kw: float) -> Iterator[Point]:
    totals, seen = Counter(signal for signal, _, _ in places), Counter[str]()
    for signal, tag, place in places:
        seen[signal] += 1
        factor, zero = units_of(signal)[tag.unit] if tag.unit else (1, 0)
        if tag.unit in RATED_SHARES:
            factor = RATED_SHARES[tag.unit] * rated_kw
        yield Point(
            signal,
            f"{signal} {seen[signal]}" if totals[signal] > 1 else signal,
            place,
            tag.scale * factor,
            tag.offset * factor + zero,
            None if tag.invalid is None else frozenset(tag.invalid),
            {raw: Status[state.upper()] for state, raws in (tag.values or {}).items() for raw in raws},
        )


def _check_setpoint_fits(setpoint: Point, rated_kw: float) -> None:
    if isinstance(setpoint.place, Register) and setpoint.place.type in INTEGER_RANGES:
        low, high = INTEGER_RANGES[setpoint.place.type]
        for kw in 0, rated_kw:
            if not low <= setpoint.to_raw(kw) <= high:
                raise InputError(
                    f"setpoint_kw: {kw:g} kW is {setpoint.to_raw(kw):.0f} raw, which {setpoint.place.type} "
                    "cannot hold. Are its scale and unit right?"
                )


def _check_each_turbine_once(farm: Farm, endpoints: list[Endpoint]) -> None:
    owners: dict[str, str] = {}
    for endpoint in endpoints:
        for device in endpoint.devices:
            if device.index is None:
                continue
            if device.name in owners:
                raise InputError(
                    f"links: {device.name} is on {owners[device.name]}, and again on {endpoint.name}"
                )
            owners[device.name] = endpoint.name
    if missing := [name for name in farm.names if name not in owners]:
        more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
        raise InputError(f"links: no link has {', '.join(missing[:5])}{more} among its turbines")


def _check_written_places(endpoint: Endpoint) -> None:
    """A write that lands on another tag, or on another turbine's setpoint, must never get to a PLC."""
    written: dict[object, str] = {}
    for device in endpoint.devices:
        for point in device.written:
            if isinstance(point.place, Register) and point.place.table != "holding":
                raise InputError(
                    f"links.{endpoint.name}: {point.label} is written, so it must be a holding register"
                )
    for writing in True, False:
        for device in endpoint.devices:
            for point in device.written if writing else device.points:
                owner = f"{device.name}'s {point.signal}"
                for cell in _cells(point):
                    other = written.setdefault(cell, owner) if writing else written.get(cell, owner)
                    if other != owner:
                        raise InputError(
                            f"links.{endpoint.name}: {other} and {owner} are both at {point.place}"
                        )


def _cells(point: Point) -> list[object]:
    place = point.place
    if isinstance(place, Register):
        return [(place.unit_id, place.table, address) for address in range(place.address, place.end)]
    return [place]

"""Tries every tag of a farm, through the channels that control uses, and writes nothing."""

import asyncio
import contextlib
import math
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass, field, replace

from asyncua import ua

from controller.field.channel import Channel, in_words
from controller.field.commissioning import opcua_hints
from controller.field.commissioning.hints import find_problems, value_hint
from controller.field.commissioning.modbus_hints import other_maps
from controller.field.devices import Device, Endpoint, NoValue, Point, Raw, Register
from controller.field.field import open_channel
from controller.field.frozen import WITH_COUNTER_S
from controller.field.modbus.registers import to_words
from controller.field.opcua.channel import OpcuaChannel
from controller.field.readings import possible_ranges
from controller.field.settings import FieldSections, ModbusLink
from controller.field.wiring import wire
from controller.model.farm import Farm

_POLL_S = 0.25
_LONGEST_COUNTER_WAIT_S = 15.0


@dataclass(frozen=True)
class TagCheck:
    signal: str
    place: str
    raw: str | None
    value: float | str | list[float | None] | None
    problem: str | None
    likely_cause: str | None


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

    @property
    def ok(self) -> bool:
        return not self.error and all(device.ok for device in self.devices)


@dataclass
class _Findings:
    values: dict[Device, dict[Point, Raw]] = field(default_factory=dict)
    problems: dict[Point, str] = field(default_factory=dict)
    causes: dict[Point, str] = field(default_factory=dict)


async def inspect(farm: Farm, settings: FieldSections) -> list[LinkCheck]:
    channels = [open_channel(_with_written_tags(endpoint), _POLL_S) for endpoint in wire(farm, settings)]
    return await asyncio.gather(*(_inspect_link(farm, channel) for channel in channels))


def _with_written_tags(endpoint: Endpoint) -> Endpoint:
    devices = []
    for device in endpoint.devices:
        places = {point.place for point in device.points}
        unread = tuple(point for point in device.written if point.place not in places)
        devices.append(replace(device, points=unread + device.points))
    return replace(endpoint, devices=devices)


@contextlib.asynccontextmanager
async def _polled(channel: Channel) -> AsyncIterator[dict[Device, dict[Point, Raw]]]:
    keeper = asyncio.create_task(channel.keep_connected())
    try:
        await channel.tried.wait()
        await channel.poll()
        yield {device: sample.values for device, sample in channel.samples.items()}
    finally:
        keeper.cancel()
        await asyncio.gather(keeper, return_exceptions=True)


async def _inspect_link(farm: Farm, channel: Channel) -> LinkCheck:
    endpoint = channel.endpoint
    async with _polled(channel) as values:
        if channel.error:
            return LinkCheck(endpoint.name, endpoint.address, channel.error, [])
        findings = _Findings(values)
        for device in values:
            findings.problems |= find_problems(farm, device, values[device])
        await _watch_counters(channel, findings)
        if isinstance(channel, OpcuaChannel):
            try:
                await _ask_the_server(channel, findings)
            except (OSError, ua.UaError) as error:
                return LinkCheck(endpoint.name, endpoint.address, in_words(error), [])
    if isinstance(endpoint.link, ModbusLink):
        await _try_other_maps(farm, endpoint, endpoint.link.address_base or 0, findings)
    devices = [
        DeviceCheck(
            device.name, None, [_tag_check(farm, device, point, findings) for point in _in_order(device)]
        )
        if device in values
        else DeviceCheck(device.name, channel.silences.get(device, "no answer in time"), [])
        for device in endpoint.devices
    ]
    return LinkCheck(endpoint.name, endpoint.address, None, devices)


def _in_order(device: Device) -> list[Point]:
    return sorted(device.points, key=lambda point: point in device.written)


async def _watch_counters(channel: Channel, findings: _Findings) -> None:
    still = {
        point: device
        for device, values in findings.values.items()
        for point in values
        if point.signal == "life_counter" and point not in findings.problems
    }
    wait_s = max((device.frozen_after_s or WITH_COUNTER_S for device in still.values()), default=0)
    until_s = time.monotonic() + min(wait_s, _LONGEST_COUNTER_WAIT_S)
    while still and time.monotonic() < until_s:
        await asyncio.sleep(_POLL_S)
        await channel.poll()
        for point, device in list(still.items()):
            if (
                device in channel.samples
                and channel.samples[device].values[point] != findings.values[device][point]
            ):
                del still[point]
    if wait_s <= _LONGEST_COUNTER_WAIT_S:
        findings.problems |= dict.fromkeys(
            still, f"it stood still for {wait_s:g} s, so the readings count as stale"
        )


async def _ask_the_server(channel: OpcuaChannel, findings: _Findings) -> None:
    if not (session := channel.session):
        raise ConnectionError(channel.error)
    for device in findings.values:
        shown = {point.place: point for point in device.points}
        for point in await opcua_hints.unwritable(session, device.written):
            findings.problems[shown[point.place]] = "this user may not write it"
    missing = [
        point for point, why in findings.problems.items() if "BadNodeId" in why or "no namespace" in why
    ]
    findings.causes |= await opcua_hints.likely_nodes(session, missing)


async def _try_other_maps(farm: Farm, endpoint: Endpoint, base: int, findings: _Findings) -> None:
    """Once for the turbines and once for the meter, since a slip in a map is the same on every turbine."""
    bad = [device for device in findings.values if any(point in findings.problems for point in device.points)]
    for group in [d for d in bad if d.index is not None], [d for d in bad if d.index is None]:
        if group:
            causes = await _best_other_map(farm, endpoint, group[0], base, findings)
            for device in group:
                findings.causes |= {
                    point: causes[point.label] for point in device.points if point.label in causes
                }


async def _best_other_map(
    farm: Farm, endpoint: Endpoint, device: Device, base: int, findings: _Findings
) -> dict[str, str]:
    """By label. A map counts only if it cures most of what is wrong, and spoils nothing that was right."""
    bad = {point.label for point in find_problems(farm, device, findings.values[device])}
    fewest, causes = len(bad) / 2, {}
    for hint, other in other_maps(device, base):
        async with _polled(open_channel(replace(endpoint, devices=[other]), _POLL_S)) as values:
            if other in values:
                left = {point.label for point in find_problems(farm, other, values[other])}
                if len(left) < fewest and left <= bad:
                    fewest, causes = len(left), dict.fromkeys(bad - left, hint)
    return causes


def _tag_check(farm: Farm, device: Device, point: Point, findings: _Findings) -> TagCheck:
    raw, problem = findings.values[device][point], findings.problems.get(point)
    cause = findings.causes.get(point) or value_hint(point, raw, possible_ranges(farm, device))
    return TagCheck(
        point.label, str(point.place), _raw_text(point, raw), _value(point, raw), problem, problem and cause
    )


def _raw_text(point: Point, raw: Raw) -> str | None:
    if isinstance(raw, NoValue):
        return None
    if isinstance(raw, str | list):
        return repr(raw)
    number = f"{raw:.7g}" if isinstance(raw, float) else str(raw)
    if isinstance(point.place, Register):
        return f"{' '.join(f'{word:04X}' for word in to_words(point.place, raw))} = {number}"
    return number


def _value(point: Point, raw: Raw) -> float | str | list[float | None] | None:
    def scaled(number: float) -> float | None:
        value = point.from_raw(number)
        return value if math.isfinite(value) else None

    if isinstance(raw, NoValue):
        return None
    if isinstance(raw, list):
        return [scaled(item) for item in raw]
    if point.states:
        return point.states[raw].name.lower() if raw in point.states else None
    return raw if isinstance(raw, str) else scaled(raw)

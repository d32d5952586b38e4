"""Tries every tag of a farm, through the channels that control uses, and writes nothing."""

import asyncio
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from asyncua import ua

from controller.field.channel import Channel, in_words
from controller.field.commissioning import opcua_hints
from controller.field.commissioning.cross_checks import Measured, cross_check
from controller.field.commissioning.hints import find_problems, value_hint
from controller.field.commissioning.modbus_hints import likely_maps
from controller.field.commissioning.polling import POLL_S, Values, connected, poll_until_all_answer
from controller.field.commissioning.read_limits import read_limits
from controller.field.commissioning.report import DeviceCheck, LinkCheck, TagCheck, decoded, raw_text
from controller.field.commissioning.update_period import watch
from controller.field.devices import Device, Endpoint, NoValue, Point
from controller.field.field import open_channel
from controller.field.maps.wiring import wire
from controller.field.opcua.channel import OpcuaChannel
from controller.field.reading.readings import BitWords, interpret, ranges_for
from controller.field.settings import FieldSections, ModbusLink
from controller.model.farm import Farm

_LEARNING_S = 12.0
_WRITE_ONLY = "if the PLC takes this value but never shows it, give the tag write_only: true"


@dataclass
class _Findings:
    """Of one link."""

    channel: Channel
    error: str | None = None
    values: Values = field(default_factory=dict)
    silences: dict[Device, str] = field(default_factory=dict)
    problems: dict[Point, str] = field(default_factory=dict)
    causes: dict[Point, str] = field(default_factory=dict)
    doubts: dict[Point, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    keys: dict[str, object] = field(default_factory=dict)


async def inspect(
    farm: Farm, settings: FieldSections, watch_s: float | None = None, bit_words: BitWords = ()
) -> list[LinkCheck]:
    """`watch_s` is how long to wait for readings that are renewed slowly. `bit_words` hold alarm bits."""
    channels = [open_channel(_with_written_tags(endpoint), POLL_S) for endpoint in wire(farm, settings)]
    links = await asyncio.gather(*(_inspect_link(farm, channel, watch_s, bit_words) for channel in channels))
    _compare_values(farm, links)
    return [_link_check(farm, findings) for findings in links]


def _with_written_tags(endpoint: Endpoint) -> Endpoint:
    devices = []
    for device in endpoint.devices:
        places = {point.place for point in device.points}
        unread = tuple(
            point
            for point in device.written
            if point.place not in places and not point.write_only and point.signal not in ("start", "stop")
        )
        devices.append(replace(device, points=unread + device.points))
    return replace(endpoint, devices=devices)


async def _inspect_link(
    farm: Farm, channel: Channel, watch_s: float | None, bit_words: BitWords
) -> _Findings:
    findings, link = _Findings(channel), channel.endpoint.link
    async with connected(channel):
        if not channel.error:
            patience_s = _LEARNING_S if watch_s is None else min(watch_s, _LEARNING_S)
            findings.values = await poll_until_all_answer(channel, patience_s)
        if channel.error and not findings.values:
            findings.error = channel.error
            return findings
        for device, values in findings.values.items():
            findings.problems |= find_problems(farm, device, values, bit_words)
        watched = await watch(channel, findings.values, watch_s)
        findings.problems = watched.problems | findings.problems
        findings.silences = dict(channel.silences)
        findings.warnings = [alarm.message for alarm in channel.alarms()]
        findings.warnings += filter(None, [watched.warning])
        findings.keys = channel.advice()
        if watched.period_s and watched.period_s > 1.2 * (link.update_period_s or 0):
            findings.keys["update_period_s"] = watched.period_s
        if isinstance(channel, OpcuaChannel):
            try:
                await _ask_the_server(channel, findings)
            except (OSError, ua.UaError) as error:
                findings.error = in_words(error)
    if isinstance(link, ModbusLink):
        learned = replace(channel.endpoint, link=link.model_copy(update=findings.keys))
        findings.keys |= await read_limits(learned, findings.values)
        findings.causes |= await likely_maps(farm, learned, findings.values)
    return findings


async def _ask_the_server(channel: OpcuaChannel, findings: _Findings) -> None:
    if not (session := channel.session):
        raise ConnectionError(channel.error)
    written = [(device, point) for device in findings.values for point in device.written]
    refusals = await opcua_hints.unwritable(session, [point for _, point in written])
    for device, point in written:
        if point in refusals:
            findings.problems.setdefault(_as_shown(device, point), refusals[point])
    findings.causes |= await opcua_hints.likely_nodes(session, findings.problems)


def _as_shown(device: Device, written: Point) -> Point:
    """The point that was read in the same place, if there is one."""
    same = (p for p in device.points if (p.place, p.label) == (written.place, written.label))
    return next(same, written)


def _compare_values(farm: Farm, links: Iterable[_Findings]) -> None:
    owners = {device.name: (device, link) for link in links for device in link.values}
    measured = []
    for device, link in owners.values():
        reading = interpret(device, link.values[device], ranges_for(farm, device.index))
        bad = {point.signal for point in device.points if point in link.problems}
        numbers = {signal: value for signal, value in reading.numbers.items() if signal not in bad}
        measured.append(Measured(device.name, device.index, id(device.link), numbers, reading.status))
    for doubt in cross_check(farm, measured):
        device, link = owners[doubt.device]
        point = [point for point in device.points if point.signal == doubt.signal][-1]
        if doubt.cause:
            link.problems[point], link.causes[point] = doubt.why, doubt.cause
        else:
            link.doubts[point] = doubt.why


def _link_check(farm: Farm, findings: _Findings) -> LinkCheck:
    endpoint = findings.channel.endpoint
    devices = [
        DeviceCheck(device.name, None, [_tag_check(farm, device, p, findings) for p in _listed(device)])
        if device in findings.values
        else DeviceCheck(device.name, findings.silences.get(device, "no answer in time"), [])
        for device in ([] if findings.error else endpoint.devices)
    ]
    return LinkCheck(
        endpoint.name, endpoint.address, findings.error, devices, findings.warnings, findings.keys
    )


def _listed(device: Device) -> list[Point]:
    written = [_as_shown(device, point) for point in device.written]
    return [point for point in device.points if point not in written] + written


def _tag_check(farm: Farm, device: Device, point: Point, findings: _Findings) -> TagCheck:
    values, problem, cause = findings.values[device], findings.problems.get(point), findings.causes.get(point)
    if point not in values:
        return TagCheck(point.label, str(point.place), None, "written only", problem, problem and cause)
    raw = values[point]
    cause = cause or value_hint(point, raw, ranges_for(farm, device.index))
    if not cause and isinstance(raw, NoValue) and any(point.place == p.place for p in device.written):
        cause = f"the tag: {_WRITE_ONLY}"
    shown = raw_text(point, raw), decoded(point, values)
    return TagCheck(
        point.label, str(point.place), *shown, problem, problem and cause, findings.doubts.get(point)
    )

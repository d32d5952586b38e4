"""The usual slips in a register map, each as the map that the user may have meant."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from controller.field.commissioning.hints import find_problems
from controller.field.commissioning.polling import POLL_S, Values, connected, poll_until_all_answer
from controller.field.devices import Device, Endpoint, Point, Register
from controller.field.field import open_channel
from controller.field.modbus.registers import register_of
from controller.field.reading.readings import WRITTEN
from controller.field.settings import ModbusLink
from controller.model.farm import Farm

_Change = Callable[[Register], Register]
_ANSWER_S = 1.0


async def likely_maps(farm: Farm, endpoint: Endpoint, values: Values) -> dict[Point, str]:
    """Once for the turbines and once for the meter, since a slip in a map is the same on every turbine."""
    causes: dict[Point, str] = {}
    problems = {device: find_problems(farm, device, values[device]) for device in values}
    for is_meter in False, True:
        group = [device for device in values if (device.index is None) == is_meter]
        for link in {id(device.link): device.link for device in group}.values():
            alike = [device for device in group if device.link is link]
            # If one device reads well with this map, the map is right.
            if all(problems[device] for device in alike):
                found = await _best_other_map(farm, endpoint, alike[0], list(problems[alike[0]]))
                causes |= {p: found[p.label] for device in alike for p in device.points if p.label in found}
    return causes


async def _best_other_map(
    farm: Farm, endpoint: Endpoint, device: Device, points: list[Point]
) -> dict[str, str]:
    """By label. A map counts only if it cures most of what is wrong, and spoils nothing that was right."""
    assert isinstance(device.link, ModbusLink)
    bad = {point.label for point in points}
    fewest, causes = len(bad) / 2, {}
    assert isinstance(endpoint.link, ModbusLink)
    pause_s = endpoint.link.pause_after_connect_s
    # With only the setpoint at fault, the addresses are right, and the PLC may just not show it.
    in_place = all(point.signal in WRITTEN for point in points)
    for hint, other in _other_maps(device, device.link.address_base or 0):
        if in_place and not hint.startswith(("word order", "byte order")):
            continue
        channel = open_channel(replace(endpoint, devices=[other]), POLL_S)
        async with connected(channel):
            values = await poll_until_all_answer(channel, _ANSWER_S + pause_s)
        if other in values:
            left = {point.label for point in find_problems(farm, other, values[other])}
            if len(left) < fewest and left <= bad:
                fewest, causes = len(left), dict.fromkeys(bad - left, hint)
    return causes


def _shifted(by: int) -> _Change:
    return lambda register: replace(register, address=register.address + by)


def _swapped(register: Register) -> Register:
    return replace(register, word_order="low-first" if register.word_order == "high-first" else "high-first")


def _bytes_swapped(register: Register) -> Register:
    return replace(register, byte_order="swapped" if register.byte_order == "normal" else "normal")


def _other_table(register: Register) -> Register:
    if register.type == "bool":
        return register
    return replace(register, table="input" if register.table == "holding" else "holding")


def _numbered(base: int) -> _Change:
    def change(register: Register) -> Register:
        prefix, number = divmod(register.address + base, 10000)
        table = {3: "input", 4: "holding"}.get(prefix)
        return replace(register, table=table, address=number - 1 if table else -1)  # type: ignore[arg-type]

    return change


def _other_maps(device: Device, base: int) -> Iterator[tuple[str, Device]]:
    """The simplest first. Each has its points in the same order as the device."""
    changes: dict[str, _Change] = {
        "word order: it reads well with the other word_order": _swapped,
        "address base: it reads well one register lower; does the manual count from 1?": _shifted(-1),
        "address base: it reads well one register higher; does the manual count from 0?": _shifted(1),
        "address base: it reads well with address_base: 40001": _numbered(base),
        "table: it reads well from the other table (holding or input)": _other_table,
        "byte order: it reads well with the other byte_order": _bytes_swapped,
        "byte order and word order: it reads well with the other of both": (
            lambda register: _swapped(_bytes_swapped(register))
        ),
        "address base and word order: it reads well one register lower, with the other word_order": (
            lambda register: _swapped(_shifted(-1)(register))
        ),
        "address base and word order: it reads well one register higher, with the other word_order": (
            lambda register: _swapped(_shifted(1)(register))
        ),
    }
    for hint, change in changes.items():
        registers = [change(register_of(point)) for point in device.points]
        if all(register.address >= 0 and register.end <= 65536 for register in registers):
            moved = {p: replace(p, place=place) for p, place in zip(device.points, registers, strict=True)}
            points = (
                replace(p, scale_factor=p.scale_factor and moved[p.scale_factor]) for p in moved.values()
            )
            factors = {p.scale_factor for p in device.points}
            kept = (moved[old] if old in factors else new for old, new in zip(moved, points, strict=True))
            yield hint, replace(device, points=tuple(kept))

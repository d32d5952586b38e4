"""The usual slips in a register map, each as the map that the user may have meant."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from controller.field.devices import Device, Register
from controller.field.modbus.registers import register_of

_Change = Callable[[Register], Register]


def _shifted(by: int) -> _Change:
    return lambda register: replace(register, address=register.address + by)


def _swapped(register: Register) -> Register:
    return replace(register, word_order="low-first" if register.word_order == "high-first" else "high-first")


def _other_table(register: Register) -> Register:
    return replace(register, table="input" if register.table == "holding" else "holding")


def _numbered(base: int) -> _Change:
    def change(register: Register) -> Register:
        prefix, number = divmod(register.address + base, 10000)
        table = {3: "input", 4: "holding"}.get(prefix)
        return replace(register, table=table, address=number - 1 if table else -1)  # type: ignore[arg-type]

    return change


def other_maps(device: Device, base: int) -> Iterator[tuple[str, Device]]:
    """The simplest first. Each has its points in the same order as the device."""
    changes: dict[str, _Change] = {
        "word order: it reads well with the other word_order": _swapped,
        "address base: it reads well one register lower; does the manual count from 1?": _shifted(-1),
        "address base: it reads well one register higher; does the manual count from 0?": _shifted(1),
        "address base: it reads well with address_base: 40001": _numbered(base),
        "table: it reads well from the other table (holding or input)": _other_table,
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
            points = (
                replace(point, place=place) for point, place in zip(device.points, registers, strict=True)
            )
            yield hint, replace(device, points=tuple(points))

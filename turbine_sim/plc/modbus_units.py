"""The registers and coils of the PLCs behind one Modbus server. They are filled when they are read."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from pymodbus.constants import ExcCodes

from controller.field.devices import Point, Register
from controller.field.maps.number_types import INTEGER_RANGES
from controller.field.maps.tags import Table
from controller.field.modbus.registers import from_words, register_of, to_words
from turbine_sim.plc.plc import Plc

_TABLES: dict[int, Table] = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
_TABLES |= {5: "coil", 6: "holding", 15: "coil", 16: "holding"}
_FLOAT32_MAX = float(np.finfo(np.float32).max)


class NoReply(Exception):
    pass


class SilentUnit(NoReply):
    pass


@dataclass
class _Value:
    """Several points share one value if they are bits of it, or its start and its stop."""

    plc: Plc
    register: Register
    points: list[Point] = field(default_factory=list)


class Units:
    """Has the two methods that pymodbus's requests call on a server's data."""

    def __init__(self, plcs: Sequence[Plc]) -> None:
        self._cells: dict[tuple[int, Table], dict[int, _Value]] = defaultdict(dict)
        self._first_plcs: dict[int, Plc] = {}
        for plc in plcs:
            for point in plc.device.points + plc.device.written:
                register = register_of(point)
                self._first_plcs.setdefault(register.unit_id, plc)
                cells = self._cells[register.unit_id, register.table]
                value = cells.get(register.address) or _Value(plc, register)
                value.points.append(point)
                cells |= dict.fromkeys(range(register.address, register.end), value)

    async def async_getValues(
        self, unit_id: int, function: int, address: int, count: int = 1
    ) -> list[int] | ExcCodes:
        if isinstance(found := self._find(unit_id, function, address, count), ExcCodes):
            return found
        plc, start = found[0].plc, found[0].register.address
        if count > plc.habits.max_registers:
            if plc.habits.refusal != "short-reply":
                return _refuse(plc, ExcCodes.ILLEGAL_VALUE)
            count = plc.habits.max_registers
        return [word for value in found for word in _words(value)][address - start :][:count]

    async def async_setValues(
        self, unit_id: int, function: int, address: int, words: list[int]
    ) -> ExcCodes | None:
        if isinstance(found := self._find(unit_id, function, address, len(words)), ExcCodes):
            return found
        plc = found[0].plc
        if function in (6, 16) and plc.habits.write_function not in (None, function):
            return _refuse(plc, ExcCodes.ILLEGAL_FUNCTION)
        if not all(set(value.points) & set(value.plc.device.written) for value in found):
            return ExcCodes.ILLEGAL_ADDRESS
        if found[0].register.address != address or found[-1].register.end != address + len(words):
            return ExcCodes.ILLEGAL_ADDRESS
        for value in found:
            register = value.register
            own = [int(word) for word in words[register.address - address : register.end - address]]
            for point in value.points:
                if point in value.plc.device.written:
                    value.plc.take(point, from_words(register, own))
        return None

    def _find(self, unit_id: int, function: int, address: int, count: int) -> list[_Value] | ExcCodes:
        if unit_id not in self._first_plcs:
            return ExcCodes.GATEWAY_NO_RESPONSE
        if function not in _TABLES:
            return ExcCodes.ILLEGAL_FUNCTION
        cells, found, at = self._cells[unit_id, _TABLES[function]], [], address
        plc = cells[at].plc if at in cells else self._first_plcs[unit_id]
        if plc.fault == "silent":
            raise SilentUnit
        while at < address + count:
            # As on many devices, a gap between tags may not be read.
            if at not in cells:
                return _refuse(plc, ExcCodes.ILLEGAL_ADDRESS)
            found.append(cells[at])
            at = cells[at].register.end
        return found or ExcCodes.ILLEGAL_VALUE


def _refuse(plc: Plc, code: ExcCodes) -> ExcCodes:
    if plc.habits.refusal == "silence":
        raise NoReply
    return ExcCodes.DEVICE_FAILURE if plc.habits.refusal == "device-failure" else code


def _words(value: _Value) -> list[int]:
    plc, register, first = value.plc, value.register, value.points[0]
    if plc.fault == "asleep":
        return [0 if register.type == "bool" else 0xFFFF] * (register.end - register.address)
    raw = plc.raw(first) if first.bit is None else sum({int(plc.raw(point)) for point in value.points})
    raw = math.nan if isinstance(raw, str) else raw
    if register.type == "bool":
        return [raw > 0]
    if register.type not in INTEGER_RANGES:
        return to_words(register, math.inf if abs(raw) > _FLOAT32_MAX else raw)
    low, high = INTEGER_RANGES[register.type]
    if not math.isfinite(raw):
        return to_words(register, low or high)
    # What does not fit wraps round, so an unsigned −3 kW comes out huge.
    return to_words(register, (round(raw) - low) % (high - low + 1) + low)

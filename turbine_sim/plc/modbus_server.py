"""PLCs behind a Modbus TCP server. Registers are filled when they are read."""

import asyncio
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from controller.field.devices import Point, Register
from controller.field.modbus.registers import from_words, register_of, to_words
from controller.field.number_types import INTEGER_RANGES
from controller.field.tags import Table
from turbine_sim.plc.plc import Plc

_TABLES: dict[int, Table] = {3: "holding", 4: "input", 6: "holding", 16: "holding"}
_FLOAT32_MAX = float(np.finfo(np.float32).max)
_SILENCE_S = 60


class ModbusPlcs:
    def __init__(self, plcs: Sequence[Plc], host: str, port: int) -> None:
        units: dict[int, _Unit] = defaultdict(_Unit)
        for plc in plcs:
            for point in plc.device.points + plc.device.written:
                units[register_of(point).unit_id].add(plc, point)
        self._server = ModbusTcpServer(
            [unit.as_device(id) for id, unit in units.items()], address=(host, port)
        )

    async def start(self) -> None:
        if not await self._server.listen():
            raise OSError("the port is in use, or not ours to use")

    async def publish(self) -> None:
        """Nothing to do ahead of a read."""

    async def stop(self) -> None:
        await self._server.shutdown()  # type: ignore[no-untyped-call]


class _Unit:
    def __init__(self) -> None:
        self._cells: dict[Table, dict[int, tuple[Plc, Point, Register]]] = {"holding": {}, "input": {}}

    def add(self, plc: Plc, point: Point) -> None:
        register = register_of(point)
        for address in range(register.address, register.end):
            self._cells[register.table][address] = plc, point, register

    def as_device(self, unit_id: int) -> SimDevice:
        def memory(table: Table) -> list[SimData]:
            addresses = self._cells[table].keys() or {0}
            count = max(addresses) - min(addresses) + 1
            return [SimData(min(addresses), count=count, values=0, datatype=DataType.REGISTERS)]

        bits = [SimData(0, values=False, datatype=DataType.BITS)]
        return SimDevice(unit_id, (bits, bits, memory("holding"), memory("input")), action=self._on_request)

    async def _on_request(
        self, function: int, start: int, address: int, count: int, memory: list[int], written: Any
    ) -> ExcCodes | None:
        if function not in _TABLES:
            return ExcCodes.ILLEGAL_FUNCTION
        cells, found, at = self._cells[_TABLES[function]], [], address
        while at < address + count:
            # As on many devices, a gap between tags may not be read.
            if at not in cells:
                return ExcCodes.ILLEGAL_ADDRESS
            found.append(cells[at])
            at = cells[at][2].end
        if found[0][0].fault == "silent":
            await asyncio.sleep(_SILENCE_S)
            return ExcCodes.GATEWAY_NO_RESPONSE
        if written:
            whole = found[0][2].address == address and at == address + count
            if not whole or any(point not in plc.device.written for plc, point, _ in found):
                return ExcCodes.ILLEGAL_ADDRESS
            for plc, point, register in found:
                plc.take(
                    point, from_words(register, written[register.address - address : register.end - address])
                )
        elif function != 6:
            for plc, point, register in found:
                memory[register.address - start : register.end - start] = _words(plc, point, register)
        return None


def _words(plc: Plc, point: Point, register: Register) -> list[int]:
    if plc.fault == "asleep":
        return [0xFFFF] * (register.end - register.address)
    raw = plc.raw(point)
    raw = math.nan if isinstance(raw, str) else raw
    if register.type not in INTEGER_RANGES:
        return to_words(register, math.inf if abs(raw) > _FLOAT32_MAX else raw)
    low, high = INTEGER_RANGES[register.type]
    if not math.isfinite(raw):
        return to_words(register, low or high)
    # What does not fit wraps round, so an unsigned −3 kW comes out huge.
    return to_words(register, (round(raw) - low) % (high - low + 1) + low)

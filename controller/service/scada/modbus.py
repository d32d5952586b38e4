"""The Modbus TCP server. Every point is a float32 in two registers, for any unit id."""

import logging
import struct
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from contextvars import ContextVar
from ipaddress import ip_address
from typing import Any, cast

from pymodbus.constants import ExcCodes
from pymodbus.pdu import ModbusPDU
from pymodbus.server import ModbusTcpServer
from pymodbus.server.requesthandler import ServerRequestHandler
from pymodbus.simulator import DataType, SimData, SimDevice

from controller.errors import InputError
from controller.files.farm.service_sections import ModbusServerSettings
from controller.service.commands.handler import CommandHandler
from controller.service.runtime.listening import cannot_listen
from controller.service.runtime.logs import RepeatFilter
from controller.service.scada import points
from controller.service.status.cache import StatusCache
from controller.service.storage.store import StoreError

SETTING = "scada.modbus.port"
_READS = 3, 4, 23
_WRITES = 16, 23
_SMALLEST_KW = 1e-3

_log = logging.getLogger(__name__)
_log.addFilter(RepeatFilter())
_peer: ContextVar[str] = ContextVar("peer")


class _Registers:
    """Takes the place of pymodbus's datastore: reads come from the status cache, writes become commands."""

    def __init__(
        self, settings: ModbusServerSettings, status_cache: StatusCache, handler: CommandHandler
    ) -> None:
        self._settings, self._status_cache, self._handler = settings, status_cache, handler
        # Reversing all four bytes and then each register's two leaves just the words swapped.
        self._order = ">" if settings.word_order == "high-first" else "<"

    async def async_getValues(
        self, _: int, function: int, address: int, count: int = 1
    ) -> list[int] | ExcCodes:
        if function not in _READS:
            return ExcCodes.ILLEGAL_FUNCTION
        values = [self._value(first) for first in range(address - address % 2, address + count, 2)]
        if None in values:
            return ExcCodes.ILLEGAL_ADDRESS
        packed = struct.pack(f"{self._order}{len(values)}f", *values)
        return list(struct.unpack(f"{self._order}{2 * len(values)}H", packed))[address % 2 :][:count]

    async def async_setValues(self, _: int, function: int, address: int, words: list[int]) -> ExcCodes | None:
        peer = _peer.get()
        if not any(ip_address(peer) in network for network in self._settings.write_from):
            return _refuse(ExcCodes.ILLEGAL_FUNCTION, "its address is not in scada.modbus.write_from")
        commands = points.COMMANDS[(address - points.COMMANDS_AT) // 2 :][: len(words) // 2]
        if function not in _WRITES or address % 2 or len(words) != 2 * len(commands):
            return _refuse(
                ExcCodes.ILLEGAL_ADDRESS, f"{len(words)} registers at {address} are not whole commands"
            )
        packed = struct.pack(f"{self._order}{len(words)}H", *words)
        try:
            await self._give(
                commands, struct.unpack(f"{self._order}{len(commands)}f", packed), f"modbus:{peer}"
            )
        except InputError as error:
            return _refuse(ExcCodes.ILLEGAL_VALUE, str(error))
        except StoreError as error:
            return _refuse(ExcCodes.DEVICE_FAILURE, str(error))
        return None

    async def _give(self, commands: Sequence[points.Command], values: Sequence[float], actor: str) -> None:
        for command, value in zip(commands, values, strict=True):
            # An integer, or a round number with its words swapped, reads as almost 0: it would stop the farm.
            if 0 < value < _SMALLEST_KW:
                raise InputError(
                    f"{command.name}: {value:g} is no power. Is it a float32 in the right word order?"
                )
            self._handler.check_farm_power(points.as_power(value), command.name)
        for command, value in zip(commands, values, strict=True):
            await command.write(self._handler, round(value, 3), actor)

    def _value(self, address: int) -> float | None:
        """None where there is no point."""
        if address < points.FARM_AT:
            slot = (address - points.COMMANDS_AT) // 2
            return points.COMMANDS[slot].value(self._handler.stored) if slot < len(points.COMMANDS) else None
        farm = self._status_cache.page().status
        if address < points.TURBINES_AT:
            slot = (address - points.FARM_AT) // 2
            return points.FARM[slot].value(farm) if slot < len(points.FARM) else None
        turbine, slot = divmod((address - points.TURBINES_AT) // 2, points.TURBINE_REGISTERS // 2)
        if turbine >= len(farm.turbines):
            return None
        # Spare registers read 0, so that one request can span several turbines.
        return points.TURBINE[slot].value(farm.turbines[turbine]) if slot < len(points.TURBINE) else 0.0


def _refuse(code: ExcCodes, why: str) -> ExcCodes:
    _log.warning("Refused a Modbus write from %s: %s", _peer.get(), why)
    return code


class _Connection(ServerRequestHandler):
    """pymodbus does not tell its datastore who is asking."""

    async def handle_request(self, pdu: ModbusPDU, addr: tuple[Any, ...] | None = None) -> None:
        if self.transport and (peer := self.transport.get_extra_info("peername")):
            _peer.set(peer[0])
            await super().handle_request(pdu, addr)


class _Server(ModbusTcpServer):
    def callback_new_connection(self) -> ServerRequestHandler:
        return _Connection(self, None, None, None)  # type: ignore[no-untyped-call]


@asynccontextmanager
async def serve_modbus(
    settings: ModbusServerSettings, status_cache: StatusCache, handler: CommandHandler
) -> AsyncIterator[None]:
    unused = SimDevice(0, [SimData(0, datatype=DataType.REGISTERS)])
    server = _Server(unused, address=(settings.host, settings.port))
    server.context = cast(Any, _Registers(settings, status_cache, handler))
    try:
        await server.serve_forever(background=True)
    except RuntimeError as error:
        raise cannot_listen(settings.host, settings.port, SETTING, error) from None
    try:
        yield
    finally:
        await server.shutdown()  # type: ignore[no-untyped-call]

"""The Modbus TCP server. It answers on any unit id."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from contextvars import ContextVar
from typing import Any, cast

from pymodbus.constants import ExcCodes
from pymodbus.pdu import ExceptionResponse, ModbusPDU
from pymodbus.server import ModbusTcpServer
from pymodbus.server.requesthandler import ServerRequestHandler
from pymodbus.simulator import DataType, SimData, SimDevice

from controller.errors import InputError
from controller.files.farm.scada_sections import ModbusServerSettings
from controller.service.commands.command import Author, ForbiddenError, RefusedError
from controller.service.commands.handler import CommandHandler
from controller.service.commands.standby import StandbyError
from controller.service.runtime.connections import Connections
from controller.service.runtime.listening import cannot_listen
from controller.service.runtime.logs import RepeatFilter
from controller.service.scada.registers import RegisterMap
from controller.service.status.cache import StatusCache
from controller.service.storage.store import StoreError

SETTING = "scada.modbus.port"
MAX_CONNECTIONS = 200
_FUNCTIONS = 3, 4, 6, 16, 23
_EXCEPTIONS = {
    ForbiddenError: ExcCodes.ILLEGAL_FUNCTION,
    InputError: ExcCodes.ILLEGAL_VALUE,
    StandbyError: ExcCodes.DEVICE_BUSY,
    RefusedError: ExcCodes.DEVICE_FAILURE,
    StoreError: ExcCodes.DEVICE_FAILURE,
}

_log = logging.getLogger(__name__)
_log.addFilter(RepeatFilter())
_request: ContextVar[tuple[str, ModbusPDU]] = ContextVar("request")
"""pymodbus does not tell its datastore who is asking."""


class _Datastore:
    """Takes the place of pymodbus's own: reads come from the status cache, writes become commands."""

    def __init__(
        self,
        settings: ModbusServerSettings,
        registers: RegisterMap,
        status_cache: StatusCache,
        handler: CommandHandler,
    ) -> None:
        self._settings, self._registers = settings, registers
        self._status_cache, self._handler = status_cache, handler

    async def async_getValues(
        self, _: int, function: int, address: int, count: int = 1
    ) -> list[int] | ExcCodes:
        if function == 6:  # Its answer must repeat the request.
            return list(_request.get()[1].registers)
        return self._registers.read(address, count, self._status_cache) or ExcCodes.ILLEGAL_ADDRESS

    async def async_setValues(self, _: int, __: int, address: int, words: list[int]) -> ExcCodes | None:
        peer = _request.get()[0]
        if (writer := self._settings.writer(peer)) is None:
            return _refuse(ExcCodes.ILLEGAL_FUNCTION, "its address is not in scada.modbus.write_from")
        author = Author(f"modbus:{peer}", writer.sources, cyclic=True)
        try:
            if (commands := self._registers.commands(address, words)) is None:
                why = f"{len(words)} registers at {address} are not whole commands"
                return _refuse(ExcCodes.ILLEGAL_ADDRESS, why)
            for command in commands:
                self._handler.check(command, author)
            # Together, so that one that waits for the disk does not delay the others.
            given = (self._handler.give(command, author) for command in commands)
            for result in await asyncio.gather(*given, return_exceptions=True):
                if isinstance(result, BaseException):
                    raise result
        except tuple(_EXCEPTIONS) as error:
            return _refuse(next(c for kind, c in _EXCEPTIONS.items() if isinstance(error, kind)), str(error))
        return None


def _refuse(code: ExcCodes, why: str) -> ExcCodes:
    _log.warning("Refused a Modbus write from %s: %s", _request.get()[0], why)
    return code


class _Connection(ServerRequestHandler):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._socket = transport
        self.server.connections.opened(transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self.server.connections.lost(self._socket)
        super().connection_lost(exc)

    async def handle_request(self, pdu: ModbusPDU, addr: tuple[Any, ...] | None = None) -> None:
        if not (self.transport and (peer := self.transport.get_extra_info("peername"))):
            return
        self.server.connections.used(self._socket)
        if pdu.function_code in _FUNCTIONS:
            _request.set((peer[0], pdu))
            await super().handle_request(pdu, addr)
        else:  # pymodbus would answer some of them itself, with made-up data.
            refusal = ExceptionResponse(
                pdu.function_code, ExcCodes.ILLEGAL_FUNCTION, pdu.dev_id, pdu.transaction_id
            )
            self.server_send(refusal, addr)  # type: ignore[no-untyped-call]


class _Server(ModbusTcpServer):
    connections: Connections

    def callback_new_connection(self) -> ServerRequestHandler:
        return _Connection(self, None, None, None)  # type: ignore[no-untyped-call]


@asynccontextmanager
async def serve_modbus(
    settings: ModbusServerSettings, registers: RegisterMap, status_cache: StatusCache, handler: CommandHandler
) -> AsyncIterator[None]:
    unused = SimDevice(0, [SimData(0, datatype=DataType.REGISTERS)])
    server = _Server(unused, address=(settings.host, settings.port))
    server.context = cast(Any, _Datastore(settings, registers, status_cache, handler))
    # Some masters connect, and then send nothing until they have a command.
    server.connections = Connections("Modbus", MAX_CONNECTIONS, first_request_s=None)
    try:
        await server.serve_forever(background=True)
    except RuntimeError as error:
        raise cannot_listen(settings.host, settings.port, SETTING, error) from None
    try:
        yield
    finally:
        server.connections.close_all()
        await server.shutdown()  # type: ignore[no-untyped-call]

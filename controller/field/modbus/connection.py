"""One Modbus TCP connection, on which every failure is an exception."""

import asyncio
from collections.abc import Awaitable

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from controller.field.tags import Table

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE = 1, 2, 3
_EXCEPTIONS = {
    ILLEGAL_FUNCTION: "illegal function",
    ILLEGAL_ADDRESS: "illegal address",
    ILLEGAL_VALUE: "illegal value",
    4: "device failure",
    6: "device busy",
    10: "the gateway has no path to this unit",
    11: "the unit does not answer the gateway",
}
_MIN_CONNECT_TIMEOUT_S = 2.0


class Refused(Exception):
    """The device answered with a Modbus exception; the connection is sound."""

    def __init__(self, code: int) -> None:
        super().__init__(f"Modbus exception {code} ({_EXCEPTIONS.get(code, 'unknown')})")
        self.code = code

    @property
    def is_about_the_request(self) -> bool:
        return self.code in (ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE)


class Garbled(Exception):
    """The reply is not the one asked for."""


class Connection:
    def __init__(self, host: str, port: int, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._deadline: asyncio.Timeout | None = None
        # Deadlines, retries and reconnection are ours; pymodbus would resend writes and wait minutes.
        self._client = AsyncModbusTcpClient(
            host,
            port=port,
            timeout=None,  # type: ignore[arg-type]
            retries=0,
            reconnect_delay=0,
            trace_connect=self._on_change,
        )

    @property
    def is_open(self) -> bool:
        return self._client.connected

    async def open(self) -> None:
        async with asyncio.timeout(max(self._timeout_s, _MIN_CONNECT_TIMEOUT_S)):
            if not await self._client.connect():
                raise ConnectionError("the connection is refused, or the host is unknown or unreachable")

    def close(self) -> None:
        self._client.close()

    async def read(self, unit_id: int, table: Table, address: int, count: int) -> list[int]:
        self._require_open()
        read = (
            self._client.read_holding_registers if table == "holding" else self._client.read_input_registers
        )
        words = (await self._ask(read(address, count=count, device_id=unit_id))).registers
        if len(words) != count:
            raise Garbled(f"a reply with {len(words)} registers instead of {count}")
        return list(words)

    async def write(self, unit_id: int, address: int, words: list[int]) -> None:
        self._require_open()
        try:
            await self._ask(self._client.write_registers(address, words, device_id=unit_id))
        except Refused as refusal:
            # Some devices know only function 6.
            if refusal.code != ILLEGAL_FUNCTION or len(words) > 1:
                raise
            self._require_open()
            await self._ask(self._client.write_register(address, words[0], device_id=unit_id))

    def _require_open(self) -> None:
        if not self.is_open:
            raise ConnectionError("the server closed the connection")

    async def _ask(self, request: Awaitable[ModbusPDU]) -> ModbusPDU:
        try:
            async with asyncio.timeout(self._timeout_s) as self._deadline:
                reply = await request
        except TimeoutError:
            self._require_open()
            raise
        except ModbusException as error:
            raise Garbled(str(error)) from None
        finally:
            self._deadline = None
        if reply.isError():
            raise Refused(reply.exception_code)
        return reply

    def _on_change(self, connected: bool) -> None:
        # pymodbus leaves a request waiting on a connection that has closed.
        if not connected and self._deadline and not self._deadline.expired():
            self._deadline.reschedule(0)

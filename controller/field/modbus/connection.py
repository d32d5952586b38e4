"""One Modbus connection over TCP, on which every failure is an exception."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from functools import partial

from pymodbus import FramerType
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from controller.field.permit import ALWAYS
from controller.field.tags import BIT_TABLES, Table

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

    @property
    def is_from_a_gateway(self) -> bool:
        """The unit itself said nothing."""
        return self.code in (10, 11)


class Garbled(Exception):
    """The reply is not the one asked for."""


class Connection:
    def __init__(self, host: str, port: int, timeout_s: float, framing: str = "tcp") -> None:
        self.timeout_s = timeout_s
        self.opened_s = 0.0
        self.permit = ALWAYS
        """Of the write under way. It is checked last, after any pause or reconnection."""
        self._deadline: asyncio.Timeout | None = None
        # Deadlines, retries and reconnection are ours; pymodbus would resend writes and wait minutes.
        # For RTU frames it needs some timeout of its own, which is never reached.
        self._client = AsyncModbusTcpClient(
            host,
            port=port,
            framer=FramerType.RTU if framing == "rtu" else FramerType.SOCKET,
            timeout=3600 if framing == "rtu" else None,  # type: ignore[arg-type]
            retries=0,
            reconnect_delay=0,
            trace_connect=self._on_change,
        )
        self._reads = {
            "holding": self._client.read_holding_registers,
            "input": self._client.read_input_registers,
            "coil": self._client.read_coils,
            "discrete": self._client.read_discrete_inputs,
        }

    @property
    def is_open(self) -> bool:
        return self._client.connected

    async def open(self) -> None:
        async with asyncio.timeout(max(self.timeout_s, _MIN_CONNECT_TIMEOUT_S)):
            if not await self._client.connect():
                raise ConnectionError("the connection is refused, or the host is unknown or unreachable")
        self.opened_s = time.monotonic()

    def close(self) -> None:
        self._client.close()

    async def read(self, unit_id: int, table: Table, address: int, count: int) -> list[int]:
        reply = await self._ask(unit_id, partial(self._reads[table], address, count=count))
        # Bits come in whole bytes.
        words = [int(bit) for bit in reply.bits[:count]] if table in BIT_TABLES else reply.registers
        if len(words) != count:
            raise Garbled(f"a reply with {len(words)} values instead of {count}")
        return list(words)

    async def write(self, unit_id: int, function: int, address: int, words: list[int]) -> None:
        """Functions 5 and 15 write a coil, 6 one register and 16 any number."""
        client = self._client
        request: Callable[..., Awaitable[ModbusPDU]]
        if function == 16:
            request = partial(client.write_registers, address, words)
        elif function == 6:
            request = partial(client.write_register, address, *words)
        elif function == 15:
            request = partial(client.write_coils, address, [bool(words[0])])
        else:
            request = partial(client.write_coil, address, bool(words[0]))
        await self._ask(unit_id, request)

    async def _ask(self, unit_id: int, request: Callable[..., Awaitable[ModbusPDU]]) -> ModbusPDU:
        self._require_open()
        self.permit.check()
        try:
            async with asyncio.timeout(self.timeout_s) as self._deadline:
                reply = await request(device_id=unit_id)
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

    def _require_open(self) -> None:
        if not self.is_open:
            raise ConnectionError("the server closed the connection")

    def _on_change(self, connected: bool) -> None:
        # pymodbus leaves a request waiting on a connection that has closed. A reply that came just before
        # needs a moment to reach its caller.
        if not connected and self._deadline and not self._deadline.expired():
            self._deadline.reschedule(asyncio.get_running_loop().time() + 0.002)

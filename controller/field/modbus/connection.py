"""One Modbus connection over TCP, on which every failure is an exception.

pymodbus frames the requests and replies. Its client is not used: deadlines, retries and reconnection are
ours, and it would take half of the cycle's time.
"""

import asyncio
import struct
import time
from typing import cast

from pymodbus.framer import FramerBase, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from controller.field.maps.tags import BIT_TABLES, Table
from controller.field.writing.permit import ALWAYS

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
_READ_FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_REFUSAL_BIT = 0x80
_MOST_BUFFERED_BYTES = 1024
_CLOSED = "the server closed the connection"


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


class _Socket(asyncio.Protocol):
    """Has one request under way at a time, and skips every frame that is not its reply."""

    def __init__(self, framer: FramerBase) -> None:
        self._framer, self._buffer = framer, b""
        self._reply: asyncio.Future[bytes] | None = None
        self._unit_id = self._function = self._number = 0
        self.transport: asyncio.Transport

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self.fail(ConnectionError(_CLOSED))

    def send(self, unit_id: int, request: bytes) -> asyncio.Future[bytes]:
        self._unit_id, self._function, self._buffer = unit_id, request[0], b""
        self._number = self._framer.next_transaction_id(self._number)
        self._reply = asyncio.get_running_loop().create_future()
        self.transport.write(self._framer.encode(request, unit_id, self._number))
        return self._reply

    def fail(self, error: Exception | type[Exception]) -> None:
        if self._reply and not self._reply.done():
            self._reply.set_exception(error)

    def data_received(self, data: bytes) -> None:
        self._buffer += data
        while self._buffer and self._reply and not self._reply.done():
            used, unit_id, number, reply = self._framer.decode(self._buffer)
            if not used:
                break
            self._buffer = self._buffer[used:]
            # Some servers leave the transaction's number at 0, and any unit may answer for unit 0.
            is_ours = number in (0, self._number) and self._unit_id in (0, unit_id)
            if is_ours and reply and reply[0] & ~_REFUSAL_BIT == self._function:
                self._reply.set_result(reply)
        if len(self._buffer) > _MOST_BUFFERED_BYTES:
            self._buffer = b""


class Connection:
    def __init__(self, host: str, port: int, timeout_s: float, framing: str = "tcp") -> None:
        self.timeout_s = timeout_s
        self.opened_s = 0.0
        self.permit = ALWAYS
        """Of the write under way. It is checked last, after any pause or reconnection."""
        self._address = host, port
        self._framer = (FramerRTU if framing == "rtu" else FramerSocket)(DecodePDU(False))
        self._socket: _Socket | None = None

    @property
    def is_open(self) -> bool:
        return self._socket is not None and not self._socket.transport.is_closing()

    async def open(self) -> None:
        connect = asyncio.get_running_loop().create_connection
        async with asyncio.timeout(max(self.timeout_s, _MIN_CONNECT_TIMEOUT_S)):
            try:
                _, self._socket = await connect(lambda: _Socket(self._framer), *self._address)
            except (OSError, UnicodeError):
                raise ConnectionError(
                    "the connection is refused, or the host is unknown or unreachable"
                ) from None
        self.opened_s = time.monotonic()

    def close(self) -> None:
        if self._socket:
            self._socket.transport.abort()

    async def read(self, unit_id: int, table: Table, address: int, count: int) -> list[int]:
        reply = await self._ask(unit_id, struct.pack(">BHH", _READ_FUNCTIONS[table], address, count))
        data = reply[2 : 2 + reply[1]]
        # Bits come in whole bytes.
        found = min(8 * len(data), count) if table in BIT_TABLES else len(data) // 2
        if found != count:
            raise Garbled(f"a reply with {found} values instead of {count}")
        if table in BIT_TABLES:
            return [data[at // 8] >> at % 8 & 1 for at in range(count)]
        return list(struct.unpack_from(f">{count}H", data))

    async def write(self, unit_id: int, function: int, address: int, words: list[int]) -> None:
        """Functions 5 and 15 write a coil, 6 one register and 16 any number."""
        if function == 16:
            values = struct.pack(f">HB{len(words)}H", len(words), 2 * len(words), *words)
        elif function == 15:
            values = struct.pack(">HBB", 1, 1, bool(words[0]))
        else:
            values = struct.pack(">H", words[0] if function == 6 else 0xFF00 * bool(words[0]))
        await self._ask(unit_id, struct.pack(">BH", function, address) + values)

    async def _ask(self, unit_id: int, request: bytes) -> bytes:
        """Both start with their function code."""
        if not (self._socket and self.is_open):
            raise ConnectionError(_CLOSED)
        self.permit.check()
        timer = asyncio.get_running_loop().call_later(self.timeout_s, self._socket.fail, TimeoutError)
        try:
            reply = await self._socket.send(unit_id, request)
        finally:
            timer.cancel()
        if len(reply) < 2:
            raise Garbled("a reply with no content")
        if reply[0] & _REFUSAL_BIT:
            raise Refused(reply[1])
        return reply

"""Two masters that share no code with the station: c104 (lib60870), and one of bare bytes."""

import asyncio
import struct
from contextlib import AsyncExitStack, asynccontextmanager

import c104

from tests.service.rig import until
from turbine_sim.plc.links import free_port

STARTDT, STOPDT, TESTFR = (bytes([0x68, 4, code, 0, 0, 0]) for code in (0x07, 0x13, 0x43))
NEGATIVE = 0x40


class C104Master:
    def __init__(self, port, security=None):
        self.client = c104.Client(tick_rate_ms=50, command_timeout_ms=20000, transport_security=security)
        self.connection = self.client.add_connection("127.0.0.1", port, init=c104.Init.NONE)
        self.station = self.connection.add_station(common_address=1)
        self.frames = []

        def note(connection: c104.Connection, data: bytes) -> None:
            self.frames.append(data)

        self.connection.on_receive_raw(note)

    def point(self, address, kind, select=False):
        point = self.station.get_point(address) or self.station.add_point(address, getattr(c104.Type, kind))
        if kind.startswith("C_"):
            point.command_mode = c104.CommandMode.SELECT_AND_EXECUTE if select else c104.CommandMode.DIRECT
        return point

    async def start(self):
        await asyncio.to_thread(self.client.start)
        await until(lambda: self.connection.is_connected)
        if self.connection.is_muted:
            await asyncio.to_thread(self.connection.unmute)
        await until(lambda: self.connection.state == c104.ConnectionState.OPEN)

    async def stop(self):
        await asyncio.to_thread(self.client.stop)

    async def command(self, address, value, kind="C_SE_NC_1", select=False):
        """Whether it was confirmed."""
        point = self.point(address, kind, select)
        setattr(point, "info" if isinstance(value, c104.Information) else "value", value)
        return await asyncio.to_thread(point.transmit, c104.Cot.ACTIVATION)

    async def value(self, address, expected):
        await until(lambda: (point := self.station.get_point(address)) and point.value == expected)
        return self.station.get_point(address)

    def causes(self, *types):
        return [frame[8] for frame in self.frames if len(frame) > 8 and frame[6] in types]


class BareMaster:
    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer
        self._sent = self._received = 0

    def frame(self, asdu):
        self._sent += 1
        return struct.pack("<BBHH", 0x68, 4 + len(asdu), 2 * self._sent - 2, 2 * self._received) + asdu

    async def read(self):
        async with asyncio.timeout(60):
            head = await self.reader.readexactly(2)
            frame = head + await self.reader.readexactly(head[1])
        if not frame[2] & 1:
            self._received += 1
            self.writer.write(struct.pack("<BBHH", 0x68, 4, 1, 2 * self._received))
        return frame

    async def next_of(self, kind):
        """The next ASDU of this type."""
        while (asdu := (await self.read())[6:])[:1] != bytes([kind]):
            pass
        return asdu

    async def ask(self, asdu):
        """The cause of the answer, with its negative bit."""
        self.writer.write(self.frame(asdu))
        while (cause := (await self.next_of(asdu[0]))[2] & 0x7F) == 10:
            pass
        return cause

    async def is_dropped(self):
        try:
            async with asyncio.timeout(60):
                await self.reader.read()
        except ConnectionError:
            pass
        return True


def asdu(kind, address, body=b"", cause=6, common_address=1):
    return struct.pack("<BBBBH", kind, 1, cause, 0, common_address) + address.to_bytes(3, "little") + body


def setpoint(address, value, select=False, **header):
    return asdu(50, address, struct.pack("<fB", value, 0x80 * select), **header)


class Station:
    def __init__(self, rig, stack):
        self.rig, self.port, self._stack = rig, free_port(), stack

    async def start(self, points, sections=None, **settings):
        section = {"port": self.port, "allow_from": ["127.0.0.1"], "points": points, **settings}
        await self.rig.start(scada={"iec104": section}, **sections or {})

    async def c104(self, security=None, **points):
        """`points` gives the addresses of each type that it must know beforehand."""
        master = C104Master(self.port, security)
        for kind, addresses in points.items():
            for address in addresses:
                master.point(address, kind)
        self._stack.push_async_callback(master.stop)
        await master.start()
        return master

    async def bare(self, address="127.0.0.1", start=True, **options):
        reader, writer = await asyncio.open_connection(
            "127.0.0.1", self.port, local_addr=(address, 0), **options
        )
        self._stack.callback(lambda: writer.transport.abort())
        if start:
            writer.write(STARTDT)
        return BareMaster(reader, writer)

    def demand_kw(self, source="grid"):
        return self.rig.service.handler.stored.demand_kw(source)


@asynccontextmanager
async def open_station(rig):
    async with AsyncExitStack() as stack:
        yield Station(rig, stack)

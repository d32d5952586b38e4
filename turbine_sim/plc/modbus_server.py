"""A Modbus server before some PLCs, with the habits of real gateways."""

import asyncio
import contextlib
import math
import time
from collections.abc import Sequence
from typing import Any

from pymodbus import FramerType
from pymodbus.pdu import ModbusPDU
from pymodbus.server import ModbusTcpServer
from pymodbus.server.requesthandler import ServerRequestHandler
from pymodbus.simulator import DataType, SimData, SimDevice

from turbine_sim.plc.habits import GatewayHabits
from turbine_sim.plc.modbus_units import NoReply, SilentUnit, Units
from turbine_sim.plc.plc import Plc


class ModbusPlcs(ModbusTcpServer):
    def __init__(self, plcs: Sequence[Plc], host: str, port: int, framing: str = "tcp") -> None:
        # pymodbus wants data of its own, which no request reaches.
        unused = SimDevice(0, [SimData(0, values=0, datatype=DataType.REGISTERS)])
        framer = FramerType.RTU if framing == "rtu" else FramerType.SOCKET
        super().__init__(unused, address=(host, port), framer=framer)
        self.units = Units(plcs)
        self.habits = GatewayHabits()
        self.clients: list[_Client] = []
        self.line = asyncio.Lock()
        self.replied_s = -math.inf

    async def start(self) -> None:
        if not await self.listen():
            raise OSError("the port is in use, or not ours to use")

    async def publish(self) -> None:
        """Nothing to do ahead of a read."""

    async def stop(self) -> None:
        await self.shutdown()  # type: ignore[no-untyped-call]

    def callback_new_connection(self) -> "_Client":
        return _Client(self, None, None, None)  # type: ignore[no-untyped-call]


class _Client(ServerRequestHandler):
    server: ModbusPlcs

    def callback_connected(self) -> None:
        self._opened_s = time.monotonic()
        server = self.server
        others = [client for client in server.clients if client.transport]
        server.clients = [*others, self]
        if others and server.habits.second_connection == "closed":
            self.close()
        elif server.habits.second_connection == "replaces-the-first":
            for other in others:
                other.close()

    async def handle_request(self, pdu: ModbusPDU, addr: Any = None) -> None:
        server, habits, now_s = self.server, self.server.habits, time.monotonic()
        if (
            now_s - self._opened_s < habits.pause_after_connect_s
            or now_s - server.replied_s < habits.pause_between_requests_s
            or (habits.second_connection == "ignored" and server.clients[0] is not self)
        ):
            return
        async with server.line if habits.serial else contextlib.nullcontext():
            try:
                reply = await pdu.datastore_update(server.units, pdu.dev_id)  # type: ignore[arg-type]
            except NoReply as silence:
                if habits.serial:
                    await asyncio.sleep(habits.serial_timeout_s)
                if isinstance(silence, SilentUnit) and habits.hangs_up == "for-silent-units":
                    self.close()
                return
        reply.transaction_id, reply.dev_id = pdu.transaction_id, pdu.dev_id
        self.pdu_send(reply, addr=addr)
        server.replied_s = time.monotonic()
        if habits.hangs_up == "after-each-reply":
            self.close()

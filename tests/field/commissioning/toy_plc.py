"""A Modbus PLC with a known dead time and ramp, for commissioning to find."""

import asyncio
import contextlib
import math
import struct
import time

POWER, WIND, VANE, SETPOINT, ENABLE = range(5)
TAGS = {
    "power_kw": {"address": POWER, "type": "int16"},
    "wind_speed_ms": {"address": WIND, "type": "uint16", "scale": 0.01},
    "wind_direction_deg": {"address": VANE, "type": "uint16"},
    "setpoint_kw": {"address": SETPOINT, "type": "uint16"},
}


class ToyPlc:
    """Every unit id leads to the same turbine."""

    def __init__(self, *, dead_s=0.0, ramp_kw_per_s=1e6, setpoint_kw=4000, free_kw=5000, enable=1):
        self.dead_s, self.ramp_kw_per_s, self.free_kw = dead_s, ramp_kw_per_s, free_kw
        self.held = {SETPOINT: setpoint_kw, ENABLE: enable}
        self.wind_ms = 16.0
        self.writes = []
        self.takes_writes = True
        self.one_connection = False
        self.longest_read, self.missing = 125, set()
        self.period_s = 0.01
        self._move = self._goal_kw(), self._goal_kw(), 0.0
        self._shown, self._renewal, self._clients = {}, None, []

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        return self

    async def __aexit__(self, *_):
        self._server.close()
        for client in self._clients:
            client.close()

    def link(self, **tags):
        port = self._server.sockets[0].getsockname()[1]
        place = {"protocol": "modbus", "host": "127.0.0.1", "port": port, "address_base": 0}
        return place | {"timeout_s": 5, "tags": TAGS | tags}

    def power_kw(self):
        from_kw, to_kw, start_s = self._move
        moved_kw = min(max(time.monotonic() - start_s, 0) * self.ramp_kw_per_s, abs(to_kw - from_kw))
        return from_kw + math.copysign(moved_kw, to_kw - from_kw)

    def hold(self, address, word):
        self.held[address] = word
        if self._goal_kw() != self._move[1]:
            self._move = self.power_kw(), self._goal_kw(), time.monotonic() + self.dead_s

    def _goal_kw(self):
        return min(self.held[SETPOINT], self.free_kw) if self.held[ENABLE] else self.free_kw

    def _registers(self):
        if (renewal := int(time.monotonic() / self.period_s)) != self._renewal:
            wind, vane = round(100 * self.wind_ms) + renewal % 7, 260 + renewal % 11
            self._renewal, self._shown = renewal, {POWER: round(self.power_kw()), WIND: wind, VANE: vane}
        return self._shown | self.held

    def _answer(self, request):
        function, address, count = struct.unpack(">BHH", request[:5])
        asked = range(address, address + count)
        if function == 3 and count <= self.longest_read and self.missing.isdisjoint(asked):
            words = [self._registers().get(at, 0) for at in asked]
            return struct.pack(f">BB{count}H", 3, 2 * count, *words)
        if function != 16 or not self.takes_writes:
            return bytes([function | 0x80, 3])
        for at, word in enumerate(struct.unpack(f">{count}H", request[6:]), address):
            self.writes.append((at, word))
            self.hold(at, word)
        return request[:5]

    async def _serve(self, reader, writer):
        for older in self._clients if self.one_connection else ():
            older.close()
        self._clients.append(writer)
        with contextlib.suppress(OSError, asyncio.IncompleteReadError, asyncio.CancelledError):
            while True:
                number, _, length, unit = struct.unpack(">HHHB", await reader.readexactly(7))
                reply = self._answer(await reader.readexactly(length - 1))
                writer.write(struct.pack(">HHHB", number, 0, len(reply) + 1, unit) + reply)
        writer.close()

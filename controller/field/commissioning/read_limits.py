"""Finds how many registers a Modbus device gives in one read, and whether it allows gaps in a read."""

import asyncio
import contextlib
from collections.abc import Iterable

from controller.field.devices import Device, Endpoint, Register
from controller.field.modbus.connection import Connection, Garbled, Refused
from controller.field.modbus.registers import Block, plan_blocks, register_of
from controller.field.modbus.settings import ModbusLink

_LONGEST_S = 15.0


async def read_limits(endpoint: Endpoint, devices: Iterable[Device]) -> dict[str, int]:
    """The keys with which no read fails. It asks only for registers that control would ask for."""
    keys: dict[str, int] = {}
    probe = _Probe(endpoint)
    with contextlib.closing(probe), contextlib.suppress(TimeoutError, OSError):
        async with asyncio.timeout(_LONGEST_S):
            for device in devices:
                link = device.link
                assert isinstance(link, ModbusLink)
                for block in plan_blocks(device.points, link.max_registers, link.max_gap):
                    for key, value in (await probe.limits_of(block)).items():
                        keys[key] = min(value, keys.get(key, value))
    return keys


class _Probe:
    def __init__(self, endpoint: Endpoint) -> None:
        assert isinstance(endpoint.link, ModbusLink)
        self._endpoint, self._link = endpoint, endpoint.link
        self._connection: Connection | None = None

    def close(self) -> None:
        if self._connection:
            self._connection.close()

    async def limits_of(self, block: Block) -> dict[str, int]:
        first = block.first
        works, fails = first.end - first.address, block.count
        if await self._reads(first, 0, fails) or not await self._reads(first, 0, works):
            return {}
        while fails - works > 1:
            count = (works + fails) // 2
            works, fails = (count, fails) if await self._reads(first, 0, count) else (works, count)
        # The next register is either one too many, or one that may not be read.
        beyond = first.address + works
        inside = [place for place in map(register_of, block.points) if place.address <= beyond < place.end]
        start, end = (inside[0].address, inside[0].end) if inside else (beyond, beyond + 1)
        if not await self._reads(first, start - first.address, end - start):
            return {} if inside else {"max_gap": 0}
        # Some devices refuse half of a long value, which says nothing about the length.
        if start < beyond and await self._reads(first, 0, end - first.address):
            return {}
        return {"max_registers": works}

    async def _reads(self, first: Register, skipped: int, count: int) -> bool:
        """Twice if need be, since a line may lose a request."""
        link = self._link
        for _ in range(2):
            await asyncio.sleep(link.pause_between_requests_s)
            if not (self._connection and self._connection.is_open):
                self._connection = Connection(
                    self._endpoint.host, self._endpoint.port, link.timeout_s, link.framing
                )
                await self._connection.open()
                await asyncio.sleep(link.pause_after_connect_s)
            try:
                await self._connection.read(first.unit_id, first.table, first.address + skipped, count)
                return True
            except Refused:
                pass
            except (TimeoutError, Garbled, ConnectionError):
                self._connection.close()
        return False

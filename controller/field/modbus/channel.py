"""Modbus TCP: a few connections to one server share the units, and a silent unit is tried on the side."""

import asyncio
import itertools
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from controller.field.channel import Backoff, Channel, Sample, Write, in_words
from controller.field.devices import Device, Endpoint, NoValue, Point, Raw
from controller.field.modbus.connection import Connection, Garbled, Refused
from controller.field.modbus.registers import Block, plan_blocks, register_of, to_words
from controller.field.settings import ModbusLink

_WRITE, _READ, _RETRY = range(3)


@dataclass(eq=False)
class _Unit:
    device: Device
    blocks: list[Block]
    backoff: Backoff = field(default_factory=Backoff)
    retry_at_s: float = 0.0
    reading: bool = False
    writing: bool = False
    waiting_write: Write | None = None
    writes_apart: bool = False
    """It has refused a write, so a bad heartbeat address may not take the setpoint down with it."""


@dataclass(order=True)
class _Job:
    priority: int
    number: int
    unit: _Unit = field(compare=False)
    work: Callable[[Connection], Awaitable[None]] = field(compare=False)
    done: asyncio.Future[None] = field(compare=False)


class ModbusChannel(Channel):
    def __init__(self, endpoint: Endpoint, cycle_s: float) -> None:
        super().__init__(endpoint)
        assert isinstance(endpoint.link, ModbusLink)
        self._cycle_s = cycle_s
        self._units = {device: _Unit(device, plan_blocks(device.points)) for device in endpoint.devices}
        self._wanted_connections = min(endpoint.link.connections, len(self._units))
        self._open_connections = 0
        self._jobs: asyncio.PriorityQueue[_Job] = asyncio.PriorityQueue()
        self._numbers = itertools.count()
        self._polled = asyncio.Event()

    async def keep_connected(self) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                for _ in range(self._wanted_connections):
                    tasks.create_task(self._keep_one_connection())
                for _ in range(max(1, self._wanted_connections // 2)):
                    tasks.create_task(self._retry_silent_units())
        finally:
            self._go_down("closed")

    async def poll(self) -> None:
        if self._open_connections:
            units = [unit for unit in self._units.values() if not (unit.backoff.failures or unit.reading)]
            await _all([self._queue_read(unit, _READ) for unit in units])
            self._polled.set()

    async def write(self, writes: Sequence[Write]) -> None:
        jobs = []
        for write in writes if self._open_connections else ():
            unit = self._units[write.device]
            unit.waiting_write = write
            if not unit.writing:
                unit.writing = True
                job = self._queue(_WRITE, unit, partial(self._write, unit))
                # A unit in doubt still gets its setpoint, but nobody waits for it.
                jobs += [] if unit.backoff.failures else [job]
        await _all(jobs)

    def _queue_read(self, unit: _Unit, priority: int) -> asyncio.Future[None]:
        unit.reading = True
        return self._queue(priority, unit, partial(self._read, unit))

    def _queue(
        self, priority: int, unit: _Unit, work: Callable[[Connection], Awaitable[None]]
    ) -> asyncio.Future[None]:
        job = _Job(priority, next(self._numbers), unit, work, asyncio.get_running_loop().create_future())
        self._jobs.put_nowait(job)
        return job.done

    def _finish(self, job: _Job) -> None:
        if job.priority == _WRITE:
            job.unit.writing, job.unit.waiting_write = False, None
        else:
            job.unit.reading = False
        if not job.done.done():
            job.done.set_result(None)

    def _go_down(self, why: str) -> None:
        self._report_down(why)
        while not self._jobs.empty():
            self._finish(self._jobs.get_nowait())
        for unit in self._units.values():
            # The fault was the link's, so every unit starts afresh when it is back.
            unit.backoff.failures = 0

    async def _keep_one_connection(self) -> None:
        backoff = Backoff()
        while True:
            connection = Connection(self.endpoint.host, self.endpoint.port, self.timeout_s)
            try:
                await connection.open()
                await self._serve(connection, backoff)
                continue
            except OSError as error:
                # A server may allow fewer connections than we ask for.
                if not self._open_connections:
                    self._go_down(in_words(error))
            finally:
                connection.close()
            await asyncio.sleep(backoff.next_delay_s())

    async def _serve(self, connection: Connection, backoff: Backoff) -> None:
        """Work until a reply is missing or wrong. A new connection is then rid of late and half replies."""
        self._open_connections += 1
        self.error = None
        self.tried.set()
        try:
            while True:
                job = await self._jobs.get()
                if not connection.is_open:
                    self._jobs.put_nowait(job)
                    raise ConnectionError("the server closed the connection")
                try:
                    await job.work(connection)
                except Refused as refusal:
                    self._set_aside(job.unit, str(refusal))
                except (TimeoutError, Garbled) as error:
                    self._set_aside(job.unit, in_words(error))
                    return
                finally:
                    self._finish(job)
                backoff.failures = 0
        finally:
            self._open_connections -= 1

    def _set_aside(self, unit: _Unit, why: str) -> None:
        self.silences[unit.device] = why
        delay_s = unit.backoff.next_delay_s()
        unit.retry_at_s = time.monotonic() + (delay_s if unit.backoff.failures > 1 else 0)

    async def _retry_silent_units(self) -> None:
        while True:
            await self._polled.wait()
            # By then this cycle's setpoints are out, and the line is idle.
            await asyncio.sleep(self._cycle_s / 4)
            self._polled.clear()
            while self._open_connections and (unit := self._next_to_retry()):
                await self._queue_read(unit, _RETRY)
                if unit.backoff.failures and self._wanted_connections == 1:
                    break

    def _next_to_retry(self) -> _Unit | None:
        now_s = time.monotonic()
        silent = (unit for unit in self._units.values() if unit.backoff.failures and not unit.reading)
        due = (unit for unit in silent if unit.retry_at_s <= now_s)
        return min(due, key=lambda unit: unit.retry_at_s, default=None)

    async def _read(self, unit: _Unit, connection: Connection) -> None:
        values: dict[Point, Raw] = {}
        waiting, worked = unit.blocks[::-1], []
        while waiting:
            block = waiting.pop()
            first = block.first
            try:
                values |= block.decode(
                    await connection.read(first.unit_id, first.table, first.address, block.count)
                )
            except Refused as refusal:
                if not refusal.is_about_the_request:
                    raise
                # One bad address, or a gap that may not be read, must not cost the other tags.
                if len(block.points) > 1:
                    waiting += block.split()[::-1]
                    continue
                values[block.points[0]] = NoValue(str(refusal))
            worked.append(block)
        # A device that refuses everything is starting up, and teaches nothing about its map.
        if worked != unit.blocks and not all(isinstance(raw, NoValue) for raw in values.values()):
            unit.blocks = worked
        unit.backoff.failures = 0
        self.samples[unit.device] = Sample(values)
        self.silences.pop(unit.device, None)

    async def _write(self, unit: _Unit, connection: Connection) -> None:
        while write := unit.waiting_write:
            unit.waiting_write = None
            refusals = {}
            for point in write.values:
                register = register_of(point)
                try:
                    await connection.write(
                        register.unit_id,
                        register.address,
                        to_words(register, write.raw(point, register.type)),
                    )
                except Refused as refusal:
                    refusals[point] = str(refusal)
            self._report_write(write, refusals)


async def _all(jobs: list[asyncio.Future[None]]) -> None:
    if jobs:
        await asyncio.wait(jobs)

"""Modbus: a few connections to one server share its units. Silent units get only the time that is left."""

import asyncio
import math
import time
from collections.abc import Sequence
from contextlib import suppress

from controller.field.channel import Backoff, Channel, Sample, Urgency, Write, in_words
from controller.field.devices import Endpoint
from controller.field.modbus.connection import Garbled, Refused
from controller.field.modbus.jobs import Job, JobQueue, Unit, all_done
from controller.field.modbus.pool import Pool, PooledConnection
from controller.field.modbus.probes import Prober
from controller.field.writing.permit import ALWAYS, PermitExpired

_HANG_UPS = 3
"""A job is tried this often before a closed connection counts against its unit."""
_RECONNECT_PAUSE_S = 0.02
_BUSY_PAUSE_S = 0.1
_UNANSWERED_WRITES_TO_ALARM = 3
_WARM_UP_S = 6.0
_LONGEST_ROUND_S = 10.0


class ModbusChannel(Channel):
    def __init__(self, endpoint: Endpoint, cycle_s: float) -> None:
        super().__init__(endpoint)
        self._cycle_s = cycle_s
        self._units = {device: Unit(device) for device in endpoint.devices}
        self._meter = next((unit for device, unit in self._units.items() if device.index is None), None)
        self._pool = Pool(endpoint, cycle_s)
        self._habits, self._backlog = self._pool.habits, self._pool.habits.backlog
        self._queue = JobQueue()
        self._running = 0
        self._witness: Unit | None = None
        """The unit that was read last. Its next answer shows that the line is free."""
        self._down = asyncio.Event()
        units = list(self._units.values())
        self._prober = Prober(
            units, self._queue, self._habits, cycle_s, self.timeout_s, lambda: not self.error
        )
        self._connected_s = self._timed_out_s = -math.inf
        self._job_s = 0.0
        """How long a job that is answered takes, on average."""
        self._pause_s = self._habits.pause_between_requests_s

    @property
    def is_exclusive(self) -> bool:
        return self._habits.max_connections == 1

    def advice(self) -> dict[str, object]:
        found: dict[str, int] = {}
        for unit in self._units.values():
            for key, value in unit.reader.advice.items():
                found[key] = min(value, found.get(key, value))
        advice = self._habits.advice | found
        if (busy_s := self._backlog.busy_s) > self.timeout_s:
            advice |= {"connections": 1, "timeout_s": math.ceil(2.2 * busy_s) / 2}
        return advice

    async def keep_connected(self) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                for _ in range(min(self._habits.max_connections, len(self._units))):
                    tasks.create_task(self._work())
                tasks.create_task(self._prober.run())
                while True:
                    await self._connect()
                    await self._down.wait()
        finally:
            self._go_down("closed")

    async def _connect(self) -> None:
        backoff = Backoff()
        while True:
            try:
                connection = await self._pool.take()
                break
            except OSError as error:
                self._go_down(in_words(error))
                await asyncio.sleep(backoff.next_delay_s())
        try:
            await connection.wait_until_ready()
        finally:
            self._pool.give_back(connection)
        self.error, self._connected_s = None, time.monotonic()
        self._down.clear()
        self.tried.set()

    def _go_down(self, why: str) -> None:
        self._report_down(why)
        self._down.set()
        self._pool.close()
        self._queue.clear()
        for unit in self._units.values():
            unit.waiting = None
            # The fault was the link's, so a unit that was sound starts afresh when it is back.
            for job in unit.read, unit.write:
                job.backoff.failures = job.backoff.failures if job.backoff.failures > 2 else 0
                job.retry_at_s = 0

    async def poll(self) -> None:
        if self.error is None:
            jobs = [unit.read for unit in self._units.values() if not unit.is_silent and not unit.read.done]
            self._queue.add(jobs, ahead=self._units_are_dying)
            await all_done(jobs)
        self._prober.polled.set()
        self.round_s = min(2 * len(self._units) * self._job_s / self._habits.connections, _LONGEST_ROUND_S)

    async def poll_meter(self) -> None:
        """It passes the turbines, even if it already waits among them."""
        if self.error is None and self._meter and not self._meter.is_silent:
            if not self._meter.read.running:
                self._queue.add([self._meter.read], ahead=True)
            await all_done([self._meter.read])

    @property
    def _units_are_dying(self) -> bool:
        """The jobs that still wait may each cost a timeout, so those of answering units pass them."""
        return time.monotonic() - self._timed_out_s < self._cycle_s

    def drop_writes(self) -> None:
        for unit in self._units.values():
            unit.waiting = None

    async def write(self, writes: Sequence[Write]) -> None:
        if self.error is not None:
            return
        stops: list[Job] = []
        answering: list[Job] = []
        others: list[Job] = []
        for write in sorted(writes, key=lambda write: write.urgency):
            unit = self._units[write.device]
            unit.waiting = write
            # A silent unit's write waits for its turn among the probes.
            if unit.write.running or not unit.takes_writes:
                continue
            if write.urgency == Urgency.STOP:
                stops.append(unit.write)
            elif not unit.write.done:
                (others if unit.read.done else answering).append(unit.write)
        self._queue.add(sorted(stops, key=lambda job: job.unit.read.done is not None), stops=True)
        self._queue.add(answering, ahead=self._units_are_dying)
        self._queue.add(others)
        await all_done(stops + answering + others)

    async def _work(self) -> None:
        while True:
            if self._running >= self._habits.connections or not (job := self._queue.next()):
                self._queue.changed.clear()
                await self._queue.changed.wait()
                continue
            self._running += 1
            again = False
            try:
                again = await self._run(job)
            finally:
                self._running -= 1
                self._requeue_or_finish(job, again)

    def _requeue_or_finish(self, job: Job, again: bool) -> None:
        unit = job.unit
        stop = job is unit.write and unit.waiting is not None and unit.waiting.urgency == Urgency.STOP
        if again and self.error is None:
            job.running = False
            self._queue.add([job], stops=stop, ahead=True)
            return
        job.is_probe = False
        job.finish()
        if job is unit.write and unit.waiting and unit.takes_writes and self.error is None:
            self._queue.add([job], stops=stop)

    async def _run(self, job: Job) -> bool:
        """Returns whether to try again at once, because the connection failed and not the unit."""
        unit = job.unit
        # While it waited, the unit's other job may have found it silent.
        sound = not unit.is_silent if job is unit.read else unit.takes_writes
        if not (sound or job.is_probe) or (job is unit.write and not unit.waiting):
            return False
        try:
            connection = await self._pool.take(unit.unit_id)
        except OSError as error:
            return await self._note_no_connection(job, error)
        connection.is_probing = job.is_probe
        connection.timeout_s = self._timeout_s(job)
        began_s = time.monotonic()
        try:
            await (self._read(unit, connection) if job is unit.read else self._write(unit, connection))
        except (Refused, Garbled, OSError) as error:
            if isinstance(error, TimeoutError):
                self._timed_out_s = time.monotonic()
                self._ask_the_witness(unit)
            elif isinstance(error, OSError) and await self._note_hang_up(job, connection, began_s):
                return True
            elif isinstance(error, Garbled):
                connection.close()
            self._note_failure(job, in_words(error))
        else:
            job.answered_s, job.backoff.failures = time.monotonic(), 0
            self._job_s += 0.1 * (job.answered_s - began_s - self._job_s)
        finally:
            self._pool.give_back(connection)
        if self._pause_s != self._habits.pause_between_requests_s:
            # The requests were lost for want of a pause, and say nothing about the maps.
            self._pause_s = self._habits.pause_between_requests_s
            for other in self._units.values():
                other.reader.start_anew()
        return False

    def _timeout_s(self, job: Job) -> float:
        if job.is_probe:
            return self._prober.timeout_s(self._job_s)
        waits = job.unit is self._witness and self._backlog.is_likely and self._backlog.is_possible
        return self._backlog.patient_timeout_s if waits else self.timeout_s

    def _ask_the_witness(self, lost: Unit) -> None:
        """It passes even the stops, since nothing gets through before its answer does."""
        if self._witness is lost:
            self._witness = None
        if self._witness and self._backlog.is_likely and not self._witness.read.running:
            self._queue.add([self._witness.read], stops=True, ahead=True)

    async def _note_no_connection(self, job: Job, error: OSError) -> bool:
        if await self._waits_for_the_line():
            return True
        job.hang_ups += 1
        if self._pool.any_open:
            self._habits.use_one_connection_for_now()
            self._habits.note_connection_too_many(time.monotonic())
        elif job.hang_ups >= _HANG_UPS or isinstance(error, TimeoutError):
            self._go_down(in_words(error))
        else:
            # A server for one client may need a moment to notice that the last one has gone.
            await asyncio.sleep(_RECONNECT_PAUSE_S)
        return True

    async def _waits_for_the_line(self) -> bool:
        """A server for one client may refuse the next until it has given up the last one's request."""
        if waits := self._backlog.is_possible and self._habits.max_connections == 1:
            await asyncio.sleep(_BUSY_PAUSE_S)
        return waits

    async def _note_hang_up(self, job: Job, connection: PooledConnection, began_s: float) -> bool:
        if not connection.replies and await self._waits_for_the_line():
            return True
        if job.is_probe:
            return False
        if connection.shared:
            self._habits.use_one_connection_for_now()
            self._habits.suspect(job.unit.unit_id, "too many connections")
        job.hang_ups += 1
        slow = time.monotonic() - began_s > self.timeout_s / 4
        if job.hang_ups >= (2 if slow else _HANG_UPS):
            return False
        if not connection.replies:
            await asyncio.sleep(_RECONNECT_PAUSE_S)
        return True

    async def _read(self, unit: Unit, connection: PooledConnection) -> None:
        self.samples[unit.device] = Sample(await unit.reader.read(connection), time.monotonic())
        self.silences.pop(unit.device, None)
        self._witness = unit
        if unit.is_silent:
            if unit.read.backoff.failures > 1:
                unit.write.backoff.failures = 0
            if self._prober.all_are_silent:
                self._note_server_is_back(unit.read.answered_s)

    def _note_server_is_back(self, since_s: float) -> None:
        """The units that answered until it went are polled again at once. Their backoff was not their own."""
        if not self._habits.pause_after_connect_s:
            self._pool.close_idle()
        for unit in self._units.values():
            unit.read.retry_at_s = 0
            if unit.read.answered_s >= since_s - 2 * self._cycle_s - self.round_s:
                unit.read.backoff.failures = unit.write.backoff.failures = 0

    async def _write(self, unit: Unit, connection: PooledConnection) -> None:
        if not (write := unit.waiting):
            return
        unit.tried_urgency = write.urgency
        connection.permit = write.permit
        try:
            with suppress(PermitExpired):
                self._report_write(write, await unit.sender.send(connection, write))
        finally:
            connection.permit = ALWAYS
        unit.tried_urgency = Urgency.ROUTINE
        if unit.waiting is write:
            unit.waiting = None

    def _note_failure(self, job: Job, why: str) -> None:
        unit = job.unit
        job.note_failure()
        warming_up = self._habits.may_need_warm_up and job.failed_s - self._connected_s < _WARM_UP_S
        if warming_up:
            # A long backoff would hide how soon the server starts to answer.
            job.retry_at_s = min(job.retry_at_s, job.failed_s + self.timeout_s / 2)
        if job is unit.write and job.backoff.failures == 1 and not unit.is_silent:
            # It has probably died, and its read must not cost a second timeout.
            unit.read.note_failure()
            job = unit.read
        if job is unit.read:
            self.silences[unit.device] = why
            if job.backoff.failures == 1:
                unit.silent_since_s = job.failed_s
        elif job.backoff.failures >= _UNANSWERED_WRITES_TO_ALARM and not unit.is_silent:
            self.refusals[unit.device] = f"the device answers reads, but not writes ({why})"
        if not warming_up and len(self._units) > 1 and self._prober.all_are_silent:
            self._habits.note_all_silent()

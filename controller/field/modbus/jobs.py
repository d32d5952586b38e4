"""A device's read and write as jobs, and the order in which the jobs of one server take their turn."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from controller.field.channel import Backoff, Urgency, Write
from controller.field.devices import Device
from controller.field.modbus.reader import Reader
from controller.field.modbus.registers import register_of
from controller.field.modbus.sender import Sender


@dataclass(eq=False)
class Job:
    """Each device has one for reading and one for writing, which are queued again and again."""

    unit: "Unit"
    backoff: Backoff = field(default_factory=Backoff)
    failed_s: float = -math.inf
    retry_at_s: float = 0.0
    answered_s: float = -math.inf
    done: asyncio.Future[None] | None = None
    """While it waits or runs."""
    running: bool = False
    is_probe: bool = False
    """Its device was silent when it was queued."""
    hang_ups: int = 0

    def note_failure(self) -> None:
        self.failed_s = time.monotonic()
        delay_s = self.backoff.next_delay_s()
        self.retry_at_s = self.failed_s + (delay_s if self.backoff.failures > 1 else 0)

    def finish(self) -> None:
        if self.done and not self.done.done():
            self.done.set_result(None)
        self.done, self.running, self.hang_ups = None, False, 0


class Unit:
    def __init__(self, device: Device) -> None:
        self.device = device
        self.unit_id = register_of(device.points[0]).unit_id
        self.reader, self.sender = Reader(device), Sender(device)
        self.read, self.write = Job(self), Job(self)
        self.waiting: Write | None = None
        self.silent_since_s = -math.inf
        self.tried_urgency = Urgency.ROUTINE
        """Of the last write that was tried."""

    @property
    def is_silent(self) -> bool:
        return self.read.backoff.failures > 0

    @property
    def takes_writes(self) -> bool:
        """A device that cannot be read may still be written to."""
        answered_since = self.write.answered_s > self.silent_since_s
        return not self.write.backoff.failures and (answered_since or not self.is_silent)


class JobQueue:
    """Stops first. The rest is first come, first served, so that neither reads nor writes can starve."""

    def __init__(self) -> None:
        self._stops: deque[Job] = deque()
        self._others: deque[Job] = deque()
        self.changed = asyncio.Event()

    def add(self, jobs: Iterable[Job], *, stops: bool = False, ahead: bool = False) -> None:
        queue, jobs = self._stops if stops else self._others, list(jobs)
        for job in jobs:
            job.done = job.done or asyncio.get_running_loop().create_future()
        if ahead:
            queue.extendleft(reversed(jobs))
        else:
            queue.extend(jobs)
        self.changed.set()

    def next(self) -> Job | None:
        for queue in self._stops, self._others:
            while queue:
                # A write that became a stop while it waited is in both queues.
                if (job := queue.popleft()).done and not job.running:
                    job.running = True
                    return job
        return None

    def clear(self) -> None:
        while job := self.next():
            job.finish()


async def all_done(jobs: Iterable[Job]) -> None:
    # One by one is cheaper than asyncio.wait, and the shield keeps a cancelled caller from ending a job.
    for done in reversed([job.done for job in jobs if job.done]):
        if not done.done():
            await asyncio.shield(done)

"""Tries the silent units of one server, in the time that the others leave."""

import asyncio
import math
import time
from collections.abc import Callable, Iterable, Sequence

from controller.field.channel import Urgency
from controller.field.modbus.habits import Habits
from controller.field.modbus.jobs import Job, JobQueue, Unit, all_done

_FULL_PROBE_EVERY = 20
"""In timeouts."""
_GOLDEN = 0.618
"""Steps of this share of a list spread evenly over it. Dead units are often neighbours."""


class Prober:
    def __init__(
        self,
        units: Sequence[Unit],
        queue: JobQueue,
        habits: Habits,
        cycle_s: float,
        timeout_s: float,
        is_up: Callable[[], bool],
    ) -> None:
        self._units, self._queue, self._habits, self._is_up = units, queue, habits, is_up
        self._cycle_s, self._timeout_s = cycle_s, timeout_s
        self._full_probe_s = -math.inf
        self._turn = 0
        self.polled = asyncio.Event()

    async def run(self) -> None:
        budget_s, backlog = 0.0, self._habits.backlog
        while True:
            await self.polled.wait()
            # By then this cycle's setpoints are out, and the line is idle.
            await asyncio.sleep(self._cycle_s / 4)
            self.polled.clear()
            budget_s = min(budget_s + self._cycle_s / 2, self._cycle_s / 4)
            while self._is_up() and (due := _due(self._units, self._cycle_s)):
                spare = self._spare_connections()
                if not spare and budget_s <= 0:
                    break
                jobs, began_s = self._chosen(due, spare or 1), time.monotonic()
                for job in jobs:
                    job.is_probe = True
                self._queue.add(jobs)
                await all_done(jobs)
                if not spare and jobs[0].failed_s > began_s:
                    budget_s -= max(min(time.monotonic() - began_s, self._timeout_s), backlog.busy_s)

    @property
    def all_are_silent(self) -> bool:
        return all(unit.is_silent for unit in self._units)

    def _chosen(self, due: list[Job], count: int) -> list[Job]:
        """With no unit answering, every other probe looks for one that does, all over the line."""
        self._turn += 1
        if self._turn % 2 and self.all_are_silent:
            now_s = time.monotonic()
            reads = [
                unit.read for unit in self._units if unit.read.retry_at_s <= now_s and not unit.read.done
            ]
            if reads:
                return [reads[int(self._turn // 2 * _GOLDEN % 1 * len(reads))]]
        return due[:count]

    def _spare_connections(self) -> int:
        """Those on which a probe delays nobody."""
        if self.all_are_silent:
            return 1
        return self._habits.connections // 2 if self._habits.serves_in_parallel else 0

    def timeout_s(self, job_s: float) -> float:
        """Half a cycle, to end before the next poll; now and then the link's own, for a slow unit."""
        backlog = self._habits.backlog
        short_s, now_s = max(self._cycle_s / 2, 3 * job_s), time.monotonic()
        if self._spare_connections():
            # Every other search outlasts what a gateway may still have to work off.
            patient = backlog.is_likely and self._turn % 4 == 1
            return backlog.patient_timeout_s if patient else self._timeout_s
        if short_s >= self._timeout_s:
            return self._timeout_s
        if now_s - self._full_probe_s < _FULL_PROBE_EVERY * self._timeout_s:
            return short_s
        self._full_probe_s = now_s
        return self._timeout_s


def _due(units: Iterable[Unit], cycle_s: float) -> list[Job]:
    """The jobs of silent devices whose backoff is over, the most pressing first, and one for a device."""
    now_s = time.monotonic()
    ranked = []
    for unit in units:
        own = []
        if unit.is_silent and not unit.read.done and unit.read.retry_at_s <= now_s:
            one_lost_reply = unit.read.backoff.failures == 1 and now_s - unit.read.failed_s < 2 * cycle_s
            own.append((1 if one_lost_reply else 3, unit.read.retry_at_s, unit.read))
        if unit.waiting and not unit.takes_writes and not unit.write.done:
            if unit.waiting.urgency < unit.tried_urgency:
                own.append((0 if unit.waiting.urgency == Urgency.STOP else 2, 0, unit.write))
            elif unit.write.retry_at_s <= now_s:
                own.append((3 if unit.is_silent else 1, unit.write.retry_at_s, unit.write))
        if own:
            ranked.append(min(own, key=lambda entry: entry[:2]))
    return [job for *_, job in sorted(ranked, key=lambda entry: entry[:2])]

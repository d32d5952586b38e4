"""The control loop: read, step, write, record, on a fixed grid of time."""

import asyncio
import logging
import math
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from controller.control.decision import Decision
from controller.field.field import Field
from controller.field.writing.permit import ALWAYS, Permit
from controller.model.faults import Alarm
from controller.model.snapshot import Snapshot
from controller.service.commands.handler import CommandHandler
from controller.service.quick_steps import quick_steps
from controller.service.runtime import systemd
from controller.service.solver import Solver
from controller.service.status.alarm_list import AlarmList
from controller.service.status.cache import CycleRecord, StatusCache
from controller.service.status.metrics import Metrics
from controller.service.status.views import LinkStatus
from controller.service.storage.journal import Entry
from controller.service.storage.store import Store

SAVE_EVERY_S = 10.0
_DISK_WAIT_S = 0.05
"""The longest that setpoints wait for a working disk, so that a stop is usually on record before it acts."""
_SOLVE_SHARE = 0.5
_OVERRUN_ALARM_S = 60.0
_END_STEERING_S = 3.0
_STALLED_AFTER_S = 5.0
_LONGEST_WAIT_FOR_CYCLE_S = 0.25

_log = logging.getLogger(__name__)


def next_tick(due_s: float, now_s: float, cycle_s: float) -> float:
    """The first tick of the grid after `due_s` that still lies ahead. Missed ticks are not made up."""
    return due_s + cycle_s * max(1, math.ceil((now_s - due_s) / cycle_s))


class Cycle:
    gate: Callable[[Snapshot, Decision], tuple[Decision, Permit]] | None = None
    """With a standby: what is left of a decision in this controller's role. Every write passes it."""

    def __init__(
        self,
        field: Field,
        solver: Solver,
        handler: CommandHandler,
        store: Store,
        status_cache: StatusCache,
        metrics: Metrics,
        server_alarms: Callable[[], tuple[Alarm, ...]],
    ) -> None:
        self._field, self._solver = field, solver
        self._handler, self._store, self._status_cache, self._metrics = handler, store, status_cache, metrics
        self._server_alarms = server_alarms
        self._cycle_s = status_cache.site.cycle_s
        self._ratings_kw = np.array([turbine.rated_kw for turbine in status_cache.site.turbines])
        self.alarms = AlarmList(store, handler.site.farm.names)
        self._count = self._overruns = 0
        self._saved_s = self._overran_s = self._finished_s = -math.inf
        self._idle, self._woken = asyncio.Event(), asyncio.Event()
        self._busy = 0
        self._deciding = asyncio.Lock()
        """Held while a decision waits for the disk, so that no newer one is written before it."""

    def wake(self) -> None:
        """Start the next cycle now."""
        self._woken.set()

    @property
    def turning(self) -> bool:
        return time.monotonic() - self._finished_s < max(_STALLED_AFTER_S, 3 * self._cycle_s)

    async def wait_for_cycle(self) -> None:
        """Wait out a running cycle. Each of its round trips would else queue behind every busy client."""
        if not self._idle.is_set():
            with suppress(TimeoutError):
                async with asyncio.timeout(_LONGEST_WAIT_FOR_CYCLE_S):
                    await self._idle.wait()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Entered after the first cycle. On the way out, a cycle that has begun is finished."""
        due_s, stop = time.monotonic(), asyncio.Event()
        await self._run_once(due_s)
        loop = asyncio.create_task(self._run(due_s, stop))
        try:
            async with quick_steps(self._field, self._handler.changed, self._quick_step):
                yield
        finally:
            stop.set()
            self.wake()
            await loop
            await self._end_steering()
            self._handler.journal_due(time.monotonic(), stopping=True)
            self._store.note(Entry(kind="stop", message="Stopped; the turbines keep their setpoints"))
            self._save()

    async def _run(self, due_s: float, stop: asyncio.Event) -> None:
        failing = False
        while True:
            due_s = next_tick(due_s, time.monotonic(), self._cycle_s)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._woken.wait(), due_s - time.monotonic())
                due_s = time.monotonic()
            self._woken.clear()
            if stop.is_set():
                return
            try:
                await self._run_once(due_s)
                failing = False
            except Exception:
                # One odd reading must not end control. If it lasts, /healthz and the watchdog notice.
                if not failing:
                    _log.exception("A cycle failed; the turbines keep their setpoints")
                failing = True

    async def _run_once(self, due_s: float) -> None:
        started_s = time.monotonic()
        with self._working():
            with self._metrics.phase_seconds.labels("read").time():
                snapshot = replace(await self._field.read(started_s), unix_time_s=time.time())
            async with self._deciding:
                stored_commands = self._handler.stored
                with self._metrics.phase_seconds.labels("decide").time():
                    decision = await self._decide(snapshot)
            with self._metrics.phase_seconds.labels("write").time():
                decision = await self._write(snapshot, decision)
        self._solver.submit(decision.request, _SOLVE_SHARE * self._cycle_s)
        overrun = self._count_cycle(due_s, started_s)
        self._journal(decision)
        self._status_cache.post(
            CycleRecord(
                number=self._count,
                time=datetime.now(UTC),
                snapshot=snapshot,
                decision=decision,
                commands=stored_commands,
                links=[LinkStatus(name=link.name, up=link.up) for link in self._field.links()],
                alarms=self.alarms.standing(),
                duration_s=self._finished_s - started_s,
                overrun=overrun,
                overruns=self._overruns,
            )
        )
        systemd.notify("WATCHDOG=1")

    async def _quick_step(self, meter_kw: float, frequency_hz: float) -> None:
        if not self.turning:
            return
        async with self._deciding:
            quick = self._handler.controller.quick
            decision = quick.step(meter_kw, frequency_hz, self._handler.commands(time.monotonic()))
            if decision is None or quick.last is None:
                return
            await self._save_if_due(decision)
        with self._working():
            await self._write(quick.last.snapshot, decision)

    @contextmanager
    def _working(self) -> Iterator[None]:
        self._busy += 1
        self._idle.clear()
        try:
            yield
        finally:
            self._busy -= 1
            if not self._busy:
                self._idle.set()

    async def _write(self, snapshot: Snapshot, decision: Decision) -> Decision:
        decision, permit = self.gate(snapshot, decision) if self.gate else (decision, ALWAYS)
        setpoints_kw = np.where(decision.commanded, decision.setpoints_kw, np.nan)
        # These do not wait for the least interval of a PLC that keeps its setpoint in flash.
        held_kw = np.where(np.isnan(snapshot.setpoint_kw), self._ratings_kw, snapshot.setpoint_kw)
        urgent = held_kw > decision.limits_kw
        if decision.target.binding in ("emergency", "over-frequency"):
            urgent[:] = True
        values = {"setpoint_kw": setpoints_kw}
        if decision.reactive:
            values["reactive_setpoint_kvar"] = decision.reactive.setpoints_kvar
        if decision.yaw_offsets_deg is not None:
            values["yaw_offset_deg"] = decision.yaw_offsets_deg
        await self._field.write(values, urgent, permit)
        return decision

    async def _end_steering(self) -> None:
        """A yaw offset must not outlast the wind that it was planned for."""
        decision = self._status_cache.record.decision
        if decision.yaw_offsets_deg is None or self._status_cache.shadow:
            return
        zeros_deg, until_s = 0.0 * np.abs(decision.yaw_offsets_deg), time.monotonic() + _END_STEERING_S
        snapshot = self._status_cache.record.snapshot
        permit = self.gate(snapshot, decision)[1] if self.gate else ALWAYS
        while not permit.lower_only and time.monotonic() < until_s:
            await self._field.write({"yaw_offset_deg": zeros_deg}, None, permit)
            held_deg = (await self._field.read(time.monotonic())).yaw_offset_deg
            if held_deg is None or not (np.abs(held_deg + zeros_deg) > 0).any():
                return
            await asyncio.sleep(0.1)

    def _save(self) -> asyncio.Task[bool]:
        self._saved_s = time.monotonic()
        self._store.remember("controller", self._handler.controller.save())
        return self._store.flush()

    async def _decide(self, snapshot: Snapshot) -> Decision:
        decision = self._handler.controller.step(
            snapshot, self._handler.commands(time.monotonic()), self._solver.newest
        )
        self._handler.decision = decision
        await self._save_if_due(decision)
        return decision

    async def _save_if_due(self, decision: Decision) -> None:
        if decision.must_save:
            wait_s = _DISK_WAIT_S if self._store.ready else 0
            await asyncio.wait([self._save()], timeout=wait_s)

    def _count_cycle(self, due_s: float, started_s: float) -> bool:
        self._finished_s = time.monotonic()
        self._count += 1
        self._metrics.cycles.inc()
        self._metrics.cycle_seconds.observe(self._finished_s - started_s)
        if overrun := self._finished_s > due_s + self._cycle_s:
            self._overruns += 1
            self._overran_s = self._finished_s
            self._metrics.overruns.inc()
        return overrun

    def _journal(self, decision: Decision) -> None:
        self.alarms.note_levels(decision.health)
        self._handler.journal_due(self._finished_s)
        self.alarms.update((*decision.alarms, *self._field.alarms(), *self._own_alarms()))
        if self._finished_s - self._saved_s >= SAVE_EVERY_S:
            self._save()
        self._store.flush_notes()

    def _own_alarms(self) -> tuple[Alarm, ...]:
        alarms = (*self._store.alarms(), *self._handler.stored.alarms(), *self._server_alarms())
        if self._finished_s - self._overran_s < _OVERRUN_ALARM_S:
            alarms += (Alarm("cycle-overrun", None, f"A cycle did not end within its {self._cycle_s:g} s"),)
        return alarms

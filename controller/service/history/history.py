"""History in the running service. It follows the cycle and never holds it up: all disk work is in threads."""

import asyncio
import logging
import math
import sqlite3
import threading
import time
from collections import deque
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Future
from contextlib import asynccontextmanager, suppress
from typing import TypeVar

from prometheus_client import CollectorRegistry

from controller.files.farm_file import Site
from controller.model.faults import Alarm
from controller.service.history import schema, trends
from controller.service.history.batch import Batch, Second
from controller.service.history.counters import EnergyCounters
from controller.service.history.recorder import Recorder, longest_cycle_s, second_of
from controller.service.history.schema import HistoryError
from controller.service.history.span import Span
from controller.service.history.views import RecentHistory
from controller.service.history.writer import Writer
from controller.service.status.cache import CycleRecord, StatusCache

RECENT_S = 3600
_WRITE_EVERY_S = 10.0
_MOST_UNWRITTEN = 360
"""Batches: an hour's."""
_READ_WAITS_FOR_WRITE_S = 0.15
_FRESH_S = 0.5
_PATIENCE_S = 3.0
_STALLED_S = 30.0
_READ_TIMEOUT_S = 10.0
_READERS = 2

_Result = TypeVar("_Result")
_log = logging.getLogger(__name__)


class History:
    def __init__(self, site: Site, registry: CollectorRegistry, *, shadow: bool) -> None:
        self.site, self._settings = site, site.settings.history
        self._path = schema.history_path(site.settings.state_dir, shadow=shadow)
        self._recorder, self._writer = Recorder(site, shadow=shadow), Writer(self._path, self._settings)
        causes = [rule.cause for rule in site.settings.rules]
        self._counters = EnergyCounters(registry, site.farm.rated_kw, causes)
        self._recent: deque[Second] = deque(maxlen=RECENT_S)
        """On the monotonic clock, so that the live trend needs neither the disk nor a steady wall clock."""
        self._unwritten: deque[Batch] = deque(maxlen=_MOST_UNWRITTEN)
        self._writing: asyncio.Task[None] | None = None
        self._write_began_s = -math.inf
        self._has_tried = False
        self._write_fault: str | None = None
        self._record_fault: str | None = None
        self._readers = asyncio.Semaphore(_READERS)

    def alarms(self) -> tuple[Alarm, ...]:
        busy = self._writing is not None and not self._writing.done()
        stalled = busy and time.monotonic() - self._write_began_s > _STALLED_S
        fault = "the disk does not answer" if stalled else self._write_fault or self._record_fault
        message = f"history is not being stored: {fault}. Control goes on"
        return (Alarm("history-failing", None, message),) if fault else ()

    @asynccontextmanager
    async def recording(self, status_cache: StatusCache) -> AsyncIterator[None]:
        """Entered after the first cycle."""
        self._record(status_cache.record)
        following = asyncio.create_task(self._follow(status_cache))
        try:
            yield
        finally:
            following.cancel()
            with suppress(TimeoutError):
                async with asyncio.timeout(_PATIENCE_S):
                    for _ in range(2):  # A write that is under way lacks the last cycles.
                        await asyncio.shield(self._write())
                    await _in_thread(self._writer.close)

    async def recent(self, seconds: float) -> RecentHistory:
        now_s = time.monotonic()
        to_unix_s, start_s = time.time() - now_s, now_s - seconds
        rows = [
            Second(round(one.time_s + to_unix_s, 2), *one[1:])
            for one in self._recent
            if one.time_s >= start_s
        ]
        if self._recent and self._recent[0].time_s > start_s + 2 and len(self._recent) < RECENT_S:
            before = Span(int(start_s + to_unix_s) + 1, int(self._recent[0].time_s + to_unix_s) - 1)
            with suppress(HistoryError):
                rows = await self.read(lambda sql: trends.stored_seconds(sql, before), timeout_s=1.0) + rows
        return trends.recent_history(rows, longest_cycle_s(self.site))

    async def catch_up(self) -> None:
        """Let a reader see the last cycles too."""
        if time.monotonic() - self._write_began_s > _FRESH_S:
            self._write()
        if self._writing:
            # The first write makes the file.
            await asyncio.wait(
                [self._writing], timeout=_READ_WAITS_FOR_WRITE_S if self._has_tried else _PATIENCE_S
            )

    async def read(
        self, query: Callable[[sqlite3.Connection], _Result], timeout_s: float = _READ_TIMEOUT_S
    ) -> _Result:
        if not self._settings.enabled:
            raise HistoryError("history is turned off; see history.enabled in the farm file")

        def work() -> _Result:
            with schema.reading(self._path) as sql:
                return query(sql)

        def ended(reading: asyncio.Future[_Result]) -> None:
            reading.exception()  # After a timeout nobody else takes it.
            self._readers.release()

        try:
            async with asyncio.timeout(timeout_s):
                await self._readers.acquire()
                # The place stays taken until the thread ends, so that threads cannot pile up on a dead disk.
                reading = _in_thread(work)
                reading.add_done_callback(ended)
                return await asyncio.shield(reading)
        except TimeoutError:
            raise HistoryError("history did not answer in time; try again later") from None

    async def _follow(self, status_cache: StatusCache) -> None:
        loading = asyncio.create_task(self._load_anemometers())
        try:
            while True:
                self._record(await status_cache.next_record())
                if loading.done() and time.monotonic() - self._write_began_s >= _WRITE_EVERY_S:
                    self._write()
        finally:
            loading.cancel()

    async def _load_anemometers(self) -> None:
        query = "SELECT name, factor, information FROM anemometers JOIN names ON id = turbine"
        rotor, names = self._recorder.booker.rotor, self.site.farm.names
        with suppress(HistoryError):
            for name, factor, information in await self.read(lambda sql: sql.execute(query).fetchall()):
                if name in names and factor:
                    rotor.factors[names.index(name)], rotor.information[names.index(name)] = (
                        factor,
                        information,
                    )

    def _record(self, record: CycleRecord) -> None:
        snapshot = record.snapshot
        if not self._recent or snapshot.time_s - self._recent[-1].time_s > 0.9:
            self._recent.append(second_of(snapshot.time_s, record.decision))
        try:
            self._counters.add(*self._recorder.add(record.time.timestamp(), snapshot, record.decision))
            self._record_fault = None
        except Exception:
            # One odd cycle must not end the record.
            if not self._record_fault:
                _log.exception("A cycle could not be recorded")
            self._record_fault = "a cycle could not be recorded; see the log"

    def _write(self) -> asyncio.Task[None]:
        """One write at a time."""
        if self._writing is None or self._writing.done():
            self._write_began_s = time.monotonic()
            self._writing = asyncio.create_task(self._write_unwritten())
        return self._writing

    async def _write_unwritten(self) -> None:
        batches = [*self._unwritten, *self._recorder.take()]
        self._unwritten.clear()
        if not self._settings.enabled:
            return
        try:
            await _in_thread(lambda: self._writer.write(batches))
            self._write_fault = None
        except HistoryError as error:
            self._write_fault = str(error)
            self._unwritten.extend(batches)
        except Exception:
            # These batches would fail again, and keep all later ones out.
            _log.exception("History could not be stored")
            self._write_fault = "see the log"
        self._has_tried = True


def _in_thread(work: Callable[[], _Result]) -> asyncio.Future[_Result]:
    """A thread of its own, which cannot keep the process from ending when the disk hangs."""
    result: Future[_Result] = Future()

    def run() -> None:
        if result.set_running_or_notify_cancel():
            try:
                result.set_result(work())
            except Exception as error:
                result.set_exception(error)

    threading.Thread(target=run, name="history", daemon=True).start()
    return asyncio.wrap_future(result)

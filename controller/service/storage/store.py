"""State and journal on disk, written off the event loop. A bad disk never stops a cycle."""

import asyncio
import fcntl
import logging
import os
import sqlite3
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from controller.errors import InputError
from controller.model.faults import Alarm
from controller.service.runtime.logs import log_entry
from controller.service.storage.clock import Stamp
from controller.service.storage.database import Database, read_entries
from controller.service.storage.journal import Entry

WRITE_TIMEOUT_S = 4.0
_MAX_WAITING_ENTRIES = 10_000

_log = logging.getLogger(__name__)


class StoreError(Exception):
    """The disk is full, locked, or does not answer."""


@contextmanager
def exclusive(state_dir: Path) -> Iterator[None]:
    """Hold the directory against a second controller. The kernel lets go when this process dies."""
    try:
        state_dir.mkdir(parents=True, exist_ok=True)
        handle = os.open(state_dir, os.O_RDONLY)
    except OSError as error:
        raise InputError(
            f"{state_dir} cannot be the state directory: {error.strerror}. Choose another with --state-dir."
        ) from None
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"another controller is already running on the state directory {state_dir}. Stop it first."
            ) from None
        yield
    finally:
        os.close(handle)


class Store:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._thread = ThreadPoolExecutor(1, "store")
        self._turn = asyncio.Lock()
        self._state: dict[str, object] = {}
        """What waits to be written."""
        self._recalled = database.loaded
        self._on_replaced: list[Callable[[], None]] = []
        self._entries: deque[Entry] = deque(maxlen=_MAX_WAITING_ENTRIES)
        self._next_flush: asyncio.Task[bool] | None = None
        self._writing: Future[None] | None = None
        self._last_entries: list[Entry] = []
        """Those of the last write. They wait again if it fails; one that timed out may still succeed."""
        self._failure: str | None = None

    @property
    def ready(self) -> bool:
        """The last write succeeded, and none is under way."""
        return self._failure is None and not self._turn.locked()

    def recalled(self, key: str) -> Any:
        """What an earlier run, or the leader, stored under this key; None if nothing."""
        return self._recalled.get(key)

    def on_replaced(self, callback: Callable[[], None]) -> None:
        """Call this whenever a standby has copied the leader's state, and at a takeover."""
        self._on_replaced.append(callback)

    def remember(self, key: str, value: object) -> None:
        """Store this with the next write that succeeds."""
        self._state[key] = value

    def note(self, entry: Entry) -> None:
        """Log this now, and journal it with the next write that succeeds."""
        log_entry(entry)
        self._entries.append(entry)

    def flush_notes(self) -> None:
        """Start a write if entries wait or the last one failed."""
        if self._entries or self._failure:
            self.flush()

    def flush(self) -> asyncio.Task[bool]:
        """Start a write of all that waits. The task says whether it succeeded."""
        if self._next_flush is None:
            self._next_flush = asyncio.create_task(self._flush())
        return self._next_flush

    async def commit(self, state: Callable[[], Mapping[str, object]], entries: Sequence[Entry]) -> None:
        """Return once these are on disk, or raise StoreError. `state` is called as the write begins."""
        async with self._turn:
            await self._write(state(), entries)
        for entry in entries:
            log_entry(entry)

    async def entries(self, *, limit: int, **filters: Any) -> list[Entry]:
        """The filters are those of `read_entries`."""
        try:
            return await asyncio.to_thread(read_entries, self._database.path, limit=limit, **filters)
        except (sqlite3.Error, ValueError) as error:
            raise StoreError(f"the journal cannot be read: {error}") from None

    def alarms(self) -> tuple[Alarm, ...]:
        if self._failure is None:
            return ()
        message = (
            f"The database cannot be written ({self._failure}). "
            "Control goes on, but commands that may raise power are refused"
        )
        return (Alarm("store-failed", None, message, "critical"),)

    async def close(self) -> None:
        await self.flush()
        if self._failure:
            _log.error("The last state could not be stored: %s", self._failure)
        closed = asyncio.wrap_future(self._thread.submit(self._database.close))
        await asyncio.wait([closed], timeout=WRITE_TIMEOUT_S)
        self._thread.shutdown(wait=False)

    async def _flush(self) -> bool:
        async with self._turn:
            self._next_flush = None
            try:
                await self._write({}, ())
            except StoreError:
                return False
            return True

    async def _write(self, state: Mapping[str, object], entries: Sequence[Entry]) -> None:
        if self._writing and not self._writing.done():
            raise self._failed(TimeoutError())
        if self._writing and (self._writing.cancelled() or self._writing.exception()):
            self._entries = deque([*self._last_entries, *self._entries], _MAX_WAITING_ENTRIES)
        waiting, self._state = self._state, {}
        self._last_entries = list(self._entries)
        self._entries.clear()
        self._writing = self._thread.submit(
            self._database.write,
            {**waiting, **state, "clock": Stamp.now().model_dump()},
            [*self._last_entries, *entries],
        )
        try:
            await asyncio.wait_for(asyncio.wrap_future(self._writing), WRITE_TIMEOUT_S)
        except BaseException as error:
            self._state = waiting | self._state
            if isinstance(error, sqlite3.Error | OSError):
                raise self._failed(error) from None
            raise
        self._failure = None

    def _failed(self, error: Exception) -> StoreError:
        self._failure = str(error) or "the disk does not answer"
        return StoreError(f"the command was refused because it cannot be stored: {self._failure}")

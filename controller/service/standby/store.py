"""The store of a controller with a standby. The leader's writes go to etcd first, then to its disk."""

import asyncio
import sqlite3
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from controller.service.runtime.logs import log_entry
from controller.service.standby.election import Election, View
from controller.service.standby.etcd import Etcd, EtcdError, Json
from controller.service.standby.journal import BATCH, SharedJournal
from controller.service.standby.records import JOURNAL_END, Membership, new_id
from controller.service.standby.replica import Replica
from controller.service.storage.database import Database, entries_after
from controller.service.storage.journal import CONTROLLER, Entry
from controller.service.storage.store import Store, StoreError

_MEMBERSHIP = "standby"
_OWN_KINDS = "start", "stop", "role", "database", "reload"
"""Entries about one controller. All else that a standby sees, the leader journals."""
_OBSERVED = "health", "rules"


def latches_in(saved: Mapping[str, Any] | None) -> dict[str, str]:
    """Why, by turbine, in a controller's saved state."""
    turbines = ((saved or {}).get("health") or {}).get("turbines", {})
    return {name: one["latch"]["why"] for name, one in turbines.items() if one.get("latch")}


class SharedStore(Store):
    def __init__(self, database: Database, etcd: Etcd, election: Election) -> None:
        super().__init__(database)
        self.state = self._recalled = {
            k: v for k, v in database.loaded.items() if k not in (_MEMBERSHIP, "clock")
        }
        """All of it, with its times on this machine's clock."""
        known = database.loaded.get(_MEMBERSHIP)
        self.membership = Membership.model_validate(known or {"inherited": bool(database.loaded)})
        self.replica = Replica(etcd, election.run, self.membership)
        self._journal, self._election = SharedJournal(etcd, self.membership), election
        self.pushing = False
        """This controller's state is the group's. It ends with the first push that fails."""
        self.stands_by: Callable[[], bool] = lambda: True
        self.name = ""
        self._unsent = True
        self._logged: deque[tuple[str | None, str]] = deque(maxlen=100)
        """An alarm that only a standby has is new again after each copy of the leader's state."""

    def remember(self, key: str, value: Any) -> None:
        """A standby keeps the leader's state, but for what it is told and what it sees for itself."""
        if key == "controller" and not self.pushing:
            self.keep(key, self.with_observed(value))
        elif self.pushing or key in ("orders", "farm") or not self.stands_by():
            self.keep(key, value)

    def with_observed(self, saved: Mapping[str, Any]) -> dict[str, Any]:
        """The last leader's controller state, with the parts that need no setpoints taken from `saved`."""
        return {**self.state.get("controller", {}), **{key: saved[key] for key in _OBSERVED}}

    def keep(self, key: str, value: object) -> None:
        self.state[key] = value
        super().remember(key, value)

    def replace(self, state: Mapping[str, object]) -> None:
        for key, value in state.items():
            self.keep(key, value)
        for callback in self._on_replaced:
            callback()

    def note(self, entry: Entry) -> None:
        if entry.kind in _OWN_KINDS:
            super().note(entry.model_copy(update={"subject": entry.subject or self.name}))
        elif entry.actor != CONTROLLER or not self.stands_by():
            super().note(entry)
        elif (said := (entry.subject, entry.message)) not in self._logged:
            log_entry(entry)
            self._logged.append(said)

    async def commit(self, state: Callable[[], Mapping[str, object]], entries: Sequence[Entry]) -> None:
        async with self._turn:
            changes = state()
            before = {key: self.state.get(key) for key in changes}
            try:
                await self._push(changes)
            except EtcdError as error:
                raise StoreError(
                    f"the command was refused because etcd did not confirm it ({error}). "
                    "Check at the leader whether it is in force"
                ) from None
            await self._write(changes, entries)
            self.state |= {key: value for key, value in changes.items() if self.state.get(key) is before[key]}
            await self._send_journal()
        for entry in entries:
            log_entry(entry)

    async def begin_term(self, view: View, also: Sequence[Json]) -> None:
        """Make this controller's state the group's. Raises EtcdError."""
        await self.replica.begin(view)
        async with self._turn:
            self.pushing = True
            await self._push({}, also)
        self.flush()

    async def exchange_journal(self) -> bool:
        """One step of it. Returns whether there is more to do at once. Raises EtcdError."""
        end, mine = self._election.view.keys.get(JOURNAL_END), self.membership
        if self._failure or not (self._unsent or self._journal.has_unread(end)):
            return False
        async with self._turn:
            if self._entries:
                with suppress(StoreError):
                    await self._write({}, ())
            if not await self._send_journal() or self._entries:
                return False
            if not self._unsent and self._journal.has_unread(end):
                entries, cursor = await self._journal.read(end)
                # With the entries, in one transaction, so that none is copied twice or sent back.
                cursor["journal_sent"] = mine.journal_sent + len(entries)
                if entries and not await self._store_copies(entries, mine.model_copy(update=cursor)):
                    return False
                vars(mine).update(cursor)
        return self._unsent or self._journal.has_unread(end)

    async def _store_copies(self, entries: Sequence[Entry], then: Membership) -> bool:
        own, self._entries = self._entries, deque(maxlen=self._entries.maxlen)
        try:
            await super()._write({_MEMBERSHIP: then.model_dump(mode="json")}, entries)
        except StoreError:
            return False
        finally:
            self._entries.extendleft(reversed(own))
        return True

    async def _flush(self) -> bool:
        """Whether it is in etcd, too."""
        async with self._turn:
            self._next_flush = None
            try:
                await self._push({})
                shared = True
            except EtcdError:
                shared = False
            try:
                await self._write({}, ())
            except StoreError:
                return False
            return await self._send_journal() and shared

    async def _write(self, state: Mapping[str, object], entries: Sequence[Entry]) -> None:
        self._unsent |= bool(entries or self._entries or self._failure)
        await super()._write({**state, _MEMBERSHIP: self.membership.model_dump(mode="json")}, entries)

    async def _push(self, changes: Mapping[str, object], also: Sequence[Json] = ()) -> None:
        if not self.pushing:
            raise EtcdError("this controller does not hold the lead")
        state, unshared = {**self.state, **changes}, self.membership.unshared.copy_of()
        try:
            await self.replica.push(state, also)
        except BaseException:
            self.pushing = False
            raise
        self.membership.mark_shared(unshared)
        self.membership.shared_latches = set(latches_in(state.get("controller")))

    async def _send_journal(self) -> bool:
        """The oldest entries that etcd lacks. The database itself is the queue."""
        mine = self.membership
        if not self._unsent:
            return True
        if not self._election.in_contact:
            return False
        try:
            entries, highest = await asyncio.to_thread(
                entries_after, self._database.path, mine.journal_sent, BATCH
            )
            if entries:
                await self._journal.add(entries)
        except (EtcdError, sqlite3.Error, ValueError):
            return False
        if highest < mine.journal_sent:  # A new file, after damage: its ids start again.
            mine.journal_seen[mine.origin], mine.origin, mine.journal_sent = mine.journal_sent, new_id(), 0
        else:
            mine.journal_sent = entries[-1].id or 0 if entries else highest
            self._unsent = mine.journal_sent < highest
        return True

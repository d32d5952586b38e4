"""One journal for all controllers: each adds its own entries to a log in etcd, and copies the others'."""

import json
import zlib
from collections.abc import Sequence

from controller.service.standby.etcd import Etcd, EtcdError, Stored
from controller.service.standby.records import JOURNAL, JOURNAL_END, Membership, new_id
from controller.service.storage.journal import Entry

BATCH = 500
KEPT_IN_ETCD = 200_000
_BATCHES_A_READ = 50
_TRIES = 4


def _key(count: int) -> str:
    return f"{JOURNAL}{max(count, 0):015}"


def _end(stored: Stored | None) -> tuple[str, int]:
    """The log's id, and its length."""
    log_id, count = json.loads(stored.value) if stored else (new_id(), 0)
    return log_id, count


class SharedJournal:
    def __init__(self, etcd: Etcd, membership: Membership) -> None:
        self._etcd, self._membership = etcd, membership
        self._last_end: Stored | None = None

    async def add(self, entries: Sequence[Entry]) -> None:
        """This needs no lease: a controller that could only lower has entries to add, too."""
        etcd, origin = self._etcd, self._membership.origin
        batch = {"origin": origin, "entries": [entry.model_dump(mode="json") for entry in entries]}
        packed = zlib.compress(json.dumps(batch).encode())
        for _ in range(_TRIES):
            log_id, count = _end(self._last_end)
            count += len(entries)
            end = json.dumps([log_id, count]).encode()
            trim = etcd.delete(_key(0), _key(count - KEPT_IN_ETCD))
            answer = await etcd.transact(
                [etcd.put(_key(count), packed), etcd.put(JOURNAL_END, end), *[trim] * (count > KEPT_IN_ETCD)],
                when=[etcd.unchanged(JOURNAL_END, self._last_end.revision if self._last_end else 0)],
                otherwise=[etcd.get(JOURNAL_END)],
            )
            if answer.succeeded:
                self._last_end = Stored(end, answer.revision)
                return
            self._last_end = answer.found.get(JOURNAL_END)
        raise EtcdError("other controllers keep adding to the journal")

    def has_unread(self, end: Stored | None) -> bool:
        (log_id, count), mine = _end(end), self._membership
        return end is not None and (log_id != mine.journal_id or count > mine.journal_read)

    async def read(self, end: Stored | None) -> tuple[list[Entry], dict[str, object]]:
        """The others' next entries, and the membership's fields once those are stored."""
        mine, (log_id, count) = self._membership, _end(end)
        read = mine.journal_read if log_id == mine.journal_id else 0
        answer = await self._etcd.transact(
            [self._etcd.get(_key(read + 1), _key(count + 1), limit=_BATCHES_A_READ)]
        )
        seen, entries = dict(mine.journal_seen), list[Entry]()
        for key, stored in answer.found.items():
            read = int(key.removeprefix(JOURNAL))
            try:
                batch = json.loads(zlib.decompress(stored.value))
                if (origin := batch["origin"]) != mine.origin:
                    new = [one for one in batch["entries"] if one["id"] > seen.get(origin, 0)]
                    entries += [Entry.model_validate(one | {"id": None}) for one in new]
                    seen[origin] = max(seen.get(origin, 0), batch["entries"][-1]["id"])
            except (zlib.error, ValueError, LookupError, TypeError):
                message = "Some journal entries of another controller could not be read"
                entries.append(Entry(kind="database", severity="warning", message=message))
            if len(entries) >= 4 * BATCH:  # More would hold up a cycle.
                break
        read = read if answer.found else count
        return entries, {"journal_id": log_id, "journal_read": read, "journal_seen": seen}

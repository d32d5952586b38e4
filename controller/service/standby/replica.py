"""The store's state in etcd, key by key, whatever the keys hold."""

import asyncio
import hashlib
import json
import time
import zlib
from collections.abc import Container, Mapping, Sequence
from contextlib import suppress
from typing import Any

from controller.service.standby.election import View
from controller.service.standby.etcd import Etcd, EtcdError, Json
from controller.service.standby.records import HEAD, LEAD, PARTS, Head, Membership, new_id

PART_BYTES = 400_000
"""etcd takes 1.5 MB and 128 operations in one request."""
_MOST_DELETES = 50
COMPACT_EVERY_S = 60.0

_Parts = dict[str, bytes]


class Replica:
    def __init__(self, etcd: Etcd, run: str, membership: Membership) -> None:
        self._etcd, self._run, self._membership = etcd, run, membership
        self._term = self._head_revision = 0
        self._head: Head | None = None
        self._inherited = False
        self._in_etcd: set[str] = set()
        self._encoded: dict[str, tuple[object, _Parts]] = {}
        self._pulled: _Parts = {}
        self._compact_to: tuple[int, float] | None = None

    def is_behind(self, head: Head) -> bool:
        """Whether etcd has a state that this controller's own does not include."""
        mine = self._membership
        return head.run != self._run and (head.secret != mine.secret or head.serial > mine.serial)

    async def pull(self, view: View, leave_out: Container[str] = ()) -> dict[str, Any]:
        assert view.head
        wanted, parts = {key: names for key, names in view.head.parts.items() if key not in leave_out}, {}
        for name in (name for names in wanted.values() for name in names):
            if name not in self._pulled:
                answer = await self._etcd.transact([self._etcd.get(PARTS + name, revision=view.revision)])
                if not answer.found:
                    raise EtcdError("a part of the state is missing")
                self._pulled[name] = answer.found[PARTS + name].value
            parts[name] = self._pulled[name]
        self._pulled = parts
        return await asyncio.to_thread(_decode, wanted, parts)

    async def begin(self, view: View) -> None:
        """Before the first push of a term."""
        answer = await self._etcd.transact([self._etcd.get(PARTS, keys_only=True)])
        self._in_etcd = {key.removeprefix(PARTS) for key in answer.found}
        self._term, self._head_revision, self._head = (
            view.revision_of(LEAD),
            view.revision_of(HEAD),
            view.head,
        )
        self._inherited = self._membership.inherited or bool(view.head and view.head.inherited)

    async def push(self, state: Mapping[str, object], also: Sequence[Json] = ()) -> None:
        """Readers see all of it or nothing. Raises EtcdError, after which the term must begin again."""
        mine, etcd = self._membership, self._etcd
        for key, value in state.items():
            if key not in self._encoded or self._encoded[key][0] is not value:
                self._encoded[key] = value, await asyncio.to_thread(_encode, value)
        parts = {name: part for key in state for name, part in self._encoded[key][1].items()}
        puts: list[Json] = []
        size = 0
        for name in parts.keys() - self._in_etcd:
            if size > PART_BYTES:
                await self._as_leader(puts)
                puts, size = [], 0
            puts.append(etcd.put(PARTS + name, parts[name]))
            size += len(parts[name])
        unused = list(self._in_etcd - parts.keys())[:_MOST_DELETES]
        head = Head(
            secret=self._head.secret if self._head else mine.secret or new_id(),
            serial=max(mine.serial, self._head.serial if self._head else 0) + 1,
            run=self._run,
            inherited=self._inherited,
            monotonic_s=time.monotonic(),
            parts={key: list(self._encoded[key][1]) for key in state},
        )
        deletes = [etcd.delete(PARTS + name) for name in unused]
        self._head_revision = await self._as_leader(
            [*puts, *deletes, *also, etcd.put(HEAD, head.model_dump_json().encode())]
        )
        self._head, mine.secret, mine.serial = head, head.secret, head.serial
        self._in_etcd = (self._in_etcd | parts.keys()) - set(unused)

    async def compact(self, revision: int) -> None:
        """etcd keeps every old value until it is told not to. A reader has a minute to finish."""
        if self._compact_to and time.monotonic() < self._compact_to[1] + COMPACT_EVERY_S:
            return
        old, self._compact_to = self._compact_to, (revision, time.monotonic())
        if old and old[0] < revision:
            with suppress(EtcdError):  # etcd may compact itself, too.
                await self._etcd.compact(old[0])

    async def _as_leader(self, changes: Sequence[Json]) -> int:
        # The second condition keeps a push that timed out from arriving after a later one.
        when = self._etcd.unchanged(LEAD, self._term), self._etcd.unchanged(HEAD, self._head_revision)
        answer = await self._etcd.transact(changes, when=when)
        if not answer.succeeded:
            raise EtcdError("this controller no longer holds the lead")
        return answer.revision


def _encode(value: object) -> _Parts:
    packed = zlib.compress(json.dumps(value).encode(), 1)
    digest = hashlib.sha256(packed).hexdigest()[:32]
    return {f"{digest}.{at}": packed[at : at + PART_BYTES] for at in range(0, len(packed), PART_BYTES)}


def _decode(names: Mapping[str, list[str]], parts: _Parts) -> dict[str, Any]:
    try:
        return {
            key: json.loads(zlib.decompress(b"".join(map(parts.__getitem__, names[key])))) for key in names
        }
    except zlib.error as error:
        raise ValueError(error) from None

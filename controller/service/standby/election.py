"""Who leads: this controller's lease, what etcd last showed, and until when that proves anything."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass, field

from pydantic import ValidationError

from controller.service.standby.etcd import Etcd, EtcdError, Json, Stored
from controller.service.standby.records import HEAD, LEAD, LIVE, MEMBERS, Head, Member

MARGIN_S = 0.5
"""The deadline ends this long before the lease can, so that a write on its way arrives first."""
_RENEW_EVERY_S = 0.2


def now_s() -> float:
    """Unlike the monotonic clock, this one goes on while the machine is suspended, as the lease does."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


@dataclass(frozen=True)
class View:
    """The group at one revision of etcd."""

    revision: int = 0
    asked_s: float = -math.inf
    keys: dict[str, Stored] = field(default_factory=dict)
    members: dict[str, Member] = field(default_factory=dict)
    head: Head | None = None

    @property
    def leader(self) -> str | None:
        return self.keys[LEAD].value.decode() if LEAD in self.keys else None

    def revision_of(self, key: str) -> int:
        return self.keys[key].revision if key in self.keys else 0


class Election:
    def __init__(self, etcd: Etcd, run: str, lease_s: int) -> None:
        self._etcd, self.run, self._lease_s = etcd, run, lease_s
        self._timeout_s = lease_s / 3
        self._lease = 0
        self._renewed_s = self._lease_ends_s = self._deadline_s = -math.inf
        self.view = View()
        self.error: str | None = None
        """Why the last look failed."""

    @property
    def in_contact(self) -> bool:
        return now_s() < self._deadline_s

    @property
    def term(self) -> int | None:
        """The revision at which this controller got the lead, while that is proven."""
        return self.view.revision_of(LEAD) if self.in_contact and self.view.leader == self.run else None

    @property
    def others(self) -> list[Member]:
        return [one for one in self.view.members.values() if one.run != self.run and self.in_contact]

    async def look(self, me: Member) -> None:
        """A node without a majority still renews leases, so only the transaction after it is proof."""
        try:
            await self._renew()
            me = me.model_copy(update={"lease": self._lease})
            known = self.view.members.get(self.run) == me
            await self._show([] if known else [self._put(MEMBERS + self.run, me.model_dump_json(), me.lease)])
            self.error = None
        except EtcdError as error:
            self.error = str(error)

    async def campaign(self) -> None:
        await self._show([self._put(LEAD, self.run, self._lease)], [self._etcd.unchanged(LEAD, 0)])

    async def transfer(self, term: int, to: Member) -> None:
        """The lead moves to the other's lease in one step, so nobody waits for a lease to end."""
        await self._show([self._put(LEAD, to.run, to.lease)], [self._etcd.unchanged(LEAD, term)])

    async def leave(self) -> None:
        self._deadline_s = -math.inf
        if self._lease:
            with suppress(EtcdError):
                await self._etcd.revoke(self._lease)

    def _put(self, key: str, text: str, lease: int) -> Json:
        return self._etcd.put(key, text.encode(), lease)

    async def _renew(self) -> None:
        if (asked_s := now_s()) < self._renewed_s + _RENEW_EVERY_S:
            return
        ttl_s = await self._etcd.renew(self._lease, self._timeout_s) if self._lease else 0
        if not ttl_s:
            self._lease, self._lease_ends_s, self._deadline_s = 0, -math.inf, -math.inf
            self._lease, ttl_s = await self._etcd.grant(self._lease_s, self._timeout_s)
        # Counted from the question: etcd counts from some later moment.
        self._renewed_s, self._lease_ends_s = asked_s, asked_s + ttl_s

    async def _show(self, changes: list[Json], when: list[Json] | None = None) -> None:
        asked_s, lease, ends_s, read = now_s(), self._lease, self._lease_ends_s, self._etcd.get(LIVE)
        answer = await self._etcd.transact(
            [*changes, read], when=when or (), otherwise=[read] if when else (), timeout_s=self._timeout_s
        )
        # Answers overtake each other. But an etcd that was set up anew counts from 1 again.
        if (answer.revision < self.view.revision and asked_s < self.view.asked_s + self._timeout_s) or (
            lease != self._lease
        ):
            return
        found = answer.found
        try:
            members = [Member.model_validate_json(v.value) for k, v in found.items() if k.startswith(MEMBERS)]
            head = Head.model_validate_json(found[HEAD].value) if HEAD in found else None
        except ValidationError:
            raise EtcdError("the group's keys hold something that farmctl did not write") from None
        self.view = View(answer.revision, asked_s, found, {one.run: one for one in members}, head)
        self._deadline_s = max(self._deadline_s, ends_s - MARGIN_S)

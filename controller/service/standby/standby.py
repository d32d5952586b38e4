"""One controller's part in its group: it renews its lease, follows the leader, takes over and hands over."""

import asyncio
import logging
import math
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

from fastapi import FastAPI
from pydantic import ValidationError

from controller.field.channel import end_tasks
from controller.field.field import Field
from controller.files.farm_file import Site
from controller.service.commands.command import RefusedError
from controller.service.commands.handler import CommandHandler
from controller.service.commands.standby import StandbyError
from controller.service.cycle import Cycle
from controller.service.runtime.logs import RepeatFilter
from controller.service.standby.election import Election, View, now_s
from controller.service.standby.etcd import Etcd, EtcdError, Json
from controller.service.standby.fingerprint import fingerprint
from controller.service.standby.gateways import Gateways
from controller.service.standby.peers import Peers, own_url
from controller.service.standby.records import UNSHARED, Member, PeerAnswer, Unshared, new_id
from controller.service.standby.role import Role
from controller.service.standby.routes import add_routes
from controller.service.standby.state import SharedState
from controller.service.standby.store import SharedStore
from controller.service.standby.succession import Succession
from controller.service.status.cache import StatusCache
from controller.service.storage.database import Database
from controller.service.storage.journal import CONTROLLER, Entry

_POLL_S = 0.05, 0.25
_ALONE_FOR_S = 2.0
_FIRST_ROLE_S = 3.0

_log = logging.getLogger(__name__)
_log.addFilter(RepeatFilter())


class Standby:
    """Made in two steps: its store comes before the parts that use a store."""

    def __init__(self, site: Site, database: Database) -> None:
        settings = site.settings.standby
        assert settings
        self._etcd = Etcd(settings, settings.group or site.farm.name)
        self._peers = Peers(settings.tls, site.settings.http)
        self._election = Election(self._etcd, new_id(), settings.lease_s)
        self.store = SharedStore(database, self._etcd, self._election)
        self._membership = self.store.membership
        self._poll_s = min(max(site.settings.control.cycle_s / 4, _POLL_S[0]), _POLL_S[1])
        self._patience_s = settings.lease_s / 2.5
        self._changing = asyncio.Lock()
        self._looked, self._settled = asyncio.Event(), asyncio.Event()
        self._stepping_as_leader = self._leaving = False
        self._other_led_s = -math.inf

    def attach(
        self, url: str, handler: CommandHandler, field: Field, cycle: Cycle, status_cache: StatusCache
    ) -> None:
        self._handler, self._cycle, self._status_cache = handler, cycle, status_cache
        self._site, self._gateways = handler.site, Gateways(field)
        self._shared = SharedState(handler, self.store)
        me = Member(run=self._election.run, url=own_url(self._site, url), farm_file=fingerprint(self._site))
        self.role = handler.role = role = Role(me, self._election, handler, self.store, self._shared)
        self._succession = Succession(self._election, role)
        cycle.gate, self.store.name = role.gate, me.name
        self.store.stands_by = lambda: role.state == "standby"

    def add_routes(self, app: FastAPI) -> None:
        add_routes(app, self)

    @property
    def secret(self) -> str | None:
        head = self._election.view.head
        return head.secret if head else self._membership.secret

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Entered once the role is known, or etcd has had its time."""
        tasks = [asyncio.create_task(_keep(job)) for job in (self._look, self._act, self._ask_peers)]
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._settled.wait(), _FIRST_ROLE_S)
            yield
        finally:
            await end_tasks(tasks)
            await self._gateways.close()

    async def leave(self) -> None:
        """Before the servers stop, so that the farm is never without a leader that answers."""
        self._leaving = True
        with suppress(RefusedError):
            await self.hand_over(None, CONTROLLER, "it is stopping")

    async def close(self) -> None:
        await self._election.leave()
        await self._etcd.close()
        await self._peers.close()

    async def hand_over(self, to: str | None, actor: str, reason: str | None) -> str:
        """Raises RefusedError."""
        self._handler.require_leader()
        async with self._changing:
            return await self._hand_over(self._succession.choose(to), actor, reason)

    async def answer_peer(self, unshared: Unshared) -> PeerAnswer:
        if unshared:
            await self._shared.receive(unshared)
            await self.store.flush()
        return PeerAnswer(run=self._election.run, state=self.role.state, led=self._membership.led)

    async def _look(self) -> None:
        role, began_s = self.role, now_s()
        turbines: int | None = int(self._status_cache.record.snapshot.online.sum())
        if self._gateways.off_every_link:
            turbines = None
        if not self._cycle.turning or self._shared.unreadable or (self._leaving and not role.term):
            turbines = 0
        changes: dict[str, object] = {"turbines": turbines, "brings_state": self._membership.brings_state}
        if self._site is not self._handler.site:
            self._site = self._handler.site
            changes["farm_file"] = fingerprint(self._site)
        role.me = role.me.model_copy(update=changes)
        await self._election.look(role.me)
        if role.other_leader and not self._election.error:
            self._other_led_s = now_s()
        self._succession.observe()
        self._looked.set()
        await asyncio.sleep(max(began_s + self._poll_s - now_s(), 0.01))

    async def _act(self) -> None:
        await self._looked.wait()
        self._looked.clear()
        try:
            async with self._changing:
                await self._follow_the_view()
            if self._election.in_contact and await self.store.exchange_journal():
                self._looked.set()
                await asyncio.sleep(0.02)  # Commands and cycles go first.
            self.role.trouble = None
        except Exception as error:
            self.role.trouble = str(error) or type(error).__name__
            if not isinstance(error, EtcdError):
                raise

    async def _follow_the_view(self) -> None:
        election, role, mine = self._election, self.role, self._membership
        if self._stepping_as_leader and not role.term:
            await self._step_down()
            self.store.note(
                Entry(kind="role", severity="warning", message="No longer leads: it has no lease")
            )
        if not election.in_contact:
            return
        mine.meet(election.others)
        if role.term:
            await self._lead()
        elif role.other_leader:
            await self._follow()
        elif not self._leaving:
            if election.view.leader is None and self._succession.may_campaign(mine.led):
                await election.campaign()
            if election.term:
                await self._take_over(election.view)

    async def _lead(self) -> None:
        view = self._election.view
        if deletes := await self._receive_unshared(view):
            if await self.store.flush():
                for key, delete in deletes.items():
                    await self._etcd.transact(
                        [delete], when=[self._etcd.unchanged(key, view.revision_of(key))]
                    )
        elif due := self._succession.due():
            with suppress(RefusedError):
                await self._hand_over(due[0], CONTROLLER, due[1])
        await self.store.replica.compact(view.revision)

    async def _follow(self) -> None:
        mine = self._membership
        mine.led = False
        await self._gateways.use(False)
        await self._shared.copy(self._election.view)
        if unshared := mine.unshared.copy_of():
            await self._etcd.transact(
                [self._etcd.put(UNSHARED + new_id(), unshared.model_dump_json().encode())]
            )
            mine.mark_shared(unshared)
        self._settled.set()

    async def _take_over(self, view: View) -> None:
        await self._gateways.use(True)
        await self._shared.copy(view)
        with suppress(EtcdError):
            await self.store.exchange_journal()
        deletes = await self._receive_unshared(view)
        await self._shared.rebuild(leading=True)
        self._stepping_as_leader = True
        try:
            await self.store.begin_term(view, list(deletes.values()))
        except Exception:
            await self._step_down()
            raise
        self.role.lead(self._election.term)
        self.role.alone_until_s, self._membership.led = -math.inf, True
        self._cycle.wake()
        self.store.note(Entry(kind="role", message="Leads the farm"))
        self._settled.set()

    async def _receive_unshared(self, view: View) -> dict[str, Json]:
        keys = [key for key in view.keys if key.startswith(UNSHARED)][:20]
        for key in keys:
            with suppress(ValidationError):
                await self._shared.receive(Unshared.model_validate_json(view.keys[key].value))
        return {key: self._etcd.delete(key) for key in keys}

    async def _hand_over(self, to: Member, actor: str, reason: str | None) -> str:
        if not (term := self.role.term):
            raise StandbyError("this controller has just lost the lead", leader=self.role.leader_url)
        self.role.lead(None)
        self._other_led_s = now_s()
        async with self._handler.paused():
            self._handler.journal_due(time.monotonic(), stopping=True)
            self.store.remember("controller", self._handler.controller.save())
            message = f"Hands the lead over to {to.name}"
            self.store.note(Entry(kind="role", actor=actor, message=message, reason=reason))
            await self.store.flush()
        try:
            if not self.store.pushing:
                raise EtcdError("it did not take the state")
            await self._gateways.use(False)
            await self._election.transfer(term, to)
        except EtcdError as error:
            raise RefusedError(f"etcd did not confirm the handover ({error}). Check who leads") from None
        finally:
            await self._step_down()
        return f"The lead was handed over to {to.name}"

    async def _step_down(self) -> None:
        self.role.lead(None)
        self.store.pushing = self._stepping_as_leader = False
        await self._shared.rebuild(leading=False)

    async def _ask_peers(self) -> None:
        await asyncio.sleep(_POLL_S[1] / 2)
        role, mine, began_s = self.role, self._membership, now_s()
        proven_s = self._election.view.asked_s if role.term else self._other_led_s
        if began_s < proven_s + self._patience_s or not (self._election.error or self.role.trouble):
            role.peer_in_charge = None
            return
        role.peer_in_charge = await self._peers.find_in_charge(mine, self.secret, self._election.run)
        # Counted from the question, so that a process that was paused asks again before it writes.
        role.alone_until_s = -math.inf if role.peer_in_charge else began_s + _ALONE_FOR_S
        if not role.term:
            await self._gateways.use(not role.peer_in_charge and (mine.led or not mine.peers))
        self._settled.set()


async def _keep(job: Callable[[], Awaitable[None]]) -> None:
    """Even a fault that nobody foresaw must not leave the farm without a leader for good."""
    while True:
        try:
            await job()
        except Exception:
            _log.exception("The standby logic failed, and starts again")
            await asyncio.sleep(_POLL_S[1])

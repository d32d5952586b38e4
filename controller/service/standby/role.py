"""What this controller is at this moment, and so what it may write, take and say."""

import math
import time
from collections.abc import Iterator

from controller.control.decision import Decision
from controller.field.writing.permit import Permit
from controller.model.faults import Alarm
from controller.model.snapshot import Snapshot
from controller.service.commands.command import Author, Command
from controller.service.commands.handler import CommandHandler
from controller.service.commands.standby import ControllerStatus, StandbyError, StandbyStatus, State
from controller.service.standby.election import Election, now_s
from controller.service.standby.fingerprint import differences
from controller.service.standby.gate import Lowering, as_found
from controller.service.standby.records import Member
from controller.service.standby.state import SharedState
from controller.service.standby.store import SharedStore

_READ_BACK_LASTS_S = 1.0
"""How long a write that is lower than its read-back may wait for its link."""
_NO_STANDBY_ALARM_S = 3.0


class Role:
    def __init__(
        self, me: Member, election: Election, handler: CommandHandler, store: SharedStore, shared: SharedState
    ) -> None:
        self.me, self._election, self._handler, self._store, self._shared = (
            me,
            election,
            handler,
            store,
            shared,
        )
        self._term: int | None = None
        self._leading_since_s = math.inf
        self._lowering = Lowering(handler.site.farm.ratings_kw)
        self.alone_until_s = -math.inf
        """Until then, it counts that no other controller was found to be in charge."""
        self.peer_in_charge: str | None = None
        self.trouble: str | None = None
        """Why the last exchange with etcd failed."""
        self._had_standby_s = now_s()
        self._status: tuple[tuple[object, ...], StandbyStatus] | None = None

    @property
    def term(self) -> int | None:
        """While this controller leads, and can prove it."""
        return self._term if self._store.pushing and self._term == self._election.term else None

    @property
    def state(self) -> State:
        if self.term:
            return "leader"
        return "lower-only" if now_s() < self.alone_until_s and not self.other_leader else "standby"

    @property
    def other_leader(self) -> Member | None:
        election = self._election
        return next((one for one in election.others if one.run == election.view.leader), None)

    @property
    def leader_url(self) -> str | None:
        if self.state != "standby":
            return self.me.url if self.term else None
        return other.url if (other := self.other_leader) else self.peer_in_charge

    def lead(self, term: int | None) -> None:
        self._term, self._leading_since_s = term, time.monotonic()

    def gate(self, snapshot: Snapshot, decision: Decision) -> tuple[Decision, Permit]:
        self._shared.note_decision(decision)
        term, farm = self.term, self._handler.site.farm
        if term and snapshot.time_s >= self._leading_since_s:
            self._lowering.note_led(snapshot, decision)
            return decision, Permit(lambda: self.term == term)
        if self.state != "lower-only":
            decision = as_found(snapshot, decision, "Set by the leader")
            if self.leader_url not in (None, self.me.url) or math.isinf(self._leading_since_s):
                self._lowering.note_led(snapshot, decision)
            return decision, Permit(lambda: False, lower_only=True)
        decision = self._lowering.lowered(snapshot, decision)
        stops = (decision.commanded & (decision.setpoints_kw <= 0)).tolist()
        self._store.membership.unshared.stopped |= {
            n for n, stop in zip(farm.names, stops, strict=True) if stop
        }
        until_s = snapshot.time_s + _READ_BACK_LASTS_S + self._handler.site.settings.control.cycle_s
        return decision, Permit(lambda: self.state == "lower-only" and time.monotonic() < until_s, True)

    def admit(self, *, may_raise_power: bool) -> None:
        state, leader = self.state, self.leader_url
        if state == "lower-only" and may_raise_power:
            raise StandbyError(
                "this controller has no lease in etcd, so it takes only commands that lower power"
            )
        if state == "standby":
            advice = (
                f"Send the command to the leader: {leader}" if leader else "No leader is known yet; try again"
            )
            raise StandbyError(f"this controller is a standby. {advice}", leader=leader)

    def note_lowering(self, command: Command, author: Author, turbine: str, subject: str | None) -> None:
        self._shared.note_lowering(command, author, turbine, subject)

    def status(self) -> StandbyStatus:
        election = self._election
        members = election.view.members if election.in_contact else {}
        facts = self.state, self.leader_url, election.view.leader, members
        if self._status is None or self._status[0] != facts:
            controllers = [
                ControllerStatus(name=one.name, url=one.url, leads=one.run == facts[2], turbines=one.turbines)
                for one in sorted(members.values(), key=lambda one: one.url)
            ]
            status = StandbyStatus(
                name=self.me.name,
                state=facts[0],
                leader=facts[1],
                etcd_up=election.in_contact,
                controllers=controllers,
            )
            self._status = facts, status
        return self._status[1]

    def alarms(self) -> Iterator[Alarm]:
        election, state = self._election, self.state
        why = election.error or self.trouble
        if state == "lower-only":
            message = f"No lease in etcd ({why or 'not yet'}). This controller may only lower power"
            yield Alarm("no-lease", None, message, "critical")
        elif why and not election.in_contact:
            yield Alarm("etcd-unreachable", None, f"This standby cannot take over without etcd ({why})")
        if state != "leader" or any(one.turbines != 0 for one in election.others):
            self._had_standby_s = now_s()
        if now_s() > self._had_standby_s + _NO_STANDBY_ALARM_S:
            what = "No standby reaches the turbines" if election.others else "No standby is running"
            yield Alarm("no-standby", None, f"{what}, so nobody would take over from {self.me.name}")
        for other in election.others:
            if sections := differences(self.me.farm_file, other.farm_file):
                message = f"Its farm file differs from that of {self.me.name}, in: {', '.join(sections)}"
                yield Alarm("farm-files-differ", other.name, message)
        if self._shared.unreadable:
            message = f"The leader's state cannot be read ({self._shared.unreadable}). Run the same release"
            yield Alarm("state-unreadable", None, message, "critical")

"""Which controller should lead next, and when the leader should yield by itself."""

import math

from controller.service.commands.command import RefusedError
from controller.service.standby.election import Election, now_s
from controller.service.standby.fingerprint import differences
from controller.service.standby.records import Member
from controller.service.standby.role import Role

_LET_OTHERS_FIRST_S = 1.0
_BLIND_S = 1.5
"""Both may have lost the turbines, and one of them noticed a cycle earlier."""
_TRY_A_GATEWAY_S = 15.0
"""A standby that stays off every link cannot say whether it would do better."""


class Succession:
    def __init__(self, election: Election, role: Role) -> None:
        self._election, self._role = election, role
        self._blind_since_s = self._vacant_since_s = self._contact_since_s = math.inf

    def observe(self) -> None:
        election, role = self._election, self._role
        blind = bool(role.term) and role.me.turbines == 0 and bool(self._ready())
        self._blind_since_s = _since(self._blind_since_s, blind)
        self._vacant_since_s = _since(self._vacant_since_s, election.in_contact and not election.view.leader)
        self._contact_since_s = _since(self._contact_since_s, election.in_contact)

    def may_campaign(self, led: bool) -> bool:
        """One that reaches turbines goes first. After an outage the last leader does: its state is newest."""
        if self._role.me.turbines == 0 and self._ready():
            return now_s() > self._vacant_since_s + _LET_OTHERS_FIRST_S
        return led or not self._election.view.head or now_s() > self._contact_since_s + _LET_OTHERS_FIRST_S

    def due(self) -> tuple[Member, str] | None:
        """To whom the leader should hand over now, and why."""
        if not (ready := self._ready()):
            return None
        if joining := [one for one in ready if one.brings_state]:
            return joining[0], "it joins with the state that it had alone"
        if now_s() > self._blind_since_s + (_BLIND_S if ready[0].turbines else _TRY_A_GATEWAY_S):
            return ready[0], "this controller reaches no turbine"
        return None

    def choose(self, name: str | None) -> Member:
        for one in self._ready():
            if name is None or name.rstrip("/") in (one.name, one.url):
                return one
        names = ", ".join(one.name for one in self._ready())
        raise RefusedError(
            f"{name} is not a standby that is ready. These are: {names}"
            if names
            else "no standby is running and reaches the turbines, so this controller keeps the lead"
        )

    def _ready(self) -> list[Member]:
        """The best first."""
        ours = self._role.me.farm_file
        ready = [one for one in self._election.others if one.turbines != 0]
        return sorted(ready, key=lambda one: (-(one.turbines or 0), bool(differences(ours, one.farm_file))))


def _since(since_s: float, holds: bool) -> float:
    return min(since_s, now_s()) if holds else math.inf

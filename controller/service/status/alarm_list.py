"""The alarms that stand: each is journalled when it comes and goes, and keeps its start over a restart."""

import time
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Literal

from pydantic import BaseModel, ValidationError

from controller.health.report import HealthReport
from controller.model.faults import Alarm, FaultLevel
from controller.model.selection import listed
from controller.service.commands.command import RefusedError
from controller.service.status.alarm_lines import CRITICAL, priority_of
from controller.service.status.views import Acknowledgement, AlarmStatus, Shelving
from controller.service.storage.journal import Entry
from controller.service.storage.store import Store

RETURN_WITHIN_S = 120.0
"""After a start, some alarms need this long to be found again."""


class _StoredAlarm(BaseModel):
    kind: str
    subject: str | None
    severity: Literal["warning", "critical"]
    priority: int
    since: datetime
    acknowledged: Acknowledgement | None = None


class _Shelf(BaseModel):
    priority: int
    """An alarm that becomes more urgent than this is shown again."""
    shelving: Shelving


class _StoredAlarms(BaseModel):
    """A stored format: only add to it, with defaults."""

    alarms: dict[str, _StoredAlarm] = {}
    shelves: dict[str, _Shelf] = {}
    """A shelf outlasts its alarm, so that one that comes and goes stays shelved."""
    levels: dict[str, FaultLevel] = {}
    """As last journalled, for the turbines that were not OK."""


class AlarmList:
    def __init__(self, store: Store, turbines: Sequence[str]) -> None:
        self._store, self._turbines = store, turbines
        self._standing: dict[str, AlarmStatus] = {}
        self._recall()
        store.on_replaced(self._recall)

    def _recall(self) -> None:
        try:
            self._state = _StoredAlarms.model_validate(self._store.recalled("alarms") or self._of_a_release())
        except (ValidationError, LookupError, TypeError):
            self._state = _StoredAlarms()  # Nothing here limits power, so the alarms may begin anew.
        self._standing = {key: one for key, one in self._standing.items() if key in self._state.alarms}
        self._awaited = set(self._state.alarms)
        self._awaited_until_s = time.monotonic() + RETURN_WITHIN_S

    def _of_a_release(self) -> dict[str, object]:
        """The first release stored no alarms, but its latches are in the journal already."""
        health = (self._store.recalled("controller") or {}).get("health") or {"turbines": {}}
        return {
            "levels": {name: FaultLevel.FL3 for name, one in health["turbines"].items() if one.get("latch")}
        }

    def standing(self) -> list[AlarmStatus]:
        """By priority, then the newest."""
        return sorted(self._standing.values(), key=lambda one: (-one.priority, one.since), reverse=True)

    def note_levels(self, health: HealthReport) -> None:
        before = self._state.levels
        now = {self._turbines[i]: FaultLevel(health.levels[i]) for i in health.levels.nonzero()[0].tolist()}
        if now == before:
            return
        for name, evidence in zip(self._turbines, health.evidence, strict=True):
            old, level = before.get(name, FaultLevel.OK), now.get(name, FaultLevel.OK)
            if level != old:
                message = f"{old.name} to {level.name}" + (f": {evidence}" if level else "")
                self._store.note(Entry(kind="fault-level", subject=name, message=message))
        self._state.levels = now
        self._remember()

    def update(self, alarms: Iterable[Alarm]) -> None:
        state = self._state
        before = dict(state.alarms), dict(state.shelves)
        now = {f"{alarm.kind}:{alarm.subject or ''}": alarm for alarm in alarms}
        self._awaited = self._awaited - now.keys() if time.monotonic() < self._awaited_until_s else set()
        for key in [key for key in state.alarms if key not in now and key not in self._awaited]:
            gone = state.alarms.pop(key)
            self._store.note(
                Entry(kind="alarm-cleared", subject=gone.subject, message=f"{gone.kind} cleared")
            )
        for key, shelf in before[1].items():
            if shelf.shelving.until <= datetime.now(UTC):
                del state.shelves[key]
                kind, _, subject = key.partition(":")
                self._store.note(
                    Entry(kind="shelve", subject=subject or None, message=f"Shelving ended: {kind}")
                )
        for key, alarm in now.items():
            self._continue(key, alarm)
        self._standing = {key: self._status(key, alarm.message) for key, alarm in now.items()}
        if before != (state.alarms, state.shelves):
            self._remember()

    def acknowledge(self, ids: Iterable[str], actor: str, reason: str | None) -> str:
        new = [one for one in self._chosen(ids) if not one.acknowledged]
        for one in new:
            self._state.alarms[one.id].acknowledged = Acknowledgement(actor=actor, time=datetime.now(UTC))
        return (
            self._done("acknowledge", "Acknowledged", new, actor, reason) if new else "Already acknowledged"
        )

    def shelve(self, ids: Iterable[str], shelving: Shelving) -> str:
        chosen = self._chosen(ids)
        if critical := [one.id for one in chosen if one.priority == CRITICAL]:
            raise RefusedError(f"a critical alarm cannot be shelved: {listed(critical)}. Acknowledge it")
        self._state.shelves |= {one.id: _Shelf(priority=one.priority, shelving=shelving) for one in chosen}
        words = f"Shelved until {shelving.until:%Y-%m-%d %H:%M %Z}"
        return self._done("shelve", words, chosen, shelving.actor, shelving.reason)

    def unshelve(self, ids: Iterable[str], actor: str, reason: str | None) -> str:
        shelved = [one for one in self._chosen(ids) if self._state.shelves.pop(one.id, None)]
        return self._done("shelve", "No longer shelved", shelved, actor, reason) if shelved else "Not shelved"

    def _chosen(self, ids: Iterable[str]) -> list[AlarmStatus]:
        """Some alarms of a flood may have ended since the operator looked."""
        if not (chosen := [self._standing[key] for key in dict.fromkeys(ids) if key in self._standing]):
            raise RefusedError("no such alarm is active. Give the id that GET /api/v1/farm shows")
        return chosen

    def _done(self, kind: str, what: str, alarms: list[AlarmStatus], actor: str, reason: str | None) -> str:
        message = f"{what}: {', '.join(dict.fromkeys(one.kind for one in alarms))}"
        subjects = ", ".join(dict.fromkeys(one.subject for one in alarms if one.subject))
        self._store.note(
            Entry(kind=kind, subject=subjects or None, actor=actor, message=message, reason=reason)
        )
        self._standing |= {one.id: self._status(one.id, one.message) for one in alarms}
        self._remember()
        return message

    def _continue(self, key: str, alarm: Alarm) -> None:
        """An alarm that becomes more urgent is a new one, which nobody has acknowledged."""
        state, priority = self._state, priority_of(alarm)
        if key in state.shelves and priority < state.shelves[key].priority:
            del state.shelves[key]
        known = state.alarms.get(key)
        if known and known.severity == alarm.severity and priority >= known.priority:
            if priority != known.priority:
                state.alarms[key] = known.model_copy(update={"priority": priority})
            return
        message = f"{alarm.kind}: {alarm.message}"
        entry = Entry(kind="alarm", severity=alarm.severity, subject=alarm.subject, message=message)
        self._store.note(entry)
        state.alarms[key] = _StoredAlarm(**vars(alarm), priority=priority, since=entry.time)

    def _status(self, key: str, message: str) -> AlarmStatus:
        shelf = self._state.shelves.get(key)
        shelving = shelf.shelving if shelf else None
        return AlarmStatus(**vars(self._state.alarms[key]), id=key, message=message, shelved=shelving)

    def _remember(self) -> None:
        self._store.remember("alarms", self._state.model_dump(mode="json"))

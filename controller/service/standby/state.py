"""The commands and the controller of one member: copied from the leader, and made its own at a takeover."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import numpy as np

from controller.control.decision import Decision
from controller.files.assembly import build_controller
from controller.model.faults import FaultLevel
from controller.service.commands.catalogue import COMMANDS
from controller.service.commands.command import Author, Command, RefusedError
from controller.service.commands.handler import CommandHandler
from controller.service.commands.stored import StoredCommands
from controller.service.standby.election import View
from controller.service.standby.records import Head, Unshared, UnsharedCommand, UnsharedLatch
from controller.service.standby.store import SharedStore, latches_in
from controller.service.storage.clock import Stamp
from controller.service.storage.journal import CONTROLLER, Entry
from controller.service.storage.recovery import restore
from controller.service.storage.store import StoreError


class SharedState:
    """A controller that does not lead steps as in shadow mode, since its setpoints reach no turbine."""

    def __init__(self, handler: CommandHandler, store: SharedStore) -> None:
        self._handler, self._store, self._membership = handler, store, store.membership
        self._copied: Stamp | None = None
        self._tried: tuple[str, int] | None = None
        self._built_from: list[str] | None = None
        self.unreadable: str | None = None
        """Why the leader's state could not be used."""
        if handler.stored.lost and "controller" not in store.state:
            store.keep("controller", {"memory_lost": True, "stopped": []})

    async def copy(self, view: View) -> None:
        """Take etcd's state if it is newer. What is not shared yet stays in force. Raises EtcdError."""
        head, mine = view.head, self._membership
        if not head or not self._store.replica.is_behind(head) or self._tried == (head.secret, head.serial):
            return
        try:
            # A SCADA may change a demand every second, and a large farm's controller is slow to build.
            is_built = self._built_from is not None and self._built_from == head.parts.get("controller")
            state = await self._store.replica.pull(view, ["controller"] if is_built else [])
            if mine.unshared.latches or mine.unshared.commands:
                await self._store.exchange_journal()
            async with self._handler.paused():
                mine.mark_shared(await self._undone(mine.unshared.copy_of()))
                self._adopt(head, state, is_built)
        except (KeyError, TypeError, ValueError) as error:
            self.unreadable = str(error).splitlines()[0]
        else:
            self._copied, self.unreadable = Stamp.now(), None
            self._store.flush()
        self._tried = head.secret, head.serial

    def _adopt(self, head: Head, state: dict[str, Any], is_built: bool) -> None:
        mine, handler = self._membership, self._handler
        # Even with the same boot id, as on cloned machines, the writer's clock is not ours.
        clock = Stamp(boot_id=None, monotonic_s=head.monotonic_s)
        if is_built:
            controller = handler.controller
            stored = StoredCommands.model_validate(state["orders"]).resumed(clock, Stamp.now())
        else:
            if mine.brings_state and not head.inherited:
                state["controller"] = self._with_latches(self._store.state.get("controller"), state)
            controller, stored = restore(handler.site, state | {"clock": clock.model_dump()}, shadow=True)
            mine.shared_latches = set(latches_in(state.get("controller")))
        same_turbines = state.pop("farm", {}).get("turbines") == list(handler.site.farm.names)
        if mine.brings_state:
            both = joined(handler.stored.model_dump(mode="json"), stored.model_dump(mode="json"))
            stored = StoredCommands.model_validate(both)
        else:
            mine.secret, mine.serial = head.secret, head.serial
            self._built_from = head.parts.get("controller") if same_turbines else None
        self._store.replace(state)
        handler.resume(controller, stored)
        self._apply(mine.unshared)

    def _with_latches(self, own: dict[str, Any] | None, state: dict[str, Any]) -> dict[str, Any]:
        """What a joining controller has learned is worth more than a new group's. Latches add up."""
        for name, why in latches_in(state.get("controller")).items():
            self._membership.unshared.latches.setdefault(name, UnsharedLatch(why=why, time=datetime.now(UTC)))
        return own or {}

    async def rebuild(self, *, leading: bool) -> None:
        handler, store = self._handler, self._store
        async with handler.paused():
            stored, unshared, self._built_from = handler.stored, self._membership.unshared, None
            if leading:
                saved = for_takeover(store.with_observed(handler.controller.save()), unshared.stopped)
                stored = self._resumed(stored)
            else:
                saved = handler.controller.save()
                unshared.stopped |= set(saved["stopped"])
                self._copied = None
            store.replace({"controller": saved})
            handler.resume(build_controller(handler.site, saved, shadow=not leading), stored)

    def _resumed(self, stored: StoredCommands) -> StoredCommands:
        """A SCADA's repeats since the last copy went to the old leader, so that time is no silence."""
        now, copied, self._copied = Stamp.now(), self._copied, None
        if self.unreadable:
            stored = stored.but(lost=f"The leader's state could not be read ({self.unreadable})")
            self.unreadable = None
        if copied is None:
            return stored
        shifted = stored.resumed(copied, now)
        if shifted.reactive and shifted.reactive.written_s <= now.monotonic_s:
            stored = stored.but(reactive=shifted.reactive)
        demands = {s: d for s, d in shifted.demands.items() if d.written_s <= now.monotonic_s}
        return stored.but(demands=stored.demands | demands)

    def note_decision(self, decision: Decision) -> None:
        names, mine = self._handler.site.farm.names, self._membership
        stopped = (names[index] for index in np.flatnonzero(decision.health.levels == FaultLevel.FL3))
        if any(name not in mine.shared_latches and name not in mine.unshared.latches for name in stopped):
            for name, why in latches_in({"health": self._handler.controller.health.save()}).items():
                if name not in mine.shared_latches:
                    mine.unshared.latches.setdefault(name, UnsharedLatch(why=why, time=datetime.now(UTC)))

    def note_lowering(self, command: Command, author: Author, turbine: str, subject: str | None) -> None:
        self._membership.unshared.add(
            UnsharedCommand(
                name=command.name_in_api,
                fields=command.model_dump(mode="json", by_alias=True, exclude_unset=True),
                actor=author.name,
                turbine=turbine,
                subject=subject,
                cyclic=author.cyclic,
                time=datetime.now(UTC),
            )
        )

    async def receive(self, theirs: Unshared) -> None:
        """Follow what another controller did without a lease, unless somebody has since undone it here."""
        mine = self._membership.unshared
        async with self._handler.paused():
            undone = await self._undone(theirs)
            new = Unshared(
                latches={name: one for name, one in theirs.latches.items() if name not in undone.latches},
                commands=[one for one in theirs.commands if one not in undone.commands and mine.add(one)],
            )
            mine.latches = new.latches | mine.latches
            mine.stopped |= theirs.stopped
            for subject, what in self._apply(new):
                message = f"Taken from a controller without a lease: {what}"
                self._store.note(Entry(kind="handed-on", subject=subject, message=message))

    async def _undone(self, unshared: Unshared) -> Unshared:
        """The latches that were reset since, and the commands that later ones replaced."""
        kinds, undone = {kind.name_in_api: kind.kind for kind in COMMANDS}, Unshared()
        for name, latch in unshared.latches.items():
            if await self._journalled("reset", name, latch.time):
                undone.latches[name] = latch
        for one in unshared.commands:
            if await self._journalled(kinds.get(one.name, ""), one.subject, one.time):
                undone.commands.append(one)
        return undone

    async def _journalled(self, kind: str, subject: str | None, after: datetime) -> bool:
        with suppress(StoreError):
            entries = await self._store.entries(limit=20, kind=kind, subject=subject)
            return any(entry.time > after and entry.actor != CONTROLLER for entry in entries)
        return False

    def _apply(self, unshared: Unshared) -> list[tuple[str | None, str]]:
        """Returns what changed, in words."""
        handler, done = self._handler, list[tuple[str | None, str]]()
        health, kinds = handler.controller.health, {kind.name_in_api: kind for kind in COMMANDS}
        latched = latches_in({"health": health.save()}) if unshared.latches else {}
        for name, latch in unshared.latches.items():
            if name in handler.site.farm.names and name not in latched:
                health.latch(name, latch.why)
                done.append((name, f"FL3 latch ({latch.why})"))
        if done:
            self._store.remember("controller", handler.controller.save())
        for one in unshared.commands:
            # Its turbine may not be in this farm file, or the command not in this release.
            with suppress(KeyError, ValueError, RefusedError):
                command = kinds[one.name].model_validate(one.fields)
                change = handler.repeat_lowering(command, Author(one.actor, cyclic=True), one.turbine)
                if change and not change.repeats:
                    done.append((one.subject, change.message))
        return done


def for_takeover(saved: dict[str, Any], stopped: Iterable[str]) -> dict[str, Any]:
    """The ramps go on from the measured power, since the stored point is seconds old."""
    explained = saved.get("stopped")
    return saved | {
        "target": saved.get("target", {}) | {"ramp_kw": None},
        "stopped": None if explained is None else sorted({*explained, *stopped}),
    }


def joined(own: dict[str, Any], group: dict[str, Any]) -> dict[str, Any]:
    """A joining controller's commands stand wherever the group has set nothing."""

    def one(mine: Any, theirs: Any) -> Any:
        if isinstance(mine, dict) and isinstance(theirs, dict):
            return mine | theirs
        if isinstance(mine, list) and isinstance(theirs, list):
            return theirs + [item for item in mine if item not in theirs]
        return mine if theirs is None else theirs

    return {key: one(own.get(key), theirs) for key, theirs in group.items()}

"""The one path of every command, from REST or a SCADA.

A command that may raise power is stored first, and then acts. Any other acts first, and is then stored.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import replace

from controller.control.commands import Commands, Override
from controller.control.decision import Decision
from controller.control.step import Controller
from controller.errors import InputError
from controller.files.farm_file import Site
from controller.service.commands.command import Author, Change, Command, Context, UnknownTurbineError
from controller.service.commands.farm import usable_strategies
from controller.service.commands.standby import Role
from controller.service.commands.stored import StoredCommands
from controller.service.commands.thinning import Thinning
from controller.service.status.metrics import Metrics
from controller.service.status.views import Done
from controller.service.storage.journal import Entry
from controller.service.storage.store import WRITE_TIMEOUT_S, Store, StoreError

ANSWER_WITHIN_S = 1.0
"""How long the answer to a command that already acts waits for the disk."""

_Update = Callable[[StoredCommands], StoredCommands]


class CommandHandler:
    stored: StoredCommands
    """Those in force. Replaced on each change, never edited."""
    decision: Decision | None = None
    """The last cycle's."""
    role: Role | None = None
    """None for a single controller."""

    def __init__(
        self, site: Site, stored: StoredCommands, controller: Controller, store: Store, metrics: Metrics
    ) -> None:
        self.site, self.controller, self._store, self._metrics = site, controller, store, metrics
        self._thinning = Thinning()
        self._turn = asyncio.Lock()
        self.changed = asyncio.Event()
        """Set when the commands in force change. The cycle clears it."""
        self._overtaking: dict[object, list[_Update]] = {}
        """For each command that waits for the disk, the later ones that already act."""
        self._held: dict[str, float] = {}
        """The turbines whose reset is being stored, and the limits that they keep until then."""
        self.resume(controller, stored)

    def resume(self, controller: Controller, stored: StoredCommands) -> None:
        """Go on with these from the next cycle. While commands may come, call it within `paused`."""
        self.controller = controller
        usable = stored.strategy in usable_strategies(self.site.farm)
        self._adopt(stored if usable else stored.but(strategy=None))

    @asynccontextmanager
    async def paused(self) -> AsyncIterator[None]:
        """No command is half stored within this. Those that lower power still act."""
        async with self._turn:
            yield

    def require_leader(self, *, may_raise_power: bool = True) -> None:
        """Raises StandbyError. Without a proven lease, only what lowers power is taken."""
        if self.role:
            self.role.admit(may_raise_power=may_raise_power)

    def commands(self, now_s: float) -> Commands:
        commands = self.stored.commands(self.site.settings.dispatch.strategy, now_s)
        holds = {
            name: Override(limit_kw, "its reset is being stored")
            for name, limit_kw in self._held.items()
            if name not in commands.overrides or commands.overrides[name].limit_kw > limit_kw
        }
        return replace(commands, overrides={**commands.overrides, **holds}) if holds else commands

    def check(self, command: Command, author: Author, turbine: str = "") -> Change:
        """What the command would do. Raises ForbiddenError, InputError or RefusedError."""
        author.require(*command.rights())
        self.require_leader(may_raise_power=False)
        return self._change(command, author, turbine)

    def repeat_lowering(self, command: Command, author: Author, turbine: str) -> Change | None:
        """Follow a command that another controller took, unless it would raise power here."""
        change = self._change(command, author, turbine)
        if change.may_raise_power or not change.update:
            return None
        self._act(change.update)
        return change

    def _change(self, command: Command, author: Author, turbine: str) -> Change:
        if "{name}" in getattr(command, "route", ""):
            try:
                self.site.farm.index(turbine)
            except InputError as error:
                raise UnknownTurbineError(str(error)) from None
        health, now_s = self.controller.health, time.monotonic()
        return command.change(Context(self.site, self.stored, self.decision, health, author, now_s, turbine))

    async def give(self, command: Command, author: Author, turbine: str = "") -> Done:
        """Raises as `check` does, or StoreError. A command that raises has not acted."""
        outcome = "refused"
        try:
            change = self.check(command, author, turbine)
            if change.may_raise_power:
                done = await self._store_then_act(command, author, turbine)
            else:
                done = await self._act_then_store(command, author, turbine, change)
            outcome = "accepted"
        finally:
            self._metrics.commands.labels(outcome).inc()
        if change.then and done.stored:
            try:
                await self._store_then_act(change.then, author, turbine)
            except StoreError as error:
                return Done(message=f"{done.message}. The setpoints are still held: {error}")
        return done

    def renew(self, update: _Update) -> None:
        """`update` shows that sources are alive, and changes no value. Raises StandbyError."""
        self.require_leader(may_raise_power=False)
        self._act(update)

    def journal_due(self, now_s: float, *, stopping: bool = False) -> None:
        """Journal the overrides that have run out, and what thinning has held back."""
        for entry in self._thinning.due(now_s, everything=stopping):
            self._store.note(entry)
        standing = {name: one for name, one in self.stored.overrides.items() if one.stands(now_s)}
        for name in self.stored.overrides.keys() - standing.keys():
            self._store.note(Entry(kind="override", subject=name, message="Override expired"))
            self._adopt(self.stored.but(overrides=standing))

    def _act(self, update: _Update) -> None:
        self._adopt(update(self.stored))
        for later in self._overtaking.values():
            later.append(update)

    async def _act_then_store(self, command: Command, author: Author, turbine: str, change: Change) -> Done:
        assert change.update
        self._act(change.update)
        entry = _entry(command, author, change)
        if self.role and not (author.cyclic and change.repeats):
            self.role.note_lowering(command, author, turbine, change.subject)
        if author.cyclic and change.repeats:
            stored = not self._store.alarms()
        else:
            self._note(entry, author)
            written, _ = await asyncio.wait([self._store.flush()], timeout=ANSWER_WITHIN_S)
            stored = any(write.result() for write in written)
        event = "a takeover now might" if self.role else "a restart now would"
        warning = f". It is in force, but not stored yet: {event} lose it"
        return Done(message=change.message + ("" if stored else warning), stored=stored)

    async def _store_then_act(self, command: Command, author: Author, turbine: str) -> Done:
        self.require_leader()
        async with self._in_turn() as later:
            if self.check(command, author, turbine).reset:
                # A reset changes the health monitor before it can be stored, so see that a write succeeds.
                await self._store.commit(dict, ())
            change = self.check(command, author, turbine)
            if change.reset:
                await self._reset(change, _entry(command, author, change))
            elif change.update:
                if change.may_raise_power or later:
                    await self._update(change.update, later, _entry(command, author, change), author)
                else:  # An earlier command raised the limit while this one waited.
                    return await self._act_then_store(command, author, turbine, change)
            return Done(message=change.message)

    async def _update(self, update: _Update, later: list[_Update], entry: Entry, author: Author) -> None:
        def result() -> StoredCommands:
            """As if every command had acted in the order in which it came."""
            stored = update(self.stored)
            for overtaking in later:
                stored = overtaking(stored)
            return stored

        listed = not author.cyclic or self._thinning.has_room(entry, time.monotonic())
        try:
            await self._store.commit(lambda: {"orders": result().model_dump(mode="json")}, [entry] * listed)
        except StoreError:
            self._note(_reworded(entry, "refused", "Not stored"), author)
            raise
        else:
            if not listed:
                self._thinning.hold_back(entry)
            if later and result().values() != update(self.stored).values():
                self._note(_reworded(entry, entry.kind, "Replaced by a later command"), author)
            self.stored = result()
        finally:
            # A write that timed out may still reach the disk; the next one then undoes it.
            self._adopt(self.stored)

    async def _reset(self, change: Change, entry: Entry) -> None:
        assert change.reset
        assert change.subject
        change.reset()
        self._held = {
            name: float(self.decision.limits_kw[self.site.farm.index(name)]) if self.decision else 0.0
            for name in change.turbines or [change.subject]
        }
        try:
            self._store.remember("controller", self.controller.save())
            await self._store.commit(dict, [entry])
        except StoreError:
            change.undo_reset()
            self._store.remember("controller", self.controller.save())
            raise
        finally:
            self._held = {}

    @asynccontextmanager
    async def _in_turn(self) -> AsyncIterator[list[_Update]]:
        ticket = object()
        self._overtaking[ticket] = []
        try:
            try:
                async with asyncio.timeout(WRITE_TIMEOUT_S):
                    await self._turn.acquire()
            except TimeoutError:
                raise StoreError("the command was refused: earlier ones still wait for the disk") from None
            try:
                yield self._overtaking[ticket]
            finally:
                self._turn.release()
        finally:
            del self._overtaking[ticket]

    def _adopt(self, stored: StoredCommands) -> None:
        """In force now, and on disk with the next write."""
        self.stored = stored
        self.changed.set()
        self._store.remember("orders", stored.model_dump(mode="json"))

    def _note(self, entry: Entry, author: Author) -> None:
        if not author.cyclic or self._thinning.has_room(entry, time.monotonic()):
            self._store.note(entry)
        else:
            self._thinning.hold_back(entry)


def _entry(command: Command, author: Author, change: Change) -> Entry:
    return Entry(
        kind=command.kind,
        subject=change.subject,
        actor=author.name,
        message=change.message,
        reason=command.reason or None,
    )


def _reworded(entry: Entry, kind: str, what: str) -> Entry:
    return entry.model_copy(update={"kind": kind, "message": f"{what}: {entry.message}"})

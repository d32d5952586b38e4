"""The one path of every command, from REST or a SCADA: validate, store with its journal entry, apply."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace

import numpy as np

from controller.control.commands import Commands, Override
from controller.control.settings import Source
from controller.control.step import Controller
from controller.dispatch.strategy import Strategy
from controller.errors import InputError
from controller.model.arrays import Bools
from controller.model.farm import Farm
from controller.model.faults import Alarm
from controller.service.commands.stored import StoredCommands, StoredDemand, StoredOverride
from controller.service.status.metrics import Metrics
from controller.service.storage.journal import Entry
from controller.service.storage.store import WRITE_TIMEOUT_S, Store, StoreError

MAX_OVER_RATED = 100
"""A limit further above rated power than this factor was surely given in watts."""


class UnknownTurbineError(InputError):
    pass


class RefusedError(Exception):
    """The command is well formed, but cannot be followed now."""


@dataclass(frozen=True)
class Author:
    """Who gives a command, and why."""

    actor: str
    reason: str | None = None

    def entry(self, kind: str, subject: str | None, message: str) -> Entry:
        return Entry(kind=kind, subject=subject, actor=self.actor, message=message, reason=self.reason)


def usable_strategies(farm: Farm) -> list[Strategy]:
    return [one for one in Strategy if one != Strategy.FATIGUE_BOUNDED or farm.turbine.fatigue is not None]


class CommandHandler:
    """Each command returns its journal entry, or raises InputError, RefusedError or StoreError."""

    stored: StoredCommands
    """Replaced on each change, never edited."""

    def __init__(
        self,
        farm: Farm,
        default: Strategy,
        stored_commands: StoredCommands,
        controller: Controller,
        store: Store,
        metrics: Metrics,
    ) -> None:
        self._farm, self._default = farm, default
        self._controller, self._store, self._metrics = controller, store, metrics
        self._turn = asyncio.Lock()
        self._resetting: str | None = None
        self.latched: Bools = np.zeros(farm.size, bool)
        """As of the last step."""
        self._adopt(
            stored_commands
            if stored_commands.strategy in usable_strategies(farm)
            else stored_commands.but(strategy=None)
        )

    def commands(self, now_s: float) -> Commands:
        commands = self.stored.commands(self._default, now_s)
        if self._resetting is None:
            return commands
        hold = Override(0.0, "its reset is being stored")
        return replace(commands, overrides={**commands.overrides, self._resetting: hold})

    def alarms(self) -> tuple[Alarm, ...]:
        if self.stored.lost is None:
            return ()
        message = f"{self.stored.lost}. Demands and overrides are gone: check them, then set a demand"
        return (Alarm("state-lost", None, message, "critical"),)

    def check_farm_power(self, power_kw: float | None, key: str = "power_kw") -> None:
        _check_power(key, power_kw, self._farm.rated_kw)

    async def set_demand(
        self, source: Source, power_kw: float | None, author: Author, *, cyclic: bool = False
    ) -> Entry:
        """A `cyclic` writer repeats itself to show that it lives; only its changes are journalled."""
        async with self._command():
            self.check_farm_power(power_kw)
            before = self.stored.demands.get(source)
            order = StoredDemand(power_kw=power_kw, actor=author.actor, written_s=time.monotonic())
            stored_commands = self.stored.but(demands={**self.stored.demands, source: order})
            if source == Source.OPERATOR and not cyclic:
                stored_commands = stored_commands.but(lost=None)
            entry = author.entry(
                "demand", source, _change("Demand", before.power_kw if before else None, power_kw)
            )
            if cyclic and before and (before.power_kw, before.actor) == (power_kw, author.actor):
                self._adopt(stored_commands)
                return entry
            return await self._enact(stored_commands, entry)

    async def set_emergency(self, power_kw: float | None, author: Author, *, cyclic: bool = False) -> Entry:
        async with self._command():
            self.check_farm_power(power_kw)
            entry = author.entry(
                "emergency", None, _change("Emergency limit", self.stored.emergency_kw, power_kw)
            )
            if cyclic and power_kw == self.stored.emergency_kw:
                return entry
            return await self._enact(self.stored.but(emergency_kw=power_kw), entry)

    async def set_reserve(self, power_kw: float | None, author: Author, *, cyclic: bool = False) -> Entry:
        async with self._command():
            self.check_farm_power(power_kw)
            change = _change("Reserve", self.stored.reserve_kw, power_kw, unset="the farm file's")
            entry = author.entry("reserve", None, change)
            if cyclic and power_kw == self.stored.reserve_kw:
                return entry
            return await self._enact(self.stored.but(reserve_kw=power_kw), entry)

    async def set_strategy(self, strategy: Strategy, author: Author) -> Entry:
        async with self._command():
            if strategy not in usable_strategies(self._farm):
                raise RefusedError(
                    f"{strategy} needs a fatigue table, and {self._farm.turbine.name} has none"
                )
            message = f"Strategy set to {strategy}, was {self.stored.strategy or self._default}"
            return await self._enact(
                self.stored.but(strategy=strategy), author.entry("strategy", None, message)
            )

    async def set_override(self, name: str, limit_kw: float, ttl_s: float | None, author: Author) -> Entry:
        async with self._command(name):
            _check_power("limit_kw", limit_kw, self._farm.turbine.rated_kw)
            expires_s = None if ttl_s is None else time.monotonic() + ttl_s
            order = StoredOverride(
                limit_kw=limit_kw, reason=author.reason or "", actor=author.actor, expires_s=expires_s
            )
            lasts = "until removed" if ttl_s is None else f"for {ttl_s:.10g} s"
            entry = author.entry("override", name, f"Override set to {limit_kw:.10g} kW {lasts}")
            return await self._enact(self.stored.but(overrides={**self.stored.overrides, name: order}), entry)

    async def remove_override(self, name: str, author: Author) -> Entry:
        async with self._command(name):
            if name not in self.stored.overrides:
                return author.entry("override", name, "There was no override")
            rest = {other: one for other, one in self.stored.overrides.items() if other != name}
            return await self._enact(
                self.stored.but(overrides=rest), author.entry("override", name, "Override removed")
            )

    async def set_excluded(self, name: str, excluded: bool, author: Author) -> Entry:
        async with self._command(name):
            rest = tuple(other for other in self.stored.excluded if other != name)
            message = "Taken out of farm control" if excluded else "Returned to farm control"
            stored_commands = self.stored.but(excluded=(*rest, name) if excluded else rest)
            return await self._enact(stored_commands, author.entry("exclusion", name, message))

    async def reset_latch(self, name: str, author: Author) -> Entry:
        async with self._command(name):
            await self._check_disk()
            health = self._controller.health
            if refusal := health.reset_refusal(name):
                raise RefusedError(refusal)
            if not self.latched[self._farm.index(name)]:
                return author.entry("reset", name, "There was no latch")
            entry = author.entry("reset", name, "Latch reset")
            health.reset(name)
            self._resetting = name
            try:
                await self._store_controller(entry)
            except StoreError:
                health.latch(name, "its reset could not be stored")
                self._store.remember("controller", self._controller.save())
                raise
            finally:
                self._resetting = None
            return entry

    async def reset_baseline(self, name: str, author: Author) -> Entry:
        async with self._command(name):
            await self._check_disk()
            self._controller.health.reset_baseline(name)
            entry = author.entry("baseline", name, "Thermal baseline reset")
            await self._store_controller(entry)
            return entry

    def drop_expired(self, now_s: float) -> None:
        """Journal the overrides that have run out. `commands` has left them out already."""
        standing = {name: one for name, one in self.stored.overrides.items() if one.stands(now_s)}
        if len(standing) == len(self.stored.overrides) or self._turn.locked():
            return
        for name in self.stored.overrides.keys() - standing.keys():
            self._store.note(Entry(kind="override", subject=name, message="Override expired"))
        self._adopt(self.stored.but(overrides=standing))

    @asynccontextmanager
    async def _command(self, turbine: str | None = None) -> AsyncIterator[None]:
        outcome = "refused"
        try:
            if turbine is not None:
                self._check_turbine(turbine)
            try:
                await asyncio.wait_for(self._turn.acquire(), WRITE_TIMEOUT_S)
            except TimeoutError:
                raise StoreError(
                    "the command was refused because earlier ones still wait for the disk"
                ) from None
            try:
                yield
            finally:
                self._turn.release()
            outcome = "accepted"
        finally:
            self._metrics.commands.labels(outcome).inc()

    def _check_turbine(self, name: str) -> None:
        try:
            self._farm.index(name)
        except InputError as error:
            raise UnknownTurbineError(str(error)) from None

    async def _enact(self, stored_commands: StoredCommands, entry: Entry) -> Entry:
        try:
            await self._store.commit({"orders": stored_commands.model_dump(mode="json")}, [entry])
        except StoreError:
            # A write that timed out may land yet; the next one then undoes it.
            self._adopt(self.stored)
            self._store.note(
                entry.model_copy(update={"kind": "refused", "message": f"Not stored: {entry.message}"})
            )
            raise
        self.stored = stored_commands
        return entry

    def _adopt(self, stored_commands: StoredCommands) -> None:
        """For changes that need no acknowledgement, and can reach the disk later."""
        self.stored = stored_commands
        self._store.remember("orders", stored_commands.model_dump(mode="json"))

    async def _check_disk(self) -> None:
        """A reset changes the health monitor before it can be stored, so first see that a write succeeds."""
        await self._store.commit({}, ())

    async def _store_controller(self, entry: Entry) -> None:
        self._store.remember("controller", self._controller.save())
        await self._store.commit({}, [entry])


def _check_power(key: str, power_kw: float | None, rated_kw: float) -> None:
    if power_kw is None or 0 <= power_kw <= MAX_OVER_RATED * rated_kw:
        return
    if power_kw > 0:
        raise InputError(f"{key}: {power_kw:.10g} is far above the rated {rated_kw:.10g} kW. Is it in kW?")
    raise InputError(f"{key}: {power_kw:.10g} is not a power of 0 kW or more")


def _change(what: str, before_kw: float | None, after_kw: float | None, unset: str = "no limit") -> str:
    before, after = (unset if kw is None else f"{kw:.10g} kW" for kw in (before_kw, after_kw))
    return f"{what} set to {after}, was {before}"

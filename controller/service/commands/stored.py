"""The commands in force, as they are stored. Times are on the monotonic clock."""

import time
from typing import Any, Self

from pydantic import BaseModel, ConfigDict

from controller.control.commands import Commands, Demand, Override
from controller.control.settings import Source
from controller.dispatch.strategy import Strategy
from controller.model.faults import Alarm
from controller.service.commands.reactive.stored import StoredReactive
from controller.service.commands.schedule_periods import Period, in_force
from controller.service.storage.clock import Stamp


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    def but(self, **changes: object) -> Self:
        return self.model_copy(update=changes)


class StoredDemand(_Stored):
    power_kw: float | None
    actor: str
    written_s: float


class StoredOverride(_Stored):
    limit_kw: float
    reason: str
    actor: str
    expires_s: float | None

    def stands(self, now_s: float) -> bool:
        return self.expires_s is None or now_s < self.expires_s


class MissingTurbine(_Stored):
    """The state of a turbine that is no longer in the farm file. It applies again if the name returns."""

    override: StoredOverride | None = None
    excluded: bool = False
    stopped: bool = False
    health: dict[str, Any] = {}
    """As the health monitor saved it."""

    def in_words(self) -> str:
        """What limited it; empty if nothing did."""
        override, latch = self.override, self.health.get("latch")
        parts = (
            override and f"an override of {override.limit_kw:.10g} kW ({override.reason})",
            self.excluded and "an exclusion",
            latch and f"an FL3 latch ({latch['why']})",
            self.health.get("thermal", {}).get("confirmed") and "a cooling fault",
        )
        return ", ".join(part for part in parts if part)


class StoredCommands(_Stored):
    strategy: Strategy | None = None
    """None until someone chooses: the farm file's applies."""
    demands: dict[Source, StoredDemand] = {}
    emergency_kw: float | None = None
    reserve_kw: float | None = None
    overrides: dict[str, StoredOverride] = {}
    excluded: tuple[str, ...] = ()
    lost: str | None = None
    """Why earlier commands may be missing, until an operator confirms."""
    missing: dict[str, MissingTurbine] = {}
    schedules: dict[Source, tuple[Period, ...]] = {}
    """These alone are on the wall clock."""

    def scheduled(self) -> dict[Source, Period]:
        """The periods in force now."""
        now_s = time.time()
        return {
            source: one for source, periods in self.schedules.items() if (one := in_force(periods, now_s))
        }

    reactive: StoredReactive | None = None

    def values(self) -> dict[str, Any]:
        """Without the times of writing, which a repeat changes."""
        return self.model_dump(exclude={"demands": {"__all__": {"written_s"}}, "reactive": {"written_s"}})

    def demand_kw(self, source: Source) -> float | None:
        return self.demands[source].power_kw if source in self.demands else None

    def alarms(self) -> list[Alarm]:
        alarms = []
        if self.lost:
            message = f"{self.lost}. No setpoint rises until you check demands and overrides, and confirm"
            alarms.append(Alarm("state-lost", None, message, "critical"))
        for name, turbine in self.missing.items():
            if words := turbine.in_words():
                message = (
                    f"This turbine is no longer in the farm file, and had {words}. "
                    "If it was renamed, limit it again under its new name. Then confirm"
                )
                alarms.append(Alarm("turbine-missing", name, message))
        return alarms

    def commands(self, default: Strategy, now_s: float) -> Commands:
        demands = {
            source: Demand(one.power_kw, now_s - one.written_s) for source, one in self.demands.items()
        }
        overrides = {
            name: Override(one.limit_kw, one.reason)
            for name, one in self.overrides.items()
            if one.stands(now_s)
        }
        return Commands(
            strategy=self.strategy or default,
            demands=demands,
            emergency_kw=self.emergency_kw,
            reserve_kw=self.reserve_kw,
            overrides=overrides,
            excluded=frozenset(self.excluded),
            state_lost=self.lost is not None,
            scheduled_kw={source: one.power_kw or 0.0 for source, one in self.scheduled().items()},
            reactive=self.reactive.command(now_s) if self.reactive else None,
        )

    def resumed(self, stored: Stamp, now: Stamp) -> Self:
        """These commands after a restart.

        A source could not write while the controller was down, so that time is not its silence. It does
        count against an override, unless the machine restarted: then nothing trustworthy measures it, and a
        limit that ends late is safer than one that ends early.
        """
        shift_s = now.monotonic_s - stored.monotonic_s
        pause_s = 0.0 if now.same_boot(stored) else shift_s

        def paused(one: StoredOverride) -> StoredOverride:
            return one if one.expires_s is None else one.but(expires_s=one.expires_s + pause_s)

        return self.but(
            demands={
                source: one.but(written_s=one.written_s + shift_s) for source, one in self.demands.items()
            },
            reactive=self.reactive and self.reactive.shifted(shift_s),
            overrides={name: paused(one) for name, one in self.overrides.items()},
            missing={
                name: one.but(override=one.override and paused(one.override))
                for name, one in self.missing.items()
            },
        )

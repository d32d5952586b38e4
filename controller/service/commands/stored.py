"""The commands in force, as they are stored. Times are on the monotonic clock."""

from typing import Self

from pydantic import BaseModel, ConfigDict

from controller.control.commands import Commands, Demand, Override
from controller.control.settings import Source
from controller.dispatch.strategy import Strategy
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


class StoredCommands(_Stored):
    strategy: Strategy | None = None
    """None until someone chooses: the farm file's applies."""
    demands: dict[Source, StoredDemand] = {}
    emergency_kw: float | None = None
    reserve_kw: float | None = None
    overrides: dict[str, StoredOverride] = {}
    excluded: tuple[str, ...] = ()
    lost: str | None = None
    """Why earlier commands are missing, until an operator sets a demand again."""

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
        )

    def resumed(self, stored: Stamp, now: Stamp, names: tuple[str, ...]) -> Self:
        """These commands after a restart, for the turbines that the farm has now.

        A source could not write while the controller was down, so that time is not its silence. It does
        count against an override, unless the machine restarted: then nothing trustworthy measures it, and a
        limit that ends late is safer than one that ends early.
        """
        shift_s = now.monotonic_s - stored.monotonic_s
        pause_s = 0.0 if now.same_boot(stored) else shift_s
        return self.but(
            demands={
                source: one.but(written_s=one.written_s + shift_s) for source, one in self.demands.items()
            },
            overrides={
                name: one if one.expires_s is None else one.but(expires_s=one.expires_s + pause_s)
                for name, one in self.overrides.items()
                if name in names
            },
            excluded=tuple(name for name in self.excluded if name in names),
        )

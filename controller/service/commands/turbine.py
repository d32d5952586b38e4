"""The commands for one turbine."""

from math import inf

from pydantic import Field

from controller.model.faults import FaultLevel
from controller.service.commands.command import (
    Change,
    Command,
    Context,
    Power,
    Reason,
    RefusedError,
    check_power,
    low_limit_warning,
)
from controller.service.commands.stored import StoredOverride

MAX_TTL_S = 366 * 86_400


class SetOverride(Command):
    """Limit or stop one turbine."""

    name_in_api, route, kind = "override", "PUT /turbines/{name}/override", "override"

    limit_kw: Power = Field(examples=[2000])
    """0 stops the turbine. No override lifts a fault limit."""
    reason: Reason = Field(min_length=1, examples=["noise complaint"])
    ttl_s: float | None = Field(None, gt=0, le=MAX_TTL_S, strict=True, examples=[3600])
    """It lasts until removed, if left out."""

    def change(self, context: Context) -> Change:
        farm, name = context.site.farm, context.turbine
        rated_kw = farm.ratings_kw[farm.index(name)]
        check_power("limit_kw", self.limit_kw, rated_kw)
        new = StoredOverride(
            limit_kw=self.limit_kw,
            reason=self.reason,
            actor=context.author.name,
            expires_s=None if self.ttl_s is None else context.now_s + self.ttl_s,
        )
        old = context.stored.overrides.get(name)
        lasts = "until removed" if self.ttl_s is None else f"for {self.ttl_s:.10g} s"
        return Change(
            f"Override set to {self.limit_kw:.10g} kW {lasts}{low_limit_warning(self.limit_kw, rated_kw)}",
            name,
            lambda stored: stored.but(overrides={**stored.overrides, name: new}),
            may_raise_power=old is not None and old.stands(context.now_s) and _is_looser(new, old),
        )


def _is_looser(new: StoredOverride, old: StoredOverride) -> bool:
    if new.limit_kw == old.limit_kw:
        return (new.expires_s or inf) < (old.expires_s or inf)
    return new.limit_kw > old.limit_kw


class RemoveOverride(Command):
    """End an override now."""

    name_in_api, route, kind = "remove_override", "DELETE /turbines/{name}/override", "override"

    def change(self, context: Context) -> Change:
        name = context.turbine
        if name not in context.stored.overrides:
            return Change("There was no override")
        return Change(
            "Override removed",
            name,
            lambda stored: stored.but(overrides={k: v for k, v in stored.overrides.items() if k != name}),
        )


class Exclude(Command):
    """Take a turbine out of farm control."""

    name_in_api, route, kind = "exclude", "PUT /turbines/{name}/exclusion", "exclusion"

    def change(self, context: Context) -> Change:
        name = context.turbine
        return Change(
            "Taken out of farm control",
            name,
            lambda stored: stored.but(excluded=tuple(dict.fromkeys((*stored.excluded, name)))),
        )


class Include(Command):
    """Return a turbine to farm control."""

    name_in_api, route, kind = "include", "DELETE /turbines/{name}/exclusion", "exclusion"

    def change(self, context: Context) -> Change:
        name = context.turbine
        return Change(
            "Returned to farm control",
            name,
            lambda stored: stored.but(excluded=tuple(other for other in stored.excluded if other != name)),
        )


class ResetLatch(Command):
    """Let a turbine start after an FL3 fault. Refused with 409 while the cause is still there."""

    name_in_api, route, kind = "reset", "POST /turbines/{name}/reset", "reset"

    def change(self, context: Context) -> Change:
        name, health, decision = context.turbine, context.health, context.decision
        if refusal := health.reset_refusal(name):
            raise RefusedError(refusal)
        if not decision or decision.health.levels[context.site.farm.index(name)] != FaultLevel.FL3:
            return Change("There was no latch")
        return Change(
            "Latch reset",
            name,
            reset=lambda: health.reset(name),
            undo_reset=lambda: health.latch(name, "its reset could not be stored"),
        )


class ResetBaseline(Command):
    """Forget the learned thermal baseline, as after a generator swap."""

    name_in_api, route, kind = "reset_baseline", "POST /turbines/{name}/reset-baseline", "baseline"

    def change(self, context: Context) -> Change:
        name = context.turbine
        return Change("Thermal baseline reset", name, reset=lambda: context.health.reset_baseline(name))


COMMANDS: tuple[type[Command], ...] = SetOverride, RemoveOverride, Exclude, Include, ResetLatch, ResetBaseline

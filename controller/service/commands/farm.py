"""The commands for the whole farm."""

import time
from math import inf

from controller.control.settings import Source
from controller.dispatch.strategy import Strategy
from controller.errors import InputError
from controller.files.farm.scada_access import Right
from controller.model.farm import Farm
from controller.service.commands.command import (
    Change,
    Command,
    CommandPoint,
    Context,
    Power,
    RefusedError,
    check_power,
    low_limit_warning,
)
from controller.service.commands.schedule import Moment, schedule_change, still_scheduled
from controller.service.commands.stored import StoredDemand

NO_LIMIT = -1.0


def usable_strategies(farm: Farm) -> list[Strategy]:
    has_table = any(kind.fatigue is not None for kind in farm.distinct_types)
    return [one for one in Strategy if one != Strategy.FATIGUE_BOUNDED or has_table]


def _demand_point(source: Source, register: int, whose: str) -> CommandPoint:
    return CommandPoint(
        f"{source}_demand_kw",
        register,
        f"{whose} limit",
        unit="kW",
        not_set=NO_LIMIT,
        read=lambda stored: stored.demand_kw(source),
        fields=lambda value: {"source": source, "power_kw": value},
    )


class SetDemand(Command):
    """Limit the farm's power, or lift a source's limit with null."""

    name_in_api, route, kind = "demand", "PUT /demand", "demand"
    null_body = {"power_kw": None}  # noqa: RUF012
    points = (
        _demand_point(Source.GRID, 0, "The grid operator's"),
        _demand_point(Source.MARKET, 2, "The marketer's"),
        _demand_point(Source.OPERATOR, 4, "The operator's"),
    )

    power_kw: Power | None
    """Null for no limit."""
    source: Source = Source.OPERATOR
    """Each source has its own limit, and the lowest applies."""
    start: Moment | None = None
    """Now, if left out."""
    end: Moment | None = None
    """With an end, the limit goes into the source's schedule, beside its demand without one."""

    def rights(self) -> tuple[Right, ...]:
        return (self.source.value,)

    def change(self, context: Context) -> Change:
        check_power("power_kw", self.power_kw, context.site.farm.rated_kw)
        if self.end:
            start_s = self.start.timestamp() if self.start else time.time()
            return schedule_change(context, self.source, [(start_s, self.end.timestamp(), self.power_kw)])
        if self.start:
            raise InputError("a demand with a start needs an end")
        notes = still_scheduled(context, self.source, self.power_kw)
        notes += low_limit_warning(self.power_kw, context.site.farm.rated_kw)
        author, before = context.author, context.stored.demands.get(self.source)
        demand = StoredDemand(power_kw=self.power_kw, actor=author.name, written_s=context.now_s)
        confirms = context.stored.lost and self.source == Source.OPERATOR and not author.cyclic
        return Change(
            _in_words("Demand", context.stored.demand_kw(self.source), self.power_kw) + notes,
            self.source,
            lambda stored: stored.but(demands={**stored.demands, self.source: demand}),
            may_raise_power=_is_higher(self.power_kw, self._in_force_kw(context)),
            repeats=before is not None and (before.power_kw, before.actor) == (self.power_kw, author.name),
            then=EndHold(reason=self.reason) if confirms else None,
        )

    def _in_force_kw(self, context: Context) -> float | None:
        """A silent source's default may be in force, in place of its last limit."""
        last, rule = (
            context.stored.demands.get(self.source),
            context.site.settings.grid.sources.get(self.source),
        )
        if rule and rule.on_silence == "default" and rule.timeout_s:
            if last:
                silent = context.now_s - last.written_s > rule.timeout_s
            else:
                alarms = context.decision.alarms if context.decision else ()
                silent = any((one.kind, one.subject) == ("source-silent", self.source) for one in alarms)
            if silent:
                return rule.default_kw
        return context.stored.demand_kw(self.source)


class SetEmergency(Command):
    """Limit the farm's power at once, without the ramp. Null ends it."""

    name_in_api, route, kind = "emergency", "PUT /emergency", "emergency"
    points = (
        CommandPoint(
            "emergency_kw",
            6,
            "A limit that skips the ramp",
            unit="kW",
            not_set=NO_LIMIT,
            read=lambda stored: stored.emergency_kw,
            fields=lambda value: {"power_kw": value},
        ),
    )

    power_kw: Power | None
    """Null for no limit."""

    def rights(self) -> tuple[Right, ...]:
        return "emergency", "operator"

    def change(self, context: Context) -> Change:
        check_power("power_kw", self.power_kw, context.site.farm.rated_kw)
        before_kw = context.stored.emergency_kw
        return Change(
            _in_words("Emergency limit", before_kw, self.power_kw)
            + low_limit_warning(self.power_kw, context.site.farm.rated_kw),
            update=lambda stored: stored.but(emergency_kw=self.power_kw),
            may_raise_power=_is_higher(self.power_kw, before_kw),
            repeats=self.power_kw == before_kw,
        )


class SetReserve(Command):
    """Stay this far below the available power."""

    name_in_api, route, kind = "reserve", "PUT /reserve", "reserve"
    points = (
        CommandPoint(
            "reserve_kw",
            8,
            "How far to stay below the available power. When not set, `grid.reserve_kw` applies",
            unit="kW",
            not_set=NO_LIMIT,
            read=lambda stored: stored.reserve_kw,
            fields=lambda value: {"power_kw": value},
        ),
    )

    power_kw: Power | None
    """Null for the default, which is `grid.reserve_kw` in the farm file."""

    def change(self, context: Context) -> Change:
        check_power("power_kw", self.power_kw, context.site.farm.rated_kw)
        before_kw, default_kw = context.stored.reserve_kw, context.site.settings.grid.reserve_kw
        old_kw, new_kw = (default_kw if kw is None else kw for kw in (before_kw, self.power_kw))
        return Change(
            _in_words("Reserve", before_kw, self.power_kw, f"{default_kw:.10g} kW (default)"),
            update=lambda stored: stored.but(reserve_kw=self.power_kw),
            may_raise_power=new_kw < old_kw,
            repeats=self.power_kw == before_kw,
        )


class SetStrategy(Command):
    """Choose how the target is shared among the turbines."""

    name_in_api, route, kind = "strategy", "PUT /strategy", "strategy"

    name: Strategy

    def change(self, context: Context) -> Change:
        if self.name not in usable_strategies(context.site.farm):
            raise RefusedError(f"{self.name} needs a fatigue table, and no turbine type of this farm has one")
        before = context.stored.strategy or context.site.settings.dispatch.strategy
        return Change(
            f"Strategy set to {self.name}, was {before}", update=lambda stored: stored.but(strategy=self.name)
        )


class EndHold(Command):
    """What the operator's demand implies after state was lost. It has no route of its own."""

    kind = "confirm"

    def change(self, context: Context) -> Change:
        return Change("Commands confirmed; setpoints may rise", update=lambda stored: stored.but(lost=None))


class Confirm(Command):
    """Confirm that the commands in force are right. This ends the alarms state-lost and turbine-missing."""

    name_in_api, route, kind = "confirm", "POST /confirm", "confirm"

    def change(self, context: Context) -> Change:
        missing = {name: one.in_words() for name, one in context.stored.missing.items() if one.in_words()}
        if not (context.stored.lost or missing):
            return Change("There was nothing to confirm")
        dropped = "".join(f". Deleted for {name}: {words}" for name, words in missing.items())
        kept = {name: one for name, one in context.stored.missing.items() if name not in missing}
        return Change(
            f"Commands confirmed; setpoints may rise{dropped}",
            update=lambda stored: stored.but(lost=None, missing=kept),
        )


COMMANDS: tuple[type[Command], ...] = SetDemand, SetEmergency, SetReserve, SetStrategy, Confirm


def _is_higher(limit_kw: float | None, than_kw: float | None) -> bool:
    return (inf if limit_kw is None else limit_kw) > (inf if than_kw is None else than_kw)


def _in_words(what: str, before_kw: float | None, after_kw: float | None, not_set: str = "no limit") -> str:
    before, after = (not_set if kw is None else f"{kw:.10g} kW" for kw in (before_kw, after_kw))
    return f"{what} unchanged: {after}" if before == after else f"{what} set to {after}, was {before}"

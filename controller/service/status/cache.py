"""The latest cycle as readers see it. Each form is made at most once a cycle, however many ask."""

import asyncio
import time
from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from importlib.metadata import version
from math import isfinite

import numpy as np

from controller.control.decision import Decision
from controller.files.farm_file import Site
from controller.model.faults import FaultLevel
from controller.model.snapshot import Snapshot, Status
from controller.service.commands.farm import usable_strategies
from controller.service.commands.handler import CommandHandler
from controller.service.commands.reactive import status as reactive
from controller.service.commands.stored import StoredCommands
from controller.service.history.available_notes import farm_note, turbine_note
from controller.service.status.alarm_lines import alarm_lines
from controller.service.status.metrics import Metrics
from controller.service.status.views import (
    AlarmStatus,
    DemandStatus,
    FarmStatus,
    LinkStatus,
    PeriodStatus,
    RuleStatus,
    SiteStatus,
    SiteTurbine,
    TurbineStatus,
    WakeGuardStatus,
    WindStatus,
)


@dataclass(frozen=True, eq=False)
class CycleRecord:
    """One finished cycle."""

    number: int
    time: datetime
    snapshot: Snapshot
    decision: Decision
    commands: StoredCommands
    """Those that the decision followed."""
    links: list[LinkStatus]
    alarms: list[AlarmStatus]
    duration_s: float
    overrun: bool
    overruns: int


class StatusCache:
    record: CycleRecord
    """Set by the first cycle, before any reader is let in."""

    def __init__(
        self,
        site: Site,
        handler: CommandHandler,
        metrics: Metrics,
        link_names: tuple[str, ...],
        *,
        shadow: bool,
    ) -> None:
        self.site = _site_status(site)
        self.shadow = shadow
        self._settings, self._handler, self._metrics = site.settings, handler, metrics
        self._link_names = link_names
        self._page: StatusPage | None = None
        self._posted = asyncio.Event()

    @property
    def commands(self) -> StoredCommands:
        return self._handler.stored

    @property
    def leads(self) -> bool:
        return self._handler.role is None or self._handler.role.status().state == "leader"

    def post(self, record: CycleRecord) -> None:
        self.record, self._page = record, None
        self._posted.set()
        self._posted = asyncio.Event()

    def show_alarms(self, alarms: list[AlarmStatus]) -> None:
        """An acknowledgement shows at once."""
        self.record, self._page = replace(self.record, alarms=alarms), None

    async def next_record(self) -> CycleRecord:
        await self._posted.wait()
        return self.record

    def page(self) -> "StatusPage":
        """A command shows at once, though it acts in the next cycle."""
        if self._page and self._handler.role and self._page.status.standby is not self._handler.role.status():
            self._page = None
        if self._page is None or self._page.stored_commands is not self._handler.stored:
            self._page = StatusPage(
                self.site, self._status(self._handler.stored), self._handler.stored, self._metrics
            )
        return self._page

    def _status(self, stored_commands: StoredCommands) -> FarmStatus:
        record, decision, now_s = self.record, self.record.decision, time.monotonic()
        demand_kw = decision.target.demand_kw
        if _limits(stored_commands) != _limits(record.commands):
            demand_kw = min(_limits(stored_commands).values(), default=None)
        return FarmStatus(
            name=self.site.name,
            cycle=record.number,
            time=record.time,
            cycle_ms=round(record.duration_s * 1000, 1),
            overrun=record.overrun,
            overruns=record.overruns,
            shadow=self.shadow,
            role="leader" if self.leads else "standby",
            standby=self._handler.role.status() if self._handler.role else None,
            state_lost=stored_commands.lost is not None,
            strategy=stored_commands.strategy or self._settings.dispatch.strategy,
            active_strategy=decision.active_strategy,
            fallback=decision.fallback,
            power_kw=_number(decision.power_kw),
            available_kw=_number(decision.available_kw),
            available_note=farm_note(decision),
            demand_kw=demand_kw,
            target_kw=_number(decision.target.target_kw),
            binding=decision.target.binding,
            demands={
                source: DemandStatus(
                    power_kw=one.power_kw, actor=one.actor, age_s=round(now_s - one.written_s, 1)
                )
                for source, one in stored_commands.demands.items()
            },
            emergency_kw=stored_commands.emergency_kw,
            reserve_kw=self._settings.grid.reserve_kw
            if stored_commands.reserve_kw is None
            else stored_commands.reserve_kw,
            frequency_hz=_number(record.snapshot.frequency_hz),
            wind=WindStatus(**vars(decision.wind)) if decision.wind else None,
            guard=WakeGuardStatus(**vars(decision.guard)),
            links=record.links,
            alarms=record.alarms,
            alarm_lines=alarm_lines(record.alarms),
            rules=self._rules(decision),
            scheduled={
                source: PeriodStatus(**one.shown()) for source, one in stored_commands.scheduled().items()
            },
            turbines=self._turbines(stored_commands, now_s),
            **reactive.farm_fields(record.snapshot, decision.reactive, stored_commands.reactive, now_s),
        )

    def _rules(self, decision: Decision) -> list[RuleStatus]:
        return [
            RuleStatus(
                **vars(rule) | {"turbines": [self.site.turbines[i].name for i in rule.turbines.nonzero()[0]]}
            )
            for rule in ((*decision.rules.active, *decision.rules.idle) if decision.rules else ())
        ]

    def _turbines(self, stored_commands: StoredCommands, now_s: float) -> list[TurbineStatus]:
        snapshot, decision = self.record.snapshot, self.record.decision
        health, names = decision.health, [turbine.name for turbine in self.site.turbines]
        overrides = {
            name: vars(one)
            | {"expires_in_s": None if one.expires_s is None else round(one.expires_s - now_s, 1)}
            for name, one in stored_commands.overrides.items()
            if one.stands(now_s)
        }
        numbers = {
            "power_kw": snapshot.power_kw,
            "available_kw": snapshot.available_kw,
            "setpoint_kw": decision.setpoints_kw,
            "limit_kw": decision.limits_kw,
            "wind_speed_ms": snapshot.wind_speed_ms,
            "current_a": snapshot.current_a,
            "winding_c": health.winding_c,
            "expected_winding_c": health.expected_winding_c,
            "rth_ratio": health.rth_ratio,
            "insulation_used_h": health.insulation_used_h,
            "energy_saved_kwh": health.energy_saved_kwh,
        }
        if decision.yaw_offsets_deg is not None:
            numbers["yaw_deg"] = np.nan_to_num(decision.yaw_offsets_deg)
        if snapshot.yaw_misalignment_deg is not None:
            numbers["yaw_misalignment_deg"] = snapshot.yaw_misalignment_deg
        columns = {
            "name": names,
            **{
                key: [getattr(turbine, key) for turbine in self.site.turbines]
                for key in ("type", "rated_kw", "rotor_diameter_m")
            },
            "online": snapshot.online.tolist(),
            "link": self._link_names,
            "status": [Status(status).name.lower() for status in snapshot.status.tolist()],
            "available_note": list(map(turbine_note, snapshot.power_kw, snapshot.available_kw)),
            "reason": decision.reasons,
            "fault_level": [FaultLevel(level).name for level in health.levels.tolist()],
            "evidence": health.evidence,
            "unwatched": health.unwatched,
            "latched": (health.levels == FaultLevel.FL3).tolist(),
            "override": [overrides.get(name) for name in names],
            "excluded": [name in stored_commands.excluded for name in names],
            **reactive.turbine_columns(snapshot, decision.reactive),
            **{key: [_number(value) for value in values.tolist()] for key, values in numbers.items()},
        }
        rows = zip(*columns.values(), strict=True)
        return [TurbineStatus.model_validate(dict(zip(columns, row, strict=True))) for row in rows]


@dataclass(frozen=True)
class StatusPage:
    site: SiteStatus
    status: FarmStatus
    stored_commands: StoredCommands
    _metrics: Metrics

    @cached_property
    def json(self) -> bytes:
        return self.status.model_dump_json().encode()

    @cached_property
    def metrics(self) -> bytes:
        return self._metrics.text(self.site, self.status)


def _site_status(site: Site) -> SiteStatus:
    farm = site.farm
    common = Counter(farm.types).most_common(1)[0][0]
    return SiteStatus(
        name=farm.name,
        version=version("farmctl"),
        turbine_type=common.name,
        rotor_diameter_m=common.rotor_diameter_m,
        turbine_rated_kw=common.rated_kw,
        rated_kw=farm.rated_kw,
        wake_decay=farm.wake_decay,
        cycle_s=site.settings.control.cycle_s,
        strategies=usable_strategies(farm),
        time_zone=site.settings.site.time_zone,
        demo=site.settings.simulator_url is not None,
        turbines=[
            SiteTurbine(
                name=name,
                type=kind.name,
                rated_kw=kind.rated_kw,
                rotor_diameter_m=kind.rotor_diameter_m,
                hub_height_m=kind.hub_height_m,
                x=x,
                y=y,
            )
            for name, kind, x, y in zip(farm.names, farm.types, farm.x_m, farm.y_m, strict=True)
        ],
    )


def _limits(stored_commands: StoredCommands) -> dict[str, float]:
    asked = {f"{source} schedule": one.power_kw for source, one in stored_commands.scheduled().items()}
    asked |= {source: one.power_kw for source, one in stored_commands.demands.items()}
    return {key: power_kw for key, power_kw in asked.items() if power_kw is not None}


def _number(value: float | None) -> float | None:
    return round(value, 3) if value is not None and isfinite(value) else None

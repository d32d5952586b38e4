"""Each turbine's fault level and limit, from its fault codes and its measurements."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from controller.errors import InputError
from controller.health import latches
from controller.health.code_watch import CodeWatch
from controller.health.codes import FaultCodeTable
from controller.health.finding import Finding
from controller.health.latches import Latch
from controller.health.report import HealthReport
from controller.health.settings import HealthSettings
from controller.health.thermal.watch import ThermalWatch
from controller.model.farm import Farm
from controller.model.faults import Alarm, FaultLevel
from controller.model.snapshot import Snapshot

STATE_VERSION = 1


class HealthMonitor:
    def __init__(
        self,
        farm: Farm,
        settings: HealthSettings,
        codes: FaultCodeTable,
        saved: Mapping[str, Any] | None = None,
    ) -> None:
        self._farm = farm
        self._derate_c = settings.thermal.derate_c
        self._codes = CodeWatch(farm, settings, codes)
        self.thermal = ThermalWatch(farm, settings)
        self._latches: dict[int, Latch] = {}
        self._levels = np.zeros(farm.size, np.int64)
        self._limits_kw = farm.ratings_kw.copy()
        self._saved_kwh = np.zeros(farm.size)
        self._evidence = [""] * farm.size
        self._unwatched = [self.thermal.unwatched(index) for index in range(farm.size)]
        self._alarms: dict[int, tuple[Alarm, ...]] = {}
        self._online = np.zeros(farm.size, bool)
        self._time_s = math.nan
        self._interval_s = 0.0
        self._must_save = False
        if saved:
            self._restore(saved)
        self._learning = self.thermal.column("learning").sum()

    def update(self, snapshot: Snapshot) -> HealthReport:
        dt_s = self._tick(snapshot.time_s)
        self._online = snapshot.online
        changed = self._codes.update(snapshot.codes, dt_s)
        for index in changed:
            self.thermal.set_coded(index, self._codes.cooling_coded(index))
        if self._alarms:
            limited = (self._levels == FaultLevel.FL2) & (snapshot.power_kw > 0.0)
            self._saved_kwh[limited] += (
                np.minimum(snapshot.power_kw, self._limits_kw)[limited] * dt_s / 3600.0
            )
        for index in changed.union(self.thermal.update(snapshot)):
            self._conclude(index)
        learning = self.thermal.column("learning").sum()
        must_save = self._must_save or learning != self._learning
        self._must_save, self._learning = False, learning
        return HealthReport(
            levels=self._levels.copy(),
            limits_kw=self._limits_kw.copy(),
            evidence=tuple(self._evidence),
            winding_c=self.thermal.column("hottest_c"),
            rth_ratio=self.thermal.column("rth_ratio"),
            insulation_used_h=self.thermal.insulation_used_h(),
            energy_saved_kwh=self._saved_kwh.copy(),
            alarms=tuple(alarm for index in sorted(self._alarms) for alarm in self._alarms[index]),
            must_save=bool(must_save),
            expected_winding_c=self.thermal.column("expected_hottest_c"),
            unwatched=tuple(self._unwatched),
        )

    def _tick(self, time_s: float) -> float:
        """The time to count since the last snapshot. A gap counts as one usual interval."""
        dt_s, self._time_s = time_s - self._time_s, time_s
        if not dt_s > 0.0:
            return 0.0
        usual_s = self._interval_s or dt_s
        self._interval_s = min(max(dt_s, usual_s / 1.2), usual_s * 1.2)
        return dt_s if dt_s <= 3.0 * self._interval_s else self._interval_s

    def _conclude(self, index: int) -> None:
        findings = [*self._codes.findings(index), *self.thermal.findings(index)]
        before = self._latches.get(index)
        if latch := latches.latched(before, findings):
            self._latches[index], findings = latch, latches.with_latch(latch, findings)
            self._must_save |= latch != before
        level = max((finding.level for finding in findings), default=FaultLevel.OK)
        limits_kw = (finding.limit_kw for finding in findings if finding.limit_kw is not None)
        limit_kw = min([float(self._farm.ratings_kw[index]), *limits_kw])
        self._must_save |= bool(level != self._levels[index] or limit_kw < self._limits_kw[index])
        self._levels[index], self._limits_kw[index] = level, limit_kw
        self._unwatched[index] = self.thermal.unwatched(index)
        findings.sort(key=lambda finding: -finding.level)
        self._evidence[index] = "; ".join(finding.words for finding in findings) + _limit_words(
            level, limit_kw
        )
        self._alarms[index] = _alarms(self._farm.names[index], findings, _limit_words(level, limit_kw))
        if not findings:
            del self._alarms[index]

    def use_codes(self, codes: FaultCodeTable) -> None:
        """Grade the codes that stand by another table, as a restart would. Latches stay."""
        self._codes.use(codes)
        for index in range(self._farm.size):
            self.thermal.set_coded(index, self._codes.cooling_coded(index))
            self._conclude(index)

    def latch(self, name: str, why: str) -> None:
        """Stop a turbine until an operator resets it."""
        index = self._farm.index(name)
        self._latches.setdefault(index, Latch(why))
        self._conclude(index)

    def reset_refusal(self, name: str) -> str | None:
        """Why the latch cannot be cleared now: its cause stands, or it cannot be seen that it has gone."""
        index = self._farm.index(name)
        if index not in self._latches:
            return None
        return latches.reset_refusal(
            name,
            self._latches[index],
            online=bool(self._online[index]),
            codes=list(self._codes.findings(index)) if self._codes.readable(index) else None,
            hottest_c=self.thermal.hottest_c(index),
            derate_c=self._derate_c,
        )

    def reset(self, name: str) -> None:
        """Clear the latch. Any FL2 limit stays."""
        if refusal := self.reset_refusal(name):
            raise InputError(refusal)
        index = self._farm.index(name)
        self._latches.pop(index, None)
        self._conclude(index)

    def reset_baseline(self, name: str) -> None:
        """After a generator swap: forget the old one's baseline, thermal verdicts and used life."""
        index = self._farm.index(name)
        self.thermal.reset_baseline(index)
        self._conclude(index)
        self._must_save = True

    def save(self) -> dict[str, Any]:
        turbines = {
            name: {
                "latch": asdict(self._latches[index]) if index in self._latches else None,
                "codes": self._codes.save(index),
                "energy_saved_kwh": float(self._saved_kwh[index]),
                "thermal": self.thermal.save(index),
            }
            for index, name in enumerate(self._farm.names)
        }
        return {"version": STATE_VERSION, "turbines": turbines}

    def _restore(self, saved: Mapping[str, Any]) -> None:
        if saved["version"] > STATE_VERSION:
            raise InputError(
                "the stored health state is from a newer release; run that release or a later one"
            )
        for index, name in enumerate(self._farm.names):
            entry = saved["turbines"].get(name, {})
            if latch := entry.get("latch"):
                self._latches[index] = Latch(latch["why"], latch["overheated"])
            self._saved_kwh[index] = entry.get("energy_saved_kwh", 0.0)
            self._codes.restore(index, entry.get("codes", []))
            self.thermal.set_coded(index, self._codes.cooling_coded(index))
            self.thermal.restore(index, entry.get("thermal", {}))
            self._conclude(index)


def _limit_words(level: FaultLevel, limit_kw: float) -> str:
    return f"; limit {limit_kw:,.0f} kW" if level == FaultLevel.FL2 else ""


def _alarms(name: str, findings: list[Finding], limit_words: str) -> tuple[Alarm, ...]:
    """One for each kind, since kind and turbine are an alarm's identity."""
    alarms = []
    for kind in dict.fromkeys(finding.kind for finding in findings):
        alike = [finding for finding in findings if finding.kind == kind]
        level = max(finding.level for finding in alike)
        words = "; ".join(finding.words for finding in alike) + (
            limit_words if level == FaultLevel.FL2 else ""
        )
        message = f"{level.name}: {words}" if level else words
        alarms.append(Alarm(kind, name, message, "critical" if level == FaultLevel.FL3 else "warning"))
    return tuple(alarms)

"""All of a farm's rules, and the limit that they leave each turbine."""

from collections.abc import Mapping, Sequence

import numpy as np

from controller.control.rules.report import ActiveRule, RuleReport
from controller.control.rules.rule import Rule, SavedRule
from controller.control.rules.settings import RuleSettings
from controller.control.rules.site import SiteSettings, believable
from controller.model.farm import Farm
from controller.model.faults import Alarm
from controller.model.selection import listed
from controller.model.snapshot import Snapshot

_FIRST_READING_S = 10.0
"""After a restart or takeover, a reading has this long to arrive before it counts as missing."""


class RuleSet:
    def __init__(self, farm: Farm, saved: Mapping[str, SavedRule]) -> None:
        self._farm, self._saved = farm, saved
        self._rules: list[Rule] = []
        self._running_s = 0.0

    def use(self, rules: Sequence[RuleSettings], site: SiteSettings) -> None:
        """A rule that keeps its name keeps its state."""
        saved = {**self._saved, **self.save()}
        self._rules = [Rule(self._farm, site, rule, saved.get(rule.name, SavedRule())) for rule in rules]
        self._saved = {}

    def save(self) -> dict[str, SavedRule]:
        return {rule.settings.name: rule.save() for rule in self._rules}

    def update(self, snapshot: Snapshot, dt_s: float) -> RuleReport | None:
        self._running_s += dt_s
        starting = self._running_s <= _FIRST_READING_S
        if not self._rules:
            return None
        size, unix_time_s = self._farm.size, believable(snapshot.unix_time_s)
        limits_kw, reasons = np.full(size, np.inf), [""] * size
        binding: list[ActiveRule | None] = [None] * size
        active: list[ActiveRule] = []
        idle: list[ActiveRule] = []
        for rule in self._rules:
            settings, where = rule.settings, rule.update(snapshot, unix_time_s, dt_s, starting=starting)
            state = ActiveRule(settings.name, settings.cause, settings.limit_kw, where, tuple(rule.missing))
            (active if where.any() else idle).append(state)
            for i in np.flatnonzero(where & (settings.limit_kw < limits_kw)).tolist():
                limits_kw[i], binding[i], reasons[i] = settings.limit_kw, state, _reason(rule, i)
        return RuleReport(
            limits_kw,
            tuple(binding),
            tuple(active),
            tuple(reasons),
            tuple(idle),
            alarms=tuple(alarm for rule in self._rules if (alarm := self._alarm(rule, snapshot))),
            must_save=any(rule.changed for rule in self._rules),
        )

    def _alarm(self, rule: Rule, snapshot: Snapshot) -> Alarm | None:
        """A silent turbine has an alarm of its own."""
        parts = [
            f"no {name} for {listed([self._farm.names[i] for i in lacking])}"
            for name, where in rule.missing.items()
            if (lacking := np.flatnonzero(where & snapshot.online).tolist())
        ]
        if not parts:
            return None
        message = f"Rule {rule.settings.name} applies because there is {'; '.join(parts)}"
        return Alarm("rule-input-missing", rule.settings.name, message)


def _reason(rule: Rule, i: int) -> str:
    settings = rule.settings
    action = f"limit {settings.limit_kw:,.0f} kW" if settings.limit_kw else "stop"
    missing = [name for name, where in rule.missing.items() if where[i]]
    why = f", as there is no {' and no '.join(missing)}" if missing else ""
    return f"rule {settings.name} ({settings.cause}): {action}{why}"

"""One rule over time: where it is in force, and since when."""

import math

import numpy as np
from pydantic import BaseModel

from controller.control.rules.conditions import Input, conditions
from controller.control.rules.settings import RuleSettings
from controller.control.rules.site import SiteSettings
from controller.control.rules.windows import TimeWindows
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm
from controller.model.selection import select
from controller.model.snapshot import Snapshot

_MEANS_LAST_S = 120.0
"""After a longer pause, saved means say nothing of the present weather."""


class SavedTurbine(BaseModel):
    """A stored format: only add to it, with defaults."""

    on: bool = False
    locked_s: float = 0.0
    clear_s: float = 0.0
    means: dict[str, float] = {}


class SavedRule(BaseModel):
    unix_time_s: float | None = None
    turbines: dict[str, SavedTurbine] = {}


class Rule:
    def __init__(self, farm: Farm, site: SiteSettings, settings: RuleSettings, saved: SavedRule) -> None:
        self.settings, self._names = settings, farm.names
        self._chosen = np.isin(farm.names, select(farm, settings.turbines))
        self._windows = TimeWindows(settings.when, site) if settings.when.needs_time else None
        self._conditions = list(conditions(settings))
        self._inputs = {
            one.input: Input(one.input, farm.size, settings.average_s) for one in self._conditions
        }
        self._saved: SavedRule | None = saved
        self._unix_time_s = saved.unix_time_s
        states = [saved.turbines.get(name, SavedTurbine()) for name in farm.names]
        self._on: Bools = self._chosen & [state.on for state in states]
        longest_s = np.where(self._on, settings.min_on_s, settings.min_off_s)
        self._locked_s = np.minimum([state.locked_s for state in states], longest_s)
        """What is left of the least time on or off."""
        self._clear_s = np.array([state.clear_s for state in states])
        """How long the weather has allowed a release."""
        self._saved_means = {
            name: np.array([state.means.get(name, math.nan) for state in states]) for name in self._inputs
        }
        self._awaited = dict.fromkeys(self._inputs, self._chosen)
        """By input: the turbines whose first reading has not come, and still has time to."""
        self._values: dict[str, Floats] = {}
        self.changed = False
        self.missing: dict[str, Bools] = {}
        """By input: the turbines that lack it, while the rule is in force there."""

    def update(self, snapshot: Snapshot, unix_time_s: float | None, dt_s: float, *, starting: bool) -> Bools:
        """Where the rule is in force. While `starting`, a saved value stands in for a first reading."""
        self._resume_means(unix_time_s)
        for name, one in self._inputs.items():
            one.update(snapshot, dt_s)
            self._awaited[name] = self._awaited[name] & np.isnan(one.values) & starting
            self._values[name] = np.where(self._awaited[name], self._saved_means[name], one.values)
        before, month = self._on, None
        missing = {f"{name} reading": np.isnan(values) for name, values in self._values.items()}
        if self._windows and unix_time_s is None:
            missing["time of day"] = self._chosen
        elif self._windows and unix_time_s and (month := self._windows.month_at(unix_time_s)) is None:
            self._on, self.changed, self.missing = np.zeros_like(before), bool(before.any()), {}
            self._locked_s[:] = 0.0
            return self._on
        met = self._chosen
        for condition in self._conditions:
            met = met & condition.holds(self._values[condition.input], month, before)
        unsure: Bools = met & np.any([*missing.values()], axis=0)
        if self._conditions:
            in_force = self._switch(met, unsure, snapshot.online, dt_s)
        else:
            self._on = in_force = met
        self.changed = not np.array_equal(before, self._on)
        self.missing = {name: where for name, lacks in missing.items() if (where := lacks & unsure).any()}
        return in_force

    def _switch(self, met: Bools, unsure: Bools, online: Bools, dt_s: float) -> Bools:
        rule, on = self.settings, self._on
        awaited: Bools = np.any([*self._awaited.values()], axis=0)
        self._locked_s = np.maximum(self._locked_s - dt_s, 0.0)
        self._clear_s = np.where(on & ~met, self._clear_s + dt_s, 0.0)
        free = self._locked_s == 0
        applies = met & (free | unsure)
        # A link that is silent or slow to start brings the limit, but no least duration and no release.
        begins = ~on & applies & online & ~awaited
        ends = on & ~met & free & ~awaited & (self._clear_s >= rule.release_after_s)
        self._locked_s[begins], self._locked_s[ends] = rule.min_on_s, rule.min_off_s
        self._on = (on | begins) & ~ends
        in_force: Bools = self._on | applies
        return in_force

    def _resume_means(self, unix_time_s: float | None) -> None:
        """So that one gust after a restart or a reload switches nothing."""
        saved, self._saved, self._unix_time_s = self._saved, None, unix_time_s
        if saved and abs((unix_time_s or 0) - (saved.unix_time_s or 0)) <= _MEANS_LAST_S:
            for name, one in self._inputs.items():
                one.add(self._saved_means[name], self.settings.average_s)

    def save(self) -> SavedRule:
        if self._saved or not self._conditions:
            return self._saved or SavedRule()
        means = {name: values.round(6).tolist() for name, values in self._values.items()}
        turbines = {
            self._names[i]: SavedTurbine(
                on=bool(self._on[i]),
                locked_s=round(self._locked_s[i], 1),
                clear_s=round(self._clear_s[i], 1),
                means={name: values[i] for name, values in means.items() if math.isfinite(values[i])},
            )
            for i in np.flatnonzero(self._chosen)
        }
        return SavedRule(unix_time_s=self._unix_time_s, turbines=turbines)

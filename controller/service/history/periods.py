"""The proof of each rule, and the faults: when they began and ended, and what the turbine gave meanwhile."""

from dataclasses import dataclass, field

import numpy as np

from controller.control.decision import Decision
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm
from controller.model.faults import FaultLevel
from controller.model.snapshot import Snapshot
from controller.service.history.batch import Period
from controller.service.history.schema import Item

SETTLING_S = 120.0
"""The time that a turbine or the farm has to reach a new limit."""


def tolerances_kw(farm: Farm, limits_kw: Floats) -> Floats:
    """A stop has hardly any: most stops for bats are in a wind that gives little power."""
    return np.where(limits_kw > 0, 0.02, 0.002) * farm.ratings_kw


@dataclass
class _Open:
    """One rule or level, on all turbines. The rows of `sums` are named in `Periods._add`."""

    size: int
    notes: dict[int, str] = field(default_factory=dict)
    """Of the turbines on which it stands."""

    def __post_init__(self) -> None:
        self.on = np.zeros(self.size, dtype=bool)
        self.start_s, self.limits_kw, self.highest_kw = np.zeros((3, self.size))
        self.sums = np.zeros((7, self.size))


class Periods:
    def __init__(self, farm: Farm) -> None:
        self._farm = farm
        self._open: dict[Item, _Open] = {}
        self._ended: list[Period] = []
        self._time_s = 0

    def update(self, time_s: int, snapshot: Snapshot, decision: Decision, dt_s: float) -> dict[Item, Bools]:
        """Where each rule and level stands now."""
        self._time_s, size, health = time_s, self._farm.size, decision.health
        now: dict[Item, tuple[Bools, Floats, tuple[str, ...]]] = {
            ("level", FaultLevel(level).name): (health.levels == level, health.limits_kw, health.evidence)
            for level in set(health.levels.tolist()) - {FaultLevel.OK}
        }
        for rule in decision.rules.active if decision.rules else ():
            note = f"{rule.cause}; missing: {', '.join(rule.missing)}" if rule.missing else rule.cause
            now["rule", rule.name] = rule.turbines, np.full(size, rule.limit_kw), (note,) * size
        for item in self._open.keys() - now.keys():
            self._ended += self._periods(item, self._open[item].on)
            del self._open[item]
        for item, (on, limits_kw, notes) in now.items():
            state = self._open.get(item) or self._open.setdefault(item, _Open(size))
            # A reload can change a rule's limit. A fault's limit moves all the time.
            goes_on = state.on & on & ((limits_kw == state.limits_kw) | (item[0] == "level"))
            self._ended += self._periods(item, state.on & ~goes_on)
            if (begins := on & ~goes_on).any():
                state.start_s[begins], state.highest_kw[begins], state.sums[:, begins] = time_s, np.nan, 0.0
                state.notes |= {i: notes[i] for i in np.flatnonzero(begins).tolist()}
            state.on, state.limits_kw = on.copy(), limits_kw.copy()
            self._add(state, snapshot, dt_s)
        return {item: state.on for item, state in self._open.items()}

    def end_all(self) -> None:
        """After a gap or a jump of the clock, nothing is known of the time between."""
        self._ended, self._open = self.take(), {}

    def take(self) -> list[Period]:
        """Those that have ended since the last call, and those that stand, up to now."""
        ended, self._ended = self._ended, []
        return ended + [one for item, state in self._open.items() for one in self._periods(item, state.on)]

    def _add(self, state: _Open, snapshot: Snapshot, dt_s: float) -> None:
        seconds, above_s, unknown_s, wind_s, wind_sum, ambient_s, ambient_sum = state.sums
        seconds += dt_s
        settled_kw = np.where(seconds > SETTLING_S, snapshot.power_kw, np.nan)
        state.highest_kw = np.fmax(state.highest_kw, settled_kw)
        above_s += dt_s * (settled_kw > state.limits_kw + tolerances_kw(self._farm, state.limits_kw))
        unknown_s += dt_s * np.isnan(snapshot.power_kw)
        for values, known_s, total in (
            (snapshot.wind_speed_ms, wind_s, wind_sum),
            (snapshot.ambient_c, ambient_s, ambient_sum),
        ):
            known = np.isfinite(values)
            known_s += dt_s * known
            total += dt_s * np.where(known, values, 0.0)

    def _periods(self, item: Item, turbines: Bools) -> list[Period]:
        state, periods = self._open[item], []
        for i in np.flatnonzero(turbines).tolist():
            _, above_s, unknown_s, wind_s, wind_sum, ambient_s, ambient_sum = state.sums[:, i].tolist()
            periods.append(
                Period(
                    int(state.start_s[i]),
                    self._farm.names[i],
                    item,
                    self._time_s,
                    state.notes[i],
                    float(state.limits_kw[i]),
                    None if np.isnan(state.highest_kw[i]) else float(state.highest_kw[i]),
                    above_s,
                    unknown_s,
                    wind_sum / wind_s if wind_s else None,
                    ambient_sum / ambient_s if ambient_s else None,
                )
            )
        return periods

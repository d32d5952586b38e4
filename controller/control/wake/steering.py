"""Live wake steering: from a plan's yaw offsets to those that are written."""

from collections.abc import Mapping

import numpy as np

from controller.control.fleet import Fleet
from controller.control.smoothing import Persistence
from controller.model.arrays import Bools, Floats, Ints
from controller.model.farm import Farm
from controller.model.faults import Alarm, FaultLevel
from controller.model.snapshot import Snapshot
from controller.model.wake_settings import Steering

_STALE_S = 10.0
_LEAST_HOLD_S = 30.0
_CHANGE_OF_SIDE_S = 45.0
_SAVED_UP_H = 0.5
_ASTRAY_DEG = 10.0
_ASTRAY_S = 300.0
_ASTRAY_PAUSE_S = 6 * 3600.0


class YawOffsets:
    """Offsets are whole degrees, with FLORIS's sign."""

    def __init__(
        self, farm: Farm, settings: Steering, travelled_deg: Mapping[str, float], shadow: bool
    ) -> None:
        """`travelled_deg` is what `save` gave."""
        size = farm.size
        self._farm, self._settings, self._shadow = farm, settings, shadow
        self.offsets_deg = np.zeros(size)
        self._most_travel_deg = _SAVED_UP_H * settings.travel_deg_per_h
        spent_deg = np.array([travelled_deg.get(name, 0.0) for name in farm.names])
        self._travel_deg = np.clip(self._most_travel_deg - spent_deg, 0.0, self._most_travel_deg)
        """What is left of the budget. A degree away from the wind costs two: one is for the way back."""
        self._held_s = np.full(size, np.inf)
        self._crossing_s = np.zeros(size)
        self._speed_age_s, self._direction_age_s = np.full(size, np.inf), np.inf
        self._astray, self._astray_pause_s = Persistence(size, _ASTRAY_S), np.zeros(size)
        self._seen = np.zeros(size, dtype=bool)
        self._may_hold = np.zeros(size, dtype=bool)
        """The PLC may hold an offset of ours."""
        self._barred: Mapping[str, Bools] = {}
        self._bounds_deg = np.zeros(size)

    def update(
        self,
        snapshot: Snapshot,
        fleet: Fleet,
        levels: Ints,
        bad_vanes: Bools,
        wanted_deg: Floats | None,
        dt_s: float,
    ) -> Floats:
        """What to write; NaN leaves a turbine alone."""
        read_deg = self._or_unknown(snapshot.yaw_offset_deg)
        self._take_over(read_deg, fleet.steered)
        self._watch(snapshot, fleet, dt_s)
        self._barred = {
            "": ~(fleet.steered & fleet.running),
            "the turbine has a fault": levels != FaultLevel.OK,
            "its PLC shows no yaw_offset_deg": np.isnan(read_deg),
            "no fresh wind reading": np.maximum(self._speed_age_s, self._direction_age_s) > _STALE_S,
            "its vane disagrees": bad_vanes,
            "it did not follow its last offset": self._astray_pause_s > 0,
        }
        bound_deg = self._settings.bound_deg(fleet.flow.wind.speed_ms) if fleet.flow else 0.0
        self._bounds_deg = np.floor(bound_deg) * ~np.any([*self._barred.values()], axis=0)
        self._move(np.zeros(self._farm.size) if wanted_deg is None else wanted_deg, dt_s)
        self._may_hold = (self.offsets_deg != 0) | (self._may_hold & (read_deg != 0))
        return np.where(fleet.steered | self._may_hold, self.offsets_deg, np.nan)

    def range_deg(self) -> tuple[Floats, Floats]:
        """What the bounds and the budget of travel allow each turbine."""
        outward_deg = np.floor(self._travel_deg / 2)
        low_deg = np.maximum(np.minimum(self.offsets_deg, 0.0) - outward_deg, -self._bounds_deg)
        return low_deg, np.minimum(np.maximum(self.offsets_deg, 0.0) + outward_deg, self._bounds_deg)

    def notes(self, why: str) -> dict[int, str]:
        """For the reasons of the turbines that have an offset, or may not have one."""
        notes: dict[int, str] = {}
        for cause, barred in reversed([*self._barred.items()]):
            notes |= dict.fromkeys(np.flatnonzero(barred).tolist(), cause and f"no yaw offset: {cause}")
        for i in np.flatnonzero(self.offsets_deg).tolist():
            notes[i] = f"yawed {self.offsets_deg[i]:+.0f}° to steer its wake ({why})"
            if self._travel_deg[i] < 2 * self._settings.hysteresis_deg:
                notes[i] += ", with its budget of yaw travel used up"
        return {i: note for i, note in notes.items() if note}

    def alarms(self) -> list[Alarm]:
        message = f"its measured yaw was over {_ASTRAY_DEG:.0f}° from its offset, so it gets none for 6 hours"
        return [
            Alarm("yaw-not-following", self._farm.names[i], message)
            for i in np.flatnonzero(self._astray_pause_s > 0)
        ]

    def save(self) -> dict[str, float]:
        """What is missing from each turbine's full budget of travel."""
        spent_deg = self._most_travel_deg - self._travel_deg
        return {self._farm.names[i]: float(spent_deg[i]) for i in np.flatnonzero(spent_deg)}

    def _or_unknown(self, values: Floats | None) -> Floats:
        return np.full(self._farm.size, np.nan) if values is None else values

    def _take_over(self, read_deg: Floats, steered: Bools) -> None:
        """After a restart, the offsets found stand until the first plans have come."""
        new = steered & ~self._seen & np.isfinite(read_deg)
        found = new & (read_deg != 0)
        self.offsets_deg = np.where(found, np.round(read_deg), self.offsets_deg)
        self._held_s[found] = 0.0
        self._may_hold |= found
        self._seen |= new

    def _watch(self, snapshot: Snapshot, fleet: Fleet, dt_s: float) -> None:
        self._speed_age_s = np.where(np.isnan(snapshot.wind_speed_ms), self._speed_age_s + dt_s, 0.0)
        blind = np.isnan(snapshot.wind_direction_deg).all()
        self._direction_age_s = self._direction_age_s + dt_s if blind else 0.0
        off_deg = np.abs(self._or_unknown(snapshot.yaw_misalignment_deg) - self.offsets_deg)
        judged = (self.offsets_deg != 0) & fleet.running & (not self._shadow)
        astray = self._astray.update(judged & (off_deg > _ASTRAY_DEG), dt_s)
        self._astray_pause_s = np.where(astray & judged, _ASTRAY_PAUSE_S, self._astray_pause_s - dt_s)

    def _move(self, wanted_deg: Floats, dt_s: float) -> None:
        before_deg, settings = self.offsets_deg, self._settings
        wanted_deg = np.clip(np.round(wanted_deg), *self.range_deg())
        far = (np.abs(wanted_deg - before_deg) >= settings.hysteresis_deg) | (wanted_deg == 0)
        # A change of side takes minutes and sweeps the wake across the turbine behind, so the wind must stay.
        crossing = wanted_deg * before_deg < 0
        self._crossing_s = np.where(crossing, self._crossing_s + dt_s, 0.0)
        far &= ~crossing | (self._crossing_s >= _CHANGE_OF_SIDE_S)
        moved_deg = np.where(far & (self._held_s >= _LEAST_HOLD_S), wanted_deg, before_deg)
        # The bounds wait for nothing.
        self.offsets_deg = after_deg = np.clip(moved_deg, -self._bounds_deg, self._bounds_deg) + 0.0
        self._held_s = np.where(moved_deg != before_deg, 0.0, self._held_s + dt_s)
        outward_deg = np.maximum(np.abs(after_deg) - np.abs(before_deg) * (after_deg * before_deg > 0), 0.0)
        left_deg = self._travel_deg - 2 * outward_deg + settings.travel_deg_per_h * dt_s / 3600
        self._travel_deg = np.minimum(left_deg, self._most_travel_deg)

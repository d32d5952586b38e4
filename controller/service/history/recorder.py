"""From cycles to batches. Durations come from the snapshot's clock; the wall clock only dates them."""

import math
from collections import deque

import numpy as np

from controller.control.decision import Decision, Target
from controller.control.losses.booking import Booking, LossBooker
from controller.files.farm_file import Site
from controller.model.arrays import Bools, Floats
from controller.model.snapshot import Snapshot
from controller.service.history import schema
from controller.service.history.batch import Batch, Second
from controller.service.history.periods import SETTLING_S, Periods, tolerances_kw

_BATCH_S = 300
"""Ten-minute intervals and quarter-hours both begin on a multiple of this."""
_MOST_BATCHES = 13
"""An hour's, for a disk that does not answer."""
_FARM_TOLERANCE = 0.015


def longest_cycle_s(site: Site) -> float:
    """A longer time between two cycles is a gap."""
    return max(5.0, 3 * site.settings.control.cycle_s)


def second_of(time_s: float, decision: Decision) -> Second:
    target = decision.target
    powers = target.demand_kw, target.target_kw, decision.power_kw, decision.available_kw
    demand, aim, power, available = (
        None if kw is None or not math.isfinite(kw) else round(kw, 3) for kw in powers
    )
    return Second(time_s, demand, aim, power, available, target.binding)


class Recorder:
    def __init__(self, site: Site, *, shadow: bool = False) -> None:
        self._farm, self._longest_s = site.farm, longest_cycle_s(site)
        self.booker = LossBooker(site.farm, site.settings.grid, shadow=shadow)
        self._periods = Periods(site.farm)
        self._batches: deque[Batch] = deque(maxlen=_MOST_BATCHES)
        self._last_s = self._last_unix_s = -math.inf
        self._above_s = np.zeros(1 + site.farm.size)

    def add(self, unix_s: float, snapshot: Snapshot, decision: Decision) -> tuple[float, dict[str, float]]:
        """The kWh that this cycle delivered, and those that it lost by cause."""
        dt_s = snapshot.time_s - self._last_s
        if not 0 <= dt_s <= self._longest_s:
            dt_s = 0.0
        if abs(unix_s - self._last_unix_s - dt_s) > self._longest_s:
            self._periods.end_all()
        is_new_second = unix_s // 1 != self._last_unix_s // 1
        self._last_s, self._last_unix_s = snapshot.time_s, unix_s
        start_s = int(unix_s // _BATCH_S * _BATCH_S)
        if not self._batches or self._batches[-1].time_s != start_s:
            self._batches.append(Batch(start_s, self._farm.names))
        batch, booking = self._batches[-1], self.booker.book(snapshot, decision, dt_s)

        second = second_of(unix_s, decision)
        if is_new_second:
            batch.seconds.append(second)
        batch.farm.add(np.array([second[1:5]], np.float64))
        batch.by_turbine.add(_signals(snapshot, decision, booking))
        self._add_energy(batch, snapshot, booking, dt_s)
        self._add_time_above(batch, snapshot, decision, dt_s)
        for item, on in self._periods.update(int(unix_s), snapshot, decision, dt_s).items():
            _add(batch.total(item), np.fmax(snapshot.power_kw, 0.0) * on, on, dt_s)
        lost_kwh = {cause: float(kw.sum()) * dt_s / 3600 for cause, kw in booking.lost_kw.items()}
        return float(np.nansum(snapshot.power_kw)) * dt_s / 3600, lost_kwh

    def take(self) -> list[Batch]:
        batches = list(self._batches)
        self._batches.clear()
        if batches:
            batches[-1].periods = self._periods.take()
            batches[-1].anemometers = np.array([self.booker.rotor.factors, self.booker.rotor.information])
        return batches

    @staticmethod
    def _add_energy(batch: Batch, snapshot: Snapshot, booking: Booking, dt_s: float) -> None:
        known = np.isfinite(snapshot.power_kw)
        _add(batch.total(schema.DELIVERED), np.where(known, snapshot.power_kw, 0.0), known, dt_s)
        if math.isfinite(snapshot.meter_kw):
            batch.total(schema.METERED)[:, 0] += snapshot.meter_kw * dt_s / 3.6, dt_s
        for cause, lost_kw in booking.lost_kw.items():
            _add(batch.total(("lost", cause)), lost_kw, lost_kw != 0, dt_s)
            if (stopped := booking.standing & (lost_kw != 0)).any():
                _add(batch.total(("lost-standing", cause)), lost_kw * stopped, stopped, dt_s)
        if booking.unavailable.any():
            _add(batch.total(schema.UNAVAILABLE), np.zeros(len(known)), booking.unavailable, dt_s)

    def _add_time_above(self, batch: Batch, snapshot: Snapshot, decision: Decision, dt_s: float) -> None:
        """Here the farm's figure is of its own limit, and no sum of the turbines'."""
        limit_kw = _farm_limit_kw(decision.target)
        farm_kw = math.nan if limit_kw is None or decision.power_kw is None else decision.power_kw - limit_kw
        limits_kw = np.where(decision.limits_kw < self._farm.ratings_kw, decision.limits_kw, np.nan)
        excess_kw = np.append(farm_kw, snapshot.power_kw - limits_kw)
        above = excess_kw > np.append(
            _FARM_TOLERANCE * self._farm.rated_kw, tolerances_kw(self._farm, limits_kw)
        )
        # A dip below the limit does not give a new time to settle.
        self._above_s = np.clip(self._above_s + np.where(above, dt_s, -dt_s), 0.0, 2 * SETTLING_S)
        for item, on in (schema.ABOVE, above), (schema.ABOVE_LATE, above & (self._above_s > SETTLING_S)):
            if on.any():
                batch.total(item)[:] += np.where(on, excess_kw, 0.0) * dt_s / 3.6, on * dt_s


def _farm_limit_kw(target: Target) -> float | None:
    """A reserve or a ramp up is an aim, and no limit. A ramp down or a low frequency can lift a demand."""
    if target.binding in ("emergency", "over-frequency", "reconnection"):
        return target.target_kw
    return None if target.demand_kw is None else max(target.demand_kw, target.target_kw or 0.0)


def _add(total: Floats, power_kw: Floats, on: Bools, dt_s: float) -> None:
    added = np.array([power_kw * dt_s / 3.6, on * dt_s])
    total[:, 1:] += added
    total[:, 0] += added.sum(axis=1)


def _signals(snapshot: Snapshot, decision: Decision, booking: Booking) -> Floats:
    """In the order of `TURBINE_SIGNALS`."""
    health = decision.health
    return np.column_stack(
        [
            snapshot.power_kw,
            np.where(np.isnan(snapshot.available_kw), booking.available_kw, snapshot.available_kw),
            np.where(decision.commanded, decision.setpoints_kw, snapshot.setpoint_kw),
            snapshot.wind_speed_ms,
            health.winding_c,
            health.expected_winding_c,
            snapshot.current_a,
            snapshot.ambient_c,
        ]
    )

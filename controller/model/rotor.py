"""A turbine type from its rotor's Cp/Ct surface, derated by the max-ω rule."""

from dataclasses import dataclass, replace

import numpy as np

from controller.model.arrays import Floats
from controller.model.turbine import FRACTIONS, MAX_CT, TurbineType, speed_grid

AIR_DENSITY = 1.225
_PATH_POINTS = 121


@dataclass(frozen=True, eq=False)
class Rotor:
    """Cp and Ct over evenly spaced tip-speed ratios (rows) and pitch angles (columns)."""

    diameter_m: float
    min_rpm: float
    max_rpm: float
    tip_speed_ratios: Floats
    pitches_deg: Floats
    cp: Floats
    ct: Floats

    def smoothed(self) -> "Rotor":
        """The surfaces resampled finely by cubic splines.

        Straight lines between coarse points would put the best tip-speed ratio on one of those points,
        and Ct, which is steep there, would be off by percents.
        """
        ratios, by_ratio = _spline(self.tip_speed_ratios, times=10)
        pitches, by_pitch = _spline(self.pitches_deg, times=4)
        cp, ct = (by_ratio @ surface @ by_pitch.T for surface in (self.cp, self.ct))
        return replace(self, tip_speed_ratios=ratios, pitches_deg=pitches, cp=cp, ct=ct)

    def look_up(self, surface: Floats, ratio: Floats, pitch_deg: Floats) -> Floats:
        row, r = _cell(self.tip_speed_ratios, ratio)
        column, c = _cell(self.pitches_deg, pitch_deg)
        i, j = row.astype(int), column.astype(int)
        below = surface[i, j] * (1 - c) + surface[i, j + 1] * c
        above = surface[i + 1, j] * (1 - c) + surface[i + 1, j + 1] * c
        value: Floats = below + r * (above - below)
        return value

    def ratio_at(self, rpm: float, speed_ms: Floats) -> Floats:
        ratio = rpm * np.pi / 30 * self.diameter_m / 2 / speed_ms
        return np.clip(ratio, self.tip_speed_ratios[0], self.tip_speed_ratios[-1])

    @property
    def best_ratio(self) -> float:
        ratios = self.tip_speed_ratios
        return float(ratios[np.argmax(self.look_up(self.cp, ratios, np.zeros_like(ratios)))])


def _cell(axis: Floats, values: Floats) -> tuple[Floats, Floats]:
    position = np.clip((values - axis[0]) / (axis[1] - axis[0]), 0, len(axis) - 1)
    index = np.minimum(np.floor(position), len(axis) - 2)
    return index, position - index


def _spline(axis: Floats, times: int) -> tuple[Floats, Floats]:
    """An axis so many times finer, and the matrix that takes values onto it by a natural cubic spline."""
    same = np.eye(len(axis))
    bends = np.zeros_like(same)  # A sixth of the second derivatives, which are 0 at both ends.
    bends[1:-1] = np.linalg.solve((same[:-2] + 4 * same[1:-1] + same[2:])[:, 1:-1], np.diff(same, 2, axis=0))
    finer = np.linspace(axis[0], axis[-1], (len(axis) - 1) * times + 1)
    index, share = _cell(axis, finer)
    i, t = index.astype(int), share[:, None]
    straight = (1 - t) * same[i] + t * same[i + 1]
    return finer, straight + ((1 - t) ** 3 - (1 - t)) * bends[i] + (t**3 - t) * bends[i + 1]


def from_rotor(
    name: str,
    rotor: Rotor,
    *,
    hub_height_m: float,
    rated_kw: float,
    efficiency: float,
    cut_in_ms: float,
    cut_out_ms: float,
) -> TurbineType:
    """Walk each wind speed's derating path (speed up at zero pitch, then pitch) and read Ct along it."""
    speeds = speed_grid(cut_in_ms, cut_out_ms)
    fastest = rotor.ratio_at(rotor.max_rpm, speeds)
    best = np.clip(rotor.best_ratio, rotor.ratio_at(rotor.min_rpm, speeds), fastest)
    along = np.linspace(0.0, 1.0, _PATH_POINTS)
    ratios = best[:, None] + (fastest - best)[:, None] * np.r_[along, np.ones_like(along)]
    pitches = np.broadcast_to(np.r_[np.zeros_like(along), along * rotor.pitches_deg[-1]], ratios.shape)
    wind_kw = 0.5e-3 * AIR_DENSITY * np.pi * (rotor.diameter_m / 2) ** 2 * speeds**3 * efficiency
    path_kw = wind_kw[:, None] * rotor.look_up(rotor.cp, ratios, pitches)
    path_ct = np.clip(rotor.look_up(rotor.ct, ratios, pitches), 0.0, MAX_CT)
    # Near stall a little pitch raises Cp, so high winds reach rated power only further along the path.
    stalled = np.arange(len(speeds)) > np.argmax(path_kw[:, 0] >= rated_kw)
    available = np.where(stalled, rated_kw, np.clip(path_kw[:, 0], 0.0, rated_kw))
    table = np.empty((len(speeds), len(FRACTIONS)))
    for row, (power, ct) in enumerate(zip(path_kw, path_ct, strict=True)):
        # The turbine settles at the last point of the path that still gives the wanted power.
        wanted = FRACTIONS * available[row]
        best_from_here = np.maximum.accumulate(power[::-1])[::-1]
        last = np.clip(np.searchsorted(-best_from_here, -wanted, side="right") - 1, 0, len(power) - 2)
        share = np.clip((power[last] - wanted) / np.maximum(power[last] - power[last + 1], 1e-9), 0.0, 1.0)
        table[row] = ct[last] + share * (ct[last + 1] - ct[last])
        if not stalled[row] and power[0] <= rated_kw:
            table[row, -1] = ct[0]
    return TurbineType(name, rotor.diameter_m, hub_height_m, rated_kw, speeds, available, table, efficiency)

"""A turbine type, solved once into tables that everything else only interpolates."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from controller.model.arrays import Floats, kernel, stacked
from controller.model.capability import Capability
from controller.model.fatigue import FatigueTable
from controller.model.heat import Generator

SPEED_STEP_MS = 0.05
FRACTIONS = np.linspace(0.0, 1.0, 101)
MAX_CT = 0.999  # Jensen's deficit needs Ct below 1.


def speed_grid(cut_in_ms: float, cut_out_ms: float) -> Floats:
    return np.linspace(cut_in_ms, cut_out_ms, max(round((cut_out_ms - cut_in_ms) / SPEED_STEP_MS), 1) + 1)


@dataclass(frozen=True, eq=False)
class TurbineType:
    name: str
    rotor_diameter_m: float
    hub_height_m: float
    rated_kw: float
    speeds_ms: Floats
    """Evenly spaced, from cut-in to cut-out."""
    power_curve_kw: Floats
    """Available electrical power at each of those speeds."""
    ct_table: Floats
    """Thrust coefficient by speed and by FRACTIONS of the available power."""
    efficiency: float = 1.0
    """Electrical over mechanical power."""
    generator: Generator = field(default_factory=Generator)
    fatigue: FatigueTable | None = None
    min_setpoint_kw: float | None = None
    """The technical minimum: it gets at least this, or is stopped. None leaves it to the farm file's."""
    capability: Capability = field(default_factory=Capability)

    @property
    def cut_in_ms(self) -> float:
        return float(self.speeds_ms[0])

    @property
    def cut_out_ms(self) -> float:
        return float(self.speeds_ms[-1])

    def available_kw(self, speed_ms: Floats) -> Floats:
        return np.interp(speed_ms, self.speeds_ms, self.power_curve_kw, left=0.0, right=0.0)


class Curves(NamedTuple):
    """The tables of several types, as compiled code takes them. The first index is the type's."""

    axes: Floats
    """Cut-in and cut-out speed, the step between rows, and the number of rows."""
    power_kw: Floats
    ct: Floats


@lru_cache(maxsize=8)
def curves_of(*kinds: TurbineType) -> Curves:
    axes = [(k.cut_in_ms, k.cut_out_ms, k.speeds_ms[1] - k.speeds_ms[0], len(k.speeds_ms)) for k in kinds]
    return Curves(
        np.array(axes), stacked([k.power_curve_kw for k in kinds]), stacked([k.ct_table for k in kinds])
    )


@kernel(inline="always")
def operating_point(
    curves: Curves, kind: int, speed_ms: float, setpoint_kw: float
) -> tuple[float, float, float]:
    """Available power, power and Ct. Setpoint 0, and wind outside cut-in to cut-out, leave no wake."""
    axes, curve_kw, ct = curves
    if not axes[kind, 0] <= speed_ms <= axes[kind, 1]:
        return 0.0, 0.0, 0.0
    position = (speed_ms - axes[kind, 0]) / axes[kind, 2]
    row = min(int(position), int(axes[kind, 3]) - 2)
    s = min(position - row, 1.0)
    available = curve_kw[kind, row] + s * (curve_kw[kind, row + 1] - curve_kw[kind, row])
    if not (setpoint_kw > 0.0 and available > 0.0):
        return available, 0.0, 0.0
    power = min(setpoint_kw, available)
    position = power / available * (ct.shape[2] - 1)
    column = min(int(position), ct.shape[2] - 2)
    f = position - column
    below = ct[kind, row, column] * (1.0 - f) + ct[kind, row, column + 1] * f
    above = ct[kind, row + 1, column] * (1.0 - f) + ct[kind, row + 1, column + 1] * f
    return available, power, below + s * (above - below)


def from_curves(
    name: str, rotor_diameter_m: float, hub_height_m: float, speeds_ms: Floats, power_kw: Floats, ct: Floats
) -> TurbineType:
    """A type known by power and Ct curves. It derates by momentum theory, scaled to meet those curves."""
    producing = np.flatnonzero(power_kw > 0.0)
    speeds = speed_grid(speeds_ms[max(producing[0] - 1, 0)], speeds_ms[producing[-1]])
    full_ct = np.minimum(np.interp(speeds, speeds_ms, ct), MAX_CT)[:, None]
    # Cp = 4a(1 − a)² peaks at a = 1/3, so only the branch below it can be inverted.
    induction = np.linspace(0.0, 1.0 / 3.0, 2001)
    ideal_cp, ideal_ct = 4 * induction * (1 - induction) ** 2, 4 * induction * (1 - induction)
    anchor_ct = np.clip(full_ct, 1e-6, ideal_ct[-1])
    derated_ct = np.interp(FRACTIONS * np.interp(anchor_ct, ideal_ct, ideal_cp), ideal_cp, ideal_ct)
    return TurbineType(
        name,
        rotor_diameter_m,
        hub_height_m,
        rated_kw=float(power_kw.max()),
        speeds_ms=speeds,
        power_curve_kw=np.interp(speeds, speeds_ms, power_kw),
        ct_table=derated_ct * full_ct / anchor_ct,
    )

"""Power and thrust curves, and fatigue tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from controller.errors import InputError
from controller.files.tables.table import Cells, TableOptions, open_table
from controller.model.arrays import Floats
from controller.model.fatigue import FatigueTable
from controller.model.rotor import AIR_DENSITY
from controller.model.turbine import TurbineType, from_curves
from controller.section import RelativePath

PowerUnit = Literal["W", "kW", "MW"]
KW_IN = {"w": 1e-3, "kw": 1.0, "mw": 1e3}
_MS_IN = {"m/s": 1.0, "ms": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "kn": 0.514444}
_SPEED = ("wind speed", "wind speed m s", "speed", "wind", "ws", "v", "u")
_POWER = ("power", "electrical power", "active power", "p")
_CT = ("ct", "thrust coefficient", "c t")


class CurvesFile(TableOptions):
    """A table of wind speed, power and Ct, with what its header leaves open."""

    file: RelativePath
    power_unit: PowerUnit | None = None


@dataclass(frozen=True, eq=False)
class Curves:
    speeds_ms: Floats
    power_kw: Floats
    ct: Floats
    places: Sequence[str]
    """Where each point is written, for messages."""

    def turbine(self, name: str, rotor_diameter_m: float, hub_height_m: float) -> TurbineType:
        order = np.argsort(self.speeds_ms, kind="stable")
        speeds, power, ct = self.speeds_ms[order], np.maximum(self.power_kw[order], 0.0), self.ct[order]
        for wrong, cause in (
            ((speeds < 0) | (speeds > 100), "the wind speed must be from 0 to 100 m/s"),
            (np.r_[False, np.diff(speeds) == 0], "this wind speed is listed twice"),
            ((ct < 0) | (ct > 2), "Ct must be from 0 to 2. Is it a percentage, or a force?"),
        ):
            if wrong.any():
                raise InputError(f"{self.places[order[wrong.argmax()]]}: {cause}")
        if np.count_nonzero(power) < 2:
            raise InputError(f"{self.places[0]}: the curve needs power at two wind speeds at least")
        wind_kw = 0.5e-3 * AIR_DENSITY * np.pi * (rotor_diameter_m / 2) ** 2 * np.maximum(speeds, 3.0) ** 3
        if not 0.05 < (best := float((power / wind_kw).max())) < 0.8:
            raise InputError(
                f"{self.places[order[power.argmax()]]}: {power.max():,.6g} kW does not fit a rotor of "
                f"{rotor_diameter_m:g} m (Cp would peak at {best:.2g}). "
                "Check the diameter and the power's unit"
            )
        return from_curves(name, rotor_diameter_m, hub_height_m, speeds, power, ct)


def read_curves(source: CurvesFile) -> Curves:
    table = open_table(source.file, [*_SPEED, *_POWER, *_CT], source)
    speed, power, ct = table.read(table.column(*_SPEED), table.column(*_POWER), table.column(*_CT))
    if source.power_unit:
        power_kw = power.numbers() * KW_IN[source.power_unit.lower()]
    else:
        power_kw = power.numbers(units=KW_IN)
        if not power.column.unit and not 50 <= power_kw.max() <= 50_000:
            raise InputError(
                f"{source.file}: power peaks at {power_kw.max():,.10g}, which may be W, kW or MW. "
                "Put the unit in the header, or write "
                f"`curves: {{file: {source.file.name}, power_unit: MW}}`"
            )
    places = [speed.place(row) for row in range(len(speed))]
    return Curves(speed.numbers(units=_MS_IN), power_kw, ct.numbers(), places)


def read_fatigue_table(path: Path, rated_kw: float) -> FatigueTable:
    """One row for each point of a full grid, in any order."""
    names = (
        ("turbulence", "turbulence intensity", "ti"),
        _SPEED,
        ("setpoint",),
        ("tower_del",),
        ("shaft_del",),
    )
    table = open_table(path, [name for aliases in names for name in aliases])
    turbulence, speed, setpoint, tower, shaft = table.read(*(table.column(*aliases) for aliases in names))
    points = [
        _within(turbulence, turbulence.numbers(units={"%": 0.01}), 1.0, "write 0.1 for 10 %"),
        _within(speed, speed.numbers(units=_MS_IN), 100.0, "it is in m/s"),
        _within(setpoint, setpoint.numbers(units=KW_IN), 2.0 * rated_kw, "it is in kW"),
    ]
    if points[2].max() < 0.1 * rated_kw:
        raise setpoint.error(
            int(points[2].argmax()), "the highest setpoint is far below rated. Is it in MW, not kW?"
        )
    axes, indexes = zip(*(np.unique(values, return_inverse=True) for values in points), strict=True)
    shape = tuple(len(axis) for axis in axes)
    cell = np.ravel_multi_index(indexes, shape)
    order = np.argsort(cell, kind="stable")
    if (twice := np.diff(cell[order]) == 0).any():
        raise InputError(f"{speed.place(int(order[twice.argmax() + 1]))}: this point is listed twice")
    if len(cell) < np.prod(shape):
        gap = np.unravel_index(np.r_[cell[order] == np.arange(len(cell)), False].argmin(), shape)
        lacking = "turbulence {:g}, {:g} m/s and {:g} kW".format(
            *(a[i] for a, i in zip(axes, gap, strict=True))
        )
        raise InputError(f"{path}: the table must be a full grid, but there is no row for {lacking}")
    loads = []
    for cells in tower, shaft:
        values = _within(cells, cells.numbers(), 1e15, "it is a load")
        if not values.any():
            raise cells.error(0, "every load is zero")
        loads.append(values[order].reshape(shape))
    return FatigueTable(axes[0], axes[1], axes[2], loads[0], loads[1])


def _within(cells: Cells, values: Floats, most: float, hint: str) -> Floats:
    if (wrong := (values < 0) | (values > most)).any():
        raise cells.error(
            int(wrong.argmax()), f"{values[wrong.argmax()]:g} is not from 0 to {most:g}; {hint}"
        )
    return values

"""A maker's table of fatigue loads."""

from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files.farm.curves import KW_IN, MS_IN, SPEED
from controller.files.tables.table import Cells, open_table
from controller.model.arrays import Floats
from controller.model.fatigue import FatigueTable


def read_fatigue_table(path: Path, rated_kw: float) -> FatigueTable:
    """One row for each point of a full grid, in any order."""
    names = (
        ("turbulence", "turbulence intensity", "ti"),
        SPEED,
        ("setpoint",),
        ("tower_del",),
        ("shaft_del",),
    )
    table = open_table(path, [name for aliases in names for name in aliases])
    turbulence, speed, setpoint, tower, shaft = table.read(*(table.column(*aliases) for aliases in names))
    points = [
        _within(turbulence, turbulence.numbers(units={"%": 0.01}), 1.0, "write 0.1 for 10 %"),
        _within(speed, speed.numbers(units=MS_IN), 100.0, "it is in m/s"),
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

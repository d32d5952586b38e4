"""Candidate plans in the Gaussian model, one in each lane. A search runs this in float32, a plan in float64.

Speeds, powers and turbulence are means over the wind directions. In each direction a turbine keeps its yaw
offset and its share of the available power.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from controller.model.arrays import Bools, Floats, Ints, kernel
from controller.model.fatigue import FatigueGrid, highest_setpoint_within
from controller.model.gauss import wake
from controller.model.gauss.geometry import GaussGeometry, Reals
from controller.model.gauss.wake import (
    AVAILABLE,
    CT,
    INFLOW_SIZE,
    INTENSITY,
    LANES,
    SPEED,
    WAKE_SIZE,
    Real,
    meet_wakes,
    shed_wake,
    speed_share,
)
from controller.model.turbine import Curves

hot = kernel(Path(wake.__file__).parent, fastmath=True, _nrt=False)
inlined = kernel(fastmath=True, inline="always")

# The rows of a turbine's state. The first five are those of an Outcome.
SETPOINT, POWER, MEAN_AVAILABLE, MEAN_SPEED, MEAN_CT, MEAN_INTENSITY, EXCESS, _SHARE, _ROWS = range(9)
NO_BOUND = 1e6


class GaussArrays(NamedTuple):
    """A case as compiled code takes it."""

    geometry: GaussGeometry
    kinds: Ints
    curves: Curves
    fatigue: FatigueGrid
    free_ms: Real
    ambient: Real
    limits_kw: Floats
    minimums_kw: Floats
    held: Bools
    bounds: Floats
    """NO_BOUND for none, since fast arithmetic knows no infinity."""


class GaussLanes(NamedTuple):
    """The first three are the candidates, by turbine and lane."""

    fractions: Reals
    ceilings_kw: Reals
    yaw_rad: Reals
    state: Reals
    """By turbine, row and lane. EXCESS is 1 for a held turbine above its fatigue bound."""
    wakes: Reals
    inflows: Reals

    @classmethod
    def of(cls, geometry: GaussGeometry) -> "GaussLanes":
        n, directions, precision = len(geometry.order), len(geometry.weights), geometry.pairs.dtype
        shapes: list[Any] = [(n, LANES)] * 3 + [(n, _ROWS, LANES), (directions * n, WAKE_SIZE)]
        return cls(*(np.zeros(shape, precision) for shape in (*shapes, (directions, INFLOW_SIZE))))


@inlined
def _available(model: GaussArrays, kind: int, inflow: Reals, yaw: Reals, width: int) -> None:
    axes, curve = model.curves.axes[kind], model.curves.power_kw[kind]
    cut_in_ms, cut_out_ms, per_ms, last = axes[0], axes[1], 1.0 / axes[2], axes[3] - 1.000001
    for lane in range(width):
        speed_ms = model.free_ms * inflow[SPEED + lane]
        position = (speed_ms * speed_share(yaw[lane]) - cut_in_ms) * per_ms
        inflow[AVAILABLE + lane] = 0.0
        if position >= 0.0 and speed_ms <= cut_out_ms:
            position = min(position, last)
            row = np.uint32(position)
            below = curve[row]
            inflow[AVAILABLE + lane] = below + (position - row) * (curve[row + np.uint32(1)] - below)


@inlined
def _thrust(model: GaussArrays, kind: int, inflow: Reals, shares: Reals, width: int) -> None:
    axes, table = model.curves.axes[kind], model.curves.ct[kind]
    cut_in_ms, per_ms, last, one = axes[0], 1.0 / axes[2], axes[3] - 1.000001, np.uint32(1)
    for lane in range(width):
        inflow[CT + lane] = 0.0
        if inflow[AVAILABLE + lane] > 0.0 and shares[lane] > 0.0:
            position = min(max((model.free_ms * inflow[SPEED + lane] - cut_in_ms) * per_ms, 0.0), last)
            across = shares[lane] * (table.shape[1] - 1.000001)
            row, column = np.uint32(position), np.uint32(across)
            f = across - column
            below = table[row, column] + f * (table[row, column + one] - table[row, column])
            above = table[row + one, column] + f * (table[row + one, column + one] - table[row + one, column])
            inflow[CT + lane] = below + (position - row) * (above - below)


@inlined
def _set(model: GaussArrays, lanes: GaussLanes, i: int, width: int) -> None:
    """The setpoint, by the rules of `settle_into`, and the power that follows."""
    state, limit_kw, minimum_kw, bound = (
        lanes.state[i],
        model.limits_kw[i],
        model.minimums_kw[i],
        model.bounds[i],
    )
    for lane in range(width):
        available_kw, fraction, setpoint_kw = state[MEAN_AVAILABLE, lane], lanes.fractions[i, lane], limit_kw
        if not model.held[i]:
            setpoint_kw = min(max(lanes.ceilings_kw[i, lane], 0.0), limit_kw)
            if fraction < 1.0:
                setpoint_kw = min(fraction * available_kw, setpoint_kw)
            if setpoint_kw > 0.0:
                setpoint_kw = max(setpoint_kw, minimum_kw)
        if bound < NO_BOUND:
            intensity, speed_ms = np.float64(state[MEAN_INTENSITY, lane]), np.float64(state[MEAN_SPEED, lane])
            within_kw = highest_setpoint_within(
                model.fatigue, model.kinds[i], bound, intensity, speed_ms, setpoint_kw
            )
            if model.held[i]:
                state[EXCESS, lane] = within_kw < setpoint_kw
            else:
                setpoint_kw = within_kw if within_kw >= minimum_kw else 0.0
        state[SETPOINT, lane], state[POWER, lane] = setpoint_kw, min(setpoint_kw, available_kw)
        state[_SHARE, lane] = min(setpoint_kw / max(available_kw, 1e-9), 1.0)


@hot
def evaluate(model: GaussArrays, lanes: GaussLanes, turbines: Ints, width: int) -> None:
    """Recompute these turbines, which come in upwind order, in the first `width` lanes."""
    geometry = model.geometry
    n = len(geometry.order)
    for i in turbines:
        state, yaw, kind = lanes.state[i], lanes.yaw_rad[i], model.kinds[i]
        for row in range(MEAN_AVAILABLE, EXCESS):
            for lane in range(width):
                state[row, lane] = 0.0
        for direction, weight in enumerate(geometry.weights):
            inflow = lanes.inflows[direction]
            meet_wakes(geometry, lanes.wakes, direction * n + i, model.free_ms, model.ambient, inflow, width)
            _available(model, kind, inflow, yaw, width)
            for lane in range(width):
                state[MEAN_AVAILABLE, lane] += weight * inflow[AVAILABLE + lane]
                state[MEAN_SPEED, lane] += weight * model.free_ms * inflow[SPEED + lane]
                state[MEAN_INTENSITY, lane] += weight * inflow[INTENSITY + lane]
        _set(model, lanes, i, width)
        for direction, weight in enumerate(geometry.weights):
            inflow = lanes.inflows[direction]
            _thrust(model, kind, inflow, state[_SHARE], width)
            shed_wake(inflow, yaw, geometry.own_cross[i], lanes.wakes[direction * n + i], width)
            for lane in range(width):
                state[MEAN_CT, lane] += weight * inflow[CT + lane]

"""The fast model: many candidate plans at once, one in each lane, in float32.

Arrays are [turbine, lane], so every inner loop runs along the lanes and compiles to vector instructions.
Power is in units of the farm's largest rating.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.model.arrays import Bools, Ints, kernel

Singles = NDArray[np.float32]
f32 = np.float32
ZERO, ONE = f32(0.0), f32(1.0)
MARGIN_MS = f32(1e-4)  # float32 must not count on a turbine that float64 finds just below cut-in.

# Without numba's runtime a kernel cannot allocate, and spends no time counting references to arrays.
hot = kernel(fastmath=True, _nrt=False)
inlined = kernel(fastmath=True, inline="always")


class Pairs(NamedTuple):
    """Turbine i's upwind neighbours are `source[start[i]:start[i + 1]]`."""

    start: Ints
    source: Ints
    weight: Singles


class Caps(NamedTuple):
    """The fatigue bound, as the most power that keeps it at each turbulence and wind speed."""

    power: Singles
    """By type, on even axes: turbulence from 0, and wind speed from cut-in. Empty when no bound applies."""
    rows_per_intensity: Singles
    columns_per_ms: Singles
    added_turbulence: Pairs
    spacing: Singles
    """0.8·s of each pair that adds turbulence."""
    ambient: np.float32
    background: Singles
    """Each turbine's turbulence without those pairs: the ambient, and that of pairs too weak to follow."""


class SearchTables(NamedTuple):
    """A case as the fast model takes it."""

    wakes: Pairs
    """With squared weights."""
    free_ms: np.float32
    kinds: Ints
    """Each turbine's type, which is the first index of the next three."""
    numbers: Singles
    """Cut-in speed, rows for each m/s, m/s from cut-in to cut-out, and minimum power."""
    curve: Singles
    ct_table: Singles
    """Each has its last row, and the table its last column, twice, so that no look-up needs a range check."""
    limits: Singles
    movable: Bools
    felt: Bools
    """Whether another turbine feels its wake. If none does, its Ct is not looked up."""
    caps: Caps
    targets: Singles
    """A turbine is worth −(power − target)². Empty when it is worth its power."""
    least_fraction: np.float32


class Lanes(NamedTuple):
    fractions: Singles
    """The candidates: how much of its available power each turbine takes."""
    strength: Singles
    """(1 − √(1 − Ct))²."""
    root_ct: Singles
    worth: Singles
    scratch: Singles
    cells: NDArray[np.uint32]

    @classmethod
    def of(cls, fractions: Singles) -> "Lanes":
        strength, root_ct, worth = np.zeros((3, *fractions.shape), f32)
        width = fractions.shape[1]
        return cls(fractions, strength, root_ct, worth, np.zeros((5, width), f32), np.zeros(width, np.uint32))


@kernel(fastmath={"contract"}, _nrt=False)
def _sum_wakes(wakes: Pairs, strength: Singles, i: int, total: Singles) -> None:
    """Four wakes a pass, since a pass along the lanes costs more to begin than to run."""
    for lane in range(len(total)):
        total[lane] = ZERO
    source, weight, pair, end = wakes.source, wakes.weight, wakes.start[i], wakes.start[i + 1]
    while pair + 4 <= end:
        a, b, c, d = weight[pair], weight[pair + 1], weight[pair + 2], weight[pair + 3]
        p, q = strength[source[pair]], strength[source[pair + 1]]
        r, s = strength[source[pair + 2]], strength[source[pair + 3]]
        for lane in range(len(total)):
            total[lane] = total[lane] + a * p[lane] + b * q[lane] + c * r[lane] + d * s[lane]
        pair += 4
    for last in range(pair, end):
        a, p = weight[last], strength[source[last]]
        for lane in range(len(total)):
            total[lane] += a * p[lane]


@inlined
def _wind(tables: SearchTables, lanes: Lanes, i: int, speed: Singles) -> None:
    """v_i = u · (1 − √Σ_j weight²_ji · strength_j), as m/s above cut-in."""
    _sum_wakes(tables.wakes, lanes.strength, i, speed)
    cut_in_ms = tables.numbers[tables.kinds[i], 0]
    for lane in range(len(speed)):
        speed[lane] = tables.free_ms * (ONE - np.sqrt(speed[lane])) - cut_in_ms


@hot
def _look_up(
    table: Singles, rows: Singles, columns: Singles, cells: NDArray[np.uint32], out: Singles
) -> None:
    """Interpolate at fractional rows and columns, of which only the fractions are left afterwards.

    Loads from a table do not vectorise, so all that does is in a loop apart. Unsigned indices spare the
    check for negative ones.
    """
    width, right = np.uint64(table.shape[1]), np.uint64(1)
    for lane in range(len(out)):
        row, column = np.floor(rows[lane]), np.floor(columns[lane])
        cells[lane] = np.int32(row * f32(width) + column)
        rows[lane] -= row
        columns[lane] -= column
    values = table.flat
    for lane in range(len(out)):
        cell, across = cells[lane], columns[lane]
        near = values[cell] + across * (values[cell + right] - values[cell])
        far = values[cell + width] + across * (values[cell + width + right] - values[cell + width])
        out[lane] = near + rows[lane] * (far - near)


@inlined
def _cap(caps: Caps, lanes: Lanes, i: int, kind: int, speed: Singles, ceiling: Singles) -> None:
    """The most power that the fatigue bound allows in Frandsen's turbulence."""
    intensity, columns = lanes.scratch[2], lanes.scratch[3]
    for lane in range(len(speed)):
        intensity[lane] = caps.background[i]
    for pair in range(caps.added_turbulence.start[i], caps.added_turbulence.start[i + 1]):
        weight, spacing, root = (
            caps.added_turbulence.weight[pair],
            caps.spacing[pair],
            lanes.root_ct[caps.added_turbulence.source[pair]],
        )
        for lane in range(len(speed)):
            added = root[lane] / (f32(1.5) * root[lane] + spacing)
            intensity[lane] += weight * (np.sqrt(added * added + caps.ambient * caps.ambient) - caps.ambient)
    last_row, last_column = f32(caps.power.shape[1] - 2), f32(caps.power.shape[2] - 2)
    rows_per_intensity, columns_per_ms = caps.rows_per_intensity[kind], caps.columns_per_ms[kind]
    for lane in range(len(speed)):
        intensity[lane] = min(max(intensity[lane], ZERO) * rows_per_intensity, last_row)
        columns[lane] = min(max(speed[lane], ZERO) * columns_per_ms, last_column)
    _look_up(caps.power[kind], intensity, columns, lanes.cells, ceiling)


@inlined
def _operate(
    tables: SearchTables, lanes: Lanes, i: int, speed: Singles, ceiling: Singles, ct: Singles
) -> None:
    """Power, which goes into `worth`, and Ct if it is felt."""
    rows, columns, cells = lanes.scratch[2], lanes.scratch[3], lanes.cells
    fractions, power, limit = lanes.fractions[i], lanes.worth[i], tables.limits[i]
    kind = tables.kinds[i]
    curve, ct_table, numbers = tables.curve[kind], tables.ct_table[kind], tables.numbers[kind]
    rows_per_ms, span_ms, minimum = numbers[1], numbers[2], numbers[3] * f32(tables.movable[i])
    last_row, last_column = f32(len(curve) - 2), f32(ct_table.shape[1] - 2)
    for lane in range(len(speed)):
        rows[lane] = min(max(speed[lane], ZERO) * rows_per_ms, last_row)
        cells[lane], columns[lane] = np.int32(rows[lane]), rows[lane] - np.floor(rows[lane])
    for lane in range(len(speed)):
        below = curve[cells[lane]]
        columns[lane] = below + columns[lane] * (curve[cells[lane] + np.uint64(1)] - below)
    for lane in range(len(speed)):
        available = columns[lane] * f32((speed[lane] >= MARGIN_MS) & (speed[lane] <= span_ms))
        taken = min(max(fractions[lane] * available, min(minimum, available)), min(ceiling[lane], limit))
        taken = taken if (fractions[lane] > ZERO) & (ceiling[lane] >= minimum) else ZERO
        power[lane], columns[lane] = taken, taken / max(available, f32(1e-9)) * last_column
    if tables.felt[i]:
        _look_up(ct_table, rows, columns, cells, ct)


@hot
def evaluate(tables: SearchTables, lanes: Lanes, turbines: Ints) -> None:
    """Recompute these turbines, which come in upwind order, in every lane."""
    speed, ceiling, thrust = lanes.scratch[0], lanes.scratch[1], lanes.scratch[4]
    for i in turbines:
        worth, strength, root_ct = lanes.worth[i], lanes.strength[i], lanes.root_ct[i]
        _wind(tables, lanes, i, speed)
        if tables.caps.power.size and tables.movable[i]:
            _cap(tables.caps, lanes, i, tables.kinds[i], speed, ceiling)
        else:
            for lane in range(len(speed)):
                ceiling[lane] = ONE
        _operate(tables, lanes, i, speed, ceiling, thrust)
        for lane in range(len(speed)):
            thrust[lane] *= f32(worth[lane] > ZERO)
            deficit = ONE - np.sqrt(ONE - thrust[lane])
            strength[lane] = deficit * deficit
        if tables.caps.power.size:
            for lane in range(len(speed)):
                root_ct[lane] = np.sqrt(thrust[lane])
        if tables.targets.size:
            target = tables.targets[i]
            for lane in range(len(speed)):
                worth[lane] = -(worth[lane] - target) * (worth[lane] - target)

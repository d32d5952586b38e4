"""Rainflow counting (ASTM E1049, 5.4.4) and damage-equivalent loads."""

import numpy as np

from controller.model.arrays import Floats, kernel


@kernel()
def _reversals(series: Floats) -> Floats:
    """Peaks and valleys, with both ends."""
    points = np.empty(len(series))
    count, direction = 0, 0.0
    for value in series:
        if count > 0:
            change = value - points[count - 1]
            if change == 0.0:
                continue
            if np.sign(change) == direction:
                count -= 1
            direction = np.sign(change)
        points[count] = value
        count += 1
    return points[:count]


@kernel()
def count_cycles(series: Floats) -> tuple[Floats, Floats]:
    """Each cycle's range, and its count: 1, or 0.5 for a half cycle."""
    points = _reversals(series)
    ranges, counts, stack = np.empty(len(points)), np.full(len(points), 0.5), np.empty(len(points))
    found = bottom = top = 0
    for point in points:
        while top - bottom >= 2 and abs(point - stack[top - 1]) >= abs(stack[top - 1] - stack[top - 2]):
            ranges[found] = abs(stack[top - 1] - stack[top - 2])
            if top - bottom == 2:
                bottom += 1
            else:
                counts[found] = 1.0
                top -= 2
            found += 1
        stack[top] = point
        top += 1
    for left in range(bottom, top - 1):
        ranges[found] = abs(stack[left + 1] - stack[left])
        found += 1
    return ranges[:found], counts[:found]


def equivalent_load(runs: Floats, run_s: float, slope: float) -> float:
    """The range that, once a second, does the damage of all these runs (rows): (Σ n·range^m / T)^(1/m)."""
    damage = sum(counts @ ranges**slope for ranges, counts in map(count_cycles, runs))
    return float((damage / (len(runs) * run_s)) ** (1 / slope))

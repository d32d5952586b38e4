"""How far a takeover moves the meter from where the old leader would have had it, in virtual time.

Most of these farms are near the limit of the wind. There, gusts would hide a takeover in a real-time run.
"""

import copy
import json

import numpy as np

from benchmarks.report import Targets, print_table
from controller.files.assembly import build_controller
from controller.service.standby.state import for_takeover
from tests.control.loop import Loop
from tests.support import grid_farm

CASES = (
    (5, 1, 17, 0.55),
    (5, 1, 12, 0.72),
    (5, 1, 10, 0.35),
    (6, 4, 12, 0.7),
    (6, 4, 12, 0.74),
    (6, 4, 9, 0.25),
)
"""Columns, rows, wind in m/s, and the demand as a share of rated power."""
_STATE_AGE_S, _GAP_S, _WATCHED_S = 9, 2, 15


def moves(columns, rows, wind_ms, share, count, seed=1, **sections):
    """In % of rated, for each takeover: the move, and that of the same controller after the same gap."""
    scenario = {"seed": seed, "plant": {"turbines": "typical"}, "wind": {"speed_ms": wind_ms}}
    loop = Loop("proportional", farm=grid_farm(columns, rows), scenario=scenario, **sections)
    rated_kw = loop.site.farm.rated_kw
    loop.demand(share * rated_kw)
    loop.run(120)
    found = []
    for _ in range(count):
        loop.run(15)
        saved = for_takeover(json.loads(json.dumps(loop.controller.save())), ())
        loop.run(_STATE_AGE_S)
        undisturbed_kw = _twin(loop, loop.controller, 0).run(_GAP_S + _WATCHED_S)[_GAP_S:]
        successors = build_controller(loop.site, saved), loop.controller
        found.append(
            [np.abs(_twin(loop, one, _GAP_S).run(_WATCHED_S) - undisturbed_kw).max() for one in successors]
        )
    return 100 * np.array(found) / rated_kw


def _twin(loop, controller, gap_s):
    twin = copy.copy(loop)
    twin.plant, twin.controller = copy.deepcopy(loop.plant), copy.deepcopy(controller)
    del twin.plant.snapshot  # The loop's own, which reads the first plant.
    for _ in range(gap_s):
        twin.plant.advance(1)
    return twin


def main():
    rows, largest = [], 0.0
    for columns, lines, wind_ms, share in CASES:
        found = np.vstack([moves(columns, lines, wind_ms, share, 4, seed) for seed in (2, 3, 4, 5)])
        figures = np.median(found[:, 0]), *found.max(axis=0)
        rows.append((columns * lines, wind_ms, f"{share:.0%}", *(f"{one:.2f}" for one in figures)))
        largest = max(largest, found[:, 0].max())
    header = "Turbines", "Wind, m/s", "Demand", "Median", "Largest", "Baseline: the gap alone"
    print_table("The meter's move at 16 takeovers, % of rated", header, rows)
    with Targets() as targets:
        targets.at_most("The meter's largest move, % of rated", largest, 1)


if __name__ == "__main__":
    main()

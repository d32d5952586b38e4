"""A bat rule in gusty wind at its threshold, the cost of rules, and the journal after a month's flood."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.report import Targets, print_table
from controller.service.storage.database import Database, read_entries
from controller.service.storage.journal import Entry
from tests.support import grid_farm, site_for
from turbine_sim.scenario import Scenario
from turbine_sim.virtual import VirtualFarm

SITE = {"time_zone": "Europe/Berlin", "latitude": 52.5, "longitude": 13.4}
NIGHT = {"months": "4-10", "from": "sunset-1h", "to": "sunrise"}
BATS = {"name": "bats", "limit_kw": 0, "when": NIGHT | {"wind_below_ms": 6}}
VARIANTS = {
    "Bare threshold": {"average_s": 0, "min_on_s": 0, "hysteresis": {"wind_ms": 0}},
    "Defaults": {},
    "`average_s: 600`": {"average_s": 600},
}
HOURS, TURBINES = 1.5, 12


def simulated(farm, rules, duration_s, wind_ms):
    scenario = {
        "start": "2026-07-01T23:00:00+02:00",
        "duration_s": duration_s,
        "plant": {"dynamics": True, "turbines": "typical"},
        "wind": {"speed_ms": wind_ms, "turbulence": 0.15},
    }
    site = site_for(farm, site=SITE, rules=rules, dispatch={"strategy": "proportional"})
    return VirtualFarm(site, Scenario.model_validate(scenario))


def night(keys, wind_ms):
    """Stops an hour; and the time released in ten-minute periods with a true mean below and above 6 m/s."""
    run = simulated(grid_farm(1, TURBINES), [BATS | keys], HOURS * 3600, wind_ms)
    rows = [(cycle.decision.limits_kw == 0, cycle.plant.wind_speed_ms.copy()) for cycle in run.cycles()]
    stopped, winds_ms = (np.array(column) for column in zip(*rows, strict=True))
    stops = (np.diff(stopped.astype(int), axis=0) == 1).sum() / TURBINES / HOURS
    calm = winds_ms.reshape(-1, 600, TURBINES).mean(axis=1) < 6
    released = 1 - stopped.reshape(-1, 600, TURBINES).mean(axis=1)
    return stops, released[calm].mean(), released[~calm].mean()


def step_ms(rules):
    run = simulated(grid_farm(25, 7), rules, 60, 5)
    run.cycle()
    began_s = time.process_time()
    for _ in range(50):
        run.cycle()
    return (time.process_time() - began_s) / 50 * 1000


def month_of_demands(path):
    """A marketer writes over REST each second, and a person once an hour."""
    database = Database(path, 100_000)
    machine = Entry(kind="demand", actor="marketer", subject="market", message="Demand set to 9000 kW")
    for _ in range(31 * 24):
        database.write({}, [Entry(kind="demand", actor="anna", message="Ölwechsel"), *[machine] * 3600])
    database.close()
    began_s = time.process_time()
    found = read_entries(path, limit=1000, text="ölwechsel")
    return len(found), time.process_time() - began_s


def main():
    with Targets() as targets:
        if "--journal" not in sys.argv:
            nights = {name: night(keys, 6.2) for name, keys in VARIANTS.items()}
            print_table(
                "A stop below 6 m/s, in a mean wind of 6.2 m/s",
                (
                    "Rule",
                    "Stops per turbine and hour",
                    "Released in calm periods",
                    "Released in windy periods",
                ),
                [
                    (name, f"{stops:.1f}", f"{calm:.0%}", f"{windy:.0%}")
                    for name, (stops, calm, windy) in nights.items()
                ],
            )
            bare, usual = nights["Bare threshold"], nights["Defaults"]
            targets.at_most("Stops, over a bare threshold's", usual[0] / bare[0], 0.1)
            targets.at_most("Released in calm periods, over a bare threshold's", usual[1] / bare[1], 1)
            rules = [BATS | {"name": f"rule {n}"} for n in range(10)]
            targets.at_most(
                "A cycle of 175 turbines with 10 rules, over none", step_ms(rules) / step_ms([]), 2
            )
        if "--rules" not in sys.argv:
            with tempfile.TemporaryDirectory() as folder:
                kept, search_s = month_of_demands(Path(folder, "farmctl.db"))
            targets.at_least("A person's entries kept, of 744", kept, 744)
            targets.at_most("A text search of the full journal, CPU s", search_s, 0.5)


if __name__ == "__main__":
    main()

"""A farm with losses, and its twin: the same wind and turbines, all running free."""

from collections import Counter, deque
from dataclasses import dataclass, replace

import numpy as np

from controller.control.commands import Demand, Override
from controller.control.losses.booking import LossBooker
from controller.control.settings import Source
from controller.dispatch.strategy import Strategy
from tests.support import site_for
from turbine_sim.plant.plant import Plant
from turbine_sim.scenario import Event, Scenario
from turbine_sim.virtual import VirtualFarm

START = "2026-06-01T00:00:00Z"


@dataclass
class Result:
    """Energies in kWh, at the turbines."""

    delivered: float
    twin: float
    booked: Counter
    plc_figure: float
    """The plain baseline: each PLC's available power less its power."""

    @property
    def difference(self):
        return self.twin - self.delivered


def command(**changes):
    def act(run):
        run.commands = replace(run.commands, **changes)

    return act


def happen(**event):
    return lambda run: run.plant.apply(Event(**event))


def reset(name):
    return lambda run: run.controller.health.reset_refusal(name) or run.controller.health.reset(name)


def episode(cause, farm, begin_s, end_s, share=0.25):
    """The moves that bring a cause about and end it. `share` is of rated power."""
    first, second, limit_kw = farm.names[0], farm.names[1], share * farm.rated_kw
    if cause in ("grid", "market", "operator"):
        moves = command(demands={Source(cause): Demand(limit_kw)}), command(demands={})
    else:
        moves = {
            "override": (
                command(overrides={second: Override(share * farm.ratings_kw[1], "a trial")}),
                command(overrides={}),
            ),
            "emergency": (command(emergency_kw=0.0), command(emergency_kw=None)),
            "frequency": (happen(frequency_hz=51.2), happen(frequency_hz=50.0)),
            "reserve": (command(reserve_kw=0.6 * limit_kw), command(reserve_kw=None)),
            "fl2": (happen(turbine=first, fault="inter-turn"), happen(turbine=first, fault="none")),
            "fl3": (happen(turbine=first, fault="phase-short"), happen(turbine=first, fault="none")),
            "own-stop": (happen(turbine=second, own_limit_kw=0), happen(turbine=second, own_limit_kw=None)),
            "unknown": (
                happen(turbine=second, own_limit_kw=0.2 * farm.ratings_kw[1]),
                happen(turbine=second, own_limit_kw=None),
            ),
            "wake-control": (command(strategy=Strategy.FARM_MPPT), command(strategy=Strategy.PROPORTIONAL)),
        }[cause]
    return [(begin_s, moves[0]), (end_s, moves[1]), *[(end_s + 300, reset(first))] * (cause == "fl3")]


def run_twins(farm, story, moves, cycle_s=1.0, control=None, **sections):
    scenario = Scenario.model_validate({"start": START} | story)
    control = {"cycle_s": cycle_s} | (control or {})
    site = site_for(farm, control=control, site={"time_zone": "UTC"}, **sections)
    run, twin = VirtualFarm(site, scenario, Strategy.PROPORTIONAL), Plant(farm, scenario)
    booker, result = LossBooker(farm, site.settings.grid), Result(0.0, 0.0, Counter(), 0.0)
    pending, hours = deque(sorted(moves, key=lambda move: move[0])), cycle_s / 3600
    for cycle in run.cycles():
        twin.advance(cycle_s)
        result.delivered += run.plant.power_kw.sum() * hours
        result.twin += twin.power_kw.sum() * hours
        for cause, lost_kw in booker.book(cycle.snapshot, cycle.decision, cycle_s).lost_kw.items():
            result.booked[cause] += lost_kw.sum() * hours
        result.plc_figure += np.nansum(cycle.snapshot.available_kw - cycle.snapshot.power_kw) * hours
        while pending and pending[0][0] <= run.plant.time_s:
            pending.popleft()[1](run)
    return result

"""The control step and a plant in virtual time, with an operator's moves."""

import json
from dataclasses import fields, replace

import numpy as np

from controller.control.commands import Demand, Override
from controller.control.settings import Source
from controller.dispatch.strategy import Strategy
from controller.files.assembly import build_controller
from tests.support import grid_farm, site_for
from turbine_sim.scenario import Event, Scenario
from turbine_sim.virtual import VirtualFarm


class Loop(VirtualFarm):
    """The row of five at 12 m/s, unless the scenario or the farm says otherwise. `gusty` adds dynamics."""

    def __init__(self, strategy="auto", *, farm=None, gusty=False, scenario=None, **sections):
        self.site = site_for(farm or grid_farm(), **sections)
        story = Scenario.model_validate({"plant": {"dynamics": gusty}} | (scenario or {}))
        super().__init__(self.site, story, Strategy(strategy))
        self.tamper = lambda snapshot: snapshot
        true_snapshot = self.plant.snapshot
        self.plant.snapshot = lambda: self.tamper(true_snapshot())

    def run(self, seconds):
        """The meter after each cycle. `setpoints` has what the PLCs then held."""
        powers_kw, setpoints_kw = [], []
        for _ in range(seconds):
            self.decision = self.cycle().decision
            powers_kw.append(self.plant.meter_kw)
            setpoints_kw.append(self.plant.setpoints_kw.copy())
        self.setpoints = np.array(setpoints_kw)
        return np.array(powers_kw)

    def command(self, **changes):
        self.commands = replace(self.commands, **changes)

    def demand(self, power_kw, source="operator", age_s=0.0):
        self.command(demands={**self.commands.demands, Source(source): Demand(power_kw, age_s)})

    def override(self, name, limit_kw):
        self.command(overrides={name: Override(limit_kw, "a test")})

    def happen(self, **event):
        self.plant.apply(Event.model_validate(event))

    def restart(self, **options):
        saved = json.loads(json.dumps(self.controller.save(), allow_nan=False))
        self.controller, self._solved = build_controller(self.site, **{"saved": saved} | options), None

    def silence(self, index):
        def tamper(snapshot):
            for field in fields(snapshot):
                if isinstance(values := getattr(snapshot, field.name), np.ndarray):
                    values[index] = np.nan if values.dtype == float else 0
            return replace(
                snapshot, codes=tuple(None if i == index else c for i, c in enumerate(snapshot.codes))
            )

        self.tamper = tamper

    def alarms(self):
        return {alarm.kind for alarm in self.decision.alarms}

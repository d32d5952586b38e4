"""The controller and the plant together, in virtual time."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

from controller.control.commands import Commands, Demand
from controller.control.decision import Decision, Solved
from controller.control.settings import Source
from controller.dispatch.dispatcher import Dispatcher
from controller.dispatch.strategy import Strategy
from controller.files.assembly import build_controller
from controller.files.farm_file import Site
from controller.model.snapshot import Snapshot
from turbine_sim.grid.commands import ReactiveSchedule
from turbine_sim.plant.plant import Plant
from turbine_sim.scenario import Scenario, demand_schedule


@dataclass(frozen=True, eq=False)
class Cycle:
    """A decision, and the plant one cycle after it."""

    time_s: float
    dt_s: float
    demand_kw: float | None
    decision: Decision
    plant: Plant
    snapshot: Snapshot
    """Behind the decision."""


class VirtualFarm:
    """The service's cycle, without its sockets and clock. A scenario's demands are the operator's."""

    def __init__(self, site: Site, scenario: Scenario, strategy: Strategy | None = None) -> None:
        settings = site.settings
        self.plant = Plant(
            site.farm, scenario, settings.grid.frequency.nominal_hz, bool(settings.grid.reactive)
        )
        self.controller = build_controller(site)
        self.commands = Commands(strategy or settings.dispatch.strategy)
        self._dispatcher = Dispatcher(settings.dispatch)
        self._scenario = scenario
        self._cycle_s = settings.control.cycle_s
        self._schedule = deque(demand_schedule(scenario))
        self._reactive = ReactiveSchedule(site, scenario)
        self._demand: tuple[float, float | None] | None = None
        self._solved: Solved | None = None

    def cycles(self) -> Iterator[Cycle]:
        while (left_s := self._scenario.duration_s - self.plant.time_s) > 1e-6:
            yield self.cycle(min(self._cycle_s, left_s))

    def cycle(self, dt_s: float | None = None) -> Cycle:
        plant, time_s = self.plant, self.plant.time_s
        while self._schedule and self._schedule[0][0] <= time_s + 1e-6:
            self._demand = self._schedule.popleft()
        commands, demand_kw = self._reactive.added_to(self.commands, time_s), None
        if self._demand:
            at_s, demand_kw = self._demand
            demands = {**commands.demands, Source.OPERATOR: Demand(demand_kw, time_s - at_s)}
            commands = replace(commands, demands=demands)

        snapshot = plant.snapshot()
        decision = self.controller.step(snapshot, commands, self._solved)
        plant.setpoints_kw[decision.commanded] = decision.setpoints_kw[decision.commanded]
        if plant.grid and decision.reactive:
            plant.grid.write(decision.reactive.setpoints_kvar)
        if plant.yaw and decision.yaw_offsets_deg is not None:
            plant.yaw.write(decision.yaw_offsets_deg)
        if request := decision.request:
            plan = self._dispatcher.solve(request.problem, request.strategy, seed=self._scenario.seed)
            self._solved = Solved(request, plan)
        plant.advance(dt_s or self._cycle_s)
        return Cycle(time_s, dt_s or self._cycle_s, demand_kw, decision, plant, snapshot)

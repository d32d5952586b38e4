"""A scenario's reactive commands, which are for the controller and not the plant."""

from collections import deque
from dataclasses import replace
from typing import Any

from controller.control.commands import Commands
from controller.control.reactive.settings import ReactiveCommand
from controller.errors import InputError
from controller.files.farm_file import Site
from turbine_sim.scenario import Scenario


def reactive_schedule(site: Site, scenario: Scenario) -> list[tuple[float, dict[str, Any]]]:
    """Times, and the keys that each command gives."""
    schedule = [
        (at_s, event.reactive.model_dump(exclude_unset=True))
        for at_s, event in scenario.timeline()
        if event.reactive
    ]
    if schedule and site.settings.grid.reactive is None:
        raise InputError(
            f"{site.path}: the scenario has reactive commands, but reactive control is off. "
            "Add `grid: {reactive: {mode: q}}`"
        )
    return schedule


class ReactiveSchedule:
    def __init__(self, site: Site, scenario: Scenario) -> None:
        self._pending = deque(reactive_schedule(site, scenario))
        self._given: dict[str, Any] = {}
        self._given_s = 0.0

    def added_to(self, commands: Commands, time_s: float) -> Commands:
        while self._pending and self._pending[0][0] <= time_s + 1e-6:
            self._given_s, keys = self._pending.popleft()
            self._given |= keys
        if not self._given:
            return commands
        return replace(commands, reactive=ReactiveCommand(**self._given, age_s=time_s - self._given_s))

"""A farm with reactive control in virtual time."""

from dataclasses import replace

import numpy as np

from controller.control.reactive.settings import ReactiveCommand
from tests.control.loop import Loop


class ReactiveLoop(Loop):
    """Five 5 MW turbines in a strong, steady wind. Without `turbines` they follow at once."""

    def __init__(self, *, ratio=10, turbines=None, farm=None, plant=None, health=None, **reactive):
        plant = {"grid": {"short_circuit_ratio": ratio}, **(plant or {})}
        if turbines:
            plant |= {"turbines": turbines, "dynamics": True}
        scenario = {"plant": plant, "wind": {"speed_ms": 18, "turbulence": 0}}
        super().__init__(
            "proportional", farm=farm, scenario=scenario, grid={"reactive": reactive}, health=health or {}
        )
        self.grid = self.plant.grid

    def ask(self, **keys):
        self.command(reactive=ReactiveCommand(**keys))

    def kvar(self, seconds):
        """The true reactive power at the grid connection after each cycle."""
        values = []
        for _ in range(seconds):
            self.decision = self.cycle().decision
            values.append(self.grid.flow.reactive_kvar)
        return np.array(values)

    def falsify(self, **changes):
        """Each change takes a field of the snapshot, and gives what the controller sees."""
        self.tamper = lambda seen: replace(
            seen, **{key: change(getattr(seen, key)) for key, change in changes.items()}
        )

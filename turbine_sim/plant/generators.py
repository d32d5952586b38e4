"""The simulated generators: their faults, codes and winding heat."""

import numpy as np

from controller.model.arrays import Floats
from controller.model.farm import Farm
from controller.model.snapshot import WINDING_SENSORS
from turbine_sim.scenario import Event, Fault

CODES: dict[Fault, int] = {
    "phase-short": 301,
    "inter-turn": 202,
    "cooling": 201,
    "vibration": 102,
    "sensor": 101,
}
"""As the controller's default table lists them, gravest first."""


class Generators:
    def __init__(self, farm: Farm, time_constant_s: float | None, power_kw: Floats) -> None:
        """Each starts at the steady temperature of the given power."""
        types = farm.types
        self._ratings_kw: Floats = np.array([kind.rated_kw for kind in types])
        self._no_load_rise_k: Floats = np.array([kind.generator.no_load_rise_k for kind in types])
        self._full_load_rise_k: Floats = np.array([kind.generator.load_rise_k for kind in types])
        self._time_constant_s = np.array(
            [time_constant_s or kind.generator.time_constant_s for kind in types]
        )
        self._rth_factor = np.ones(len(power_kw))
        self._load_rise_k = self._healthy_rise_k(power_kw)
        self._open_sensor = np.zeros(len(power_kw), dtype=bool)
        self.codes: list[tuple[int, ...]] = [()] * len(power_kw)

    @property
    def rise_k(self) -> Floats:
        return self._no_load_rise_k + self._load_rise_k

    def _healthy_rise_k(self, power_kw: Floats) -> Floats:
        return self._full_load_rise_k * (power_kw / self._ratings_kw) ** 2

    def advance(self, power_kw: Floats, dt_s: float) -> None:
        """C·dθ/dt = loss − θ/R_th, solved exactly. C is fixed, so a higher R_th is also slower."""
        steady_k = self._rth_factor * self._healthy_rise_k(power_kw)
        keep = np.exp(-dt_s / (self._time_constant_s * self._rth_factor))
        self._load_rise_k = steady_k + keep * (self._load_rise_k - steady_k)

    def apply(self, index: int, event: Event) -> None:
        if event.fault is None or event.fault == "none":
            self._rth_factor[index], self._open_sensor[index], self.codes[index] = 1.0, False, ()
            return
        if event.fault == "cooling":
            self._rth_factor[index] = event.rth_factor
        if event.fault == "sensor":
            self._open_sensor[index] = True
        if event.coded:
            standing = {*self.codes[index], CODES[event.fault]}
            self.codes[index] = tuple(code for code in CODES.values() if code in standing)

    def sensors_c(self, ambient_c: float) -> Floats:
        readings = np.repeat((ambient_c + self.rise_k)[:, None], WINDING_SENSORS, axis=1)
        readings[self._open_sensor, 0] = 850.0  # A Pt100 input's full scale.
        return readings

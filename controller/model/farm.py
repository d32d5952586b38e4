"""A farm, and the wind that meets it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controller.errors import InputError
from controller.model.arrays import Bools, Floats, Ints
from controller.model.fatigue import FatigueGrid, grid_of
from controller.model.turbine import Curves, TurbineType, curves_of
from controller.model.wake_settings import Steering, WakeModel


@dataclass(frozen=True, eq=False)
class Farm:
    """Every per-turbine array, anywhere, is in the order of `names`. Never write to the farm's own."""

    name: str
    turbine: TurbineType
    """The type of turbines that name none. Ask `types` for a turbine's own."""
    names: tuple[str, ...]
    x_m: Floats
    """East."""
    y_m: Floats
    """North."""
    wake_decay: float = 0.05
    own_types: tuple[TurbineType, ...] = ()
    """Each turbine's type; empty if all are `turbine`."""
    wake_model: WakeModel = "jensen"
    direction_std_deg: float = 0.0
    """Only the Gaussian model averages over directions, and only it can steer."""
    steering: Steering | None = None

    @property
    def size(self) -> int:
        return len(self.names)

    @cached_property
    def types(self) -> tuple[TurbineType, ...]:
        """Each turbine's type."""
        return self.own_types or (self.turbine,) * self.size

    @cached_property
    def distinct_types(self) -> tuple[TurbineType, ...]:
        return tuple(dict.fromkeys(self.own_types)) or (self.turbine,)

    @cached_property
    def type_index(self) -> Ints:
        """Each turbine's place in `distinct_types`."""
        if not self.own_types:
            return np.zeros(self.size, np.int64)
        places = {kind: place for place, kind in enumerate(self.distinct_types)}
        return np.array([places[kind] for kind in self.types], np.int64)

    @cached_property
    def curves(self) -> Curves:
        """Of `distinct_types`."""
        return curves_of(*self.distinct_types)

    @cached_property
    def fatigue_grid(self) -> FatigueGrid:
        """Of `distinct_types`."""
        return grid_of(*(kind.fatigue for kind in self.distinct_types))

    def by_turbine(self, of_type: Callable[[TurbineType], float]) -> Floats:
        """One number of each turbine's type, as a new array."""
        return np.array([of_type(kind) for kind in self.distinct_types], np.float64)[self.type_index]

    @cached_property
    def ratings_kw(self) -> Floats:
        return self.by_turbine(lambda kind: kind.rated_kw)

    @cached_property
    def rotor_diameters_m(self) -> Floats:
        return self.by_turbine(lambda kind: kind.rotor_diameter_m)

    @cached_property
    def hub_heights_m(self) -> Floats:
        return self.by_turbine(lambda kind: kind.hub_height_m)

    @cached_property
    def rated_kw(self) -> float:
        """Of the whole farm."""
        return float(self.ratings_kw.sum())

    @cached_property
    def has_fatigue_table(self) -> Bools:
        return self.by_turbine(lambda kind: kind.fatigue is not None) > 0.0

    def min_setpoints_kw(self, default_kw: float) -> Floats:
        """`default_kw` is for the types that have no minimum of their own."""
        return self.by_turbine(
            lambda kind: default_kw if kind.min_setpoint_kw is None else kind.min_setpoint_kw
        )

    def available_kw(self, speeds_ms: Floats) -> Floats:
        """Each turbine's power curve at its own wind speed."""
        first, *others = self.distinct_types
        available_kw = first.available_kw(speeds_ms)
        for place, kind in enumerate(others, 1):
            available_kw = np.where(self.type_index == place, kind.available_kw(speeds_ms), available_kw)
        return available_kw

    def current_a(self, power_kw: Floats) -> Floats:
        """Each turbine's stator current at its own power."""
        return power_kw * self.by_turbine(lambda kind: kind.generator.current_a(1.0))

    @cached_property
    def stator_carries_reactive(self) -> Bools:
        return self.by_turbine(lambda kind: kind.generator.stator_carries_reactive) > 0.0

    def stator_kva(self, power_kw: Floats, reactive_kvar: Floats | None) -> Floats:
        """The power that loads each stator. Reactive power that is not known counts as 0."""
        if reactive_kvar is None:
            return power_kw
        return np.hypot(power_kw, np.nan_to_num(reactive_kvar) * self.stator_carries_reactive)

    def capability_kvar(self, power_kw: Floats) -> tuple[Floats, Floats]:
        """Each turbine's lowest and highest reactive power at its own active power."""
        ends = np.array([kind.capability.at(power_kw / self.ratings_kw) for kind in self.distinct_types])
        lowest, highest = ends[self.type_index, :, np.arange(self.size)].T
        return lowest * self.ratings_kw, highest * self.ratings_kw

    def index(self, name: str) -> int:
        if name not in self.names:
            known = ", ".join(self.names[:6]) + (", …" if self.size > 6 else "")
            raise InputError(f"there is no turbine {name!r} in this farm, which has {known}")
        return self.names.index(name)


@dataclass(frozen=True)
class Wind:
    """The free stream."""

    speed_ms: float
    direction_deg: float
    """Where it comes from: 270 blows toward the east."""
    turbulence: float = 0.1

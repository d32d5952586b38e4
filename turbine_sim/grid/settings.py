"""A scenario's `plant.grid`, and its reactive commands."""

from typing import Self

from pydantic import Field, model_validator

from controller.control.reactive.settings import Mode, PowerFactor, VoltageSetpoint
from controller.section import Section


class NetworkSettings(Section):
    """Impedances are in pu of the rated power of the farm, or of the turbine."""

    short_circuit_ratio: float = Field(10, ge=2, le=1000)
    """The grid's short-circuit power over the farm's rated power. 3 is a weak grid, 20 a strong one."""
    x_over_r: float = Field(10, ge=1, le=100)
    """Of the grid."""
    transformer_pu: float = Field(0.10, ge=0.002, le=0.25)
    """The impedance of the farm's transformer."""
    turbine_transformer_pu: float = Field(0.05, ge=0.002, le=0.15)
    collector_kv: float = Field(33, ge=10, le=66)
    export_cable_km: float = Field(0.5, ge=0.01, le=50)
    """From the farm's transformer to the middle of the layout."""


class ReactiveEvent(Section):
    """As the body of `PUT /api/v1/reactive`."""

    mode: Mode | None = None
    kvar: float | None = None
    power_factor: PowerFactor | None = None
    voltage_pu: VoltageSetpoint | None = None

    @model_validator(mode="after")
    def _sets_something(self) -> Self:
        if not self.model_fields_set:
            raise ValueError("give mode, kvar, power_factor or voltage_pu")
        return self

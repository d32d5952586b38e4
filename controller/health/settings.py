"""The `health` section of the farm file."""

from typing import Literal, Self

from pydantic import Field, model_validator

from controller.section import RelativePath, Section


class ThermalSettings(Section):
    enabled: bool = True
    """Without the thermal watch, only fault codes apply."""
    baseline: Literal["type", "learn"] = "type"
    """`type`: the type's generator, unless the measurements differ from it. `learn`: always learn one."""
    learn_h: float = Field(240, gt=0, le=8760)
    """Hours of running that a baseline is learned from, at least."""
    alarm_ratio: float = Field(1.1, ge=1.05, le=3)
    """An R_th above this many times the baseline's, beyond the estimate's uncertainty, raises an alarm."""
    min_load: float = Field(0.3, ge=0.1, le=0.9)
    """Below this share of rated current, R_th gets no verdict."""
    derate_c: float = Field(155, ge=40, le=240)
    """Above this winding temperature the limit tightens, whatever the baseline."""
    trip_c: float = Field(180, ge=40, le=240)
    """A winding this hot is FL3."""
    sensor_spread_k: float = Field(15, ge=2, le=100)
    """A sensor this far from the others is left out."""
    winding_sensors: int | None = Field(None, ge=1, le=3)
    """How many each generator has. If left out, those that any turbine of its type reports."""

    @model_validator(mode="after")
    def _derating_comes_first(self) -> Self:
        if self.trip_c <= self.derate_c:
            raise ValueError(f"trip_c ({self.trip_c:g}) must be above derate_c ({self.derate_c:g})")
        return self


class HealthSettings(Section):
    fault_codes: RelativePath | None = None
    """A CSV table of the turbines' fault codes, which replaces the built-in one."""
    unknown_code_level: Literal["FL1", "FL2", "FL3"] = "FL1"
    """The level of a fault code that the table does not list."""
    code_clear_s: float = Field(5, ge=0, le=86400)
    """An FL1 or FL2 code counts until it has been gone for this long."""
    cautious_share: float = Field(0.5, ge=0.1, le=1)
    """The limit, as a share of rated power, for an FL2 whose true limit is not known."""
    thermal: ThermalSettings = ThermalSettings()

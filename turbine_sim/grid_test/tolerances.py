"""The tolerances file."""

from typing import Literal

from pydantic import Field

from controller.section import Section

Kind = Literal["active", "frequency", "reactive", "voltage"]


class Limits(Section):
    """Each is the most that passes. One that is left out takes its default."""

    delay_s: float | None = Field(None, ge=0, le=3600)
    """Until 10 % of the change."""
    rise_s: float | None = Field(None, ge=0, le=3600)
    """From 10 % to 90 % of the change."""
    settling_s: float | None = Field(None, ge=0, le=3600)
    """Until the value stays within `band_percent` of the expected one."""
    band_percent: float | None = Field(None, gt=0, le=50)
    """Of rated power, as are the last three."""
    overshoot_percent: float | None = Field(None, ge=0)
    """Of the change."""
    error_percent: float | None = Field(None, ge=0)
    """Between the mean of the last 30 s and the expected value."""
    ripple_percent: float | None = Field(None, ge=0)
    """From the lowest to the highest value of the last 30 s. Hunting shows here."""
    power_change_percent: float | None = Field(None, ge=0)
    """How far the active power leaves its demand during a step of reactive power or voltage."""


_ALL = {"band_percent": 2.0, "error_percent": 2.0, "ripple_percent": 2.0}
_ACTIVE = {"delay_s": 10.0, "rise_s": 40.0, "settling_s": 60.0, "overshoot_percent": 10.0}
_REACTIVE = {
    "delay_s": 8.0,
    "rise_s": 25.0,
    "settling_s": 30.0,
    "overshoot_percent": 5.0,
    "power_change_percent": 1.0,
}
DEFAULTS: dict[Kind, dict[str, float]] = {
    "active": _ALL | _ACTIVE,
    "frequency": _ALL | _ACTIVE | {"rise_s": 25.0, "settling_s": 30.0, "overshoot_percent": 20.0},
    "reactive": _ALL | _REACTIVE,
    "voltage": _ALL | _REACTIVE | {"overshoot_percent": 10.0},
}


class Tolerances(Section):
    active: Limits = Limits()
    frequency: Limits = Limits()
    reactive: Limits = Limits()
    voltage: Limits = Limits()

    def of(self, kind: Kind, ramp_s: float = 0.0) -> dict[str, float]:
        """The default times, and only those, allow for the `ramp_s` that the farm file's ramp takes."""
        limits, own = dict(DEFAULTS[kind]), getattr(self, kind)
        for key, share in ("delay_s", 0.1), ("rise_s", 0.8), ("settling_s", 1.0):
            limits[key] += round(share * ramp_s)
        given: dict[str, float] = own.model_dump(exclude_none=True)
        return limits | given

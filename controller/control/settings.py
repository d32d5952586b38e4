"""The `grid` and `control` sections of the farm file."""

from enum import StrEnum
from typing import Literal, Self

from pydantic import Field, model_validator

from controller.control.active.frequency_settings import ReconnectionSettings, SensitiveSettings
from controller.control.reactive.settings import ReactiveSettings
from controller.section import Section


class Source(StrEnum):
    """Who may limit the farm's power. The lowest limit wins."""

    GRID = "grid"
    MARKET = "market"
    OPERATOR = "operator"


class SourceSettings(Section):
    timeout_s: float | None = Field(None, gt=0)
    """The source is silent when it has not written for this long. Never, if left out."""
    on_silence: Literal["hold", "default"] = "hold"
    """Keep the source's last limit, or take `default_kw`."""
    default_kw: float | None = Field(None, ge=0)
    """The limit of a silent source under `on_silence: default`; no limit, if left out."""

    @model_validator(mode="after")
    def _default_can_apply(self) -> Self:
        if self.on_silence == "default" and self.timeout_s is None:
            raise ValueError("on_silence: default needs a timeout_s")
        if self.default_kw is not None and self.on_silence != "default":
            raise ValueError("default_kw needs on_silence: default")
        return self


class FrequencySettings(Section):
    nominal_hz: Literal[50, 60] = 50
    over_hz: float | None = None
    """Power falls above this frequency; nominal + 0.2 Hz if left out."""
    under_hz: float | None = None
    """Power rises below this frequency; nominal − 0.2 Hz if left out."""
    over_droop: float | None = Field(0.05, ge=0.005, le=0.2)
    """The rise in frequency, as a share of nominal, that takes all power away. Null turns it off."""
    under_droop: float | None = Field(0.05, ge=0.005, le=0.2)
    """The fall in frequency, as a share of nominal, that adds the farm's rated power. Null turns it off."""
    recovery_per_min: float = Field(0.1, gt=0, le=60)
    """After over-frequency, power returns by this share of the farm's rated power a minute."""
    under_lifts: frozenset[Source] = frozenset({Source.MARKET})
    """The sources whose limits the under-frequency response may pass. It always uses the reserve."""
    sensitive: SensitiveSettings | None = None
    """Turns frequency-sensitive mode on."""

    @property
    def over_threshold_hz(self) -> float:
        return self.nominal_hz + 0.2 if self.over_hz is None else self.over_hz

    @property
    def under_threshold_hz(self) -> float:
        return self.nominal_hz - 0.2 if self.under_hz is None else self.under_hz

    @model_validator(mode="after")
    def _thresholds_flank_nominal(self) -> Self:
        nominal = self.nominal_hz
        if not nominal - 3 <= self.under_threshold_hz <= nominal <= self.over_threshold_hz <= nominal + 3:
            raise ValueError(
                f"under_hz and over_hz must lie within 3 Hz below and above nominal_hz ({nominal})"
            )
        return self


class GridSettings(Section):
    sources: dict[Source, SourceSettings] = {}  # noqa: RUF012
    """What happens when the grid operator, the marketer or the operator falls silent."""
    reserve_kw: float = Field(0, ge=0)
    """Delta reserve: stay this far below the available power."""
    ramp_up_kw_per_min: float | None = Field(None, gt=0)
    ramp_down_kw_per_min: float | None = Field(None, gt=0)
    frequency: FrequencySettings = FrequencySettings()
    reactive: ReactiveSettings | None = None
    """Turns reactive control on."""
    reconnection: ReconnectionSettings | None = None
    """Turns the conditions for reconnection on."""

    @model_validator(mode="after")
    def _reconnection_flanks_nominal(self) -> Self:
        if self.reconnection:
            self.reconnection.check_against(self.frequency.nominal_hz)
        return self


class WakeGuardSettings(Section):
    enabled: bool = True
    """Off, the wake model is believed and its plans are used untested."""
    calibrate: bool = True
    """Fit the wake decay to the turbines' readings."""
    trial_budget: float = Field(0.0025, ge=0, le=0.05)
    """The share of the farm's energy that trials may cost. At 0 there are none."""


class ControlSettings(Section):
    cycle_s: float = Field(1.0, ge=0.05, le=10)
    min_setpoint_kw: float = Field(0, ge=0)
    """The technical minimum: a turbine gets at least this much, or is stopped. A type may have its own."""
    deadband_kw: float | None = Field(None, ge=0)
    """A smaller change of setpoint is not written; 0.2 % of the turbine's rated power if left out."""
    response_time_s: float = Field(3.0, gt=0, le=120)
    """Raise it for turbines that wait over 5 s, or move by under 1 % of rated power a second."""
    wake_guard: WakeGuardSettings = WakeGuardSettings()

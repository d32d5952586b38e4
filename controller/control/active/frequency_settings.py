"""The sections `grid.frequency.sensitive` and `grid.reconnection` of the farm file."""

from typing import Literal, Self

from pydantic import Field, model_validator

from controller.section import Section


class SensitiveSettings(Section):
    """Frequency-sensitive mode (FSM)."""

    droop: float = Field(0.05, ge=0.005, le=0.2)
    """The change of frequency, as a share of nominal, that changes power by the whole reference power."""
    deadband_hz: float = Field(0.01, ge=0, le=0.5)
    """On each side of nominal."""
    max_change: float = Field(0.1, gt=0, le=1)
    """The most that is added or taken away, as a share of the reference power."""
    reference: Literal["rated", "available", "target"] = "rated"
    """The farm's rated power, its available power, or what it would give without this mode."""
    lifts: frozenset[Literal["grid", "market", "operator"]] = frozenset({"market", "operator"})
    """The sources whose limits the added power may pass. It always uses the reserve."""


class ReconnectionSettings(Section):
    """When the farm counts as disconnected, and when and how fast it may come back."""

    min_hz: float | None = None
    """Nominal − 0.1 Hz if left out."""
    max_hz: float | None = None
    """Nominal + 0.1 Hz if left out."""
    min_voltage_pu: float = Field(0.9, ge=0, lt=1)
    max_voltage_pu: float = Field(1.1, gt=1, le=1.5)
    wait_s: float = Field(60, ge=0, le=3600)
    """Frequency and voltage must stay within those limits for this long."""
    ramp_per_min: float = Field(0.2, gt=0, le=60)
    """Power then returns by this share of the farm's rated power a minute."""
    trip_below_hz: float | None = None
    """95 % of nominal if left out."""
    trip_above_hz: float | None = None
    """103 % of nominal if left out."""
    trip_below_pu: float = Field(0.8, ge=0, lt=1)
    trip_above_pu: float = Field(1.2, gt=1, le=1.5)
    trip_after_s: float = Field(3, ge=0, le=600)
    """The farm counts as disconnected after this long past a trip limit. Turbines ride through less."""

    def band_hz(self, nominal_hz: float) -> tuple[float, float]:
        return _or(self.min_hz, nominal_hz - 0.1), _or(self.max_hz, nominal_hz + 0.1)

    def trip_band_hz(self, nominal_hz: float) -> tuple[float, float]:
        return _or(self.trip_below_hz, 0.95 * nominal_hz), _or(self.trip_above_hz, 1.03 * nominal_hz)

    def check_against(self, nominal_hz: float) -> None:
        (low, high), (lowest, highest) = self.band_hz(nominal_hz), self.trip_band_hz(nominal_hz)
        if not lowest <= low < nominal_hz < high <= highest:
            raise ValueError(
                f"reconnection: these must rise in this order: trip_below_hz ({lowest:g}), min_hz ({low:g}), "
                f"nominal_hz ({nominal_hz:g}), max_hz ({high:g}), trip_above_hz ({highest:g})"
            )

    @model_validator(mode="after")
    def _voltages_are_in_order(self) -> Self:
        if self.trip_below_pu > self.min_voltage_pu or self.trip_above_pu < self.max_voltage_pu:
            raise ValueError(
                "min_voltage_pu and max_voltage_pu must lie within trip_below_pu and trip_above_pu"
            )
        return self


def _or(given: float | None, default: float) -> float:
    return round(default, 4) if given is None else given

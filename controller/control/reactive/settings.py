"""The `grid.reactive` section of the farm file, the command that changes it, and a type's `reactive` key."""

from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from controller.errors import InputError
from controller.model.capability import Capability
from controller.section import Section

DROOP_SHARE = 0.33
"""The reactive power, as a share of rated power, to which the voltage droop refers."""


class Mode(StrEnum):
    """The order gives the numbers that a SCADA uses, from 1."""

    Q = "q"
    POWER_FACTOR = "power-factor"
    Q_OF_U = "q-of-u"
    Q_OF_P = "q-of-p"
    VOLTAGE = "voltage"


def _is_power_factor(value: float) -> float:
    if abs(value) < 0.5:
        raise ValueError("give 0.5 to 1 for overexcited, or -0.5 to -1 for underexcited")
    return value


def _rises(points: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
    if any(after[0] <= before[0] for before, after in pairwise(points)):
        raise ValueError("the first number must rise from each point to the next")
    return points


PowerFactor = Annotated[float, Field(ge=-1, le=1), AfterValidator(_is_power_factor)]
VoltageSetpoint = Annotated[float, Field(ge=0.85, le=1.15)]
_Share = Annotated[float, Field(ge=-1, le=1)]
_Voltage = Annotated[float, Field(ge=0.5, le=1.5)]
_CURVE = Field(min_length=2, max_length=50), AfterValidator(_rises)


@dataclass(frozen=True)
class ReactiveCommand:
    """A value of None leaves the farm file's in force. Each mode keeps its own setpoint."""

    mode: Mode | None = None
    kvar: float | None = None
    power_factor: float | None = None
    voltage_pu: float | None = None
    age_s: float = 0.0
    """Since the source last wrote."""


@dataclass(frozen=True)
class Setpoints:
    """The mode and the setpoints in force."""

    mode: Mode
    kvar: float
    power_factor: float
    voltage_pu: float


class ReactiveSettings(Section):
    """Positive reactive power is overexcited. Shares are of the farm's rated power."""

    mode: Mode = Mode.Q
    """This and the next three keys apply until a command replaces them."""
    kvar: float = 0
    power_factor: PowerFactor = 1
    """Positive for overexcited, negative for underexcited."""
    voltage_pu: VoltageSetpoint = 1
    """The setpoint of `voltage`. It also shifts the curve of `q-of-u`, by its distance from 1."""
    q_of_u: Annotated[tuple[tuple[_Voltage, _Share], ...], *_CURVE] = ((0.96, 0.33), (1.04, -0.33))
    """Points of voltage in pu, and reactive power as a share."""
    q_of_p: Annotated[tuple[tuple[Annotated[float, Field(ge=0, le=1.5)], _Share], ...], *_CURVE] = (
        (0.5, 0),
        (1, -0.33),
    )
    """Points of active and reactive power, both as shares."""
    droop: float = Field(0.04, ge=0.005, le=0.2)
    """In `voltage`: the voltage error, in pu, that calls for 0.33 of rated power."""
    deadband_pu: float = Field(0, ge=0, le=0.1)
    """In `voltage`: no reactive power while the voltage is this close to its setpoint."""
    time_constant_s: float = Field(5, ge=1, le=120)
    """Of the first-order lag with which every mode follows its target."""
    ramp_per_s: float = Field(0.04, gt=0, le=1)
    """The fastest change, as a share in a second. Keep it at or below the turbines' own."""
    response_time_s: float = Field(8, ge=0.5, le=120)
    """From the write of a small change until the meter shows all of it. Too low a value overshoots."""
    setpoint_step: float = Field(0.01, ge=0.0001, le=0.1)
    """Setpoints are multiples of this share of each turbine's rated power."""
    reactance_pu: float = Field(0.15, ge=0, le=0.5)
    """Of the transformers and cables between turbines and meter. A rough value is enough."""
    timeout_s: float | None = Field(None, gt=0)
    """The source is silent when no reactive command has come for this long. Never, if left out."""
    on_silence: Literal["hold", "default", "unity"] = "hold"
    """Keep the last command, return to this section's mode and setpoints, or go to 0 kvar."""
    on_meter_loss: Literal["estimate", "unity"] = "estimate"
    """Go on from the turbines' readings, or go to 0 kvar. Voltage modes keep their last reactive power."""

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        if any(after[1] > before[1] for before, after in pairwise(self.q_of_u)):
            raise ValueError(
                "q_of_u must not rise with the voltage, or it would push the voltage away. "
                "Positive is overexcited, so low voltages take the positive values"
            )
        if self.on_silence != "hold" and self.timeout_s is None:
            raise ValueError(f"on_silence: {self.on_silence} needs a timeout_s")
        return self

    def setpoints(self, command: ReactiveCommand | None) -> Setpoints:
        own = Setpoints(self.mode, self.kvar, self.power_factor, self.voltage_pu)
        given = {key: getattr(command, key, None) for key in vars(own)}
        return replace(own, **{key: value for key, value in given.items() if value is not None})


class CapabilitySection(Section):
    """A turbine type's reactive power, at its terminals."""

    capability: (
        Annotated[
            tuple[tuple[float, float, float], ...], Field(min_length=1, max_length=50), AfterValidator(_rises)
        ]
        | None
    ) = None
    """Points of active power in kW, and the lowest and the highest reactive power in kvar."""
    min_voltage_pu: float | None = Field(None, ge=0.5, le=0.97)
    """0.9 if left out."""
    max_voltage_pu: float | None = Field(None, ge=1.03, le=1.5)
    """1.1 if left out."""

    def applied_to(self, base: Capability, rated_kw: float, place: str) -> Capability:
        base = replace(base, **self.model_dump(exclude={"capability"}, exclude_none=True))
        if self.capability is None:
            return base
        for number, (kw, lowest, highest) in enumerate(self.capability, 1):
            if not (
                0 <= kw <= 1.5 * rated_kw and -1.5 * rated_kw <= lowest <= 0 <= highest <= 1.5 * rated_kw
            ):
                raise InputError(
                    f"{place}: point {number} of reactive.capability must be [kW, lowest, highest kvar], "
                    f"with the lowest at or below 0, the highest at or above 0, and none far above the rated "
                    f"{rated_kw:,.0f} kW"
                )
        if 0 < max(abs(value) for point in self.capability for value in point) < 0.01 * rated_kw:
            raise InputError(
                f"{place}: reactive.capability is very small. Give kW and kvar, not MW or shares"
            )
        powers, lows, highs = (
            tuple(v / rated_kw for v in column) for column in zip(*self.capability, strict=True)
        )
        return replace(base, powers=powers, lowest=lows, highest=highs)

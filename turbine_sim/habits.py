"""The ways in which real turbines differ from ideal ones, as scenario settings."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from controller.section import Section


def _as_pair(value: object) -> object:
    ends = value if isinstance(value, list | tuple) else (value, value)
    if len(ends) != 2 or any(isinstance(end, bool) for end in ends):
        raise ValueError("give one number, or two as [lowest, highest]")
    return ends


def _in_order(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError("give the lowest value first")
    return ends


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


_Seconds = Annotated[float, Field(ge=0, le=60)]
_LongSeconds = Annotated[float, Field(ge=0, le=3600)]
_Share = Annotated[float, Field(ge=0, le=0.5)]
_Rate = Annotated[float, Field(gt=0, le=1)]
_Error = Annotated[float, Field(ge=-0.5, le=0.5)]
_RANGE = BeforeValidator(_as_pair), AfterValidator(_in_order)
_CHOICE = BeforeValidator(_as_list), Field(min_length=1)

BelowMinimum = Literal["clamp", "pause"]
AvailableFrom = Literal["rotor", "anemometer", "power", "absent"]


class Habits(Section):
    """Each turbine draws its own value from a range, and its own word from a list. The defaults are ideal."""

    dead_time_s: Annotated[tuple[_Seconds, _Seconds], *_RANGE] = (0, 0)
    """From the write of a setpoint until the turbine begins to act on it."""
    ramp_per_s: Annotated[tuple[_Rate, _Rate], *_RANGE] | None = None
    """The share of rated power by which the turbine moves its own limit toward the setpoint in a second."""
    setpoint_step: _Share = 0
    """Setpoints are rounded to this share of rated power."""
    minimum: Annotated[tuple[_Share, _Share], *_RANGE] = (0, 0)
    """The technical minimum, as a share of rated power."""
    below_minimum: Annotated[tuple[BelowMinimum, ...], *_CHOICE] = ("pause",)
    """Under a lower setpoint the turbine stays at its minimum, or stops. Setpoint 0 always stops it."""
    restart_s: Annotated[tuple[_LongSeconds, _LongSeconds], *_RANGE] | None = None
    """Replaces `start_up_s`."""
    cut_mean_s: _LongSeconds = 0
    """Cut-in and cut-out go by the mean wind over this time, with hysteresis."""
    reading_delay_s: Annotated[tuple[_Seconds, _Seconds], *_RANGE] = (0, 0)
    reading_period_s: Annotated[tuple[_Seconds, _Seconds], *_RANGE] = (0, 0)
    """Readings are renewed this often."""
    available_from: Annotated[tuple[AvailableFrom, ...], *_CHOICE] = ("rotor",)
    """Reported available power: true, from a gusty anemometer, the actual power while derated, or none."""
    available_error: Annotated[tuple[_Error, _Error], *_RANGE] = (0, 0)
    anemometer_bias: Annotated[tuple[_Error, _Error], *_RANGE] = (0, 0)
    """The share by which the anemometer reads too high on a fully derated turbine."""
    meter_delay_s: _Seconds = 0
    own_consumption: _Share = 0
    """The share of its rated power that each turbine draws, running or not."""


BUNDLES: dict[str, dict[str, Any]] = {
    "ideal": {},
    "typical": {
        "dead_time_s": (1, 3),
        "ramp_per_s": (0.03, 0.05),
        "setpoint_step": 0.01,
        "minimum": (0.1, 0.15),
        "below_minimum": ("clamp", "pause"),
        "restart_s": (60, 120),
        "cut_mean_s": 60,
        "reading_delay_s": (1, 2),
        "reading_period_s": (2, 5),
        "available_from": ("anemometer",),
        "available_error": (-0.1, 0.1),
        "anemometer_bias": (0, 0.04),
        "meter_delay_s": 1,
        "own_consumption": 0.003,
    },
    "slow": {
        "dead_time_s": (3, 5),
        "ramp_per_s": (0.01, 0.03),
        "setpoint_step": 0.01,
        "minimum": (0.1, 0.2),
        "below_minimum": ("pause", "clamp"),
        "restart_s": (120, 300),
        "cut_mean_s": 60,
        "reading_delay_s": (1, 2),
        "reading_period_s": (5, 15),
        "available_from": ("anemometer", "power", "absent"),
        "available_error": (-0.1, 0.1),
        "anemometer_bias": (0, 0.08),
        "meter_delay_s": 2,
        "own_consumption": 0.005,
    },
}

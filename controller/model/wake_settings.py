"""The `wake` section of the farm file."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from controller.section import Section

WakeModel = Literal["jensen", "gauss"]


class Steering(Section):
    """Turning rotors out of the wind, so that their wakes pass beside the turbines behind."""

    max_yaw_deg: float = Field(25.0, ge=0, le=40)
    """The largest yaw offset, to either side."""
    from_ms: float = Field(4.0, ge=0, le=50)
    """No offsets below this free wind speed. They may reach `max_yaw_deg` 1 m/s above it."""
    full_until_ms: float = Field(12.0, gt=0, le=50)
    """Above this free wind speed the largest offset falls, to 0 at `until_ms`."""
    until_ms: float = Field(15.0, gt=0, le=50)
    """No offsets above this free wind speed."""
    hysteresis_deg: float = Field(3.0, ge=1, le=20)
    """Live, a smaller change of a turbine's offset is not written."""
    travel_deg_per_h: float = Field(360.0, ge=40, le=3600)
    """Live, the most that each turbine's offset moves in an hour, on average."""

    @model_validator(mode="after")
    def _speeds_ascend(self) -> Self:
        if not self.from_ms + 1.0 <= self.full_until_ms < self.until_ms:
            raise ValueError(
                f"full_until_ms ({self.full_until_ms:g}) must be at least 1 m/s above from_ms "
                f"({self.from_ms:g}), and below until_ms ({self.until_ms:g})"
            )
        return self

    def bound_deg(self, speed_ms: float) -> float:
        """The largest offset at this free wind speed."""
        speeds_ms = self.from_ms, self.from_ms + 1.0, self.full_until_ms, self.until_ms
        return self.max_yaw_deg * float(np.interp(speed_ms, speeds_ms, (0.0, 1.0, 1.0, 0.0)))


class WakeSection(Section):
    model: WakeModel = "jensen"
    """`jensen` is the papers' model. `gauss` is closer to real wakes, and knows yaw."""
    decay: float = Field(0.05, gt=0, le=0.5)
    """How fast Jensen's wake widens: about 0.04 offshore and 0.075 on land."""
    direction_std_deg: float | None = Field(None, ge=0, le=10)
    """For `gauss`: the standard deviation of the wind direction, over which plans average; 3 if left out."""
    steering: Steering | None = None
    """For `gauss`: plan yaw offsets too. `{}` takes the defaults."""

    @model_validator(mode="after")
    def _only_gauss_steers_and_averages(self) -> Self:
        if self.model == "jensen" and self.steering:
            raise ValueError("steering needs `model: gauss`, since Jensen's model knows nothing of yaw")
        if self.model == "jensen" and self.direction_std_deg:
            raise ValueError("direction_std_deg needs `model: gauss`; Jensen's model takes one direction")
        return self

    @property
    def averaged_over_deg(self) -> float:
        """The standard deviation in use."""
        if self.direction_std_deg is None:
            return 3.0 if self.model == "gauss" else 0.0
        return self.direction_std_deg

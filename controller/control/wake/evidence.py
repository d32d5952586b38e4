"""What trials have shown of the wake plans, by wind sector. This is a stored format: only add to it."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel

from controller.model.farm import Farm

SECTOR_DEG = 15

_RISK = 0.05
_LEAST_SCATTER = 0.005
_USUAL_SCATTER = 0.05
_UNTRIED_LOSS = 0.1

Verdict = Literal["untested", "testing", "trusted", "rejected"]


@dataclass(frozen=True)
class SectorGain:
    """Gains are shares: 0.05 is 5 %."""

    from_deg: float
    to_deg: float
    verdict: Verdict
    trials: int
    gain: float | None
    low: float | None
    high: float | None
    """The 95 % interval; None while the trials are too few for one."""


class Sector(BaseModel):
    """A trial's result is ln(power with the plan / power without it)."""

    begun: int = 0
    trials: int = 0
    mean: float = 0.0
    squares: float = 0.0
    """The results' squared distances from their mean."""
    trial_kwh: float = 0.0
    """Produced with the plan on trial, in unfinished trials too."""
    since_trial_s: float = 0.0
    """Of wind from this sector."""

    def add(self, result: float) -> None:
        self.trials += 1
        distance = result - self.mean
        self.mean += distance / self.trials
        self.squares += distance * (result - self.mean)

    @property
    def error(self) -> float:
        """One standard error. The usual scatter counts as a trial, since one result shows none."""
        return math.sqrt(self.squares + _USUAL_SCATTER**2) / max(self.trials, 1)

    @property
    def margin(self) -> float:
        """Half the width of an interval that holds however often it is looked at.

        This is the confidence sequence for a normal mean of unknown variance v, from a t-test's likelihood
        ratio mixed over a standard normal effect size: margin² = v·(n + 1)·(1 − q) / ((n + 1)·q − 1),
        with qⁿ = risk² / (n + 1).
        """
        n = max(self.trials, 1)
        q = (_RISK**2 / (n + 1)) ** (1 / n)
        if (n + 1) * q <= 1:
            return math.inf
        return math.sqrt(max(self.squares / n, _LEAST_SCATTER**2) * (n + 1) * (1 - q) / ((n + 1) * q - 1))

    @property
    def verdict(self) -> Verdict:
        if abs(self.mean) > self.margin:
            return "trusted" if self.mean > 0 else "rejected"
        return "testing" if self.trials else "untested"

    @property
    def cost_kwh(self) -> float:
        """What the trials lost, if the gain is one standard error below its mean."""
        return self.trial_kwh * (max(self.error - self.mean, 0.0) if self.trials else _UNTRIED_LOSS)


class Evidence(BaseModel):
    farm: int = 0
    """A checksum of all that decides which plans are tried."""
    sectors: dict[int, Sector] = {}
    """By the direction of their middle."""
    allowance_kwh: float = 0.0
    """What all trials so far may have cost."""
    steering_pause_s: float = 0.0
    """Until steering that runs unproved is interrupted for its next trial, in whichever sector."""

    def of(self, farm: Farm) -> "Evidence":
        """Nothing is known once the layout, a turbine's type, the wake model or the steering has changed."""
        places = zip(farm.x_m.tolist(), farm.y_m.tolist(), farm.rotor_diameters_m.tolist(), strict=True)
        turbines = sorted([round(length_m) for length_m in place] for place in places)
        max_yaw_deg = float(farm.steering.max_yaw_deg) if farm.steering else None
        checksum = zlib.crc32(repr((turbines, farm.wake_model, max_yaw_deg)).encode())
        return self if self.farm == checksum else Evidence(farm=checksum)

    def gains(self) -> tuple[SectorGain, ...]:
        return tuple(_gain(*item) for item in sorted(self.sectors.items()) if item[1].begun)


def _gain(middle_deg: int, sector: Sector) -> SectorGain:
    bounded = math.isfinite(sector.margin)
    return SectorGain(
        from_deg=(middle_deg - SECTOR_DEG / 2) % 360,
        to_deg=middle_deg + SECTOR_DEG / 2,
        verdict=sector.verdict,
        trials=sector.trials,
        gain=math.expm1(sector.mean) if sector.trials else None,
        low=math.expm1(sector.mean - sector.margin) if bounded else None,
        high=math.expm1(sector.mean + sector.margin) if bounded else None,
    )


def sector_gains(saved: Mapping[str, Any]) -> tuple[SectorGain, ...]:
    """From what `Controller.save` gave."""
    return Evidence.model_validate(saved.get("wake_evidence", {})).gains()

"""What reactive control decides in one cycle, and what it keeps across restarts."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel

from controller.control.reactive.settings import Setpoints
from controller.model.arrays import Floats
from controller.model.faults import Alarm

LimitedBy = Literal["none", "capability", "terminal-voltage"]
Fallback = Literal["none", "source-silent", "meter-lost", "state-lost", "wrong-sign"]


@dataclass(frozen=True, eq=False)
class ReactiveDecision:
    setpoints_kvar: Floats
    """NaN for a turbine that is not written to."""
    reasons: tuple[str, ...]
    in_force: Setpoints
    target_kvar: float
    """What the mode asks for at the grid connection."""
    lowest_kvar: float
    """With `highest_kvar`: what the farm could give there now."""
    highest_kvar: float
    limited_by: LimitedBy
    fallback: Fallback
    alarms: tuple[Alarm, ...]


class ReactiveState(BaseModel):
    """A stored format: only add to it, with defaults."""

    setpoints_kvar: dict[str, float] = {}
    offset_kvar: float = 0.0
    grid_reactances_pu: list[float] = []
    running_s: float = 0.0
    """How long a source that has never written has been silent, up to its timeout."""

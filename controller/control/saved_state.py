"""What the control step keeps across restarts. This is a stored format: only add to it, with defaults."""

from typing import Any

from pydantic import BaseModel

from controller.control.active.target import TargetState
from controller.control.reactive.result import ReactiveState
from controller.control.rules.rule import SavedRule
from controller.control.wake.evidence import Evidence


class SavedCalibration(BaseModel):
    configured: float
    """The farm file's decay at the time. When that is edited, the fit starts again from it."""
    decay: float
    information: float


class SavedState(BaseModel):
    health: dict[str, Any] | None = None
    target: TargetState = TargetState()
    calibration: SavedCalibration | None = None
    wake_evidence: Evidence = Evidence()
    """The first release's `wake_guard` is not read: its verdicts rest on anemometers."""
    yaw_travel_deg: dict[str, float] = {}
    """What is missing from each turbine's full budget of yaw travel."""
    stopped: list[str] | None = None
    setpoints_kw: dict[str, float] = {}
    minimums_kw: dict[str, float] = {}
    """Technical minimums that were found, and not told."""
    efficiency: float | None = None
    """The share of the turbines' power that reaches the meter."""
    shares: list[list[float]] = []
    below: list[str] = []
    """Turbines that give less than their setpoint."""
    trim_kw: float = 0.0
    """With these three, the sharing and the meter's feedback go on without a bump."""
    memory_lost: bool = False
    """An earlier state was lost, and no operator has confirmed the commands since."""
    rules: dict[str, SavedRule] = {}
    reactive: ReactiveState | None = None

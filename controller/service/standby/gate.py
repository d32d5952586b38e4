"""Which setpoints a controller without a proven lease writes.

Not each one that happens to be lower: in gusts, that would walk the whole farm down. The links then see to
it that each is 0, or below what the PLC holds.
"""

from dataclasses import replace

import numpy as np

from controller.control.decision import Decision
from controller.model.arrays import Floats
from controller.model.snapshot import Snapshot

_OVER_TARGET = 0.01
"""Of the farm's rated power."""
_NOT_HELD, _NUDGE, _RAMP_DOWN_S = 0.05, 0.001, 30.0
"""A turbine that stays far above its setpoint may have let it lapse, so it gets a slightly lower one."""


class Lowering:
    def __init__(self, ratings_kw: Floats) -> None:
        self._ratings_kw = ratings_kw
        self._written_s = np.full(len(ratings_kw), -np.inf)
        self._sent_kw = np.full(len(ratings_kw), np.inf)
        """A read-back may be older than our own last write, which must not be undone."""
        self._led_to_kw: float | None = None

    def note_led(self, snapshot: Snapshot, decision: Decision) -> None:
        """A leader, here or elsewhere, has set the turbines for this target."""
        self._led_to_kw, self._written_s[:] = decision.target.target_kw, snapshot.time_s
        self._sent_kw = np.where(decision.commanded, decision.setpoints_kw, np.inf)

    def lowered(self, snapshot: Snapshot, decision: Decision) -> Decision:
        held_kw, ratings_kw = snapshot.setpoint_kw, self._ratings_kw
        if _farm_must_fall(decision, float(ratings_kw.sum()), self._led_to_kw):
            wanted_kw = np.where(decision.commanded, decision.setpoints_kw, np.inf)
        else:
            wanted_kw = np.where(
                decision.commanded & (decision.limits_kw < ratings_kw), decision.limits_kw, np.inf
            )
        lapsed = snapshot.power_kw > held_kw + _NOT_HELD * ratings_kw
        lapsed &= snapshot.time_s > self._written_s + _RAMP_DOWN_S
        wanted_kw = np.where(lapsed, np.clip(held_kw - _NUDGE * ratings_kw, 0.0, wanted_kw), wanted_kw)
        commanded = np.isfinite(wanted_kw) & ((wanted_kw <= 0) | ~(wanted_kw >= held_kw))
        wanted_kw = np.minimum(wanted_kw, self._sent_kw)
        self._written_s[commanded], self._sent_kw[commanded] = snapshot.time_s, wanted_kw[commanded]
        kept = as_found(snapshot, decision, "Held: this controller has no lease, and may only lower")
        return replace(
            decision,
            commanded=commanded,
            setpoints_kw=np.where(commanded, wanted_kw, kept.setpoints_kw),
            reasons=tuple(np.where(commanded, decision.reasons, kept.reasons).tolist()),
        )


def as_found(snapshot: Snapshot, decision: Decision, reason: str) -> Decision:
    """Nothing is written, and readers see the setpoints that the PLCs hold."""
    limited = snapshot.setpoint_kw >= decision.limits_kw - 1
    return replace(
        decision,
        commanded=np.zeros_like(decision.commanded),
        setpoints_kw=np.where(np.isnan(snapshot.setpoint_kw), decision.setpoints_kw, snapshot.setpoint_kw),
        reasons=tuple(np.where(limited, decision.reasons, reason).tolist()),
        yaw_offsets_deg=snapshot.yaw_offset_deg,
    )


def _farm_must_fall(decision: Decision, rated_kw: float, led_to_kw: float | None) -> bool:
    target = decision.target
    if target.target_kw is None or target.binding == "ramp-up":
        return False
    # A reserve's target follows the wind down, and could not follow it up again.
    fell = target.binding != "reserve" and (led_to_kw is None or target.target_kw < led_to_kw)
    over = (decision.power_kw or 0.0) > target.target_kw + _OVER_TARGET * rated_kw
    return fell or over or target.target_kw <= 0

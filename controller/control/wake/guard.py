"""The wake guard: a plan that derates for the wakes' sake is kept only where measured power shows a gain.

A trial is a block with the plan and a block without. Each waits for the wakes to travel, then compares the
farm's power with a reference that derating does not touch: the model's released farm in the same air.
"""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from controller.control.decision import GuardStatus
from controller.control.smoothing import pull, turn_deg
from controller.model.farm import Farm, Wind
from controller.model.wakes import wind_frame

WORTH_TRYING = 0.003
"""The least predicted gain that is put to trial."""

_SECTOR_DEG = 15
_SPEED_BIN_MS = 2
_STICKINESS = 0.8
"""In cell widths from a cell's centre: how far the wind must go to leave it."""
_CELL_TIME_S = 300.0
_RECENT_S = 120.0

_WAKE_REACH_D = 25.0
_BATCH_S = 60.0
_BATCHES = 5
_KEPT_TRIALS = 8
_TRIALS_IN_A_ROW = 3
_LEAST_NOISE = 0.01
"""A trial that looks quieter than this may do so by chance."""
_CONFIDENCE = 1.5
"""Standard errors by which a gain must stand above zero."""
_LUCK = 1.5
"""What is measured beyond this many times the predicted gain is put down to chance."""
_REJECTED_WAIT_S = 3600.0
_LOSS_PER_WAIT = 0.02
_TRUSTED_WAIT_S = 7200.0
_WAIT_GROWTH = 3.0
_LONGEST_WAIT_S = 48 * 3600.0

Verdict = Literal["testing", "trusted", "rejected"]


@dataclass
class Cell:
    """What is known of one wind sector and speed."""

    verdict: Verdict = "testing"
    trials: list[tuple[float, float]] = field(default_factory=list)
    """The latest gains, each with its variance."""
    undecided: int = 0
    interval_s: float = 0.0
    wait_s: float = 0.0
    """Time in this wind until the next trial."""

    def gain(self) -> tuple[float, float] | None:
        """The mean gain, to which quiet trials count most, and its standard error.

        That comes from the scatter within the trials, or between them if it is larger.
        """
        if not self.trials:
            return None
        gains, variances = np.array(self.trials).T
        weights = 1 / (variances + _LEAST_NOISE**2)
        weights /= weights.sum()
        mean = float(weights @ gains)
        between = weights @ (gains - mean) ** 2 / max(len(gains) - 1, 1)
        return mean, math.sqrt(max(weights**2 @ variances, between))

    def conclude(self, trial: tuple[float, float] | None, predicted_gain: float) -> None:
        """Take in a trial, or None for one that could not be finished."""
        if trial:
            self.trials = [*self.trials, trial][-_KEPT_TRIALS:]
        gain, error = self.gain() or (0.0, 0.0)
        self.undecided += 1
        contradicted = trial is not None and trial[0] < -math.sqrt(trial[1])
        # Trials cost energy, so they are rarer where the noise hides the gain that the model hopes for.
        hidden = error / max(predicted_gain, WORTH_TRYING)
        hopeless = gain + error < predicted_gain / 2 or hidden > _CONFIDENCE
        verdict: Verdict
        if min(gain, _LUCK * predicted_gain) > _CONFIDENCE * error and not contradicted:
            verdict = "trusted"
        elif hopeless or trial is None or self.undecided >= _TRIALS_IN_A_ROW:
            verdict = "rejected"
        else:
            return
        # They are rarer still where a plan is seen to lose much.
        patience = max(min(max(2 * hidden, 1.0), 3.0), min(-(gain + error) / _LOSS_PER_WAIT, 8.0))
        first_s = _TRUSTED_WAIT_S if verdict == "trusted" else _REJECTED_WAIT_S * patience
        longer_s = min(self.interval_s * _WAIT_GROWTH, _LONGEST_WAIT_S)
        self.wait_s = self.interval_s = longer_s if verdict == self.verdict else first_s
        self.verdict, self.undecided = verdict, 0


@dataclass
class _Block:
    derating: bool
    travel_s: float
    settled_s: float = 0.0
    spent_s: float = 0.0
    batches: list[list[float]] = field(default_factory=list)
    """Seconds, measured energy and the reference's."""

    @property
    def done(self) -> bool:
        return len(self.batches) == _BATCHES and self.batches[-1][0] >= _BATCH_S

    @property
    def overdue(self) -> bool:
        return self.spent_s > 3 * (self.travel_s + _BATCHES * _BATCH_S)

    def add(self, power_kw: float, reference_kw: float, dt_s: float) -> None:
        if not self.batches or self.batches[-1][0] >= _BATCH_S:
            self.batches.append([0.0, 0.0, 0.0])
        for i, value in enumerate((1.0, power_kw, reference_kw)):
            self.batches[-1][i] += value * dt_s

    def ratio(self) -> tuple[float, float]:
        """Measured over reference, and its relative variance.

        Successive minutes are far from independent, so the block counts as a single one of them.
        """
        _, measured, reference = (sum(column) for column in zip(*self.batches, strict=True))
        ratio = max(measured, 1.0) / max(reference, 1.0)
        scatter = statistics.variance(batch[1] - ratio * batch[2] for batch in self.batches)
        return ratio, scatter / (max(measured, 1.0) / _BATCHES) ** 2


class WakeGuard:
    def __init__(self, cells: dict[str, Cell]) -> None:
        self.cells = cells
        self._mean: Wind | None = None
        self._centre = (0, 0)
        self._blocks: list[_Block] = []
        self._decay: float | None = None
        self._open_derating = True
        self._idle_s = math.inf
        self._hoped_gain = 0.0
        self.concluded = False
        """A trial ended in the last update."""

    @property
    def _key(self) -> str:
        return f"{self._centre[0]} deg, {self._centre[1]} m/s"

    @property
    def allows(self) -> bool:
        if self._blocks and self._idle_s <= _RECENT_S:
            return self._blocks[-1].derating
        return self.cells.get(self._key, Cell()).verdict == "trusted"

    def status(self, decay: float, predicted_gain: float | None) -> GuardStatus:
        cell = self.cells.get(self._key, Cell())
        gain, error = cell.gain() or (None, None)
        if self._idle_s > _RECENT_S:
            return GuardStatus("idle", decay, predicted_gain, gain, error)
        return GuardStatus("testing" if self._blocks else cell.verdict, decay, predicted_gain, gain, error)

    def update(
        self,
        farm: Farm,
        wind: Wind,
        predicted_gain: float | None,
        power_kw: float | None,
        reference_kw: Callable[[float], float],
        dt_s: float,
    ) -> None:
        """`predicted_gain` is None while the plan curtails the farm.

        `power_kw` is None while the farm meets its target: then no plan loses, and none can show its gain.
        `reference_kw` is the reference at a wake decay.
        """
        self.concluded = False
        self._follow(wind, dt_s)
        self._idle_s = 0.0 if (predicted_gain or 0.0) >= WORTH_TRYING else self._idle_s + dt_s
        if predicted_gain is None or self._idle_s > _RECENT_S:
            if self._blocks:
                self._blocks[-1].settled_s = max(self._blocks[-1].settled_s - dt_s, 0.0)
            return
        if power_kw is None:
            return
        cell = self.cells.setdefault(self._key, Cell())
        if not self._blocks:
            cell.wait_s = max(cell.wait_s - dt_s, 0.0)
            if not cell.wait_s:
                self._blocks, self._decay = [_Block(self._open_derating, _travel_s(farm, wind))], None
            return
        block = self._blocks[-1]
        self._hoped_gain += pull(dt_s, _CELL_TIME_S) * (predicted_gain - self._hoped_gain)
        block.spent_s += dt_s
        block.settled_s = min(block.settled_s + dt_s, block.travel_s)
        if block.settled_s >= block.travel_s:
            # Both blocks need the same reference, while the calibration moves on.
            self._decay = self._decay or farm.wake_decay
            block.add(power_kw, reference_kw(self._decay), dt_s)
        if block.done and len(self._blocks) == 1:
            self._blocks.append(_Block(not block.derating, _travel_s(farm, wind)))
        elif block.done or block.overdue:
            cell.conclude(self._result() if block.done else None, self._hoped_gain)
            self._blocks, self._open_derating, self.concluded = [], True, True

    def _result(self) -> tuple[float, float]:
        released, derated = (
            block.ratio() for block in sorted(self._blocks, key=lambda block: block.derating)
        )
        return derated[0] / released[0] - 1, derated[1] + released[1]

    def _follow(self, wind: Wind, dt_s: float) -> None:
        first, mean = self._mean is None, self._mean or wind
        share = pull(dt_s, _CELL_TIME_S)
        direction = mean.direction_deg + share * turn_deg(wind.direction_deg - mean.direction_deg)
        speed = mean.speed_ms + share * (wind.speed_ms - mean.speed_ms)
        self._mean = Wind(speed, direction)
        away = max(
            abs(turn_deg(direction - self._centre[0])) / _SECTOR_DEG,
            abs(speed - self._centre[1]) / _SPEED_BIN_MS,
        )
        if first or away > _STICKINESS:
            self._centre = (
                round(direction / _SECTOR_DEG) * _SECTOR_DEG % 360,
                round(speed / _SPEED_BIN_MS) * _SPEED_BIN_MS,
            )
            if self._blocks:
                # In wind too restless to finish a trial, opening with the plan would always derate untested.
                self._blocks, self._open_derating = [], False


def _travel_s(farm: Farm, wind: Wind) -> float:
    length_m = float(wind_frame(farm, wind.direction_deg)[0].max())
    return min(length_m, _WAKE_REACH_D * float(farm.rotor_diameters_m.max())) / max(wind.speed_ms, 3.0)

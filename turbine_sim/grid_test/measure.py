"""The figures of one step response. Values are shares of rated power."""

from dataclasses import dataclass

import numpy as np

from controller.model.arrays import Floats

STEADY_S = 30.0
"""The end of a response, which gives its final value."""


@dataclass(frozen=True, eq=False)
class Response:
    times_s: Floats
    """From the step, which is at 0. There are samples before it."""
    values: Floats
    expected: float
    powers: Floats | None = None
    """The active power less the value that it should keep, during a step of Q or voltage."""


def measure(response: Response, band_percent: float) -> dict[str, float | None]:
    """A time is None if what it waits for never happens."""
    after = response.times_s > 0
    times_s, values = response.times_s[after], response.values[after]
    start, steady = float(response.values[~after].mean()), values[times_s > times_s[-1] - STEADY_S]
    final, change = float(steady.mean()), response.expected - start
    figures: dict[str, float | None] = {}
    # A change that fits into the band has no shape to speak of.
    if 100 * abs(change) > band_percent:
        progress = (values - start) / change
        begun_s, risen_s = (_first_time(times_s, progress >= share) for share in (0.1, 0.9))
        figures["delay_s"] = begun_s
        figures["rise_s"] = None if begun_s is None or risen_s is None else risen_s - begun_s
        figures["overshoot_percent"] = 100 * max(float(progress.max()) - max((final - start) / change, 1), 0)
    outside = np.flatnonzero(100 * np.abs(values - response.expected) > band_percent)
    last = int(outside[-1]) if len(outside) else -1
    figures["settling_s"] = float(times_s[last + 1]) if last + 1 < len(times_s) else None
    figures["error_percent"] = 100 * abs(final - response.expected)
    figures["ripple_percent"] = 100 * float(np.ptp(steady))
    if (powers := response.powers) is not None:
        figures["power_change_percent"] = 100 * float(np.abs(powers[after]).max())
    return figures


def _first_time(times_s: Floats, reached: np.ndarray) -> float | None:
    return float(times_s[reached.argmax()]) if reached.any() else None

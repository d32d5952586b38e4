"""Dead time and ramp, from a turbine's power after a step of its setpoint."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise


@dataclass(frozen=True)
class Response:
    dead_time_s: float
    """From the write until the power starts to move. It includes the delay of the readings."""
    ramp_kw_per_s: float
    """Between 20 and 80 % of the step."""
    response_time_s: float
    """From the write until 63 % of the step."""
    resolution_s: float
    """How often the readings were renewed. Times are no more exact, and the ramp may be steeper."""


def response_of(
    trace: Sequence[tuple[float, float]], from_kw: float, to_kw: float, resolution_s: float
) -> Response | None:
    """`trace` has seconds since the write, and kW. None if the power never made 80 % of the step."""
    # A value that is only repeated says nothing new, so it counts as of its last renewal.
    shares = [(0.0, 0.0)]
    for time_s, kw in trace:
        (last_s, last), share = shares[-1], (kw - from_kw) / (to_kw - from_kw)
        if share != last:
            shares += [(max(last_s, time_s - resolution_s), last), (time_s, share)]
    # Counting back from the end, a gust before the real move is not taken for its start.
    times_s = {}
    for level in 0.8, 0.63, 0.5, 0.2:
        crossings = [
            (at, t0 + (t1 - t0) * (level - s0) / (s1 - s0))
            for at, ((t0, s0), (t1, s1)) in enumerate(pairwise(shares))
            if s0 < level <= s1
        ]
        if not crossings:
            return None
        at, times_s[level] = crossings[-1]
        shares = shares[: at + 2]
    # The line through 20 and 50 %, drawn back to the start, is exact for a ramp and close for a lag.
    dead_time_s = times_s[0.2] - (times_s[0.5] - times_s[0.2]) * 0.2 / 0.3
    ramp_kw_per_s = 0.6 * abs(to_kw - from_kw) / max(times_s[0.8] - times_s[0.2], 1e-3)
    return Response(max(dead_time_s, 0.0), ramp_kw_per_s, times_s[0.63], resolution_s)

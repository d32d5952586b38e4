"""What the baseline expects of a winding, and how far that can be trusted."""

import math

from controller.health.thermal.state import REFERENCE_AMBIENT_C, Record
from controller.model.arrays import kernel

MOST_WEATHER_K = 6.0
"""A warming of all neighbours beyond this is suspect, and does not raise the ceiling."""
_EXACT_RESIDUAL_K = 0.75
_EXACT_SAMPLES = 10.0
"""In each time constant, at least."""
_SHARE_DOUBT = 0.35
"""How wrong the ambient's share may be in air that the baseline has not seen."""
_LOAD_DOUBT = 4.0
"""How wrong the load rise may be above the loads that it has seen, in residuals."""


@kernel()
def idle_c(turbine: Record) -> float:
    """The steady temperature of a winding that turns without load."""
    air_c = REFERENCE_AMBIENT_C + turbine.ambient_share * (turbine.ambient_c - REFERENCE_AMBIENT_C)
    return float(air_c + turbine.no_load_rise_k)


@kernel()
def is_exact(turbine: Record) -> bool:
    """Whether R_th can be fitted to seconds of readings. A real generator's fans make that unsafe."""
    return bool(
        not turbine.learned
        or (
            turbine.residual_k <= _EXACT_RESIDUAL_K
            and turbine.interval_s * _EXACT_SAMPLES <= turbine.time_constant_s
        )
    )


@kernel()
def ambient_doubt_k(turbine: Record) -> float:
    outside_k = max(turbine.coldest_c - turbine.ambient_c, turbine.ambient_c - turbine.warmest_c)
    return float(_SHARE_DOUBT * outside_k) if turbine.learned and outside_k > 0.0 else 0.0


@kernel()
def doubt_k(turbine: Record, load: float) -> float:
    """How much warmer a healthy winding may be than expected, because the baseline is not known here."""
    beyond = 0.0 if is_exact(turbine) else max(load - turbine.known_load, 0.0)
    return float(ambient_doubt_k(turbine) + _LOAD_DOUBT * turbine.residual_k * beyond)


@kernel()
def full_load_c(turbine: Record) -> float:
    """The hottest sensor of a healthy generator at full load, with today's air and reactive current."""
    load_k = turbine.load_rise_k * (1.0 + turbine.overload)
    return float(idle_c(turbine) + load_k + turbine.hot_spot_k + doubt_k(turbine, 1.0))


@kernel()
def restart(turbine: Record) -> None:
    """After a gap the expectation starts from the measured temperature."""
    turbine.expected_c, turbine.lagged_load = turbine.winding_c, 0.0


@kernel()
def advance(turbine: Record, load: float, dt_s: float) -> None:
    lag_s = turbine.time_constant_s if turbine.time_constant_s > 0.0 else turbine.type_time_constant_s
    step = -math.expm1(-dt_s / lag_s)
    turbine.expected_c += (idle_c(turbine) + turbine.load_rise_k * load - turbine.expected_c) * step
    turbine.lagged_load += (load - turbine.lagged_load) * step
    turbine.predicted_c = turbine.expected_c


@kernel()
def expected_hottest_c(turbine: Record) -> float:
    share = (turbine.expected_c - turbine.ambient_c) / (turbine.no_load_rise_k + turbine.load_rise_k)
    return float(turbine.expected_c + turbine.hot_spot_k * share)

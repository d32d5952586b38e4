"""What the hottest trusted sensor alone decides: the ceiling, and the trip."""

import math

from controller.health.thermal import verdict
from controller.health.thermal.expectation import MOST_WEATHER_K, full_load_c, is_exact
from controller.health.thermal.state import Record, Tuning, TypeFit
from controller.model.arrays import kernel

_CEILING_RESIDUALS = 4.0
_STEP_K = 0.25
_BACKLASH_K = 1.0
_SURGE_K = 2.0
_TRIP_DWELL_S = 2.0

_CAUTION_BAND_K = 2.5
"""This far above its healthy full-load temperature, an unsettled fault gets the cautious limit."""
_MOMENT_S, _MOMENTS_AHEAD, _MOMENT_NOISE_K = 3.0, 3.0, 0.4
_EASE_S, _EASE_BY = 3.0, 0.2


@kernel()
def watch_heat(turbine: Record, dt_s: float, tuning: Tuning) -> None:
    # A turbine that is only hotter than its type may be faulty, so the type's ceiling holds while it learns.
    known = not turbine.learning or turbine.type_fit == TypeFit.HOTTER.value
    healthy_c = full_load_c(turbine) if known and not math.isnan(turbine.ambient_c) else math.inf
    weather_k = (
        0.0 if verdict.has_cooling_fault(turbine) else min(max(turbine.weather_k, 0.0), MOST_WEATHER_K)
    )
    ceiling_c = min(tuning.derate_c, healthy_c + _CEILING_RESIDUALS * turbine.residual_k + weather_k)
    over_k = math.ceil((turbine.hottest_c - ceiling_c) / _STEP_K) * _STEP_K
    excess_k = max(min(turbine.excess_k, over_k + _BACKLASH_K), over_k, 0.0)
    turbine.news |= excess_k != turbine.excess_k
    turbine.excess_k = excess_k

    if math.isnan(turbine.minute_c):
        turbine.minute_c = turbine.moment_c = turbine.winding_c
    turbine.minute_c += (turbine.winding_c - turbine.minute_c) * -math.expm1(-dt_s / 60.0)
    turbine.moment_c += (turbine.winding_c - turbine.moment_c) * -math.expm1(-dt_s / _MOMENT_S)
    surging = over_k > 0.0 and turbine.winding_c - turbine.minute_c > _SURGE_K
    if surging and is_exact(turbine) and not turbine.learning and not verdict.has_cooling_fault(turbine):
        turbine.surged = True
        verdict.unsettle(turbine)
        set_caution(turbine, 0.0)


@kernel()
def set_caution(turbine: Record, dt_s: float) -> None:
    """Until R_th is known, the temperature itself holds the winding at its healthy full-load value."""
    climb_k = max(turbine.winding_c - turbine.moment_c - _MOMENT_NOISE_K, 0.0)
    over_k = turbine.hottest_c + _MOMENTS_AHEAD * climb_k - full_load_c(turbine)
    # Also without an ambient temperature, which makes over_k NaN.
    caution = math.ceil(max(over_k / _CAUTION_BAND_K, 0.0) * 10.0) / 10.0 if over_k < _CAUTION_BAND_K else 1.0
    turbine.eased_s = turbine.eased_s + dt_s if caution < turbine.caution else 0.0
    if caution > turbine.caution or turbine.eased_s >= _EASE_S:
        turbine.caution, turbine.eased_s, turbine.news = max(caution, turbine.caution - _EASE_BY), 0.0, True


@kernel()
def watch_trip(turbine: Record, dt_s: float, tuning: Tuning) -> None:
    """One reading alone never trips."""
    too_hot = turbine.hottest_c >= tuning.trip_c
    turbine.tripped = too_hot and turbine.too_hot_s > 0.0 and turbine.too_hot_s + dt_s >= _TRIP_DWELL_S
    turbine.news |= turbine.tripped
    turbine.too_hot_s = turbine.too_hot_s + dt_s if too_hot else 0.0

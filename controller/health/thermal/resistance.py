"""Estimates R_th and the time constant together, each as an interval, where the baseline is close to exact.

With u the baseline's load-dependent rise, y the measured one and g the cooling, τ·dθ/dt = u − g·y.
Integrated, θ = θ₀ + (U − g·Y) / τ: a linear regression, which needs no steady state. It runs over windows of
about 4, 8, 16, … samples. Their intervals are intersected from the shortest up until one contradicts the rest
(Lepski's rule), so a change shows as soon as a short window proves it, and precision grows while none does.
"""

import math
from typing import NamedTuple

from controller.health.thermal.expectation import ambient_doubt_k, idle_c
from controller.health.thermal.state import Record, Records, record_type
from controller.model.arrays import kernel

WINDOWS = 15
WINDOW = record_type(
    [
        (name, "f8")
        for name in (
            *("count", "span_s", "heat", "loss"),  # heat is U and loss is Y, from the window's start
            *("roughness", "jitter"),  # the squared white noise of θ and of U's steps, summed
            "steps",  # θ's steps, squared and summed
            *("leaps_j", "leaps_jj"),  # Σe²·j and Σe²·j², for an error e of U's step after sample j
            *("mean_t", "mean_u", "mean_y", "tt", "tu", "ty", "uu", "uy", "yy"),  # of θ, U and Y, centred
        )
    ]
)

SHORTEST_S, LONGEST_S = 3.0, 6 * 3600.0
"""The time constants that are thought possible."""
_KNOWN_WITHIN = 1.15
"""How far a measured time constant is trusted."""
_SIGMAS = 5.0
_NOISE_FLOOR_K = 0.004
_AGE_SCATTER_S = 0.1
"""A PLC's values are not all equally fresh, which is noise on a temperature that moves."""
_LOAD_NOISE = 0.012
"""The most that is put down to the current sensor; beyond it, the load has really moved."""
_AVERAGED_S = 30.0
"""Samples further apart than this are a record's means, in which a leap already counts for its time."""


class Estimate(NamedTuple):
    """The cooling lies between `low` and `high` if the baseline is exact; allow `doubt` more if it is not."""

    low: float
    best: float
    high: float
    doubt: float
    time_constant_s: float
    """NaN unless these samples pin it down."""
    shortest_s: float
    """The least that the time constant can be."""


@kernel()
def restart(windows: Records, turbine: Record, load: float) -> None:
    for window in windows:
        _open(window, turbine.winding_c)
    turbine.samples, turbine.rth_ratio = 0, math.nan
    turbine.precise_s = turbine.bad_s = turbine.good_s = 0.0
    _keep_sample(turbine, load)


@kernel()
def _keep_sample(turbine: Record, load: float) -> None:
    turbine.sampled_at_s, turbine.sample_load, turbine.sample_c = turbine.seen_at_s, load, turbine.winding_c


@kernel()
def _open(window: Record, winding_c: float) -> None:
    window.count, window.mean_t = 1.0, winding_c
    window.span_s = window.heat = window.loss = window.roughness = window.jitter = 0.0
    window.steps = window.leaps_j = window.leaps_jj = window.mean_u = window.mean_y = 0.0
    window.tt = window.tu = window.ty = window.uu = window.uy = window.yy = 0.0


@kernel()
def add_sample(windows: Records, turbine: Record, load: float, dt_s: float) -> None:
    """Add the step from the turbine's last sample to now. Window k keeps 2^k to 2^(k+1) samples."""
    turbine.samples += 1
    winding_c, number = turbine.winding_c, turbine.samples
    heat_k = turbine.load_rise_k * (load + turbine.sample_load) / 2.0
    rise_k = (winding_c + turbine.sample_c) / 2.0 - idle_c(turbine)
    step_k = winding_c - turbine.sample_c
    roughness = (step_k - turbine.sample_step_k) ** 2 / 6.0 if number > 1 else 0.0
    jitter = (turbine.load_rise_k * (load - turbine.sample_load) * dt_s) ** 2 / 2.0
    # A leap may have come at either end of the step.
    mistiming = (turbine.load_rise_k * _leap(turbine, load, dt_s) * dt_s / 2.0) ** 2
    turbine.sample_step_k, turbine.sample_load_step = step_k, load - turbine.sample_load
    if number > 1:
        _track_noise(turbine, math.sqrt(roughness))
    for w in windows:
        w.leaps_j, w.leaps_jj = w.leaps_j + mistiming * w.count, w.leaps_jj + mistiming * w.count**2
        w.count, w.span_s = w.count + 1.0, w.span_s + dt_s
        w.roughness, w.jitter, w.steps = w.roughness + roughness, w.jitter + jitter, w.steps + step_k**2
        w.heat, w.loss = w.heat + heat_k * dt_s, w.loss + rise_k * dt_s
        t, u, y = winding_c - w.mean_t, w.heat - w.mean_u, w.loss - w.mean_y
        share = 1.0 / w.count
        w.mean_t, w.mean_u, w.mean_y = w.mean_t + t * share, w.mean_u + u * share, w.mean_y + y * share
        rest = 1.0 - share
        w.tt, w.tu, w.ty = w.tt + t * t * rest, w.tu + t * u * rest, w.ty + t * y * rest
        w.uu, w.uy, w.yy = w.uu + u * u * rest, w.uy + u * y * rest, w.yy + y * y * rest
    oldest = 0
    while number % (2 << oldest) == 0 and oldest < len(windows) - 1:
        oldest += 1
    for k in range(oldest, 0, -1):
        windows[k] = windows[k - 1]
    _open(windows[0], winding_c)
    _keep_sample(turbine, load)


@kernel()
def _leap(turbine: Record, load: float, dt_s: float) -> float:
    """The part of a change of load that is neither noise nor trend, and so came at an unknown moment."""
    if dt_s > _AVERAGED_S:
        return 0.0
    step = load - turbine.sample_load
    trend = turbine.sample_load_step if turbine.samples > 1 else 0.0
    return float(max(min(abs(step), abs(step - trend)) - 3.0 * _LOAD_NOISE * load, 0.0))


@kernel()
def _track_noise(turbine: Record, deviation_k: float) -> None:
    """Follow the median, which a change of load does not disturb; quickly at first."""
    turbine.noise_samples += 1
    factor = 1.0 + max(4.0 / (turbine.noise_samples + 8.0), 0.01)
    above = deviation_k > 0.675 * turbine.noise_k
    turbine.noise_k = max(turbine.noise_k * factor if above else turbine.noise_k / factor, _NOISE_FLOOR_K)


@kernel()
def estimate(windows: Records, turbine: Record, least_load: float) -> Estimate:
    """The best is NaN when no window has enough samples and load."""
    low, best, high, doubt, measured_s, shortest_s = (
        -math.inf,
        math.nan,
        math.inf,
        math.inf,
        math.nan,
        SHORTEST_S,
    )
    floor, ceiling, count = -math.inf, math.inf, 0.0
    for w in windows:
        if w.count < 5 or w.count == count:
            continue
        count = w.count
        if w.heat < least_load * turbine.load_rise_k * w.span_s or w.loss <= 0.0:
            break
        fit = _fit(w, turbine)
        floor, ceiling = max(floor, fit.low - fit.doubt), min(ceiling, fit.high + fit.doubt)
        if floor > ceiling or math.isnan(fit.best):
            break
        if fit.high - fit.low + fit.doubt < high - low + doubt:
            low, best, high, doubt = fit.low, fit.best, fit.high, fit.doubt
        shortest_s = max(shortest_s, fit.shortest_s)
        if not math.isnan(fit.time_constant_s):
            measured_s = fit.time_constant_s
    return Estimate(low, best, high, doubt, measured_s, shortest_s)


@kernel()
def _fit(w: Record, turbine: Record) -> Estimate:
    # What Y does not explain of U identifies 1/τ.
    excitation = max(w.uu - w.uy * w.uy / w.yy, 1e-12 * w.uu)
    response = w.tu - w.ty * w.uy / w.yy
    rate = response / excitation
    unexplained = max(w.tt - w.ty * w.ty / w.yy - max(rate, 0.0) * response, 0.0)
    error = _error(w, unexplained, turbine)
    load_noise = min(math.sqrt(w.jitter * w.count) / w.heat, _LOAD_NOISE)
    # An error e after sample j of n leaves e²·j·(n − j)/n in U's squared deviations.
    mistimed = 3.0 * math.sqrt(max(w.leaps_j - w.leaps_jj / w.count, 0.0))
    # Noise on the current walks into U, and must not pass for excitation.
    walk = (0.7 * load_noise * w.heat + mistimed) / math.sqrt(excitation)
    slack = error / math.sqrt(excitation)
    shortest_s = (1.0 - walk) / (rate + slack) if rate + slack > 0.0 else math.inf if walk < 1.0 else 0.0
    longest_s = (1.0 + walk) / (rate - slack) if rate > slack else math.inf
    measured_s = 1.0 / rate if 0.0 < longest_s < shortest_s * _KNOWN_WITHIN**2 else math.nan
    shortest_s, longest_s = _narrowed(shortest_s, longest_s, turbine)
    if not shortest_s <= longest_s:
        return Estimate(-math.inf, math.nan, math.inf, 0.0, math.nan, SHORTEST_S)
    likeliest_s = turbine.time_constant_s if turbine.learned or math.isnan(measured_s) else measured_s
    if not shortest_s <= likeliest_s <= longest_s:
        likeliest_s = min(max(1.0 / rate if rate > 0.0 else math.inf, shortest_s), longest_s)
    # Given τ, g = steady − τ·slope.
    steady, slope, blur = w.uy / w.yy, w.ty / w.yy, error / math.sqrt(w.yy)
    blur_u = 3.0 * load_noise * abs(steady) / math.sqrt(w.count) + mistimed / math.sqrt(w.yy)
    low = steady - max(shortest_s * (slope + blur), longest_s * (slope + blur)) - blur_u
    high = steady - min(shortest_s * (slope - blur), longest_s * (slope - blur)) + blur_u
    doubt = (2.0 * turbine.residual_k + ambient_doubt_k(turbine)) * w.span_s / w.loss
    return Estimate(low, steady - likeliest_s * slope, high, doubt, measured_s, shortest_s)


@kernel()
def _error(w: Record, unexplained: float, turbine: Record) -> float:
    """A bound on θ's error along any one regressor. White noise averages out; misfit and rounding do not."""
    spare = w.count - 3.0
    white = min(w.roughness / w.count, unexplained / spare)
    misfit = max(unexplained - white * (spare + 3.0 * math.sqrt(spare)), 0.0)
    # A few samples can look quiet by chance.
    noise_k = max(math.sqrt(white), turbine.noise_k * (1.0 + 1.0 / spare))
    age_s = max(_AGE_SCATTER_S, turbine.age_s / 2.0)
    noise_k = max(noise_k, age_s * math.sqrt(w.steps * w.count) / w.span_s)
    return float(
        _SIGMAS * noise_k + 2.0 * math.sqrt(misfit) + 0.3 * turbine.resolution_k * math.sqrt(w.count)
    )


@kernel()
def _narrowed(shortest_s: float, longest_s: float, turbine: Record) -> tuple[float, float]:
    """A window's bounds on τ, narrowed by what is known. They overrule all but a learned baseline's."""
    low_s, high_s = turbine.time_constant_s / _KNOWN_WITHIN, turbine.time_constant_s * _KNOWN_WITHIN
    if turbine.learned:
        return low_s, high_s
    if not (low_s <= longest_s and shortest_s <= high_s):
        low_s, high_s = SHORTEST_S, LONGEST_S
    return max(shortest_s, low_s), min(longest_s, high_s)

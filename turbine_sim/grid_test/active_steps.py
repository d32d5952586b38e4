"""Steps of the active power demand and of frequency. Powers are shares of rated power."""

import math

from controller.control.settings import FrequencySettings, Source
from controller.errors import InputError
from turbine_sim.grid_test.bench import Bench

_PAUSE_S = 60.0
_DEMANDS = 0.85, 0.4, 0.65
"""Of what the farm gives without a demand."""
_LEAST_POWER = 0.3
_MOST_POWER = 0.98
_OVER_FREQUENCY_DROP, _UNDER_FREQUENCY_RISE = 0.25, 0.12
_SENSITIVE_HZ = 0.18
"""Past the deadband."""


def _lifted(bench: Bench) -> list[Source]:
    """The sources whose limits every frequency response may pass."""
    settings = bench.site.settings.grid.frequency
    return [
        one
        for one in sorted(settings.under_lifts)
        if not settings.sensitive or one in settings.sensitive.lifts
    ]


def settle_at(bench: Bench, power: float) -> None:
    bench.reserve(None)
    bench.demand(power)
    bench.wait(_PAUSE_S + bench.ramp_s(power - bench.power))


def active_steps(bench: Bench) -> float:
    """Returns the last demand, which leaves room both ways."""
    rated_kw = bench.site.farm.rated_kw
    bench.source = min(_lifted(bench), default=Source.GRID)
    bench.wait(_PAUSE_S + bench.ramp_s(-bench.site.settings.grid.reserve_kw / rated_kw))
    free = before = bench.power
    if free < _LEAST_POWER:
        raise InputError(
            f"{bench.site.path}: without a demand the farm gives only {max(free, 0):.0%} of its rated power, "
            "which is too little for the steps. Check the wind and the reserve"
        )
    for share in _DEMANDS:
        after = round(share * free, 2)
        bench.demand(after)
        name = f"Demand from {before * rated_kw:,.0f} to {after * rated_kw:,.0f} kW"
        bench.step("active", name, after, bench.ramp_s(after - before))
        before = after
    return before


def frequency_steps(bench: Bench, power: float) -> None:
    """The expected powers come from the droops in the farm file, not from the controller."""
    settings = bench.site.settings.grid.frequency
    nominal_hz, under_hz, over_hz = (
        settings.nominal_hz,
        settings.under_threshold_hz,
        settings.over_threshold_hz,
    )
    if not _lifted(bench):
        # Only the reserve is left for a rise.
        bench.demand(None)
        bench.reserve(1 - power)
        bench.wait(_PAUSE_S + max(bench.ramp_s(0.1), bench.ramp_s(-0.1)))
    steps = []
    if sensitive := settings.sensitive:
        off_hz = sensitive.deadband_hz + _SENSITIVE_HZ
        steps += [("Frequency-sensitive", nominal_hz + sign * off_hz) for sign in (-1, 1)]
    if settings.under_droop is not None:
        steps.append(
            ("Under-frequency", under_hz - _UNDER_FREQUENCY_RISE * settings.under_droop * nominal_hz)
        )
    if settings.over_droop is not None:
        steps.append(("Over-frequency", over_hz + _OVER_FREQUENCY_DROP * settings.over_droop * nominal_hz))
    for mode, frequency_hz in steps:
        before, frequency_hz = bench.power, round(frequency_hz, 3)
        after = min(max(_expected(settings, frequency_hz, before), 0.0), _MOST_POWER)
        bench.event(frequency_hz=frequency_hz)
        bench.step("frequency", f"{mode}: {nominal_hz} to {frequency_hz:.3f} Hz", after)
        recovers = settings.over_droop is not None and frequency_hz > over_hz
        bench.event(frequency_hz=nominal_hz)
        back_s = 60 * (before - after) / settings.recovery_per_min if recovers else 0.0
        bench.step("frequency", f"{mode}: back from {frequency_hz:.3f} Hz", before, back_s)
    if not steps:
        bench.skipped.append("Frequency was not tested: the farm file turns every response to it off.")


def _expected(settings: FrequencySettings, frequency_hz: float, power: float) -> float:
    nominal_hz = settings.nominal_hz
    if sensitive := settings.sensitive:
        beyond_hz = max(abs(frequency_hz - nominal_hz) - sensitive.deadband_hz, 0.0)
        share = min(beyond_hz / nominal_hz / sensitive.droop, sensitive.max_change)
        # In this wind, all of the rated power is available.
        reference = power if sensitive.reference == "target" else 1.0
        power += math.copysign(share * reference, nominal_hz - frequency_hz)
    if settings.under_droop is not None:
        power += max(settings.under_threshold_hz - frequency_hz, 0.0) / nominal_hz / settings.under_droop
    if settings.over_droop is not None:
        power *= 1 - max(frequency_hz - settings.over_threshold_hz, 0.0) / nominal_hz / settings.over_droop
    return power

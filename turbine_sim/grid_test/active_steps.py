"""Steps of the active power demand and of frequency. Powers are shares of rated power."""

from controller.control.settings import Source
from controller.errors import InputError
from turbine_sim.grid_test.bench import Bench

_PAUSE_S = 60.0
_DEMANDS = 0.85, 0.4, 0.65
"""Of what the farm gives without a demand."""
_LEAST_POWER = 0.3
_OVER_FREQUENCY_DROP, _UNDER_FREQUENCY_RISE = 0.25, 0.2
"""Of the power before the step."""


def _source(bench: Bench) -> Source:
    """One whose limit the frequency response may pass, if there is one."""
    return min(bench.site.settings.grid.frequency.under_lifts, default=Source.GRID)


def settle_at(bench: Bench, power: float) -> None:
    bench.reserve(None)
    bench.demand(power, _source(bench))
    bench.wait(_PAUSE_S + bench.ramp_s(power - bench.power))


def active_steps(bench: Bench) -> float:
    """Returns the last demand, which leaves room both ways."""
    rated_kw = bench.site.farm.rated_kw
    bench.wait(_PAUSE_S + bench.ramp_s(-bench.site.settings.grid.reserve_kw / rated_kw))
    free = before = bench.power
    if free < _LEAST_POWER:
        raise InputError(
            f"{bench.site.path}: without a demand the farm gives only {max(free, 0):.0%} of its rated power, "
            "which is too little for the steps. Check the wind, the reserve and the rules"
        )
    for share in _DEMANDS:
        after = round(share * free, 2)
        bench.demand(after, _source(bench))
        name = f"Demand from {before * rated_kw:,.0f} to {after * rated_kw:,.0f} kW"
        bench.step("active", name, after, bench.ramp_s(after - before))
        before = after
    return before


def frequency_steps(bench: Bench, power: float) -> None:
    """The expected powers come from the droops in the farm file, not from the controller."""
    settings = bench.site.settings.grid.frequency
    nominal_hz = settings.nominal_hz

    def there_and_back(mode: str, frequency_hz: float, change: float, back_s: float = 0.0) -> None:
        before = bench.power
        bench.event(frequency_hz=frequency_hz)
        bench.step("frequency", f"{mode}: {nominal_hz} to {frequency_hz:.3f} Hz", before + change)
        bench.event(frequency_hz=nominal_hz)
        bench.step("frequency", f"{mode}: back to {nominal_hz} Hz", before, back_s)

    if not settings.under_lifts:
        # Only the reserve is left for a rise.
        bench.demand(None, _source(bench))
        bench.reserve(1 - power)
        bench.wait(_PAUSE_S + max(bench.ramp_s(0.1), bench.ramp_s(-0.1)))
    if settings.under_droop is not None:
        rise = _UNDER_FREQUENCY_RISE * power
        there_and_back(
            "Under-frequency", settings.under_threshold_hz - rise * settings.under_droop * nominal_hz, rise
        )
    if settings.over_droop is not None:
        drop = _OVER_FREQUENCY_DROP * bench.power
        frequency_hz = settings.over_threshold_hz + _OVER_FREQUENCY_DROP * settings.over_droop * nominal_hz
        there_and_back("Over-frequency", frequency_hz, -drop, 60 * drop / settings.recovery_per_min)
    if not any(result.kind == "frequency" for result in bench.results):
        bench.skipped.append("Frequency was not tested: the farm file turns every response to it off.")

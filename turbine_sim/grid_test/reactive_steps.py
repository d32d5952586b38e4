"""Steps of reactive power and of voltage. Powers are shares of rated power."""

import math
from collections.abc import Sequence

import numpy as np

from controller.control.reactive.modes import voltage_curve
from controller.control.reactive.settings import Mode, ReactiveCommand, ReactiveSettings
from turbine_sim.grid_test.bench import Bench

_LARGEST, _SMALLEST = 0.3, 0.03
_OF_RANGE = 0.7
_PAUSE_S = 60.0


def reactive_steps(bench: Bench, settings: ReactiveSettings, grid_pu: float) -> None:
    """`grid_pu` is the simulated grid's reactance, which the controller is not told."""
    rated_kw, found = bench.site.farm.rated_kw, bench.decision.reactive
    assert found
    size = round(min(_OF_RANGE * min(found.highest_kvar, -found.lowest_kvar) / rated_kw, _LARGEST), 2)
    if size < _SMALLEST:
        bench.skipped.append(
            f"The farm can give only {found.lowest_kvar:,.0f} to {found.highest_kvar:,.0f} kvar here, "
            f"so steps of {_SMALLEST:.0%} of rated power ask for more than it has."
        )
        size = _SMALLEST
    for before, after in (0, size), (size, -size), (-size, 0):
        bench.command(mode=Mode.Q, kvar=after * rated_kw)
        bench.step("reactive", f"q from {before * rated_kw:,.0f} to {after * rated_kw:,.0f} kvar", after)

    factor = min(round(math.cos(math.atan2(size, bench.power)), 3), 0.999)
    bench.command(mode=Mode.POWER_FACTOR, power_factor=max(factor, 0.5))
    name = f"From q to power-factor {max(factor, 0.5):g}, overexcited"
    bench.step("reactive", name, lambda: bench.power * math.tan(math.acos(max(factor, 0.5))))

    def on_q_of_p() -> float:
        return float(np.interp(bench.power, *np.transpose(settings.q_of_p)))

    if settings.mode is Mode.Q_OF_P or abs(on_q_of_p()) <= size:
        bench.command(mode=Mode.Q_OF_P)
        bench.step("reactive", "From power-factor to q-of-p", on_q_of_p)
    else:
        bench.skipped.append(
            "q-of-p was not tested: at this power its curve asks for more than the other steps."
        )
    for mode in Mode.Q_OF_U, Mode.VOLTAGE:
        voltage_steps(bench, settings, mode, size, grid_pu)


def voltage_steps(bench: Bench, settings: ReactiveSettings, mode: Mode, size: float, grid_pu: float) -> None:
    """The grid's voltage steps so far that the curve asks for about half of `size`, each way."""
    assert bench.virtual.plant.grid
    curve = voltage_curve(settings, settings.setpoints(ReactiveCommand(mode)))
    voltages_pu, reactives = np.transpose(curve)
    own_rise_pu = bench.voltage_pu - grid_pu * bench.reactive - bench.virtual.plant.grid.source_pu

    def source_for(reactive: float) -> float:
        reactive = min(max(reactive, 0.9 * reactives[-1]), 0.9 * reactives[0])
        voltage_pu = float(np.interp(-reactive, -reactives, voltages_pu))
        return round(min(max(voltage_pu - grid_pu * reactive - own_rise_pu, 0.85), 1.15), 3)

    low_pu, high_pu = source_for(size / 2), source_for(-size / 2)
    bench.command(mode=mode)
    bench.event(voltage_pu=low_pu)
    bench.wait(_PAUSE_S + 4 * settings.time_constant_s)
    for before_pu, after_pu in (low_pu, high_pu), (high_pu, low_pu):
        bench.event(voltage_pu=after_pu)
        bench.step(
            "voltage",
            f"{mode}: grid voltage from {before_pu:.3f} to {after_pu:.3f} pu",
            lambda: on_curve(bench, curve, grid_pu),
        )


def on_curve(bench: Bench, curve: Sequence[tuple[float, float]], grid_pu: float) -> float:
    """The reactive power at which the curve meets the grid's line."""
    voltages_pu, reactives = np.transpose(curve)
    return float(
        np.interp(bench.voltage_pu - grid_pu * bench.reactive, voltages_pu - grid_pu * reactives, reactives)
    )

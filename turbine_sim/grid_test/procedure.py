"""The conditions of the test, and the order of its steps."""

from dataclasses import replace
from pathlib import Path

from pydantic import ValidationError

from controller.control.reactive.settings import Mode
from controller.errors import InputError
from controller.files.farm_file import Site
from turbine_sim.grid.settings import NetworkSettings
from turbine_sim.grid_test.active_steps import active_steps, frequency_steps, settle_at
from turbine_sim.grid_test.bench import Bench
from turbine_sim.grid_test.reactive_steps import reactive_steps
from turbine_sim.grid_test.tolerances import Tolerances
from turbine_sim.scenario import PlantSettings, Scenario, WindSettings, load_scenario

_STRONG_WIND_MS = 18.0
_BELOW_CUT_OUT_MS = 2.0


def conditions_for(
    site: Site,
    path: Path | None = None,
    turbines: str | None = None,
    short_circuit_ratio: float | None = None,
) -> Scenario:
    """Typical turbines in a strong, steady wind, unless the scenario file or an option says otherwise."""
    given = load_scenario(path, site.farm) if path else Scenario()
    if given.events or any(series for _, series in given.series):
        raise InputError(f"{path}: the test makes its own steps, so leave out `events` and `series`")
    speed_ms = min(
        _STRONG_WIND_MS, *(kind.cut_out_ms - _BELOW_CUT_OUT_MS for kind in site.farm.distinct_types)
    )
    wind = {"speed_ms": speed_ms, "turbulence": 0} | given.wind.model_dump(exclude_unset=True)
    plant = {"dynamics": True, "turbines": "typical"} | given.plant.model_dump(exclude_unset=True)
    if turbines:
        plant["turbines"] = turbines
    if short_circuit_ratio is not None:
        try:
            network = dict(given.plant.grid or {}) | {"short_circuit_ratio": short_circuit_ratio}
            plant["grid"] = NetworkSettings.model_validate(network)
        except ValidationError as error:
            raise InputError(
                f"--short-circuit-ratio {short_circuit_ratio:g}: {error.errors()[0]['msg']}"
            ) from None
    return Scenario(
        seed=given.seed, wind=WindSettings.model_validate(wind), plant=PlantSettings.model_validate(plant)
    )


def in_words(site: Site, conditions: Scenario) -> str:
    farm, plant, wind = site.farm, conditions.plant, conditions.wind
    words = (
        f"{farm.size} turbine{'s' * (farm.size > 1)} with {plant.turbines} habits, "
        f"{farm.rated_kw:,.0f} kW rated; "
        f"wind {wind.speed_ms:g} m/s with {wind.turbulence:.0%} turbulence"
    )
    if site.settings.grid.reactive or plant.grid:
        words += f"; short-circuit ratio {(plant.grid or NetworkSettings()).short_circuit_ratio:g}"
    return f"{words}; seed {conditions.seed}."


def run_steps(site: Site, conditions: Scenario, tolerances: Tolerances) -> Bench:
    without_rules = replace(site, settings=site.settings.model_copy(update={"rules": []}))
    bench, reactive = Bench(without_rules, conditions, tolerances), site.settings.grid.reactive
    if site.settings.rules:
        bench.skipped.append(
            "The farm file's rules are left out, since they depend on the time and the weather."
        )
    if reactive:
        bench.command(mode=Mode.Q, kvar=0.0)
    middle = active_steps(bench)
    frequency_steps(bench, middle)
    if reactive:
        settle_at(bench, middle)
        reactive_steps(bench, reactive, 1 / (conditions.plant.grid or NetworkSettings()).short_circuit_ratio)
    else:
        bench.skipped.append(
            "Reactive power and voltage were not tested: the farm file has no `grid.reactive`."
        )
    return bench

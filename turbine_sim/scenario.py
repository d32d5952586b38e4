"""The scenario file: the plant, its wind, and what happens when."""

from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import AwareDatetime, Field, model_validator

from controller.errors import InputError
from controller.files.yaml_file import read_yaml
from controller.model.farm import Farm
from controller.section import Section
from turbine_sim.grid.settings import NetworkSettings, ReactiveEvent
from turbine_sim.habits import BUNDLES, Habits
from turbine_sim.series import MAX_WIND_MS, SeriesSet

Fault = Literal["cooling", "inter-turn", "phase-short", "sensor", "vibration", "none"]

MAX_DURATION_S = 366 * 86400


class PlantSettings(Section):
    wake: Literal["jensen", "floris-gch"] = "jensen"
    wake_decay: float | None = Field(None, gt=0, le=0.5)
    """The Jensen plant's own decay, to make the controller's wrong; the farm file's if left out."""
    dynamics: bool = False
    """Gusts, wandering direction, wake delays and all the settings below that say "dynamic"."""
    thermal_time_constant_s: float | None = Field(None, gt=0)
    """The turbine type's if left out."""
    ambient_c: float = Field(15, ge=-50, le=60)
    power_lag_s: float = Field(2, ge=0)
    """Dynamic."""
    rate_limit_per_s: float = Field(0.1, gt=0)
    """Dynamic: the share of rated power that a turbine can add or shed in a second."""
    start_up_s: float = Field(30, ge=0)
    """Dynamic."""
    sensor_noise: float = Field(1, ge=0, le=10)
    """Dynamic: multiplies every sensor's noise."""
    collector_loss: float = Field(0.02, ge=0, le=0.2)
    """Dynamic: the share of power lost before the meter at full load; it falls with the load."""
    yaw_rate_deg_per_s: float = Field(0.3, gt=0, le=10)
    """This and the deadband are for farms with wake steering. In others, every rotor faces the wind."""
    yaw_deadband_deg: float = Field(5, ge=0, le=20)
    turbines: Literal["ideal", "typical", "slow"] = "ideal"
    """A bundle of habits."""
    habits: Habits = Habits()
    """Each one given here replaces the bundle's."""
    grid: NetworkSettings | None = None
    """The network. A farm with reactive control has one even without this key."""

    @property
    def all_habits(self) -> Habits:
        return Habits(**BUNDLES[self.turbines] | self.habits.model_dump(exclude_unset=True))


class WindChange(Section):
    speed_ms: float | None = Field(None, ge=0, le=MAX_WIND_MS)
    direction_deg: float | None = Field(None, ge=-360, le=360)
    turbulence: float | None = Field(None, ge=0, le=0.5)


class WindSettings(Section):
    speed_ms: float = Field(12, ge=0, le=MAX_WIND_MS)
    direction_deg: float = Field(270, ge=-360, le=360)
    turbulence: float = Field(0.1, ge=0, le=0.5)


class Event(Section):
    at_s: float | None = Field(None, ge=0)
    demand_kw: float | None = Field(None, ge=0)
    """Null lifts the demand."""
    turbine: str | None = None
    fault: Fault | None = None
    """Faults add up; `none` repairs all of the turbine's."""
    rth_factor: float = Field(2.0, ge=1, le=20)
    coded: bool = True
    """False raises no fault code."""
    setpoint: Literal["ignored", "followed"] | None = None
    """`ignored`: the turbine echoes each new setpoint, and keeps to the last one that it followed."""
    own_limit_kw: float | None = Field(None, ge=0)
    """The turbine's own controller derates it, and tells nobody. Null ends that."""
    wind: WindChange | None = None
    frequency_hz: float | None = Field(None, ge=0, le=100)
    meter: Literal["dead", "ok"] | None = None
    extra_tags: dict[str, float | None] = Field({}, max_length=16)
    """New readings for rules, such as `{rain: 2}`. Null is a sensor that fails."""
    voltage_pu: float | None = Field(None, ge=0.1, le=1.4)
    """The grid's voltage, as it would be without the farm."""
    reactive: ReactiveEvent | None = None
    """A command for the controller."""

    @property
    def sets_demand(self) -> bool:
        return "demand_kw" in self.model_fields_set

    @property
    def sets_own_limit(self) -> bool:
        return "own_limit_kw" in self.model_fields_set

    @model_validator(mode="after")
    def _says_what_happens(self) -> Self:
        if (self.turbine is None) == bool(self.fault or self.setpoint or self.sets_own_limit):
            raise ValueError("turbine and fault go together; so do turbine and setpoint or own_limit_kw")
        if "rth_factor" in self.model_fields_set and self.fault != "cooling" and self.rth_factor != 2.0:
            raise ValueError("rth_factor belongs to fault: cooling")
        of_grid = self.meter or self.voltage_pu or self.reactive or self.frequency_hz is not None
        if not (self.extra_tags or self.sets_demand or self.turbine or self.wind or of_grid):
            raise ValueError(
                "an event needs demand_kw, turbine and fault, wind, frequency_hz or meter, "
                "or else voltage_pu or reactive"
            )
        return self


class Scenario(Section):
    version: Literal[1] = 1
    duration_s: float = Field(3600, gt=0, le=MAX_DURATION_S)
    start: AwareDatetime | None = None
    """The date and time at which the run begins, with its offset: 2026-10-24T18:00:00+02:00."""
    seed: int = Field(1, ge=0)
    plant: PlantSettings = PlantSettings()
    wind: WindSettings = WindSettings()
    events: tuple[Event, ...] = ()
    series: SeriesSet = SeriesSet()

    def timeline(self) -> list[tuple[float, Event]]:
        return sorted(((event.at_s or 0.0, event) for event in self.events), key=lambda pair: pair[0])


def load_scenario(path: Path, farm: Farm) -> Scenario:
    document = read_yaml(path)
    scenario = document.validate(Scenario)
    for number, event in enumerate(scenario.events):
        if event.at_s is None:
            raise InputError(f"{document.place('events', number)}: at_s is missing")
        try:
            if event.turbine is not None:
                farm.index(event.turbine)
        except InputError as error:
            raise InputError(f"{document.place('events', number, 'turbine')}: {error}") from None
    for _, series in scenario.series:
        if series is not None:
            series.held(0.0)  # Reads the table now, so that a bad one is refused before the run.
    return scenario


def demand_schedule(scenario: Scenario) -> list[tuple[float, float | None]]:
    """The demands, which are for the controller and not the plant, in the order of their times."""
    changes = [(at_s, event.demand_kw) for at_s, event in scenario.timeline() if event.sets_demand]
    if scenario.series.demand_kw is not None:
        rows = zip(*scenario.series.demand_kw.samples, strict=True)
        changes += [(max(float(at_s), 0.0), float(kw)) for at_s, kw in rows if not np.isnan(kw)]
    return sorted(changes, key=lambda change: change[0])

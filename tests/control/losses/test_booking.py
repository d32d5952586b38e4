"""Against twins in steady wind, where two minutes show what the benchmark shows in an hour of gusts."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from controller.control.losses.booking import LossBooker
from controller.control.losses.causes import CAUSES
from controller.control.rules.settings import RuleSettings
from controller.model.snapshot import Status
from controller.model.wake_settings import Steering
from controller.model.wakes import solve_flow
from tests.control.loop import Loop
from tests.support import grid_farm, mixed_farm
from turbine_sim.plant.plant import Plant
from turbine_sim.scenario import Scenario
from turbine_sim.score import Score

NOISE = {"name": "night", "cause": "noise", "turbines": "WT1", "limit_kw": 1000}


class Booked(Loop):
    def __init__(self, strategy="proportional", *, speed_ms=11, direction_deg=270, plant=None, **options):
        wind = {"speed_ms": speed_ms, "direction_deg": direction_deg}
        options.setdefault("farm", grid_farm(3))
        super().__init__(strategy, scenario={"wind": wind, "plant": plant or {}}, **options)
        self.booker = LossBooker(self.site.farm, self.site.settings.grid)

    def book(self, seconds=40):
        """The last cycle's kW by cause. `lost_kw` has them by turbine, and `kwh` the sums."""
        self.kwh = Counter()
        for _ in range(seconds):
            cycle = self.cycle()
            self.lost_kw = self.booker.book(cycle.snapshot, cycle.decision, 1.0).lost_kw
            self.kwh.update({cause: kw.sum() / 3600 for cause, kw in self.lost_kw.items()})
        return {cause: kw.sum() for cause, kw in self.lost_kw.items() if abs(kw.sum()) > 1}

    def twin_kw(self):
        farm = self.site.farm
        return solve_flow(farm, self.plant.wind, farm.ratings_kw).power_kw.sum() - self.plant.power_kw.sum()

    def read(self, **readings):
        self.tamper = lambda now: replace(now, **{name: read(now) for name, read in readings.items()})


@pytest.mark.parametrize(
    ("cause", "move"),
    [
        ("grid", lambda loop: loop.demand(3000, "grid")),
        ("market", lambda loop: loop.demand(0, "market")),
        ("operator", lambda loop: loop.override("WT1", 500)),
        ("operator", lambda loop: loop.command(emergency_kw=2000)),
        ("reserve", lambda loop: loop.command(reserve_kw=3000)),
        ("frequency", lambda loop: loop.happen(frequency_hz=51.2)),
        ("fl2", lambda loop: loop.happen(turbine="WT1", fault="inter-turn")),
        ("fl3", lambda loop: loop.happen(turbine="WT1", fault="phase-short")),
        ("own-stop", lambda loop: loop.happen(turbine="WT2", own_limit_kw=0)),
        ("unknown", lambda loop: loop.happen(turbine="WT1", own_limit_kw=1000)),
    ],
)
def test_each_cause_is_booked_with_the_wakes_that_would_come_back(cause, move):
    loop = Booked()
    assert loop.book(3) == {}
    move(loop)
    assert loop.book() == {cause: pytest.approx(loop.twin_kw(), rel=0.03)}
    assert (loop.plant.available_kw - loop.plant.power_kw).sum() > 1.2 * loop.twin_kw(), "the plain figure"


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_in_gusts_the_gain_goes_on_until_the_full_wake_has_come_back(seed):
    story = {"seed": seed, "wind": {"speed_ms": 9, "direction_deg": 270}, "plant": {"dynamics": True}}
    farm = grid_farm(3, spacing_d=8)
    loop = Loop("proportional", farm=farm, scenario=story)
    booker, twin = LossBooker(farm, loop.site.settings.grid), Plant(farm, Scenario.model_validate(story))
    loop.override("WT1", 500)
    booked_kws = twin_kws = 0.0
    for second in range(300):
        if second == 130:
            loop.command(overrides={})
        cycle = loop.cycle()
        twin.advance(1.0)
        lost_kw = booker.book(cycle.snapshot, cycle.decision, 1.0).lost_kw
        if second > 145:
            booked_kws += sum(kw.sum() for kw in lost_kw.values())
            twin_kws += (twin.power_kw - loop.plant.power_kw).sum()
    assert twin_kws < 0
    assert booked_kws == pytest.approx(twin_kws, rel=0.2)


def test_a_turbine_that_is_back_at_its_power_curve_loses_nothing_by_its_anemometers_noise():
    loop = Booked(speed_ms=9, direction_deg=0)
    loop.override("WT1", 500)
    loop.book(5)
    loop.command(overrides={})
    loop.read(wind_speed_ms=lambda now: 0.98 * now.wind_speed_ms)
    loop.book(10)
    loop.read(wind_speed_ms=lambda now: 1.05 * now.wind_speed_ms)
    loop.book(30)
    assert not loop.kwh


def test_a_minute_of_gusts_at_the_anemometer_does_not_pass_for_its_error():
    loop = Booked(speed_ms=9, direction_deg=0)
    loop.read(wind_speed_ms=lambda now: 0.98 * now.wind_speed_ms)
    loop.book(60)
    loop.read()
    loop.demand(0, "grid")
    assert loop.book(30) == {"grid": pytest.approx(loop.twin_kw(), rel=0.005)}


def test_a_wake_plan_that_gains_is_a_negative_loss():
    loop = Booked("farm-mppt", control={"wake_guard": {"enabled": False}})
    assert loop.book(60) == {"wake-control": pytest.approx(loop.twin_kw(), rel=0.05)}
    assert loop.twin_kw() < 0


def test_a_ramp_up_is_a_loss_and_a_ramp_down_belongs_to_its_demand():
    loop = Booked(grid={"ramp_up_kw_per_min": 600, "ramp_down_kw_per_min": 6000})
    loop.demand(0, "market")
    assert set(loop.book(40)) == {"market"}
    assert loop.cycle().decision.target.binding == "ramp-down"
    loop.demand(None, "market")
    assert loop.book(20) == {"ramp": pytest.approx(loop.twin_kw(), rel=0.03)}


def test_where_limits_overlap_each_takes_its_slice_and_the_fault_comes_first():
    loop = Booked(speed_ms=14, direction_deg=0, rules=[NOISE])
    loop.happen(turbine="WT1", fault="inter-turn")
    loop.override("WT1", 600)
    loop.demand(0, "grid")
    loop.book()
    first = {cause: kw[0] for cause, kw in loop.lost_kw.items()}
    assert first == pytest.approx({"fl2": 3000, "noise": 1000, "operator": 400, "grid": 600}, abs=1)


def test_a_limit_above_what_the_wind_gives_costs_nothing_even_if_the_anemometer_reads_high():
    loop = Booked(speed_ms=5, rules=[NOISE])
    loop.read(wind_speed_ms=lambda now: 1.08 * now.wind_speed_ms)
    loop.book()
    assert not loop.kwh


@pytest.mark.parametrize(
    "told",
    [lambda now: now.power_kw, lambda now: 1.3 * now.available_kw, lambda now: np.nan * now.power_kw],
    ids=["a copy", "off", "absent"],
)
def test_the_plcs_available_power_does_not_mislead(told):
    loop = Booked(farm=mixed_farm(rows=1), speed_ms=9)
    loop.read(available_kw=told)
    loop.demand(1000, "grid")
    assert loop.book(60) == {"grid": pytest.approx(loop.twin_kw(), rel=0.03)}


def test_an_anemometer_that_reads_high_is_calibrated_while_its_turbine_runs_free():
    loop = Booked(speed_ms=10)
    loop.read(wind_speed_ms=lambda now: 1.07 * now.wind_speed_ms)
    for _ in range(120):
        cycle = loop.cycle()
        loop.booker.book(cycle.snapshot, cycle.decision, 60.0)
    loop.demand(0, "grid")
    assert loop.book(20) == {"grid": pytest.approx(loop.twin_kw(), rel=0.04)}


@pytest.mark.parametrize("reading_ms", [np.nan, 0.0], ids=["missing", "iced"])
def test_a_stopped_turbine_without_a_wind_speed_gets_the_wind_of_the_others(reading_ms):
    loop = Booked(speed_ms=9, direction_deg=0)
    loop.read(
        wind_speed_ms=lambda now: np.append(reading_ms, now.wind_speed_ms[1:]),
        available_kw=lambda now: now.power_kw,
    )
    loop.override("WT1", 0)
    assert loop.book(10) == {"operator": pytest.approx(loop.twin_kw(), rel=0.03)}


def test_the_restart_after_a_stop_is_booked_to_the_stop():
    loop = Booked(direction_deg=0, plant={"turbines": "typical"})
    loop.demand(0, "market")
    loop.book(45)
    loop.demand(None, "market")
    assert set(loop.book(50)) == set(loop.kwh) == {"market"}


def test_a_turbine_in_service_is_its_own_stop_also_under_a_grid_limit():
    loop = Booked(speed_ms=14, direction_deg=0)
    loop.read(status=lambda now: np.append(Status.UNAVAILABLE, now.status[1:]))
    loop.demand(0, "grid")
    assert loop.book(10) == pytest.approx({"own-stop": 5000, "grid": 10_000})


@pytest.mark.parametrize("speed_ms", [2, 26])
def test_calm_and_storm_are_no_loss(speed_ms):
    loop = Booked(speed_ms=speed_ms)
    loop.book(10)
    assert not loop.kwh


def test_nothing_is_booked_for_a_silent_turbine():
    loop = Booked()
    loop.demand(3000, "grid")
    loop.book(10)
    loop.silence(0)
    loop.book(5)
    assert [kw[0] for kw in loop.lost_kw.values()] == [0]
    assert np.isfinite(loop.lost_kw["grid"]).all()


def test_a_runs_energy_and_losses_add_up_to_its_free_twin_at_the_meter():
    results = []
    for events in [], [{"at_s": 5, "demand_kw": 0}]:
        story = {"duration_s": 150, "events": events, "wind": {"speed_ms": 14, "direction_deg": 0}}
        story["plant"] = {"dynamics": True, "collector_loss": 0.1}
        loop = Loop("proportional", scenario=story)
        score = Score(loop.site.farm)
        for cycle in loop.cycles():
            score.add(cycle)
        results.append(score.as_json())
    free, held = results
    assert free["lost_kwh"] == {}
    assert held["energy_kwh"] + held["lost_kwh"]["operator"] == pytest.approx(free["energy_kwh"], rel=0.015)


@pytest.mark.parametrize("cause", CAUSES)
def test_no_rule_can_take_the_name_of_another_cause(cause):
    with pytest.raises(ValueError, match="another meaning"):
        RuleSettings(**NOISE | {"cause": cause})


@pytest.mark.slow
def test_wake_steering_is_a_gain_and_a_yawed_turbine_is_neither_faulty_nor_calibrated():
    farm = replace(grid_farm(3), wake_model="gauss", steering=Steering(max_yaw_deg=25))
    loop = Booked("farm-mppt", farm=farm, speed_ms=8, control={"wake_guard": {"enabled": False}})
    found = loop.book(150)
    assert list(found) == ["wake-control"]
    assert found["wake-control"] < 0
    assert loop.booker.rotor.factors[0] == pytest.approx(1, abs=0.01)


def test_a_wrong_fit_of_the_decay_does_not_last_as_long_as_a_turbine_derates_itself():
    loop = Booked()
    loop.book(3)
    loop.booker._decay = 0.03
    loop.happen(turbine="WT1", own_limit_kw=1000)
    assert loop.book(400) == {"unknown": pytest.approx(loop.twin_kw(), rel=0.03)}

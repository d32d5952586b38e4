import pytest

from tests.service.rig import until
from tests.support import TOKEN, bearer
from turbine_sim.plc.links import free_port


async def test_the_lowest_source_binds_and_null_lifts_only_its_own_limit(farm):
    await farm.command("PUT", "demand", {"power_kw": 15000})
    await farm.command("PUT", "demand", {"power_kw": 12000, "source": "market"})
    assert (await farm.get("farm"))["demand_kw"] == 12000
    await farm.farm_when(lambda status: (status["target_kw"], status["binding"]) == (12000, "market"))

    await farm.command("PUT", "demand", {"power_kw": None, "source": "market"})
    await farm.farm_when(lambda status: (status["target_kw"], status["binding"]) == (15000, "operator"))
    await farm.http.put("/api/v1/demand", content="null", headers=bearer(TOKEN))
    await farm.farm_when(lambda status: status["target_kw"] is None)


async def test_a_silent_source_falls_to_its_default_until_it_writes_again(rig):
    await rig.start(grid={"sources": {"grid": {"timeout_s": 1, "on_silence": "default", "default_kw": 4000}}})
    await rig.farm_when(lambda status: status["demand_kw"] == 4000)

    async def heard():
        await rig.command("PUT", "demand", {"power_kw": 15000, "source": "grid"})
        return (await rig.get("farm"))["target_kw"] == 15000

    await until(heard)
    await rig.farm_when(lambda status: status["target_kw"] == 4000)


async def test_an_override_stops_a_turbine_until_it_expires_or_is_removed(farm):
    await farm.command("PUT", "turbines/WT1/override", {"limit_kw": 0, "reason": "crane"})
    await farm.command("PUT", "turbines/WT2/override", {"limit_kw": 0, "reason": "bats", "ttl_s": 0.5})
    stopped = await farm.turbine_when("WT1", lambda turbine: turbine["setpoint_kw"] == 0)
    assert "crane" in stopped["reason"]

    async def expired():
        return (await farm.events("override"))[0]["message"] == "Override expired"

    await until(expired)
    await until(lambda: farm.held_kw("WT2") > 0 and farm.held_kw("WT1") == 0)
    await farm.command("DELETE", "turbines/WT1/override")
    await until(lambda: farm.held_kw("WT1") > 0)


async def test_a_turbine_out_of_farm_control_is_left_alone(farm):
    await farm.command("PUT", "strategy", {"name": "proportional"})
    await farm.command("PUT", "turbines/WT1/exclusion", {"reason": "power curve test"})
    await farm.cycles(2)
    held_kw = farm.held_kw("WT1")
    await farm.command("PUT", "demand", {"power_kw": 9000})
    await until(lambda: farm.simulator.plant.meter_kw == pytest.approx(9000, rel=0.01))
    assert farm.held_kw("WT1") == held_kw

    await farm.command("DELETE", "turbines/WT1/exclusion")
    await until(lambda: farm.held_kw("WT1") < 3000)


async def test_a_baseline_reset_forgets_the_old_generator_s_used_life(farm):
    health = farm.service.handler.controller.health
    await until(lambda: health.thermal.insulation_used_h()[0] > 0)
    await farm.cycles(5)
    await farm.command("POST", "turbines/WT1/reset-baseline", {"reason": "new generator"})

    used_h = health.thermal.insulation_used_h()
    assert used_h[0] < used_h[1] * 2  # WT1, in the free wind, runs far hotter than WT2.
    assert (await farm.events("baseline"))[0]["reason"] == "new generator"


async def test_a_reset_without_a_latch_does_nothing(farm):
    assert await farm.command("POST", "turbines/WT1/reset") == "There was no latch"
    assert not await farm.events("reset")


async def test_a_strategy_that_the_turbine_type_cannot_use_is_refused(rig):
    await rig.start(turbine_type="v80")
    answer = await rig.send("PUT", "strategy", {"name": "fatigue-bounded"})
    assert (answer.status_code, "fatigue table" in answer.text) == (409, True)
    assert "fatigue-bounded" not in (await rig.get("site"))["strategies"]


WRONG = [
    ("demand", '{"power_kw": -1}', 422, "power_kw: Input should be greater than or equal to 0"),
    ("demand", '{"power_kw": NaN}', 422, "power_kw: Input should be a finite number"),
    ("demand", '{"power_kw": 1e999}', 422, "power_kw: Input should be a finite number"),
    ("demand", '{"power_kw": true}', 422, "power_kw: Input should be a valid number"),
    ("demand", '{"power_kw": "17,000"}', 422, "power_kw: Input should be a valid number"),
    ("demand", '{"power_kw": 17000000}', 422, "Is it in kW?"),
    ("demand", '{"power_mw": 17}', 422, "power_kw is missing; power_mw is not a key"),
    ("demand", '{"power_kw": 1, "source": "me"}', 422, "source: Input should be 'grid'"),
    ("demand", '{"power_kw": 1, "reason": "\\ud800"}', 422, "reason: "),
    ("demand", '{"power_kw": 1, "\\ud800": 1}', 422, ""),
    ("demand", "{}", 422, "power_kw is missing"),
    ("demand", "", 422, "the body is empty"),
    ("demand", "17000", 422, "the body must be a JSON object"),
    ("demand", "{power_kw: 1}", 422, "the body is not JSON"),
    ("demand", "[" * 10_000, 400, "body"),
    ("demand", " " * 20_000, 413, "larger than 16384 bytes"),
    ("strategy", '{"name": "best"}', 422, "name: Input should be 'auto', 'proportional'"),
    ("turbines/WT9/override", '{"limit_kw": 1, "reason": "x"}', 404, "no turbine 'WT9'"),
    ("turbines/WT1/override", '{"limit_kw": 1, "reason": " "}', 422, "reason: "),
    ("turbines/WT1/override", '{"limit_kw": 2000000, "reason": "x"}', 422, "Is it in kW?"),
    ("turbines/WT1/override", '{"limit_kw": 1, "reason": "x", "ttl_s": 0}', 422, "ttl_s: "),
    ("farm", "{}", 405, "Method Not Allowed"),
]


async def test_a_wrong_request_is_refused_in_words_and_changes_nothing(farm):
    orders = farm.service.handler.stored
    for path, body, status, words in WRONG:
        answer = await farm.http.put(f"/api/v1/{path}", content=body, headers=bearer(TOKEN))
        assert answer.status_code == status, (body[:50], answer.text)
        assert words in answer.json()["detail"]
    assert farm.service.handler.stored is orders
    assert {entry["actor"] for entry in (await farm.get("events"))["events"]} == {"controller"}


async def test_a_turbine_s_name_may_hold_a_slash(rig):
    await rig.start(layout=[{"name": "Süd/1", "x": 0, "y": 0}])
    await rig.command("PUT", "turbines/S%C3%BCd%2F1/override", {"limit_kw": 1000, "reason": "noise"})
    await until(lambda: rig.held_kw("Süd/1") <= 1000)


async def test_events_reach_a_simulator_only_where_one_is_configured(farm):
    event = {"turbine": "WT1", "fault": "cooling"}
    assert (await farm.send("POST", "demo/events", event)).status_code == 404
    assert not (await farm.get("site"))["demo"]

    await farm.restart(simulator_url=f"http://127.0.0.1:{free_port()}")
    assert (await farm.get("site"))["demo"]
    assert (await farm.send("POST", "demo/events", event, token=None)).status_code == 401
    assert (await farm.send("POST", "demo/events", event)).status_code == 502

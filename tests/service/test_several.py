"""Commands for several turbines, and the warning for a very low limit."""

from tests.service.rig import fill_disk, until


async def limits(farm):
    return [one["override"] and one["override"]["limit_kw"] for one in (await farm.get("farm"))["turbines"]]


async def test_one_override_limits_several_turbines_and_shows_in_each_ones_journal(farm):
    await farm.command(
        "PUT", "overrides", {"turbines": ["WT1", "WT3..WT4"], "limit_kw": 900, "reason": "ice"}
    )
    await until(lambda: [farm.held_kw(name) for name in ("WT1", "WT3", "WT4")] == [900] * 3)
    found = [
        len((await farm.get("events", kind="override", subject=name))["events"]) for name in ("WT2", "WT3")
    ]
    assert found == [0, 1]
    await farm.command("POST", "overrides/remove", {"turbines": ["WT1..WT3"]})
    assert await limits(farm) == [None, None, None, 900, None]


async def test_several_turbines_leave_and_return_to_farm_control(farm):
    await farm.command("PUT", "exclusions", {"turbines": ["WT*"]})
    await farm.command("POST", "exclusions/remove", {"turbines": ["WT2..WT5"]})
    assert [one["excluded"] for one in (await farm.get("farm"))["turbines"]] == [True] + [False] * 4


async def test_an_unknown_turbine_or_a_full_disk_changes_none(farm, monkeypatch):
    body = {"limit_kw": 900, "reason": "ice"}
    await farm.command("PUT", "turbines/WT1/override", body | {"limit_kw": 100})
    assert (await farm.send("PUT", "overrides", body | {"turbines": ["WT2", "WT9"]})).status_code == 404
    assert (await farm.send("PUT", "overrides", {"turbines": ["WT2"], "limit_kw": 900})).status_code == 422
    fill_disk(monkeypatch)
    assert (await farm.send("PUT", "overrides", body | {"turbines": ["WT1", "WT2"]})).status_code == 503
    assert await limits(farm) == [100, None, None, None, None]


async def test_no_latch_is_reset_while_one_still_has_its_cause(farm):
    await farm.trip("WT1")
    await farm.happen(turbine="WT2", fault="phase-short")
    await until(lambda: farm.held_kw("WT2") == 0)
    await farm.cycles(3)
    refusal = await farm.send("POST", "resets", {"turbines": ["WT*"]})
    assert (refusal.status_code, refusal.json()["detail"][:17]) == (409, "WT2 still reports")
    await farm.cycles(2)
    assert farm.held_kw("WT1") == 0

    await farm.happen(turbine="WT2", fault="none")

    async def reset():
        return (await farm.send("POST", "resets", {"turbines": ["WT*"]})).is_success

    await until(reset)
    await until(lambda: farm.held_kw("WT1") > 0 and farm.held_kw("WT2") > 0)


async def test_a_limit_under_one_percent_of_rated_is_followed_with_a_warning(farm):
    for path, key, least_kw in (
        ("demand", "power_kw", 250),
        ("emergency", "power_kw", 250),
        ("turbines/WT1/override", "limit_kw", 50),
    ):
        messages = [await farm.command("PUT", path, {key: kw, "reason": "test"}) for kw in (0, least_kw, 17)]
        assert ["Warning: 17 kW is under 1 %" in message for message in messages] == [False, False, True]
        assert "Warning" not in messages[0] + messages[1]
    assert (await farm.get("farm"))["demand_kw"] == 17

"""After a corrupt database or renamed turbines, the setpoints are held until an operator confirms."""

from dataclasses import replace

import pytest

from controller.service.commands.command import Author
from controller.service.commands.farm import Confirm, SetDemand, SetEmergency
from controller.service.commands.turbine import Exclude, SetOverride
from controller.service.storage.database import Database
from tests.service.rig import fill_disk
from tests.support import grid_farm

RENAMED = replace(grid_farm(), names=("A1", "A2", "A3", "A4", "A5"))


def is_held(bench):
    return bench.handler.commands(0).state_lost


def alarms(bench):
    return {(alarm.kind, alarm.subject): alarm.message for alarm in bench.handler.stored.alarms()}


@pytest.fixture
async def renamed(bench):
    await bench.give(SetOverride(limit_kw=1000, reason="noise"), "WT1")
    await bench.give(Exclude(), "WT2")
    bench.controller.health.latch("WT3", "short circuit")
    await bench.start(RENAMED)
    return await bench.start(RENAMED)


async def test_each_limit_of_a_renamed_turbine_is_named_in_an_alarm(renamed):
    found = alarms(renamed)
    assert is_held(renamed)
    assert "WT1, WT2, WT3" in found.pop(("state-lost", None))
    assert "an override of 1000 kW (noise)" in found.pop(("turbine-missing", "WT1"))
    assert "an exclusion" in found.pop(("turbine-missing", "WT2"))
    assert "an FL3 latch (short circuit)" in found.pop(("turbine-missing", "WT3"))
    assert not found


async def test_the_limits_apply_again_when_the_names_return(renamed):
    await renamed.give(SetDemand(power_kw=9000))
    await renamed.start()
    commands = renamed.handler.commands(0)
    assert (commands.overrides["WT1"].limit_kw, commands.excluded) == (1000, {"WT2"})
    assert renamed.controller.health.save()["turbines"]["WT3"]["latch"]["why"] == "short circuit"
    assert not alarms(renamed)


async def test_renaming_turbines_without_limits_holds_nothing(bench):
    await bench.start(RENAMED)
    assert (is_held(bench), alarms(bench)) == (False, {})


async def test_only_the_operator_s_own_demand_ends_the_hold(renamed):
    await renamed.give(SetDemand(power_kw=9000, source="grid"))
    await renamed.give(SetDemand(power_kw=9000), author=Author("scada", cyclic=True))
    await renamed.give(SetEmergency(power_kw=9000))
    assert is_held(renamed)
    await renamed.give(SetDemand(power_kw=9000))
    assert not is_held(renamed)
    assert {kind for kind, _ in alarms(renamed)} == {"turbine-missing"}


async def test_a_demand_that_cannot_be_stored_does_not_end_the_hold(renamed, monkeypatch):
    fill_disk(monkeypatch)
    await renamed.give(SetDemand(power_kw=9000))
    assert (renamed.handler.stored.demand_kw("operator"), is_held(renamed)) == (9000, True)


async def test_a_confirmation_ends_hold_and_alarms_for_good_and_journals_what_it_deletes(renamed):
    await renamed.give(Confirm())
    await renamed.start(RENAMED)
    assert (is_held(renamed), alarms(renamed)) == (False, {})
    assert "Deleted for WT1: an override of 1000 kW (noise)" in (await renamed.journal())[-1]


async def test_a_crash_just_after_a_corrupt_file_was_moved_aside_does_not_end_the_hold(bench):
    await bench.stop()
    Database(bench.path, 1000).set_aside()
    await bench.start()
    assert is_held(bench)

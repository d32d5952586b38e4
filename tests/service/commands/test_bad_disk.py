"""What only lowers power waits for nothing. What may raise it is on disk first."""

import asyncio
import time

import pytest

from controller.service.commands import handler
from controller.service.commands.farm import SetDemand, SetEmergency, SetReserve, SetStrategy
from controller.service.commands.turbine import Exclude, Include, RemoveOverride, ResetBaseline, SetOverride
from controller.service.storage import store
from controller.service.storage.journal import Entry
from controller.service.storage.store import StoreError
from tests.service.rig import fill_disk, stalled_disk, until


def override(limit_kw, ttl_s=None):
    return SetOverride(limit_kw=limit_kw, reason="noise", ttl_s=ttl_s)


@pytest.fixture
async def limited(bench):
    await bench.start(grid={"reserve_kw": 200})
    for command in SetDemand(power_kw=9000), SetEmergency(power_kw=8000), SetReserve(power_kw=500):
        assert (await bench.give(command)).stored
    await bench.give(override(1000, 600))
    return bench


@pytest.mark.parametrize(
    "command",
    [
        SetDemand(power_kw=8999),
        SetDemand(power_kw=9000),
        SetDemand(power_kw=20000, source="grid"),
        SetEmergency(power_kw=0),
        SetReserve(power_kw=501),
        override(999, 60),
        override(1000),
    ],
    ids=repr,
)
async def test_what_only_lowers_power_acts_says_that_it_is_not_stored_and_is_stored_later(
    limited, monkeypatch, command
):
    before = limited.handler.stored
    with monkeypatch.context() as patch:
        fill_disk(patch)
        done = await limited.give(command)
    assert (done.stored, "not stored yet" in done.message) == (False, True)
    assert limited.handler.stored != before
    assert done.message.startswith((await limited.journal())[-1])
    assert limited.on_disk() == limited.handler.stored.model_dump(mode="json")


@pytest.mark.parametrize(
    "command",
    [
        SetDemand(power_kw=9001),
        SetDemand(power_kw=None),
        SetEmergency(power_kw=8001),
        SetEmergency(power_kw=None),
        SetReserve(power_kw=499),
        SetReserve(power_kw=None),
        SetStrategy(name="proportional"),
        override(1001),
        override(1000, 60),
        RemoveOverride(),
        Exclude(),
        Include(),
        ResetBaseline(),
    ],
    ids=repr,
)
async def test_what_may_raise_power_is_refused(limited, monkeypatch, command):
    before = limited.handler.stored
    fill_disk(monkeypatch)
    with pytest.raises(StoreError, match="full"):
        await limited.give(command)
    assert limited.handler.stored == before


async def test_a_demand_above_a_silent_source_s_default_may_raise_power(bench, monkeypatch):
    rule = {"timeout_s": 0.001, "on_silence": "default", "default_kw": 3000}
    await bench.start(grid={"sources": {"grid": rule}})
    await bench.give(SetDemand(power_kw=20000, source="grid"))
    await asyncio.sleep(0.002)
    fill_disk(monkeypatch)
    with pytest.raises(StoreError):
        await bench.give(SetDemand(power_kw=15000, source="grid"))
    assert not (await bench.give(SetDemand(power_kw=3000, source="grid"))).stored


async def test_an_emergency_passes_waiting_commands_and_none_of_them_undoes_it(limited, monkeypatch):
    monkeypatch.setattr(handler, "ANSWER_WITHIN_S", 0.01)
    with stalled_disk(monkeypatch):
        earlier = SetDemand(power_kw=None), SetEmergency(power_kw=None), RemoveOverride()
        waiting = asyncio.gather(*map(limited.give, earlier))
        await asyncio.sleep(0)
        assert not (await limited.give(SetEmergency(power_kw=0))).stored
        commands = limited.handler.commands(time.monotonic())
        assert (commands.emergency_kw, commands.demands["operator"].power_kw) == (0, 9000)
    await waiting

    stored = limited.handler.stored
    assert (stored.emergency_kw, stored.demand_kw("operator"), stored.overrides) == (0, None, {})
    assert limited.on_disk() == stored.model_dump(mode="json")
    assert "Replaced by a later command: Emergency limit set to no limit, was 0 kW" in await limited.journal()


async def test_a_write_that_times_out_and_then_succeeds_is_journalled_once_and_undone(limited, monkeypatch):
    with monkeypatch.context() as patch, stalled_disk(monkeypatch):
        patch.setattr(store, "WRITE_TIMEOUT_S", 0.05)
        limited.store.note(Entry(kind="test", message="once"))
        with pytest.raises(StoreError, match="does not answer"):
            await limited.give(SetEmergency(power_kw=None))
    await until(limited.store.flush)
    assert (await limited.journal()).count("once") == 1
    assert limited.on_disk()["emergency_kw"] == 8000

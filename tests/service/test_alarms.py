"""Priority, floods, acknowledging and shelving."""

import json
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from controller.model.faults import Alarm
from controller.service.commands.command import RefusedError
from controller.service.status import alarm_list
from controller.service.status.alarm_lines import alarm_lines
from controller.service.status.alarm_list import AlarmList
from controller.service.status.views import Shelving
from tests.service.rig import until

FL1 = Alarm("fault-code", "WT1", "FL1: vibration")
FL2 = Alarm("fault-code", "WT1", "FL2: inter-turn short; limit 2,000 kW")
SILENT = [Alarm("no-answer", f"WT{n}", "Its link is up, but it does not answer") for n in range(2, 14)]


@pytest.fixture
def store():
    state, notes = {}, []
    return SimpleNamespace(
        notes=notes,
        note=notes.append,
        remember=lambda key, value: state.update({key: json.loads(json.dumps(value))}),
        recalled=state.get,
        on_replaced=lambda _: None,
    )


def started(store, *cycles):
    alarms = AlarmList(store, ["WT1"])
    for standing in cycles:
        alarms.update(standing)
    return alarms


def shelving(**delta):
    return Shelving(actor="anna", reason="part on order", until=datetime.now(UTC) + timedelta(**delta))


def test_twelve_silent_turbines_are_one_line_below_an_older_fl2(store):
    mild = Alarm("sensor-fault", "WT20", "FL1: a sensor is stuck")
    alarms = started(store, [FL2], [FL2, *SILENT, mild]).standing()
    lines = alarm_lines(alarms)
    assert [(line.kind, line.priority, len(line.alarms)) for line in lines] == [
        ("fault-code", 2, 1),
        ("no-answer", 3, 12),
        ("sensor-fault", 4, 1),
    ]
    assert lines[1].subjects == [alarm.subject for alarm in SILENT]
    assert len(alarms) == 14


def test_faults_with_different_causes_keep_their_own_lines(store):
    faults = [Alarm("fault-code", f"WT{n}", f"FL2: code {min(n, 2)}; limit {n} kW") for n in range(5)]
    assert sorted(len(line.alarms) for line in alarm_lines(started(store, faults).standing())) == [1, 1, 3]


def test_a_newcomer_to_an_acknowledged_flood_has_its_own_line(store):
    alarms = started(store, SILENT[1:])
    alarms.acknowledge([one.id for one in alarms.standing()], "anna", None)
    alarms.update(SILENT)
    lines = alarm_lines(alarms.standing())
    assert [(len(line.alarms), line.acknowledged) for line in lines] == [(1, False), (11, True)]


@pytest.mark.parametrize("cycles", [[[FL2]], [[], [FL1]]], ids=["grows worse", "comes back"])
def test_an_acknowledgement_ends_when_the_alarm(store, cycles):
    alarms = started(store, [FL1])
    alarms.acknowledge(["fault-code:WT1"], "anna", None)
    for standing in cycles:
        alarms.update(standing)
    assert alarms.standing()[0].acknowledged is None


def test_an_alarm_that_comes_and_goes_stays_shelved_until_it_grows_worse(store):
    alarms = started(store, [FL1])
    alarms.shelve(["fault-code:WT1"], shelving(hours=1))
    for standing, shelved in ([], []), ([FL1], [True]), ([FL2], [False]):
        alarms.update(standing)
        assert [bool(one.shelved) for one in alarms.standing()] == shelved


def test_shelving_ends_by_itself(store):
    alarms = started(store, [FL1])
    alarms.shelve(["fault-code:WT1"], shelving(seconds=0))
    alarms.update([FL1])
    assert (alarms.standing()[0].shelved, store.notes[-1].message) == (None, "Shelving ended: fault-code")


def test_one_critical_alarm_refuses_the_whole_shelving(store):
    alarms = started(store, [FL1, Alarm("link-down", "west", "no route", "critical")])
    with pytest.raises(RefusedError, match="link-down:west"):
        alarms.shelve(["fault-code:WT1", "link-down:west"], shelving(hours=1))
    assert not any(one.shelved for one in alarms.standing())


def test_an_alarm_that_is_found_late_after_a_restart_keeps_its_start(store):
    before = started(store, [FL1]).standing()
    assert started(store, [], [], [FL1]).standing() == before
    assert len(store.notes) == 1


def test_an_alarm_that_ended_during_a_restart_is_journalled_as_cleared(store, monkeypatch):
    started(store, [FL1])
    monkeypatch.setattr(alarm_list, "RETURN_WITHIN_S", 0)
    started(store, [])
    assert [note.kind for note in store.notes] == ["alarm", "alarm-cleared"]


async def test_a_restart_keeps_starts_acknowledgements_and_shelves_and_repeats_no_entry(farm):
    def faults(status):
        return [alarm for alarm in status["alarms"] if alarm["subject"] in ("WT1", "WT2", "WT4")]

    await farm.happen(turbine="WT2", fault="inter-turn")
    await farm.happen(turbine="WT1", fault="vibration")
    await farm.trip("WT4")
    stop, limit, mild = faults(await farm.farm_when(lambda status: len(faults(status)) == 3))
    assert [(one["subject"], one["priority"]) for one in (stop, limit, mild)] == [
        ("WT4", 1),
        ("WT2", 2),
        ("WT1", 4),
    ]

    shelve = {"reason": "part on order", "ttl_s": 3600}
    assert (await farm.send("POST", "alarms/shelve", shelve | {"alarms": [stop["id"]]})).status_code == 409
    for incomplete in {"reason": "why"}, {"ttl_s": 60}, shelve | {"ttl_s": 1e7}:
        assert (
            await farm.send("POST", "alarms/shelve", incomplete | {"alarms": [limit["id"]]})
        ).status_code == 422
    await farm.command("POST", "alarms/shelve", shelve | {"alarms": [limit["id"]]})
    await farm.command("POST", "alarms/acknowledge", {"alarms": [stop["id"]]})
    status = await farm.get("farm")
    before = faults(status)
    assert (before[0]["acknowledged"]["actor"], before[1]["shelved"]["reason"]) == (
        "operator",
        "part on order",
    )
    assert status["alarm_lines"][-1]["alarms"] == [limit["id"]]
    await until(lambda: farm.held_kw("WT2") <= 2000)

    await farm.restart()
    await farm.cycles(3)
    assert faults(await farm.get("farm")) == before
    assert len(await farm.events("fault-level")) == 3
    assert len((await farm.get("events", kind="alarm", subject="WT4"))["events"]) == 1
    await farm.command("POST", "alarms/unshelve", {"alarms": [limit["id"]]})
    assert faults(await farm.get("farm"))[1]["shelved"] is None

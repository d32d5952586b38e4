"""Finding entries in the journal, and keeping people's entries in it."""

from datetime import UTC, datetime, timedelta

import pytest

from controller.service.commands.thinning import Thinning
from controller.service.storage.database import Database, read_entries
from controller.service.storage.journal import Entry


async def test_the_journal_is_filtered_by_time_text_and_actor(rig):
    database = Database(rig.database, 1000)
    await rig.start(site={"time_zone": "Europe/Berlin"})
    reasons = "Ölwechsel", "100% ice", "ice_2"
    times = (datetime(2026, 7, 1, hour, tzinfo=UTC) for hour in (10, 11, 12))
    entries = [
        Entry(kind="old", time=at, actor=why[0], message="m", reason=why)
        for at, why in zip(times, reasons, strict=True)
    ]
    await rig.stop()
    database.write({}, entries)
    database.close()
    await rig.start()
    for query, expected in (
        ({"from": "2026-07-01T11:00:00Z"}, [2, 1]),
        ({"from": "2026-07-01T12:00:00+02:00", "to": "2026-07-01T14:00"}, [1, 0]),
        ({"text": "ICE"}, [2, 1]),
        ({"text": "öl"}, [0]),
        ({"text": "%"}, [1]),
        ({"text": "' OR 1=1 --"}, []),
        ({"actor": "i"}, [2]),
    ):
        found = (await rig.get("events", kind="old", **query))["events"]
        assert [entry["reason"] for entry in found] == [reasons[n] for n in expected], query
    assert (await rig.http.get("/api/v1/events.csv?text=ice_2")).text.count("\n") == 2
    assert (await rig.http.get("/api/v1/events?from=yesterday")).status_code == 422


@pytest.mark.parametrize(
    "machine",
    [
        {"actor": "modbus:127.0.0.1", "subject": "operator"},
        {"actor": "marketer", "subject": "market"},
        {"actor": "anna", "subject": "grid", "reason": "regulation"},
        {"actor": "anna", "subject": "operator"},
    ],
    ids=["a SCADA", "a token of its own", "anna's token and another source", "anna's token and no reason"],
)
def test_a_flood_of_demands_pushes_out_only_its_own_entries(tmp_path, machine):
    database = Database(tmp_path / "state.db", 100)
    by_hand = Entry(kind="demand", actor="anna", subject="operator", message="by hand", reason="grid works")
    for day in range(30):
        database.write({}, [by_hand, *[Entry(kind="demand", message="by machine", **machine)] * 90])
        if day % 10 == 0:
            database.close()
    kept = [entry.message for entry in read_entries(database.path, limit=1000)]
    assert (len(kept), kept.count("by hand")) == (100, 30)


def test_a_scada_that_writes_every_second_gets_one_entry_a_minute():
    thinning, entry, listed = Thinning(), Entry(kind="demand", actor="modbus:127.0.0.1", message="m"), 0
    for now_s in range(int(timedelta(hours=6).total_seconds())):
        if thinning.has_room(entry, now_s):
            listed += 1
        else:
            thinning.hold_back(entry)
        listed += len(thinning.due(now_s))
    assert 360 <= listed <= 375

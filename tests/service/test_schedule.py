"""Demands with a start and an end, and schedules."""

import time
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from hypothesis import given, settings
from hypothesis import strategies as st

from controller.service.commands.schedule_periods import Period, in_force, loosens, overwritten
from tests.service.rig import fill_disk
from tests.support import TOKEN, bearer

ZONE = ZoneInfo("Europe/Berlin")
SITE = {"time_zone": "Europe/Berlin"}


def later(**delta):
    return (datetime.now(UTC) + timedelta(**delta)).isoformat()


def coming_day(hours):
    """The next day of this length."""
    today = datetime.now(ZONE).replace(hour=0, minute=0, second=0, microsecond=0)
    days = (today + timedelta(days=n) for n in range(1, 366))
    return next(
        (day for day in days if (day + timedelta(days=1)).timestamp() - day.timestamp() == hours * 3600), None
    )


async def test_a_timed_demand_begins_and_ends_by_the_wall_clock_across_a_restart(farm, monkeypatch):
    await farm.command("PUT", "demand", {"power_kw": 12_000})
    await farm.command("PUT", "demand", {"power_kw": 6000, "start": later(hours=1), "end": later(hours=2)})
    await farm.restart()
    clock = time.time
    for ahead_s, demand_kw in (0, 12_000), (3700, 6000), (7300, 12_000):
        monkeypatch.setattr(time, "time", lambda ahead_s=ahead_s: clock() + ahead_s)
        status = await farm.farm_when(lambda status, kw=demand_kw: status["target_kw"] == kw)
        assert (status["binding"], bool(status["scheduled"])) == ("operator", demand_kw == 6000)


async def test_a_lifted_demand_says_that_the_schedule_still_limits(farm):
    await farm.command("PUT", "demand", {"power_kw": 6000, "end": later(hours=1)})
    assert (await farm.get("farm"))["demand_kw"] == 6000
    assert "The schedule still limits to 6000 kW until" in await farm.command(
        "PUT", "demand", {"power_kw": None}
    )
    await farm.command("DELETE", "schedule?source=operator")
    await farm.farm_when(lambda status: status["target_kw"] is None and status["demand_kw"] is None)


async def test_a_day_takes_exactly_its_quarter_hours(rig):
    await rig.start(site=SITE)
    for hours in 23, 24, 25:
        if day := coming_day(hours):  # The next change of the clocks may be a year and some days away.
            body = {"day": f"{day:%Y-%m-%d}", "power_kw": [None] * (4 * hours - 1) + [5000]}
            wrong = await rig.send(
                "PUT", "schedule", body | {"power_kw": [5000] * (96 if hours != 24 else 95)}
            )
            assert f"has {4 * hours} quarter-hours" in wrong.json()["detail"]
            await rig.command("PUT", "schedule", body)
            ends = [datetime.fromisoformat(one["end"]) for one in (await rig.get("schedule"))["market"]]
            assert (day + timedelta(days=1)).astimezone(UTC) in ends


async def test_an_uploaded_file_acts_and_a_bad_one_changes_nothing(farm):
    async def upload(text):
        return await farm.http.put(
            "/api/v1/schedule.csv", content=text.encode("utf-16"), headers=bearer(TOKEN)
        )

    assert (await upload(f"start;MW\n{later(minutes=-1)};7,5\n")).status_code == 200
    await farm.farm_when(lambda status: (status["target_kw"], status["binding"]) == (7500, "market"))
    before = await farm.get("schedule")
    refusal = await upload(f"start;MW\n{later(minutes=-1)};9\nsoon;9\n")
    assert (refusal.status_code, refusal.json()["detail"][:19]) == (422, "the schedule line 3")
    assert (await upload("x" * 140_000)).status_code == 413
    assert await farm.get("schedule") == before


async def test_times_that_cannot_be_meant_are_refused(farm):
    one = {"start": later(hours=1), "end": later(hours=3), "power_kw": 5000}
    for path, body, words in (
        ("demand", {"power_kw": 5000, "start": later(hours=1)}, "needs an end"),
        ("demand", one | {"end": later(minutes=5)}, "end must be after"),
        ("demand", one | {"start": later(hours=-2), "end": later(hours=-1)}, "this ended at"),
        ("demand", one | {"end": "9999-12-31T23:00:00-12:00"}, "366 days"),
        ("demand", one | {"start": "2030-01-01T00:00"}, "timezone"),
        ("demand", one | {"end": 3600}, "with its offset"),
        ("schedule", {"periods": [one, one | {"start": later(hours=2)}]}, "overlap"),
        ("schedule", {"periods": [one | {"power_kw": 5e9}]}, "Is it in kW"),
        ("schedule", {"day": "2030-01-01", "power_kw": [1] * 96}, "site.time_zone"),
    ):
        answer = await farm.send("PUT", path, body)
        assert (answer.status_code, words in answer.text) == (422, True), answer.text
    assert await farm.get("schedule") == {}


async def test_a_source_holds_at_most_1000_periods(farm):
    def periods(first, count):
        starts = (datetime.now(UTC) + timedelta(hours=n) for n in range(first, first + count))
        return {"periods": [{"start": start.isoformat(), "power_kw": 5000} for start in starts]}

    await farm.command("PUT", "schedule", periods(1, 1000))
    assert (await farm.send("PUT", "schedule", periods(1001, 1))).status_code == 409


async def test_a_marketer_sets_only_the_markets_schedule(rig, monkeypatch):
    monkeypatch.setenv("MARKETER", "marketer-secret")
    token = {"role": "operator", "sources": ["market"], "token": {"env": "MARKETER"}}
    await rig.start(http={"tokens": {"marketer": token}})
    for source, status in ("market", 200), ("grid", 403):
        body = {"source": source, "periods": [{"start": later(), "power_kw": 0}]}
        for method, path in ("PUT", "schedule"), ("DELETE", f"schedule?source={source}"):
            assert (await rig.send(method, path, body, token="marketer-secret")).status_code == status
        file = f"start,kW\n{later()},0\n"
        answer = await rig.http.put(
            f"/api/v1/schedule.csv?source={source}", content=file, headers=bearer("marketer-secret")
        )
        assert answer.status_code == status


async def test_on_a_full_disk_a_schedule_may_tighten_but_not_loosen(farm, monkeypatch):
    body = {"source": "market", "end": later(hours=1)}
    await farm.command("PUT", "demand", body | {"power_kw": 6000})
    fill_disk(monkeypatch)
    assert (await farm.send("PUT", "demand", body | {"power_kw": 9000})).status_code == 503
    assert (await farm.send("DELETE", "schedule")).status_code == 503
    await farm.command("PUT", "demand", body | {"power_kw": 3000})
    await farm.farm_when(lambda status: status["target_kw"] == 3000)


def test_with_a_wrong_clock_the_lowest_period_applies():
    schedule = [
        Period(start_s=2e9 + n, end_s=2e9 + n + 1, power_kw=kw, actor="a") for n, kw in enumerate([9, 3, 5])
    ]
    assert in_force(schedule, 1000.0).power_kw == 3


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.dictionaries(st.integers(0, 9), st.sampled_from([None, 0, 1, 2]), min_size=1), max_size=5))
def test_each_upload_replaces_just_its_own_times(uploads):
    schedule, expected = (), {}
    for upload in uploads:
        new = [
            Period(start_s=2e9 + n, end_s=2e9 + n + 1, power_kw=upload[n], actor="a") for n in sorted(upload)
        ]
        raised = [
            n for n, kw in upload.items() if expected.get(n) is not None and (kw is None or kw > expected[n])
        ]
        assert loosens(schedule, new) == bool(raised)
        schedule, expected = overwritten(schedule, new, 0), expected | upload
        found = [in_force(schedule, 2e9 + n) for n in range(10)]
        assert [one and one.power_kw for one in found] == [expected.get(n) for n in range(10)]

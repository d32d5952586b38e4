import asyncio
import struct
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import c104
import pytest

from controller.control.step import Controller
from controller.service.scada.iec104 import asdu as codec
from controller.service.scada.iec104 import reports
from tests.service.rig import until
from tests.service.scada.iec104.masters import NEGATIVE, asdu

POWER = {"address": 2001, "point": "farm.power_kw", "unit": "MW"}
FREQUENCY = {"address": 2002, "point": "farm.frequency_hz", "deadband": 0.05}


async def test_a_general_interrogation_gives_every_value_between_confirmation_and_termination(station):
    many = [{"address": 3000 + n, "point": "turbines.WT1.limit_kw"} for n in range(400)]
    await station.start([POWER, {"address": 1, "point": "turbines.WT1.online", "type": "single"}, *many])
    master = await station.c104(M_ME_NC_1=[2001, *range(3000, 3400)], M_SP_NA_1=[1])
    assert await asyncio.to_thread(master.connection.interrogation, 1)
    await until(lambda: 10 in master.causes(100))

    causes = master.causes(100, 13, 1)
    assert (causes[0], set(causes[1:-1]), causes[-1]) == (7, {20}, 10)
    assert len(causes) < 20
    await master.value(1, True)
    await master.value(2001, pytest.approx(station.rig.simulator.plant.meter_kw / 1000, rel=0.1))
    assert {master.station.get_point(3000 + n).value for n in range(400)} == {5000}

    assert await asyncio.to_thread(master.connection.clock_sync, 1)
    assert await asyncio.to_thread(master.connection.test, 1)
    bare = await station.bare()
    assert await bare.ask(asdu(100, 0, b"\x14", common_address=0xFFFF)) == 7
    assert await bare.ask(asdu(100, 0, b"\x15")) == 7 | NEGATIVE
    assert await bare.ask(asdu(102, 5, cause=5)) == 47 | NEGATIVE


async def test_a_value_is_sent_when_it_passes_its_deadband_with_its_time_and_quality(station, monkeypatch):
    await station.start([FREQUENCY], interrogation_time_tags=True)
    rig, master = station.rig, await station.c104()
    point = await master.value(2002, 50)
    assert (point.type, point.quality.is_good()) == (c104.Type.M_ME_TF_1, True)
    assert abs(point.recorded_at.timestamp() - datetime.now(UTC).timestamp()) < 60

    for frequency_hz in 50.04, 50.08:
        await rig.happen(frequency_hz=frequency_hz)
        await rig.farm_when(lambda farm, hz=frequency_hz: farm["frequency_hz"] == hz)
    await master.value(2002, pytest.approx(50.08))
    assert await asyncio.to_thread(master.connection.interrogation, 1)
    await asyncio.to_thread(point.read)
    await until(lambda: 5 in master.causes(36))
    frames = [frame for frame in master.frames if frame[6:7] == bytes([36])]
    sent = [(frame[8], round(struct.unpack_from("<f", frame, 15)[0], 2)) for frame in frames]
    # c104 may send STARTDT twice, and then gets the first value twice.
    assert [one for one in sent if one != (3, 50)] == [(3, 50.08), (20, 50.08), (5, 50.08)]

    with monkeypatch.context() as stalled:
        stalled.setattr(reports, "STALE_AFTER_S", 0)
        stalled.setattr(Controller, "step", lambda *_: 1 / 0)
        await until(lambda: point.quality == c104.Quality.NonTopical)
    await rig.happen(meter="dead")
    await until(lambda: point.quality == c104.Quality.Invalid)


async def test_a_steady_value_is_repeated_at_its_period_and_one_that_does_not_fit_overflows(station):
    await station.start(
        [
            {
                "address": 1,
                "point": "farm.available_kw",
                "type": "scaled",
                "unit": "W",
                "period_s": 1,
                "deadband": 1e9,
            }
        ]
    )
    master = await station.bare()
    for _ in range(2):
        assert struct.unpack_from("<hB", await master.next_of(35), 9) == (32767, 1)


@pytest.mark.parametrize(("utc_hour", "summer"), [(0, True), (1, False)])
def test_time_tags_are_in_the_configured_zone_and_tell_the_repeated_hour_apart(utc_hour, summer):
    time, zone = datetime(2026, 10, 25, utc_hour, 30, 5, 250000, UTC), ZoneInfo("Europe/Berlin")
    tag = codec.time_tag(time, zone)
    assert (tag.hours, tag.summer_time, tag.milliseconds) == (2, summer, 5250)
    assert codec.time_of(tag, zone) == time

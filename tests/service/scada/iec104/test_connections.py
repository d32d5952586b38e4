import asyncio
import random
import re
import ssl
import subprocess

import c104
import pytest

from controller.errors import InputError
from controller.service.scada import iec104
from controller.service.scada.iec104.station import MAX_CONNECTIONS
from controller.service.service import Service
from tests.service.rig import idle_sockets
from tests.service.scada.iec104.masters import TESTFR, asdu, setpoint

DEMAND = {"address": 1001, "point": "farm.grid_demand_kw", "unit": "percent"}
POWER = {"address": 2001, "point": "farm.power_kw", "unit": "MW"}


async def test_broken_frames_floods_and_idle_or_unlisted_peers_harm_no_other_master(station, caplog):
    await station.start([DEMAND, POWER])
    master, dice = await station.c104(), random.Random(1)
    assert await (await station.bare("127.0.0.2")).is_dropped()
    wrong_number, wrong_acknowledgement = b"\x68\x04\x08\0\0\0", b"\x68\x04\x01\0\x40\0"
    for junk in (
        b"GET / HTTP/1.1\r\n",
        b"\x68\x00",
        b"\x68\x04\xff\0\0\0",
        wrong_number,
        wrong_acknowledgement,
    ):
        broken = await station.bare()
        broken.writer.write(junk)
        assert await broken.is_dropped()
    (await station.bare()).writer.write(b"\x68\xfd half a frame")
    (await station.bare()).writer.write(TESTFR * 100_000)
    deaf = await station.bare()
    deaf.writer.write(b"".join(deaf.frame(asdu(100, 0, b"\x14")) for _ in range(300)))

    babbler = await station.bare()
    for kind in 45, 46, 48, 49, 50, 58, 63, 100, 102, 103, 107, 0, 255:
        babbler.writer.write(babbler.frame(dice.randbytes(dice.randrange(6))))
        for size in 0, 3, 12, 200:
            await babbler.ask(asdu(kind, 7, dice.randbytes(size), cause=5 if kind == 102 else 6))
    async with idle_sockets(station.port, 3 * MAX_CONNECTIONS):
        assert await master.command(1001, 30.0)
        assert await (await station.bare()).ask(setpoint(1001, 20)) == 7
    assert station.demand_kw() == 5000
    assert "Traceback" not in caplog.text


async def test_a_master_that_stops_answering_is_dropped(station):
    await station.start([DEMAND], t1_s=1, t2_s=0.5, t3_s=1)
    assert await (await station.bare()).is_dropped()


def certificate(folder, name):
    files = folder / f"{name}.pem", folder / f"{name}.key"
    options = f"req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN={name}".split()
    subprocess.run(
        ["openssl", *options, "-out", files[0], "-keyout", files[1]], check=True, capture_output=True
    )
    return tuple(map(str, files))


async def test_with_tls_only_a_master_with_a_trusted_certificate_gets_in(station, tmp_path):
    own, trusted, stranger = (certificate(tmp_path, name) for name in ("station", "master", "stranger"))
    await station.start([DEMAND], tls={"certificate": own[0], "private_key": own[1], "trusted": trusted[0]})
    assert await (await station.bare()).is_dropped()
    for files in None, stranger:
        context = ssl.create_default_context(cafile=own[0])
        context.check_hostname = False
        if files:
            context.load_cert_chain(*files)
        with pytest.raises(
            (OSError, asyncio.IncompleteReadError), check=lambda e: type(e) is not TimeoutError
        ):
            await (await station.bare(ssl=context)).ask(setpoint(1001, 10))
    assert station.demand_kw() is None

    security = c104.TransportSecurity(validate=True, only_known=False)
    security.set_certificate(*trusted)
    security.set_ca_certificate(own[0])
    assert await (await station.c104(security)).command(1001, 30.0)
    assert station.demand_kw() == 7500


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"points": [DEMAND | {"point": "farm.grid_demand"}]}, "entry 1: there is no point"),
        ({"points": [DEMAND, POWER | {"unit": "Mvar"}]}, "entry 2: farm.power_kw cannot be in 'Mvar'"),
        ({"points": [DEMAND | {"mirror": 2001}, POWER]}, "the address 2001 is used twice"),
        ({"points": [POWER | {"mirror": 5}]}, "is only read"),
        ({"points": [DEMAND | {"type": "double"}]}, "needs the value that ON stands for"),
        ({"points": [DEMAND | {"value": -5}]}, "cannot be -1250"),
        ({"points": [DEMAND | {"type": "normalized", "not_set": 100}]}, "cannot hold 100"),
        ({"allow_from": []}, "allow_from"),
        ({"time_zone": "Berlin"}, "not a time zone"),
        ({"t1_s": 5}, "t2_s (10) must be less than t1_s (5)"),
        ({"tls": {"certificate": "no.pem", "private_key": "no.key"}}, "No such file"),
    ],
)
async def test_a_wrong_setting_stops_the_start_and_is_named(rig, settings, words):
    with pytest.raises(InputError, match=re.escape(words)):
        Service(rig.write(scada={"iec104": {"allow_from": ["127.0.0.1"], "points": [DEMAND]} | settings}))


async def test_without_the_extra_the_error_says_how_to_install_it(rig, monkeypatch):
    monkeypatch.setattr(iec104, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=re.escape("pip install 'farmctl[iec104]'")):
        Service(rig.write(scada={"iec104": {"allow_from": ["127.0.0.1"], "points": [DEMAND]}}))

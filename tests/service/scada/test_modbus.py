import asyncio
import math
import re
import shutil
import sqlite3
import struct
import subprocess
from contextlib import closing

import pytest
from pymodbus.client import AsyncModbusTcpClient

from controller.service.scada import modbus, points
from tests.service.rig import idle_sockets, until
from tests.support import ROOT, require_peer
from turbine_sim.plc.links import free_port

FLOAT32 = AsyncModbusTcpClient.DATATYPE.FLOAT32


def words(*values, order="big"):
    return AsyncModbusTcpClient.convert_to_registers(list(values), FLOAT32, word_order=order)


@pytest.fixture
async def connect(rig):
    clients = []

    async def connect(**settings):
        port = free_port()
        await rig.start(scada={"modbus": {"port": port, "write_from": ["127.0.0.0/8"], **settings}})
        clients.append(AsyncModbusTcpClient("127.0.0.1", port=port, timeout=30, retries=0))
        assert await clients[0].connect()
        return clients[0]

    yield connect
    for client in clients:
        client.close()


@pytest.mark.parametrize(("setting", "order"), [("high-first", "big"), ("low-first", "little")])
async def test_a_scada_sets_limits_and_reads_them_back(rig, connect, setting, order):
    scada = await connect(word_order=setting)
    assert not (await scada.write_registers(0, words(12000.5, 14000, order=order))).isError()
    await rig.farm_when(lambda farm: (farm["target_kw"], farm["binding"]) == (12000.5, "grid"))

    assert (await scada.read_holding_registers(0, count=10)).registers == words(
        12000.5, 14000, -1, -1, -1, order=order
    )
    assert (await scada.read_input_registers(104, count=2)).registers == words(12000.5, order=order)
    await scada.write_registers(0, words(-1, order=order))
    await rig.farm_when(lambda farm: farm["binding"] == "market")


async def test_a_cyclic_write_keeps_its_source_alive_but_is_journalled_once(rig, connect):
    scada = await connect()
    written_s = []
    for _ in range(3):
        await scada.write_registers(0, words(12000, -1, -1, -1, -1))
        written_s.append(rig.service.handler.stored.demands["grid"].written_s)

    assert written_s == sorted(set(written_s))
    entries = (await rig.get("events", subject="grid"))["events"]
    assert [entry["actor"] for entry in entries] == ["modbus:127.0.0.1"]
    assert not await rig.events("emergency")


async def test_only_listed_addresses_may_write(rig, connect):
    scada = await connect(write_from=["127.0.0.2"])
    assert (await scada.write_registers(0, words(0))).exception_code == 1
    assert (await scada.read_holding_registers(0, count=2)).registers == words(-1)


async def test_a_wrong_request_gets_an_exception_and_changes_nothing(rig, connect):
    scada = await connect()
    swapped, integer = words(16000, order="little"), [0, 17000]
    for registers in (
        swapped,
        integer,
        words(math.nan),
        words(math.inf),
        words(-2),
        words(17e6),
        words(9000, -5),
    ):
        assert (await scada.write_registers(0, registers)).exception_code == 3
    for address, registers in (
        (1, words(9000)),
        (0, [1]),
        (98, words(1, 1)),
        (100, words(1)),
        (1002, words(1)),
    ):
        assert (await scada.write_registers(address, registers)).exception_code == 2
    # The next command after the reserve is for reactive control, which this farm does not have.
    assert (await scada.write_registers(8, words(1, 1))).exception_code == 4
    assert rig.service.handler.stored.reserve_kw is None
    assert (await scada.write_register(0, 9000)).exception_code == 2
    assert (await scada.read_holding_registers(1000, count=81)).exception_code == 2
    assert (await scada.read_coils(0)).exception_code == 1
    assert not rig.service.handler.stored.demands


async def test_on_a_locked_database_the_emergency_in_a_block_acts_and_the_higher_limit_is_refused(
    rig, connect
):
    scada = await connect()
    await scada.write_registers(0, words(9000))
    with closing(sqlite3.connect(rig.database, timeout=30)) as sql:
        sql.execute("BEGIN EXCLUSIVE")
        assert (await scada.write_registers(0, words(12000, -1, -1, 0))).exception_code == 4
        assert (await scada.read_holding_registers(0, count=8)).registers == words(9000, -1, -1, 0)


async def test_a_writer_sets_only_its_own_sources(rig, connect):
    scada = await connect(write_from=["127.0.0.0/8", {"address": "127.0.0.1", "sources": ["market"]}])
    for address, registers in (0, words(-1)), (0, words(-1, 9000)), (6, words(-1)):
        assert (await scada.write_registers(address, registers)).exception_code == 1
    assert not rig.service.handler.stored.demands
    assert not (await scada.write_registers(2, words(9000))).isError()


async def test_a_site_s_own_map_takes_percent_by_function_6(rig, connect):
    scada = await connect(
        points=[
            {
                "address": 10,
                "point": "farm.grid_demand_kw",
                "type": "uint16",
                "unit": "percent",
                "scale": 0.1,
            },
            {"address": 12, "point": "farm.target_kw", "type": "int16", "unit": "MW", "scale": 0.01},
            {"address": 13, "point": "turbines.WT2.limit_kw", "type": "uint32", "unit": "W"},
        ]
    )
    assert (await scada.read_holding_registers(10, count=3)).registers == [0xFFFF, 0, 0xFFFF]
    assert (await scada.write_register(10, 605)).registers == [605]
    await rig.farm_when(lambda farm: farm["target_kw"] == 15125)
    assert (await scada.read_input_registers(10, count=5)).registers == [
        605,
        0,
        1512,
        *divmod(5_000_000, 65536),
    ]
    assert (await scada.write_register(12, 1)).exception_code == 2
    assert (await scada.read_holding_registers(0, count=2)).exception_code == 2
    await scada.write_register(10, 0xFFFF)
    assert (await rig.get("farm"))["demand_kw"] is None


async def test_every_unsupported_function_gets_exception_1(connect):
    reader, writer = await asyncio.open_connection("127.0.0.1", (await connect()).comm_params.port)
    bodies = "", "00000001", "0000ff00", "0e0100", "0706000100000002", "09060001000000011234", "000000000001"
    with closing(writer):
        for function in sorted(set(range(1, 128)) - {3, 4, 6, 16, 23}):
            for body in map(bytes.fromhex, bodies):
                writer.write(struct.pack(">HHHBB", 7, 0, len(body) + 2, 9, function) + body)
                answer = await asyncio.wait_for(reader.read(300), 30)
                assert answer == struct.pack(">HHHBBB", 7, 0, 3, 9, function | 0x80, 1), (function, body)


async def test_idle_sockets_do_not_keep_a_scada_out(connect, monkeypatch, caplog):
    monkeypatch.setattr(modbus, "MAX_CONNECTIONS", 10)
    scada = await connect()
    await scada.read_holding_registers(0, count=2)
    async with idle_sockets(scada.comm_params.port, 30) as readers:
        await until(lambda: sum(bool(reader.at_eof() or reader.exception()) for reader in readers) == 21)
        assert not (await scada.write_registers(6, words(0))).isError()
    assert "Closed an idle Modbus connection" in caplog.text


async def test_mbpoll_sets_a_demand_and_reads_the_status(rig):
    require_peer(shutil.which("mbpoll"), "mbpoll")
    port = free_port()
    await rig.start(scada={"modbus": {"port": port, "write_from": ["127.0.0.1"]}})

    async def mbpoll(arguments):
        command = f"mbpoll -m tcp -p {port} -0 -t 4:float -B -1 -o 10 {arguments}".split()
        run = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True, check=True)
        return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", run.stdout, re.MULTILINE)]

    await mbpoll("-r 0 127.0.0.1 12000")
    await rig.trip("WT2")

    async def settled():
        power, available, target = await mbpoll("-r 100 -c 3 127.0.0.1")
        return power == pytest.approx(12000, rel=0.01) and available > power and target == 12000

    await until(settled)
    assert await mbpoll("-r 1016 -c 3 127.0.0.1") == [3, 0, 0]


def test_the_manual_s_table_is_the_code_s():
    assert points.manual_table() in (ROOT / "docs/scada.md").read_text(), (
        "paste the output of python -m controller.service.scada.points"
    )

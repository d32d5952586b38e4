"""farmctl check as a program: it ends, prints the keys to set, and restores a turbine whatever happens."""

import asyncio
import json
import signal
from subprocess import PIPE

import pytest
import yaml

from tests.field.commissioning.toy_plc import SETPOINT, ToyPlc
from tests.field.rig import write_farm
from tests.support import BIN


async def start_check(tmp_path, link, *options, names=("WT1",)):
    farm = write_farm(tmp_path / "farm.yaml", names, links={"plc": link})
    command = BIN / "farmctl", "check", farm, *options
    return await asyncio.create_subprocess_exec(*command, stdin=PIPE, stdout=PIPE, stderr=PIPE)


async def finish(process, typed=""):
    out, _ = await asyncio.wait_for(process.communicate(typed.encode()), 120)
    return process.returncode, out.decode()


@pytest.mark.parametrize(
    "number", [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.slow)], ids=["Ctrl-C", "SIGTERM"]
)
async def test_a_signal_during_the_step_restores_the_turbine(tmp_path, number):
    async with ToyPlc(dead_s=100) as plc:
        process = await start_check(tmp_path, plc.link(), "--step", "WT1", "--yes")
        while not plc.writes and process.returncode is None:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        assert plc.held[SETPOINT] == 3625
        process.send_signal(number)
        process.send_signal(number)
        code, out = await finish(process)
    assert (code, plc.held[SETPOINT], "back at 4,000 kW" in out) == (1, 4000, True)


@pytest.mark.slow
async def test_the_step_is_written_only_after_a_yes_and_reports_dead_time_and_ramp(tmp_path):
    async with ToyPlc(dead_s=1, ramp_kw_per_s=250) as plc:
        code, _ = await finish(await start_check(tmp_path, plc.link(), "--step", "WT1"), "\n")
        assert (code, plc.writes) == (1, [])
        code, out = await finish(await start_check(tmp_path, plc.link(), "--step", "WT1", "--json"), "y\n")
    result = json.loads(out)
    assert (code, result["obeyed"], plc.held[SETPOINT]) == (0, True, 4000)
    assert result["response"]["dead_time_s"] == pytest.approx(1, abs=0.5)
    assert result["response"]["ramp_kw_per_s"] == pytest.approx(250, rel=0.3)


@pytest.mark.slow
async def test_check_prints_the_keys_for_a_slow_gateway_with_one_connection_and_short_reads(tmp_path):
    async with ToyPlc() as plc:
        plc.one_connection, plc.longest_read, plc.period_s = True, 2, 3.0
        _, out = await finish(await start_check(tmp_path, plc.link(), names=["WT1", "WT2", "WT3", "WT4"]))
    printed = yaml.safe_load(out[out.index("links:") :].split("\n\n")[0])
    assert (
        printed["links"]["plc"].items()
        >= {"connections": 1, "max_registers": 2, "update_period_s": 3}.items()
    )
    assert not plc.writes

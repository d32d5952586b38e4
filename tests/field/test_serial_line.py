"""A gateway whose serial line stays busy with a silent unit for longer than the link waits."""

import asyncio
import time

import numpy as np
import pytest

from controller.field.field import Field
from tests.field.rig import farm_of, sections
from tests.field.virtual_time import simulated
from turbine_sim.plc.links import free_port

NAMES = [f"G{number}" for number in range(1, 11)]
DEAD, HEALTHY = NAMES[:4], NAMES[4:]


async def healthy_online(field, setpoint_kw, cycles):
    """The share of the healthy units' readings that came."""
    online = []
    for cycle in range(cycles):
        began_s = time.monotonic()
        online.append((await field.read(began_s)).online[len(DEAD) :])
        await field.write({"setpoint_kw": np.full(len(NAMES), setpoint_kw * (1 + cycle % 5 / 100))})
        await asyncio.sleep(began_s + 1 - time.monotonic())
    return np.mean(online)


@pytest.mark.parametrize(("line_s", "dead_at_the_start"), [(1, False), (1, True), (2, False)])
async def test_healthy_units_are_read_and_stopped_and_the_keys_are_named(line_s, dead_at_the_start):
    links = {"line": {"protocol": "modbus", "host": "127.0.0.1", "port": free_port(), "turbines": NAMES}}
    field = Field(farm_of(*NAMES), sections(links), cycle_s=1, shadow=False)
    async with simulated(links) as site:
        site.gateway("G1", serial=True, serial_timeout_s=line_s)
        await field.start()
        try:
            if not dead_at_the_start:
                await healthy_online(field, 3000, 5)
            for name in DEAD:
                site.apply(name, "silent")
            await healthy_online(field, 3000, 40)
            assert await healthy_online(field, 3000, 20) > 0.9
            await healthy_online(field, 0, 4)
            assert [site.held_kw(name) for name in HEALTHY] == [0] * len(HEALTHY)
            await healthy_online(field, 0, 20)
            (advice,) = [alarm.message for alarm in field.alarms() if alarm.kind == "link-adapted"]
            assert f"connections: 1, timeout_s: {line_s + 0.5}" in advice
        finally:
            await field.close()

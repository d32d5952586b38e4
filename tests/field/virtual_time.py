"""Real sockets on a clock that jumps ahead whenever nothing is ready, so the machine's load changes nothing.

Client and server must both run in the test's own event loop.
"""

import asyncio
import contextlib
import time
from unittest.mock import patch

from tests.field.rig import farm_of, sections
from turbine_sim.plant.plant import Plant
from turbine_sim.plc.habits import PlcEvent
from turbine_sim.plc.simulator import Simulator
from turbine_sim.scenario import Event

TURN_S = 1e-5
TICK_S = 0.25


@contextlib.contextmanager
def virtual_time():
    selector = asyncio.get_running_loop()._selector
    real_select, now_s = selector.select, time.monotonic()

    def select(timeout_s):
        nonlocal now_s
        # Before a long jump, the kernel gets a moment for bytes that are still on their way.
        ready = real_select(None if timeout_s is None else 0.001 * (timeout_s > 0.05))
        now_s += TURN_S + (0 if ready else timeout_s)
        return ready

    with patch.object(selector, "select", select), patch.object(time, "monotonic", lambda: now_s):
        yield


class Site:
    """A simulator of its own for one test."""

    def __init__(self, links):
        farm = farm_of(*(name for link in links.values() for name in link["turbines"]))
        self.simulator = Simulator(Plant(farm), sections(links))
        self.plc = self.simulator.plc
        # From the north, so that no turbine of the row stands in a wake.
        self.event(wind={"speed_ms": 12, "direction_deg": 0})

    def event(self, **event):
        self.simulator.plant.apply(Event.model_validate(event))

    def apply(self, name, fault=None, **event):
        self.simulator.apply(self.plc(name), PlcEvent(fault=fault, **event))

    def gateway(self, name, **habits):
        self.apply(name, gateway=habits)

    def held_kw(self, name):
        return self.plc(name).setpoint_kw


@contextlib.asynccontextmanager
async def simulated(links):
    """In virtual time."""
    site = Site(links)

    async def tick():
        while True:
            await site.simulator.tick()
            await asyncio.sleep(TICK_S)

    with virtual_time():
        async with site.simulator.serving():
            clock = asyncio.create_task(tick())
            try:
                yield site
            finally:
                clock.cancel()

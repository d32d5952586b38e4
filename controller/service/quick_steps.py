"""What cannot wait for the next cycle: a change of frequency at the meter, and an emergency limit."""

import asyncio
import logging
import math
import statistics
import time
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

from controller.field.channel import end_tasks
from controller.field.field import Field
from controller.service.runtime.logs import RepeatFilter

_LINE_SHARE = 0.25
"""The meter takes at most this share of a slow line's time."""

_log = logging.getLogger(__name__)
_log.addFilter(RepeatFilter())

QuickStep = Callable[[float, float], Awaitable[None]]
"""Takes the meter's power and frequency."""


@asynccontextmanager
async def quick_steps(field: Field, commands_changed: asyncio.Event, step: QuickStep) -> AsyncIterator[None]:
    async def step_now() -> None:
        meter = field.meter_values()
        try:
            await step(meter["meter_kw"], meter["frequency_hz"])
        except Exception:
            _log.exception("A step between two cycles failed; the next cycle takes its place")

    async def watch_commands() -> None:
        while True:
            await commands_changed.wait()
            commands_changed.clear()
            await step_now()

    async def watch_meter(period_s: float) -> None:
        durations_s = deque([0.0] * 9, maxlen=9)
        while True:
            began_s = time.monotonic()
            if not math.isnan((await field.read_meter())["frequency_hz"]):
                durations_s.append(time.monotonic() - began_s)
                await step_now()
            due_s = began_s + max(period_s, statistics.median(durations_s) / _LINE_SHARE)
            await asyncio.sleep(max(due_s - time.monotonic(), 0.0))

    tasks = [asyncio.create_task(watch_commands())]
    if field.meter_period_s:
        tasks.append(asyncio.create_task(watch_meter(field.meter_period_s)))
    try:
        yield
    finally:
        await end_tasks(tasks)

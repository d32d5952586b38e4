"""A channel for the length of a check. Every wait here has an end."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator

from controller.field.channel import Channel, end_tasks
from controller.field.devices import Device, Point, Raw

POLL_S = 0.25

Values = dict[Device, dict[Point, Raw]]


@contextlib.asynccontextmanager
async def connected(channel: Channel) -> AsyncIterator[None]:
    """Entered when the first attempt has ended; `channel.error` tells how."""
    keeper = asyncio.create_task(channel.keep_connected())
    try:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(10 + 5 * channel.timeout_s):
                await channel.tried.wait()
        yield
    finally:
        await end_tasks([keeper])


async def poll(channel: Channel) -> Values:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(30 + 2 * channel.timeout_s):
            await channel.poll()
    return {device: sample.values for device, sample in channel.samples.items()}


async def poll_until_all_answer(channel: Channel, longest_s: float) -> Values:
    """A Modbus channel needs some polls to find a server's pauses and limits."""
    start_s = time.monotonic()
    values = await poll(channel)
    # A channel that has just found a cure gets the time to apply it.
    while len(values) < len(channel.endpoint.devices) and (
        time.monotonic() - start_s < longest_s * (2 if channel.advice() else 1)
    ):
        await asyncio.sleep(POLL_S)
        values |= await poll(channel)
    return values

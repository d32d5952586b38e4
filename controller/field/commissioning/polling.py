"""A channel for the length of a check. Every wait here has an end."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator

from controller.field.channel import Channel
from controller.field.devices import Device, Point, Raw

POLL_S = 0.25
_CLOSING_S = 1.5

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
        # More than once, since a library may swallow a cancellation.
        for _ in range(3):
            if keeper.cancel():
                await asyncio.wait([keeper], timeout=_CLOSING_S)


async def poll(channel: Channel) -> Values:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(30 + 2 * channel.timeout_s):
            await channel.poll()
    return {device: sample.values for device, sample in channel.samples.items()}


async def poll_until_all_answer(channel: Channel, longest_s: float) -> Values:
    """A Modbus channel needs some polls to find a server's pauses and limits."""
    until_s = time.monotonic() + longest_s
    values = await poll(channel)
    while len(values) < len(channel.endpoint.devices) and time.monotonic() < until_s:
        await asyncio.sleep(POLL_S)
        values |= await poll(channel)
    return values

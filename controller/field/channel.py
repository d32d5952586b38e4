"""What both protocols offer the field: a connection that keeps itself up, polls and writes."""

import asyncio
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

from controller.field.devices import Device, Endpoint, Point, Raw
from controller.field.maps.number_types import fit, raw_heartbeat, raw_setpoint
from controller.field.writing.permit import ALWAYS, Permit
from controller.model.faults import Alarm

MAX_BACKOFF_S = 4.0
_CLOSING_S = 1.5
_CANCELLATIONS = 3


@dataclass(frozen=True, eq=False)
class Sample:
    values: dict[Point, Raw]
    taken_s: float


class Urgency(IntEnum):
    STOP = 0
    LOWER = 1
    ROUTINE = 2


@dataclass(frozen=True, eq=False)
class Write:
    """All that is due for one device. What is not reported as done is in the next one again."""

    device: Device
    values: dict[Point, float]
    """In the signals' own units, and in the order in which they are to be written."""
    urgency: Urgency = Urgency.ROUTINE
    exponents: Mapping[Point, int] = field(default_factory=dict)
    """By point that has a scale factor: what that holds now."""
    on_sent: Callable[["Write", Point, float], None] = lambda *_: None
    """Called with each value as rounded for the PLC's type, just before it goes out."""
    on_done: Callable[["Write", Mapping[Point, str]], None] = lambda *_: None
    permit: Permit = ALWAYS

    def raw(self, point: Point, number_type: str) -> float:
        """What to send. A channel calls this just before it does."""
        value = self.values[point]
        if point is self.device.heartbeat:
            return raw_heartbeat(int(value), "bool" if point.bit is not None else number_type)
        scaled = point
        if point in self.exponents:
            scaled = replace(point, scale=point.scale * 10.0 ** self.exponents[point])
        if self.device.signals[point.signal].is_limit:
            raw = raw_setpoint(scaled, value, number_type)
        else:
            raw = fit(scaled.to_raw(value), number_type)
        self.on_sent(self, point, scaled.from_raw(raw))
        return raw


class Backoff:
    """Doubles from a quarter of a second up to a cap."""

    def __init__(self) -> None:
        self.failures = 0

    def next_delay_s(self) -> float:
        self.failures += 1
        return min(0.125 * 2.0 ** min(self.failures, 10), MAX_BACKOFF_S)


class Channel(ABC):
    def __init__(self, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        self.timeout_s = endpoint.link.timeout_s
        self.samples: dict[Device, Sample] = {}
        """The newest answer of each device, while there is a connection."""
        self.on_sample: Callable[[Device], None] = lambda _: None
        """A channel may report a sample at once, so that it is judged while the server works on the next."""
        self.silences: dict[Device, str] = {}
        """Why a device did not answer its last poll."""
        self.refusals: dict[Device, str] = {}
        """Why a device refused its last write."""
        self.round_s = 0.0
        """How long a slow line takes to ask every device once. A sample may be that much older."""
        self.error: str | None = "not connected yet"
        self.tried = asyncio.Event()
        """The first attempt to connect has ended, one way or the other."""

    @abstractmethod
    async def keep_connected(self) -> None:
        """Connect, and reconnect with capped backoff, until cancelled; then leave in good order."""

    @abstractmethod
    async def poll(self) -> None:
        """Refresh `samples`. May be called while an earlier poll is still under way."""

    @abstractmethod
    async def write(self, writes: Sequence[Write]) -> None:
        """A device's newer write replaces one that is still waiting, and never overtakes one under way."""

    def drop_writes(self) -> None:  # noqa: B027
        """Forget the writes that are still waiting, since they are out of date."""

    async def poll_meter(self) -> None:
        """Refresh the meter's sample. A protocol that can ask for it alone does so."""
        await self.poll()

    @property
    def is_exclusive(self) -> bool:
        """The server may take only one client, so a standby controller must stay off it."""
        return False

    def alarms(self) -> Iterable[Alarm]:
        """The protocol's own, whether the link is up or down."""
        return ()

    def advice(self) -> dict[str, object]:
        """The link's keys that would say what the channel had to find out about the server."""
        return {}

    def _report_write(self, write: Write, refusals: Mapping[Point, str]) -> None:
        """The PLC has answered: it took every value but these."""
        if refusals:
            self.refusals[write.device] = "; ".join(
                f"{point.label}: {why}" for point, why in refusals.items()
            )
        else:
            self.refusals.pop(write.device, None)
        write.on_done(write, refusals)

    def _report_down(self, why: str) -> None:
        self.error = why
        self.samples.clear()
        self.tried.set()


async def end_tasks(tasks: Collection[asyncio.Task[Any]]) -> None:
    """Cancels more than once, since a library may swallow a cancellation. It never hangs."""
    for _ in range(_CANCELLATIONS):
        if tasks := [task for task in tasks if task.cancel()]:
            await asyncio.wait(tasks, timeout=_CLOSING_S)


def in_words(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, OSError) and error.errno:
        return (os.strerror(error.errno) if error.errno > 0 else str(error.strerror)).lower()
    return str(error) or type(error).__name__

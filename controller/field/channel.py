"""What both protocols offer the field: a connection that keeps itself up, polls and writes."""

import asyncio
import os
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from controller.field.devices import Device, Endpoint, Point, Raw

MAX_BACKOFF_S = 4.0


@dataclass(frozen=True, eq=False)
class Sample:
    values: dict[Point, Raw]
    taken_s: float = field(default_factory=time.monotonic)


@dataclass(frozen=True, eq=False)
class Write:
    device: Device
    setpoint_kw: float | None
    """None when the PLC already holds it."""
    beat: int
    on_sent: Callable[[float], None]
    """Called with the setpoint as rounded for the PLC's type, just before it goes out."""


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
        self.silences: dict[Device, str] = {}
        """Why a device did not answer its last poll."""
        self.refusals: dict[Device, str] = {}
        """Why a device refused its last write."""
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

    def _report_write(self, device: Device, refusals: list[str]) -> None:
        if refusals:
            self.refusals[device] = "; ".join(refusals)
        else:
            self.refusals.pop(device, None)

    def _report_down(self, why: str) -> None:
        self.error = why
        self.samples.clear()
        self.tried.set()


def in_words(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, OSError) and error.errno:
        return (os.strerror(error.errno) if error.errno > 0 else str(error.strerror)).lower()
    return str(error) or type(error).__name__

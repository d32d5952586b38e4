"""What a controller that shares its farm with another may write. A single controller needs no permit."""

from collections.abc import Callable
from dataclasses import dataclass


class PermitExpired(Exception):
    """The write waited too long. Another controller may lead by now, so it is not sent."""


@dataclass(frozen=True)
class Permit:
    valid: Callable[[], bool] = lambda: True
    """Asked just before each request goes out."""
    lower_only: bool = False
    """Only a power setpoint of 0, or one below the read-back. No start, heartbeat or other signal."""

    def check(self) -> None:
        if not self.valid():
            raise PermitExpired


ALWAYS = Permit()

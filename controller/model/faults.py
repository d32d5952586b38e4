"""Fault levels and alarms, shared by every layer."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal


class FaultLevel(IntEnum):
    OK = 0
    FL1 = 1
    """Mild, or not eased by derating: an alarm, and dispatched as healthy."""
    FL2 = 2
    """Heat that derating eases: a power limit."""
    FL3 = 3
    """Destroys the generator: a latched stop."""


@dataclass(frozen=True)
class Alarm:
    """A condition that stands now. It stays the same alarm while `kind` and `subject` do."""

    kind: str
    """A fixed lower-case name such as `link-down`; docs/operating.md explains each."""
    subject: str | None
    """The turbine or link, or None for the whole farm."""
    message: str
    severity: Literal["warning", "critical"] = "warning"

"""The causes of lost energy. Each rule of the farm file adds its own."""

from typing import NamedTuple

FL2, FL3, OWN_STOP, UNKNOWN = "fl2", "fl3", "own-stop", "unknown"
OPERATOR, RAMP, RESERVE, WAKE_CONTROL = "operator", "ramp", "reserve", "wake-control"

UNAVAILABLE = frozenset({FL2, FL3, OWN_STOP, UNKNOWN})
"""The causes that count against energy availability."""

_PARTIAL = "partial performance"
_PARTIAL_OR_STOP = "partial performance, or requested shutdown"


class Meaning(NamedTuple):
    label: str
    category: str
    """In the style of IEC 61400-26."""


CAUSES = {
    "grid": Meaning("Grid operator", _PARTIAL_OR_STOP),
    "market": Meaning("Market", _PARTIAL_OR_STOP),
    OPERATOR: Meaning("Operator", _PARTIAL_OR_STOP),
    "frequency": Meaning("Frequency response and reconnection", _PARTIAL),
    RESERVE: Meaning("Reserve", _PARTIAL),
    RAMP: Meaning("Ramp", _PARTIAL),
    FL2: Meaning("FL2 limit", _PARTIAL),
    FL3: Meaning("FL3 stop", "forced outage"),
    OWN_STOP: Meaning("Turbine's own stop", "forced outage"),
    WAKE_CONTROL: Meaning("Wake control", _PARTIAL),
    UNKNOWN: Meaning("Unknown", "information unavailable"),
}


def meaning(cause: str) -> Meaning:
    return CAUSES.get(cause) or Meaning(f"Rule: {cause}", _PARTIAL_OR_STOP)


def category(cause: str, *, standing: bool) -> str:
    """The one category of a loss, given whether the turbine stood or ran."""
    named = meaning(cause).category
    if named != _PARTIAL_OR_STOP:
        return named
    return "requested shutdown" if standing else _PARTIAL

"""FL3 latches. Only an operator's reset clears it, and only once its cause is seen to be gone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from controller.health.finding import Finding
from controller.model.faults import FaultLevel

_TRIP = "winding-trip"


@dataclass(frozen=True)
class Latch:
    why: str
    overheated: bool = False


def latched(latch: Latch | None, findings: Sequence[Finding]) -> Latch | None:
    """The latch after these findings. It keeps its first cause, unless the winding trips later."""
    stops = _stops(findings)
    overheated = any(stop.kind == _TRIP for stop in stops)
    if stops and (latch is None or (overheated and not latch.overheated)):
        return Latch("; ".join(stop.words for stop in stops), overheated)
    return latch


def with_latch(latch: Latch, findings: Sequence[Finding]) -> list[Finding]:
    """The findings, with one stop in place of every FL3."""
    later = [stop.words for stop in _stops(findings) if stop.kind != _TRIP and stop.words not in latch.why]
    stop = Finding("latched", FaultLevel.FL3, "; ".join([latch.why, *later, "stopped until reset"]), 0.0)
    return [*(finding for finding in findings if finding.level != FaultLevel.FL3), stop]


def reset_refusal(
    name: str,
    latch: Latch,
    *,
    online: bool,
    codes: Sequence[Finding] | None,
    hottest_c: float | None,
    derate_c: float,
) -> str | None:
    """Unreadable `codes` are None. An unreadable `hottest_c` is NaN; None means that it is never measured."""
    if not online:
        return f"{name} is offline, so it cannot be seen that the cause has gone"
    if codes is None:
        return f"{name}'s fault codes cannot be read, so it cannot be seen that the cause has gone"
    if stops := _stops(codes):
        return f"{name} still reports {stops[0].words}"
    if not latch.overheated or hottest_c is None:
        return None
    if math.isnan(hottest_c):
        return f"{name} tripped on temperature; its winding temperature cannot be read"
    if hottest_c >= derate_c:
        return (
            f"{name} tripped on temperature; "
            f"its winding is at {hottest_c:.0f} °C and must cool below {derate_c:.0f} °C"
        )
    return None


def _stops(findings: Sequence[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.level == FaultLevel.FL3]

"""One thing that is wrong with a turbine."""

from dataclasses import dataclass

from controller.model.faults import FaultLevel


@dataclass(frozen=True)
class Finding:
    kind: str
    """The kind of its alarm."""
    level: FaultLevel
    words: str
    limit_kw: float | None = None

"""The tag maps of a link that gives none. The simulator serves them; the names are 61400-25-style."""

from functools import cache
from typing import Any

from controller.field.maps.tags import MeterTags, TagMap
from controller.model.signals import Signal

_STATES = {"stopped": 1, "starting": 2, "running": 3, "unavailable": 4}


@cache
def default_map(kind: type[TagMap], protocol: str, configured: frozenset[str] = frozenset()) -> TagMap:
    """`configured` holds the capabilities that are on. Without one, a PLC need not have its signals."""
    owner = "Meter" if kind is MeterTags else "{name}"
    return kind.model_validate(
        {
            name: _tag(signal, protocol, owner)
            for name, signal in kind.signals.items()
            if signal.node and (signal.needs is None or signal.needs in configured)
        }
    )


def _tag(signal: Signal, protocol: str, owner: str) -> Any:
    more = {"values": _STATES} if signal.name == "status" else {}
    if protocol == "modbus":
        number_type = "float32" if signal.unit else "uint16"
        return {"address": signal.register, "type": number_type, "count": signal.count, **more}
    if isinstance(signal.node, tuple):
        return [f"{owner}.{node}" for node in signal.node]
    return {"node": f"{owner}.{signal.node}", **more}

"""The thermal watch's stored form. Later releases must open it: add keys, and never rename or reuse one.

It holds no time of the snapshot's clock, which starts again with the process.
"""

import math
from collections.abc import Mapping
from typing import Any

from controller.health.thermal.baseline import SUMS
from controller.health.thermal.state import Record, Records, SensorFault

_VERDICTS = (
    *("confirmed", "suspected", "settled", "cooling", "fault_s"),
    *("excess_k", "blind", "unmodelled_s", "ambient_c", "insulation_h"),
)
_BASELINE = ("no_load_rise_k", "load_rise_k", "time_constant_s", "hot_spot_k", "residual_k", "learned_s")
_LEARNING = ("learned_s", "loaded_s", "hot_spot_k")


def pack(turbine: Record, sensors: Records, candidates: Records) -> dict[str, Any]:
    saved = _take(turbine, _VERDICTS)
    saved["sensors"] = [
        {"fault": SensorFault(fault).name.lower(), "last_c": None if math.isnan(last_c) else last_c}
        for fault, last_c in zip(sensors["fault"].tolist(), sensors["last_c"].tolist(), strict=True)
    ]
    if turbine["learning"]:
        saved["learning"] = _take(turbine, _LEARNING) | {name: candidates[name].tolist() for name in SUMS}
    elif turbine["learned"]:
        saved["baseline"] = _take(turbine, _BASELINE)
    else:
        saved |= _take(turbine, ("time_constant_s",))
    return saved


def unpack(saved: Mapping[str, Any], turbine: Record, sensors: Records, candidates: Records) -> None:
    """Into a fresh record. What was learned applies only if the farm file still asks for learning."""
    _put(saved, turbine, _VERDICTS)
    turbine["was_coded"] = turbine["coded"]
    if not (turbine["confirmed"] or turbine["suspected"] or turbine["coded"]):
        turbine["cooling"] = 1.0
    for sensor, entry in zip(sensors, saved.get("sensors", ()), strict=False):
        sensor["fault"] = SensorFault[entry["fault"].upper()]
        _put(entry, sensor, ("last_c",))
    if not turbine["learning"]:
        _put(saved, turbine, ("time_constant_s",))
    elif "baseline" in saved:
        _put(saved["baseline"], turbine, _BASELINE)
        turbine["learning"], turbine["learned"] = False, True
    elif "learning" in saved:
        _put(saved["learning"], turbine, _LEARNING)
        _put(saved["learning"], candidates, SUMS)


def _take(record: Record, names: tuple[str, ...]) -> dict[str, Any]:
    values = ((name, record[name].item()) for name in names)
    return {name: value for name, value in values if math.isfinite(value)}


def _put(saved: Mapping[str, Any], record: Record, names: tuple[str, ...]) -> None:
    for name in names:
        if saved.get(name) is not None:
            record[name] = saved[name]

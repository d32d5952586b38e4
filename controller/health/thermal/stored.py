"""The thermal watch's stored form. Later releases must open it: add keys, and never rename or reuse one.

It holds no time of the snapshot's clock, which starts again with the process.
"""

import math
from collections.abc import Mapping
from typing import Any

from controller.health.thermal.baseline import SUMS
from controller.health.thermal.state import (
    LOAD_BANDS,
    REFERENCE_AMBIENT_C,
    Record,
    Records,
    Refusal,
    SensorFault,
    TypeFit,
)

_VERDICTS = (
    *("confirmed", "settled", "cooling", "fault_s", "caution", "suspect", "was_hotter"),
    *("suspect_rise", "suspect_response", "fault_rise", "fault_response"),
    *("excess_k", "blind", "unmodelled_s", "ambient_c", "insulation_h", "sensorless", "overload"),
)
_BASELINE = (
    *("no_load_rise_k", "load_rise_k", "time_constant_s", "hot_spot_k", "residual_k", "learned_s"),
    *("ambient_share", "known_load"),
)
_AIR = ("coldest_c", "warmest_c")


def pack(turbine: Record, sensors: Records, candidates: Records) -> dict[str, Any]:
    saved = _take(turbine, _VERDICTS)
    saved["suspected"] = bool(turbine["surged"])
    saved["type_fit"] = TypeFit(turbine["type_fit"]).name.lower()
    saved["sensors"] = [
        {"fault": SensorFault(fault).name.lower(), "last_c": None if math.isnan(last_c) else last_c}
        for fault, last_c in zip(sensors["fault"].tolist(), sensors["last_c"].tolist(), strict=True)
    ]
    if turbine["learned"]:
        saved["baseline"] = _take(turbine, _BASELINE)
    elif not turbine["learning"]:
        return saved | _take(turbine, ("time_constant_s",))
    saved["learning"] = _take(turbine, _AIR) | {
        "learned_s": float(turbine["band_s"].sum()),
        "loaded_s": float(turbine["band_s"][2:].sum()),
        "band_s": turbine["band_s"].tolist(),
        "hot_spot_k": float(turbine["hot_spot_share"]),
        "refusal": Refusal(turbine["refusal"]).name.lower(),
        **dict(zip(SUMS, candidates["sums"].T.tolist(), strict=True)),
    }
    return saved


def unpack(saved: Mapping[str, Any], turbine: Record, sensors: Records, candidates: Records) -> None:
    """Into a fresh record. What was learned applies if the farm file asks for it, or the type did not fit."""
    if saved and "type_fit" not in saved:
        saved = _from_first_release(saved)
    _put(saved, turbine, _VERDICTS)
    turbine["was_coded"], turbine["surged"] = turbine["coded"], saved.get("suspected", False)
    if not (turbine["confirmed"] or turbine["surged"] or turbine["coded"]):
        turbine["cooling"], turbine["caution"] = 1.0, 0.0
    for sensor, entry in zip(sensors, saved.get("sensors", ()), strict=False):
        sensor["fault"] = SensorFault[entry["fault"].upper()]
        _put(entry, sensor, ("last_c",))
    if not turbine["learning"]:
        turbine["type_fit"] = fit = TypeFit[saved.get("type_fit", "unknown").upper()]
        turbine["learning"] = fit in (TypeFit.HOTTER, TypeFit.WRONG)
    if not turbine["learning"]:
        _put(saved, turbine, ("time_constant_s",))
        turbine["suspect"] = False
        return
    if learning := saved.get("learning"):
        _put(learning, turbine, ("learned_s", "band_s", *_AIR))
        turbine["new_coldest_c"], turbine["new_warmest_c"] = turbine["coldest_c"], turbine["warmest_c"]
        turbine["hot_spot_share"] = learning["hot_spot_k"]
        turbine["refusal"] = Refusal[learning.get("refusal", "none").upper()]
        for place, name in enumerate(SUMS):
            candidates["sums"][:, place] = learning.get(name, 0.0)
    if "baseline" in saved:
        _put(saved["baseline"], turbine, _BASELINE)
        turbine["learning"], turbine["learned"] = False, True


def _from_first_release(old: Mapping[str, Any]) -> dict[str, Any]:
    """Its baselines follow the whole ambient, and did not note at which loads or in what air they learned."""
    saved, air_c = dict(old), old.get("ambient_c", REFERENCE_AMBIENT_C)
    faulty = old.get("confirmed") or old.get("suspected")
    saved["type_fit"] = "fits" if faulty or old.get("excess_k") or "time_constant_s" in old else "unknown"
    saved["caution"] = float(bool(faulty and not old.get("settled")))
    saved["fault_rise"] = float(bool(faulty))
    air = dict.fromkeys(_AIR, air_c)
    if baseline := old.get("baseline"):
        saved["baseline"] = {**baseline, "known_load": LOAD_BANDS[-2]}
        full_load_k = baseline["no_load_rise_k"] + baseline["load_rise_k"]
        saved["learning"] = air | {"hot_spot_k": baseline["hot_spot_k"] / full_load_k}
    elif sums := old.get("learning"):
        above_k, loaded_s = air_c - REFERENCE_AMBIENT_C, sums["loaded_s"]
        # As if the air had always been what it last was.
        saved["learning"] = {
            **sums,
            **air,
            "band_s": [0.0, sums["learned_s"] - loaded_s, loaded_s, 0.0, 0.0],
            "ac": [above_k * value for value in sums["aa"]],
            "bc": [above_k * value for value in sums["ab"]],
            "cc": [above_k**2 * value for value in sums["aa"]],
            "ct": [above_k * value for value in sums["at"]],
        }
    return saved


def _take(record: Record, names: tuple[str, ...]) -> dict[str, Any]:
    values = ((name, record[name].item()) for name in names)
    return {name: value for name, value in values if math.isfinite(value)}


def _put(saved: Mapping[str, Any], record: Record, names: tuple[str, ...]) -> None:
    for name in names:
        if saved.get(name) is not None:
            record[name] = saved[name]

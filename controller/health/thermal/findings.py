"""The thermal watch's verdicts, in words."""

import math
from collections.abc import Iterator

from controller.health.finding import Finding
from controller.health.settings import ThermalSettings
from controller.health.thermal.sensors import MISSING_DWELL_S
from controller.health.thermal.state import Record, Refusal, SensorFault, TypeFit
from controller.model.faults import FaultLevel

_SENSOR_WORDS = {
    SensorFault.NO_READING: "gives no valid reading",
    SensorFault.STUCK: "is stuck",
    SensorFault.DISAGREES: "disagrees with the others",
}
_REFUSAL_WORDS = {
    Refusal.LITTLE_LOAD: "it has run too little above half load to learn a baseline",
    Refusal.STEADY_LOAD: "its load has changed too little to learn a baseline",
    Refusal.POOR_FIT: "its winding temperature does not follow the load closely enough to learn a baseline",
}


def findings(
    turbine: Record, sensor_faults: list[SensorFault], limit_kw: float, settings: ThermalSettings
) -> Iterator[Finding]:
    if turbine["tripped"] and turbine["sensors_used"] and turbine["hottest_c"] > 0.0:
        words = f"winding reached {turbine['hottest_c']:.0f} °C (trips at {settings.trip_c:.0f} °C)"
        yield Finding("winding-trip", FaultLevel.FL3, words)
    if turbine["confirmed"] or turbine["surged"] or turbine["coded"]:
        yield Finding("cooling-fault", FaultLevel.FL2, _cooling_words(turbine), limit_kw)
    elif turbine["suspect"]:
        words = "the winding is warmer than its baseline expects; power is not limited for this"
        yield Finding("cooling-suspect", FaultLevel.FL1, words)
    if turbine["excess_k"] > 0.0:
        words = f"winding {turbine['excess_k']:.1f} K above its allowed temperature"
        yield Finding("winding-hot", FaultLevel.FL2, words, limit_kw)
    if turbine["blind"]:
        words = "no winding sensor can be trusted, so power is limited as a precaution"
        yield Finding("winding-unprotected", FaultLevel.FL2, words, limit_kw)
    for number, fault in enumerate(sensor_faults, 1):
        if fault:
            words = f"winding sensor {number} {_SENSOR_WORDS[fault]} and is left out"
            yield Finding("sensor-fault", FaultLevel.FL1, words)
    if turbine["ambient_doubt_s"] >= MISSING_DWELL_S:
        words = "the ambient sensor is not plausible and is left out"
        yield Finding("sensor-fault", FaultLevel.FL1, words)
    elif turbine["unmodelled_s"] >= MISSING_DWELL_S and not turbine["blind"]:
        words = "ambient temperature or load cannot be read, so the cooling cannot be checked"
        yield Finding("sensor-fault", FaultLevel.FL1, words)
    if turbine["learning"] and turbine["refusal"] == Refusal.POOR_FIT:
        # The other reasons end by themselves, or were configured. This one needs a look at the turbine.
        yield Finding("unwatched", FaultLevel.OK, f"unwatched: {unwatched(turbine, settings)}")


def unwatched(turbine: Record, settings: ThermalSettings) -> str | None:
    """Why a cooling fault could not be found from this turbine's measurements now."""
    if not settings.enabled:
        return "the thermal watch is turned off"
    if turbine["sensorless"]:
        return "no winding temperature is configured for it"
    if turbine["blind"]:
        return "no winding sensor can be trusted"
    if turbine["unmodelled_s"] >= MISSING_DWELL_S:
        return "its ambient temperature or its load is not known"
    if not turbine["learning"]:
        return None
    if turbine["refusal"]:
        return _REFUSAL_WORDS[turbine["refusal"]]
    why = "" if turbine["type_fit"] == TypeFit.UNKNOWN else "its generator differs from its type's, so "
    return f"{why}it is learning its baseline ({turbine['learned_s'] // 3600:.0f} of {settings.learn_h:g} h)"


def _cooling_words(turbine: Record) -> str:
    ratio, lasted = 1.0 / turbine["cooling"], _duration(turbine["fault_s"])
    if turbine["settled"]:
        return f"R_th {ratio:.2f} × baseline for {lasted}"
    if turbine["confirmed"] and not math.isclose(ratio, 1.0):
        cautious = "; cautious limit until it is certain" if turbine["coded"] or turbine["caution"] else ""
        return f"R_th at least {ratio:.2f} × baseline for {lasted}{cautious}"
    if turbine["coded"]:
        return "cautious limit until R_th is estimated"
    return "winding heating fast; R_th is being estimated"


def _duration(seconds: float) -> str:
    for unit_s, unit in (86400, "days"), (3600, "h"), (60, "min"):
        if seconds >= 2 * unit_s:
            return f"{seconds // unit_s:.0f} {unit}"
    return f"{seconds // 1:.0f} s"

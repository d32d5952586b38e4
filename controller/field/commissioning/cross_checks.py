"""Values that are each possible, but do not fit together: most often, a unit was forgotten."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from controller.model.farm import Farm
from controller.model.snapshot import Status
from controller.model.turbine import TurbineType

# A power in percent, MW or pu never reads more than this.
_LARGEST_WITHOUT_UNIT = 115.0
_STORM_MS = 35.0


@dataclass(frozen=True, eq=False)
class Measured:
    """One device's valid readings."""

    name: str
    index: int | None
    """In the farm; None for the meter."""
    tag_map: object
    """Equal for devices that share their tags, and so share a slip in them."""
    numbers: Mapping[str, float]
    status: Status = Status.UNKNOWN

    def __getitem__(self, signal: str) -> float:
        return self.numbers.get(signal, math.nan)


@dataclass(frozen=True)
class Doubt:
    device: str
    signal: str
    why: str
    cause: str | None = None
    """With a cause the tag is bad. Without one, the plant may really be like that."""
    likely_kw: float = math.nan


def cross_check(farm: Farm, devices: Sequence[Measured]) -> list[Doubt]:
    turbines = [device for device in devices if device.index is not None]
    # A stopped turbine may read a few kW. If another with the same tags reads more, their unit is right.
    in_kw = {
        (turbine.tag_map, signal)
        for turbine in turbines
        for signal, value in turbine.numbers.items()
        if value > _LARGEST_WITHOUT_UNIT
    }
    doubts: list[Doubt] = []
    total_kw = 0.0
    for turbine in turbines:
        assert turbine.index is not None
        proven = {signal for signal in turbine.numbers if (turbine.tag_map, signal) in in_kw}
        found = list(_of_turbine(farm.types[turbine.index], turbine, proven))
        doubts += found
        mended = (d.likely_kw for d in found if d.signal == "power_kw" and not math.isnan(d.likely_kw))
        total_kw += next(mended, turbine["power_kw"])
    if len(turbines) == farm.size:
        doubts += [d for m in devices if m.index is None for d in _of_meter(m, total_kw, farm.rated_kw)]
    return doubts


def possible_kw(kind: TurbineType, wind_ms: float) -> float:
    return math.nan if math.isnan(wind_ms) else float(kind.available_kw(np.array([wind_ms]))[0])


def _of_turbine(kind: TurbineType, turbine: Measured, proven: set[str]) -> Iterator[Doubt]:
    rated_kw, power_kw, limit_kw = kind.rated_kw, turbine["power_kw"], turbine["setpoint_kw"]
    wind_ms = turbine["wind_speed_ms"]
    by_wind_kw = possible_kw(kind, wind_ms)
    by_current_kw = turbine["current_a"] / kind.generator.current_a(1.0)
    if kind.generator.stator_carries_reactive and abs(turbine["reactive_kvar"]) <= 1.1 * by_current_kw:
        by_current_kw = math.sqrt(max(by_current_kw**2 - turbine["reactive_kvar"] ** 2, 0.0))
    current_agrees = abs(by_current_kw - power_kw) < 0.03 * rated_kw

    limit_is_real = "setpoint_kw" in proven or (current_agrees and abs(power_kw - limit_kw) < 0.2 * limit_kw)
    limit = _of_limit(turbine, rated_kw, limit_is_real)
    if limit:
        yield limit
    held = not limit or limit.cause is None
    expected_kw = float(np.fmin(by_wind_kw, limit_kw)) if held and not math.isnan(by_wind_kw) else by_wind_kw

    wind = f"the wind of {wind_ms:.1f} m/s"
    low_kw, high_kw = sorted((power_kw, by_current_kw))
    if not math.isnan(power_kw + by_current_kw) and high_kw > max(0.2 * rated_kw, 3 * low_kw):
        why = f"the stator current stands for {by_current_kw:,.0f} kW at {kind.generator.voltage_v:g} V"
        cause, likely_kw = _unit_that_fits(power_kw, by_current_kw, rated_kw)
        cause = cause or "scale or unit: check those of power and current, and the generator's voltage"
        yield Doubt(turbine.name, "power_kw", why, cause, likely_kw)
    elif turbine.status in (Status.RUNNING, Status.UNKNOWN):
        sure = "power_kw" in proven or current_agrees
        yield from _too_low(turbine, "power_kw", expected_kw, rated_kw, wind, sure)
    yield from _too_low(turbine, "available_kw", by_wind_kw, rated_kw, wind, "available_kw" in proven)

    # A nacelle anemometer is rough, and a rotor carries its power through a lull.
    most_kw = possible_kw(kind, min(1.3 * wind_ms + 1, 15.0)) + 0.25 * rated_kw
    if power_kw > most_kw:
        why = f"{wind} gives only about {by_wind_kw:,.0f} kW"
        cause = "scale or unit: check those of power and wind speed" if power_kw > 2 * most_kw else None
        yield Doubt(turbine.name, "power_kw", why, cause)
    elif power_kw > 1.15 * rated_kw:
        yield Doubt(turbine.name, "power_kw", f"its type is rated at {rated_kw:,.0f} kW; is the type right?")
    if wind_ms > _STORM_MS and power_kw > 0.1 * rated_kw:
        cause = f"scale or unit: with unit: km/h it reads {wind_ms / 3.6:.1f}"
        yield Doubt(turbine.name, "wind_speed_ms", "no turbine produces in such a wind", cause)


def _too_low(
    turbine: Measured, signal: str, expected_kw: float, rated_kw: float, wind: str, unit_is_sure: bool
) -> Iterator[Doubt]:
    value = turbine[signal]
    if expected_kw > 0.02 * rated_kw and 0 < value < 0.3 * expected_kw:
        why = f"{wind} should give about {expected_kw:,.0f} kW"
        if value <= _LARGEST_WITHOUT_UNIT and not unit_is_sure:
            cause, likely_kw = _unit_that_fits(value, expected_kw, rated_kw)
            if cause:
                yield Doubt(turbine.name, signal, why, cause, likely_kw)
                return
        if expected_kw > 0.2 * rated_kw:
            yield Doubt(turbine.name, signal, f"{why}; if nothing holds it down, check scale and unit")


def _of_limit(turbine: Measured, rated_kw: float, is_real: bool) -> Doubt | None:
    limit_kw, power_kw = turbine["setpoint_kw"], turbine["power_kw"]
    exceeded = power_kw > limit_kw + 0.1 * rated_kw
    why = f"the turbine gives {power_kw:,.0f} kW, far above this limit"
    # A turbine that nobody limits holds its rated power as its setpoint.
    at_rated, _ = _unit_that_fits(limit_kw, rated_kw, rated_kw, within=1.02, scaled=exceeded)
    tiny = 0 < limit_kw <= _LARGEST_WITHOUT_UNIT and limit_kw < (0.5 if at_rated else 0.06) * rated_kw
    if tiny and not is_real:
        cause = at_rated or _unit_that_fits(limit_kw, max(0.6 * rated_kw, power_kw), rated_kw, within=12)[0]
        why = why if exceeded else f"{limit_kw:g} kW is hardly a limit for a turbine of {rated_kw:,.0f} kW"
        return Doubt(turbine.name, "setpoint_kw", why, cause or "scale or unit: see the maker's manual")
    if exceeded:
        hint = "" if at_rated else "; check its scale and unit, or set setpoint_enable or write_only"
        return Doubt(turbine.name, "setpoint_kw", why + hint, at_rated)
    if limit_kw > 1.25 * rated_kw:
        cause, _ = _unit_that_fits(limit_kw, rated_kw, rated_kw, within=1.02, scaled=True)
        why = f"it is above the rated power of {rated_kw:,.0f} kW"
        return Doubt(turbine.name, "setpoint_kw", why, cause)
    return None


def _of_meter(meter: Measured, total_kw: float, rated_kw: float) -> Iterator[Doubt]:
    meter_kw = meter["power_kw"]
    if abs(meter_kw - total_kw) > 0.02 * rated_kw + 0.2 * abs(total_kw):
        why = f"the turbines give {total_kw:,.0f} kW together"
        if abs(meter_kw + total_kw) < 0.3 * total_kw:
            yield Doubt(meter.name, "power_kw", why, "sign: export must be positive; set scale: -1")
            return
        cause, _ = _unit_that_fits(abs(meter_kw), total_kw, rated_kw, within=1.4, scaled=True)
        if cause and meter_kw < 0:
            cause += ", if its scale is also made negative"
        if not cause and not 0.4 * total_kw < meter_kw < 2.5 * total_kw:
            cause = "scale or unit: check those of the meter and of the turbines' power"
        yield Doubt(meter.name, "power_kw", why, cause)


def _unit_that_fits(
    value: float, expected_kw: float, rated_kw: float, within: float = 2.5, scaled: bool = False
) -> tuple[str | None, float]:
    """The keys with which the value comes near what is expected, and the nearest such value."""
    factors = {"unit: MW": 1000.0, "unit: percent": rated_kw / 100, "unit: pu": rated_kw}
    if scaled:
        factors |= {f"unit: percent, scale: {scale:g}": rated_kw * scale / 100 for scale in (0.1, 0.01)}
        factors |= {f"scale: {scale:g}": scale for scale in (10.0, 100.0, 0.1)}
    if not (value > 0 and expected_kw > 0):
        return None, math.nan
    misses = {keys: abs(math.log(value * factor / expected_kw)) for keys, factor in factors.items()}
    fits = sorted(
        (k for k in factors if misses[k] <= math.log(within) and value * factors[k] <= 1.25 * rated_kw),
        key=misses.__getitem__,
    )
    if not fits:
        return None, math.nan
    readings = "; ".join(f"with {keys} it reads {value * factors[keys]:,.0f} kW" for keys in fits[:2])
    return f"scale or unit: {readings}", value * factors[fits[0]]

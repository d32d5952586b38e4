"""Every signal that a link reads or writes, declared once.

The tag maps and their defaults, the links, `farmctl check`, the snapshot, the simulator's servers and the
manual's table all follow from the two tables at the end.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

WINDING_SENSORS = 3


class Conversion(NamedTuple):
    """From a unit that a PLC may use to the signal's own."""

    factor: float
    offset: float = 0.0
    of_rated: bool = False
    """The factor is also times rated power."""


_SHARES = {"percent": Conversion(0.01, of_rated=True), "pu": Conversion(1, of_rated=True)}
UNITS: dict[str, dict[str, Conversion]] = {
    "kW": {"W": Conversion(1e-3), "kW": Conversion(1), "MW": Conversion(1e3), **_SHARES},
    "kvar": {"var": Conversion(1e-3), "kvar": Conversion(1), "Mvar": Conversion(1e3), **_SHARES},
    "pu": {"pu": Conversion(1), "percent": Conversion(0.01)},
    "A": {"A": Conversion(1), "kA": Conversion(1e3)},
    "degC": {"degC": Conversion(1), "degF": Conversion(5 / 9, -160 / 9), "K": Conversion(1, -273.15)},
    "m/s": {"m/s": Conversion(1), "km/h": Conversion(1 / 3.6)},
    "deg": {"deg": Conversion(1), "rad": Conversion(180 / math.pi)},
    "Hz": {"Hz": Conversion(1)},
}
"""By a signal's own unit, the units that its tag may have."""


@dataclass(frozen=True)
class Signal:
    name: str
    meaning: str
    unit: str = ""
    """Empty for a code or a count."""
    range: tuple[float, float] = (-math.inf, math.inf)
    """A reading outside it cannot be true, and a value outside it is never written."""
    range_of: Literal["rated power", "rated current"] | None = None
    """The range is in shares of this."""
    written: bool = False
    """If it has a unit, `Field.write` takes it, and the snapshot shows it as read back."""
    is_limit: bool = False
    """Rounded down for the PLC's number type, where others are rounded to the nearest."""
    node: str | tuple[str, ...] | None = None
    """In the default map, after the turbine's name or `Meter`, and a dot."""
    register: int | None = None
    """In the default map: float32 if the signal has a unit, else uint16."""
    count: int = 1
    """Above 1, it takes a list of tags, and the default map has this many."""
    required: bool = False
    needs: str | None = None
    """A key of the farm file, such as `grid.reactive`. The default map has the signal only if that is set."""
    shows: str | None = None
    """The written signal that this one reads back."""
    fixed: bool = False
    """Its tag gives the `value` that is written."""
    column: str | None = None
    """Its field in the snapshot, if not its name."""

    @property
    def units(self) -> dict[str, Conversion]:
        return UNITS[self.unit] if self.unit else {}


def _by_name(*signals: Signal) -> dict[str, Signal]:
    return {signal.name: signal for signal in signals}


_POWER = -0.1, 1.5  # An idle turbine draws a little.
_REACTIVE, _VOLTAGE = (-1.5, 1.5), (0.0, 1.5)

# fmt: off
TURBINE_SIGNALS = _by_name(
    Signal("power_kw", "Active power", "kW", _POWER, "rated power", node="WTUR.W", register=0, required=True),
    Signal("available_kw", "What the turbine could give in its present wind", "kW", _POWER, "rated power",
           node="WTUR.PsblW", register=2),
    Signal("current_a", "Stator current", "A", (-0.05, 3), "rated current", node="WGEN.SttA", register=4),
    Signal("winding_c", "One to three stator temperatures", "degC", (-60, 350),
           node=("WGEN.SttTmp1", "WGEN.SttTmp2", "WGEN.SttTmp3"), register=6, count=WINDING_SENSORS),
    Signal("ambient_c", "Air temperature", "degC", (-60, 70), node="WMET.EnvTmp", register=12),
    Signal("wind_speed_ms", "Wind speed", "m/s", (-1, 90), node="WMET.HorWdSpd", register=14, required=True),
    Signal("wind_direction_deg", "Where the wind comes from, against north", "deg", (-180, 360),
           node="WMET.HorWdDir", register=16),
    Signal("status", "Running, starting, stopped or unavailable", node="WTUR.TurSt", register=18),
    Signal("fault_codes", "Words or arrays of fault codes or alarm bits; 0 is no fault",
           node="WALM.AlmSt", register=19, count=8),
    Signal("life_counter", "Anything that the PLC keeps changing", node="WTUR.LifeCnt", register=27),
    Signal("setpoint_kw", "The active power limit", "kW", (0, 2), "rated power", written=True, is_limit=True,
           node="WTUR.DmdWSpt", register=28, required=True),
    Signal("setpoint_readback_kw", "The limit in force, if the PLC shows it in another place", "kW",
           shows="setpoint_kw"),
    Signal("heartbeat", "Counts up each cycle while the turbine is under farm control", written=True,
           node="WTUR.HrtBt", register=30),
    Signal("setpoint_mode", "Words written before each setpoint", written=True, fixed=True, count=4),
    Signal("setpoint_enable", "Words written after each setpoint", written=True, fixed=True, count=4),
    Signal("stop", "Written with each setpoint of 0", written=True, fixed=True),
    Signal("start", "Written with the first setpoint after a stop", written=True, fixed=True),
    Signal("reactive_kvar", "Reactive power, positive when overexcited", "kvar", _REACTIVE, "rated power",
           node="WTUR.VAr", register=31, needs="grid.reactive"),
    Signal("voltage_pu", "Terminal voltage", "pu", _VOLTAGE, node="WTUR.Vol", register=33,
           needs="grid.reactive"),
    Signal("reactive_setpoint_kvar", "The reactive power to give", "kvar", _REACTIVE, "rated power",
           written=True, node="WTUR.DmdVArSpt", register=35, needs="grid.reactive"),
    Signal("yaw_offset_deg", "The angle to keep to the wind; positive is anticlockwise from above", "deg",
           (-45, 45), written=True, node="WYAW.DmdYwOfs", register=37, needs="wake.steering"),
    Signal("yaw_misalignment_deg", "The rotor's measured angle to the wind, with the same sign", "deg",
           (-180, 180), node="WYAW.YwErr", register=39, needs="wake.steering"),
)

METER_SIGNALS = _by_name(
    Signal("power_kw", "Active power, positive toward the grid", "kW", _POWER, "rated power",
           node="MMXU.TotW", register=0, required=True, column="meter_kw"),
    Signal("frequency_hz", "Grid frequency", "Hz", (40, 70), node="MMXU.Hz", register=2),
    Signal("life_counter", "Anything that the meter keeps changing", node="MMXU.LifeCnt", register=4),
    Signal("reactive_kvar", "Reactive power, positive when overexcited", "kvar", _REACTIVE, "rated power",
           node="MMXU.TotVAr", register=5, needs="grid.reactive", column="meter_kvar"),
    Signal("voltage_pu", "Voltage, over the agreed one", "pu", _VOLTAGE, node="MMXU.Vol", register=7,
           needs="grid.reactive", column="meter_voltage_pu"),
)
# fmt: on


def columns(signals: dict[str, Signal]) -> dict[str, str]:
    """The signals that are one number each, with their fields in the snapshot."""
    return {
        name: signal.column or name
        for name, signal in signals.items()
        if signal.unit and signal.count == 1 and not signal.shows
    }

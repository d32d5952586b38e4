"""Tag maps: where a PLC keeps each signal, and in what form."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from controller.section import Section

RegisterType = Literal["int16", "uint16", "int32", "uint32", "float32", "float64"]
Table = Literal["holding", "input"]
WordOrder = Literal["high-first", "low-first"]
StatusName = Literal["stopped", "starting", "running", "unavailable"]
Unit = Literal[
    "W", "kW", "MW", "percent", "pu", "A", "kA", "degC", "degF", "K", "m/s", "km/h", "deg", "rad", "Hz"
]

RATED_SHARES: dict[Unit, float] = {"percent": 0.01, "pu": 1.0}
UNITS: dict[str, dict[Unit, tuple[float, float]]] = {
    "kw": {"W": (1e-3, 0), "kW": (1, 0), "MW": (1e3, 0), "percent": (1, 0), "pu": (1, 0)},
    "a": {"A": (1, 0), "kA": (1e3, 0)},
    "c": {"degC": (1, 0), "degF": (5 / 9, -160 / 9), "K": (1, -273.15)},
    "ms": {"m/s": (1, 0), "km/h": (1 / 3.6, 0)},
    "deg": {"deg": (1, 0), "rad": (180 / math.pi, 0)},
    "hz": {"Hz": (1, 0)},
}
"""Factor and offset to the unit that ends a signal's name. RATED_SHARES are also times rated power."""


def units_of(signal: str) -> dict[Unit, tuple[float, float]]:
    """Empty for a signal that is a code or a count."""
    return UNITS.get(signal.rpartition("_")[2], {})


def as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


_RawValues = Annotated[
    list[int | str], BeforeValidator(as_list, json_schema_input_type=int | str | list[int | str])
]


class Tag(Section):
    """An OPC UA `node`, or a Modbus `address` and `type`. Its value is raw × scale + offset, in `unit`."""

    node: str | None = Field(None, min_length=1)
    """A string id, or `i=…`, `g=…`, `nsu=URI;s=…`. May hold {name}, {number}, {index} and {id}."""
    address: int | None = Field(None, ge=0)
    """The register, counted as the link's `address_base` says."""
    type: RegisterType | None = None
    table: Table | None = None
    """Holding, unless the address says otherwise."""
    word_order: WordOrder | None = None
    """The link's, if left out."""
    count: int = Field(1, ge=1, le=64)
    """So many registers of this type in a row, for fault codes and winding sensors."""
    scale: float = 1.0
    offset: float = 0.0
    unit: Unit | None = None
    """The one in the signal's name, if left out. `percent` and `pu` are of rated power."""
    invalid: list[float] | None = None
    """Raw values that mean "no value", in place of the type's usual ones."""
    values: dict[StatusName, _RawValues] | None = None
    """For `status`: the raw values behind each state."""

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if (self.node is None) == (self.address is None):
            raise ValueError("give either node (OPC UA) or address (Modbus)")
        if self.address is not None and self.type is None:
            raise ValueError("a register needs its type: int16, uint16, int32, uint32, float32 or float64")
        if self.node is not None and (self.type or self.table or self.word_order or self.count > 1):
            raise ValueError("type, table, word_order and count are for Modbus; a node tells its own")
        if not 1e-12 <= abs(self.scale) <= 1e12:
            raise ValueError("scale must be between 1e-12 and 1e12, or the negative of that")
        return self


def _bare_node(value: object) -> object:
    if isinstance(value, int):
        raise ValueError(f"a register needs its type, as in {{address: {value}, type: int16}}")
    return {"node": value} if isinstance(value, str) else value


_OneTag = Annotated[Tag, BeforeValidator(_bare_node, json_schema_input_type=str | Tag)]
_Tags = Annotated[list[_OneTag], BeforeValidator(as_list, json_schema_input_type=_OneTag | list[_OneTag])]


class TagMap(Section):
    def tags(self) -> Iterator[tuple[str, Tag]]:
        """Each tag with its signal, in the order of the fields."""
        for signal, value in self:
            for tag in value if isinstance(value, list) else [value]:
                if tag is not None:
                    yield signal, tag

    @model_validator(mode="after")
    def _tags_suit_their_signals(self) -> Self:
        for signal, tag in self.tags():
            units = units_of(signal)
            if not units and (tag.unit or tag.scale != 1 or tag.offset):
                raise ValueError(f"{signal} takes no unit, scale or offset")
            if tag.unit and tag.unit not in units:
                raise ValueError(f"{signal} cannot be in {tag.unit}; use one of {', '.join(units)}")
            if tag.count > 1 and not isinstance(getattr(self, signal), list):
                raise ValueError(f"{signal} is one value and takes no count")
            if signal != "status" and tag.values:
                raise ValueError(f"{signal} takes no values; they are for status")
        return self


class TurbineTags(TagMap):
    power_kw: _OneTag
    available_kw: _OneTag | None = None
    """What the turbine could give in its present wind."""
    current_a: _OneTag | None = None
    """Stator current; worked out from power, if left out."""
    winding_c: _Tags = []  # noqa: RUF012
    """One to three stator temperatures."""
    ambient_c: _OneTag | None = None
    wind_speed_ms: _OneTag
    wind_direction_deg: _OneTag | None = None
    """Where the wind comes from, against north."""
    status: _OneTag | None = None
    fault_codes: _Tags = []  # noqa: RUF012
    """Words or arrays that hold fault codes or alarm bits; 0 is no fault."""
    life_counter: _OneTag | None = None
    """Anything that the PLC keeps changing. When it stands still, the readings are stale."""
    setpoint_kw: _OneTag
    """Written: the active power limit."""
    setpoint_readback_kw: _OneTag | None = None
    """The limit in force, where the PLC shows it apart from `setpoint_kw`."""
    heartbeat: _OneTag | None = None
    """Written: counts up each cycle while the turbine is under farm control."""

    @model_validator(mode="after")
    def _fits_a_turbine(self) -> Self:
        if sum(tag.count for tag in self.winding_c) > 3:
            raise ValueError("winding_c takes at most three sensors")
        if self.status:
            raws = [raw for raws in (self.status.values or {}).values() for raw in raws]
            if not raws:
                raise ValueError("status needs its values, as in values: {running: [2, 3], stopped: 0}")
            if len(set(raws)) < len(raws):
                raise ValueError("status lists one raw value twice")
        return self


class MeterTags(TagMap):
    power_kw: _OneTag
    """Positive toward the grid; `scale: -1` turns it round."""
    frequency_hz: _OneTag | None = None
    life_counter: _OneTag | None = None

"""Tag maps: where a PLC keeps each signal, and in what form."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, create_model, model_validator

from controller.field.opcua.nodes import NodeKeys
from controller.model.signals import METER_SIGNALS, TURBINE_SIGNALS, UNITS, WINDING_SENSORS, Signal
from controller.section import Section

RegisterType = Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]
Table = Literal["holding", "input", "coil", "discrete"]
WordOrder = Literal["high-first", "low-first"]
ByteOrder = Literal["normal", "swapped"]
StatusName = Literal["stopped", "starting", "running", "unavailable"]

BIT_TABLES = "coil", "discrete"
_UNIT_NAMES: list[Any] = list(dict.fromkeys(name for units in UNITS.values() for name in units))
_MODBUS_KEYS = "type", "table", "word_order", "byte_order", "scale_factor"


def as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


_RawValues = Annotated[
    list[int | str], BeforeValidator(as_list, json_schema_input_type=int | str | list[int | str])
]


class Tag(NodeKeys):
    """An OPC UA `node`, or a Modbus `address` and `type`. Its value is raw × scale + offset, in `unit`."""

    address: int | None = Field(None, ge=0)
    """The register, counted as the link's `address_base` says."""
    type: RegisterType | None = None
    """A coil or a discrete input needs none."""
    table: Table | None = None
    """Holding, unless the address says otherwise."""
    word_order: WordOrder | None = None
    """The link's, if left out."""
    byte_order: ByteOrder | None = None
    """The link's, if left out."""
    count: int = Field(1, ge=1, le=64)
    """So many registers of this type in a row, for fault codes and winding sensors."""
    bit: int | None = Field(None, ge=0, le=63)
    """Only this bit of the number, 0 being the lowest."""
    code: int | None = Field(None, ge=1)
    """For `fault_codes`: the code that a bit, a coil or a Boolean stands for while it is set."""
    scale: float = 1.0
    scale_factor: int | None = Field(None, ge=0)
    """The address of an int16 register, read each cycle. The raw value is multiplied by 10 to its power."""
    offset: float = 0.0
    unit: Annotated[str, Field(json_schema_extra={"enum": _UNIT_NAMES})] | None = None
    """The one in the signal's name, if left out. `percent` and `pu` are of rated power."""
    invalid: list[float] | None = None
    """Raw values that mean "no value", in place of the type's usual ones."""
    values: dict[StatusName, _RawValues] | None = None
    """For `status`: the raw values behind each state."""
    value: int | bool | None = None
    """For `setpoint_mode`, `setpoint_enable`, `start` and `stop`: the raw value that is written."""
    write_only: bool = False
    """The PLC does not show what was written here."""

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if (self.node is None) == (self.address is None):
            raise ValueError("give either node (OPC UA) or address (Modbus)")
        if self.address is not None and self.type is None and self.table not in BIT_TABLES:
            raise ValueError("a register needs its type, such as int16, uint32 or float32")
        if self.node and (self.count > 1 or any(getattr(self, key) is not None for key in _MODBUS_KEYS)):
            raise ValueError(f"{', '.join(_MODBUS_KEYS)} and count are for Modbus; a node tells its own")
        if not 1e-12 <= abs(self.scale) <= 1e12:
            raise ValueError("scale must be between 1e-12 and 1e12, or the negative of that")
        if self.bit is not None and self.table in BIT_TABLES:
            raise ValueError(f"a {self.table} is one bit already; leave bit out")
        if self.bit is not None and self.type and ("float" in self.type or self.bit >= int(self.type[-2:])):
            raise ValueError(f"{self.type} has no bit {self.bit}; the lowest bit of an integer is 0")
        return self


def _bare_node(value: object) -> object:
    if isinstance(value, int):
        raise ValueError(f"a register needs its type, as in {{address: {value}, type: int16}}")
    return {"node": value} if isinstance(value, str) else value


OneTag = Annotated[Tag, BeforeValidator(_bare_node, json_schema_input_type=str | Tag)]
_Tags = Annotated[list[OneTag], BeforeValidator(as_list, json_schema_input_type=OneTag | list[OneTag])]


class TagMap(Section):
    signals: ClassVar[dict[str, Signal]]

    def tags(self) -> Iterator[tuple[str, Tag]]:
        """Each tag with its signal, in the order of the signals."""
        for signal, value in self:
            for tag in value if isinstance(value, list) else [value]:
                if tag is not None:
                    yield signal, tag

    @model_validator(mode="after")
    def _tags_suit_their_signals(self) -> Self:
        for name, tag in self.tags():
            if name in self.signals and (why := _unsuited(self.signals[name], tag)):
                raise ValueError(f"{name} {why}")
        return self


def _unsuited(signal: Signal, tag: Tag) -> str | None:
    scaled = tag.unit or tag.scale != 1 or tag.offset or tag.scale_factor is not None
    one_bit = tag.bit is not None or tag.table in BIT_TABLES
    rules = (
        (scaled and not signal.unit, "takes no unit, scale or offset"),
        (
            tag.unit and tag.unit not in signal.units,
            f"cannot be in {tag.unit}; use one of {', '.join(signal.units)}",
        ),
        (one_bit and signal.unit, "is a number, so it cannot be one bit"),
        (tag.count > 1 and (signal.count == 1 or signal.written), "is one value and takes no count"),
        (tag.values and signal.name != "status", "takes no values; they are for status"),
        (tag.code and signal.name != "fault_codes", "takes no code; that is for fault_codes"),
        (tag.code and tag.count > 1, "has one code for several bits; give each bit a tag of its own"),
        (signal.fixed and tag.value is None, "needs the value to write, as in value: 1"),
        (tag.value is not None and not signal.fixed, "takes no value"),
        (signal.fixed and one_bit and tag.value not in (0, 1), "is one bit, so its value is 0 or 1"),
        (
            (tag.write_only or tag.method) and not signal.written,
            "is read, so it takes no write_only or method",
        ),
        (signal.written and tag.node and tag.bit is not None, "is written, and a node is written whole"),
    )
    return next((why for broken, why in rules if broken), None)


def _with_a_key_for_each(signals: dict[str, Signal]) -> Any:
    def key(signal: Signal) -> Any:
        description = f"{'Written. ' if signal.written else ''}{signal.meaning}."
        if signal.required:
            return OneTag, Field(description=description)
        if signal.count > 1:
            return _Tags, Field([], description=description)
        return OneTag | None, Field(None, description=description)

    return create_model("Keys", __base__=TagMap, **{name: key(signal) for name, signal in signals.items()})


class TurbineTags(_with_a_key_for_each(TURBINE_SIGNALS), TagMap):  # type: ignore[misc]
    signals = TURBINE_SIGNALS

    @model_validator(mode="after")
    def _fits_a_turbine(self) -> Self:
        if sum(tag.count for tag in self.winding_c) > WINDING_SENSORS:
            raise ValueError("winding_c takes at most three sensors")
        if self.stop and not self.start:
            raise ValueError("stop needs start beside it, or a stopped turbine would never run again")
        if self.status:
            raws = [raw for raws in (self.status.values or {}).values() for raw in raws]
            if not raws:
                raise ValueError("status needs its values, as in values: {running: [2, 3], stopped: 0}")
            if len(set(raws)) < len(raws):
                raise ValueError("status lists one raw value twice")
        return self


class MeterTags(_with_a_key_for_each(METER_SIGNALS), TagMap):  # type: ignore[misc]
    signals = METER_SIGNALS

"""Placeholders and register numbers as manuals write them, turned into what the wire needs."""

import re
from collections.abc import Iterator, Mapping
from typing import Literal

from controller.errors import InputError
from controller.field.devices import Register
from controller.field.maps.tags import BIT_TABLES, RegisterType, Table, Tag
from controller.field.modbus.settings import ModbusLink

_PLACEHOLDER = re.compile(r"\{(\w+)(?::0([1-9])d?)?\}")
_NUMBERED_TABLES: tuple[tuple[int, int, Table], ...] = (
    (10001, 19999, "discrete"),
    (100001, 165536, "discrete"),
    (30001, 39999, "input"),
    (40001, 49999, "holding"),
    (300001, 365536, "input"),
    (400001, 465536, "holding"),
)


def fill(template: str, fields: Mapping[str, str | int]) -> str:
    """Put in {name}, {number}, {index} and {id}; {number:02} pads with zeros."""
    if re.search("[{}]", _PLACEHOLDER.sub("", template)):
        raise InputError(f"{template!r} has a broken placeholder; write it like {{name}} or {{number:02}}")

    def value(match: re.Match[str]) -> str:
        if match[1] not in fields:
            known = ", ".join(f"{{{key}}}" for key in fields) or "no placeholder"
            raise InputError(
                f"{template!r} uses {{{match[1]}}}, but {fields.get('name', 'the meter')} has {known}"
            )
        return str(fields[match[1]]).zfill(int(match[2] or 0))

    return _PLACEHOLDER.sub(value, template)


def registers_at(
    signal: str, tag: Tag, link: ModbusLink, unit_id: int, base: int, shift: int
) -> Iterator[Register]:
    table, address = _on_the_wire(signal, tag, base)
    address += shift
    number_type: RegisterType | Literal["bool"] = (
        "bool" if table in BIT_TABLES or tag.type is None else tag.type
    )
    byte_order = "normal" if table in BIT_TABLES else tag.byte_order or link.byte_order
    for _ in range(tag.count):
        register = Register(
            unit_id, table, address, number_type, tag.word_order or link.word_order, byte_order
        )
        if address < 0 or register.end > 65536:
            raise InputError(
                f"{signal} would be at {address} on the wire, outside 0 to 65535. Is address_base right?"
            )
        yield register
        address = register.end


def scale_factor_tag(tag: Tag, base: int) -> Tag:
    """In the table of the value that it scales, unless its number names another."""
    table = None if base == 40001 else tag.table
    return Tag(address=tag.scale_factor, type="int16", table=table, byte_order=tag.byte_order)


def _on_the_wire(signal: str, tag: Tag, base: int) -> tuple[Table, int]:
    assert tag.address is not None
    if base != 40001:
        return tag.table or "holding", tag.address - base
    if tag.table == "coil":
        return "coil", tag.address - 1
    for first, last, table in _NUMBERED_TABLES:
        if first <= tag.address <= last and (table != "discrete" or tag.table == table):
            if tag.table not in (None, table):
                raise InputError(f"{signal}: {tag.address} is among the {table} registers, not {tag.table}")
            return table, tag.address - first
    raise InputError(
        f"{signal}: with address_base 40001, {tag.address} should be 3xxxx (input) or 4xxxx (holding), "
        "or 1xxxx with table: discrete"
    )

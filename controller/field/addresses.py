"""Node ids and register numbers as manuals write them, turned into what the wire needs."""

import re
from collections.abc import Iterator, Mapping

from controller.errors import InputError
from controller.field.devices import Node, Register
from controller.field.tags import Table, Tag, WordOrder

_PLACEHOLDER = re.compile(r"\{(\w+)(?::0([1-9])d?)?\}")
_IDENTIFIER = re.compile(
    r"s=.+|i=[0-9]{1,10}|g=[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"
    r"|b=(?=.)([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?"
)
_NUMBERED_TABLES: tuple[tuple[int, int, Table], ...] = (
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


def node_at(text: str, namespace: str) -> Node:
    if text.startswith("ns="):
        raise InputError(
            f"{text!r} has a namespace index, which may change when the server restarts. "
            "Leave it out and give the link's namespace URI; farmctl check lists the server's"
        )
    identifier = text
    if text.startswith("nsu="):
        namespace, _, identifier = text.removeprefix("nsu=").partition(";")
    if identifier[:2] not in ("s=", "i=", "g=", "b="):
        identifier = f"s={identifier}"
    if not _IDENTIFIER.fullmatch(identifier) or (identifier[0] == "i" and int(identifier[2:]) >= 2**32):
        raise InputError(f"{text!r} is not a node id; write it like WT1.Power, i=1042 or nsu=URI;s=WT1.Power")
    return Node(namespace, identifier)


def registers_at(
    signal: str, tag: Tag, unit_id: int, base: int, shift: int, word_order: WordOrder
) -> Iterator[Register]:
    assert tag.type is not None
    table, address = _on_the_wire(signal, tag, base)
    address += shift
    for _ in range(tag.count):
        register = Register(unit_id, table, address, tag.type, tag.word_order or word_order)
        if address < 0 or register.end > 65536:
            raise InputError(
                f"{signal} would be at {address} on the wire, outside 0 to 65535. Is address_base right?"
            )
        yield register
        address = register.end


def _on_the_wire(signal: str, tag: Tag, base: int) -> tuple[Table, int]:
    assert tag.address is not None
    if base != 40001:
        return tag.table or "holding", tag.address - base
    for first, last, table in _NUMBERED_TABLES:
        if first <= tag.address <= last:
            if tag.table not in (None, table):
                raise InputError(f"{signal}: {tag.address} is among the {table} registers, not {tag.table}")
            return table, tag.address - first
    raise InputError(
        f"{signal}: with address_base 40001, {tag.address} should be 3xxxx (input) or 4xxxx (holding)"
    )

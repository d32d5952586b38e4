"""Members of structures, found in their encoded bytes by the server's own definition (OPC 10000-6, 5.2.6).

asyncua would generate classes and register them for the whole process, where those of two servers collide.
Changing a member in place also leaves every other byte as the PLC gave it.
"""

import dataclasses
import re
import typing
from dataclasses import dataclass
from enum import Enum
from typing import Any

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import pack_uatype, struct_to_binary, unpack_uatype

from controller.field.opcua.reads import content, encode_item
from controller.field.opcua.session import Session

_MAX_DEPTH = 12
_BUILT_IN = {ua.NodeId(ua.Int32(kind.value)): kind for kind in ua.VariantType if kind.value}
_BUILT_IN[ua.NodeId(ua.Int32(ua.ObjectIds.Enumeration))] = ua.VariantType.Int32


@dataclass(frozen=True)
class Member:
    name: str
    kind: "ua.VariantType | Structure"
    is_array: bool = False
    is_optional: bool = False


@dataclass(frozen=True)
class Structure:
    members: tuple[Member, ...]
    is_union: bool = False


@dataclass(frozen=True)
class Leaf:
    kind: ua.VariantType
    value: Any
    at: int
    """Where its bytes start."""


_Tree = Leaf | list["_Tree"] | dict[str, "_Tree"]


def encoded(value: object) -> ua.ExtensionObject:
    """asyncua has already decoded the standard's own structures."""
    if isinstance(value, ua.ExtensionObject):
        return value
    return ua.ExtensionObject(
        TypeId=ua.typeid_by_extension_objects[type(value)], Body=ua.ByteString(struct_to_binary(value))
    )


async def structure_of(session: Session, node_id: ua.NodeId, value: object) -> Structure:
    """Raises LookupError if the server does not describe it."""
    (declared,) = await session.read([encode_item(node_id, ua.AttributeIds.DataType)])
    # The node may declare a parent type, so the value's own encoding comes first.
    for data_type in await session.parent(encoded(value).TypeId, ua.ObjectIds.HasEncoding), content(declared):
        try:
            if isinstance(data_type, ua.NodeId):
                kind = await kind_of(session, data_type)
                if isinstance(kind, Structure):
                    return kind
        except LookupError:
            continue
    if isinstance(value, ua.ExtensionObject):
        raise LookupError("the server does not describe this structure; name the member's own node instead")
    return _structure_of_class(type(value))


async def kind_of(session: Session, data_type: ua.NodeId, depth: int = 0) -> ua.VariantType | Structure:
    """How values of a data type are encoded."""
    if data_type in _BUILT_IN:
        return _BUILT_IN[data_type]
    if depth < _MAX_DEPTH:
        (result,) = await session.read([encode_item(data_type, ua.AttributeIds.DataTypeDefinition)])
        definition = content(result)
        if isinstance(definition, ua.EnumDefinition) and data_type.NamespaceIndex == 0:
            return ua.VariantType.Int32
        if isinstance(definition, ua.StructureDefinition):
            return await _defined(session, definition, depth)
        parent = await session.parent(data_type, ua.ObjectIds.HasSubtype)
        if parent and parent != ua.NodeId(ua.Int32(ua.ObjectIds.Structure)):
            kind = await kind_of(session, parent, depth + 1)
            if not isinstance(kind, Structure):
                return kind
    raise LookupError(f"the server does not describe the type {data_type.to_string()}")


async def _defined(session: Session, definition: ua.StructureDefinition, depth: int) -> Structure:
    form = definition.StructureType
    fields = definition.Fields or []
    if form > ua.StructureType.Union or any(field.ValueRank > 1 for field in fields):
        raise LookupError("structures with matrices or subtyped members are not supported")
    has_mask = form == ua.StructureType.StructureWithOptionalFields
    members = [
        Member(
            field.Name or "",
            await kind_of(session, field.DataType, depth + 1),
            field.ValueRank >= 0,
            has_mask and field.IsOptional,
        )
        for field in fields
    ]
    return Structure(tuple(members), form == ua.StructureType.Union)


def _structure_of_class(cls: Any) -> Structure:
    hints = typing.get_type_hints(cls, {"ua": ua})
    members = []
    for field in dataclasses.fields(cls):
        is_array = typing.get_origin(hints[field.name]) is list
        hint = typing.get_args(hints[field.name])[0] if is_array else hints[field.name]
        name = getattr(hint, "__name__", "")
        if name in ua.VariantType.__members__:
            members.append(Member(field.name, ua.VariantType[name], is_array))
        elif isinstance(hint, type) and issubclass(hint, Enum):
            members.append(Member(field.name, ua.VariantType.Int32, is_array))
        elif dataclasses.is_dataclass(hint):
            members.append(Member(field.name, _structure_of_class(hint), is_array))
        else:
            raise LookupError(f"the server does not describe the structure {cls.__name__}")
    return Structure(tuple(members))


def _decode(kind: ua.VariantType | Structure, data: Buffer) -> _Tree:
    if not isinstance(kind, Structure):
        at = data.cur_pos
        return Leaf(kind, unpack_uatype(kind, data), at)
    present = list(kind.members)
    if kind.is_union:
        chosen = unpack_uatype(ua.VariantType.UInt32, data)
        present = present[chosen - 1 : chosen] if chosen else []
    elif optional := [member for member in present if member.is_optional]:
        mask = unpack_uatype(ua.VariantType.UInt32, data)
        present = [m for m in present if not m.is_optional or mask >> optional.index(m) & 1]
    tree: dict[str, _Tree] = {}
    for member in present:
        if member.is_array:
            count = min(unpack_uatype(ua.VariantType.Int32, data), len(data) + 1)
            tree[member.name] = [_decode(member.kind, data) for _ in range(count)]
        else:
            tree[member.name] = _decode(member.kind, data)
    return tree


def find_member(structure: Structure, body: bytes, path: str) -> Leaf | list[Leaf]:
    """`path` is like `Limits.Power` or `Phases[1].Temp`. Raises LookupError, with what is there instead."""
    data = Buffer(body)
    try:
        found = _decode(structure, data)
    except (ua.UaError, ValueError):
        raise LookupError("the structure is shorter than the server describes it") from None
    if len(data):
        raise LookupError("the structure is longer than the server describes it")
    for name, index in re.findall(r"([^.\[\]]+)|\[(\d+)\]", path):
        if isinstance(found, dict) and name in found:
            found = found[name]
        elif isinstance(found, list) and index and int(index) < len(found):
            found = found[int(index)]
        else:
            raise LookupError(f"the structure has no member {path}{_choices(found)}")
    if isinstance(found, Leaf):
        return found
    if isinstance(found, list) and all(isinstance(item, Leaf) for item in found):
        return typing.cast(list[Leaf], found)
    raise LookupError(f"set member to one value of the structure{_choices(found)}")


def _choices(found: _Tree) -> str:
    if isinstance(found, Leaf):
        return ""
    there = ", ".join(list(found)[:12]) if isinstance(found, dict) else f"{len(found)} elements"
    return f"; there are {there}"


def with_member(body: bytes, leaf: Leaf, raw: float) -> ua.ByteString:
    packed: bytes = pack_uatype(leaf.kind, raw)
    return ua.ByteString(body[: leaf.at] + packed + body[leaf.at + len(packed) :])

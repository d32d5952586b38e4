"""Tags that are not a whole node: elements of arrays, members of structures, and methods."""

import math
import re
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from asyncua import Server, ua
from asyncua.ua.ua_binary import pack_uatype

from controller.field.devices import Node, Point
from controller.field.opcua.methods import VALUE
from controller.field.opcua.places import node_of
from controller.field.opcua.structures import Leaf, Member, Structure, find_member
from turbine_sim.plc.plc import Plc

Part = tuple[Plc, Point]
_Path = tuple[int | str, ...]
_ARGUMENT_TYPES = {bool: ua.VariantType.Boolean, int: ua.VariantType.Int32, float: ua.VariantType.Double}


@dataclass
class _Shape:
    """A Double, a text or a structure; with a length, an array of them."""

    length: int | None = None
    members: dict[str, "_Shape"] = field(default_factory=dict)
    plain: ua.VariantType = ua.VariantType.Double

    def add(self, path: _Path, is_text: bool) -> None:
        if not path:
            self.plain = ua.VariantType.String if is_text else self.plain
        elif isinstance(path[0], int):
            self.length = max(self.length or 0, path[0] + 1)
            self.add(path[1:], is_text)
        else:
            self.members.setdefault(path[0], _Shape()).add(path[1:], is_text)

    def kind(self) -> ua.VariantType | Structure:
        members = (Member(name, shape.kind(), bool(shape.length)) for name, shape in self.members.items())
        return Structure(tuple(members)) if self.members else self.plain

    def items(self, at: _Path, values: Mapping[_Path, float | str]) -> list[Any]:
        """Each element: a number, a text, or the bytes of a structure."""
        paths = [(*at, index) for index in range(self.length)] if self.length else [at]
        if self.members:
            return [b"".join(s.packed((*p, name), values) for name, s in self.members.items()) for p in paths]
        return [(str if self.plain == ua.VariantType.String else float)(values.get(p, 0)) for p in paths]

    def packed(self, at: _Path, values: Mapping[_Path, float | str]) -> bytes:
        items = [item if self.members else pack_uatype(self.plain, item) for item in self.items(at, values)]
        return b"".join([pack_uatype(ua.VariantType.Int32, self.length), *items] if self.length else items)


def _path(node: Node) -> _Path:
    steps = re.findall(r"([^.\[\]]+)|\[(\d+)\]", node.member or "")
    return *(() if node.index is None else (node.index,)), *(name or int(index) for name, index in steps)


class Container:
    """An array or structure that holds points of one or more PLCs."""

    def __init__(self, server: Server, node_id: ua.NodeId, parts: Sequence[Part]) -> None:
        self._server, self._node_id = server, node_id
        self._parts = {_path(node_of(point)): (plc, point) for plc, point in reversed(parts)}
        self._shape = _Shape()
        for path, (_, point) in self._parts.items():
            self._shape.add(path, any(isinstance(raw, str) for raw in point.states))
        self._encoding = ua.NodeId()
        self._shown: dict[_Path, float | str] = {}

    async def add(self) -> None:
        name = ua.QualifiedName(str(self._node_id.Identifier), self._node_id.NamespaceIndex)
        data_type, self._encoding = await self._data_type(self._shape, name.Name)
        objects = self._server.nodes.objects
        node = await objects.add_variable(self._node_id, name, self._variant(), datatype=data_type)
        await node.set_writable(any(point in plc.device.written for plc, point in self._parts.values()))

    async def _data_type(self, shape: _Shape, name: str) -> tuple[ua.NodeId, ua.NodeId]:
        """With the id of its encoding."""
        if not shape.members:
            return ua.NodeId(ua.Int32(shape.plain.value)), ua.NodeId()
        namespace = self._node_id.NamespaceIndex
        type_id, encoding = (ua.NodeId(ua.String(f"{name}#{end}"), namespace) for end in ("Type", "Binary"))
        fields = [
            ua.StructureField(
                Name=ua.String(member),
                DataType=(await self._data_type(own, f"{name}.{member}"))[0],
                ValueRank=ua.Int32(1 if own.length else -1),
            )
            for member, own in shape.members.items()
        ]
        parent = self._server.nodes.base_structure_type
        node = await parent.add_data_type(type_id, ua.QualifiedName(f"{name}Type", namespace))
        await node.write_data_type_definition(
            ua.StructureDefinition(encoding, parent.nodeid, ua.StructureType.Structure, fields)
        )
        return type_id, encoding

    def _variant(self) -> ua.Variant:
        self._shown = {
            path: math.nan if plc.fault == "silent" else plc.raw(point)
            for path, (plc, point) in self._parts.items()
        }
        items, kind = self._shape.items((), self._shown), self._shape.plain
        if self._shape.members:
            items = [ua.ExtensionObject(self._encoding, body) for body in items]
            kind = ua.VariantType.ExtensionObject
        return ua.Variant(items if self._shape.length else items[0], kind)

    async def publish(self) -> None:
        await self._server.write_attribute_value(
            self._node_id, ua.DataValue(self._variant(), StatusCode=None)
        )

    def take(self, value: Any) -> None:
        """A client writes the whole value, so only the parts that differ count, unless none does."""
        written = {}
        for path, (plc, point) in self._parts.items():
            if point in plc.device.written and plc.fault != "silent":
                try:
                    written[path] = float(self._picked(value, node_of(point)))
                except (LookupError, TypeError, ValueError, AttributeError):
                    return
        for path in [path for path in written if written[path] != self._shown[path]] or written:
            plc, point = self._parts[path]
            plc.take(point, written[path])

    def _picked(self, value: Any, node: Node) -> Any:
        value, kind = value if node.index is None else value[node.index], self._shape.kind()
        if node.member and isinstance(kind, Structure):
            leaf = find_member(kind, value.Body, node.member)
            return leaf.value if isinstance(leaf, Leaf) else None
        return value


async def add_method(
    server: Server,
    ids: tuple[ua.NodeId, ua.NodeId],
    parts: Sequence[Part],
    after_call: Callable[[], Awaitable[None]],
) -> None:
    """`ids` are the object's and the method's. The constant arguments tell which point a call is for."""
    object_id, method_id = ids
    if object_id not in server.iserver.aspace:
        name = ua.QualifiedName(str(object_id.Identifier), object_id.NamespaceIndex)
        await server.nodes.objects.add_object(object_id, name)

    async def call(_: ua.NodeId, *given: ua.Variant) -> ua.StatusCode:
        for plc, point in parts:
            wanted = node_of(point).arguments
            pairs = list(zip(wanted, (argument.Value for argument in given), strict=False))
            if len(given) == len(wanted) and all(own in (VALUE, other) for own, other in pairs):
                if plc.fault == "silent":
                    return ua.StatusCode(ua.UInt32(ua.StatusCodes.BadNoCommunication))
                plc.take(point, next((other for own, other in pairs if own == VALUE), point.value or 0))
                await after_call()
                return ua.StatusCode()
        return ua.StatusCode(ua.UInt32(ua.StatusCodes.BadInvalidArgument))

    kinds = [
        ua.VariantType.Double
        if argument == VALUE
        else _ARGUMENT_TYPES.get(type(argument), ua.VariantType.String)
        for argument in node_of(parts[0][1]).arguments
    ]
    name = ua.QualifiedName(str(method_id.Identifier), method_id.NamespaceIndex)
    await server.get_node(object_id).add_method(method_id, name, call, kinds, [])

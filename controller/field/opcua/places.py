"""An endpoint's points on one session: their node ids, and reading whole nodes, elements and members."""

from collections.abc import Iterable
from typing import Any

from asyncua import ua

from controller.field.devices import Device, Node, NoValue, Point
from controller.field.opcua.reads import Result, encode_item
from controller.field.opcua.session import Session
from controller.field.opcua.structures import Leaf, Structure, encoded, find_member, structure_of


def node_of(point: Point) -> Node:
    assert isinstance(point.place, Node)
    return point.place


def is_part(node: Node) -> bool:
    return node.index is not None or node.member is not None


class Places:
    def __init__(self, session: Session, devices: Iterable[Device]) -> None:
        self._session = session
        self.node_ids: dict[Point, ua.NodeId] = {}
        """Without the points whose namespace the server lacks."""
        self._items: dict[bytes, int] = {}
        self._slots: dict[Point, int] = {}
        self._missing: dict[Point, Result] = {}
        self._structures: dict[ua.NodeId, Structure | str] = {}
        for device in devices:
            for point in device.points + device.written:
                if (node_id := session.node_id(node_of(point))) is not None:
                    self.node_ids[point] = node_id
            for point in device.points:
                if point in self.node_ids:
                    # An array or structure is read once, however many points are in it.
                    item = encode_item(self.node_ids[point])
                    self._slots[point] = self._items.setdefault(item, len(self._items))
                else:
                    self._missing[point] = NoValue(self.no_namespace(node_of(point)))
        self._parts = [point for point in self._slots if is_part(node_of(point))]

    def no_namespace(self, node: Node) -> str:
        offered = ", ".join(self._session.namespaces[1:]) or "none of its own"
        return f"the server has no namespace {node.namespace}; it has {offered}"

    async def read(self) -> dict[Point, Result]:
        wholes = await self._session.read(list(self._items))
        results = dict(zip(self._slots, map(wholes.__getitem__, self._slots.values()), strict=True))
        for point in self._parts:
            try:
                found = await self.part_of(point, results[point])
            except LookupError as error:
                results[point] = NoValue(str(error))
                continue
            if isinstance(found, Leaf):
                results[point] = found.kind, found.value
            else:
                results[point] = found[0].kind if found else ua.VariantType.Int32, [f.value for f in found]
        results.update(self._missing)
        return results

    async def part_of(self, point: Point, whole: Result) -> Leaf | list[Leaf]:
        """The element or member that the point names. Raises LookupError, with the reason."""
        if isinstance(whole, NoValue):
            raise LookupError(whole.why)
        node, (kind, value) = node_of(point), whole
        if node.index is not None:
            if not isinstance(value, list):
                raise LookupError("it has an index, but the node is not an array")
            if node.index >= len(value):
                raise LookupError(f"the array has {len(value)} elements, counted from 0")
            value = value[node.index]
        if node.member is None:
            return Leaf(kind, value, 0)
        if isinstance(value, list):
            raise LookupError("the node is an array; set index to one of its elements")
        if kind != ua.VariantType.ExtensionObject or (packed := encoded(value)).Body is None:
            raise LookupError("it has a member, but the node holds no structure")
        return find_member(await self._structure(point, packed.TypeId, value), packed.Body, node.member)

    async def _structure(self, point: Point, type_id: ua.NodeId, value: Any) -> Structure:
        if type_id not in self._structures:
            try:
                self._structures[type_id] = await structure_of(self._session, self.node_ids[point], value)
            except LookupError as error:
                self._structures[type_id] = str(error)
        if isinstance(structure := self._structures[type_id], str):
            raise LookupError(structure)
        return structure

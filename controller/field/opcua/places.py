"""An endpoint's points on one session: their node ids, and reading whole nodes, elements and members."""

from collections.abc import Iterable
from typing import Any

from asyncua import ua

from controller.field.devices import Device, Node, NoValue, Point
from controller.field.opcua.reads import Result, content, encode_item
from controller.field.opcua.session import MAX_CHUNK, NAMESPACES, Session
from controller.field.opcua.structures import Leaf, Structure, encoded, find_member, structure_of


def node_of(point: Point) -> Node:
    assert isinstance(point.place, Node)
    return point.place


def is_part(node: Node) -> bool:
    return node.index is not None or node.member is not None


class Batch:
    """Devices that are read together. An array or structure is read once, however many points are in it."""

    def __init__(self) -> None:
        self.devices: list[Device] = []
        self.items = {NAMESPACES: 0}
        self.slots: dict[Point, int] = {}
        self.parts: list[Point] = []
        self.missing: dict[Point, Result] = {}


class Places:
    def __init__(self, session: Session, devices: Iterable[Device]) -> None:
        self._session = session
        self.node_ids = {
            point: node_id
            for device in devices
            for point in device.points + device.written
            if (node_id := session.node_id(node_of(point))) is not None
        }
        """Without the points whose namespace the server lacks."""
        self._structures: dict[ua.NodeId, Structure | str] = {}

    def batches(self, devices: Iterable[Device]) -> list[Batch]:
        """Each fills about one request with whole devices."""
        batches: list[Batch] = []
        for device in devices:
            items = {p: encode_item(self.node_ids[p]) for p in device.points if p in self.node_ids}
            if not batches or len(batches[-1].items.keys() | items.values()) > MAX_CHUNK:
                batches.append(Batch())
            batch = batches[-1]
            batch.devices.append(device)
            batch.slots |= {p: batch.items.setdefault(item, len(batch.items)) for p, item in items.items()}
            batch.parts += [point for point in items if is_part(node_of(point))]
            batch.missing |= {
                p: NoValue(self.no_namespace(node_of(p))) for p in device.points if p not in items
            }
        return batches

    def no_namespace(self, node: Node) -> str:
        offered = ", ".join(self._session.namespaces[1:]) or "none of its own"
        return f"the server has no namespace {node.namespace}; it has {offered}"

    async def read(self, batch: Batch) -> dict[Point, Result]:
        """Raises LookupError if the node ids no longer mean what they did."""
        wholes = await self._session.read(list(batch.items))
        if content(wholes[0]) != self._session.namespaces:
            raise LookupError("the server's namespaces have changed")
        results = dict(zip(batch.slots, map(wholes.__getitem__, batch.slots.values()), strict=True))
        for point in batch.parts:
            try:
                found = await self.part_of(point, results[point])
            except LookupError as error:
                results[point] = NoValue(str(error))
                continue
            if isinstance(found, Leaf):
                results[point] = found.kind, found.value
            else:
                results[point] = found[0].kind if found else ua.VariantType.Int32, [f.value for f in found]
        results.update(batch.missing)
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

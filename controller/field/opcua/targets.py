"""How each value gets into its PLC: to a node, to an element or member of one, or by a method."""

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from asyncua import ua

from controller.field.channel import Write
from controller.field.devices import NoValue, Point
from controller.field.opcua.methods import Method, call_refusal, find_method
from controller.field.opcua.places import Places, is_part, node_of
from controller.field.opcua.reads import (
    NUMBER_TYPES,
    Result,
    content,
    encode_item,
    encode_write,
    number_encoder,
)
from controller.field.opcua.session import Session
from controller.field.opcua.structures import Leaf, encoded, with_member
from controller.field.writing.permit import Permit

_BY_DATA_TYPE = {ua.NodeId(ua.Int32(kind.value)): kind for kind in NUMBER_TYPES}
_NO_RANGES = "BadWriteNotSupported", "BadIndexRangeInvalid", "BadIndexRangeNoData", "BadNotSupported"
# A PLC may show a written value this late. Until then, writing its neighbour must not undo it.
_SHOWN_WITHIN_S = 5.0

Item = tuple[Write, Point]
Refusals = dict[Point, str]


class _Request(NamedTuple):
    item: bytes
    points: list[Point]
    has_range: bool = False


class Targets:
    def __init__(self, places: Places) -> None:
        self._places = places
        self._kinds: dict[Point, ua.VariantType] = {}
        self._encoders: dict[Point, Callable[[float], bytes]] = {}
        self._methods: dict[Point, Method] = {}
        self._takes_range: dict[Point, bool] = {}
        self._recent: dict[ua.NodeId, dict[Point, tuple[float, float]]] = {}
        """The parts of each node that we wrote: the raw value, and when."""

    async def send(self, session: Session, items: Sequence[Item]) -> Refusals:
        """Keeps each device's order, in as few requests as that allows."""
        refusals: Refusals = {}
        rounds: dict[int, list[Item]] = {}
        reached: dict[Write, int] = {}
        for write, point in items:
            if point not in self._places.node_ids:
                refusals[point] = self._places.no_namespace(node_of(point))
                continue
            # Even rounds write nodes, and odd rounds call methods.
            number = reached.get(write, 0)
            reached[write] = number = number + (number % 2 != bool(node_of(point).method))
            rounds.setdefault(number, []).append((write, point))
        for number, batch in sorted(rounds.items()):
            refusals |= await (self._call if number % 2 else self._write)(session, batch)
        return refusals

    async def _call(self, session: Session, items: Sequence[Item]) -> Refusals:
        refusals: Refusals = {}
        for _, point in items:
            try:
                if point not in self._methods:
                    found = await find_method(session, node_of(point))
                    _number_type(point, found.kind)
                    self._methods[point] = found
            except LookupError as error:
                refusals[point] = str(error)
        calls = {
            point: method.request(write.raw(point, NUMBER_TYPES[method.kind]))
            for write, point in items
            if (method := self._methods.get(point))
        }
        for point, result in zip(
            calls, await session.call(list(calls.values()), _permits(items)), strict=True
        ):
            if why := call_refusal(result):
                refusals[point] = why
                self._methods.pop(point, None)
        return refusals

    async def _write(self, session: Session, items: Sequence[Item]) -> Refusals:
        ids = self._places.node_ids
        await self._learn(session, [point for _, point in items])
        # A member, or an element on a server without index ranges, is written with all that is around it.
        around = {ids[p] for _, p in items if is_part(node_of(p)) and not self._takes_range.get(p)}
        wholes = dict(zip(around, await session.read([encode_item(i) for i in around]), strict=True))
        refusals: Refusals = {}
        requests: dict[object, _Request] = {}
        for write, point in items:
            node_id, index = ids[point], node_of(point).index
            try:
                if wholes and node_id in wholes:
                    variant = await self._changed(write, point, wholes[node_id])
                    others = requests[node_id].points if node_id in requests else []
                    requests[node_id] = _Request(encode_write(node_id, variant), [*others, point])
                    continue
                raw = write.raw(point, _number_type(point, self._kinds.get(point)))
                if index is None:
                    requests[point] = _Request(self._encoder(point)(raw), [point])
                else:
                    item = encode_write(node_id, ua.Variant([raw], self._kinds[point]), str(index))
                    requests[point] = _Request(item, [point], has_range=True)
            except LookupError as error:
                refusals[point] = str(error)
        numbers = await session.write([request.item for request in requests.values()], _permits(items))
        again = set()
        for request, number in zip(requests.values(), numbers, strict=True):
            if not number or (code := ua.StatusCode(ua.UInt32(number))).is_good():
                continue
            for point in request.points:
                self._kinds.pop(point, None)
                self._encoders.pop(point, None)
                self._recent.get(ids[point], {}).pop(point, None)
                if request.has_range and code.name in _NO_RANGES:
                    self._takes_range[point] = False
                    again.add(point)
                else:
                    refusals[point] = code.name
        return refusals | (await self._write(session, [i for i in items if i[1] in again]) if again else {})

    def _encoder(self, point: Point) -> Callable[[float], bytes]:
        if point not in self._encoders:
            self._encoders[point] = number_encoder(self._places.node_ids[point], self._kinds[point])
        return self._encoders[point]

    async def _changed(self, write: Write, point: Point, whole: Result) -> ua.Variant:
        """The whole value, with this part and those that we wrote just before."""
        leaf = await self._places.part_of(point, whole)
        raw = write.raw(point, _number_type(point, leaf.kind if isinstance(leaf, Leaf) else None))
        now_s = time.monotonic()
        recent = self._recent.setdefault(self._places.node_ids[point], {})
        recent[point] = raw, now_s
        assert not isinstance(whole, NoValue)
        kind, value = whole
        elements: list[Any] = list(value) if isinstance(value, list) else [value]
        for other, (raw, at_s) in list(recent.items()):
            if now_s - at_s < _SHOWN_WITHIN_S:
                node, leaf = node_of(other), await self._places.part_of(other, whole)
                at = node.index or 0
                if node.member is None:
                    elements[at] = raw
                elif isinstance(leaf, Leaf):
                    old = encoded(elements[at])
                    elements[at] = ua.ExtensionObject(old.TypeId, with_member(old.Body or b"", leaf, raw))
        return ua.Variant(elements if isinstance(value, list) else elements[0], kind)

    async def _learn(self, session: Session, points: Sequence[Point]) -> None:
        """A node takes only its own type: the declared one, or, if that is derived, its value's."""
        ids = self._places.node_ids
        if not (points := [point for point in points if point not in self._kinds]):
            return
        unknown = [p for p in points if not is_part(node_of(p))]
        for attribute in ua.AttributeIds.DataType, ua.AttributeIds.Value:
            unknown = [point for point in unknown if point not in self._kinds]
            results = await session.read([encode_item(ids[point], attribute) for point in unknown])
            for point, result in zip(unknown, results, strict=True):
                if not isinstance(result, NoValue) and not isinstance(result[1], list):
                    kind = _BY_DATA_TYPE.get(result[1]) if isinstance(result[1], ua.NodeId) else result[0]
                    if kind in NUMBER_TYPES:
                        self._kinds[point] = kind
        # A server that ignores index ranges would replace the whole array with our one element.
        elements = [
            point
            for point in points
            if point not in self._kinds and self._takes_range.get(point, True)
            if node_of(point).index is not None and node_of(point).member is None
        ]
        asked = [encode_item(ids[p], index_range=r) for p in elements for r in (None, str(node_of(p).index))]
        results = await session.read(asked)
        for point, whole, one in zip(elements, results[::2], map(content, results[1::2]), strict=True):
            self._takes_range.pop(point, None)
            if not isinstance(whole, NoValue) and isinstance(whole[1], list):
                self._kinds[point] = whole[0]
                self._takes_range[point] = isinstance(one, list) and len(one) == 1 < len(whole[1])


def _permits(items: Sequence[Item]) -> set[Permit]:
    return {write.permit for write, _ in items}


def _number_type(point: Point, kind: ua.VariantType | None) -> str:
    if kind not in NUMBER_TYPES or (kind == ua.VariantType.Boolean and point.signal == "setpoint_kw"):
        raise LookupError("the server has no such number")
    return NUMBER_TYPES[kind]

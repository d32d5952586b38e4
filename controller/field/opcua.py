"""OPC UA: one session to a server, with all its devices read and written in batches."""

import asyncio
import math
from collections.abc import Sequence

from asyncua import ua

from controller.field.channel import Backoff, Channel, Sample, Write, in_words
from controller.field.devices import Endpoint, Node, NoValue, Point, Raw
from controller.field.number_types import marked, marks_of, raw_heartbeat, raw_setpoint
from controller.field.opcua_session import NUMBER_TYPES, Session, content, value_of
from controller.field.security import check_credentials
from controller.field.settings import OpcuaLink

_BY_DATA_TYPE = {ua.NodeId(ua.Int32(kind.value)): kind for kind in NUMBER_TYPES}


def node_of(point: Point) -> Node:
    assert isinstance(point.place, Node)
    return point.place


class OpcuaChannel(Channel):
    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__(endpoint)
        assert isinstance(endpoint.link, OpcuaLink)
        check_credentials(endpoint.link)
        self.session: Session | None = None
        self._backoff = Backoff()
        self._node_ids: dict[Point, ua.NodeId] = {}
        self._reads: dict[Point, ua.ReadValueId] = {}
        self._types: dict[Point, ua.VariantType] = {}
        self._polling = asyncio.Lock()
        self._writing = asyncio.Lock()
        self._waiting_writes: Sequence[Write] = ()

    async def keep_connected(self) -> None:
        while True:
            session = Session(self.endpoint)
            try:
                await session.open()
                self._resolve(session)
                self.session, self.error = session, None
                self.tried.set()
                self._report_down(in_words(await session.failure))
            except Exception as error:  # asyncua raises many kinds, and the cure for each is a new session.
                self._report_down(in_words(error))
            finally:
                self.session = None
                await session.close()
            await asyncio.sleep(self._backoff.next_delay_s())

    def _resolve(self, session: Session) -> None:
        devices = self.endpoint.devices
        found = {
            point: session.node_id(node_of(point))
            for device in devices
            for point in device.points + device.written
        }
        self._node_ids = {point: node_id for point, node_id in found.items() if node_id is not None}
        if not self._node_ids:
            raise LookupError(_no_namespace(devices[0].points[0], session))
        read = (point for device in devices for point in device.points if point in self._node_ids)
        self._reads = {point: value_of(self._node_ids[point]) for point in read}
        self._types = {}

    async def poll(self) -> None:
        if self._polling.locked():
            async with self._polling:
                return
        async with self._polling:
            if session := self.session:
                try:
                    await self._poll(session)
                except Exception as error:
                    session.fail(error)

    async def _poll(self, session: Session) -> None:
        reads = self._reads
        results, namespaces = await asyncio.gather(
            session.read(list(reads.values())), session.read_namespaces()
        )
        if namespaces != session.namespaces:
            raise LookupError("the server's namespaces have changed")
        if session.failure.done():
            return
        raws = dict(zip(reads, map(to_raw, reads, results), strict=True))
        for device in self.endpoint.devices:
            self.samples[device] = Sample(
                {p: raws[p] if p in raws else NoValue(_no_namespace(p, session)) for p in device.points}
            )
        self._backoff.failures = 0

    async def write(self, writes: Sequence[Write]) -> None:
        self._waiting_writes = writes
        async with self._writing:
            writes, self._waiting_writes = self._waiting_writes, ()
            if writes and (session := self.session):
                try:
                    await self._write(session, writes)
                except Exception as error:
                    session.fail(error)

    async def _write(self, session: Session, writes: Sequence[Write]) -> None:
        await self.learn_types(session, [point for write in writes for point in write.device.written])
        # Setpoints go first: they are the urgent part.
        wanted = [(w, w.device.setpoint) for w in writes if w.device.setpoint and w.setpoint_kw is not None]
        wanted += [(w, w.device.heartbeat) for w in writes if w.device.heartbeat]
        known = [(write, point) for write, point in wanted if point in self._types]
        codes = await session.write(
            [(self._node_ids[point], self._variant(write, point)) for write, point in known]
        )
        outcomes = {point: code for (_, point), code in zip(known, codes, strict=True)}
        refusals: dict[Write, list[str]] = {write: [] for write in writes}
        for write, point in wanted:
            if point not in outcomes:
                refusals[write].append(f"{point.label}: the server has no such number")
            elif not outcomes[point].is_good():
                refusals[write].append(f"{point.label}: {outcomes[point].name}")
                self._types.pop(point, None)
        for write, reasons in refusals.items():
            self._report_write(write.device, reasons)

    def _variant(self, write: Write, point: Point) -> ua.Variant:
        kind = self._types[point]
        if point is write.device.setpoint and write.setpoint_kw is not None:
            raw = raw_setpoint(point, write.setpoint_kw, NUMBER_TYPES[kind])
            write.on_sent(point.from_raw(raw))
        else:
            raw = raw_heartbeat(write.beat, NUMBER_TYPES[kind])
        return ua.Variant(raw, kind)

    async def learn_types(self, session: Session, points: Sequence[Point]) -> dict[Point, ua.VariantType]:
        """A node takes only its own type: the declared one, or, if that is derived, its value's."""
        for attribute in ua.AttributeIds.DataType, ua.AttributeIds.Value:
            unknown = [point for point in points if point not in self._types and point in self._node_ids]
            answers = await session.read([value_of(self._node_ids[point], attribute) for point in unknown])
            for point, answer in zip(unknown, answers, strict=True):
                found = content(answer)
                kind = _BY_DATA_TYPE.get(found) if isinstance(found, ua.NodeId) else None
                if isinstance(found, int | float) and answer.Value:
                    kind = answer.Value.VariantType
                if kind in NUMBER_TYPES and (kind != ua.VariantType.Boolean or point.signal == "heartbeat"):
                    self._types[point] = kind
        return self._types


def to_raw(point: Point, result: ua.DataValue) -> Raw:
    if result.StatusCode is not None and not result.StatusCode.is_good():
        return NoValue(result.StatusCode.name)
    variant = result.Value
    if variant is None or variant.Value is None:
        return [] if variant and variant.is_array else NoValue("the node is empty")
    value = variant.Value
    if variant.VariantType not in NUMBER_TYPES:
        text = value.Text if isinstance(value, ua.LocalizedText) else value
        return text if isinstance(text, str) else NoValue(f"a {variant.VariantType.name} is not a number")
    marks = marks_of(point, NUMBER_TYPES[variant.VariantType])
    if isinstance(value, list):
        if variant.Dimensions and len(variant.Dimensions) > 1:
            return NoValue("a matrix is not a list of numbers")
        return value if marks.isdisjoint(value) else [math.nan if item in marks else item for item in value]
    return marked(value) if value in marks else value


def _no_namespace(point: Point, session: Session) -> str:
    offered = ", ".join(session.namespaces[1:]) or "none of its own"
    return f"the server has no namespace {node_of(point).namespace}; it has {offered}"

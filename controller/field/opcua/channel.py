"""OPC UA: one session to a server, with all its devices read and written in batches."""

import asyncio
import math
from collections.abc import Sequence
from datetime import datetime

from asyncua import ua

from controller.field.channel import Backoff, Channel, Sample, Write, in_words
from controller.field.devices import Endpoint, Node, NoValue, Point, Raw
from controller.field.number_types import marked, marks_of, raw_heartbeat, raw_setpoint
from controller.field.opcua.reads import NUMBER_TYPES, Result, encode_item
from controller.field.opcua.security import check_credentials
from controller.field.opcua.session import Session
from controller.field.settings import OpcuaLink

_BY_DATA_TYPE = {ua.NodeId(ua.Int32(kind.value)): kind for kind in NUMBER_TYPES}
_NOT_TRUSTED = "the server does not trust our certificate; add it to the server's trust list"
_REFUSALS = {
    "BadUserAccessDenied": "the server refuses this user and password",
    "BadIdentityTokenRejected": "the server wants another sign-in; check user and password",
    "BadIdentityTokenInvalid": "the server wants another sign-in; check user and password",
    "BadCertificateUntrusted": _NOT_TRUSTED,
    "BadSecurityChecksFailed": _NOT_TRUSTED,
    "No matching endpoints": "the server and the link disagree on encryption; check the link's certificates",
}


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
        self._reads: dict[Point, bytes] = {}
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
                self._report_down(_explained(await session.failure))
            except Exception as error:  # asyncua raises many kinds, and the cure for each is a new session.
                self._report_down(_explained(error))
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
        self._reads = {point: encode_item(self._node_ids[point]) for point in read}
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
        raws = dict(zip(reads, map(_to_raw, reads, results), strict=True))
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
        await self._learn_types(session, [point for write in writes for point in write.device.written])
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

    async def _learn_types(self, session: Session, points: Sequence[Point]) -> None:
        """A node takes only its own type: the declared one, or, if that is derived, its value's."""
        for attribute in ua.AttributeIds.DataType, ua.AttributeIds.Value:
            unknown = [point for point in points if point not in self._types and point in self._node_ids]
            results = await session.read([encode_item(self._node_ids[point], attribute) for point in unknown])
            for point, result in zip(unknown, results, strict=True):
                if isinstance(result, NoValue) or isinstance(result[1], list):
                    continue
                kind = _BY_DATA_TYPE.get(result[1]) if isinstance(result[1], ua.NodeId) else result[0]
                if kind in NUMBER_TYPES and (kind != ua.VariantType.Boolean or point.signal == "heartbeat"):
                    self._types[point] = kind


def _to_raw(point: Point, result: Result) -> Raw:
    if isinstance(result, NoValue):
        return result
    kind, value = result
    if (number_type := NUMBER_TYPES.get(kind)) is None:
        text = value.Text if isinstance(value, ua.LocalizedText) else value
        if isinstance(text, datetime) and point.signal == "life_counter":
            return text.isoformat()
        return text if isinstance(text, str) else NoValue(f"a {kind.name} is not a number")
    marks = marks_of(point, number_type)
    if isinstance(value, list):
        return [math.nan if item in marks else item for item in value]
    return marked(value) if value in marks else value


def _explained(error: BaseException) -> str:
    words = in_words(error)
    return next((meaning for sign, meaning in _REFUSALS.items() if sign in words), words)


def _no_namespace(point: Point, session: Session) -> str:
    offered = ", ".join(session.namespaces[1:]) or "none of its own"
    return f"the server has no namespace {node_of(point).namespace}; it has {offered}"

"""OPC UA: one session to a server, with all its devices read and written in batches."""

import asyncio
import math
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime

from asyncua import ua

from controller.field.channel import Backoff, Channel, Sample, Write, in_words
from controller.field.devices import Device, Endpoint, NoValue, Point, Raw
from controller.field.maps.number_types import marked, marks_of
from controller.field.opcua.connection import check_credentials
from controller.field.opcua.places import Batch, Places, node_of
from controller.field.opcua.reads import NUMBER_TYPES, Result
from controller.field.opcua.session import Session
from controller.field.opcua.targets import Targets
from controller.field.opcua.writes import WriteQueue
from controller.field.settings import OpcuaLink
from controller.model.faults import Alarm

_NOT_TRUSTED = "the server does not trust our certificate; add it to the server's trust list"
_REFUSALS = {
    "BadUserAccessDenied": "the server refuses this user and password",
    "BadIdentityTokenRejected": "the server wants another sign-in; check user and password",
    "BadIdentityTokenInvalid": "the server wants another sign-in; check user and password",
    "BadCertificateUntrusted": _NOT_TRUSTED,
    "BadSecurityChecksFailed": _NOT_TRUSTED,
    "No matching endpoints": "the server and the link disagree on encryption; check the link's certificates",
}


class OpcuaChannel(Channel):
    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__(endpoint)
        assert isinstance(endpoint.link, OpcuaLink)
        check_credentials(endpoint.link)
        self.session: Session | None = None
        self._places: Places
        self._batches: list[Batch] = []
        self._meter_batches: list[Batch] = []
        self._polling_meter = asyncio.Lock()
        self._last_opened: Session | None = None
        self._backoff = Backoff()
        self._polling = asyncio.Lock()
        self._writes = WriteQueue(endpoint, self._report_write)
        self._unread: set[Device] = set()

    async def keep_connected(self) -> None:
        while True:
            session = Session(self.endpoint)
            try:
                await session.open()
                self._take(session)
                await asyncio.wait([session.failure])
                self._report_down(_explained(session.failure.result()))
            except Exception as error:  # asyncua raises many kinds, and the cure for each is a new session.
                self._report_down(_explained(error))
            finally:
                self.session = None
                try:
                    await self._writes.detach()
                finally:
                    await session.close()
            await asyncio.sleep(self._backoff.next_delay_s())

    def _take(self, session: Session) -> None:
        self._last_opened = session
        self._places = places = Places(session, self.endpoint.devices)
        if not places.node_ids:
            raise LookupError(places.no_namespace(node_of(self.endpoint.devices[0].points[0])))
        self._batches = places.batches(self.endpoint.devices)
        self._meter_batches = places.batches(d for d in self.endpoint.devices if d.index is None)
        self._writes.attach(session, Targets(places))
        self.session, self.error = session, None
        self.tried.set()

    def alarms(self) -> Iterable[Alarm]:
        return self._last_opened.alarms() if self._last_opened else ()

    async def poll(self) -> None:
        if self._polling.locked():
            async with self._polling:
                return
        async with self._polling:
            if session := self.session:
                try:
                    await asyncio.gather(*(self._read(session, batch) for batch in self._batches))
                    self._backoff.failures = 0
                except Exception as error:
                    session.fail(error)

    async def poll_meter(self) -> None:
        if self._polling.locked():
            # That poll brings the meter too, and a request of its own would wait behind it.
            await self.poll()
        elif (session := self.session) and not self._polling_meter.locked():
            # Whether the session is lost is for the cycle's poll to tell.
            with suppress(Exception):
                async with self._polling_meter:
                    for batch in self._meter_batches:
                        await self._read(session, batch)

    async def _read(self, session: Session, batch: Batch) -> None:
        results = await self._places.read(batch)
        if session.failure.done():
            return
        for device in batch.devices:
            values = _raw_values(device, results)
            self.samples[device] = Sample(values, time.monotonic())
            if isinstance(values[device.points[0]], NoValue):
                self._unread.add(device)
            else:
                self._unread.discard(device)
            self.on_sample(device)

    async def write(self, writes: Sequence[Write]) -> None:
        await self._writes.write(writes, self._unread)

    def drop_writes(self) -> None:
        self._writes.drop()


def _raw_values(device: Device, results: dict[Point, Result]) -> dict[Point, Raw]:
    values: dict[Point, Raw] = {}
    for point in device.points:
        result = results[point]
        # Nearly every point is a float or an empty code word, and neither has a usual mark for no value.
        if type(result) is tuple and (type(result[1]) is float or result[1] == 0) and point.invalid is None:
            values[point] = result[1]
        else:
            values[point] = _to_raw(point, result)
    return values


def _to_raw(point: Point, result: Result) -> Raw:
    if isinstance(result, NoValue):
        return result
    kind, value = result
    if (number_type := NUMBER_TYPES.get(kind)) is None:
        text = value.Text if isinstance(value, ua.LocalizedText) else value
        if isinstance(text, datetime) and point.signal == "life_counter":
            return text.isoformat()
        if kind == ua.VariantType.ExtensionObject:
            return NoValue("a structure is not a number")
        return text if isinstance(text, str) else NoValue(f"a {kind.name} is not a number")
    marks = marks_of(point, number_type)
    if isinstance(value, list):
        return [math.nan if item in marks else item for item in value]
    return marked(value) if value in marks else value


def _explained(error: BaseException) -> str:
    words = in_words(error)
    return next((meaning for sign, meaning in _REFUSALS.items() if sign in words), words)

"""What one master asks, and our answers."""

import logging
import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from controller.errors import InputError
from controller.files.farm.iec104 import Iec104Settings
from controller.service.commands.command import Author, ForbiddenError, RefusedError
from controller.service.commands.handler import CommandHandler
from controller.service.runtime.logs import RepeatFilter
from controller.service.scada.iec104 import asdu
from controller.service.scada.iec104.asdu import Cause, Request
from controller.service.scada.iec104.point_map import MappedPoint, PointMap
from controller.service.scada.iec104.reports import Reports
from controller.service.status.cache import StatusCache
from controller.service.storage.store import StoreError

_CAUSES = {
    **dict.fromkeys(asdu.COMMAND_TYPES, (Cause.ACTIVATION, Cause.DEACTIVATION)),
    **dict.fromkeys((asdu.INTERROGATION, asdu.CLOCK_SYNC, asdu.TEST), (Cause.ACTIVATION,)),
    asdu.READ: (Cause.REQUEST,),
}
"""By the types that we take."""

_log = logging.getLogger(__name__)
_log.addFilter(RepeatFilter())


class Master:
    def __init__(
        self,
        link: Any,
        author: Author,
        settings: Iec104Settings,
        points: PointMap,
        cache: StatusCache,
        handler: CommandHandler,
        on_command: Callable[[], None],
    ) -> None:
        self._link, self.author, self._settings, self._points = link, author, settings, points
        self._cache, self._handler, self._on_command = cache, handler, on_command
        self.reports = Reports(link, settings, points, cache)
        self._selected: dict[int, tuple[float, float]] = {}
        """By address: the raw value, and when."""
        link.register_enabled_cb(self._on_start_or_stop)

    @property
    def is_started(self) -> bool:
        return bool(self._link.is_enabled and self._link.is_open)

    async def run(self) -> None:
        """Until the link raises ConnectionError."""
        while True:
            request = Request(bytes(await self._link.receive()))
            if len(request.data) < asdu.HEADER_BYTES:
                _log.warning("Ignored a frame from %s: it is too short", self.author.name)
                continue
            try:
                await self._answer(request)
            except (InputError, ForbiddenError, RefusedError, StoreError) as error:
                cancels = request.cause == Cause.DEACTIVATION
                cause = Cause.DEACTIVATION_CONFIRMATION if cancels else Cause.CONFIRMATION
                await self._refuse(request, cause, str(error))

    def _on_start_or_stop(self, _: bool) -> None:
        self._selected.clear()
        self.reports.start_anew()

    async def _answer(self, request: Request) -> None:
        own_address = self._settings.common_address
        if request.common_address == asdu.BROADCAST and request.type in (asdu.INTERROGATION, asdu.CLOCK_SYNC):
            request = request.addressed_to(own_address)
        if request.common_address != own_address:
            why = f"the common address is {own_address}, not {request.common_address}"
            await self._refuse(request, Cause.UNKNOWN_COMMON_ADDRESS, why)
        elif request.type not in _CAUSES:
            await self._refuse(request, Cause.UNKNOWN_TYPE, "this type is not supported")
        elif request.cause not in _CAUSES[request.type]:
            await self._refuse(request, Cause.UNKNOWN_CAUSE, f"cause {request.cause} is not supported")
        elif request.type in asdu.COMMAND_TYPES:
            await self._command(request, request.message())
        elif request.type == asdu.INTERROGATION:
            if request.message().request != Cause.INTERROGATED:
                raise InputError("there are no groups; interrogate the station")
            await self._link.send(request.answer(Cause.CONFIRMATION))
            await self.reports.send_asked(self._points.reported, Cause.INTERROGATED, request.originator)
            await self._link.send(request.answer(Cause.TERMINATION))
        elif request.type == asdu.READ:
            if (address := request.message().io_address) in self._points.reported:
                await self.reports.send_asked([address], Cause.REQUEST, request.originator)
            else:
                await self._refuse(request, Cause.UNKNOWN_ADDRESS, f"no value has the address {address}")
        else:
            # A test, or the master's time. The clock is the operating system's to set.
            request.message()
            await self._link.send(request.answer(Cause.CONFIRMATION))

    async def _command(self, request: Request, message: Any) -> None:
        address, value_type = message.io_address, asdu.COMMAND_TYPES[request.type]
        point = self._points.commands.get(address)
        if point is None or point.settings.value_type != value_type:
            why = f"no {value_type} command has the address {address}"
            await self._refuse(request, Cause.UNKNOWN_ADDRESS, why)
            return
        selected_raw, selected_s = self._selected.pop(address, (None, 0.0))
        if request.cause == Cause.DEACTIVATION:
            if selected_raw is None:
                raise RefusedError(f"address {address} is not selected")
            await self._link.send(request.answer(Cause.DEACTIVATION_CONFIRMATION))
            return
        self._check_frame(message)
        raw = asdu.commanded_raw(message.command)
        self._handler.check(point.command(raw), self.author)
        if message.command.select:
            self._selected[address] = raw, time.monotonic()
            await self._link.send(request.answer(Cause.CONFIRMATION))
            return
        in_time = time.monotonic() - selected_s <= self._settings.select_timeout_s
        if point.settings.select and not (in_time and selected_raw == raw):
            within = f"{self._settings.select_timeout_s:g} s"
            raise RefusedError(
                f"address {address} must first be selected, with the same value, within {within}"
            )
        await self._execute(request, point, raw)

    async def _execute(self, request: Request, point: MappedPoint, raw: float) -> None:
        # A master may switch the old step off after it has switched the new one on.
        if not point.is_switch or raw or point.raw(self._cache):
            await self._handler.give(point.command(raw), self.author)
        await self._link.send(request.answer(Cause.CONFIRMATION))
        await self.reports.send_changes(also=point.settings.mirror)
        self._on_command()
        await self._link.send(request.answer(Cause.TERMINATION))

    def _check_frame(self, message: Any) -> None:
        if message.is_test:
            raise RefusedError("a command with the test bit does not act")
        if message.time and (most_s := self._settings.max_command_age_s):
            sent = asdu.time_of(message.time, ZoneInfo(self._settings.time_zone))
            if (off_s := abs((datetime.now(UTC) - sent).total_seconds())) > most_s:
                raise RefusedError(
                    f"its time tag is {off_s:.0f} s from our clock; check scada.iec104.time_zone"
                )

    async def _refuse(self, request: Request, cause: Cause, why: str) -> None:
        _log.warning("Refused a request of type %d from %s: %s", request.type, self.author.name, why)
        await self._link.send(request.answer(cause, negative=True))

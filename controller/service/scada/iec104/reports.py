"""The values that go to one master: when it asks, and when they change."""

import asyncio
import time
from collections.abc import Collection
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from controller.files.farm.iec104 import Iec104Settings
from controller.service.scada.iec104.asdu import Cause, Value, frames
from controller.service.scada.iec104.point_map import PointMap
from controller.service.status.cache import StatusCache

STALE_AFTER_S = 5.0


class Reports:
    def __init__(self, link: Any, settings: Iec104Settings, points: PointMap, cache: StatusCache) -> None:
        self._link, self._settings, self._points, self._cache = link, settings, points, cache
        self._zone = ZoneInfo(settings.time_zone)
        self._sent: dict[int, tuple[Value, float]] = {}
        self._in_order = asyncio.Lock()
        self.due = asyncio.Event()
        """Set it when values may have changed."""

    def start_anew(self) -> None:
        self._sent.clear()
        self.due.set()

    async def run(self) -> None:
        """Nothing piles up for a slow master: when it is ready again, it gets the newest values."""
        while True:
            await self.due.wait()
            self.due.clear()
            if self._link.is_enabled:
                await self.send_changes()

    async def send_changes(self, also: int | None = None) -> None:
        async with self._in_order:
            now_s = time.monotonic()
            values = self._values(self._points.reported)
            due = [value for value in values if value.address == also or self._is_due(value, now_s)]
            self._sent |= {value.address: (value, now_s) for value in due}
            await self._send(due, Cause.SPONTANEOUS, 0)

    async def send_asked(self, addresses: Collection[int], cause: Cause, originator: int) -> None:
        async with self._in_order:
            values = self._values(addresses)
            if cause is Cause.INTERROGATED and not self._settings.interrogation_time_tags:
                values = [value._replace(time=None) for value in values]
            await self._send(values, cause, originator)

    def _is_due(self, value: Value, now_s: float) -> bool:
        if value.address not in self._sent:
            return True
        point, (sent, sent_s) = self._points.reported[value.address], self._sent[value.address]
        # Half a cycle early is better than half a cycle late.
        period_s = point.settings.period_s
        is_old = period_s is not None and now_s - sent_s > period_s - self._cache.site.cycle_s / 2
        return is_old or sent.stale != value.stale or point.has_moved(sent.raw, value.raw)

    def _values(self, addresses: Collection[int]) -> list[Value]:
        cache, now = self._cache, datetime.now(UTC)
        age_s = time.monotonic() - cache.record.snapshot.time_s
        stale = age_s > max(STALE_AFTER_S, 3 * cache.site.cycle_s)
        values = []
        for address in addresses:
            point = self._points.reported[address]
            facts = (False, now) if point.is_command else (stale, cache.record.time)
            values.append(Value(address, point.settings.value_type, point.raw(cache), *facts))
        return values

    async def _send(self, values: list[Value], cause: Cause, originator: int) -> None:
        for frame in frames(values, cause, self._settings.common_address, self._zone, originator):
            await self._link.send(frame)

"""Reading the schedules, and uploading one as a file."""

import asyncio
import time
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from fastapi import APIRouter, Query, Request

from controller.control.settings import Source
from controller.errors import InputError
from controller.files.farm_file import Site
from controller.files.schedule_table import read_schedule
from controller.files.tables.numbers import Decimal
from controller.files.tables.table import TableOptions
from controller.files.tables.times import DateOrder
from controller.service.api.commands import author_of
from controller.service.commands.command import Reason
from controller.service.commands.handler import CommandHandler
from controller.service.commands.schedule import SetSchedule, TimedLimit
from controller.service.status.views import Done, PeriodStatus
from controller.service.storage.store import StoreError

_FILE = {"required": True, "content": {"text/csv": {"schema": {"type": "string", "format": "binary"}}}}


def schedule_routes(handler: CommandHandler) -> APIRouter:
    router = APIRouter(prefix="/api/v1", tags=["farm commands"])
    one_at_a_time = asyncio.Lock()

    @router.get("/schedule", tags=["status"])
    async def schedules() -> dict[Source, list[PeriodStatus]]:
        """Each source's present and coming limits."""
        now_s = time.time()
        return {
            source: [PeriodStatus(**one.shown()) for one in periods if one.end_s > now_s]
            for source, periods in handler.stored.schedules.items()
        }

    @router.put("/schedule.csv", openapi_extra={"requestBody": _FILE})
    async def upload_schedule(
        request: Request,
        source: Source = Source.MARKET,
        decimal: Decimal | None = None,
        date_order: DateOrder | None = None,
        reason: Annotated[Reason | None, Query(description="For the journal")] = None,
    ) -> Done:
        """Set a source's schedule from a CSV or .xlsx file with the columns start and power_kw."""
        author, options = author_of(request), TableOptions(decimal=decimal, date_order=date_order)
        author.require(source.value)
        async with one_at_a_time:
            periods = await asyncio.to_thread(_read, await request.body(), handler.site, options)
        return await handler.give(SetSchedule(source=source, periods=periods, reason=reason), author)

    return router


def _read(content: bytes, site: Site, options: TableOptions) -> list[TimedLimit]:
    try:
        with TemporaryDirectory() as folder:
            path = Path(folder, "the schedule")
            path.write_bytes(content)
            try:
                rows = read_schedule(path, site.settings.site, site.farm.rated_kw, options)
            except InputError as error:
                raise InputError(str(error).replace(str(path), path.name)) from None
    except OSError as error:
        raise StoreError(f"the file cannot be put on disk to be read: {error.strerror}. Send JSON") from None
    return [
        TimedLimit(
            start=datetime.fromtimestamp(start_s, UTC), end=datetime.fromtimestamp(end_s, UTC), power_kw=kw
        )
        for start_s, end_s, kw in rows
    ]

"""The routes that read the journal."""

from collections.abc import AsyncIterator
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, tzinfo
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import StreamingResponse

from controller.errors import InputError
from controller.service.api.bodies import Events
from controller.service.commands.handler import CommandHandler
from controller.service.history.span import unix_s
from controller.service.storage.journal import COLUMNS, csv_lines
from controller.service.storage.store import Store

MAX_PAGE = 1000
_TIME = "ISO 8601. Without an offset it is the site's time"


@dataclass
class Filters:
    kind: str | None = None
    subject: str | None = None
    actor: str | None = None
    start: Annotated[str | None, Query(alias="from", description=_TIME)] = None
    end: Annotated[str | None, Query(alias="to", description=f"{_TIME}. Only entries before it")] = None
    text: Annotated[str | None, Query(max_length=200, description="Anywhere in the entry, in any case")] = (
        None
    )

    def for_store(self, zone: tzinfo) -> dict[str, Any]:
        start, end = _moment("from", self.start, zone), _moment("to", self.end, zone)
        if start and end and end < start:
            raise InputError("to is before from")
        return asdict(self) | {"start": start, "end": end, "text": self.text or None}


def _moment(key: str, text: str | None, zone: tzinfo) -> datetime | None:
    return datetime.fromtimestamp(unix_s(key, text, zone), UTC) if text else None


def journal_routes(store: Store, handler: CommandHandler) -> APIRouter:
    router = APIRouter(prefix="/api/v1", tags=["journal"])

    @router.get("/events")
    async def events(
        filters: Annotated[Filters, Depends()],
        limit: Annotated[int, Query(ge=1, le=MAX_PAGE)] = 100,
        before: Annotated[
            int | None, Query(ge=0, le=2**53, description="Only entries with a lower id")
        ] = None,
    ) -> Events:
        """The journal, newest first."""
        only = filters.for_store(handler.site.settings.site.zone)
        found = await store.entries(limit=limit + 1, before=before, **only)
        return Events(events=found[:limit], next_before=found[limit - 1].id if len(found) > limit else None)

    @router.get("/events.csv", response_class=Response, responses={200: {"content": {"text/csv": {}}}})
    async def events_csv(filters: Annotated[Filters, Depends()]) -> Response:
        """The whole journal as CSV, newest first."""
        only = filters.for_store(handler.site.settings.site.zone)
        first = await store.entries(limit=MAX_PAGE, **only)

        async def lines() -> AsyncIterator[str]:
            yield ",".join(COLUMNS) + "\r\n"
            page = first
            while page:
                yield csv_lines(page)
                page = await store.entries(limit=MAX_PAGE, before=page[-1].id, **only)

        download = {"Content-Disposition": 'attachment; filename="journal.csv"'}
        return StreamingResponse(lines(), media_type="text/csv", headers=download)

    return router

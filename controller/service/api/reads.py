"""The routes that change nothing."""

from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import PlainTextResponse, StreamingResponse

from controller.service.api.access import Identity
from controller.service.api.bodies import ErrorBody, Events, Probe
from controller.service.api.middleware import unauthorised
from controller.service.cycle import Cycle
from controller.service.status.cache import HISTORY_S, StatusCache
from controller.service.status.views import FarmStatus, History, SiteStatus
from controller.service.storage.journal import COLUMNS, csv_lines
from controller.service.storage.store import Store

MAX_PAGE = 1000
_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"


def status_routes(status_cache: StatusCache) -> APIRouter:
    router = APIRouter(tags=["status"])

    @router.get("/api/v1/farm", response_model=FarmStatus)
    async def farm() -> Response:
        """The farm and each turbine, as of the last cycle."""
        return Response(status_cache.page().json, media_type="application/json")

    @router.get("/api/v1/site")
    async def site() -> SiteStatus:
        """Layout, ratings and strategies."""
        return status_cache.site

    @router.get("/api/v1/history")
    async def history(seconds: Annotated[float, Query(gt=0, le=HISTORY_S)] = 600) -> History:
        """Recent demand, target, power and available power. It is not kept across a restart."""
        return status_cache.history(seconds)

    @router.get("/api/v1/whoami", response_model_exclude_none=True)
    async def whoami(request: Request) -> Identity:
        """The name, role and sources of the token."""
        identity: Identity | None = request.scope["identity"]
        if identity is None:
            raise unauthorised("no token was given")
        return identity

    @router.get("/metrics", response_class=PlainTextResponse)
    async def metrics() -> Response:
        """For Prometheus."""
        return Response(status_cache.page().metrics, media_type=_PROMETHEUS_TEXT)

    return router


def journal_routes(store: Store) -> APIRouter:
    router = APIRouter(prefix="/api/v1", tags=["journal"])

    @router.get("/events")
    async def events(
        limit: Annotated[int, Query(ge=1, le=MAX_PAGE)] = 100,
        before: Annotated[
            int | None, Query(ge=0, le=2**53, description="Only entries with a lower id")
        ] = None,
        kind: str | None = None,
        subject: str | None = None,
    ) -> Events:
        """The journal, newest first."""
        found = await store.entries(limit=limit + 1, before=before, kind=kind, subject=subject)
        return Events(events=found[:limit], next_before=found[limit - 1].id if len(found) > limit else None)

    @router.get("/events.csv", response_class=Response, responses={200: {"content": {"text/csv": {}}}})
    async def events_csv(kind: str | None = None, subject: str | None = None) -> Response:
        """The whole journal as CSV, newest first."""
        first = await store.entries(limit=MAX_PAGE, kind=kind, subject=subject)

        async def lines() -> AsyncIterator[str]:
            yield ",".join(COLUMNS) + "\r\n"
            page = first
            while page:
                yield csv_lines(page)
                page = await store.entries(limit=MAX_PAGE, before=page[-1].id, kind=kind, subject=subject)

        download = {"Content-Disposition": 'attachment; filename="journal.csv"'}
        return StreamingResponse(lines(), media_type="text/csv", headers=download)

    return router


def probe_routes(cycle: Cycle, status_cache: StatusCache) -> APIRouter:
    router = APIRouter(tags=["probes"], responses={503: {"model": ErrorBody}})

    @router.get("/healthz")
    async def healthz() -> Probe:
        """The control cycle is running."""
        if not cycle.turning:
            raise HTTPException(503, "no cycle has finished lately; see the log")
        return Probe(status="turning")

    @router.get("/readyz")
    async def readyz() -> Probe:
        """The control cycle is running and turbines answer."""
        await healthz()
        if not status_cache.record.snapshot.online.any():
            raise HTTPException(503, "no turbine answers")
        return Probe(status="shadow" if status_cache.shadow else "controlling")

    return router

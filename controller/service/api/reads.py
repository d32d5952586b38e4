"""The routes that change nothing."""

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import PlainTextResponse

from controller.service.api.access import Identity
from controller.service.api.bodies import ErrorBody, Probe
from controller.service.api.middleware import unauthorised
from controller.service.cycle import Cycle
from controller.service.status.cache import StatusCache
from controller.service.status.views import FarmStatus, SiteStatus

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
        """The control cycle is running, turbines answer, and this controller leads."""
        await healthz()
        if not status_cache.leads:
            raise HTTPException(503, "this controller is a standby")
        if not status_cache.record.snapshot.online.any():
            raise HTTPException(503, "no turbine answers")
        return Probe(status="shadow" if status_cache.shadow else "controlling")

    return router

"""The routes that give commands. The middleware has already checked for an operator's token."""

from typing import Annotated, Any

import httpx
from fastapi import APIRouter, HTTPException, Query, Request

from controller.errors import InputError
from controller.service.api.bodies import (
    DemandBody,
    Done,
    ErrorBody,
    OverrideBody,
    PowerBody,
    Reason,
    StrategyBody,
    Why,
)
from controller.service.commands.handler import Author, CommandHandler
from controller.service.storage.journal import Entry
from controller.service.storage.store import Store

_QueryReason = Annotated[Reason | None, Query(description="For the journal")]


def _author(request: Request, reason: str | None) -> Author:
    return Author(request.scope["identity"].name, reason or None)


def _done(entry: Entry) -> Done:
    return Done(message=entry.message)


def farm_routes(handler: CommandHandler) -> APIRouter:
    router = APIRouter(prefix="/api/v1", tags=["farm commands"])

    @router.put("/demand", openapi_extra={"requestBody": {"required": True}})
    async def demand(request: Request, body: DemandBody | None = None) -> Done:
        """Limit the farm's power, or lift a source's limit with null."""
        if body is None and not (await request.body()).strip():
            raise InputError(
                'the body is empty; send {"power_kw": 17000}, or {"power_kw": null} for no limit'
            )
        body = body or DemandBody(power_kw=None)
        return _done(await handler.set_demand(body.source, body.power_kw, _author(request, body.reason)))

    @router.put("/emergency")
    async def emergency(request: Request, body: PowerBody) -> Done:
        """Curtail at once, without the ramp. Null ends it."""
        return _done(await handler.set_emergency(body.power_kw, _author(request, body.reason)))

    @router.put("/reserve")
    async def reserve(request: Request, body: PowerBody) -> Done:
        """Stay this far below the available power. Null goes back to the farm file's reserve."""
        return _done(await handler.set_reserve(body.power_kw, _author(request, body.reason)))

    @router.put("/strategy")
    async def strategy(request: Request, body: StrategyBody) -> Done:
        """Choose how the target is shared out."""
        return _done(await handler.set_strategy(body.name, _author(request, body.reason)))

    return router


def turbine_routes(handler: CommandHandler) -> APIRouter:
    # As a path, because a turbine's name may hold a slash.
    router = APIRouter(
        prefix="/api/v1/turbines/{name:path}",
        tags=["turbine commands"],
        responses={404: {"model": ErrorBody}},
    )

    @router.put("/override")
    async def override(request: Request, name: str, body: OverrideBody) -> Done:
        """Limit or stop one turbine."""
        return _done(
            await handler.set_override(name, body.limit_kw, body.ttl_s, _author(request, body.reason))
        )

    @router.delete("/override")
    async def remove_override(request: Request, name: str, reason: _QueryReason = None) -> Done:
        """End an override before its time."""
        return _done(await handler.remove_override(name, _author(request, reason)))

    @router.put("/exclusion")
    async def exclude(request: Request, name: str, body: Why | None = None) -> Done:
        """Take a turbine out of farm control."""
        return _done(await handler.set_excluded(name, True, _author(request, body.reason if body else None)))

    @router.delete("/exclusion")
    async def include(request: Request, name: str, reason: _QueryReason = None) -> Done:
        """Return a turbine to farm control."""
        return _done(await handler.set_excluded(name, False, _author(request, reason)))

    @router.post("/reset")
    async def reset(request: Request, name: str, body: Why | None = None) -> Done:
        """Clear an FL3 latch; 409 while its cause stands."""
        return _done(await handler.reset_latch(name, _author(request, body.reason if body else None)))

    @router.post("/reset-baseline")
    async def reset_baseline(request: Request, name: str, body: Why | None = None) -> Done:
        """Forget the learned thermal baseline, as after a generator swap."""
        return _done(await handler.reset_baseline(name, _author(request, body.reason if body else None)))

    return router


def demo_routes(simulator_url: str, store: Store) -> APIRouter:
    router = APIRouter(prefix="/api/v1/demo", tags=["demo"], responses={502: {"model": ErrorBody}})

    @router.post("/events")
    async def simulate(request: Request, event: dict[str, Any]) -> Done:
        """Hand the simulator one scenario event, such as `{"turbine": "WT2", "fault": "cooling"}`."""
        body = await request.body()
        try:
            # No certificates are loaded for this plain HTTP: that would hold up the event loop.
            async with httpx.AsyncClient(trust_env=False, verify=False) as client:
                answer = await client.post(
                    f"{simulator_url.rstrip('/')}/events",
                    content=body,
                    headers={"Content-Type": "application/json"},
                )
            if answer.is_client_error:
                raise InputError(str(answer.json()["detail"]))
            answer.raise_for_status()
        except InputError:
            raise
        except (httpx.HTTPError, ValueError, KeyError):
            raise HTTPException(502, f"the simulator at {simulator_url} does not answer") from None
        words = ", ".join(f"{key} {value!r}" for key, value in event.items())
        entry = _author(request, None).entry("simulation", None, f"Simulated: {words}")
        store.note(entry)
        return _done(entry)

    return router

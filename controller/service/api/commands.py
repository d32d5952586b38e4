"""The routes that give commands. The middleware has already checked for an operator's token."""

import json
from inspect import Parameter, Signature
from typing import Annotated, Any

import httpx
from fastapi import APIRouter, Body, HTTPException, Query, Request
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError

from controller.errors import InputError
from controller.service.api.bodies import ErrorBody
from controller.service.commands.catalogue import COMMANDS
from controller.service.commands.command import Author, Command, Reason
from controller.service.commands.handler import CommandHandler
from controller.service.reload import Reloader
from controller.service.status.views import Done
from controller.service.storage.journal import Entry
from controller.service.storage.store import Store


def command_routes(handler: CommandHandler) -> APIRouter:
    router = APIRouter(prefix="/api/v1")
    for kind in COMMANDS:
        method, path = kind.route.split()
        for_turbine = "{name}" in path
        router.add_api_route(
            path.replace("{name}", "{name:path}"),  # A turbine's name may hold a slash.
            _endpoint(kind, handler),
            methods=[method],
            name=kind.name_in_api,
            description=kind.__doc__,
            tags=["turbine commands" if for_turbine else "farm commands"],
            responses={404: {"model": ErrorBody}} if for_turbine else None,
            openapi_extra={"requestBody": {"required": True}} if kind.null_body else None,
        )
    return router


def _endpoint(kind: type[Command], handler: CommandHandler) -> Any:
    async def endpoint(
        request: Request, name: str = "", body: Command | None = None, **query: object
    ) -> Done:
        if body is None and kind.null_body and not (await request.body()).strip():
            raise InputError(f"the body is empty; send JSON such as {json.dumps(kind.null_body)}")
        try:
            command = body or kind.model_validate(kind.null_body or query)
        except ValidationError as error:
            problems = [one | {"loc": ("", *one["loc"])} for one in error.errors()]
            raise RequestValidationError(problems) from None
        return await handler.give(command, author_of(request), name)

    endpoint.__signature__ = _signature(kind)  # type: ignore[attr-defined]
    return endpoint


def _signature(kind: type[Command]) -> Signature:
    """FastAPI reads from this what a request must hold."""
    takes: list[tuple[str, object, object]] = [("request", Request, Parameter.empty)]
    if "{name}" in kind.route:
        takes.append(("name", str, Parameter.empty))
    if kind.route.startswith("DELETE"):
        takes += [
            (key, Annotated[field.annotation, Query(description=field.description)], field.default)
            for key, field in kind.model_fields.items()
        ]
    elif kind.null_body or not any(field.is_required() for field in kind.model_fields.values()):
        takes.append(("body", kind | None, None))
    else:
        takes.append(("body", kind, Parameter.empty))
    return Signature(
        [Parameter(name, Parameter.KEYWORD_ONLY, annotation=of, default=value) for name, of, value in takes],
        return_annotation=Done,
    )


def author_of(request: Request) -> Author:
    identity = request.scope["identity"]
    return Author(identity.name, identity.sources)


def reload_routes(reloader: Reloader) -> APIRouter:
    router = APIRouter(prefix="/api/v1", tags=["farm commands"])

    @router.post("/reload")
    async def reload(request: Request, reason: Annotated[Reason | None, Body(embed=True)] = None) -> Done:
        """Read the fault codes, rules and tokens again. If a file is wrong, nothing changes."""
        author = author_of(request)
        author.require("operator")
        return Done(message=await reloader.reload(author.name, reason))

    return router


def demo_routes(simulator_url: str, store: Store) -> APIRouter:
    router = APIRouter(prefix="/api/v1/demo", tags=["demo"], responses={502: {"model": ErrorBody}})

    @router.post("/events")
    async def simulate(request: Request, event: dict[str, Any]) -> Done:
        """Hand the simulator one scenario event, such as `{"turbine": "WT2", "fault": "cooling"}`."""
        author = author_of(request)
        author.require("operator")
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
        entry = Entry(kind="simulation", actor=author.name, message=f"Simulated: {words}")
        store.note(entry)
        return Done(message=entry.message)

    return router

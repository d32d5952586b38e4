"""The FastAPI application: routes, errors in words, OpenAPI docs and the console."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.security import HTTPBearer
from fastapi_offline import FastAPIOffline

from controller.errors import InputError
from controller.files.text import printable
from controller.service.api import commands, reads
from controller.service.api.alarms import alarm_routes
from controller.service.api.bodies import ErrorBody
from controller.service.api.journal import journal_routes
from controller.service.api.schedules import schedule_routes
from controller.service.commands.command import ForbiddenError, RefusedError, UnknownTurbineError
from controller.service.commands.handler import CommandHandler
from controller.service.cycle import Cycle
from controller.service.history.schema import HistoryError
from controller.service.status.cache import StatusCache
from controller.service.storage.store import Store, StoreError

_CONSOLE = Path(__file__).parent.parent / "console"
_STATUS_OF = {
    ForbiddenError: 403,
    UnknownTurbineError: 404,
    RefusedError: 409,
    InputError: 422,
    StoreError: 503,
    HistoryError: 503,
}
_MEANINGS = {
    400: "The body cannot be read",
    401: "The token is missing or not valid",
    403: "The token may not give this command",
    409: "The command cannot be followed now",
    413: "The body is too large",
    422: "The request is wrong",
    429: "Too many requests",
    503: "The database is full, locked or slow. Commands that only lower power still act",
}


def create_app(
    status_cache: StatusCache,
    handler: CommandHandler,
    store: Store,
    cycle: Cycle,
    simulator_url: str | None,
    *more_reads: APIRouter,
    more_writes: Sequence[APIRouter] = (),
) -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="farmctl",
        version=status_cache.site.version,
        description="Power is in kW. A command acts in the next cycle.",
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None},
    )
    writes = [commands.command_routes(handler), schedule_routes(handler), *more_writes]
    writes.append(alarm_routes(cycle.alarms, status_cache, handler, store))
    if simulator_url:
        writes.append(commands.demo_routes(simulator_url, store))
    # This only describes the token in OpenAPI; the middleware checks it.
    bearer = [Depends(HTTPBearer(auto_error=False))]
    for router in *more_reads, reads.status_routes(status_cache), journal_routes(store, handler):
        app.include_router(router, dependencies=bearer, responses=_problems(401, 422, 429, 503))
    for router in writes:
        app.include_router(router, dependencies=bearer, responses=_problems(*_MEANINGS))
    app.include_router(reads.probe_routes(cycle, status_cache))
    app.include_router(_console_routes())
    for kind in _STATUS_OF:
        app.add_exception_handler(kind, _refusal)
    app.exception_handler(RequestValidationError)(_invalid_request)
    return app


def _problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": ErrorBody, "description": _MEANINGS[status]} for status in statuses}


def _console_routes() -> APIRouter:
    """A route for each file. A mount at / would also answer for the API's wrong paths and methods."""
    router = APIRouter(include_in_schema=False)

    def serve(url: str, file: Path) -> None:
        async def console() -> FileResponse:
            return FileResponse(file)

        router.add_api_route(url, console, methods=["GET", "HEAD"])

    serve("/", _CONSOLE / "index.html")
    for file in filter(Path.is_file, _CONSOLE.rglob("*")):
        serve(f"/{file.relative_to(_CONSOLE).as_posix()}", file)
    return router


async def _refusal(_: Request, error: Exception) -> JSONResponse:
    status = next(status for kind, status in _STATUS_OF.items() if isinstance(error, kind))
    return JSONResponse({"detail": printable(str(error))}, status)


async def _invalid_request(_: Request, error: RequestValidationError) -> JSONResponse:
    return JSONResponse({"detail": printable("; ".join(map(_in_words, error.errors()[:5])))}, 422)


def _in_words(problem: dict[str, Any]) -> str:
    if problem["type"] == "json_invalid":
        return f"the body is not JSON: {problem['ctx']['error']} at character {problem['loc'][-1]}"
    place = ".".join(map(str, problem["loc"][1:])) or "the body"
    words = {
        "missing": "is missing",
        "extra_forbidden": "is not a key of this request",
        "model_attributes_type": "must be a JSON object",
    }
    return f"{place} {words[problem['type']]}" if problem["type"] in words else f"{place}: {problem['msg']}"

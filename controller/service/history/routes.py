"""The REST routes of history and energy."""

import time
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import StreamingResponse

from controller.service.api.bodies import ErrorBody
from controller.service.commands.command import UnknownTurbineError
from controller.service.history import export, schema, trends
from controller.service.history.energy import energy as sum_energy
from controller.service.history.history import RECENT_S, History
from controller.service.history.recorder import longest_cycle_s
from controller.service.history.span import Span, parse_span
from controller.service.history.views import Energy, FarmHistory, RecentHistory, TurbineHistory
from controller.service.status.views import View

MOST_POINTS = 4000
_CSV: dict[str, Any] = {"response_class": Response, "responses": {200: {"content": {"text/csv": {}}}}}
_UNKNOWN: dict[int | str, dict[str, Any]] = {404: {"model": ErrorBody, "description": "No such turbine"}}
_TIME = "ISO 8601. Without a zone it is the site's time. "


@dataclass
class Asked:
    start: Annotated[str | None, Query(alias="from", description=_TIME + "Default: a day before `to`")] = None
    end: Annotated[str | None, Query(alias="to", description=_TIME + "Default: now")] = None
    turbine: Annotated[str | None, Query(description="Only this turbine")] = None


def history_routes(store: History) -> APIRouter:
    router, site = APIRouter(prefix="/api/v1", tags=["history"], responses=_UNKNOWN), store.site
    zone = site.settings.site.zone

    async def checked(asked: Asked, length_s: float = schema.DAY_S) -> Span:
        span, name = parse_span(asked.start, asked.end, zone, time.time(), length_s), asked.turbine
        await store.catch_up()
        is_stranger = name is not None and name not in site.farm.names
        if is_stranger and await store.read(lambda sql: schema.turbine_id(sql, name or "")) < 0:
            raise UnknownTurbineError(f"there is no turbine {str(name)[:80]!r} in this farm or its history")
        return span

    @router.get("/history", response_model=RecentHistory | FarmHistory | TurbineHistory)
    async def history(
        asked: Annotated[Asked, Depends()],
        seconds: Annotated[float | None, Query(gt=0, le=RECENT_S, description="In place of `from`")] = None,
        points: Annotated[int, Query(ge=2, le=MOST_POINTS, description="At most this many steps")] = 1000,
    ) -> Response:
        """The farm's last seconds; or, with `from`, `to` or `turbine`, any period."""
        if asked == Asked():
            return _json(await store.recent(seconds or 600))
        span, name = await checked(asked, seconds or schema.DAY_S), asked.turbine
        if name is not None:
            return await store.read(lambda sql: _json(trends.turbine_history(sql, span, points, name)))
        return await store.read(
            lambda sql: _json(trends.farm_history(sql, span, points, longest_cycle_s(site)))
        )

    @router.get("/energy", response_model=Energy)
    async def energy(asked: Annotated[Asked, Depends()]) -> Response:
        """Delivered energy, and lost energy by cause."""
        span, names = await checked(asked), site.farm.names
        return await store.read(
            lambda sql: _json(sum_energy(sql, span, asked.turbine, names, zone, time.time()))
        )

    @router.get("/history.csv", **_CSV)
    async def history_csv(asked: Annotated[Asked, Depends()]) -> Response:
        """Each turbine's ten-minute values. `farmctl replay` reads this file."""
        return await _download(store, export.trend_export(await checked(asked), asked.turbine), "history.csv")

    @router.get("/energy.csv", **_CSV)
    async def energy_csv(asked: Annotated[Asked, Depends()]) -> Response:
        """Each turbine's delivered and lost energy in each quarter-hour."""
        span = await checked(asked)
        table = await store.read(lambda sql: export.energy_export(sql, span, asked.turbine))
        return await _download(store, table, "energy.csv")

    return router


def _json(view: View) -> Response:
    return Response(view.model_dump_json(by_alias=True), media_type="application/json")


async def _download(store: History, table: export.Export, name: str) -> Response:
    async def rows_from(start_s: int) -> tuple[str, int] | None:
        return await store.read(lambda sql: table.rows_from(sql, start_s))

    async def lines(rows: tuple[str, int] | None) -> AsyncIterator[str]:
        yield table.header
        while rows:
            yield rows[0]
            rows = await rows_from(rows[1])

    # The first rows are read here, so that a fault can still be the answer.
    download = {"Content-Disposition": f'attachment; filename="{name}"'}
    return StreamingResponse(
        lines(await rows_from(table.span.start_s)), media_type="text/csv", headers=download
    )

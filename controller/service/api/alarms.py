"""Acknowledging and shelving alarms. Neither changes a limit."""

import asyncio
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field

from controller.errors import InputError
from controller.service.api.commands import author_of
from controller.service.commands.command import Command, Reason
from controller.service.commands.handler import ANSWER_WITHIN_S, CommandHandler
from controller.service.commands.schedule import Moment
from controller.service.status.alarm_list import AlarmList
from controller.service.status.cache import StatusCache
from controller.service.status.views import Done, Shelving
from controller.service.storage.store import Store

LONGEST_SHELVING = timedelta(days=30)


class ChosenAlarms(BaseModel):
    model_config = Command.model_config

    alarms: list[str] = Field(min_length=1, max_length=5000, examples=[["no-answer:WT2"]])
    """Their ids."""
    reason: Reason | None = None
    """For the journal."""


class Shelve(ChosenAlarms):
    reason: Reason = Field(min_length=1, examples=["sensor on order"])
    ttl_s: float | None = Field(None, gt=0, le=LONGEST_SHELVING.total_seconds(), strict=True, examples=[3600])
    until: Moment | None = None
    """In place of `ttl_s`."""

    def end(self) -> datetime:
        now = datetime.now(UTC)
        if self.until and self.ttl_s is None:
            if not now < self.until <= now + LONGEST_SHELVING:
                raise InputError(f"until must be within the next {LONGEST_SHELVING.days} days")
            return self.until
        if self.ttl_s and self.until is None:
            return now + timedelta(seconds=self.ttl_s)
        raise InputError("shelving needs an end: give either ttl_s or until")


def alarm_routes(
    alarms: AlarmList, status_cache: StatusCache, handler: CommandHandler, store: Store
) -> APIRouter:
    router = APIRouter(prefix="/api/v1/alarms", tags=["alarms"])

    async def follow(request: Request, act: Callable[[str], str]) -> Done:
        author = author_of(request)
        author.require("operator")
        handler.require_leader()
        message = act(author.name)
        status_cache.show_alarms(alarms.standing())
        written, _ = await asyncio.wait([store.flush()], timeout=ANSWER_WITHIN_S)
        return Done(message=message, stored=any(write.result() for write in written))

    @router.post("/acknowledge")
    async def acknowledge(request: Request, body: ChosenAlarms) -> Done:
        """Say that these alarms have been seen. They stay in the list until their cause ends."""
        return await follow(request, lambda actor: alarms.acknowledge(body.alarms, actor, body.reason))

    @router.post("/shelve")
    async def shelve(request: Request, body: Shelve) -> Done:
        """Put these alarms aside for a time. Refused with 409 if one is critical."""
        until = body.end().astimezone(handler.site.settings.site.zone)
        return await follow(
            request,
            lambda actor: alarms.shelve(body.alarms, Shelving(actor=actor, reason=body.reason, until=until)),
        )

    @router.post("/unshelve")
    async def unshelve(request: Request, body: ChosenAlarms) -> Done:
        """Show shelved alarms again."""
        return await follow(request, lambda actor: alarms.unshelve(body.alarms, actor, body.reason))

    return router

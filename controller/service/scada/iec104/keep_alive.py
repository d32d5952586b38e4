"""A master sends a setpoint only when it changes. So its source is silent only once its link is lost."""

import asyncio
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial

from controller.service.commands.command import Author, RefusedError
from controller.service.commands.handler import CommandHandler
from controller.service.commands.stored import StoredCommands

ACTOR = "iec104:"
"""Before a master's address, in the journal."""


async def keep_sources_alive(handler: CommandHandler, started: Callable[[], Collection[Author]]) -> None:
    while True:
        grid = handler.site.settings.grid
        timeouts_s = [
            one.timeout_s for one in (*grid.sources.values(), grid.reactive) if one and one.timeout_s
        ]
        if timeouts_s and (masters := started()):
            with suppress(RefusedError):
                handler.renew(partial(renewed, masters=masters, now_s=time.monotonic()))
        await asyncio.sleep(min([4.0, *timeouts_s]) / 4)


def renewed(stored: StoredCommands, masters: Collection[Author], now_s: float) -> StoredCommands:
    def is_alive(actor: str, source: str) -> bool:
        """A second master stands in only if it is listed for that source. It might else be another party."""
        return actor.startswith(ACTOR) and any(
            one.name == actor or source in (one.sources or ()) for one in masters
        )

    demands = {
        source: one.but(written_s=now_s) if is_alive(one.actor, source) else one
        for source, one in stored.demands.items()
    }
    if (reactive := stored.reactive) and is_alive(reactive.actor, "grid"):
        reactive = reactive.model_copy(update={"written_s": now_s})
    return stored.but(demands=demands, reactive=reactive)

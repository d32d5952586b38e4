"""A server for one client belongs to the leader. Without a leader, it belongs to the last one."""

import asyncio

from controller.field.channel import end_tasks
from controller.field.field import Field

_CONNECT_WAIT_S = 0.3


class Gateways:
    def __init__(self, field: Field) -> None:
        self._field, self._in_use = field, False
        self._tasks: set[asyncio.Task[None]] = set()

    @property
    def off_every_link(self) -> bool:
        return self._field.is_exclusive and not self._in_use

    async def use(self, wanted: bool) -> None:
        """A gateway that is slow to connect does not hold up the other turbines."""
        if wanted != self._in_use:
            self._in_use = wanted
            task = asyncio.create_task(self._field.start(standby=not wanted))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
            await asyncio.wait([task], timeout=_CONNECT_WAIT_S)

    async def close(self) -> None:
        await end_tasks(self._tasks)

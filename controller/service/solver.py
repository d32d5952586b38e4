"""The optimiser, on a thread of its own between one step and the next."""

import asyncio
import logging
import time
from concurrent.futures import ThreadPoolExecutor

from controller.control.decision import PlanRequest, Solved
from controller.dispatch.dispatcher import Dispatcher
from controller.service.status.metrics import Metrics

_log = logging.getLogger(__name__)


class Solver:
    def __init__(self, dispatcher: Dispatcher, metrics: Metrics) -> None:
        self._dispatcher, self._metrics = dispatcher, metrics
        self._thread = ThreadPoolExecutor(1, "solver")
        self._task: asyncio.Task[None] | None = None
        self._failing = False
        self.newest: Solved | None = None
        """None after a failure."""

    def submit(self, request: PlanRequest | None, deadline_s: float) -> None:
        """Requests are not queued: one that finds the optimiser busy would be stale by its turn."""
        if request is not None and (self._task is None or self._task.done()):
            self._task = asyncio.create_task(self._solve(request, deadline_s))

    def close(self) -> None:
        if self._task:
            self._task.cancel()
        self._thread.shutdown(wait=False)

    async def _solve(self, request: PlanRequest, deadline_s: float) -> None:
        started_s = time.monotonic()
        work = self._thread.submit(
            self._dispatcher.solve, request.problem, request.strategy, deadline_s=deadline_s
        )
        try:
            self.newest = Solved(request, await asyncio.wrap_future(work))
            self._failing = False
        except Exception:
            if not self._failing:
                _log.exception("The optimiser failed; proportional dispatch is used until it works again")
            self.newest, self._failing = None, True
            self._metrics.solve_failures.inc()
        self._metrics.solve_seconds.observe(time.monotonic() - started_s)

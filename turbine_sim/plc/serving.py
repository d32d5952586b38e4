"""The simulator as a process: servers, control port and clock, until it is told to stop."""

import asyncio
import contextlib
import gc
import os
import signal
import sys
import threading
from collections.abc import Callable

import uvicorn

from controller.service.runtime.listening import EmbeddedUvicorn, authority
from turbine_sim.plc.control_port import control_app
from turbine_sim.plc.links import listen
from turbine_sim.plc.simulator import Simulator


async def serve(
    simulator: Simulator, host: str, port: int, on_ready: Callable[[str], None], *, exit_with_stdin: bool
) -> None:
    config = uvicorn.Config(
        control_app(simulator), log_level="error", lifespan="off", timeout_graceful_shutdown=1
    )
    control = EmbeddedUvicorn(config)

    def stop(*_: object) -> None:
        control.should_exit = True

    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)
    if exit_with_stdin:
        threading.Thread(target=_at_end_of_stdin, args=(stop,), daemon=True).start()
    with listen(host, port) as listener:
        async with simulator.serving(), asyncio.TaskGroup() as tasks:
            # The address spaces are millions of objects; a full collection would stall every link.
            gc.freeze()
            clock = tasks.create_task(simulator.keep_ticking())
            on_ready(f"http://{authority(host, listener.getsockname()[1])}")
            await control.serve([listener])
            clock.cancel()


def _at_end_of_stdin(stop: Callable[[], None]) -> None:
    with contextlib.suppress(OSError):
        while os.read(sys.stdin.fileno(), 4096):
            pass
    stop()

"""The service as a process: signals, and its share of the machine."""

import asyncio
import logging
import os
import resource
import signal
import threading
from collections.abc import Coroutine, Iterator
from contextlib import contextmanager, suppress

STOP_WITHIN_S = 15.0
_STOPS = signal.SIGINT, signal.SIGTERM
_OPEN_FILES = 16_384

_log = logging.getLogger(__name__)


def run_until_signal(work: Coroutine[None, None, None]) -> None:
    """Ctrl-C or SIGTERM cancels `work` once. The process ends within `STOP_WITHIN_S`, whatever hangs."""

    def stop(task: asyncio.Task[None]) -> None:
        if not task.cancelling():
            task.cancel()
            timer = threading.Timer(STOP_WITHIN_S, _exit_now)
            timer.daemon = True
            timer.start()

    async def main() -> None:
        task = asyncio.create_task(work)
        for number in _STOPS:
            asyncio.get_running_loop().add_signal_handler(number, stop, task)
        with suppress(asyncio.CancelledError):
            await task

    _allow_many_sockets()
    asyncio.run(main())


def _exit_now() -> None:
    """Python waits for its threads at exit, even for one that is stuck on a dead disk."""
    _log.error("The shutdown did not finish within %g s, so the process ends now", STOP_WITHIN_S)
    os._exit(1)


@contextmanager
def killable() -> Iterator[None]:
    """Let a signal end the process at once, during long work that leaves nothing to clean up."""
    handlers = [(number, signal.signal(number, signal.SIG_DFL)) for number in _STOPS]
    try:
        yield
    finally:
        for number, handler in handlers:
            signal.signal(number, handler)


def _allow_many_sockets() -> None:
    """A link for each turbine and a crowd of clients pass the usual 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < _OPEN_FILES:
        with suppress(OSError, ValueError):
            resource.setrlimit(
                resource.RLIMIT_NOFILE, (min(_OPEN_FILES, hard) if hard > 0 else _OPEN_FILES, hard)
            )

"""The service as a process: signals, and its share of the machine."""

import asyncio
import resource
import signal
from collections.abc import Coroutine, Iterator
from contextlib import contextmanager, suppress

_STOPS = signal.SIGINT, signal.SIGTERM
_OPEN_FILES = 16_384


def run_until_signal(work: Coroutine[None, None, None]) -> None:
    """Ctrl-C or SIGTERM cancels `work` once; a second signal does not cut its shutdown short."""

    async def main() -> None:
        task = asyncio.create_task(work)
        for number in _STOPS:
            asyncio.get_running_loop().add_signal_handler(number, lambda: task.cancelling() or task.cancel())
        with suppress(asyncio.CancelledError):
            await task

    _allow_many_sockets()
    asyncio.run(main())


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

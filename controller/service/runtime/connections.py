"""A server's connections. Idle ones make room for new ones, so they never keep a command out."""

import asyncio
import logging
from asyncio import BaseTransport, Transport
from typing import cast

from controller.service.runtime.logs import RepeatFilter

_log = logging.getLogger(__name__)


class Connections:
    def __init__(self, server: str, most: int, first_request_s: float | None) -> None:
        """A connection that makes no request within `first_request_s` is closed."""
        self._server, self._most, self._first_request_s = server, most, first_request_s
        # In both, the one that has been idle for longest comes first.
        self._silent: dict[BaseTransport, asyncio.TimerHandle | None] = {}
        self._used: dict[BaseTransport, None] = {}
        self._repeats = RepeatFilter()
        self._closed = 0

    def opened(self, transport: BaseTransport) -> None:
        if len(self._silent) + len(self._used) >= self._most:
            # A few silent ones are clients that have only just connected.
            crowd = self._silent if len(self._silent) > self._most // 10 else self._used
            self._close(next(iter(crowd)), f"all {self._most} connections were taken")
        timer = None
        if self._first_request_s is not None:
            why = f"it made no request within {self._first_request_s:g} s"
            timer = asyncio.get_running_loop().call_later(self._first_request_s, self._close, transport, why)
        self._silent[transport] = timer

    def used(self, transport: BaseTransport) -> None:
        if transport in self._silent or transport in self._used:
            self.lost(transport)
            self._used[transport] = None

    def lost(self, transport: BaseTransport) -> None:
        self._used.pop(transport, None)
        if timer := self._silent.pop(transport, None):
            timer.cancel()

    def close_all(self) -> None:
        """Without waiting for clients that do not read."""
        for transport in (*self._silent, *self._used):
            self.lost(transport)
            cast(Transport, transport).abort()

    def _close(self, transport: BaseTransport, why: str) -> None:
        self.lost(transport)
        self._closed += 1
        if self._repeats.is_due():
            peer = (transport.get_extra_info("peername") or ["an unknown address"])[0]
            message = "Closed an idle %s connection from %s: %s (%d closed since the start)"
            _log.warning(message, self._server, peer, why, self._closed)
        cast(Transport, transport).abort()

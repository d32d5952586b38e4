"""One master's connection. hat-drivers keeps its sequence numbers, windows and timers."""

import asyncio
import logging
import time
from collections.abc import Callable
from typing import Any

from hat import aio
from hat.drivers import net
from hat.drivers.iec60870 import apci
from hat.drivers.iec60870.apci import common, encoder

from controller.files.farm.iec104 import Iec104Settings
from controller.service.runtime.logs import RepeatFilter

MAX_FRAMES_PER_S = 500
"""From one master. More wait for the next second."""
_QUEUED_FRAMES = 32

_log = logging.getLogger(__name__)
_log.addFilter(RepeatFilter())


class _Transport:
    """In place of the library's own, which passes on commands that came before STARTDT."""

    def __init__(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, on_use: Callable[[], None]
    ) -> None:
        self._reader, self._writer, self._on_use = reader, writer, on_use
        own, peer = (net.TcpAddress(*writer.get_extra_info(name)[:2]) for name in ("sockname", "peername"))
        self.info, self.async_group = net.TcpConnectionInfo(None, own, peer), aio.Group()
        self._started = False
        self._second_s, self._frames = 0.0, 0

    async def read(self) -> Any:
        await self._pace()
        peer = self.info.remote_addr.host
        try:
            head = await self._reader.readexactly(2)
            frame = encoder.decode(
                head + await self._reader.readexactly(encoder.get_next_apdu_size(head) - 2)
            )
        except (EOFError, OSError):
            raise ConnectionError from None
        except Exception as error:  # The library raises a bare Exception.
            _log.warning("Closed the IEC 104 connection from %s after a broken frame: %s", peer, error)
            raise ConnectionError from None
        if isinstance(frame, common.APDUU):
            if frame.function in (common.ApduFunction.STARTDT_ACT, common.ApduFunction.STOPDT_ACT):
                self._started = frame.function is common.ApduFunction.STARTDT_ACT
        elif isinstance(frame, common.APDUI) and not self._started:
            _log.warning("Ignored an IEC 104 request from %s: it came before STARTDT", peer)
            # It still counts in the sequence.
            return frame._replace(data=b"")
        if self._started:
            self._on_use()
        return frame

    async def write(self, frame: Any) -> None:
        self._writer.write(encoder.encode(frame))
        await self.drain()

    async def drain(self) -> None:
        await self._writer.drain()

    async def _pace(self) -> None:
        """Reading from a full buffer never gives way to other work by itself."""
        if (now_s := time.monotonic()) >= self._second_s + 1:
            self._second_s, self._frames = now_s, 0
        self._frames += 1
        await asyncio.sleep(self._second_s + 1 - now_s if self._frames > MAX_FRAMES_PER_S else 0)


def open_link(
    reader: asyncio.StreamReader,
    writer: asyncio.StreamWriter,
    settings: Iec104Settings,
    on_use: Callable[[], None],
) -> Any:
    return apci.Connection(
        transport=_Transport(reader, writer, on_use),
        always_enabled=False,
        response_timeout=settings.t1_s,
        supervisory_timeout=settings.t2_s,
        test_timeout=settings.t3_s,
        send_window_size=settings.k,
        receive_window_size=settings.w,
        send_queue_size=_QUEUED_FRAMES,
        receive_queue_size=_QUEUED_FRAMES,
    )

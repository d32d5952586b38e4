"""The server: who may connect, and each master's tasks."""

import asyncio
import logging
import ssl
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any

from controller.errors import InputError
from controller.field.channel import end_tasks, in_words
from controller.files.farm.iec104 import Iec104Settings, Iec104Tls
from controller.files.farm.scada_access import find_writer
from controller.model.farm import Farm
from controller.service.commands.command import Author
from controller.service.commands.handler import CommandHandler
from controller.service.runtime.connections import Connections
from controller.service.runtime.listening import cannot_listen
from controller.service.runtime.logs import RepeatFilter
from controller.service.scada.iec104 import SETTING
from controller.service.scada.iec104.keep_alive import ACTOR, keep_sources_alive
from controller.service.scada.iec104.link import open_link
from controller.service.scada.iec104.master import Master
from controller.service.scada.iec104.point_map import PointMap
from controller.service.status.cache import StatusCache

MAX_CONNECTIONS = 20
_HANDSHAKE_S = 10.0

_log = logging.getLogger(__name__)


class Station:
    _cache: StatusCache
    _handler: CommandHandler

    def __init__(self, settings: Iec104Settings, farm: Farm) -> None:
        self._settings, self._points = settings, PointMap(settings, farm)
        self._tls = _tls_context(settings.tls) if settings.tls else None
        # A master in reserve connects, and sends no STARTDT until it is needed.
        self._connections = Connections("IEC 104", MAX_CONNECTIONS, first_request_s=None)
        self._masters: set[Master] = set()
        self._tasks: set[asyncio.Task[None]] = set()
        self._refusals, self._losses = RepeatFilter(), RepeatFilter()

    @asynccontextmanager
    async def serving(self, cache: StatusCache, handler: CommandHandler) -> AsyncIterator[None]:
        self._cache, self._handler, settings = cache, handler, self._settings
        # It logs a traceback for each broken frame.
        logging.getLogger("hat").setLevel(logging.CRITICAL)
        try:
            server = await asyncio.start_server(self._accept, settings.host, settings.port)
        except OSError as error:
            raise cannot_listen(settings.host, settings.port, SETTING, error) from None
        self._spawn(self._follow_cycles())
        self._spawn(
            keep_sources_alive(handler, lambda: [one.author for one in self._masters if one.is_started])
        )
        try:
            yield
        finally:
            server.close()
            self._connections.close_all()
            await end_tasks(list(self._tasks))

    def _spawn(self, work: Coroutine[None, None, None]) -> None:
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)

    async def _follow_cycles(self) -> None:
        while True:
            # If the cycle stops, the masters must learn that their values are stale.
            with suppress(TimeoutError):
                async with asyncio.timeout(self._cache.site.cycle_s + 1):
                    await self._cache.next_record()
            self._report_changes()

    def _report_changes(self) -> None:
        for master in self._masters:
            master.reports.due.set()

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        peer = (writer.get_extra_info("peername") or [None])[0]
        if listed := peer and find_writer(self._settings.allow_from, peer):
            if self._tls:
                # The handshake's first bytes must not go to the reader.
                writer.transport.pause_reading()  # type: ignore[attr-defined]
            self._connections.opened(writer.transport)
            self._spawn(self._serve(reader, writer, Author(f"{ACTOR}{peer}", listed.sources, cyclic=True)))
        else:
            self._note_refusal(f"{ACTOR}{peer}", "its address is not in scada.iec104.allow_from")
            writer.transport.abort()

    async def _serve(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, author: Author
    ) -> None:
        socket = writer.transport
        try:
            if self._tls:
                await writer.start_tls(self._tls, ssl_handshake_timeout=_HANDSHAKE_S)
            if not socket.is_closing():
                link = open_link(reader, writer, self._settings, partial(self._connections.used, socket))
                await self._talk(link, author)
        except OSError as error:
            why = error.reason if isinstance(error, ssl.SSLError) else in_words(error)
            self._note_refusal(author.name, f"the TLS handshake failed ({why})")
        finally:
            self._connections.lost(socket)
            socket.abort()

    async def _talk(self, link: Any, author: Author) -> None:
        master = Master(
            link, author, self._settings, self._points, self._cache, self._handler, self._report_changes
        )
        self._masters.add(master)
        reporting = asyncio.create_task(_until_closed(link, master.reports.run()))
        try:
            # Not cancelled with the link, so that a command that has come is carried out whole.
            await _until_closed(link, master.run())
            if link.is_enabled and self._losses.is_due():
                _log.warning("The connection of %s has ended", author.name)
        finally:
            self._masters.discard(master)
            await end_tasks([reporting])
            await link.async_close()

    def _note_refusal(self, name: str, why: str) -> None:
        if self._refusals.is_due():
            _log.warning("Refused a connection of %s: %s", name, why)


async def _until_closed(link: Any, work: Coroutine[None, None, None]) -> None:
    try:
        await work
    except ConnectionError:
        pass
    except Exception:
        _log.exception("An IEC 104 connection failed unexpectedly, and is closed")
    finally:
        link.close()


def _tls_context(tls: Iec104Tls) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    files = f"{tls.certificate} with {tls.private_key}"
    try:
        # Without a password OpenSSL would ask for one on the terminal.
        context.load_cert_chain(tls.certificate, tls.private_key, password="")
        if tls.trusted:
            files = str(tls.trusted)
            context.load_verify_locations(tls.trusted)
            context.verify_mode = ssl.CERT_REQUIRED
            context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    except OSError as error:
        is_content = isinstance(error, ssl.SSLError)
        cause = (
            "use PEM files, and the certificate's own key, without a passphrase"
            if is_content
            else error.strerror
        )
        raise InputError(f"scada.iec104.tls: cannot load {files}: {cause}") from None
    return context

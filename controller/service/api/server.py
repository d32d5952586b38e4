"""uvicorn, on the service's own event loop."""

import asyncio
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.h11_impl import H11Protocol

from controller.errors import InputError
from controller.files.farm.service_sections import HttpSettings, TlsSettings
from controller.service.runtime.connections import Connections
from controller.service.runtime.listening import EmbeddedUvicorn, authority, cannot_listen

SETTING = "--port"
MAX_CONNECTIONS = 500
FIRST_REQUEST_S = 10.0


class HttpServer:
    def __init__(self, app: ASGIApp, settings: HttpSettings, reserved: socket.socket) -> None:
        self._host, self._port, self._socket = settings.host, reserved.getsockname()[1], reserved
        self.url = f"{'https' if settings.tls else 'http'}://{authority(self._host, self._port)}"
        self._connections = Connections("HTTP", MAX_CONNECTIONS, FIRST_REQUEST_S)
        config = uvicorn.Config(
            app,
            http=_watched(self._connections),
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            timeout_keep_alive=75,
            timeout_graceful_shutdown=2,
        )
        config.load()
        config.ssl = _tls_context(settings.tls) if settings.tls else None
        self._server = EmbeddedUvicorn(config)

    @asynccontextmanager
    async def serving(self) -> AsyncIterator[None]:
        try:
            self._socket.listen()
        except OSError as error:
            raise cannot_listen(self._host, self._port, SETTING, error) from None
        task = asyncio.create_task(self._server.serve([self._socket]))
        try:
            yield
        finally:
            self._server.should_exit = True
            await task
            self._connections.close_all()


def _watched(connections: Connections) -> type[asyncio.Protocol]:
    class Connection(H11Protocol):
        """h11 limits the size of headers."""

        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            connections.opened(transport)

        def data_received(self, data: bytes) -> None:
            super().data_received(data)
            if self.cycle:
                connections.used(self.transport)

        def connection_lost(self, exc: Exception | None) -> None:
            connections.lost(self.transport)
            super().connection_lost(exc)

    return Connection


def _tls_context(tls: TlsSettings) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        # Without a password OpenSSL would ask for one on the terminal.
        context.load_cert_chain(tls.certificate, tls.private_key, password="")
    except OSError as error:
        cause = (
            "they must be a matching, unencrypted PEM pair"
            if isinstance(error, ssl.SSLError)
            else error.strerror
        )
        raise InputError(f"http.tls: cannot load {tls.certificate} with {tls.private_key}: {cause}") from None
    return context

"""uvicorn, on the service's own event loop."""

import asyncio
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import uvicorn
from starlette.types import ASGIApp

from controller.errors import InputError
from controller.files.farm.service_sections import HttpSettings, TlsSettings
from controller.service.runtime.listening import EmbeddedUvicorn, authority, cannot_listen

SETTING = "--port"
MAX_CONNECTIONS = 500


class HttpServer:
    def __init__(self, app: ASGIApp, settings: HttpSettings, reserved: socket.socket) -> None:
        self._host, self._port, self._socket = settings.host, reserved.getsockname()[1], reserved
        self.url = f"{'https' if settings.tls else 'http'}://{authority(self._host, self._port)}"
        config = uvicorn.Config(
            app,
            http="h11",  # It limits the size of headers.
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            limit_concurrency=MAX_CONNECTIONS,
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

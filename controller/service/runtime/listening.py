"""Sockets for the service's servers, with a clear error when the address cannot be had."""

import errno
import socket
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from controller.errors import InputError


class EmbeddedUvicorn(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The program around it decides what a signal means."""
        yield


def reserve(host: str, port: int, setting: str) -> socket.socket:
    """Bind without listening, so that a busy port is found before anything is written to a turbine."""
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        server = socket.socket(family, kind, protocol)
    except (OSError, UnicodeError) as error:
        raise cannot_listen(host, port, setting, error) from None
    try:
        server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        server.bind(address)
    except OSError as error:
        server.close()
        raise cannot_listen(host, port, setting, error) from None
    return server


def cannot_listen(host: str, port: int, setting: str, error: Exception) -> InputError:
    if getattr(error, "errno", None) == errno.EADDRINUSE:
        return InputError(
            f"port {port} on {host} is already in use. Free it, or choose another with {setting}."
        )
    cause = getattr(error, "strerror", None) or error
    return InputError(f"cannot listen on {host}, port {port}: {cause}. Check the host and {setting}.")


def authority(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"

"""The OPC UA server's connections. asyncua has no public way in here, so this uses its internals."""

import asyncio
from typing import Any

from asyncua import Server
from asyncua.server.binary_server_asyncio import OPCUAProtocol

from controller.service.runtime.connections import Connections

MAX_CONNECTIONS = 200
_FIRST_REQUEST_S = 25.0
"""To open a session. Shorter than asyncua's own limit, which is not logged."""
_IN_ORDER_S = 0.1


async def watch_connections(server: Server) -> Connections:
    """Listen again with our own kind of connection. Call this as soon as the server has started."""
    connections = Connections("OPC UA", MAX_CONNECTIONS, _FIRST_REQUEST_S)
    binary: Any = server.bserver
    await binary.stop()
    binary._make_protocol = lambda: _Connection(binary, connections)
    await binary.start()
    return connections


class _Connection(OPCUAProtocol):
    def __init__(self, binary: Any, connections: Connections) -> None:
        super().__init__(
            binary.iserver, binary._policies, binary.clients, binary.closing_tasks, binary.limits
        )
        self._connections = connections
        self._answering: set[asyncio.Task[bool]] = set()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._socket = transport
        self._connections.opened(transport)
        super().connection_made(transport)

    def connection_lost(self, ex: BaseException | None) -> None:
        self._connections.lost(self._socket)
        super().connection_lost(ex)

    async def _process_one_msg(self, header: Any, buf: Any) -> bool:
        """A write that waits for the disk must not hold back an emergency limit in the same session."""
        answer = asyncio.create_task(super()._process_one_msg(header, buf))
        self._answering.add(answer)
        answer.add_done_callback(self._answering.discard)
        await asyncio.wait([answer], timeout=_IN_ORDER_S)
        if self.processor and self.processor.session and self.processor.session.is_activated():
            self._connections.used(self._socket)
        return answer.result() if answer.done() else True

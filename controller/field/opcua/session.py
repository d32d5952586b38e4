"""One OPC UA session: namespaces resolved afresh, and requests cut to the server's limits."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Sequence
from typing import TypeVar

from asyncua import Client, ua
from asyncua.ua.uaerrors import BadTooManyOperations

from controller.field.devices import Endpoint, Node
from controller.field.opcua.reads import Result, content, decode_results, encode_item, read_request
from controller.field.opcua.security import secure_client
from controller.field.settings import OpcuaLink

# A session that we could not close, across a dead link, frees its place on the server this soon.
SESSION_TIMEOUT_S = 10.0
# Small enough that the server works on one request while we decode another, and neither loop stalls.
_MAX_CHUNK = 400
_MAX_IN_FLIGHT = 3
_CLOSE_TIMEOUT_S = 1.0
_NAMESPACES = ua.ObjectIds.Server_NamespaceArray
_READ_LIMIT = ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead
_WRITE_LIMIT = ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def node_id_in(namespace_index: int, node: Node) -> ua.NodeId:
    # A string id may hold ; and =, which the parser would split at.
    if node.identifier.startswith("s="):
        return ua.NodeId(ua.String(node.identifier[2:]), ua.Int16(namespace_index))
    return ua.NodeId.from_string(f"ns={namespace_index};{node.identifier}")


def _standard_item(number: int) -> bytes:
    return encode_item(ua.NodeId(ua.Int32(number)))


class Session:
    def __init__(self, endpoint: Endpoint) -> None:
        assert isinstance(endpoint.link, OpcuaLink)
        self._link = endpoint.link
        # The watchdog keeps an idle session alive. Its interval is also its timeout.
        self._client = Client(
            endpoint.address, self._link.timeout_s, watchdog_intervall=SESSION_TIMEOUT_S / 2
        )
        self._client.name = self._client.description = "farmctl"
        self._client.application_uri = self._client.product_uri = "urn:farmctl"
        self._client.session_timeout = round(1000 * SESSION_TIMEOUT_S)
        self._client.connection_lost_callback = self._on_lost
        self._in_flight = asyncio.Semaphore(_MAX_IN_FLIGHT)
        self._chunk_sizes = {_READ_LIMIT: 1, _WRITE_LIMIT: 1}
        self.namespaces: list[str] = []
        self.failure: asyncio.Future[BaseException] = asyncio.get_running_loop().create_future()

    async def open(self) -> None:
        if self._link.certificates:
            await secure_client(self._client, self._link.certificates)
        if self._link.user and self._link.password:
            self._client.set_user(self._link.user)
            self._client.set_password(self._link.password.reveal())
        await self._client.connect()
        self.namespaces = await self.read_namespaces()
        limits = await self.read([_standard_item(limit) for limit in self._chunk_sizes])
        for key, limit in zip(list(self._chunk_sizes), map(content, limits), strict=True):
            self._chunk_sizes[key] = (
                min(limit, _MAX_CHUNK) if isinstance(limit, int) and limit > 0 else _MAX_CHUNK
            )

    async def close(self) -> None:
        try:
            with contextlib.suppress(Exception):
                async with asyncio.timeout(_CLOSE_TIMEOUT_S):
                    await self._client.disconnect()
        finally:
            # asyncua leaves the socket open once its watchdog has given the connection up.
            if protocol := self._client.uaclient.protocol:
                protocol.disconnect_socket()

    def fail(self, error: BaseException) -> None:
        if not self.failure.done():
            self.failure.set_result(error)

    async def _on_lost(self, error: Exception) -> None:
        self.fail(error)

    def node_id(self, node: Node) -> ua.NodeId | None:
        """None if the server lacks the namespace."""
        if node.namespace not in self.namespaces:
            return None
        return node_id_in(self.namespaces.index(node.namespace), node)

    async def read_namespaces(self) -> list[str]:
        (result,) = await self.read([_standard_item(_NAMESPACES)])
        namespaces = content(result)
        return namespaces if isinstance(namespaces, list) else []

    async def children(self, node_id: ua.NodeId) -> list[ua.ReferenceDescription]:
        return await self._client.get_node(node_id).get_children_descriptions()

    async def read(self, items: Sequence[bytes]) -> list[Result]:
        """The items come from `encode_item`."""

        async def request(chunk: Sequence[bytes]) -> list[Result]:
            if not (protocol := self._client.uaclient.protocol):
                raise ConnectionError("the connection is closed")
            return decode_results(await protocol.send_request(read_request(chunk)))

        return await self._in_chunks(request, items, _READ_LIMIT)

    async def write(self, values: Sequence[tuple[ua.NodeId, ua.Variant]]) -> list[ua.StatusCode]:
        async def request(chunk: Sequence[ua.WriteValue]) -> list[ua.StatusCode]:
            return await self._client.uaclient.write(ua.WriteParameters(NodesToWrite=list(chunk)))

        # Some PLCs refuse a write that carries a timestamp or a status.
        items = [
            ua.WriteValue(node_id, ua.AttributeIds.Value, Value=ua.DataValue(variant, StatusCode=None))
            for node_id, variant in values
        ]
        return await self._in_chunks(request, items, _WRITE_LIMIT)

    async def _in_chunks(
        self,
        request: Callable[[Sequence[_Item]], Awaitable[list[_Result]]],
        items: Sequence[_Item],
        limit: int,
    ) -> list[_Result]:
        async def send(chunk: Sequence[_Item]) -> list[_Result]:
            try:
                async with self._in_flight:
                    if self.failure.done():
                        raise ConnectionError("the session has failed")
                    results = await request(chunk)
            except BadTooManyOperations:
                # The server has a limit that it does not publish.
                if len(chunk) == 1:
                    raise
                self._chunk_sizes[limit] = min(self._chunk_sizes[limit], len(chunk) // 2)
                return await self._in_chunks(request, chunk, limit)
            if len(results) != len(chunk):
                raise ConnectionError(f"a reply with {len(results)} results instead of {len(chunk)}")
            return results

        size = self._chunk_sizes[limit]
        parts = await asyncio.gather(*(send(items[at : at + size]) for at in range(0, len(items), size)))
        return [result for part in parts for result in part]

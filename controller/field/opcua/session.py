"""One OPC UA session: namespaces resolved afresh, and requests cut to the server's limits."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Collection, Iterator, Sequence
from typing import TypeVar

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import struct_from_binary
from asyncua.ua.uaerrors import BadTooManyOperations

from controller.field.devices import Endpoint, Node
from controller.field.opcua.connection import Connection
from controller.field.opcua.reads import (
    Result,
    content,
    decode_results,
    decode_write_results,
    encode_item,
    read_request,
    write_request,
)
from controller.field.writing.permit import Permit
from controller.model.faults import Alarm

# Small enough that the server works on one request while we decode another, and neither loop stalls.
MAX_CHUNK = 400
_MAX_IN_FLIGHT = 3
# A gateway answers a write to a lost device only when its own driver gives up.
_LATE_WRITE_S = 15.0
_READ_LIMIT = ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead
_WRITE_LIMIT = ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite
_CALL_LIMIT = ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerMethodCall

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def node_id_in(namespace_index: int, node: Node) -> ua.NodeId:
    # A string id may hold ; and =, which the parser would split at.
    if node.identifier.startswith("s="):
        return ua.NodeId(ua.String(node.identifier[2:]), ua.Int16(namespace_index))
    return ua.NodeId.from_string(f"ns={namespace_index};{node.identifier}")


def _standard_item(number: int) -> bytes:
    return encode_item(ua.NodeId(ua.Int32(number)))


NAMESPACES = _standard_item(ua.ObjectIds.Server_NamespaceArray)


class Session:
    def __init__(self, endpoint: Endpoint) -> None:
        self._timeout_s = endpoint.link.timeout_s
        self._connection = Connection(endpoint, self.fail)
        self._reads_in_flight = asyncio.Semaphore(_MAX_IN_FLIGHT)
        self._writes_in_flight = 0
        self._chunk_sizes = dict.fromkeys((_READ_LIMIT, _WRITE_LIMIT, _CALL_LIMIT), 1)
        self.namespaces: list[str] = []
        self.last_read_s = 0.0
        """When the server last answered a read, on the monotonic clock."""
        self.failure: asyncio.Future[BaseException] = asyncio.get_running_loop().create_future()

    async def open(self) -> None:
        await self._connection.open()
        namespaces = content((await self.read([NAMESPACES]))[0])
        self.namespaces = namespaces if isinstance(namespaces, list) else []
        limits = await self.read([_standard_item(limit) for limit in self._chunk_sizes])
        for key, limit in zip(list(self._chunk_sizes), map(content, limits), strict=True):
            self._chunk_sizes[key] = (
                min(limit, MAX_CHUNK) if isinstance(limit, int) and limit > 0 else MAX_CHUNK
            )

    async def close(self) -> None:
        self.fail(ConnectionError("the session is closed"))
        await self._connection.close()

    def alarms(self) -> Iterator[Alarm]:
        return self._connection.alarms()

    def fail(self, error: BaseException) -> None:
        if not self.failure.done():
            self.failure.set_result(error)

    def node_id(self, node: Node) -> ua.NodeId | None:
        """None if the server lacks the namespace."""
        if node.namespace not in self.namespaces:
            return None
        return node_id_in(self.namespaces.index(node.namespace), node)

    async def children(self, node_id: ua.NodeId) -> list[ua.ReferenceDescription]:
        return await self._connection.get_node(node_id).get_children_descriptions()

    async def parent(self, node_id: ua.NodeId, reference: int) -> ua.NodeId | None:
        node = self._connection.get_node(node_id)
        try:
            found = await node.get_references(reference, ua.BrowseDirection.Inverse)
        except ua.UaStatusCodeError:
            return None
        return ua.NodeId(found[0].NodeId.Identifier, found[0].NodeId.NamespaceIndex) if found else None

    async def read(self, items: Sequence[bytes]) -> list[Result]:
        """The items come from `encode_item`."""

        async def request(chunk: Sequence[bytes]) -> list[Result]:
            async with self._reads_in_flight:
                # Some servers take one request at a time, so a slow write holds the read up.
                timeout_s = self._timeout_s * (2 if self._writes_in_flight else 1)
                reply = await self._send(read_request(chunk), timeout_s)
            self.last_read_s = time.monotonic()
            return decode_results(reply)

        return await self._in_chunks(request, items, _READ_LIMIT)

    async def write(self, items: Sequence[bytes], permits: Collection[Permit] = ()) -> list[int]:
        """The items come from `encode_write`. Returns their status codes."""

        async def request(chunk: Sequence[bytes]) -> list[int]:
            return decode_write_results(await self._change(write_request(chunk), permits))

        return await self._in_chunks(request, items, _WRITE_LIMIT)

    async def call(
        self, items: Sequence[ua.CallMethodRequest], permits: Collection[Permit] = ()
    ) -> list[ua.CallMethodResult]:
        async def request(chunk: Sequence[ua.CallMethodRequest]) -> list[ua.CallMethodResult]:
            parameters = ua.CallParameters(MethodsToCall=list(chunk))
            reply = await self._change(ua.CallRequest(Parameters=parameters), permits)
            response = struct_from_binary(ua.CallResponse, reply)
            response.ResponseHeader.ServiceResult.check()
            return response.Results or []

        return await self._in_chunks(request, items, _CALL_LIMIT)

    async def _change(self, request: object, permits: Collection[Permit]) -> Buffer:
        for permit in permits:
            permit.check()
        self._writes_in_flight += 1
        try:
            return await self._send(request, max(_LATE_WRITE_S, 2 * self._timeout_s))
        finally:
            self._writes_in_flight -= 1

    async def _send(self, request: object, timeout_s: float) -> Buffer:
        if self.failure.done() or not (protocol := self._connection.uaclient.protocol):
            raise ConnectionError("the connection is closed")
        return await protocol.send_request(request, timeout_s)

    async def _in_chunks(
        self,
        request: Callable[[Sequence[_Item]], Awaitable[list[_Result]]],
        items: Sequence[_Item],
        limit: int,
    ) -> list[_Result]:
        async def send(chunk: Sequence[_Item]) -> list[_Result]:
            try:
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

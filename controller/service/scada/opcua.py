"""The OPC UA server. Every point is a Double."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from math import isnan
from typing import Any

from asyncua import Node, Server, ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.address_space import AttributeService

from controller.errors import InputError
from controller.field.opcua.security import create_server
from controller.files.farm.scada_sections import OpcuaServerSettings
from controller.service.commands.command import Author, ForbiddenError, RefusedError
from controller.service.commands.handler import CommandHandler
from controller.service.commands.standby import StandbyError
from controller.service.runtime.listening import authority, cannot_listen
from controller.service.runtime.logs import RepeatFilter
from controller.service.scada.opcua_connections import watch_connections
from controller.service.scada.points import ScadaPoint
from controller.service.status.cache import StatusCache
from controller.service.storage.store import StoreError

SETTING = "scada.opcua.port"
NAMESPACE = "urn:farmctl:scada"
_MAX_MESSAGE_BYTES = 4 * 2**20
_STATUS_OF = {
    ForbiddenError: ua.StatusCodes.BadUserAccessDenied,
    InputError: ua.StatusCodes.BadOutOfRange,
    StandbyError: ua.StatusCodes.BadStateNotActive,
    RefusedError: ua.StatusCodes.BadInvalidState,
    StoreError: ua.StatusCodes.BadResourceUnavailable,
}

_log = logging.getLogger(__name__)
_log.addFilter(RepeatFilter())


class OpcuaServer:
    def __init__(
        self,
        server: Server,
        settings: OpcuaServerSettings,
        points: dict[str, ScadaPoint],
        status_cache: StatusCache,
        handler: CommandHandler,
    ) -> None:
        self._server, self._settings, self._points = server, settings, points
        self._status_cache, self._handler = status_cache, handler
        self._nodes: dict[str, ua.NodeId] = {}
        self._commands: dict[ua.NodeId, ScadaPoint] = {}
        self._shown: dict[str, float | None] = {}
        self._service_level = 0

    @classmethod
    async def create(
        cls,
        settings: OpcuaServerSettings,
        points: dict[str, ScadaPoint],
        status_cache: StatusCache,
        handler: CommandHandler,
    ) -> "OpcuaServer":
        """This holds up the event loop for seconds, so it comes before control starts."""
        passwords = {name: user.password.reveal() for name, user in settings.users.items()}
        url = f"opc.tcp://{authority(settings.host, settings.port)}"
        server = await create_server(
            url, f"farmctl {status_cache.site.name}", settings.certificates, passwords
        )
        server.limits.max_message_size = _MAX_MESSAGE_BYTES
        server.limits.max_chunk_count = _MAX_MESSAGE_BYTES // server.limits.max_recv_buffer + 1
        self = cls(server, settings, points, status_cache, handler)
        await self._add_nodes()
        server.iserver.attribute_service = _Attributes(server, self)
        return self

    @asynccontextmanager
    async def serving(self) -> AsyncIterator[None]:
        await self._publish()
        try:
            await self._server.start()
            connections = await watch_connections(self._server)
        except OSError as error:
            raise cannot_listen(self._settings.host, self._settings.port, SETTING, error) from None
        publisher = asyncio.create_task(self._publish_each_cycle())
        try:
            yield
        finally:
            publisher.cancel()
            connections.close_all()
            await self._server.stop()

    async def command(self, write: ua.WriteValue, user_name: str | None) -> int:
        """Follow a client's write, and return its status code."""
        user = self._settings.users.get(user_name or "")
        if user is None or user.role != "operator":
            return _refuse(ua.StatusCodes.BadUserAccessDenied, user_name, "only an operator may write")
        point = self._commands.get(write.NodeId)
        if point is None or point.command is None or write.AttributeId != ua.AttributeIds.Value:
            return _refuse(
                ua.StatusCodes.BadNotWritable, user_name, f"{write.NodeId.to_string()} is no command"
            )
        value = write.Value.Value.Value if write.Value.Value else None
        if isinstance(value, bool) or not isinstance(value, int | float):
            return _refuse(ua.StatusCodes.BadTypeMismatch, user_name, f"{point.name} takes a number")
        if write.Value.StatusCode and not write.Value.StatusCode.is_good():
            return _refuse(
                ua.StatusCodes.BadWriteNotSupported, user_name, "the value's own status is not good"
            )
        try:
            command = point.command(None if value == point.not_set else float(value))
            await self._handler.give(command, Author(f"opcua:{user_name}", user.sources, cyclic=True))
        except tuple(_STATUS_OF) as error:
            code = next(code for kind, code in _STATUS_OF.items() if isinstance(error, kind))
            return _refuse(code, user_name, str(error))
        await self._show(point)
        return ua.StatusCodes.Good

    async def _add_nodes(self) -> None:
        namespace = await self._server.register_namespace(NAMESPACE)

        def named(name: str, label: str) -> tuple[ua.NodeId, ua.QualifiedName]:
            return ua.NodeId(ua.String(name), ua.Int16(namespace)), ua.QualifiedName(label, namespace)

        objects = self._server.nodes.objects
        parents: dict[str, Node] = {"farm": await objects.add_object(*named("farm", "farm"))}
        turbines = await objects.add_folder(*named("turbines", "turbines"))
        for name, point in self._points.items():
            parent, _, label = name.rpartition(".")
            if parent not in parents:
                parents[parent] = await turbines.add_object(*named(parent, parent.removeprefix("turbines.")))
            node = await parents[parent].add_variable(*named(name, label), 0.0)
            self._nodes[name] = node.nodeid
            if point.command:
                await node.set_writable()
                self._commands[node.nodeid] = point

    async def _publish_each_cycle(self) -> None:
        while True:
            await self._status_cache.next_record()
            await self._publish()

    async def _publish(self) -> None:
        # A redundant client uses the server with the highest level. Below 200 means degraded.
        if (level := 255 if self._status_cache.leads else 100) != self._service_level:
            self._service_level, shown = level, ua.DataValue(ua.Variant(level, ua.VariantType.Byte))
            await self._server.write_attribute_value(
                ua.NodeId(ua.Int32(ua.ObjectIds.Server_ServiceLevel)), shown
            )
        for point in self._points.values():
            await self._show(point)

    async def _show(self, point: ScadaPoint) -> None:
        name, value = point.name, point.number(self._status_cache)
        known = None if isnan(value) else value
        if name in self._shown and self._shown[name] == known:
            return
        self._shown[name] = known
        status = ua.StatusCodes.BadNoCommunication if known is None else ua.StatusCodes.Good
        now: Any = datetime.now(UTC)
        shown = ua.DataValue(
            ua.Variant(value, ua.VariantType.Double),
            _status(status),
            SourceTimestamp=now,
            ServerTimestamp=now,
        )
        await self._server.write_attribute_value(self._nodes[name], shown)


class _Attributes(AttributeService):
    """A client's write never lands in a node: it becomes a command."""

    def __init__(self, server: Server, owner: OpcuaServer) -> None:
        super().__init__(server.iserver.aspace)
        self._owner = owner

    async def write(self, params: ua.WriteParameters, user: User | None = None) -> list[ua.StatusCode]:
        if user and user.role == UserRole.Admin:  # Only the server itself.
            return await super().write(params, user)
        # Together, so that one that waits for the disk does not delay the others.
        name = user.name if user else None
        codes = await asyncio.gather(*(self._owner.command(write, name) for write in params.NodesToWrite))
        return [_status(code) for code in codes]


def _status(code: int) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))


def _refuse(code: int, user_name: str | None, why: str) -> int:
    _log.warning("Refused an OPC UA write from %s: %s", user_name or "an anonymous client", why)
    return code

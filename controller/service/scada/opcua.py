"""The OPC UA server. Every point is a Double."""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from math import isnan
from typing import Any

from asyncua import Node, Server, ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.address_space import AttributeService

from controller.errors import InputError
from controller.field.opcua.security import create_server
from controller.files.farm.service_sections import OpcuaServerSettings
from controller.service.commands.handler import CommandHandler
from controller.service.runtime.listening import authority, cannot_listen
from controller.service.runtime.logs import RepeatFilter
from controller.service.scada import points
from controller.service.status.cache import StatusCache
from controller.service.storage.store import StoreError

SETTING = "scada.opcua.port"
_MAX_MESSAGE_BYTES = 4 * 2**20

_log = logging.getLogger(__name__)
_log.addFilter(RepeatFilter())


class OpcuaServer:
    def __init__(
        self,
        server: Server,
        settings: OpcuaServerSettings,
        status_cache: StatusCache,
        handler: CommandHandler,
    ) -> None:
        self._server, self._settings, self._status_cache, self._handler = (
            server,
            settings,
            status_cache,
            handler,
        )
        self._nodes: dict[str, ua.NodeId] = {}
        self._commands: dict[ua.NodeId, points.Command] = {}
        self._shown: dict[str, float | None] = {}

    @classmethod
    async def create(
        cls, settings: OpcuaServerSettings, status_cache: StatusCache, handler: CommandHandler
    ) -> "OpcuaServer":
        """This holds up the event loop for seconds, so it comes before control starts."""
        passwords = {name: user.password.reveal() for name, user in settings.users.items()}
        url = f"opc.tcp://{authority(settings.host, settings.port)}"
        server = await create_server(
            url, f"farmctl {status_cache.site.name}", settings.certificates, passwords
        )
        server.limits.max_message_size = _MAX_MESSAGE_BYTES
        server.limits.max_chunk_count = _MAX_MESSAGE_BYTES // server.limits.max_recv_buffer + 1
        self = cls(server, settings, status_cache, handler)
        await self._add_nodes()
        server.iserver.attribute_service = _Attributes(server, self)
        return self

    @asynccontextmanager
    async def serving(self) -> AsyncIterator[None]:
        await self._publish()
        try:
            await self._server.start()
        except OSError as error:
            raise cannot_listen(self._settings.host, self._settings.port, SETTING, error) from None
        publisher = asyncio.create_task(self._publish_each_cycle())
        try:
            yield
        finally:
            publisher.cancel()
            await self._server.stop()

    async def command(self, write: ua.WriteValue, user_name: str | None) -> int:
        """Follow a client's write, and return its status code."""
        user = self._settings.users.get(user_name or "")
        if user is None or user.role != "operator":
            return _refuse(ua.StatusCodes.BadUserAccessDenied, user_name, "only an operator may write")
        command = self._commands.get(write.NodeId)
        if command is None or write.AttributeId != ua.AttributeIds.Value:
            return _refuse(
                ua.StatusCodes.BadNotWritable, user_name, f"{write.NodeId.to_string()} is no command"
            )
        value = write.Value.Value.Value if write.Value.Value else None
        if isinstance(value, bool) or not isinstance(value, int | float):
            return _refuse(ua.StatusCodes.BadTypeMismatch, user_name, f"{command.name} takes a number")
        if write.Value.StatusCode and not write.Value.StatusCode.is_good():
            return _refuse(
                ua.StatusCodes.BadWriteNotSupported, user_name, "the value's own status is not good"
            )
        try:
            await command.write(self._handler, float(value), f"opcua:{user_name}")
        except InputError as error:
            return _refuse(ua.StatusCodes.BadOutOfRange, user_name, str(error))
        except StoreError as error:
            return _refuse(ua.StatusCodes.BadResourceUnavailable, user_name, str(error))
        await self._show(points.node_name(command.name), command.value(self._handler.stored))
        return ua.StatusCodes.Good

    async def _add_nodes(self) -> None:
        namespace = await self._server.register_namespace(points.NAMESPACE)

        def named(name: str, label: str) -> tuple[ua.NodeId, ua.QualifiedName]:
            return ua.NodeId(ua.String(name), ua.Int16(namespace)), ua.QualifiedName(label, namespace)

        async def add(parent: Node, point: points.ScadaPoint[Any], turbine: str | None = None) -> Node:
            name = points.node_name(point.name, turbine)
            node = await parent.add_variable(*named(name, point.name), 0.0)
            self._nodes[name] = node.nodeid
            return node

        farm = await self._server.nodes.objects.add_object(*named("farm", "farm"))
        for command in points.COMMANDS:
            node = await add(farm, command)
            await node.set_writable()
            self._commands[node.nodeid] = command
        for point in points.FARM:
            await add(farm, point)
        turbines = await self._server.nodes.objects.add_folder(*named("turbines", "turbines"))
        for turbine in self._status_cache.site.turbines:
            parent = await turbines.add_object(*named(f"turbines.{turbine.name}", turbine.name))
            for tag in points.TURBINE:
                await add(parent, tag, turbine.name)

    async def _publish_each_cycle(self) -> None:
        while True:
            await self._status_cache.next_record()
            await self._publish()

    async def _publish(self) -> None:
        for name, value in self._values():
            await self._show(name, value)

    def _values(self) -> Iterator[tuple[str, float]]:
        farm = self._status_cache.page().status
        for command in points.COMMANDS:
            yield points.node_name(command.name), command.value(self._handler.stored)
        for point in points.FARM:
            yield points.node_name(point.name), point.value(farm)
        for turbine in farm.turbines:
            for tag in points.TURBINE:
                yield points.node_name(tag.name, turbine.name), tag.value(turbine)

    async def _show(self, name: str, value: float) -> None:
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
    """A client's write never lands in a node: it becomes a command, and its answer waits for the disk."""

    def __init__(self, server: Server, owner: OpcuaServer) -> None:
        super().__init__(server.iserver.aspace)
        self._owner = owner

    async def write(self, params: ua.WriteParameters, user: User | None = None) -> list[ua.StatusCode]:
        if user and user.role == UserRole.Admin:  # Only the server itself.
            return await super().write(params, user)
        return [
            _status(await self._owner.command(write, user.name if user else None))
            for write in params.NodesToWrite
        ]


def _status(code: int) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))


def _refuse(code: int, user_name: str | None, why: str) -> int:
    _log.warning("Refused an OPC UA write from %s: %s", user_name or "an anonymous client", why)
    return code

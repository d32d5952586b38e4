"""PLCs behind an OPC UA server."""

import asyncio
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from asyncua import Server, ua
from asyncua.common.callback import CallbackType, ServerItemCallback

from controller.field.devices import Node, Point
from controller.field.opcua.places import is_part, node_of
from controller.field.opcua.security import create_server
from controller.field.opcua.session import node_id_in
from controller.field.secrets import Certificates
from turbine_sim.plc.opcua_parts import Container, Part, add_method
from turbine_sim.plc.plc import Plc

_COUNTS = {"status": ua.VariantType.Int32, "fault_codes": ua.VariantType.Int32}
_COUNTS |= {"life_counter": ua.VariantType.UInt16, "heartbeat": ua.VariantType.UInt16}
_BAD = {"silent": ua.StatusCodes.BadNoCommunication, "asleep": ua.StatusCodes.BadOutOfService}
_PLCS_BETWEEN_BREAKS = 20


@dataclass(eq=False)
class _Variable:
    plc: Plc
    point: Point
    node_id: ua.NodeId
    kind: ua.VariantType
    is_array: bool
    published: object = None


class OpcuaPlcs:
    def __init__(
        self, plcs: Sequence[Plc], url: str, certificates: Certificates | None, passwords: Mapping[str, str]
    ) -> None:
        self._plcs = plcs
        self._url, self._certificates, self._passwords = url, certificates, passwords
        self._variables: dict[Plc, list[_Variable]] = {}
        self._writable: dict[ua.NodeId, _Variable] = {}
        self._containers: dict[ua.NodeId, Container] = {}
        self.server: Server

    async def start(self) -> None:
        self.server = await create_server(self._url, "turbine-sim", self._certificates, self._passwords)
        await self.add_nodes()
        await self.publish()
        self.server.subscribe_server_callback(CallbackType.PostWrite, self._on_write)
        await self.server.start()

    async def stop(self) -> None:
        await self.server.stop()

    async def add_nodes(self) -> None:
        nodes = [node_of(point) for plc in self._plcs for point in plc.device.points + plc.device.written]
        uris = {node.namespace for node in nodes} | {node.method.namespace for node in nodes if node.method}
        indexes = {uri: await self.server.register_namespace(uri) for uri in sorted(uris)}

        def id_of(node: Node) -> ua.NodeId:
            return node_id_in(indexes[node.namespace], node)

        contained: dict[ua.NodeId, list[Part]] = {}
        methods: dict[tuple[ua.NodeId, ua.NodeId], list[Part]] = {}
        taken: set[ua.NodeId] = set()
        for plc in self._plcs:
            device = plc.device
            folder = await self.server.nodes.objects.add_object(
                ua.NodeId(NamespaceIndex=ua.Int16(1)), ua.QualifiedName(device.name, 1)
            )
            self._variables[plc] = []
            one_code_tag = sum(point.signal == "fault_codes" for point in device.points) == 1
            for point in device.written + device.points:
                node = node_of(point)
                node_id = id_of(node)
                if node.method:
                    methods.setdefault((node_id, id_of(node.method)), []).append((plc, point))
                elif is_part(node):
                    contained.setdefault(node_id, []).append((plc, point))
                elif node_id not in taken:
                    taken.add(node_id)
                    variable = _Variable(
                        plc, point, node_id, _kind(point), one_code_tag and point.signal == "fault_codes"
                    )
                    self._variables[plc].append(variable)
                    if point in device.written:
                        self._writable[node_id] = variable
            await self.server.iserver.isession.add_nodes(
                [_item(v, folder.nodeid) for v in self._variables[plc]]
            )
        self._containers = {at: Container(self.server, at, parts) for at, parts in contained.items()}
        for container in self._containers.values():
            await container.add()
        for ids, parts in methods.items():
            await add_method(self.server, ids, parts, self.publish)

    async def publish(self) -> None:
        for container in self._containers.values():
            await container.publish()
        for number, variables in enumerate(self._variables.values(), 1):
            for variable in variables:
                await self._publish(variable)
            if number % _PLCS_BETWEEN_BREAKS == 0:
                await asyncio.sleep(0)

    async def _publish(self, variable: _Variable) -> None:
        plc = variable.plc
        state = _BAD.get(plc.fault), plc.shown[variable.point.signal]
        if state != variable.published:
            variable.published = state
            await self.server.write_attribute_value(variable.node_id, _data_value(variable))

    async def _on_write(self, event: ServerItemCallback, _: object) -> None:
        for item, result in zip(event.request_params.NodesToWrite, event.response_params, strict=True):
            if (container := self._containers.get(item.NodeId)) and result.is_good():
                container.take(item.Value.Value.Value)
                await container.publish()
            variable = self._writable.get(item.NodeId)
            if variable and result.is_good():
                plc, raw = variable.plc, item.Value.Value.Value
                if isinstance(raw, int | float) and plc.fault != "silent":
                    plc.take(variable.point, raw)
                # The node now holds what was written, which the PLC may not have taken.
                variable.published = (
                    None,
                    [variable.point.from_raw(raw) if isinstance(raw, int | float) else None],
                )
                for other in self._variables[plc]:
                    if other.point.signal == variable.point.signal:
                        await self._publish(other)


def _kind(point: Point) -> ua.VariantType:
    if any(isinstance(raw, str) for raw in point.states):
        return ua.VariantType.String
    return _COUNTS.get(point.signal, ua.VariantType.Float)


def _item(variable: _Variable, parent: ua.NodeId) -> ua.AddNodesItem:
    name = node_of(variable.point).identifier[2:].removeprefix(f"{variable.plc.device.name}.")
    access = ua.AccessLevel.CurrentRead.mask
    if variable.point in variable.plc.device.written:
        access |= ua.AccessLevel.CurrentWrite.mask
    attributes = ua.VariableAttributes(
        DisplayName=ua.LocalizedText(name),
        DataType=ua.NodeId(ua.Int32(variable.kind.value)),
        ValueRank=ua.ValueRank.OneDimension if variable.is_array else ua.ValueRank.Scalar,
        AccessLevel=access,
        UserAccessLevel=access,
    )
    return ua.AddNodesItem(
        ParentNodeId=parent,
        ReferenceTypeId=ua.NodeId(ua.Int32(ua.ObjectIds.HasComponent)),
        RequestedNewNodeId=variable.node_id,
        BrowseName=ua.QualifiedName(name, variable.node_id.NamespaceIndex),
        NodeClass=ua.NodeClass.Variable,
        NodeAttributes=attributes,
        TypeDefinition=ua.NodeId(ua.Int32(ua.ObjectIds.BaseDataVariableType)),
    )


def _data_value(variable: _Variable) -> ua.DataValue:
    plc, kind = variable.plc, variable.kind
    if plc.fault in _BAD:
        return ua.DataValue(StatusCode=ua.StatusCode(ua.UInt32(_BAD[plc.fault])))
    raw = plc.raw(variable.point)
    value: object
    if variable.is_array:
        value = plc.shown["fault_codes"] or [0]
    elif kind == ua.VariantType.String or isinstance(raw, str):
        value = str(raw)
    elif kind == ua.VariantType.Float:
        value = math.inf if abs(raw) > 1e38 else raw
    else:
        value = -1 if math.isnan(raw) else round(raw)
    return ua.DataValue(ua.Variant(value, kind), StatusCode=None)

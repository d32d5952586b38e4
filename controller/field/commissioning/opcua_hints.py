"""What an OPC UA server can tell about tags that do not work: its nodes, and who may write them."""

import asyncio
import contextlib
import difflib
import re
from collections.abc import Mapping, Sequence

from asyncua import ua

from controller.field.devices import Node, NoValue, Point
from controller.field.opcua.methods import find_method
from controller.field.opcua.places import node_of
from controller.field.opcua.reads import content, encode_item
from controller.field.opcua.session import Session
from controller.field.opcua.structures import structure_of

_MAX_BROWSED = 5000
_BROWSE_S = 5.0
_MAX_SUGGESTIONS = 30


async def unwritable(session: Session, points: Sequence[Point]) -> dict[Point, str]:
    """Why a write to each would fail, by the nodes' attributes. It writes nothing."""
    refusals, variables = {}, {}
    for point in points:
        node = node_of(point)
        if node.method:
            try:
                await find_method(session, node)
            except LookupError as error:
                refusals[point] = str(error)
        elif (node_id := session.node_id(node)) is None:
            refusals[point] = f"the server has no namespace {node.namespace}"
        else:
            variables[point] = encode_item(node_id, ua.AttributeIds.UserAccessLevel)
    for point, result in zip(variables, await session.read(list(variables.values())), strict=True):
        if isinstance(result, NoValue) and result.why.startswith("BadNodeId"):
            refusals[point] = result.why
        elif isinstance(level := content(result), int) and not level & ua.AccessLevel.CurrentWrite.mask:
            refusals[point] = "this user may not write it"
    return refusals


async def likely_nodes(session: Session, problems: Mapping[Point, str]) -> dict[Point, str]:
    hints = {}
    for point in list(problems)[:_MAX_SUGGESTIONS]:
        if hint := await _other_form(session, node_of(point), problems[point]):
            hints[point] = hint
    missing = [
        point
        for point, why in problems.items()
        if point not in hints and ("BadNodeId" in why or "no namespace" in why)
    ]
    return hints | await _nearest_nodes(session, missing)


async def _other_form(session: Session, node: Node, problem: str) -> str | None:
    """For a tag that names an array, a structure or a method as if it were a number."""
    if (node_id := session.node_id(node)) is None or node.method:
        return None
    value, node_class = await session.read(
        [encode_item(node_id), encode_item(node_id, ua.AttributeIds.NodeClass)]
    )
    if content(node_class) == ua.NodeClass.Method:
        owner = await session.parent(node_id, ua.ObjectIds.HierarchicalReferences)
        name = _as_written(session, owner) if owner else "its object"
        return f"it is a method: write it under method, and {name} under node"
    if "an array is not" in problem:
        return "it is an array: set index to one element, counted from 0"
    if "a structure is not" in problem and not isinstance(held := content(value), list | None):
        with contextlib.suppress(LookupError):
            names = ", ".join(member.name for member in (await structure_of(session, node_id, held)).members)
            return f"it is a structure: set member to one of {names}"
    element = re.fullmatch(r"(s=.+)\[(\d+)\]", node.identifier)
    if element and (array_id := session.node_id(Node(node.namespace, element[1]))):
        (array,) = await session.read([encode_item(array_id)])
        if isinstance(content(array), list):
            return f"it is an element of an array: leave [{element[2]}] out, and set index: {element[2]}"
    return None


def _as_written(session: Session, node_id: ua.NodeId) -> str:
    identifier = re.sub(r"^ns=\d+;", "", node_id.to_string())
    return f"nsu={session.namespaces[node_id.NamespaceIndex]};{identifier}"


async def _nearest_nodes(session: Session, missing: Sequence[Point]) -> dict[Point, str]:
    if not missing:
        return {}
    namespaces = {node.identifier: node.namespace for node in await _variables(session)}
    hints = {}
    for point in missing:
        node = node_of(point)
        if node.identifier in namespaces:
            hints[point] = f"namespace: this node is in {namespaces[node.identifier]}"
        elif len(hints) < _MAX_SUGGESTIONS:
            near = difflib.get_close_matches(node.identifier, namespaces, n=1)
            hints[point] = (
                f"node id: the nearest on the server is {near[0]}" if near else "node id: none is like it"
            )
    return hints


async def _variables(session: Session) -> list[Node]:
    variables: list[Node] = []
    seen: set[ua.NodeId] = set()
    waiting = [ua.NodeId(ua.Int32(ua.ObjectIds.ObjectsFolder))]
    with contextlib.suppress(TimeoutError, ua.UaError):
        async with asyncio.timeout(_BROWSE_S):
            while waiting and len(seen) < _MAX_BROWSED:
                for child in await session.children(waiting.pop(0)):
                    node_id = child.NodeId
                    if node_id in seen or not 0 < node_id.NamespaceIndex < len(session.namespaces):
                        continue
                    seen.add(node_id)
                    waiting.append(node_id)
                    if child.NodeClass == ua.NodeClass.Variable:
                        identifier = node_id.to_string().partition(";")[2]
                        variables.append(Node(session.namespaces[node_id.NamespaceIndex], identifier))
    return variables

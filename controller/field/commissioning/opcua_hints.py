"""What an OPC UA server can tell about tags that do not work: its nodes, and who may write them."""

import asyncio
import contextlib
import difflib
from collections.abc import Sequence

from asyncua import ua

from controller.field.devices import Node, Point
from controller.field.opcua.channel import node_of
from controller.field.opcua.reads import content, encode_item
from controller.field.opcua.session import Session

_MAX_BROWSED = 5000
_BROWSE_S = 5.0
_MAX_SUGGESTIONS = 30


async def unwritable(session: Session, points: Sequence[Point]) -> list[Point]:
    """Asks for the access level, and writes nothing."""
    found = {point: node_id for point in points if (node_id := session.node_id(node_of(point)))}
    levels = await session.read(
        [encode_item(node_id, ua.AttributeIds.UserAccessLevel) for node_id in found.values()]
    )
    return [
        point
        for point, level in zip(found, map(content, levels), strict=True)
        if isinstance(level, int) and not level & ua.AccessLevel.CurrentWrite.mask
    ]


async def likely_nodes(session: Session, missing: Sequence[Point]) -> dict[Point, str]:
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

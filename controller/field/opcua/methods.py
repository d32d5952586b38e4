"""A method in place of a written node: its arguments, as the server declares them."""

from asyncua import ua

from controller.field.devices import Node
from controller.field.maps.number_types import INTEGER_RANGES
from controller.field.opcua.reads import NUMBER_TYPES, content, encode_item
from controller.field.opcua.session import Session
from controller.field.opcua.structures import kind_of

VALUE = "value"


class Method:
    def __init__(self, node: Node, ids: tuple[ua.NodeId, ua.NodeId], kinds: list[ua.VariantType]) -> None:
        self._object_id, self._method_id = ids
        self._constants = [
            None if argument == VALUE else _constant(argument, kind)
            for argument, kind in zip(node.arguments, kinds, strict=True)
        ]
        self.kind = kinds[node.arguments.index(VALUE)] if VALUE in node.arguments else ua.VariantType.Double
        """Of the argument that takes the value."""

    def request(self, raw: float) -> ua.CallMethodRequest:
        arguments = [ua.Variant(raw, self.kind) if given is None else given for given in self._constants]
        return ua.CallMethodRequest(self._object_id, self._method_id, arguments)


async def find_method(session: Session, node: Node) -> Method:
    """Calls nothing. Raises LookupError if the call could not work."""
    assert node.method
    object_id, method_id = session.node_id(node), session.node_id(node.method)
    if object_id is None or method_id is None:
        raise LookupError("the server has no namespace of that name")
    owner, may_call = await session.read(
        [
            encode_item(object_id, ua.AttributeIds.NodeClass),
            encode_item(method_id, ua.AttributeIds.UserExecutable),
        ]
    )
    if content(owner) not in (ua.NodeClass.Object, ua.NodeClass.ObjectType):
        raise LookupError(f"the server has no object {node.identifier}; node names the method's object")
    if content(may_call) is None:
        raise LookupError(f"the server has no method {node.method.identifier}")
    if not content(may_call):
        raise LookupError("this user may not call it")
    lists = [c.NodeId for c in await session.children(method_id) if c.BrowseName.Name == "InputArguments"]
    found = content((await session.read([encode_item(lists[0])]))[0]) if lists else None
    declared = found if isinstance(found, list) else []
    if len(declared) != len(node.arguments):
        names = ", ".join(str(argument.Name) for argument in declared) or "none"
        raise LookupError(f"the method's arguments are {names}; give one entry for each under arguments")
    kinds: list[ua.VariantType] = []
    for argument in declared:
        kind = await kind_of(session, argument.DataType)
        if not isinstance(kind, ua.VariantType) or argument.ValueRank >= 0:
            raise LookupError(f"the method's argument {argument.Name} is not one plain value")
        kinds.append(ua.VariantType.Double if kind == ua.VariantType.Variant else kind)
    return Method(node, (object_id, method_id), kinds)


def _constant(argument: float | bool | str, kind: ua.VariantType) -> ua.Variant:
    number_type = NUMBER_TYPES.get(kind, "")
    try:
        if kind == ua.VariantType.String:
            return ua.Variant(str(argument), kind)
        number = float(argument)
        if number_type.startswith("float"):
            return ua.Variant(number, kind)
        if number_type == "bool" and number in (0, 1):
            return ua.Variant(bool(number), kind)
        low, high = INTEGER_RANGES[number_type]
        if number.is_integer() and low <= number <= high:
            return ua.Variant(int(number), kind)
    except (KeyError, ValueError):
        pass
    raise LookupError(f"the method takes a {kind.name} where arguments has {argument!r}")


def call_refusal(result: ua.CallMethodResult) -> str | None:
    returned = [out.Value for out in result.OutputArguments or () if isinstance(out.Value, ua.StatusCode)]
    return next((code.name for code in (result.StatusCode, *returned) if not code.is_good()), None)

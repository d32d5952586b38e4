"""Where an OPC UA server keeps a value: a tag's keys, and the node that they lead to."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field, model_validator

from controller.errors import InputError
from controller.section import Section

_IDENTIFIER = re.compile(
    r"s=.+|i=[0-9]{1,10}|g=[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"
    r"|b=(?=.)([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?"
)


class NodeKeys(Section):
    node: str | None = Field(None, min_length=1)
    """A string id, or `i=…`, `g=…`, `nsu=URI;s=…`. May hold {name}, {number}, {index} and {id}."""
    index: Annotated[int, Field(ge=0)] | str | None = None
    """One element of an array, counted from 0. May be a placeholder, such as "{index}"."""
    member: str | None = Field(None, min_length=1)
    """One member of a structure, with dots between the levels."""
    method: str | None = Field(None, min_length=1)
    """The id of a method that is called with the value. `node` is then the method's object."""
    arguments: list[bool | int | float | str] = ["value"]  # noqa: RUF012
    """The method's arguments. The word `value` stands for what is written; texts may hold placeholders."""

    @model_validator(mode="after")
    def _has_a_node(self) -> Self:
        if self.node is None and (self.index is not None or self.member or self.method):
            raise ValueError("index, member and method are for OPC UA, and need a node")
        if self.arguments != ["value"] and not self.method:
            raise ValueError("arguments are for a method")
        if self.method and (self.index is not None or self.member):
            raise ValueError("a method takes no index or member")
        return self


@dataclass(frozen=True)
class Node:
    namespace: str
    identifier: str
    """With its kind: `s=…`, `i=…`, `g=…` or `b=…`."""
    index: int | None = None
    member: str | None = None
    method: "Node | None" = None
    """Called on this node, which is then an object."""
    arguments: tuple[float | bool | str, ...] = ("value",)

    def __str__(self) -> str:
        member = f".{self.member}" if self.member else ""
        index = "" if self.index is None else f"[{self.index}]"
        return f"{self.identifier}{index}{member}" + (f" method {self.method}" if self.method else "")


def node_for(keys: NodeKeys, namespace: str, fill: Callable[[str], str]) -> Node:
    """`fill` puts in the turbine's placeholders."""
    node = node_at(fill(keys.node or ""), namespace)
    method = node_at(fill(keys.method), namespace) if keys.method else None
    index = None if keys.index is None else fill(str(keys.index))
    if index is not None and not re.fullmatch("[0-9]{1,9}", index):
        raise InputError(f"the index of {keys.node} is {index!r}, but must be a whole number from 0")
    member = keys.member and fill(keys.member)
    arguments = tuple(fill(given) if isinstance(given, str) else given for given in keys.arguments)
    return Node(
        node.namespace, node.identifier, None if index is None else int(index), member, method, arguments
    )


def node_at(text: str, namespace: str) -> Node:
    if text.startswith("ns="):
        raise InputError(
            f"{text!r} has a namespace index, which may change when the server restarts. "
            "Leave it out and give the link's namespace URI; farmctl check lists the server's"
        )
    identifier = text
    if text.startswith("nsu="):
        namespace, _, identifier = text.removeprefix("nsu=").partition(";")
    if identifier[:2] not in ("s=", "i=", "g=", "b="):
        identifier = f"s={identifier}"
    if not _IDENTIFIER.fullmatch(identifier) or (identifier[0] == "i" and int(identifier[2:]) >= 2**32):
        raise InputError(f"{text!r} is not a node id; write it like WT1.Power, i=1042 or nsu=URI;s=WT1.Power")
    return Node(namespace, identifier)

"""Who may give which commands: the parts that tokens, OPC UA users and Modbus writers share."""

from ipaddress import ip_address
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from controller.section import Section

Name = Annotated[str, Field(min_length=1, max_length=100)]
Role = Literal["viewer", "operator"]
Right = Literal["grid", "market", "operator", "emergency"]
"""`operator` covers every command but the demands of `grid` and `market`."""
Sources = Annotated[
    tuple[Right, ...] | None,
    BeforeValidator(
        lambda given: [given] if isinstance(given, str) else given,
        json_schema_input_type=Right | list[Right] | None,
    ),
]


class Account(Section):
    role: Role
    """A viewer reads; an operator also gives commands."""
    sources: Sources = None
    """What an operator may set. Everything, if left out."""

    @model_validator(mode="after")
    def _viewer_sets_nothing(self) -> Self:
        if self.role == "viewer" and self.sources:
            raise ValueError("a viewer cannot set any source; write role: operator, or remove sources")
        return self


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"

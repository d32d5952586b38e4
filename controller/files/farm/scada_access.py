"""Who may give which commands: what tokens, OPC UA users, Modbus writers and IEC 104 masters share."""

from collections.abc import Iterable
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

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


_Network = Annotated[
    IPv4Network | IPv6Network, PlainValidator(lambda text: ip_network(str(text)), json_schema_input_type=str)
]


class Writer(Section):
    address: _Network
    """An address or a network."""
    sources: Sources = None
    """What it may set. Everything, if left out."""


WriterOrAddress = Annotated[
    Writer,
    BeforeValidator(
        lambda given: given if isinstance(given, dict | Writer) else {"address": given},
        json_schema_input_type=str | Writer,
    ),
]


class PointSettings(Section):
    point: str
    """Such as `farm.power_kw` or `turbines.WT1.power_kw`."""
    unit: str | None = None
    """W, kW, MW, or percent of rated power. The point's own, if left out."""
    scale: float = Field(1, ge=1e-9, le=1e9)
    """What a raw value of 1 stands for, in that unit."""


def find_writer(writers: Iterable[Writer], peer: str) -> Writer | None:
    """Of the entries that hold this address, the one with the smallest network."""
    matches = [writer for writer in writers if ip_address(peer) in writer.address]
    return max(matches, key=lambda writer: writer.address.prefixlen, default=None)


def check_listed_once(writers: Iterable[Writer], key: str) -> None:
    rights: dict[object, Sources] = {}
    for writer in writers:
        if rights.setdefault(writer.address, writer.sources) != writer.sources:
            raise ValueError(f"{key}: {writer.address} is listed twice; give all its sources at once")


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"

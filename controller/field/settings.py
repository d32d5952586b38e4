"""The sections of the farm file that say how to reach the PLCs."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from controller.field.secrets import Certificates, Secret
from controller.field.tags import MeterTags, TagMap, TurbineTags, WordOrder, as_list
from controller.section import Section

_UnitId = Annotated[int, Field(ge=0, le=255)]


class _Link(Section):
    turbines: Annotated[list[str], BeforeValidator(as_list, json_schema_input_type=str | list[str])] = ["*"]  # noqa: RUF012
    """Names, ranges in the layout's order (`WT01..WT40`) and patterns (`A*`). All, if left out."""
    ids: dict[str, str] = {}  # noqa: RUF012
    """By turbine: what {id} stands for in its address and node ids."""
    tags: TurbineTags | None = None
    """Replaces the whole default map."""
    frozen_after_s: float | None = Field(None, gt=0, le=3600)
    """Readings that stand still this long are stale: 5 s with a life counter, 30 s without, if left out."""


class OpcuaLink(_Link):
    protocol: Literal["opcua"]
    url: str
    """`opc.tcp://HOST:PORT`. With {name}, {number}, {index} or {id} in it, each turbine has a server."""
    namespace: str = "urn:farmctl:turbines"
    """The URI of the namespace that the nodes are in."""
    timeout_s: float = Field(3.0, ge=0.05, le=30)
    certificates: Certificates | None = None
    """Turns on Basic256Sha256 with SignAndEncrypt."""
    user: str | None = None
    password: Secret | None = None

    @field_validator("url")
    @classmethod
    def _holds_no_password(cls, url: str) -> str:
        if "@" in url:
            raise ValueError("a user and password do not belong in the url; use the keys user and password")
        return url

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if (self.user is None) != (self.password is None):
            raise ValueError("user and password go together")
        _check_tags(self, self.tags)
        return self


class ModbusLink(_Link):
    protocol: Literal["modbus"]
    host: str
    """With {name}, {number}, {index} or {id} in it, each turbine has a server."""
    port: int = Field(502, ge=1, le=65535)
    unit_id: _UnitId = 1
    """Of the first turbine at a host. The next ones count up, unless there is a `stride`."""
    unit_ids: dict[str, _UnitId] = {}  # noqa: RUF012
    """By turbine, where they do not count up."""
    stride: int | None = Field(None, ge=1, le=65535)
    """The turbines share one unit, each this many registers after the one before."""
    address_base: Literal[0, 1, 40001] | None = None
    """What the manual calls the first register. With 40001, input registers start at 30001."""
    word_order: WordOrder = "high-first"
    timeout_s: float = Field(0.5, ge=0.02, le=30)
    connections: int = Field(4, ge=1, le=32)
    """At most this many to a host, so that a silent unit does not hold up the others."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        _check_tags(self, self.tags)
        return self


Link = OpcuaLink | ModbusLink


def _protocol_of(link: object) -> str:
    return str(link.get("protocol") if isinstance(link, dict) else getattr(link, "protocol", None))


_EitherLink = Annotated[
    Annotated[OpcuaLink, Tag("opcua")] | Annotated[ModbusLink, Tag("modbus")],
    Discriminator(
        _protocol_of,
        custom_error_type="protocol",
        custom_error_message="a link needs protocol: opcua or protocol: modbus",
    ),
]


def _check_tags(link: Link, tags: TagMap | None) -> None:
    if tags is None:
        return
    for signal, tag in tags.tags():
        if isinstance(link, OpcuaLink) and tag.node is None:
            raise ValueError(f"{signal} needs a node, since the link is OPC UA")
        if isinstance(link, ModbusLink) and tag.address is None:
            raise ValueError(f"{signal} needs an address and a type, since the link is Modbus")
    if isinstance(link, ModbusLink) and link.address_base is None:
        raise ValueError("the link needs an address_base: does the manual count from 0, 1 or 40001?")


class MeterSettings(Section):
    """The meter at the grid connection."""

    link: str
    """The link that reaches it. A link for the meter alone has `turbines: []`."""
    unit_id: _UnitId = 247
    """On a Modbus link."""
    tags: MeterTags | None = None
    """Replaces the whole default map."""


class FieldSections(Section):
    """Top-level keys of the farm file."""

    links: dict[str, _EitherLink] = {}  # noqa: RUF012
    """The ways to the PLCs, by a name of your choice. Each turbine is on one."""
    meter: MeterSettings | None = None
    """Without one, the farm's power is the turbines' sum."""

    @model_validator(mode="after")
    def _meter_has_a_link(self) -> Self:
        if self.meter:
            if self.meter.link not in self.links:
                known = ", ".join(self.links) or "none"
                raise ValueError(f"meter.link: there is no link {self.meter.link!r} (links: {known})")
            try:
                _check_tags(self.links[self.meter.link], self.meter.tags)
            except ValueError as error:
                raise ValueError(f"meter.tags: {error}") from None
        return self

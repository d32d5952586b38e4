"""The keys of an OPC UA link."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from controller.field.link_settings import LinkSettings
from controller.field.maps.tags import TagMap
from controller.field.secrets import Certificates, Response, Secret


class OpcuaLink(LinkSettings):
    protocol: Literal["opcua"]
    url: str
    """`opc.tcp://HOST:PORT`. With {name}, {number}, {index} or {id} in it, each turbine has a server."""
    namespace: str = "urn:farmctl:turbines"
    """The URI of the namespace that the nodes are in."""
    timeout_s: float = Field(3.0, ge=0.05, le=30)
    certificates: Certificates | None = None
    """Turns on signing and encryption."""
    user: str | None = None
    password: Secret | None = None
    clear_text_password: Response = "alarm"
    """What to do if others on the network could get the password."""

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
        return self

    def check_tags(self, tags: TagMap) -> None:
        for signal, tag in tags.tags():
            if tag.node is None:
                raise ValueError(f"{signal} needs a node, since the link is OPC UA")

    def connection_keys(self) -> tuple[str, ...]:
        return "timeout_s", "certificates", "user", "password", "clear_text_password"

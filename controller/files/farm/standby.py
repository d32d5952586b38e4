"""The farm file's `standby` section."""

from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from controller.field.secrets import Secret
from controller.section import RelativePath, Section


def _address(text: str) -> str:
    try:
        parts = urlsplit(text)
        whole = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        whole = False
    if not whole or not text.isprintable() or " " in text or parts.query or parts.fragment:
        raise ValueError("write an address such as http://10.0.0.1:2379")
    if parts.username or parts.password:
        raise ValueError("a user and password do not belong in an address; use the keys user and password")
    return text.rstrip("/")


def _listed(value: object) -> object:
    """etcd's own tools take one text with commas."""
    return [part.strip() for part in value.split(",")] if isinstance(value, str) else value


Address = Annotated[str, AfterValidator(_address)]


class StandbyTls(Section):
    ca: RelativePath | None = None
    """PEM: the authority that signed etcd's certificates. The system's authorities, if left out."""
    certificate: RelativePath | None = None
    """PEM: ours, if etcd asks clients for one."""
    private_key: RelativePath | None = None
    """PEM, without a passphrase."""

    @model_validator(mode="after")
    def _is_a_pair(self) -> Self:
        if (self.certificate is None) != (self.private_key is None):
            raise ValueError("give both certificate and private_key")
        return self


class StandbySettings(Section):
    """Two or more controllers share this farm. The holder of a lease in etcd leads."""

    etcd: Annotated[list[Address], BeforeValidator(_listed), Field(min_length=1, max_length=9)]
    """The client address of each etcd node."""
    url: Address | None = None
    """Where people and the other controllers reach this one. From `http`, if left out."""
    group: str | None = Field(None, min_length=1, max_length=200)
    """Controllers of one group share a farm. The farm's name, if left out."""
    lease_s: int = Field(2, ge=2, le=60)
    """A standby takes over this long after the leader's last sign of life."""
    tls: StandbyTls = StandbyTls()
    user: str | None = Field(None, min_length=1)
    password: Secret | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.user is None) != (self.password is None):
            raise ValueError("give both user and password")
        if (self.tls.ca or self.tls.certificate) and any(url.startswith("http:") for url in self.etcd):
            raise ValueError("with tls, each address of etcd must start with https://")
        return self

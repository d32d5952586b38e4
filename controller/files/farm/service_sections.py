"""The sections of the farm file that set up the running service."""

from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from controller.field.secrets import Certificates, Secret
from controller.field.tags import WordOrder
from controller.section import RelativePath, Section

Role = Literal["viewer", "operator"]
_Name = Annotated[str, Field(min_length=1, max_length=100)]
_Network = Annotated[
    IPv4Network | IPv6Network, PlainValidator(lambda text: ip_network(str(text)), json_schema_input_type=str)
]


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class TokenSettings(Section):
    role: Role
    """A viewer reads; an operator also gives commands."""
    token: Secret


class TlsSettings(Section):
    certificate: RelativePath
    """PEM, with its chain."""
    private_key: RelativePath
    """PEM, without a passphrase."""


class HttpSettings(Section):
    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(8000, ge=0, le=65535)
    """0 takes any free port."""
    tls: TlsSettings | None = None
    tokens: dict[_Name, TokenSettings] = {}  # noqa: RUF012
    """By the name that the journal shows. FARMCTL_TOKEN adds an operator's, named `operator`."""
    anonymous_reads: bool | None = None
    """Whether status, journal and metrics can be read without a token. Only on loopback, if left out."""
    reads_per_s: float = Field(1000, ge=0.1)
    """For each client, who may save up ten seconds' worth."""
    writes_per_s: float = Field(50, ge=0.1)
    """The same for commands, and for requests with a wrong token."""


class OpcuaUser(Section):
    role: Role
    password: Secret


class OpcuaServerSettings(Section):
    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(4840, ge=1, le=65535)
    certificates: Certificates | None = None
    """Turns on Basic256Sha256 with SignAndEncrypt. Needed beyond loopback."""
    users: dict[_Name, OpcuaUser] = {}  # noqa: RUF012
    """Without users, clients are anonymous and can only read."""

    @model_validator(mode="after")
    def _is_encrypted_beyond_loopback(self) -> Self:
        if self.certificates is None and not is_loopback(self.host):
            raise ValueError(
                "beyond loopback the server needs certificates; `farmctl certificates` makes them"
            )
        return self


class ModbusServerSettings(Section):
    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(5020, ge=1, le=65535)
    word_order: WordOrder = "high-first"
    write_from: list[_Network] = []  # noqa: RUF012
    """The addresses or networks that may write. Nobody, if left out."""


class ScadaSettings(Section):
    """Each server is off unless its section is there."""

    opcua: OpcuaServerSettings | None = None
    modbus: ModbusServerSettings | None = None


class JournalSettings(Section):
    max_entries: int = Field(200_000, ge=100, le=5_000_000)
    """Beyond this many, the oldest go."""


class ServiceSections(Section):
    """Top-level keys of the farm file."""

    state_dir: RelativePath = Path("state")
    """Where state and journal are kept."""
    journal: JournalSettings = JournalSettings()
    http: HttpSettings = HttpSettings()
    scada: ScadaSettings = ScadaSettings()
    simulator_url: str | None = Field(None, pattern=r"^http://[\w.\-\[\]:]+/?$")
    """For demos only: the control port of `turbine-sim serve`, to which operators may then send events."""

"""The sections of the farm file that set up the running service."""

from pathlib import Path

from pydantic import Field

from controller.field.secrets import Secret
from controller.files.farm.history_section import HistorySettings
from controller.files.farm.scada_access import Account, Name
from controller.files.farm.scada_access import is_loopback as is_loopback
from controller.files.farm.scada_sections import ScadaSettings
from controller.files.farm.standby import StandbySettings
from controller.section import RelativePath, Section


class TokenSettings(Account):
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
    tokens: dict[Name, TokenSettings] = {}  # noqa: RUF012
    """By the name that the journal shows. FARMCTL_TOKEN adds an operator's, named `operator`."""
    anonymous_reads: bool | None = None
    """Whether status, journal and metrics can be read without a token. Only on loopback, if left out."""
    reads_per_s: float = Field(1000, ge=0.1)
    """For each client, who may save up ten seconds' worth."""
    writes_per_s: float = Field(50, ge=0.1)
    """The same for commands, and for requests with a wrong token."""


class JournalSettings(Section):
    max_entries: int = Field(200_000, ge=100, le=5_000_000)
    """Beyond this many, the oldest of the most frequent kind are deleted."""


class ServiceSections(Section):
    """Top-level keys of the farm file."""

    state_dir: RelativePath = Path("state")
    """Where state and journal are kept."""
    journal: JournalSettings = JournalSettings()
    history: HistorySettings = HistorySettings()
    http: HttpSettings = HttpSettings()
    scada: ScadaSettings = ScadaSettings()
    standby: StandbySettings | None = None
    simulator_url: str | None = Field(None, pattern=r"^http://[\w.\-\[\]:]+/?$")
    """For demos only: the control port of `turbine-sim serve`, to which operators may then send events."""

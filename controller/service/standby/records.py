"""What controllers tell each other. These are stored formats: only add to them, with defaults.

live/lead          the leader's `run`, on its lease
live/members/RUN   each running controller, on its lease
live/head          the newest state: the names of its parts
live/journal       how many journal entries were ever added
live/unshared/ID   what a controller did without a lease, until the leader has it
parts/HASH         a piece of the state
journal/COUNT      the entries up to that count
"""

import secrets
from typing import Any
from urllib.parse import urlsplit

from pydantic import AwareDatetime, BaseModel, Field

from controller.service.commands.standby import State

LIVE = "live/"
LEAD, MEMBERS, HEAD = f"{LIVE}lead", f"{LIVE}members/", f"{LIVE}head"
JOURNAL_END, UNSHARED = f"{LIVE}journal", f"{LIVE}unshared/"
PARTS, JOURNAL = "parts/", "journal/"
_MOST_COMMANDS, _MOST_PEERS = 2000, 8


def new_id() -> str:
    return secrets.token_hex(16)


def name_of(url: str) -> str:
    return urlsplit(url).netloc


class Member(BaseModel):
    run: str
    """New at each start."""
    url: str
    lease: int = 0
    turbines: int | None = 0
    """How many answer it. None if it must stay off every link."""
    farm_file: dict[str, str] = {}
    """A checksum for each section."""
    brings_state: bool = False
    """It ran alone before, and must lead once to put its state into etcd."""

    @property
    def name(self) -> str:
        return name_of(self.url)


class Head(BaseModel):
    secret: str
    """Made with the group's first state. Controllers know each other by it while etcd is down."""
    serial: int
    run: str
    inherited: bool
    """The state goes back to a controller that ran alone."""
    monotonic_s: float
    """The writer's clock, on which the state's times are."""
    parts: dict[str, list[str]]


class UnsharedLatch(BaseModel):
    why: str
    time: AwareDatetime


class UnsharedCommand(BaseModel):
    name: str
    fields: dict[str, Any]
    actor: str
    turbine: str
    subject: str | None
    time: AwareDatetime
    cyclic: bool = False

    def is_same_point(self, other: "UnsharedCommand") -> bool:
        return self.cyclic and other.cyclic and (self.name, self.subject) == (other.name, other.subject)


class Unshared(BaseModel):
    """What lowers power, acts at one controller, and is not in etcd's state yet."""

    latches: dict[str, UnsharedLatch] = {}
    commands: list[UnsharedCommand] = []
    stopped: set[str] = set()
    """Turbines that were sent 0 kW. A new leader latches one whose stop nothing explains."""

    def __bool__(self) -> bool:
        return bool(self.latches or self.commands or self.stopped)

    def add(self, command: UnsharedCommand) -> bool:
        """Returns whether it is new. A SCADA's value replaces the one that it wrote before."""
        same = [one for one in self.commands if one == command or one.is_same_point(command)]
        if new := all(one.time < command.time for one in same):
            self.commands = [*(one for one in self.commands if one not in same), command][-_MOST_COMMANDS:]
        return new

    def copy_of(self) -> "Unshared":
        return Unshared(latches=self.latches, commands=self.commands, stopped=self.stopped)


class Membership(BaseModel):
    """What one controller keeps of the group, in its own database."""

    origin: str = Field(default_factory=new_id)
    """Marks its journal entries."""
    inherited: bool = False
    secret: str | None = None
    """None until its state has been the group's."""
    serial: int = 0
    led: bool = False
    """It was the last leader that it knows of."""
    peers: list[str] = []
    shared_latches: set[str] = set()
    unshared: Unshared = Unshared()
    journal_id: str = ""
    journal_read: int = 0
    journal_sent: int = 0
    """The id of its last entry that is in etcd, or came from there."""
    journal_seen: dict[str, int] = {}
    """By origin: the last id. A batch may be sent twice."""

    @property
    def brings_state(self) -> bool:
        return self.inherited and self.secret is None

    def meet(self, others: list[Member]) -> None:
        urls = [one.url for one in others]
        self.peers = [*(url for url in self.peers if url not in urls), *urls][-_MOST_PEERS:]

    def mark_shared(self, shared: Unshared) -> None:
        mine = self.unshared
        self.shared_latches |= shared.latches.keys()
        mine.latches = {name: one for name, one in mine.latches.items() if name not in shared.latches}
        mine.commands = [one for one in mine.commands if one not in shared.commands]
        mine.stopped -= shared.stopped


class PeerAnswer(BaseModel):
    run: str
    state: State
    led: bool

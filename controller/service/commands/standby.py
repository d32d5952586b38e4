"""What the command path and its readers know of a standby. The logic is in `service/standby/`."""

from typing import Literal, Protocol

from pydantic import BaseModel, ConfigDict

from controller.service.commands.command import Author, Command, RefusedError

State = Literal["leader", "standby", "lower-only"]


class StandbyError(RefusedError):
    """This controller does not lead, so the command belongs to another."""

    def __init__(self, *words: object, leader: str | None = None) -> None:
        super().__init__(*words)
        self.leader = leader


class ControllerStatus(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    name: str
    url: str
    leads: bool
    turbines: int | None
    """How many answer it. Null if it stays off every link."""


class StandbyStatus(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    name: str
    """Of the controller that answers."""
    state: State
    """`lower-only`: it has no proven lease, and knows of no leader."""
    leader: str | None
    """The address that takes commands."""
    etcd_up: bool
    controllers: list[ControllerStatus]
    """Empty while etcd does not answer."""

    @property
    def ready(self) -> int:
        """How many could take over."""
        return sum(not one.leads and one.turbines != 0 for one in self.controllers)


class Role(Protocol):
    def admit(self, *, may_raise_power: bool) -> None:
        """Raises StandbyError."""

    def note_lowering(self, command: Command, author: Author, turbine: str, subject: str | None) -> None:
        """This command acts, and is not in etcd yet."""

    def status(self) -> StandbyStatus:
        """The same object until something changes."""

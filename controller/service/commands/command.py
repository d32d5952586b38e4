"""What a command declares. REST's routes and the SCADA servers' points are made from these declarations."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Annotated, ClassVar

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from controller.control.decision import Decision
from controller.errors import InputError
from controller.files.farm.scada_access import Right
from controller.files.farm_file import Site
from controller.health.monitor import HealthMonitor
from controller.service.commands.stored import StoredCommands

MAX_OVER_RATED = 100
"""A limit further above rated power than this factor was surely given in watts."""
LOW_SHARE = 0.01
"""A limit below this share of rated power may have been given in megawatts, or as 17.000."""

# Strict, so that neither true nor "17,000" passes for a power.
Power = Annotated[float, Field(ge=0, strict=True, examples=[17000])]
Reason = Annotated[str, StringConstraints(strip_whitespace=True, max_length=500)]


class UnknownTurbineError(InputError):
    pass


class RefusedError(Exception):
    """The command is well formed, but cannot be followed now."""


class ForbiddenError(Exception):
    """The author has no right to give this command."""


@dataclass(frozen=True)
class Author:
    """Who gives a command."""

    name: str
    sources: Collection[Right] | None = None
    """What the author may set; None for everything."""
    cyclic: bool = False
    """A SCADA, which repeats its values to show that it is alive."""

    def require(self, *any_of: Right) -> None:
        if self.sources is not None and not any(right in self.sources for right in any_of):
            raise ForbiddenError(
                f"{self.name} may set only these sources: {', '.join(self.sources) or 'none'}. "
                f"This command needs {' or '.join(any_of)}"
            )


@dataclass(frozen=True)
class Context:
    """All that a command may look at."""

    site: Site
    stored: StoredCommands
    decision: Decision | None
    """The last cycle's."""
    health: HealthMonitor
    author: Author
    now_s: float
    turbine: str = ""
    """The `{name}` in the command's route."""


@dataclass(frozen=True)
class Change:
    """What a command would do. With neither `update` nor `reset`, there is nothing to do."""

    message: str
    subject: str | None = None
    update: Callable[[StoredCommands], StoredCommands] | None = None
    """It may be applied twice, and to other commands than those of the context."""
    may_raise_power: bool = True
    """Then it is stored before it acts. Otherwise it acts at once."""
    repeats: bool = False
    """The same author has already set the same value."""
    reset: Callable[[], None] | None = None
    """In place of `update`: a change to the health monitor, for the turbine in `subject`."""
    undo_reset: Callable[[], None] = lambda: None
    then: "Command | None" = None
    """A second command that this one implies."""
    turbines: tuple[str, ...] = ()
    """Those that it is for, if `subject` lists several."""


@dataclass(frozen=True)
class CommandPoint:
    """A number that a SCADA writes to give a command, and reads back. None stands for "not set"."""

    name: str
    register: int
    """In the default Modbus map: even, below 100, and never changed once released."""
    meaning: str
    unit: str | None
    not_set: float | None
    """The number that a SCADA uses for "not set". None if there is no such number."""
    read: Callable[[StoredCommands], float | None]
    fields: Callable[[float | None], dict[str, object]]
    """The command's fields for a written value."""


class Command(BaseModel):
    """The fields are the body of the REST request, and the docstring describes the route."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    name_in_api: ClassVar[str]
    route: ClassVar[str]
    """The method, and the path below /api/v1. `{name}` is a turbine."""
    kind: ClassVar[str]
    """Of its journal entries."""
    points: ClassVar[tuple[CommandPoint, ...]] = ()
    null_body: ClassVar[dict[str, object] | None] = None
    """The fields that a body of just `null` stands for."""

    reason: Reason | None = None
    """For the journal."""

    def rights(self) -> tuple[Right, ...]:
        """The author needs one of these."""
        return ("operator",)

    def change(self, context: Context) -> Change:
        """Raise InputError or RefusedError, or say what would change. This itself changes nothing."""
        raise NotImplementedError


def check_power(key: str, power_kw: float | None, rated_kw: float) -> None:
    if power_kw is not None and power_kw > MAX_OVER_RATED * rated_kw:
        raise InputError(f"{key}: {power_kw:.10g} is far above the rated {rated_kw:.10g} kW. Is it in kW?")


def low_limit_warning(limit_kw: float | None, rated_kw: float) -> str:
    """For the end of a message."""
    if not limit_kw or limit_kw >= LOW_SHARE * rated_kw:
        return ""
    return f". Warning: {limit_kw:.10g} kW is under 1 % of the rated {rated_kw:.10g} kW. Is it in kW?"

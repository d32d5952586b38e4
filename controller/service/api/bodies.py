"""The bodies of requests, and of the answers that are not the farm's status."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from controller.control.settings import Source
from controller.dispatch.strategy import Strategy
from controller.service.status.views import View
from controller.service.storage.journal import Entry

MAX_TTL_S = 366 * 86_400

# Strict, so that neither true nor "17,000" passes for a power.
Power = Annotated[float, Field(ge=0, strict=True, examples=[17000])]
Reason = Annotated[str, StringConstraints(strip_whitespace=True, max_length=500)]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class Why(Body):
    reason: Reason | None = None
    """For the journal."""


class PowerBody(Why):
    power_kw: Power | None
    """Null lifts it."""


class DemandBody(PowerBody):
    source: Source = Source.OPERATOR
    """Each source has its own limit, and the lowest wins."""


class StrategyBody(Why):
    name: Strategy


class OverrideBody(Body):
    limit_kw: Power = Field(examples=[2000])
    """0 stops the turbine. No override lifts a fault limit."""
    reason: Reason = Field(min_length=1, examples=["noise complaint"])
    ttl_s: float | None = Field(None, gt=0, le=MAX_TTL_S, strict=True, examples=[3600])
    """It lasts until removed, if left out."""


class Done(View):
    """The command is on disk, and acts in the next cycle."""

    message: str


class ErrorBody(View):
    detail: str
    """What is wrong, in words."""


class Probe(View):
    status: Literal["turning", "controlling", "shadow"]


class Events(View):
    events: list[Entry]
    """Newest first."""
    next_before: int | None
    """Pass this as `before` for the next page; null on the last."""

"""The bodies of the answers that are not the farm's status."""

from typing import Literal

from controller.service.status.views import View
from controller.service.storage.journal import Entry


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

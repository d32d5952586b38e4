"""The journal's entries: who changed what, when and why, and what the controller saw."""

import csv
import io
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Literal

from pydantic import Field

from controller.service.status.views import View

CONTROLLER = "controller"
"""The actor of what nobody asked for."""


class Entry(View):
    id: int | None = None
    """Rises with each entry stored, whatever the wall clock does."""
    time: datetime = Field(default_factory=lambda: datetime.now(UTC))
    kind: str
    """Such as `demand`, `override`, `fault-level`, `alarm` or `start`."""
    severity: Literal["info", "warning", "critical"] = "info"
    subject: str | None = None
    """The turbine, link or source of demand."""
    actor: str = CONTROLLER
    """A token's name, `opcua:USER`, `modbus:ADDRESS`, or `controller`."""
    message: str
    reason: str | None = None
    """As the actor gave it."""


COLUMNS = tuple(Entry.model_fields)


def csv_lines(entries: Iterable[Entry]) -> str:
    text = io.StringIO()
    rows = (entry.model_dump(mode="json").values() for entry in entries)
    csv.writer(text).writerows(map(as_text, row) for row in rows)
    return text.getvalue()


def as_text(cell: object) -> object:
    # A spreadsheet would run such a cell as a formula.
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell

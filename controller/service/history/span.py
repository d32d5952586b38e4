"""The period that a reader asks for."""

import math
import re
from datetime import UTC, datetime, tzinfo
from typing import NamedTuple

from controller.errors import InputError
from controller.files.text import quoted
from controller.service.history.schema import DAY_S

_LATEST_S = datetime(9000, 1, 1, tzinfo=UTC).timestamp()


class Span(NamedTuple):
    """In Unix seconds, without its end."""

    start_s: int
    end_s: int

    @property
    def seconds(self) -> int:
        return self.end_s - self.start_s

    def widened(self, step_s: int) -> "Span":
        return Span(self.start_s // step_s * step_s, -(-self.end_s // step_s) * step_s)


def parse_span(
    start: str | None, end: str | None, zone: tzinfo, now_s: float, length_s: float = DAY_S
) -> Span:
    """Up to now, and `length_s` long, where nothing else is given."""
    end_s = now_s if end is None else unix_s("to", end, zone)
    start_s = end_s - length_s if start is None else unix_s("from", start, zone)
    if start_s >= end_s:
        raise InputError(f"from must be before {'now' if end is None else 'to'}")
    return Span(math.floor(start_s), math.ceil(end_s))


def unix_s(key: str, text: str, zone: tzinfo) -> float:
    # In a URL, a plus sign that was not escaped arrives as a space.
    plain = re.sub(r"(?<=\d)([T ]\d\d:[\d:.,]+) (\d\d(:?\d\d)?)$", r"\1+\2", text.strip()[:64].upper())
    try:
        moment = datetime.fromisoformat(plain)
    except ValueError:
        raise InputError(
            f"{key}: {quoted(text)} is not an ISO 8601 time, such as 2026-10-24T18:00:00+02:00"
        ) from None
    return min(max(moment.replace(tzinfo=moment.tzinfo or zone).timestamp(), -DAY_S), _LATEST_S)

"""The `site` section of the farm file: where the farm stands, and which clock its people use."""

from datetime import UTC, tzinfo
from typing import Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator, model_validator

from controller.section import Section

_BELIEVABLE_S = 946_684_800, 7_258_118_400
"""The years 2000 to 2199. A computer whose clock battery is empty starts in 1970."""


def believable(unix_time_s: float | None) -> float | None:
    first_s, last_s = _BELIEVABLE_S
    return unix_time_s if unix_time_s is not None and first_s <= unix_time_s < last_s else None


class SiteSettings(Section):
    time_zone: str | None = Field(None, max_length=64)
    """Such as Europe/Berlin. Rules, schedules and reports use its local time, with summer time."""
    latitude: float | None = Field(None, ge=-90, le=90)
    """Degrees north, for sunset and sunrise."""
    longitude: float | None = Field(None, ge=-180, le=180)
    """Degrees east."""

    @property
    def zone(self) -> tzinfo:
        """UTC if none is set."""
        return ZoneInfo(self.time_zone) if self.time_zone else UTC

    @field_validator("time_zone")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a time zone. Write a name such as Europe/Berlin") from None
        return name

    @model_validator(mode="after")
    def _place_is_whole(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("latitude and longitude go together")
        return self

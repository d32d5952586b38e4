"""The `history` section of the farm file."""

from pydantic import Field

from controller.section import Section


class HistorySettings(Section):
    enabled: bool = True
    """Off, nothing is stored, and the console has only the last hour."""
    seconds_days: float = Field(7, gt=0, le=31)
    """How many days of the farm's values for each second are kept."""
    keep_days: float = Field(1100, ge=1, le=11_000)
    """How many days of ten-minute values and energy are kept. Only recorded time counts."""
    max_size_mb: float = Field(5000, ge=1)
    """Above this size the oldest days are deleted."""
    min_free_mb: float = Field(100, ge=0)
    """Nothing is stored while the disk has less space, which stays free for commands."""

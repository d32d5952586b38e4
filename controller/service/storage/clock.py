"""Time across restarts, without the wall clock, which may jump."""

import time
from functools import cache
from pathlib import Path

from pydantic import BaseModel


class Stamp(BaseModel):
    """A reading of the monotonic clock, which all processes share until the machine restarts."""

    boot_id: str | None
    monotonic_s: float

    @classmethod
    def now(cls) -> "Stamp":
        return cls(boot_id=_boot_id(), monotonic_s=time.monotonic())

    def same_boot(self, other: "Stamp") -> bool:
        return self.boot_id is not None and self.boot_id == other.boot_id


@cache
def _boot_id() -> str | None:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return None

"""The `health` section of the farm file."""

from typing import Literal

from controller.section import Section


class HealthSettings(Section):
    unknown_code_level: Literal["FL1", "FL2", "FL3"] = "FL1"
    """The level of a fault code that the table does not list."""

"""The sections of the farm file that say how to reach the PLCs."""

from controller.section import Section


class FieldSections(Section):
    """Top-level keys of the farm file."""

"""The sections of the farm file that set up the running service."""

from controller.section import Section


class ServiceSections(Section):
    """Top-level keys of the farm file."""

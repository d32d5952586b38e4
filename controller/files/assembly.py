"""A site's controller, put together from its farm file."""

from collections.abc import Mapping
from typing import Any

from controller.control.step import Controller
from controller.files.farm_file import Site


def build_controller(
    site: Site, saved: Mapping[str, Any] | None = None, memory_lost: bool = False, shadow: bool = False
) -> Controller:
    settings = site.settings
    controller = Controller(
        site.farm,
        dispatch=settings.dispatch,
        health=settings.health,
        grid=settings.grid,
        control=settings.control,
        codes=site.fault_codes,
        saved=saved,
        memory_lost=memory_lost,
        shadow=shadow,
    )
    controller.rules.use(settings.rules, settings.site)
    return controller

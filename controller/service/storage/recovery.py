"""Picking up where the last run left off, or starting safely when its state is damaged."""

from typing import Any

from controller.control.step import Controller
from controller.errors import InputError
from controller.files.assembly import build_controller
from controller.files.farm_file import Site
from controller.model.farm import Farm
from controller.service.commands.stored import StoredCommands
from controller.service.storage.clock import Stamp
from controller.service.storage.database import CorruptError, Database


def identity(farm: Farm) -> dict[str, Any]:
    return {"name": farm.name, "turbines": list(farm.names)}


def recover(site: Site, database: Database, *, shadow: bool) -> tuple[Controller, StoredCommands]:
    try:
        return _resume(site, database, shadow)
    except CorruptError as damage:
        try:
            aside = database.set_aside()
        except OSError as error:
            raise InputError(
                f"{database.path} is damaged and cannot be moved aside: {error.strerror}"
            ) from None
        lost = f"The database was corrupt ({damage}) and is kept as {aside.name}"
        return build_controller(site, memory_lost=True, shadow=shadow), StoredCommands(lost=lost)


def _resume(site: Site, database: Database, shadow: bool) -> tuple[Controller, StoredCommands]:
    state = database.load()
    if not state:
        return build_controller(site, shadow=shadow), StoredCommands()
    try:
        stored, ours = state["farm"], identity(site.farm)
        # A farm may be renamed, or gain and lose turbines, but not both at once.
        if stored["name"] != ours["name"] and stored["turbines"] != ours["turbines"]:
            raise InputError(
                f"{database.path} holds the state of another farm, {stored['name']!r}. "
                "Give each farm its own --state-dir."
            )
        stored_commands = StoredCommands.model_validate(state["orders"])
        stored_commands = stored_commands.resumed(
            Stamp.model_validate(state["clock"]), Stamp.now(), site.farm.names
        )
        return build_controller(site, state.get("controller"), shadow=shadow), stored_commands
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise CorruptError(f"its state makes no sense: {type(error).__name__}") from None

"""Picking up where the last run left off, or starting safely when its state is damaged."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from controller.control.step import Controller
from controller.errors import InputError
from controller.files.assembly import build_controller
from controller.files.farm_file import Site
from controller.model.farm import Farm
from controller.service.commands.stored import MissingTurbine, StoredCommands
from controller.service.storage.clock import Stamp
from controller.service.storage.database import CorruptError, Database


def identity(farm: Farm) -> dict[str, Any]:
    return {"name": farm.name, "turbines": list(farm.names)}


def recover(site: Site, database: Database, *, shadow: bool) -> tuple[Controller, StoredCommands]:
    try:
        return _resume(site, database, shadow)
    except CorruptError as damage:
        database.forget()
        try:
            aside = database.set_aside()
        except OSError as error:
            raise InputError(
                f"{database.path} is damaged and cannot be moved aside: {error.strerror}"
            ) from None
        return _without_state(
            site, f"The database was corrupt ({damage}) and is kept as {aside.name}", shadow
        )


def _without_state(site: Site, why: str, shadow: bool) -> tuple[Controller, StoredCommands]:
    return build_controller(site, memory_lost=True, shadow=shadow), StoredCommands(lost=why)


def _resume(site: Site, database: Database, shadow: bool) -> tuple[Controller, StoredCommands]:
    state = database.load()
    if not state:
        # The run that moved a corrupt file aside ended before it could store that state was lost.
        if aside := database.last_set_aside():
            return _without_state(site, f"The database was corrupt and is kept as {aside.name}", shadow)
        return build_controller(site, shadow=shadow), StoredCommands()
    try:
        stored, ours = state["farm"], identity(site.farm)
        # A farm may be renamed, or gain and lose turbines, but not both at once.
        if stored["name"] != ours["name"] and stored["turbines"] != ours["turbines"]:
            raise InputError(
                f"{database.path} holds the state of another farm, {stored['name']!r}. "
                "Give each farm its own --state-dir."
            )
        return restore(site, state, shadow=shadow)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise CorruptError(f"its state makes no sense: {type(error).__name__}") from None


def restore(site: Site, state: Mapping[str, Any], *, shadow: bool) -> tuple[Controller, StoredCommands]:
    """Raises KeyError, TypeError or ValueError if the state makes no sense."""
    now = Stamp.now()
    commands = StoredCommands.model_validate(state["orders"])
    commands = commands.resumed(Stamp.model_validate(state["clock"]), now)
    commands, saved = for_turbines(site.farm.names, commands, state.get("controller"), now.monotonic_s)
    return build_controller(site, saved, shadow=shadow), commands


def for_turbines(
    names: tuple[str, ...], commands: StoredCommands, saved: dict[str, Any] | None, now_s: float
) -> tuple[StoredCommands, dict[str, Any] | None]:
    """Keep aside what belongs to turbines that have left the farm file, and restore those that are back."""
    saved = deepcopy(saved)
    health = ((saved or {}).get("health") or {}).get("turbines", {})
    stopped = (saved or {}).get("stopped")
    overrides, excluded, missing = dict(commands.overrides), list(commands.excluded), dict(commands.missing)
    left = [name for name in dict.fromkeys([*health, *overrides, *excluded]) if name not in names]
    for name in left:
        override = overrides.pop(name, None)
        missing[name] = MissingTurbine(
            override=override if override and override.stands(now_s) else None,
            excluded=name in excluded,
            stopped=name in (stopped or ()),
            health=health.pop(name, {}),
        )
    for name in [name for name in missing if name in names]:
        back = missing.pop(name)
        health[name] = back.health
        overrides |= {name: back.override} if back.override else {}
        excluded += [name] if back.excluded else []
        if back.stopped and stopped is not None:
            stopped.append(name)
    lost = commands.lost
    if limited := [name for name in left if missing[name].in_words()]:
        listed = ", ".join(limited[:5]) + (f" and {len(limited) - 5} more" if len(limited) > 5 else "")
        why = f"Turbines with limits were renamed or removed: {listed}"
        lost = f"{lost}. {why}" if lost else why
    here = tuple(name for name in excluded if name in names)
    return commands.but(overrides=overrides, excluded=here, missing=missing, lost=lost), saved

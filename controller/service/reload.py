"""Reading the fault codes, rules and tokens again while the controller runs. All change, or none."""

import asyncio
import logging
from contextlib import suppress
from dataclasses import replace
from typing import Any, NoReturn

from controller.control.rules.checks import check_rules
from controller.errors import InputError
from controller.files.farm_file import FarmFile, Site, load_site
from controller.files.text import printable
from controller.model.faults import Alarm
from controller.service.api.access import Tokens, load_tokens
from controller.service.commands.handler import CommandHandler
from controller.service.storage.journal import Entry
from controller.service.storage.store import Store

_NOT_COMPARED: dict[str, Any] = {
    "rules": True,
    "site": True,
    "health": {"fault_codes"},
    "http": {"tokens", "host", "port"},
    "state_dir": True,
}
"""What a reload takes up, and what the command line may have replaced."""

_log = logging.getLogger(__name__)


class Reloader:
    def __init__(
        self, handler: CommandHandler, store: Store, tokens: Tokens, operator_token: str | None
    ) -> None:
        self._handler, self._store = handler, store
        self._tokens, self._operator_token = tokens, operator_token
        self._turn = asyncio.Lock()
        self._failure: str | None = None
        self.at_start = handler.site.settings
        """The farm file that changes are compared with."""

    def alarms(self) -> tuple[Alarm, ...]:
        return (Alarm("reload-failed", None, self._failure),) if self._failure else ()

    async def reload(self, actor: str, reason: str | None = None) -> str:
        """Says what is now in force, or raises InputError."""
        async with self._turn:
            try:
                site, tokens, notes = await asyncio.to_thread(self._read, self._handler.site)
            except Exception as error:
                if not isinstance(error, InputError):
                    _log.exception("The files could not be read again")
                self._failure = printable(f"Nothing was reloaded: {'; '.join(str(error).splitlines())}")
                self._store.note(
                    Entry(
                        kind="reload", severity="warning", actor=actor, message=self._failure, reason=reason
                    )
                )
                raise InputError(self._failure) from None
            async with self._handler.paused():
                message = ". ".join([f"Reloaded: {self._use(site, tokens)}", *notes])
            self._failure = None
            self._store.note(Entry(kind="reload", actor=actor, message=message, reason=reason))
            return message

    async def follow(self, asked: asyncio.Event) -> NoReturn:
        """Reload whenever `asked` is set. The journal has the outcome."""
        while True:
            await asked.wait()
            asked.clear()
            with suppress(InputError):
                await self.reload("SIGHUP")

    def _read(self, running: Site) -> tuple[Site, Tokens, list[str]]:
        """The running site with the new codes and rules, the tokens, and what the operator should know."""
        found = load_site(running.path)
        old, new = running.settings, found.settings
        if _bit_words(found) != _bit_words(running):
            raise InputError("the fault codes now have alarm bits in other words. That needs a restart")

        def place(*keys: str | int) -> str:
            return f"rule {new.rules[int(keys[1])].name}, in the farm that is running until a restart"

        notes = check_rules(new.rules, new.site, running.farm, old.extra_tag_names(), place)
        waiting = _differing(self.at_start, new) + ["the turbines"] * (found.farm.names != running.farm.names)
        if new.site.time_zone != self.at_start.site.time_zone:
            waiting.append("the time zone of the console and of history")
        if waiting:
            notes.append(f"These changes need a restart: {', '.join(waiting)}")
        settings = old.model_copy(update={"rules": new.rules, "site": new.site})
        site = replace(running, settings=settings, fault_codes=found.fault_codes)
        return site, load_tokens(new.http, self._operator_token), notes

    def _use(self, site: Site, tokens: Tokens) -> str:
        running, controller = self._handler.site, self._handler.controller
        before, after = ({rule.name: rule for rule in one.settings.rules} for one in (running, site))
        changes = [
            f"rule {name} {'added' if name not in before else 'changed' if name in after else 'removed'}"
            for name in before | after
            if before.get(name) != after.get(name)
        ]
        changes += ["site changed"] * (site.settings.site != running.settings.site)
        controller.rules.use(site.settings.rules, site.settings.site)
        if site.fault_codes.rules != running.fault_codes.rules:
            controller.health.use_codes(site.fault_codes)
            changes.append("fault codes changed")
        if self._tokens.replace(tokens):
            changes.append("tokens changed")
        self._handler.site = site
        return ", ".join(changes) or "no change in fault codes, rules or tokens"


def _bit_words(site: Site) -> set[int | None]:
    return {rule.word for rule in site.fault_codes.rules if rule.is_mask}


def _differing(old: FarmFile, new: FarmFile) -> list[str]:
    before, after = (one.model_dump(exclude=_NOT_COMPARED, warnings=False) for one in (old, new))
    return [key for key in before if before[key] != after[key]]

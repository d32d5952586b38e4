"""The turbine commands, for several turbines at once. If one turbine refuses, none is changed."""

from dataclasses import replace
from functools import reduce

from pydantic import Field

from controller.errors import InputError
from controller.model.selection import select
from controller.service.commands.command import Change, Command, Context, Reason, UnknownTurbineError
from controller.service.commands.stored import StoredCommands
from controller.service.commands.turbine import Exclude, Include, RemoveOverride, ResetLatch, SetOverride


class ForSeveral(Command):
    """Comes before a turbine command among the bases."""

    turbines: list[str] = Field(min_length=1, max_length=1000, examples=[["WT1", "WT3..WT5"]])
    """Names, ranges in the layout's order (`A1..A3`) and patterns (`A*`)."""

    def change(self, context: Context) -> Change:
        try:
            names = select(context.site.farm, dict.fromkeys(self.turbines))
        except InputError as error:
            raise UnknownTurbineError(str(error)) from None
        for_one = super().change
        each = [for_one(replace(context, turbine=name)) for name in names]
        changes = [change for change in each if change.update or change.reset]
        if not changes:
            return Change(each[0].message)
        updates = [change.update for change in changes if change.update]
        resets = [change.reset for change in changes if change.reset]

        def update(stored: StoredCommands) -> StoredCommands:
            return reduce(lambda so_far, one: one(so_far), updates, stored)

        def reset() -> None:
            for one in resets:
                one()

        def undo_reset() -> None:
            for change in changes:
                change.undo_reset()

        changed = tuple(change.subject or "" for change in changes)
        # The longest message is one with a warning, if any has one.
        message = max((change.message for change in changes), key=len)
        return Change(
            f"{len(changed)} turbines: {message}" if changed[1:] else message,
            ", ".join(changed),
            update if updates else None,
            may_raise_power=any(change.may_raise_power for change in changes),
            reset=reset if resets else None,
            undo_reset=undo_reset,
            turbines=changed,
        )


class SetOverrides(ForSeveral, SetOverride):
    """Limit or stop several turbines."""

    name_in_api, route = "overrides", "PUT /overrides"

    reason: Reason = Field(min_length=1, examples=["noise complaint"])


class RemoveOverrides(ForSeveral, RemoveOverride):
    """End the overrides of several turbines."""

    name_in_api, route = "remove_overrides", "POST /overrides/remove"


class ExcludeSeveral(ForSeveral, Exclude):
    """Take several turbines out of farm control."""

    name_in_api, route = "exclude_several", "PUT /exclusions"


class IncludeSeveral(ForSeveral, Include):
    """Return several turbines to farm control."""

    name_in_api, route = "include_several", "POST /exclusions/remove"


class ResetLatches(ForSeveral, ResetLatch):
    """Let several turbines start after an FL3 fault. Refused with 409 while one still has its cause."""

    name_in_api, route = "reset_several", "POST /resets"


COMMANDS: tuple[type[Command], ...] = (
    SetOverrides,
    RemoveOverrides,
    ExcludeSeveral,
    IncludeSeveral,
    ResetLatches,
)

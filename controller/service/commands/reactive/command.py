"""The command for reactive power."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from controller.control.reactive.settings import Mode, PowerFactor, Setpoints, VoltageSetpoint
from controller.errors import InputError
from controller.files.farm.scada_access import Right
from controller.service.commands.command import Change, Command, CommandPoint, Context, RefusedError
from controller.service.commands.reactive.status import MODE_NUMBERS, mode_number
from controller.service.commands.reactive.stored import StoredReactive
from controller.service.commands.stored import StoredCommands

_KEYS = "mode", "kvar", "power_factor", "voltage_pu"
_STRICT = Field(strict=True)


def _mode_fields(number: float | None) -> dict[str, object]:
    modes = dict(enumerate(Mode, 1))
    if number is not None and number not in modes:
        raise InputError(f"reactive_mode cannot be {number:g}: give {MODE_NUMBERS}")
    return {"mode": None if number is None else modes[int(number)]}


def _setpoint(
    name: str, key: str, register: int, meaning: str, unit: str | None, not_set: float | None
) -> CommandPoint:
    return CommandPoint(
        name,
        register,
        meaning,
        unit,
        not_set,
        lambda stored: getattr(stored.reactive, key, None),
        lambda value: {key: value},
    )


class SetReactive(Command):
    """Choose the mode of reactive control, its setpoint, or both. Positive is overexcited.

    A key that is left out keeps its value. Null returns it to the farm file's.
    """

    name_in_api, route, kind = "reactive", "PUT /reactive", "reactive"
    points = (
        CommandPoint(
            "reactive_mode",
            10,
            f"The mode of reactive control: {MODE_NUMBERS}",
            unit=None,
            not_set=-1,
            read=lambda stored: mode_number(stored.reactive.mode if stored.reactive else None),
            fields=_mode_fields,
        ),
        _setpoint(
            "reactive_demand_kvar",
            "kvar",
            12,
            "The setpoint of mode `q`; positive is overexcited",
            "kvar",
            None,
        ),
        _setpoint(
            "power_factor_demand",
            "power_factor",
            14,
            "The setpoint of mode `power-factor`; negative is underexcited",
            None,
            0,
        ),
        _setpoint(
            "voltage_demand_pu", "voltage_pu", 16, "The setpoint of modes `voltage` and `q-of-u`", None, -1
        ),
    )

    mode: Mode | None = None
    kvar: Annotated[float, _STRICT, Field(examples=[3000])] | None = None
    """For mode `q`."""
    power_factor: Annotated[PowerFactor, _STRICT] | None = None
    """For mode `power-factor`: 0.5 to 1 for overexcited, -0.5 to -1 for underexcited."""
    voltage_pu: Annotated[VoltageSetpoint, _STRICT] | None = None
    """For mode `voltage`. It also shifts the curve of `q-of-u`."""

    @model_validator(mode="after")
    def _sets_something(self) -> Self:
        if self.model_fields_set.isdisjoint(_KEYS):
            raise ValueError("give mode, kvar, power_factor or voltage_pu")
        return self

    def rights(self) -> tuple[Right, ...]:
        return "grid", "operator"

    def change(self, context: Context) -> Change:
        settings, rated_kw = context.site.settings.grid.reactive, context.site.farm.rated_kw
        if settings is None:
            raise RefusedError("reactive control is off. Add `grid: {reactive: {mode: q}}` to the farm file")
        if self.kvar is not None and abs(self.kvar) > 2 * rated_kw:
            raise InputError(
                f"kvar: {self.kvar:.10g} is far beyond the rated {rated_kw:.10g} kW. Is it in kvar?"
            )
        given = {key: getattr(self, key) for key in _KEYS if key in self.model_fields_set}
        stamp = {"actor": context.author.name, "written_s": context.now_s}

        def merged(before: StoredReactive | None) -> StoredReactive:
            return StoredReactive.model_validate((dict(before) if before else {}) | given | stamp)

        def update(stored: StoredCommands) -> StoredCommands:
            return stored.but(reactive=merged(stored.reactive))

        before = context.stored.reactive
        old, new = (
            settings.setpoints(one.command(context.now_s) if one else None)
            for one in (before, merged(before))
        )
        repeats = before is not None and before == merged(before).model_copy(
            update={"written_s": before.written_s}
        )
        # Less reactive power leaves an FL2 turbine more active power.
        return Change(_in_words(old, new), update=update, may_raise_power=not repeats, repeats=repeats)


COMMANDS: tuple[type[Command], ...] = (SetReactive,)


def _in_words(old: Setpoints, new: Setpoints) -> str:
    before, after = _setpoint_words(old, old.mode), _setpoint_words(new, new.mode)
    words = (
        f"Reactive control unchanged: {after}"
        if before == after
        else f"Reactive control set to {after}, was {before}"
    )
    waiting = {
        Mode.Q: old.kvar != new.kvar,
        Mode.POWER_FACTOR: old.power_factor != new.power_factor,
        Mode.VOLTAGE: old.voltage_pu != new.voltage_pu and new.mode is not Mode.Q_OF_U,
    }
    later = [
        _setpoint_words(new, mode) for mode, changed in waiting.items() if changed and mode is not new.mode
    ]
    return words + (f". Kept until its mode is chosen: {', '.join(later)}" if later else "")


def _setpoint_words(setpoints: Setpoints, mode: Mode) -> str:
    if mode is Mode.Q:
        return f"q at {setpoints.kvar:.10g} kvar"
    if mode is Mode.POWER_FACTOR:
        factor = setpoints.power_factor
        side = "" if abs(factor) == 1 else " overexcited" if factor > 0 else " underexcited"
        return f"power-factor at {abs(factor):.4g}{side}"
    return str(mode) if mode is Mode.Q_OF_P else f"{mode} at {setpoints.voltage_pu:.5g} pu"

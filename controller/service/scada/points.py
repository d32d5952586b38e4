"""What a SCADA can read and write, on any protocol. The manual's table is made from this file.

A reading's place in its tuple fixes its register in the default map, so new ones go at the end.
"""

from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from math import nan
from typing import Generic, TypeVar, get_args

from pydantic import ValidationError

from controller.control.decision import Binding
from controller.errors import InputError
from controller.model.farm import Farm
from controller.model.faults import FaultLevel
from controller.service.commands.catalogue import COMMANDS
from controller.service.commands.command import Command, CommandPoint
from controller.service.commands.farm import NO_LIMIT
from controller.service.commands.reactive.status import mode_number
from controller.service.status.cache import StatusCache
from controller.service.status.views import FarmStatus, TurbineStatus

FARM_AT, TURBINES_AT, TURBINE_REGISTERS = 100, 1000, 16

_Subject = TypeVar("_Subject")


@dataclass(frozen=True)
class Reading(Generic[_Subject]):
    name: str
    meaning: str
    read: Callable[[_Subject], float | None]
    unit: str | None = None
    not_set: float | None = None
    """With this, a value of None means "not set". Without it, None means unknown."""


def _of_reactive(key: str, farm: FarmStatus) -> float | None:
    return getattr(farm.reactive, key, None)


_BINDINGS = get_args(Binding)

FARM: tuple[Reading[FarmStatus], ...] = (
    Reading("power_kw", "The farm's power", lambda farm: farm.power_kw, "kW"),
    Reading("available_kw", "The power it could give without limits", lambda farm: farm.available_kw, "kW"),
    Reading("target_kw", "The power it is controlled to", lambda farm: farm.target_kw, "kW", NO_LIMIT),
    Reading("demand_kw", "The lowest of the sources' limits", lambda farm: farm.demand_kw, "kW", NO_LIMIT),
    Reading(
        "binding",
        "What sets the target: " + ", ".join(f"{code} {name}" for code, name in enumerate(_BINDINGS)),
        lambda farm: _BINDINGS.index(farm.binding),
    ),
    Reading("alarms", "The number of active alarms", lambda farm: len(farm.alarms)),
    Reading("heartbeat", "Counts cycles from 0 to 65535, then starts again", lambda farm: farm.cycle % 65536),
    Reading("reactive_kvar", "Reactive power; positive is overexcited", lambda f: f.reactive_kvar, "kvar"),
    Reading("voltage_pu", "Voltage at the meter", lambda farm: farm.voltage_pu),
    Reading(
        "reactive_mode_in_force",
        "As `farm.reactive_mode`, after the farm file's default and any fallback",
        lambda farm: mode_number(farm.reactive.mode if farm.reactive else None),
    ),
    *(
        Reading(f"reactive_{key}", meaning, partial(_of_reactive, key), "kvar")
        for key, meaning in {
            "target_kvar": "What the reactive mode asks for",
            "lowest_kvar": "The lowest reactive power that the farm could give now",
            "highest_kvar": "The highest",
        }.items()
    ),
    Reading("leader", "1 while this controller leads, 0 on a standby", lambda farm: farm.role == "leader"),
    Reading("frequency_hz", "Frequency at the meter", lambda farm: farm.frequency_hz),
    Reading("wind_speed_ms", "The free wind's speed", lambda farm: farm.wind and farm.wind.speed_ms),
    Reading("wind_direction_deg", "Where it comes from", lambda farm: farm.wind and farm.wind.direction_deg),
)

TURBINE: tuple[Reading[TurbineStatus], ...] = (
    Reading("fault_level", "0 for OK, 1 to 3 for FL1 to FL3", lambda one: FaultLevel[one.fault_level]),
    Reading("limit_kw", "The lowest of rated power, fault limit and override", lambda t: t.limit_kw, "kW"),
    Reading("setpoint_kw", "Setpoint", lambda one: one.setpoint_kw, "kW"),
    Reading("power_kw", "Power", lambda one: one.power_kw, "kW"),
    Reading("online", "1 while the turbine answers", lambda one: one.online),
    Reading("reactive_kvar", "Reactive power", lambda one: one.reactive_kvar, "kvar"),
)

_WRITABLE = tuple((kind, point) for kind in COMMANDS for point in kind.points)


@dataclass(frozen=True)
class ScadaPoint:
    """A point of one farm. A value of None means "not set" if there is a `not_set`, and else unknown."""

    name: str
    """Such as `farm.power_kw` or `turbines.WT1.power_kw`."""
    register: int
    unit: str | None
    not_set: float | None
    rated_kw: float
    """Of the farm or the turbine: what 100 percent stands for."""
    read: Callable[[StatusCache], float | None]
    command: Callable[[float | None], Command] | None = None
    """The command that a written value gives; raises InputError. None for a point that is only read."""

    def number(self, status_cache: StatusCache) -> float:
        """The value for a protocol without null: `not_set`, or else NaN, in place of None."""
        value = self.read(status_cache)
        return float(value) if value is not None else nan if self.not_set is None else self.not_set


def scada_points(farm: Farm) -> dict[str, ScadaPoint]:
    """All of a farm's points, by name."""
    found = [
        ScadaPoint(
            f"farm.{point.name}",
            *(point.register, point.unit, point.not_set, farm.rated_kw),
            partial(_read_command, point),
            partial(_command, kind, point),
        )
        for kind, point in _WRITABLE
    ]
    for place, of_farm in enumerate(FARM):
        facts = FARM_AT + 2 * place, of_farm.unit, of_farm.not_set, farm.rated_kw
        found.append(ScadaPoint(f"farm.{of_farm.name}", *facts, partial(_read_farm, of_farm)))
    for index, name in enumerate(farm.names):
        for place, one in enumerate(TURBINE):
            register = TURBINES_AT + TURBINE_REGISTERS * index + 2 * place
            facts = register, one.unit, one.not_set, float(farm.ratings_kw[index])
            found.append(
                ScadaPoint(f"turbines.{name}.{one.name}", *facts, partial(_read_turbine, one, index))
            )
    return {point.name: point for point in found}


def find_point(points: dict[str, ScadaPoint], name: str) -> ScadaPoint:
    if name not in points:
        close = get_close_matches(name, points, 1)
        hint = f"Did you mean {close[0]}?" if close else "docs/scada.md lists the points."
        raise InputError(f"there is no point {name!r}. {hint}")
    return points[name]


def _read_command(point: CommandPoint, status_cache: StatusCache) -> float | None:
    return point.read(status_cache.commands)


def _read_farm(reading: Reading[FarmStatus], status_cache: StatusCache) -> float | None:
    return reading.read(status_cache.page().status)


def _read_turbine(reading: Reading[TurbineStatus], index: int, status_cache: StatusCache) -> float | None:
    return reading.read(status_cache.page().status.turbines[index])


def _command(kind: type[Command], point: CommandPoint, value: float | None) -> Command:
    try:
        # Adding 0.0 turns -0.0 into 0.0.
        return kind.model_validate(point.fields(None if value is None else value + 0.0))
    except ValidationError as error:
        raise InputError(f"{point.name} cannot be {value}: {error.errors()[0]['msg']}") from None


def manual_table() -> str:
    def row(name: str, register: object, access: str, not_set: float | None, meaning: str) -> tuple[str, ...]:
        return f"`{name}`", str(register), access, "" if not_set is None else f"{not_set:g}", meaning

    rows: list[tuple[str, ...]] = [
        ("Point", "Default register", "Access", "Not set", "Meaning"),
        ("---",) * 5,
    ]
    for _, point in sorted(_WRITABLE, key=lambda pair: pair[1].register):
        rows.append(row(f"farm.{point.name}", point.register, "read, write", point.not_set, point.meaning))
    for place, of_farm in enumerate(FARM):
        rows.append(
            row(f"farm.{of_farm.name}", FARM_AT + 2 * place, "read", of_farm.not_set, of_farm.meaning)
        )
    for place, one in enumerate(TURBINE):
        register = f"{TURBINES_AT + 2 * place} + {TURBINE_REGISTERS}·n"
        rows.append(row(f"turbines.NAME.{one.name}", register, "read", one.not_set, one.meaning))
    return "".join(f"| {' | '.join(cells)} |\n" for cells in rows)


if __name__ == "__main__":
    print(manual_table(), end="")

"""What a SCADA can read and write, on either protocol. The manual's tables are made from this file.

A point's place in its tuple fixes its register, so new points go at the end.
"""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from math import nan
from typing import Generic, TypeVar, get_args

from controller.control.decision import Binding
from controller.control.settings import Source
from controller.model.faults import FaultLevel
from controller.service.commands.handler import Author, CommandHandler
from controller.service.commands.stored import StoredCommands
from controller.service.status.views import FarmStatus, TurbineStatus

NOT_SET = -1.0
"""Neither protocol has a null, so this stands for "no limit", read or written."""

NAMESPACE = "urn:farmctl:scada"
COMMANDS_AT, FARM_AT, TURBINES_AT = 0, 100, 1000
TURBINE_REGISTERS = 16

_Subject = TypeVar("_Subject")


@dataclass(frozen=True)
class ScadaPoint(Generic[_Subject]):
    name: str
    meaning: str
    read: Callable[[_Subject], float | None]

    def value(self, subject: _Subject) -> float:
        """NaN when it is unknown."""
        value = self.read(subject)
        return nan if value is None else float(value)


@dataclass(frozen=True)
class Command(ScadaPoint[StoredCommands]):
    give: Callable[[CommandHandler, float | None, Author], Awaitable[object]]

    async def write(self, handler: CommandHandler, value: float, actor: str) -> None:
        await self.give(handler, as_power(value), Author(actor))


def as_power(value: float) -> float | None:
    return None if value == NOT_SET else value


def _limit(power_kw: float | None) -> float:
    return NOT_SET if power_kw is None else power_kw


def _demand(source: Source, whose: str) -> Command:
    return Command(
        f"{source}_demand_kw",
        f"{whose} limit",
        lambda stored_commands: _limit(
            stored_commands.demands[source].power_kw if source in stored_commands.demands else None
        ),
        lambda handler, power_kw, author: handler.set_demand(source, power_kw, author, cyclic=True),
    )


COMMANDS = (
    _demand(Source.GRID, "The grid operator's"),
    _demand(Source.MARKET, "The marketer's"),
    _demand(Source.OPERATOR, "The operator's"),
    Command(
        "emergency_kw",
        "A limit that skips the ramp",
        lambda stored_commands: _limit(stored_commands.emergency_kw),
        lambda handler, power_kw, author: handler.set_emergency(power_kw, author, cyclic=True),
    ),
    Command(
        "reserve_kw",
        "Delta reserve; −1 for the farm file's",
        lambda stored_commands: _limit(stored_commands.reserve_kw),
        lambda handler, power_kw, author: handler.set_reserve(power_kw, author, cyclic=True),
    ),
)

_BINDINGS = get_args(Binding)

FARM: tuple[ScadaPoint[FarmStatus], ...] = (
    ScadaPoint("power_kw", "The farm's power", lambda farm: farm.power_kw),
    ScadaPoint("available_kw", "What it would give if released", lambda farm: farm.available_kw),
    ScadaPoint("target_kw", "What it is steered to", lambda farm: _limit(farm.target_kw)),
    ScadaPoint("demand_kw", "The lowest of the sources' limits", lambda farm: _limit(farm.demand_kw)),
    ScadaPoint(
        "binding",
        "What sets the target: " + ", ".join(f"{code} {name}" for code, name in enumerate(_BINDINGS)),
        lambda farm: _BINDINGS.index(farm.binding),
    ),
    ScadaPoint("alarms", "How many alarms stand", lambda farm: len(farm.alarms)),
    ScadaPoint(
        "heartbeat", "Counts cycles, from 0 to 65535 and round again", lambda farm: farm.cycle % 65536
    ),
)

TURBINE: tuple[ScadaPoint[TurbineStatus], ...] = (
    ScadaPoint(
        "fault_level", "0 for OK, 1 to 3 for FL1 to FL3", lambda turbine: FaultLevel[turbine.fault_level]
    ),
    ScadaPoint(
        "limit_kw", "The lowest of rated power, fault limit and override", lambda turbine: turbine.limit_kw
    ),
    ScadaPoint("setpoint_kw", "Setpoint", lambda turbine: turbine.setpoint_kw),
    ScadaPoint("power_kw", "Power", lambda turbine: turbine.power_kw),
    ScadaPoint("online", "1 while the turbine answers", lambda turbine: turbine.online),
)


def node_name(point: str, turbine: str | None = None) -> str:
    return f"farm.{point}" if turbine is None else f"turbines.{turbine}.{point}"


def manual_table() -> str:
    rows = [("OPC UA node", "Modbus register", "Access", "Meaning"), ("---",) * 4]
    for i, command in enumerate(COMMANDS):
        rows.append(
            (f"`{node_name(command.name)}`", f"{COMMANDS_AT + 2 * i}", "read, write", command.meaning)
        )
    for i, point in enumerate(FARM):
        rows.append((f"`{node_name(point.name)}`", f"{FARM_AT + 2 * i}", "read", point.meaning))
    for i, tag in enumerate(TURBINE):
        register = f"{TURBINES_AT + 2 * i} + {TURBINE_REGISTERS}·n"
        rows.append((f"`{node_name(tag.name, 'NAME')}`", register, "read", tag.meaning))
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


if __name__ == "__main__":
    print(manual_table(), end="")

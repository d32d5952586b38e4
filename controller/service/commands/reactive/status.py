"""What readers are told of reactive control."""

import math
from typing import Any

from pydantic import BaseModel, ConfigDict

from controller.control.reactive.result import Fallback, LimitedBy, ReactiveDecision
from controller.control.reactive.settings import Mode
from controller.model.snapshot import Snapshot
from controller.service.commands.reactive.stored import StoredReactive

MODE_NUMBERS = ", ".join(f"{number} {mode}" for number, mode in enumerate(Mode, 1))


def mode_number(mode: Mode | None) -> int | None:
    return None if mode is None else list(Mode).index(mode) + 1


class ReactiveStatus(BaseModel):
    """At the grid connection. Positive is overexcited."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    mode: Mode
    """This and the next three are those in force in the last cycle, after any fallback."""
    kvar: float
    power_factor: float
    voltage_pu: float
    target_kvar: float
    """What the mode asks for now."""
    lowest_kvar: float
    """With `highest_kvar`: what the farm could give now."""
    highest_kvar: float
    limited_by: LimitedBy
    """Why the target cannot be met."""
    fallback: Fallback
    actor: str | None
    """Who gave the last command; null while the farm file's settings apply."""
    age_s: float | None


def farm_fields(
    snapshot: Snapshot, decision: ReactiveDecision | None, stored: StoredReactive | None, now_s: float
) -> dict[str, Any]:
    status = decision and ReactiveStatus(
        **vars(decision.in_force),
        target_kvar=round(decision.target_kvar, 1),
        lowest_kvar=round(decision.lowest_kvar, 1),
        highest_kvar=round(decision.highest_kvar, 1),
        limited_by=decision.limited_by,
        fallback=decision.fallback,
        actor=stored.actor if stored else None,
        age_s=round(now_s - stored.written_s, 1) if stored else None,
    )
    return {
        "reactive_kvar": _number(snapshot.meter_kvar),
        "voltage_pu": _number(snapshot.meter_voltage_pu),
        "reactive": status,
    }


def turbine_columns(snapshot: Snapshot, decision: ReactiveDecision | None) -> dict[str, list[object]]:
    numbers = {
        "reactive_kvar": snapshot.reactive_kvar,
        "voltage_pu": snapshot.voltage_pu,
        "reactive_setpoint_kvar": decision.setpoints_kvar if decision else None,
    }
    columns: dict[str, list[object]] = {
        key: [_number(value) for value in values.tolist()]
        for key, values in numbers.items()
        if values is not None
    }
    return columns | ({"reactive_reason": list(decision.reasons)} if decision else {})


def _number(value: float) -> float | None:
    return round(value, 4) if math.isfinite(value) else None

"""The --fault flags of farmctl dispatch."""

import re

import numpy as np

from controller.errors import InputError
from controller.files.text import quoted
from controller.model.arrays import Floats, Ints
from controller.model.farm import Farm
from controller.model.faults import FaultLevel

# Anchored at the end, since a turbine's name may hold colons.
_FAULT = re.compile(r"(?P<name>.+):\s*(?P<level>OK|FL[123])\s*(?::(?P<limit>[^:]*))?", re.IGNORECASE)


def parse_faults(flags: list[str], farm: Farm) -> tuple[Floats, Ints]:
    """Every turbine's limit and fault level."""
    limits_kw, levels = farm.ratings_kw.copy(), np.zeros(farm.size, np.int64)
    named = set()
    for flag in flags:
        try:
            parts = _FAULT.fullmatch(flag)
            if parts is None:
                raise InputError("write NAME:FL1, NAME:FL2:LIMIT_KW or NAME:FL3")
            index, level = farm.index(parts["name"].strip()), FaultLevel[parts["level"].upper()]
            if index in named:
                raise InputError("this turbine has a fault already; give only the more severe one")
            named.add(index)
            limits_kw[index], levels[index] = (
                _limit_kw(level, parts["limit"], farm.types[index].rated_kw),
                level,
            )
        except InputError as error:
            raise InputError(f"--fault {quoted(flag)}: {error}") from None
    return limits_kw, levels


def _limit_kw(level: FaultLevel, text: str | None, rated_kw: float) -> float:
    implied_kw = 0.0 if level is FaultLevel.FL3 else rated_kw
    if text is None:
        if level is FaultLevel.FL2:
            raise InputError(f"FL2 needs a power limit in kW, as in NAME:FL2:{0.4 * rated_kw:.0f}")
        return implied_kw
    try:
        limit_kw = float(text)
    except ValueError:
        limit_kw = np.nan
    if not 0.0 <= limit_kw <= rated_kw:
        raise InputError(f"the limit must be a number of kW from 0 to the rated {rated_kw:g}")
    if level is not FaultLevel.FL2 and limit_kw != implied_kw:
        action = "stops a turbine" if level is FaultLevel.FL3 else "is dispatched as healthy"
        raise InputError(f"{level.name} {action}; only FL2 takes a limit")
    return abs(limit_kw)

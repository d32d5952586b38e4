"""An export's power in kW and kvar, and its load as a share of each turbine's rating."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller.errors import InputError
from controller.files.exports.export_map import ExportColumns, ExportMap
from controller.files.exports.export_rows import CURRENT, POWER, REACTIVE, Values
from controller.files.farm.curves import KW_IN
from controller.files.tables.table import Column
from controller.files.text import quoted
from controller.model.arrays import Floats
from controller.model.heat import Generator
from controller.model.turbine import TurbineType

_FULL_LOAD_PERCENTILE = 99.5
_KVAR_IN = {"var": 1e-3, "kvar": 1.0, "mvar": 1e3}


class Loads(NamedTuple):
    load: Values
    power_kw: Values | None
    reactive_kvar: Values | None
    ratings_kw: Floats
    notes: list[str]


def loads(
    path: Path,
    given: ExportMap,
    columns: ExportColumns,
    types: Sequence[TurbineType] | None,
    readings: Values,
) -> Loads:
    """A rating comes from the map, else from the turbine's type, else from the record's peak."""
    current_a, power = readings[..., CURRENT], readings[..., POWER]
    ones, notes = np.ones(power.shape[1]), []
    rated_kw: Floats | None = None
    if given.rated_kw or types:
        rated_kw = ones * (given.rated_kw or [kind.rated_kw for kind in types or ()])
    unit_kw, kvar = _unit_kw(path, given, columns, power, rated_kw), None
    power_kw: Values | None = None
    if unit_kw is not None:
        power_kw = power * unit_kw
        if rated_kw is None:
            rated_kw = ones * _peak(path, power_kw)
            notes.append(
                f"rated power is taken as {rated_kw[0]:,.0f} kW, from the record; set it with --rated-kw"
            )
        if columns.reactive:
            kvar = _reactive_kvar(
                columns.reactive[0], readings[..., REACTIVE], unit_kw, rated_kw.max(), notes
            )
        if not columns.current:
            kva = _stator_kva(power_kw, kvar, types, notes)
            return Loads(np.divide(kva, rated_kw, dtype=np.float32), power_kw, kvar, rated_kw, notes)
    if given.rated_current_a:
        rated_a = ones * given.rated_current_a
    elif types and rated_kw is not None:
        rated_a = rated_kw * [kind.generator.current_a(1.0) for kind in types]
    else:
        rated_a = ones * _peak(path, current_a)
        notes.append(
            f"rated current is taken as {rated_a[0]:,.0f} A, from the record; set it with --rated-current-a"
        )
    if rated_kw is None:
        rated_kw = rated_a / Generator().current_a(1.0)
        notes.append(f"rated power is taken as {rated_kw[0]:,.0f} kW, as at 690 V; set it with --rated-kw")
    return Loads(np.divide(current_a, rated_a, dtype=np.float32), power_kw, kvar, rated_kw, notes)


def _stator_kva(
    power_kw: Values, kvar: Values | None, types: Sequence[TurbineType] | None, notes: list[str]
) -> Values:
    if kvar is None:
        return power_kw
    if not types:
        notes.append(
            "reactive power is taken to heat the stator. Behind a full converter it does not: "
            "give --farm a type whose generator has `stator_carries_reactive: false`"
        )
    carried = np.array([kind.generator.stator_carries_reactive for kind in types] if types else True)
    kva: Values = np.hypot(power_kw, np.nan_to_num(kvar) * carried, dtype=np.float32)
    return kva


def _reactive_kvar(
    column: Column, values: Values, unit_kw: Values, most_kvar: float, notes: list[str]
) -> Values | None:
    unit = re.search(r"(?<![a-z])[km]?var(?![a-z])", f"{column.unit} {column.title}".lower())
    kvar: Values = np.multiply(values, _KVAR_IN[unit[0]] if unit else unit_kw, dtype=np.float32)
    sizes = np.abs(kvar[~np.isnan(kvar)])
    if not len(sizes):
        notes.append(f"column {quoted(column.title)} is left out: it has no numbers")
    elif (peak := np.percentile(sizes, _FULL_LOAD_PERCENTILE)) > most_kvar:
        notes.append(
            f"column {quoted(column.title)} is left out: it peaks at {peak:,.0f} kvar, above the rated "
            "power. Put its unit in the header: var, kvar or Mvar"
        )
    else:
        return kvar
    return None


def _unit_kw(
    path: Path, given: ExportMap, columns: ExportColumns, power: Values, rated_kw: Floats | None
) -> Values | None:
    if not columns.power:
        return None
    try:
        return np.asarray(_kw_per_unit(path, given, columns, _peak(path, power), rated_kw), np.float32)
    except InputError:
        if given.power or not columns.current:
            raise
        return None  # Nobody asked for this column, and the current will do.


def _peak(path: Path, values: Values) -> float:
    running = values[values > 0]
    if not len(running):
        raise InputError(f"{path}: no row that is used has any current or power")
    return float(np.percentile(running, _FULL_LOAD_PERCENTILE))


def _kw_per_unit(
    path: Path, given: ExportMap, columns: ExportColumns, peak: float, rated_kw: Floats | None
) -> Floats | float:
    column = columns.power[0]
    unit = (given.power_unit or column.unit).lower()
    about = f"{path}: column {quoted(column.title)} peaks at {peak:,.6g}"
    if unit == "pu":
        if rated_kw is None:
            raise InputError(f"{about} per unit. Add --rated-kw")
        return rated_kw
    if unit not in KW_IN and not 50 <= peak <= 30_000:
        raise InputError(f"{about}, which may be W, kW, MW or per unit. Add --power-unit W, kW, MW or pu")
    factor = KW_IN.get(unit, 1.0)
    if not 10 <= peak * factor <= 1.5 * (30_000 if rated_kw is None else rated_kw.max()):
        raise InputError(
            f"{about}, which is not this turbine's power in that unit. Check it, or add --power-unit"
        )
    return factor

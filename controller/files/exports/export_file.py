"""A SCADA export: one row for each turbine and time, in any order."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from controller.errors import InputError
from controller.files.exports.export_map import ExportColumns, ExportMap, map_columns
from controller.files.farm.curves import KW_IN
from controller.files.farm.layout import MOST_TURBINES
from controller.files.tables.table import Cells, Table
from controller.files.text import quoted
from controller.health.recording import Recording
from controller.model.arrays import Floats
from controller.model.heat import Generator
from controller.model.snapshot import WINDING_SENSORS
from controller.model.turbine import TurbineType

MOST_BYTES = 8_000_000_000
MOST_READINGS = 30_000_000
"""Turbines times moments."""
_MOST_MOMENTS = 3_000_000
_COMPARISONS = {">=": operator.ge, "<=": operator.le, "=": operator.eq, ">": operator.gt, "<": operator.lt}
_AMPERES_IN = {"a": 1.0, "ka": 1000.0}
_FULL_LOAD_PERCENTILE = 99.5

_Values = NDArray[np.float32]
_Indexes = NDArray[np.int32]


@dataclass(frozen=True)
class Export:
    recording: Recording
    columns: ExportColumns
    rows: int
    rated_kw: float
    notes: list[str]
    """What was assumed or left out."""


class _Distinct:
    """A column that repeats a few texts, kept as each text once and an index for each row."""

    def __init__(self, most: int, what: str) -> None:
        self._most, self._what = most, what
        self._index: dict[str, int] = {}
        self._lines: list[int] = []
        self.chunks: list[_Indexes] = []

    def add(self, cells: Cells) -> None:
        for cell, line in zip(cells.raw, cells.lines, strict=True):
            if cell not in self._index:
                self._index[cell] = len(self._lines)
                self._lines.append(line)
        if len(self._lines) > self._most:
            raise cells.error(-1, f"there are over {self._most:,} different {self._what}; split the export")
        self._last = cells
        self.chunks.append(np.array([self._index[cell] for cell in cells.raw], np.int32))

    def cells(self) -> Cells:
        return replace(self._last, raw=list(self._index), lines=self._lines)


def read_export(
    table: Table, given: ExportMap, turbine: TurbineType | None, progress: Callable[[int], None] | None = None
) -> Export:
    """`turbine` gives the rating, if the map does not."""
    columns = map_columns(table, given)
    condition = re.fullmatch(r"(.+?)\s*(>=|<=|=|>|<)\s*(\S+)\s*", given.only or "")
    groups = [*vars(columns).values(), [table.column(condition[1])] if condition else []]
    moments, turbines = _Distinct(_MOST_MOMENTS, "times"), _Distinct(MOST_TURBINES, "turbines")
    chunks: list[_Values] = []
    for chunk in table.chunks([column for group in groups for column in group], progress=progress):
        cells = iter(chunk)
        time, name, winding, ambient, current, power, tested = (
            [next(cells) for _ in group] for group in groups
        )
        moments.add(joined(time))
        turbines.add(name[0] if name else replace(time[0], raw=[table.path.stem] * len(time[0])))
        chunks.append(_readings(winding, ambient[0], current, power))
        if condition:
            chunks[-1][~_COMPARISONS[condition[2]](tested[0].numbers(gaps=True), float(condition[3]))] = (
                np.nan
            )
        if len(chunks) * len(chunks[0]) > MOST_READINGS:
            raise InputError(f"{table.path}: it has over {MOST_READINGS:,} rows; split it by turbine")
    rows = sum(map(len, chunks))
    names, times_s, grid, notes = _arrange(table, moments, turbines, chunks)
    winding_c, (ambient_c, current_a, power_raw) = (
        grid[..., :WINDING_SENSORS],
        np.moveaxis(grid[..., -3:], 2, 0),
    )
    load, rated_kw = _load(table, given, columns, turbine, current_a, power_raw, notes)
    if np.isnan(winding_c).all() or np.isnan(ambient_c).all():
        raise InputError(f"{table.path}: the winding or the ambient columns have no temperature in them")
    return Export(Recording(names, times_s, load, winding_c, ambient_c), columns, rows, rated_kw, notes)


def joined(time: list[Cells]) -> Cells:
    """A date and a time of day as one column."""
    if len(time) == 1:
        return time[0]
    return replace(
        time[0], raw=[f"{date} {clock}" for date, clock in zip(time[0].raw, time[1].raw, strict=True)]
    )


def _readings(winding: list[Cells], ambient: Cells, current: list[Cells], power: list[Cells]) -> _Values:
    """Each row's winding temperatures, ambient, current and power."""
    values = np.full((len(ambient), WINDING_SENSORS + 3), np.nan, np.float32)
    with np.errstate(over="ignore"):
        for k, cells in enumerate(winding):
            values[:, k] = _celsius(cells)
        values[:, -3] = _celsius(ambient)
        if current:
            phases = [cells.numbers(gaps=True) * _AMPERES_IN.get(cells.column.unit, 1.0) for cells in current]
            values[:, -2] = np.mean(phases, axis=0)
        if power:
            values[:, -1] = power[0].numbers(gaps=True)
    values[np.isinf(values)] = np.nan
    return values


def _celsius(cells: Cells) -> Floats:
    values, unit = cells.numbers(gaps=True), cells.column.unit
    return (values - 32) / 1.8 if unit in ("°f", "degf", "f") else values - 273.15 if unit == "k" else values


def _arrange(
    table: Table, moments: _Distinct, turbines: _Distinct, chunks: list[_Values]
) -> tuple[tuple[str, ...], Floats, _Values, list[str]]:
    """The readings by time and turbine. Empties `chunks`, to keep memory down."""
    written = turbines.cells().texts()
    if "" in written:
        raise turbines.cells().error(written.index(""), "the turbine has no name")
    names = tuple(sorted(set(written)))
    column_of = np.array([names.index(name) for name in written], np.int32)
    seconds = _on_one_clock(moments.cells().times_s(), moments.chunks, turbines.chunks)
    times_s, row_of = np.unique(seconds, return_inverse=True)
    if len(times_s) * len(names) > MOST_READINGS:
        raise InputError(f"{table.path}: turbines × times is over {MOST_READINGS:,}; split it by turbine")
    grid = np.full((len(times_s), len(names), chunks[0].shape[1]), np.nan, np.float32)
    seen, repeats = np.zeros(grid.shape[:2], bool), 0
    for when, which in zip(moments.chunks, turbines.chunks, strict=True):
        place = row_of[when], column_of[which]
        grid[place], seen[place], repeats = chunks.pop(0), True, repeats + len(when)
    repeats -= int(seen.sum())
    if repeats > 0.3 * seen.sum():
        raise InputError(
            f"{table.path}: most times come more than once. Name the turbines' column with --turbine"
        )
    return (
        names,
        times_s,
        grid,
        [f"{repeats:,} rows repeat a turbine's time; the last counts"] * (repeats > 0),
    )


def _on_one_clock(seconds: Floats, when: list[_Indexes], which: list[_Indexes]) -> Floats:
    """Turbines that log at the same rate, but seconds apart, are brought to the same moments."""
    own = np.unique(np.concatenate([seconds[t[k == which[0][0]]] for t, k in zip(when, which, strict=True)]))
    if len(own) < 10:
        return seconds
    interval_s = float(np.median(np.diff(own)))
    if np.median(np.diff(np.unique(seconds))) > interval_s / 2:
        return seconds
    snapped: Floats = np.round((seconds - own[0]) / interval_s) * interval_s + own[0]
    return snapped


def _load(
    table: Table,
    given: ExportMap,
    columns: ExportColumns,
    turbine: TurbineType | None,
    current_a: _Values,
    power: _Values,
    notes: list[str],
) -> tuple[_Values, float]:
    """The load as a share of rated, and the rated power."""
    rated_kw = given.rated_kw or (turbine.rated_kw if turbine else None)
    if columns.power:
        kw_per_unit = _kw_per_unit(table, given, columns, _peak(table, power), rated_kw)
        if rated_kw is None:
            rated_kw = _peak(table, power) * kw_per_unit
            notes.append(
                f"rated power is taken as {rated_kw:,.0f} kW, from the record; set it with --rated-kw"
            )
        if not columns.current:
            return power * np.float32(kw_per_unit / rated_kw), rated_kw
    rated_a = given.rated_current_a or (
        turbine.generator.current_a(rated_kw) if turbine and rated_kw else None
    )
    if rated_a is None:
        rated_a = _peak(table, current_a)
        notes.append(
            f"rated current is taken as {rated_a:,.0f} A, from the record; set it with --rated-current-a"
        )
    if rated_kw is None:
        rated_kw = rated_a / Generator().current_a(1.0)
        notes.append(f"rated power is taken as {rated_kw:,.0f} kW, as at 690 V; set it with --rated-kw")
    return current_a / np.float32(rated_a), rated_kw


def _peak(table: Table, values: _Values) -> float:
    running = values[values > 0]
    if not len(running):
        raise InputError(f"{table.path}: no row that is used has any current or power")
    return float(np.percentile(running, _FULL_LOAD_PERCENTILE))


def _kw_per_unit(
    table: Table, given: ExportMap, columns: ExportColumns, peak: float, rated_kw: float | None
) -> float:
    column = columns.power[0]
    unit = (given.power_unit or column.unit).lower()
    about = f"{table.path}: column {quoted(column.title)} peaks at {peak:,.6g}"
    if unit == "pu":
        if rated_kw is None:
            raise InputError(f"{about} per unit. Add --rated-kw")
        return rated_kw
    if unit not in KW_IN and not 50 <= peak <= 30_000:
        raise InputError(f"{about}, which may be W, kW, MW or per unit. Add --power-unit W, kW, MW or pu")
    factor = KW_IN.get(unit, 1.0)
    if not 10 <= peak * factor <= 1.5 * (rated_kw or 30_000):
        raise InputError(
            f"{about}, which is not this turbine's power in that unit. Check it, or add --power-unit"
        )
    return factor

"""The rows of one file of a SCADA export."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from controller.errors import InputError
from controller.files.exports.export_map import ExportColumns, ExportMap, map_columns
from controller.files.farm.layout import MOST_TURBINES
from controller.files.tables.table import Cells, Table
from controller.model.arrays import Floats
from controller.model.snapshot import WINDING_SENSORS

MOST_READINGS = 30_000_000
"""Turbines times moments."""
_MOST_MOMENTS = 3_000_000
_COMPARISONS = {">=": operator.ge, "<=": operator.le, "=": operator.eq, ">": operator.gt, "<": operator.lt}
_AMPERES_IN = {"a": 1.0, "ka": 1000.0}

AMBIENT, CURRENT, POWER, REACTIVE, READINGS = range(WINDING_SENSORS, WINDING_SENSORS + 5)
"""A row's readings: their places after the winding temperatures, and how many there are."""

Values = NDArray[np.float32]
_Indexes = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Rows:
    """In chunks. A row gives its turbine and time as places in `names` and `seconds`."""

    columns: ExportColumns
    names: list[str]
    seconds: Floats
    which: list[_Indexes]
    when: list[_Indexes]
    values: list[Values]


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


def read_rows(table: Table, given: ExportMap, progress: Callable[[int], None] | None) -> Rows:
    """Without a column of turbines, the file's name is the turbine's."""
    columns = map_columns(table, given)
    condition = re.fullmatch(r"(.+?)\s*(>=|<=|=|>|<)\s*(\S+)\s*", given.only or "")
    groups = [*vars(columns).values(), [table.column(condition[1])] if condition else []]
    moments, turbines = _Distinct(_MOST_MOMENTS, "times"), _Distinct(MOST_TURBINES, "turbines")
    chunks: list[Values] = []
    for chunk in table.chunks([column for group in groups for column in group], progress=progress):
        cells = iter(chunk)
        time, name, winding, ambient, current, power, reactive, tested = (
            [next(cells) for _ in group] for group in groups
        )
        moments.add(joined(time))
        turbines.add(name[0] if name else replace(time[0], raw=[table.path.stem] * len(time[0])))
        values = _readings(winding, ambient[0], current)
        if power:
            values[:, POWER] = _power(power[0], needed=bool(given.power or not current))
        if reactive:
            values[:, REACTIVE] = _power(reactive[0], needed=bool(given.reactive))
        values[_fillers(winding[0], ambient[0], (current or power)[0])] = np.nan
        if condition:
            values[~_COMPARISONS[condition[2]](tested[0].numbers(gaps=True), float(condition[3]))] = np.nan
        chunks.append(values)
        if len(chunks) * len(chunks[0]) > MOST_READINGS:
            raise InputError(f"{table.path}: it has over {MOST_READINGS:,} rows; split it by turbine")
    names = turbines.cells().texts()
    if "" in names:
        raise turbines.cells().error(names.index(""), "the turbine has no name")
    return Rows(columns, names, moments.cells().times_s(), turbines.chunks, moments.chunks, chunks)


def joined(time: list[Cells]) -> Cells:
    """A date and a time of day as one column."""
    if len(time) == 1:
        return time[0]
    return replace(
        time[0], raw=[f"{date} {clock}" for date, clock in zip(time[0].raw, time[1].raw, strict=True)]
    )


def _readings(winding: list[Cells], ambient: Cells, current: list[Cells]) -> Values:
    """Each row's winding temperatures, ambient and current, and places for its powers."""
    values = np.full((len(ambient), READINGS), np.nan, np.float32)
    with np.errstate(over="ignore"):
        for k, cells in enumerate(winding):
            values[:, k] = _celsius(cells)
        values[:, AMBIENT] = _celsius(ambient)
        if current:
            phases = [cells.numbers(gaps=True) * _AMPERES_IN.get(cells.column.unit, 1.0) for cells in current]
            values[:, CURRENT] = np.mean(phases, axis=0)
    values[np.isinf(values)] = np.nan
    return values


def _fillers(winding: Cells, ambient: Cells, load: Cells) -> list[int]:
    """A SCADA that has no readings may write one number in every column, such as 0 or -9999."""
    rows = zip(winding.raw, ambient.raw, load.raw, strict=True)
    return [row for row, (first, second, third) in enumerate(rows) if first == second == third]


def _power(cells: Cells, *, needed: bool) -> Floats:
    try:
        values = cells.numbers(gaps=True)
    except InputError:
        if needed:
            raise
        return np.full(len(cells), np.nan)
    return np.where(np.abs(values) < np.finfo(np.float32).max, values, np.nan)


def _celsius(cells: Cells) -> Floats:
    values, unit = cells.numbers(gaps=True), cells.column.unit
    return (values - 32) / 1.8 if unit in ("°f", "degf", "f") else values - 273.15 if unit == "k" else values

"""A scenario's wind, demand and frequency from tables."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np
from pydantic import Field

from controller.files.tables.table import TableOptions, open_table
from controller.model.arrays import Floats
from controller.section import RelativePath, Section

MAX_WIND_MS = 75


class Series(TableOptions):
    """A column of a table. Time counts from the first row, and each value holds until the next."""

    file: RelativePath
    column: int | str
    """Its header, or its number from 1."""
    time_column: int | str = 1
    start_s: float = Field(0, ge=0)
    """How far into the table the scenario starts."""
    scale: float | None = None
    """If left out, a unit in the header is followed."""
    offset: float = 0
    """Added after scaling."""

    possible: ClassVar[tuple[float, float]] = (-math.inf, math.inf)
    units: ClassVar[Mapping[str, float] | None] = None

    @cached_property
    def samples(self) -> tuple[Floats, Floats]:
        """Times and values; a value that the table leaves out is NaN."""
        table = open_table(self.file, [self.time_column, self.column], self)
        time_cells, cells = table.read(table.column(self.time_column), table.column(self.column))
        times_s = time_cells.elapsed_s()
        if (backward := np.diff(times_s) < 0).any():
            raise time_cells.error(int(backward.argmax()) + 1, "time goes back here; sort the rows by time")
        values = cells.numbers(gaps=True, units=self.units if self.scale is None else None)
        values = values * (1 if self.scale is None else self.scale) + self.offset
        if np.isnan(values).all():
            raise cells.error(0, "no row has a value")
        low, high = self.possible
        if (wrong := (values < low) | (values > high)).any():
            row = int(wrong.argmax())
            raise cells.error(
                row, f"it comes to {values[row]:g}, which is impossible. Check scale and offset"
            )
        return times_s - self.start_s, values

    def held(self, time_s: float) -> float:
        times_s, values = self.samples
        return float(values[max(int(np.searchsorted(times_s, time_s, side="right")) - 1, 0)])


class _Speeds(Series):
    possible = (0, MAX_WIND_MS)
    units: ClassVar = {"m/s": 1.0, "ms": 1.0, "km/h": 1 / 3.6, "kn": 1852 / 3600}


class _Demands(Series):
    possible = (0, math.inf)
    units: ClassVar = {"w": 1e-3, "kw": 1.0, "mw": 1e3}


class _Frequencies(Series):
    possible = (0, 100)


class SeriesSet(Section):
    """A gap keeps the last wind or demand; in the frequency it is a lost reading."""

    wind_speed_ms: _Speeds | None = None
    wind_direction_deg: Series | None = None
    demand_kw: _Demands | None = None
    frequency_hz: _Frequencies | None = None

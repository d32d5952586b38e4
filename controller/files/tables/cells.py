"""One column's cells, read as text, numbers or times, with errors that name the line."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files.tables import times
from controller.files.tables.header import Column
from controller.files.tables.numbers import (
    AmbiguousNumberError,
    Decimal,
    decimal_mark,
    is_number,
    parse_number,
)
from controller.files.tables.workbook import Sheet
from controller.files.text import decoded, quoted, readings
from controller.model.arrays import Floats
from controller.section import Section

_SECONDS_IN = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0}
_EXCEL_1970 = 25569
_NO_TIME = {"", "-", "n/a", "na", "nat", "nan", "null", "none"}


class TableOptions(Section):
    """What settles a table that can be read in two ways."""

    encoding: str | None = None
    """For a file that is neither Unicode nor Western Windows text: cp1251, gbk, cp932, …"""
    decimal: Decimal | None = None
    """Whether 1,234 has a decimal comma."""
    date_order: times.DateOrder | None = None
    """Whether 01/02/2024 is in February or January."""
    sheet: str | None = None
    """A workbook's sheet, by name or by number from 1."""


@dataclass(frozen=True)
class TableFile:
    """The file that cells come from, and how it is to be read."""

    path: Path
    options: TableOptions
    option_form: str | None
    """How this user gives an option: "flag", "key", or None where none can be given."""
    decimal: Decimal | None
    """What the file's first rows prove."""
    sheet: Sheet | None = None
    """For a workbook."""

    def place(self, line: int) -> str:
        if self.sheet:
            return f"{self.path} sheet {quoted(self.sheet.name)} row {line}"
        return f"{self.path} line {line}"

    def encoding_problem(self, text: str) -> str:
        advice = self.advice("encoding", "cp1251, gbk or another code page", "Save it as UTF-8")
        samples = readings(text) if self.option_form else ""
        return f"encoding is not UTF-8. {advice}" + (f" ({samples})" if samples else "")

    def advice(self, option: str, values: str, otherwise: str) -> str:
        if self.option_form == "flag":
            return f"Add --{option.replace('_', '-')} {values}"
        return f"Set `{option}:` to {values}" if self.option_form else otherwise


@dataclass(frozen=True)
class Cells:
    source: TableFile
    column: Column
    raw: Sequence[str]
    lines: Sequence[int]

    def __len__(self) -> int:
        return len(self.raw)

    def place(self, row: int) -> str:
        return self.source.place(self.lines[row])

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.place(row)}, column {quoted(self.column.title)}: {cause}")

    def texts(self) -> list[str]:
        """Trimmed, and on one line."""
        clean = {}
        for cell in dict.fromkeys(self.raw):
            if (text := decoded(cell)) is None:
                raise self.error(self.raw.index(cell), f"the text's {self.source.encoding_problem(cell)}")
            clean[cell] = " ".join(text.replace("\0", "").split())
        return [clean[cell] for cell in self.raw]

    def numbers(self, *, gaps: bool = False, units: Mapping[str, float] | None = None) -> Floats:
        """With `gaps`, an empty cell is NaN. `units` has a factor for each unit the header may name."""
        values = self._plain_numbers()
        if values is None:
            distinct = dict.fromkeys(self.raw)
            decimal = self.source.options.decimal or self.source.decimal or decimal_mark(distinct)
            parsed = {cell: self._number(cell, decimal) for cell in distinct}
            values = np.array([parsed[cell] for cell in self.raw], float)
        missing = ~np.isfinite(values)
        if missing.any() and not gaps:
            row = int(missing.argmax())
            found = f"{quoted(self.raw[row])} is not" if self.raw[row].strip() else "it is empty, and needs"
            raise self.error(row, f"{found} a number")
        values[missing] = np.nan
        if units is None or not self.column.unit:
            return values
        if self.column.unit not in units:
            known = ", ".join(units)
            raise self.error(0, f"the unit {quoted(self.column.unit)} is not one of {known}")
        return values * units[self.column.unit]

    def _plain_numbers(self) -> Floats | None:
        """The quick way, for the usual column."""
        cells, text = self.raw, "\n".join(self.raw)
        if "_" in text:
            return None
        if (self.source.options.decimal or self.source.decimal) == "comma":
            cells = text.replace(",", ".").split("\n")
            if "." in text or len(cells) != len(self.raw):
                return None
        try:
            return np.array([float(cell) if cell else math.nan for cell in cells], float)
        except ValueError:
            return None

    def _number(self, cell: str, decimal: Decimal | None) -> float:
        try:
            return parse_number(cell, decimal)
        except AmbiguousNumberError:
            advice = self.source.advice("decimal", "comma or point", "Write it with a decimal point only")
            cause = f"the comma in {quoted(cell)} may mark decimals or thousands. {advice}"
        except ValueError:
            cause = f"{quoted(cell)} is not a number"
        raise self.error(self.raw.index(cell), cause)

    def elapsed_s(self) -> Floats:
        """Seconds since the first row, from seconds, times of day or dates."""
        # Within one day, the order of day and month changes no difference.
        one_day = len({cell.split()[0] for cell in self.raw if cell.strip()}) == 1
        values = self._times_s(False, "day-first" if one_day else None, calendar=False)
        elapsed: Floats = values - values[0]
        return elapsed

    def times_s(self, *, gaps: bool = False, like: "Cells | None" = None) -> Floats:
        """Seconds: since 1970 for dates, since the first midnight for times of day, else as written.

        `like` is another column of the file, whose dates may show if the day comes first.
        """
        return self._times_s(gaps, times.date_order(like.raw) if like else None, calendar=True)

    def _times_s(self, gaps: bool, order: times.DateOrder | None, *, calendar: bool) -> Floats:
        distinct = [cell for cell in dict.fromkeys(self.raw) if cell.strip().lower() not in _NO_TIME]
        if distinct and is_number(distinct[0]) and not _is_compact_date(distinct[0]):
            return self._counted_s(gaps, calendar or "date" in self.column.stem)
        order = self.source.options.date_order or times.date_order(distinct) or order
        if order is None:
            advice = self.source.advice("date_order", "day-first or month-first", "Write dates as 2024-02-01")
            raise self.error(
                0, f"dates such as {quoted(distinct[0])} may have the day or the month first. {advice}"
            )
        dated = not distinct or not times.is_time(distinct[0]) or ":" not in distinct[0].strip()[:3]
        parsed = {cell: self._time_s(cell, order if dated else None) for cell in distinct}
        values = np.array([parsed.get(cell, math.nan) for cell in self.raw], float)
        if np.isnan(values).any() and not gaps:
            raise self.error(int(np.isnan(values).argmax()), "the time is missing")
        if not dated:
            values[1:] += times.DAY_S * np.cumsum(np.diff(values) < -times.DAY_S / 2)
        return values

    def _time_s(self, cell: str, order: times.DateOrder | None) -> float:
        try:
            if order and _is_compact_date(cell) and len(digits := cell.strip()) > 8:
                return times.parse_date(f"{digits[:8]}T{digits[8:]}", order)
            if (value := times.parse_date(cell, order) if order else times.time_of_day_s(cell)) is not None:
                return value
        except (ValueError, OverflowError):
            pass
        like = "a date like 2024-12-31 23:50" if order else "a time of day like the first row's"
        raise self.error(self.raw.index(cell), f"{quoted(cell)} is not {like}")

    def _counted_s(self, gaps: bool, calendar: bool) -> Floats:
        values = self.numbers(gaps=gaps)
        if self.column.unit in _SECONDS_IN:
            return values * _SECONDS_IN[self.column.unit]
        least, most = np.nanmin(values), np.nanmax(values)
        steps = np.diff(np.unique(values))
        if least > 30000 and most < 70000 and (calendar or (steps < 0.05).any()):
            return np.round((values - _EXCEL_1970) * times.DAY_S)  # A spreadsheet's count of days.
        if not -1e13 < least <= most < 1e13 or least <= 1e11 < most or least < -1e10:
            raise self.error(int(np.nanargmax(abs(values))), "this is not a time in seconds or milliseconds")
        return values / 1000.0 if least > 1e11 else values


def _is_compact_date(cell: str) -> bool:
    digits = cell.strip()
    return digits.isdigit() and len(digits) in (8, 12, 14) and digits.startswith(("199", "20"))

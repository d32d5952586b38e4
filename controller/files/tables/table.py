"""The one reader of tables: layouts, curves, code tables, time series and exports."""

import csv
import io
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Literal

from controller.errors import InputError
from controller.files.tables.cells import Cells, TableFile, TableOptions
from controller.files.tables.header import Column, Header, find_header, is_comment, split
from controller.files.tables.numbers import decimal_mark
from controller.files.tables.workbook import Sheet, is_archive, read_sheets
from controller.files.text import decoded, did_you_mean, open_text, quoted

__all__ = ["Cells", "Column", "Table", "TableOptions", "open_table"]

MOST_BYTES = 50_000_000
_SAMPLE_LINES = 100
_LONGEST_LINE = 200_000
_CHUNK_ROWS = 20_000
_SUMMARIES = {"total", "totals", "sum", "Total", "Totals", "Sum", "TOTAL", "SUM", "Summe", "Gesamt", "I alt"}
_NOT_A_TABLE = {
    r"(?s)<.*<WindTurbineGenerator": "a WAsP turbine file (.wtg)",
    r"(?s)<.*<kml": "a Google Earth file (KML)",
    r"(?is)<(!doctype html|html|table)": "a web page (HTML)",
    r"<\?xml|<[\w:]+( [^<>]*)?>\s*<": "an XML file",
    r'(?s)\{.*"FeatureCollection"': "a GeoJSON file",
    r'\{\s*"[^"]*"\s*:|\[\s*[\[{]': "a JSON file",
}


@dataclass(frozen=True)
class Table:
    source: TableFile
    header: Header
    most_bytes: int
    kept_lines: frozenset[int] | None = None

    @property
    def path(self) -> Path:
        return self.source.path

    def only(self, lines: Sequence[int]) -> "Table":
        """The table with just the rows on these lines."""
        return replace(self, kept_lines=frozenset(lines))

    def titles(self, most: int = 12) -> str:
        """The columns, for a message that says what the table has."""
        titles = [quoted(column.title) for column in self.header.columns]
        listed = ", ".join(titles[:most]) + (f" and {len(titles) - most} more" if titles[most:] else "")
        unread = _undecoded(self.header)
        return listed + (f". The header's {self.source.encoding_problem(unread)}" if unread else "")

    def find(self, *names: str) -> Column | None:
        """The column with the first of these names that the table has, whatever its case, spaces and unit."""
        for name in names:
            alike = [column for column in self.header.columns if column.is_called(name)]
            alike = [column for column in alike if column.title == name.strip()] or alike
            if len(alike) > 1:
                numbers = " and ".join(str(column.index + 1) for column in alike)
                raise InputError(f"{self.path}: columns {numbers} are both called {quoted(name)}; rename one")
            if alike:
                return alike[0]
        return None

    def column(self, name: str | int, *other_names: str) -> Column:
        """By name, or by number from 1."""
        columns = self.header.columns
        if found := self.find(str(name), *other_names) if isinstance(name, str) else None:
            return found
        if str(name).isdecimal() and 1 <= int(name) <= len(columns):
            return columns[int(name) - 1]
        guess = did_you_mean(str(name), [column.title for column in columns])
        raise InputError(f"{self.path}: there is no column {quoted(name)}; it has {self.titles()}{guess}")

    def read(self, *columns: Column) -> list[Cells]:
        """These columns, whole."""
        return next(self.chunks(columns, rows=None))

    def chunks(
        self,
        columns: Sequence[Column],
        rows: int | None = _CHUNK_ROWS,
        progress: Callable[[int], None] | None = None,
    ) -> Iterator[list[Cells]]:
        """These columns, some rows at a time. `progress` is told how many more bytes have been read."""
        pick = itemgetter(*(column.index for column in columns), 0)
        sheet, encoding = self.source.sheet, self.source.options.encoding
        with io.StringIO(sheet.text) if sheet else open_text(self.path, self.most_bytes, encoding) as file:
            body, done = self._rows(islice(file, self.header.body_line, None)), 0
            if (kept := self.kept_lines) is not None:
                body = (row for row in body if row[0] in kept)
            while chunk := [(line, *pick(row)) for line, row in islice(body, rows)]:
                lines, *raw = zip(*chunk, strict=True)
                yield [Cells(self.source, column, raw[k], lines) for k, column in enumerate(columns)]
                before = done
                if sheet:
                    done = max(self.path.stat().st_size * file.tell() // len(sheet.text), 1)
                else:
                    done = os.lseek(file.fileno(), 0, os.SEEK_CUR)
                if progress:
                    progress(done - before)
        if not done:
            raise InputError(f"{self.path}: there are no rows below the header")

    def _rows(self, lines: Iterator[str]) -> Iterator[tuple[int, list[str]]]:
        header, width = self.header, len(self.header.columns)
        lines = map(str.strip, lines) if header.separator == " " else lines
        reader = csv.reader(lines, delimiter=header.separator, skipinitialspace=True)
        end = header.body_line
        try:
            for row in reader:
                line, end = end + 1, header.body_line + reader.line_num
                first = row[0] if row else ""
                if end > line and sum(cell.count(header.separator) for cell in row) >= width - 1 > 0:
                    raise InputError(
                        f"{self.path} line {line}: a quote opens here and swallows the next rows"
                    )
                if (
                    (not first[:1].isalnum() and self._is_no_data(row))
                    or first in _SUMMARIES
                    or row == header.cells
                ):
                    continue
                if len(row) != width:
                    row = self._fitted(row, line)
                yield line, row
        except csv.Error as error:
            raise InputError(f"{self.path} line {end + 1}: {error}. Is a quote left open?") from None

    @staticmethod
    def _is_no_data(row: list[str]) -> bool:
        return not any(cell.strip(" \t\0\x1a\xa0") for cell in row) or is_comment(row[0])

    def _fitted(self, row: list[str], line: int) -> list[str]:
        width = len(self.header.columns)
        if any(map(str.strip, row[width:])):
            hint = ". Is there a decimal comma, or a comma in a text?" if self.header.separator == "," else ""
            raise InputError(
                f"{self.path} line {line}: it has {len(row)} cells, and the header {width}{hint}"
            )
        return row + [""] * (width - len(row))


def open_table(
    path: Path,
    expect: Sequence[str | int] = (),
    options: TableOptions | None = None,
    *,
    option_form: Literal["key", "flag"] = "key",
    most_bytes: int = MOST_BYTES,
) -> Table:
    """`expect` lists names that the header may have, which help to tell it from titles above it.

    Give `options` if the user can set them, as keys or as flags; messages then say which one to set.
    """
    source = TableFile(path, options or TableOptions(), option_form if options else None, None)
    names = [name for name in expect if isinstance(name, str)]
    if is_archive(path):
        sheet = _choose_sheet(source, read_sheets(path, most_bytes), names)
        source, lines = replace(source, sheet=sheet), _first_lines(io.StringIO(sheet.text), path)
        header = find_header(lines, names, "\t")
    else:
        with open_text(path, most_bytes, source.options.encoding) as file:
            lines = _first_lines(file, path)
        header = find_header(lines, names)
    if header is None:
        raise InputError(
            f"{path}: the file is empty, or has only comments in its first {_SAMPLE_LINES} lines"
        )
    by_number = not expect or any(str(name).isdecimal() for name in expect)
    if (unread := _undecoded(header)) and not header.known_names and not by_number:
        raise InputError(f"{path} line {header.body_line}: the header's {source.encoding_problem(unread)}")
    rows = (split(line, header.separator) for line in lines[header.body_line :])
    decimal = decimal_mark({cell for row in rows if row and not is_comment(row[0]) for cell in row})
    return Table(replace(source, decimal=decimal), header, most_bytes)


def _undecoded(header: Header) -> str | None:
    return next((cell for cell in header.cells if decoded(cell) is None), None)


def _first_lines(file: io.TextIOBase, path: Path) -> list[str]:
    lines = [
        line.rstrip("\n") for line in islice(iter(lambda: file.readline(_LONGEST_LINE), ""), _SAMPLE_LINES)
    ]
    start = "\n".join(line[:2000] for line in lines[:10]).lstrip()
    for pattern, kind in _NOT_A_TABLE.items():
        if re.match(pattern, start):
            raise InputError(f"{path}: this is {kind}, not a table. Save it as CSV or .xlsx")
    if any(len(line) >= _LONGEST_LINE - 1 for line in lines):
        raise InputError(f"{path}: this is not a table: a line has over {_LONGEST_LINE:,} characters")
    return lines


def _choose_sheet(source: TableFile, sheets: list[Sheet], names: Sequence[str]) -> Sheet:
    """The one that the user names, or else the one whose header has the most expected names."""
    if wanted := source.options.sheet:
        named = [sheet for sheet in sheets if sheet.name.strip().casefold() == wanted.strip().casefold()]
        numbered = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
        if not named and not numbered:
            listed = ", ".join(quoted(sheet.name) for sheet in sheets[:12])
            raise InputError(f"{source.path}: there is no sheet {quoted(wanted)}; it has {listed}")
        return (named or numbered)[0]
    scores = {
        sheet: header.known_names
        for sheet in sheets
        if not sheet.hidden
        and (header := find_header(sheet.text.split("\n", _SAMPLE_LINES)[:-1], names, "\t"))
    }
    if not scores:
        raise InputError(f"{source.path}: the workbook is empty")
    best = [sheet for sheet, score in scores.items() if score == max(scores.values())]
    if best[1:]:
        listed = ", ".join(quoted(sheet.name) for sheet in best[:12])
        advice = source.advice("sheet", "the one to read", "Keep only one of them")
        raise InputError(f"{source.path}: the table may be on any of the sheets {listed}. {advice}")
    return best[0]

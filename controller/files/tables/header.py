"""Finding a table's separator and header among titles, comments and units."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from controller.files.tables.numbers import is_number
from controller.files.tables.times import is_time
from controller.files.text import decoded

_SEPARATORS = "\t;,| "
_MOST_LINES_A_ROW = 30
_UNITS = {
    *("m", "km", "ft", "deg", "degrees", "°", "m/s", "ms", "km/h", "mph", "kn", "%", "-", "pu", "hz", "rpm"),
    *("w", "kw", "mw", "wh", "kwh", "mwh", "a", "ka", "v", "kv", "nm", "knm", "mnm"),
    *("°c", "degc", "c", "°f", "degf", "f", "k", "s", "sec", "min", "h", "utc", "wgs84"),
}
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_TWO_NUMBERS = re.compile(r"\d\.\d+[,;\s]+-?\d+\.\d")
_WGS84 = re.compile(r"(.+?)[\s_,]*(wgs ?84)", re.IGNORECASE)
_SUFFIXED = re.compile(r"(.+?)[\s_,]+(?:in\s+)?(\S+?)")
# Neither a number, as in #7, nor a spreadsheet's error, as in #DIV/0!, starts a comment.
_COMMENT = re.compile(r"\s*(#(?!\d|N/A|NV$|[A-Z/0]+[!?]$)|//|```)")


def key(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return "".join(letter for letter in unicodedata.normalize("NFKC", name).casefold() if letter.isalnum())


def _unit(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip("()[] ").lower().replace(" ", "")


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    stem: str
    """The `key` of the title without its unit."""
    unit: str
    """In lower case; empty if the file gives none."""

    def is_called(self, name: str) -> bool:
        return bool(key(name)) and key(name) in (key(self.title), self.stem)


def _column(index: int, cell: str, unit_below: str = "") -> Column:
    title = " ".join((decoded(cell) or cell.encode("ascii", "replace").decode()).lstrip("# ").split())
    plain = unicodedata.normalize("NFKC", title)
    match = _BRACKETED.fullmatch(plain) or _WGS84.fullmatch(plain)
    if not match and (suffixed := _SUFFIXED.fullmatch(re.sub(r"[\s_](?=.*[\s_])", "", plain))):
        match = suffixed if _unit(suffixed[2]) in _UNITS else None
    stem, unit = (match[1], _unit(match[2])) if match else (title, "")
    below = _unit(decoded(unit_below) or "")
    return Column(index, title, key(stem), below.strip("-") or unit.strip("-"))


@dataclass(frozen=True)
class Header:
    separator: str
    columns: tuple[Column, ...]
    cells: list[str]
    """As written; empty for a table without a header."""
    body_line: int
    """How many lines come before the data."""
    known_names: int = 0
    """How many of the expected names it has."""


def is_comment(cell: str) -> bool:
    return bool(_COMMENT.match(cell))


def split(line: str, separator: str) -> list[str]:
    try:
        return next(
            csv.reader(
                [line.strip() if separator == " " else line], delimiter=separator, skipinitialspace=True
            ),
            [],
        )
    except csv.Error:
        return []


def _split_lines(lines: Sequence[str], separator: str) -> list[list[str]]:
    """A row whose cells have line breaks stands at its last line, and its other lines are empty."""
    rows: list[list[str]] = []
    while len(rows) < len(lines):
        start = len(rows)
        if lines[start].count('"') % 2:
            following = (line + "\n" for line in lines[start : start + _MOST_LINES_A_ROW])
            reader = csv.reader(following, delimiter=separator, skipinitialspace=True, strict=True)
            with suppress(csv.Error):
                row = next(reader)
                rows += [*[[]] * (reader.line_num - 1), row]
                continue
        rows.append(split(lines[start], separator))
    return rows


def find_header(
    lines: Sequence[str], expected: Sequence[str], separators: str = _SEPARATORS
) -> Header | None:
    """The row with the most expected names; without any, the one above the first rows that look like data."""
    splits = {separator: _split_lines(lines, separator) for separator in separators}
    separator = max(splits, key=lambda separator: _regularity(splits[separator], separator))
    rows = splits[separator]
    names = {key(name) for name in expected} - {""}
    hits = [_hits(row, names) for row in rows] if names else [0]
    if max(hits, default=0) >= min(2, len(names)) > 0:
        header = _header_at(rows, hits.index(max(hits)), separator)
        return replace(header, body_line=_below_translation(rows, hits, header), known_names=max(hits))
    body = [n for n, row in enumerate(rows) if any(map(str.strip, row)) and not is_comment(row[0])]
    if not body:
        return None
    width = Counter(len(rows[n]) for n in body).most_common(1)[0][0]
    body = [n for n in body if len(rows[n]) >= width]
    shapes = [[is_number(cell) or is_time(cell) for cell in rows[n][:60]] for n in body]
    most = Counter(map(sum, shapes[-20:])).most_common(1)[0][0] or max(map(sum, shapes))
    if not most and any(hits):
        return replace(_header_at(rows, hits.index(max(hits)), separator), known_names=max(hits))
    first = next(k for k, shape in enumerate(shapes) if sum(shape) > most / 2 or most == 0)
    if most and first == 0:
        return Header(
            separator, tuple(Column(k, f"column {k + 1}", "", "") for k in range(width)), [], body[0]
        )
    above = max(first - 1, 0)
    line = body[above - 1 if above and _is_units(rows[body[above]]) else above]
    return replace(_header_at(rows, line, separator), known_names=hits[line] if names else 0)


def _below_translation(rows: list[list[str]], hits: list[int], header: Header) -> int:
    """Where the data starts. Some registers repeat their header in a second language."""
    for line in range(header.body_line, len(hits)):
        if any(map(is_time, rows[line][:8])):
            break
        if hits[line] >= max(max(hits) - 1, 3):
            return line + 1
        if any(map(is_number, rows[line])):
            break
    return header.body_line


def _regularity(rows: list[list[str]], separator: str) -> float:
    """How many lines split alike. Decimal commas split the data too, but not its header."""
    widths = Counter(len(row) for row in rows if len(row) > 1 and not is_comment(row[0]))
    if separator == " ":
        return 0.5 if widths else 0.0
    return (
        0.6 * widths.total()
        + 0.4 * max(widths.values(), default=0)
        + (0.9 if widths and separator in "\t;" else 0)
    )


def _hits(row: list[str], names: set[str]) -> int:
    columns = (_column(0, cell) for cell in row if cell and not cell[0].isdigit())
    return len({name for column in columns for name in (key(column.title), column.stem)} & names)


def _is_units(row: list[str]) -> bool:
    cells = [cell.strip() for cell in row if cell.strip()]
    if any(is_number(cell) or is_time(cell) or _TWO_NUMBERS.search(cell) for cell in cells):
        return False
    units = sum(_unit(decoded(cell) or "") in _UNITS or cell[0] + cell[-1] in ("[]", "()") for cell in cells)
    # A turbine called A is no ampere, and the cell beside it has digits.
    spare = 2 * units - len(cells)
    return units > 0 and (spare > 0 or (spare == 0 and not re.search(r"\b\d|fl\d", " ".join(cells).lower())))


def _header_at(rows: list[list[str]], line: int, separator: str) -> Header:
    below = rows[line + 1] if line + 1 < len(rows) and _is_units(rows[line + 1]) else []
    units = below + [""] * len(rows[line])
    columns = tuple(_column(k, cell, units[k]) for k, cell in enumerate(rows[line]))
    return Header(separator, columns, rows[line], line + (2 if below else 1))

"""Excel workbooks (.xlsx). A sheet becomes tab-separated text, one line a row, and is read like a CSV."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from controller.errors import InputError
from controller.files.text import quoted

MOST_BYTES = 50_000_000
MOST_UNPACKED_BYTES = 300_000_000
MOST_CELLS = 10_000_000
_UNPACKED_PER_BYTE = 20
_OTHER_ARCHIVES = {
    "content.xml": "an OpenDocument file (.ods)",
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "word/document.xml": "a Word document",
    "doc.kml": "a Google Earth file (.kmz)",
}
_FILLED_CELL = re.compile(rb"""[<:]c\s[^<>]{0,200}?(?<=\s)r=["']([A-Za-z]+)(\d{1,10})["'][^<>/]{0,200}>""")
_PERCENT_STYLE = re.compile(rb'<xf [^>]*numFmtId="(?:9|10)"|formatCode="[^"]*%')


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str
    text: str
    hidden: bool
    has_percents: bool
    """Whether the workbook shows any number as a percentage, which it then holds as a fraction."""


def is_archive(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(4) == b"PK\x03\x04"
    except OSError:
        return False


def read_sheets(path: Path, most_bytes: int) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    has_percents = _inspect(path, min(most_bytes, MOST_BYTES))
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            sheets = []
            for about in book.sheets_metadata:
                if about.typ == SheetTypeEnum.WorkSheet:
                    rows = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
                    text = io.StringIO()
                    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
                        map(_written, row) for row in rows
                    )
                    hidden = about.visible != SheetVisibleEnum.Visible
                    sheets.append(Sheet(about.name, text.getvalue(), hidden, has_percents))
            return sheets
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the library is no Exception.
        raise InputError(f"{path}: this Excel workbook is damaged: {quoted(error)}") from None


def _written(cell: object) -> str:
    if isinstance(cell, float):
        if cell.is_integer():
            return str(int(cell))
        text = repr(cell)
        # 1.2340 cannot be taken for 1234, whatever the sheet's texts say of the decimal mark.
        return text + "0" if text[-4:-3] == "." else text
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return " ".join(str(cell).split())


def _inspect(path: Path, most_bytes: int) -> bool:
    """Refuses what would not fit in memory, before the library unpacks it. Returns `has_percents`."""
    if (size := path.stat().st_size) > most_bytes:
        raise _too_large(path, f"{size / 1e6:,.1f} MB", f"{most_bytes / 1e6:,.0f} MB")
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
            if "xl/workbook.xml" not in names:
                kind = next((_OTHER_ARCHIVES[n] for n in names if n in _OTHER_ARCHIVES), "a zip archive")
                raise InputError(f"{path}: this is {kind}. Save or unpack it as CSV or .xlsx")
            unpacked = sum(part.file_size for part in archive.infolist())
            if unpacked > (most := min(_UNPACKED_PER_BYTE * most_bytes, MOST_UNPACKED_BYTES)):
                raise _too_large(path, f"{unpacked / 1e6:,.0f} MB when unpacked", f"{most / 1e6:,.0f} MB")
            if (cells := sum(_cells(archive, name) for name in names)) > MOST_CELLS:
                raise _too_large(path, f"{cells:,} cells up to its last filled ones", f"{MOST_CELLS:,}")
            return "xl/styles.xml" in names and bool(_PERCENT_STYLE.search(archive.read("xl/styles.xml")))
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, UnicodeError):
        raise InputError(f"{path}: this is a workbook or zip archive, but damaged or cut short") from None


def _too_large(path: Path, found: str, most: str) -> InputError:
    return InputError(f"{path}: the workbook has {found}, and the most is {most}. Save the table as CSV")


def _cells(archive: zipfile.ZipFile, name: str) -> int:
    """The library keeps every cell from A1 to the last row and column, however few are filled."""
    rows = columns = 0
    for block in _blocks(archive, name):
        if found := _FILLED_CELL.findall(block):
            letters, numbers = map(set, zip(*found, strict=True))
            rows, columns = max(rows, *map(int, numbers)), max(columns, *map(_column_number, letters))
    return rows * columns


def _blocks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """They overlap, so that no tag is cut in two."""
    with archive.open(name) as part:
        before = b""
        while block := part.read(1 << 20):
            yield before + block
            before = block[-500:]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**k for k, letter in enumerate(reversed(letters.upper()[:7])))

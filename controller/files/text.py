"""Opening a user's file as text, however it was saved."""

import codecs
import difflib
import io
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from controller.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or zip archive",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or one with a password",
    b"\x1f\x8b": "a gzip archive",
    b"BZh91AY": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!\x1a": "a RAR archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"PAR1": "a Parquet file",
    b"ARROW1": "an Arrow (Feather) file",
    b"\x89HDF": "an HDF5 or NetCDF file",
    b"CDF\x01": "a NetCDF file",
    b"CDF\x02": "a NetCDF file",
    b"MATLAB 5": "a MATLAB file",
    b"\x93NUMPY": "a NumPy file",
    b"SQLite format 3": "an SQLite database or GeoPackage",
    b"\x00\x01\x00\x00Standard ": "an Access database",
    b"\x00\x00\x27\x0a": "a shapefile",
    b"%PDF": "a PDF document",
    b"{\\rtf": "an RTF document",
    b"\x89PNG": "a PNG image",
    b"\xff\xd8\xff": "a JPEG image",
}
_CODE_PAGES = ("gbk", "cp932", "cp949", "cp1251")
_UNDECODED = re.compile("[\udc80-\udcff]")
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|(?:[\x80-\xff]{2}.?){2}")


def open_text(path: Path, most_bytes: int, encoding: str | None = None) -> io.TextIOWrapper:
    """Bytes that are not UTF-8 are kept aside for `decoded`, so that they matter only where they are used."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: {_why_no_file(path)}")
        if (size := path.stat().st_size) > most_bytes:
            raise InputError(
                f"{path}: it has {size / 1e6:,.1f} MB, and the most is {most_bytes / 1e6:,.0f} MB"
            )
        with path.open("rb") as file:
            encoding = _encoding(path, file.read(4096), encoding)
        errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
        return path.open(encoding=encoding, errors=errors)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    except LookupError:
        raise InputError(f"{path}: there is no encoding {encoding!r}; try cp1252, cp1251 or gbk") from None


def _why_no_file(path: Path) -> str:
    if path.exists():
        return "this is a folder, not a file" if path.is_dir() else "this is not a regular file"
    beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    return "there is no such file" + did_you_mean(path.name, beside, cutoff=0.8)


def _encoding(path: Path, start: bytes, given: str | None) -> str:
    for magic, kind in _NOT_TEXT.items():
        if start.startswith(magic):
            raise InputError(f"{path}: this is {kind}, not text. Save or unpack it as CSV or YAML")
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    if given:
        return given
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 8 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if start[:1] == b"\x03" and path.suffix.lower() == ".dbf":
        raise InputError(f"{path}: this is a dBASE table, not text. Save it as CSV")
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > max(len(start) / 50, 2):
        raise InputError(
            f"{path}: this is a binary file of an unknown format, not text. Save it as CSV or YAML"
        )
    return "utf-8"


def readings(text: str) -> str:
    """How a text that `decoded` refused reads in the usual code pages, for the user to choose from."""
    raw, found = text.encode("utf-8", "surrogateescape"), []
    for code_page in _CODE_PAGES:
        with suppress(UnicodeError):
            if (reading := raw.decode(code_page)[:12]).isprintable():
                found.append(f"{code_page} gives {quoted(reading)}")
    return ", ".join(found)


def decoded(text: str) -> str | None:
    """Text whose stray bytes are read as Western Windows letters; None if they are of another script."""
    if text.isascii():
        return text
    if _UNDECODED.search(text):
        if _NOT_WESTERN.search(text.encode("utf-8", "surrogateescape")):
            return None
        text = _UNDECODED.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


def quoted(value: object) -> str:
    """A user's value for a message: short, on one line, and without terminal codes."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def printable(text: str) -> str:
    """Users' text with line breaks and terminal escapes spelled out."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def did_you_mean(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str:
    """A sentence to append to a message, or nothing."""
    by_lower = {choice.lower(): choice for choice in choices}
    word = word[:100].lower()
    close = difflib.get_close_matches(word, by_lower, n=1, cutoff=cutoff)
    close = close or [choice for choice in by_lower if choice.startswith(f"{word}_")]
    return f". Did you mean {by_lower[close[0]]!r}?" if close else ""

"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

Decimal = Literal["point", "comma"]

_GAPS = {"", "-", "--", "---", "–", "?", "na", "n/a", "n.a.", "nan", "null", "none", "bad", "\\n"}
_SPREADSHEET_ERROR = re.compile(r"#(n/a|nv|[a-z/0]+[!?])")
_GROUP_SPACE = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""1,234 and 1.234 are a thousand apart in different countries."""
_WITH_POINT = re.compile(r"[+-]?(?:\d{1,3}(?:,\d{3})+|\d*)(?:\.\d*)?(?:e[+-]?\d+)?")
_WITH_COMMA = re.compile(r"[+-]?(?:\d{1,3}(?:\.\d{3})+|\d*)(?:,\d*)?(?:e[+-]?\d+)?")


class AmbiguousNumberError(ValueError):
    pass


def _plain(cell: str) -> str:
    return _GROUP_SPACE.sub("", unicodedata.normalize("NFKC", cell).strip(" \t\0").lower().replace("−", "-"))


def decimal_mark(cells: Iterable[str]) -> Decimal | None:
    """The mark that these cells prove; None if they prove neither, or both."""
    marks: set[Decimal] = set()
    for text in (_plain(cell) for cell in cells if "," in cell or "." in cell):
        point, comma = _WITH_POINT.fullmatch(text), _WITH_COMMA.fullmatch(text)
        if bool(point) != bool(comma) and not _EITHER.fullmatch(text):
            marks.add("point" if point else "comma")
    return marks.pop() if len(marks) == 1 else None


def parse_number(cell: str, decimal: Decimal | None) -> float:
    """NaN for a cell that says there is no value. Raises ValueError for anything else that is no number."""
    text = _plain(cell)
    if text in _GAPS or _SPREADSHEET_ERROR.fullmatch(text) or text.lstrip("+-") in ("inf", "infinity"):
        return math.nan
    if _EITHER.fullmatch(text):
        if decimal is None and "," in text:
            raise AmbiguousNumberError
        comma = decimal == "comma"
    elif _WITH_POINT.fullmatch(text):
        comma = False
    elif _WITH_COMMA.fullmatch(text):
        comma = True
    else:
        raise ValueError(cell)
    return float(text.replace(".", "").replace(",", ".") if comma else text.replace(",", ""))


def is_number(cell: str) -> bool:
    try:
        return not math.isnan(parse_number(cell, "point"))
    except ValueError:
        return False

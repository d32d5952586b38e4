"""Fault-code tables: code (or text), level, and optionally limit, word and description."""

import re
from pathlib import Path
from typing import Any

from controller.files.tables.header import key
from controller.files.tables.numbers import parse_number
from controller.files.tables.table import Cells, open_table
from controller.files.text import quoted
from controller.health.codes import MOST_SUB, CodeRule, FaultCodeTable, pair_code, plain_text
from controller.model.faults import FaultLevel

_MOST_BYTES = 2_000_000
MAIN_CODE = ("main status", "main code", "main", "hauptstatus")
SUB_CODE = ("sub status", "sub code", "sub", "additional status", "zusatzstatus", "nebenstatus")
PAIR = r"(\d{1,9})\s*:\s*(\d{1,6})(?::00)?"
"""A spreadsheet takes 9:3 for a time, and saves it as 09:03:00."""
_COLUMNS = {
    "code": ("code", "codes", "fault code", "status code", "alarm code", "alarm id", "id", *MAIN_CODE),
    "sub": SUB_CODE,
    "level": ("level", "fault level", "fl"),
    "limit": ("limit", "power limit"),
    "word": ("word",),
    "description": (
        "description",
        "message",
        "text",
        "meaning",
        "alarm desc",
        "name",
        "status text",
        "remark",
    ),
}
_LEVELS = {level.name.lower(): level for level in FaultLevel} | {
    str(level.value): level for level in FaultLevel
}
_NUMBER = r"(0x[0-9a-f]{1,16}|0b[01]{1,64}|\d{1,18})(?:[.,]0+)?"
_RANGE = re.compile(rf"{_NUMBER}(?:\s*(?:-|–|\.\.\.?|to)\s*{_NUMBER})?")
_MASK = re.compile(rf"(bit|mask|&)\s*{_NUMBER}")
_PAIRS = re.compile(rf"{PAIR}(?:\s*(?:-|–|\.\.\.?|to)\s*(?:(\d{{1,9}})\s*:\s*)?(\d{{1,6}}))?")
_ANY_SUB = re.compile(r"(\d{1,9})\s*:\s*\*")
_MISTYPED = re.compile(r"(bit|mask|&)[\W\d]*|(bit|mask)\s+\S+|\d\S*|[\W\d]*|\d+\s*to\s*\d+")
_LIMIT = re.compile(r"(.*?)\s*(%|kw|mw|)")


def load_code_table(path: Path) -> FaultCodeTable:
    table = open_table(path, [name for names in _COLUMNS.values() for name in names], most_bytes=_MOST_BYTES)
    found = {role: column for role, names in _COLUMNS.items() if (column := table.find(*names))}
    found["level"] = table.column(*_COLUMNS["level"])
    if "code" not in found:
        found["code"] = table.find("status") or found.get("description") or table.column("code")
    cells = dict(zip(found, table.read(*found.values()), strict=True))
    texts = {role: cells[role].texts() for role in cells}
    rules: dict[tuple[object, ...], tuple[int, CodeRule]] = {}
    for row in range(len(cells["code"])):
        rule = _rule({role: texts[role][row] for role in texts}, cells, row)
        first_row, first = rules.setdefault(
            (rule.first, rule.last, rule.is_mask, rule.word, rule.text), (row, rule)
        )
        if first != rule:
            raise cells["code"].error(row, f"this code is already on line {cells['code'].lines[first_row]}")
    return FaultCodeTable([rule for _, rule in rules.values()])


def _rule(texts: dict[str, str], cells: dict[str, Cells], row: int) -> CodeRule:
    fields: dict[str, Any] = {
        "description": "".join(filter(str.isprintable, texts.get("description", "")))[:200]
    }
    if texts.get("sub"):
        texts["code"] += ":" + texts["sub"]
    texts["code"] = texts["code"] or texts.get("description", "")
    for role, parse in ("code", _code), ("level", _level), ("limit", _limit), ("word", _word):
        if role in texts:
            try:
                fields |= parse(texts[role].lower(), cells[role])
            except ValueError as error:
                raise cells[role].error(row, f"{quoted(texts[role])} is not {error}") from None
    if fields["level"] != FaultLevel.FL2 and {"thermal", "limit_kw", "limit_share"} & fields.keys():
        raise cells["limit"].error(row, f"only FL2 has a limit, and this code is {fields['level'].name}")
    return CodeRule(**fields)


def whole_number(text: str) -> int:
    """Decimal, or with 0x or 0b. A leading zero does not make it octal."""
    return int(text, 0 if text[:2].lower() in ("0x", "0b") else 10)


def _code(text: str, _: Cells) -> dict[str, Any]:
    if match := _MASK.fullmatch(text):
        number = whole_number(match[2])
        if (number < 64) if match[1] == "bit" else (number > 0):
            mask = 1 << number if match[1] == "bit" else number
            return {"first": mask, "last": mask, "is_mask": True}
    elif match := _RANGE.fullmatch(text):
        first, last = whole_number(match[1]), whole_number(match[2] or match[1])
        if first <= last:
            return {"first": first, "last": last}
    elif match := _ANY_SUB.fullmatch(text):
        return _pair_range(pair_code(int(match[1]), 0), pair_code(int(match[1]), MOST_SUB))
    elif match := _PAIRS.fullmatch(text):
        first = pair_code(int(match[1]), int(match[2]))
        last = pair_code(int(match[3] or match[1]), int(match[4] or match[2]))
        if first <= last:
            return _pair_range(first, last)
    elif text == "*" or not _MISTYPED.fullmatch(text):
        return {"first": 0, "last": 0, "text": plain_text(text)}
    raise ValueError(
        "a code (201 or 9:3), a rising range (300-399), a bit from 0 (bit 4), a mask (mask 0x30) or a text"
    )


def _pair_range(first: int, last: int) -> dict[str, Any]:
    # 0:0 is code 0, and a range from there would take in every plain code.
    return {"first": first or min(pair_code(0, 1), last), "last": last}


def _level(text: str, _: Cells) -> dict[str, Any]:
    if key(text) not in _LEVELS:
        raise ValueError("one of OK, FL1, FL2 and FL3")
    return {"level": _LEVELS[key(text)]}


def _word(text: str, _: Cells) -> dict[str, Any]:
    if text and not re.fullmatch(r"[1-9]\d{0,2}([.,]0+)?", text):
        raise ValueError("the number of a fault-code tag, from 1")
    return {"word": int(parse_number(text, None))} if text else {}


def _limit(text: str, cells: Cells) -> dict[str, Any]:
    if text in ("", "-", "thermal"):
        return {"thermal": True} if text == "thermal" else {}
    match = _LIMIT.fullmatch(text)
    try:
        value = parse_number(match[1] if match else "", cells.source.decimal)
    except ValueError:
        value = -1.0
    unit = (match[2] if match else "") or cells.column.unit
    sheet = cells.source.sheet
    if sheet and sheet.has_percents and unit in ("", "%") and not text.endswith("%") and 0 <= value <= 1:
        return {"limit_share": value}
    if unit == "%" and 0 <= value <= 100:
        return {"limit_share": value / 100}
    if unit in ("kw", "mw") and 0 <= value < 1e6:
        return {"limit_kw": value * (1000 if unit == "mw" else 1)}
    raise ValueError("`thermal`, a share of rated power (40 %) or a power with its unit (2000 kW)")

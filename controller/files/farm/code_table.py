"""Fault-code tables from CSV: code, level, and optionally limit, word and description."""

import re
from pathlib import Path
from typing import Any

from controller.files.tables.header import key
from controller.files.tables.numbers import parse_number
from controller.files.tables.table import Cells, open_table
from controller.files.text import quoted
from controller.health.codes import CodeRule, FaultCodeTable
from controller.model.faults import FaultLevel

_MOST_BYTES = 2_000_000
_COLUMNS = {
    "code": ("code", "codes", "fault code", "status code", "alarm code", "alarm id", "id"),
    "level": ("level", "fault level", "fl"),
    "limit": ("limit", "power limit"),
    "word": ("word",),
    "description": ("description", "message", "text", "meaning", "alarm desc", "name"),
}
_LEVELS = {level.name.lower(): level for level in FaultLevel} | {
    str(level.value): level for level in FaultLevel
}
_NUMBER = r"(0x[0-9a-f]{1,16}|0b[01]{1,64}|\d{1,18})(?:[.,]0+)?"
_RANGE = re.compile(rf"{_NUMBER}(?:\s*(?:-|–|\.\.\.?|to)\s*{_NUMBER})?")
_MASK = re.compile(rf"(bit|mask|&)\s*{_NUMBER}")
_LIMIT = re.compile(r"(.*?)\s*(%|kw|mw|)")


def load_code_table(path: Path) -> FaultCodeTable:
    table = open_table(path, [name for names in _COLUMNS.values() for name in names], most_bytes=_MOST_BYTES)
    found = {
        role: column
        for role, names in _COLUMNS.items()
        if (column := table.column(*names) if role in ("code", "level") else table.find(*names))
    }
    cells = dict(zip(found, table.read(*found.values()), strict=True))
    texts = {role: cells[role].texts() for role in cells}
    rules: dict[tuple[object, ...], tuple[int, CodeRule]] = {}
    for row in range(len(cells["code"])):
        rule = _rule({role: texts[role][row] for role in texts}, cells, row)
        first_row, first = rules.setdefault((rule.first, rule.last, rule.is_mask, rule.word), (row, rule))
        if first != rule:
            raise cells["code"].error(row, f"this code is already on line {cells['code'].lines[first_row]}")
    return FaultCodeTable([rule for _, rule in rules.values()])


def _rule(texts: dict[str, str], cells: dict[str, Cells], row: int) -> CodeRule:
    fields: dict[str, Any] = {
        "description": "".join(filter(str.isprintable, texts.get("description", "")))[:200]
    }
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
    raise ValueError("a code (201), a rising range (300-399), a bit from 0 (bit 4) or a mask (mask 0x30)")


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
    if unit == "%" and 0 <= value <= 100:
        return {"limit_share": value / 100}
    if unit in ("kw", "mw") and 0 <= value < 1e6:
        return {"limit_kw": value * (1000 if unit == "mw" else 1)}
    raise ValueError("`thermal`, a share of rated power (40 %) or a power with its unit (2000 kW)")

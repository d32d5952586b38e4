"""A turbine's status log: one row for each event."""

import re
from collections.abc import Sequence

import numpy as np

from controller.errors import InputError
from controller.files.exports.export_file import joined
from controller.files.exports.export_map import TIME, TURBINE, ExportMap, named_like, time_columns
from controller.files.farm.code_table import MAIN_CODE, PAIR, SUB_CODE, whole_number
from controller.files.tables.numbers import is_number
from controller.files.tables.table import Cells, Column, Table
from controller.files.text import did_you_mean, quoted
from controller.health.codes import DEFAULT_CODES, FaultCodeTable, TextCode, is_pair, pair_code
from controller.health.recording import StatusEvent

CODE = (
    *("code", "status code", "fault code", "alarm code", "error code", "event code", "alarm id"),
    *("full status", "alarm number", "alarm no", "error number", "fehlercode", "fehlernummer", "fejlkode"),
)
_START = (
    *("timestamp start", "start", "start time", "time on", "time detected", "from"),
    *("start date", "detected", "beginn", "von"),
)
_END = (
    *("timestamp end", "end", "end time", "time off", "time reset", "to"),
    *("end date", "stop time", "reset run", "ende", "bis"),
)
_MESSAGE = (
    *("message", "description", "text", "status text", "remarks", "remark"),
    *("alarm text", "event text", "error text", "alarm description", "meldung", "beschreibung"),
)
_STATUS = ("status", "alarm", "event", "fault", "error")
_TURBINE = (*TURBINE, "unit", "station", "device")
_NUMBER = re.compile(r"0x[0-9a-f]{1,16}|-?\d{1,18}([.,]0{1,2})?", re.IGNORECASE)
_PAIR = re.compile(PAIR)
_MOST_NUMBER_COLUMNS = 2
"""An export has three at least: winding, ambient and load."""
MOST_BYTES = 200_000_000


def log_names(given: ExportMap) -> list[str]:
    """Those that a log's header may have."""
    named = filter(None, (*(given.log_code or "").split(","), given.log_start, given.log_end))
    return [*named, *CODE, *MAIN_CODE, *SUB_CODE, *_START, *_END, *TIME, *_MESSAGE, "status"]


def is_status_log(table: Table, given: ExportMap) -> bool:
    """An export may have codes and remarks too, but a log has no measurements."""
    if given.winding or named_like(table, "winding"):
        return False
    if given.log_code or table.find(*CODE, *MAIN_CODE):
        return True
    if given.log_start:
        return True
    if any(getattr(given, role) or named_like(table, role) for role in ("ambient", "current", "power")):
        return False
    if not table.find(*_MESSAGE, *_STATUS):
        return False
    first_rows = next(table.chunks(table.header.columns, rows=20))
    return sum(any(map(is_number, cells.raw)) for cells in first_rows) <= _MOST_NUMBER_COLUMNS


def grading(chosen: FaultCodeTable | None) -> tuple[FaultCodeTable, list[str]]:
    """The table to grade a log by, and what the user must know of it. Makers number their codes freely."""
    if chosen is None:
        return FaultCodeTable([]), [
            "no event is graded, because there is no code table. Give the maker's with --codes"
        ]
    if chosen is DEFAULT_CODES:
        return chosen, [
            "the farm file has no `health.fault_codes`, so events are graded by the simulator's table. "
            "That is wrong for a real turbine: give the maker's with --codes"
        ]
    return chosen, []


def read_status_log(
    table: Table, given: ExportMap, turbines: Sequence[str] | None = None, codes: FaultCodeTable | None = None
) -> list[StatusEvent]:
    """An event without an end is momentary. `turbines` are the export's, if there is one."""
    start = table.column(given.log_start) if given.log_start else table.find(*_START)
    end = table.column(given.log_end) if given.log_end else table.find(*_END)
    time = [start] if start else time_columns(table)
    message = table.find(*_MESSAGE)
    code = _code_columns(table, given, codes, message)
    if not code or not time:
        raise InputError(
            f"{table.path}: name the log's columns with --log-code and --log-start. It has {table.titles(30)}"
        )
    clock = joined(table.read(*time))
    starts_s = clock.times_s()
    ends_s = np.fmax(table.read(end)[0].times_s(gaps=True, like=clock), starts_s) if end else starts_s
    messages = table.read(message)[0].texts() if message else [""] * len(clock)
    values = _codes(table.read(*code), messages, codes)
    names = _turbines(table, given, turbines, len(clock))
    return list(map(StatusEvent, names, starts_s.tolist(), ends_s.tolist(), values, messages))


def turbine_notes(table: Table, given: ExportMap) -> list[str]:
    """For a log without an export. A column of turbines with an unusual name would merge them."""
    if _turbine_column(table, given, alone=True):
        return []
    return [
        "all events are taken as one turbine's. If the log has a column of turbines, name it with --turbine"
    ]


def _code_columns(
    table: Table, given: ExportMap, codes: FaultCodeTable | None, message: Column | None
) -> list[Column]:
    """A code or a text; or a main code and its sub code."""
    if given.log_code:
        names = [given.log_code] if table.find(given.log_code) else given.log_code.split(",", 1)
        return [table.column(name.strip()) for name in names]
    code, main, sub = table.find(*CODE), table.find(*MAIN_CODE), table.find(*SUB_CODE)
    only_texts = codes is not None and codes.rules and all(rule.text for rule in codes.rules)
    if not (code or main) and (status := table.find(*_STATUS)):
        code = status if not message or _is_numeric(table, status) else None
    if not (first := main if main and sub else code or main):
        return [message] if message else []
    if message and only_texts and _is_numeric(table, first):
        return [message]
    return [first, sub] if sub and (main or (codes and codes.has_pairs)) else [first]


def _is_numeric(table: Table, column: Column) -> bool:
    return all(
        _NUMBER.fullmatch(text) or _PAIR.fullmatch(text) for text in set(table.read(column)[0].texts())
    )


def _codes(columns: list[Cells], messages: list[str], codes: FaultCodeTable | None) -> list[int]:
    cells, texts = columns[0], columns[0].texts()
    if columns[1:]:
        parts = zip(texts, columns[1].texts(), strict=True)
        texts = [main and f"{_whole(main)}:{_whole(sub) or 0}" for main, sub in parts]
    texts = [text if text.strip("-") else message for text, message in zip(texts, messages, strict=True)]
    values: dict[str, int] = {}
    for text in dict.fromkeys(texts):
        if pair := _PAIR.fullmatch(text):
            values[text] = pair_code(int(pair[1]), int(pair[2]))
        elif _NUMBER.fullmatch(text):
            values[text] = whole_number(_whole(text))
        elif any(map(str.isalpha, text)) and not re.fullmatch(r"[\d.,]+e[+-]?\d+", text, re.IGNORECASE):
            values[text] = TextCode(text)
        else:
            raise cells.error(texts.index(text), f"{quoted(text)} is not a code (201 or 9:3) or a text")
    plain = [text for text, value in values.items() if value and not isinstance(value, TextCode)]
    plain = [text for text in plain if not is_pair(values[text])]
    if plain and codes and codes.has_pairs:
        if not any(map(is_pair, values.values())):
            raise cells.error(
                texts.index(plain[0]),
                f"the code table has main:sub codes, and {quoted(plain[0])} has no sub code. "
                "Name both columns, as in --log-code Main,Sub",
            )
        values |= {text: pair_code(abs(values[text]), 0) for text in plain}
    return [values[text] for text in texts]


def _whole(text: str) -> str:
    return re.sub(r"[.,]0{1,2}$", "", text)


def _turbine_column(table: Table, given: ExportMap, *, alone: bool) -> Column | None:
    if name := given.log_turbine or (given.turbine if alone else None):
        return table.column(name)
    # Beside an export, --turbine is the export's column, which the log may not have.
    return table.find(*filter(None, [given.turbine]), *_TURBINE)


def _turbines(table: Table, given: ExportMap, known: Sequence[str] | None, rows: int) -> list[str]:
    column = _turbine_column(table, given, alone=known is None)
    if column is None:
        if known and len(known) > 1:
            raise InputError(
                f"{table.path}: the export has several turbines, so name the log's column of turbines "
                f"with --log-turbine. It has {table.titles(30)}"
            )
        return [known[0] if known else table.path.stem] * rows
    (cells,) = table.read(column)
    names = cells.texts()
    if known and len(known) == len(set(names)) == 1:
        return [known[0]] * rows
    for name in dict.fromkeys(names):
        if known and name not in known:
            raise cells.error(
                names.index(name), f"the export has no turbine {quoted(name)}{did_you_mean(name, known)}"
            )
        if not name:
            raise cells.error(names.index(name), "the turbine has no name")
    return names

"""A turbine's status log: one row for each event."""

import re
from collections.abc import Sequence

import numpy as np

from controller.errors import InputError
from controller.files.exports.export_file import joined
from controller.files.exports.export_map import TIME, TURBINE, ExportMap, time_columns
from controller.files.farm.code_table import whole_number
from controller.files.tables.table import Cells, Table
from controller.files.text import did_you_mean, quoted
from controller.health.recording import StatusEvent

CODE = ("code", "status code", "fault code", "alarm code", "error code", "event code", "alarm id")
_START = ("timestamp start", "start", "start time", "time on", "time detected", "from")
_END = ("timestamp end", "end", "end time", "time off", "time reset", "to")
_MESSAGE = ("message", "description", "text", "status text", "remarks")
MOST_BYTES = 200_000_000


def log_names(given: ExportMap) -> list[str]:
    """Those that a log's header may have."""
    return [*filter(None, (given.log_code, given.log_start, given.log_end)), *CODE, *_START, *_END, *TIME]


def read_status_log(
    table: Table, given: ExportMap, turbines: Sequence[str] | None = None
) -> list[StatusEvent]:
    """An event without an end is momentary. `turbines` are the export's, if there is one."""
    code = table.column(given.log_code) if given.log_code else table.find(*CODE)
    start = table.column(given.log_start) if given.log_start else table.find(*_START)
    end = table.column(given.log_end) if given.log_end else table.find(*_END)
    time = [start] if start else time_columns(table)
    if not code or not time:
        titles = ", ".join(quoted(column.title) for column in table.header.columns[:30])
        raise InputError(
            f"{table.path}: name the log's columns with --log-code and --log-start. It has {titles}"
        )
    codes, *clock = table.read(code, *time)
    starts_s = joined(clock).times_s()
    ends_s = np.fmax(table.read(end)[0].times_s(gaps=True, like=joined(clock)), starts_s) if end else starts_s
    message = table.find(*_MESSAGE)
    messages = table.read(message)[0].texts() if message else [""] * len(codes)
    names = _turbines(table, given, turbines, len(codes))
    return list(map(StatusEvent, names, starts_s.tolist(), ends_s.tolist(), _codes(codes), messages))


def _codes(cells: Cells) -> list[int]:
    texts = cells.texts()
    for text in dict.fromkeys(texts):
        if not re.fullmatch(r"0x[0-9a-f]{1,16}|-?\d{1,18}([.,]0{1,2})?", text.lower()):
            raise cells.error(texts.index(text), f"{quoted(text)} is not a code, which is a whole number")
    return [whole_number(re.split("[.,]", text)[0]) for text in texts]


def _turbines(table: Table, given: ExportMap, known: Sequence[str] | None, rows: int) -> list[str]:
    column = table.find(*filter(None, [given.turbine]), *TURBINE)
    if column is None:
        if known and len(known) > 1:
            raise InputError(
                f"{table.path}: the export has several turbines, so the log needs a column `turbine`"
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
    return names

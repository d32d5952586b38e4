"""CSV exports, a few hours at a time. SQLite writes the text, as Python would hold up the cycle."""

import csv
import io
import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from controller.service.history import energy, schema
from controller.service.history.schema import DAY_S, DELIVERED, QUARTER_S, TEN_MINUTES_S, TURBINE_SIGNALS
from controller.service.history.span import Span
from controller.service.history.trends import keys, statistics
from controller.service.storage.journal import as_text

_TIME = "strftime('%Y-%m-%dT%H:%M:%SZ', time_s, 'unixepoch')"


def csv_line(cells: Iterable[object]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(map(as_text, cells))
    return text.getvalue()


@dataclass(frozen=True)
class Export:
    """One row for each time and turbine, in the order of time."""

    table: str
    span: Span
    turbine: str | None
    columns: dict[str, str]
    """Each title's SQL."""

    @property
    def header(self) -> str:
        return csv_line(["time", "turbine", *self.columns])

    def rows_from(self, sql: sqlite3.Connection, start_s: int) -> tuple[str, int] | None:
        """The next rows, and the time to go on from. None at the end."""
        query = f"SELECT min(time_s) FROM {self.table} WHERE time_s >= ? AND time_s < ?"
        if (first_s := sql.execute(query, [start_s, self.span.end_s]).fetchone()[0]) is None:
            return None
        end_s = min(first_s + (DAY_S // 4 if self.turbine is None else 2 * DAY_S), self.span.end_s)
        cells: list[Any] = []
        for id_, (kind, name) in schema.names(sql).items():
            if kind == "turbine" and self.turbine in (None, name):
                cells += id_, csv_line([name]).removesuffix("\r\n")
        if not cells:
            return None
        values = " || ',' || ".join(f"coalesce({value}, '')" for value in self.columns.values())
        text = sql.execute(
            f"WITH cells (id, cell) AS (VALUES {', '.join(['(?, ?)'] * (len(cells) // 2))}) "
            f"SELECT group_concat(line, '') FROM ("
            f"SELECT {_TIME} || ',' || cell || ',' || {values} || char(13, 10) "
            f"AS line FROM {self.table} CROSS JOIN cells ON turbine = id WHERE time_s >= ? AND time_s < ? "
            "GROUP BY time_s, turbine ORDER BY time_s, turbine)",
            [*cells, first_s, end_s],
        ).fetchone()[0]
        return text or "", end_s


def trend_export(span: Span, turbine: str | None) -> Export:
    columns = dict(zip(keys(TURBINE_SIGNALS), statistics(TURBINE_SIGNALS), strict=True))
    return Export(f"turbines_{TEN_MINUTES_S}", span.widened(TEN_MINUTES_S), turbine, columns)


def energy_export(sql: sqlite3.Connection, span: Span, turbine: str | None) -> Export:
    ids = {item: id_ for id_, item in schema.names(sql).items()}
    lost = sorted(item for item in energy.totals(sql, span, turbine)[turbine] if item[0] == "lost")

    def total(column: str, *items: schema.Item) -> str:
        return (
            f"total({column}) FILTER (WHERE item IN ({', '.join(str(ids.get(i, -1)) for i in items)})) / 1e3"
        )

    columns = {
        "recorded_s": total("ms", DELIVERED),
        "delivered_kwh": total("wh", DELIVERED),
        "possible_kwh": total("wh", DELIVERED, *lost),
        **{f"lost_{item[1]}_kwh": total("wh", item) for item in lost},
    }
    return Export(f"totals_{QUARTER_S}", span.widened(QUARTER_S), turbine, columns)

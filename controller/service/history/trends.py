"""The farm's or a turbine's values over any period, thinned to a number of steps."""

import json
import math
import sqlite3
from collections.abc import Sequence
from typing import Any

from controller.service.history import schema
from controller.service.history.batch import Second
from controller.service.history.schema import DAY_S, FARM_SIGNALS, TEN_MINUTES_S, TURBINE_SIGNALS, Signal
from controller.service.history.span import Span
from controller.service.history.views import FarmHistory, RecentHistory, TurbineHistory

_LONGEST_FROM_SECONDS_S = DAY_S + 3600
_LONGEST_FROM_TEN_MINUTES_S = 32 * DAY_S
Row = Sequence[Any]


def with_gaps(rows: Sequence[Row], step_s: float, longest_s: float, blank: Row) -> list[Row]:
    """Rows begin with their time. A blank one follows each that has no other within `longest_s`."""
    marked: list[Row] = []
    for row in rows:
        if marked and row[0] - marked[-1][0] > longest_s:
            marked.append((marked[-1][0] + step_s, *blank))
        marked.append(row)
    return marked


def stored_seconds(sql: sqlite3.Connection, span: Span) -> list[Second]:
    values = ", ".join(f"{signal.name} * 1.0 / {signal.scale}" for signal in FARM_SIGNALS)
    query = f"SELECT time_s, {values}, binding FROM farm_1 WHERE time_s >= ? AND time_s < ? ORDER BY time_s"
    return [Second(*row) for row in sql.execute(query, span)]


def recent_history(seconds: Sequence[Second], longest_cycle_s: float) -> RecentHistory:
    rows = with_gaps(seconds, 1, longest_cycle_s, (None, None, None, None, "none"))
    return RecentHistory(**_columns(Second._fields, rows))


def farm_history(sql: sqlite3.Connection, span: Span, points: int, longest_cycle_s: float) -> FarmHistory:
    span = within_record(sql, span)
    if span.seconds <= _LONGEST_FROM_SECONDS_S and _has_seconds(sql, span):
        stored_s = 1
        values = [
            f"round({part}({signal.name}) * 1.0 / {signal.scale}, 2)"
            for signal in FARM_SIGNALS
            for part in ("avg", "min", "max")
        ]
    else:
        stored_s, values = _stored_step_s(span), statistics(FARM_SIGNALS)
    step_s = thinned_step_s(span, stored_s, points)
    start_s, end_s = span.widened(stored_s)
    binding = "coalesce(max(nullif(binding, 'none')), 'none')"
    # A query for each step needs no sorting, which GROUP BY would.
    step = (
        f"SELECT iif(count(*), json_array(at_s, {binding}, {', '.join(values)}), NULL) "
        f"FROM farm_{stored_s} WHERE time_s >= max(at_s, ?1) AND time_s < min(at_s + ?3, ?2)"
    )
    steps = "SELECT ?1 / ?3 * ?3 UNION ALL SELECT at_s + ?3 FROM steps WHERE at_s + ?3 < ?2"
    query = f"WITH RECURSIVE steps (at_s) AS ({steps}) SELECT group_concat(({step})) FROM steps"
    rows = sorted(json.loads(f"[{sql.execute(query, [start_s, end_s, step_s]).fetchone()[0] or ''}]"))
    rows = with_gaps(rows, step_s, max(step_s, longest_cycle_s), ("none", *[None] * len(values)))
    return FarmHistory(step_s=step_s, **_columns(["time_s", "binding", *keys(FARM_SIGNALS)], rows))


def turbine_history(sql: sqlite3.Connection, span: Span, points: int, turbine: str) -> TurbineHistory:
    span = within_record(sql, span)
    stored_s, values = _stored_step_s(span), statistics(TURBINE_SIGNALS)
    step_s = thinned_step_s(span, stored_s, points)
    times = f"SELECT time_s FROM farm_{stored_s} WHERE time_s >= ? AND time_s < ?"
    rows = sql.execute(
        f"SELECT time_s / {step_s} * {step_s} AS at_s, {', '.join(values)} FROM turbines_{stored_s} "
        f"WHERE time_s IN ({times}) AND turbine = ? GROUP BY at_s ORDER BY at_s",
        [*span.widened(stored_s), schema.turbine_id(sql, turbine)],
    ).fetchall()
    rows = with_gaps(rows, step_s, step_s, [None] * len(values))
    return TurbineHistory(step_s=step_s, **_columns(["time_s", *keys(TURBINE_SIGNALS)], rows))


def keys(signals: tuple[Signal, ...]) -> list[str]:
    return [signal.key(part) for signal in signals for part in ("", "min", "max")]


def statistics(signals: tuple[Signal, ...]) -> list[str]:
    """The SQL for each of `keys`, over a group of intervals."""
    forms = "round(total({0}_sum) / sum({0}_count) / {1}, 2)", "min({0}_min) / {1}.0", "max({0}_max) / {1}.0"
    return [form.format(signal.name, signal.scale) for signal in signals for form in forms]


def within_record(sql: sqlite3.Connection, span: Span) -> Span:
    """Without the time before the first record and after the last, which would only lengthen the steps."""
    wide = span.widened(TEN_MINUTES_S)
    first_s, last_s = (
        sql.execute(f"SELECT {end}(time_s) FROM farm_600 WHERE time_s >= ? AND time_s < ?", wide).fetchone()[
            0
        ]
        for end in ("min", "max")
    )
    if first_s is None:
        return Span(wide.start_s, wide.start_s)
    return Span(max(span.start_s, first_s), min(span.end_s, last_s + TEN_MINUTES_S))


def thinned_step_s(span: Span, stored_s: int, points: int) -> int:
    """Steps begin on multiples of their length, which can add one."""
    return stored_s * max(math.ceil(span.widened(stored_s).seconds / stored_s / (points - 1)), 1)


def _stored_step_s(span: Span) -> int:
    return schema.TREND_STEPS_S[span.seconds > _LONGEST_FROM_TEN_MINUTES_S]


def _has_seconds(sql: sqlite3.Connection, span: Span) -> bool:
    oldest_s = sql.execute("SELECT min(time_s) FROM farm_1").fetchone()[0]
    return oldest_s is not None and oldest_s < span.widened(TEN_MINUTES_S).start_s + TEN_MINUTES_S


def _columns(names: Sequence[str], rows: Sequence[Row]) -> dict[str, Any]:
    return dict(zip(names, zip(*rows, strict=True) if rows else [()] * len(names), strict=True))

"""Years of history, made in bulk. The numbers are as large as real ones, and mean nothing."""

import sqlite3
from contextlib import closing

from controller.control.losses.causes import CAUSES
from controller.files.farm.history_section import HistorySettings
from controller.service.history import schema
from controller.service.history.schema import DAY_S, FARM_SIGNALS, TURBINE_SIGNALS
from controller.service.history.writer import Writer

ITEMS = [schema.DELIVERED, ("rule", "bats"), ("level", "FL2"), *(("lost", c) for c in (*CAUSES, "wildlife"))]
_FIRST_ITEM = 10_000


def fill(path, names, days, end_s):
    """Each turbine has a loss in every quarter-hour, and every cause and three stops each day."""
    writer = Writer(path, HistorySettings())
    writer.write([])
    writer.close()
    with closing(sqlite3.connect(path, isolation_level=None)) as sql:
        sql.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
        sql.executemany("INSERT INTO names VALUES (?, 'turbine', ?)", enumerate(names, 1))
        sql.executemany(
            "INSERT INTO names VALUES (?, ?, ?)", [(k, *i) for k, i in enumerate(ITEMS, _FIRST_ITEM)]
        )

        def insert(table, step_s, values, joined="", length_days=days):
            start_s = (end_s - length_days * DAY_S) // step_s * step_s
            sql.execute(
                f"WITH RECURSIVE times (t, kw) AS (SELECT {start_s}, 2000 UNION ALL SELECT t + {step_s}, "
                f"max(300, min(4700, kw + random() % 200)) FROM times WHERE t + {step_s} < {end_s}) "
                f"INSERT INTO {table} SELECT {values} FROM times {joined}"
            )

        sql.execute("CREATE TEMP TABLE ids (id INTEGER PRIMARY KEY)")
        sql.executemany("INSERT INTO ids VALUES (?)", [(n,) for n in range(len(names) + 1)])
        turbines, size = "CROSS JOIN ids WHERE id > 0", len(names)
        insert("farm_1", 1, "t, 'grid'" + f", kw * {10 * size}" * len(FARM_SIGNALS), length_days=7)
        for step_s in schema.TREND_STEPS_S:
            farm = f", {step_s}, kw * {10 * size * step_s}, kw * {9 * size}, kw * {11 * size}"
            insert(f"farm_{step_s}", step_s, "t, 'grid'" + farm * len(FARM_SIGNALS))
            turbine = f", {step_s}, kw * {step_s}, kw - 300, kw + 300"
            insert(f"turbines_{step_s}", step_s, "t, id" + turbine * len(TURBINE_SIGNALS), turbines)
        lost = f"{_FIRST_ITEM + 3} + t / 900 % {len(ITEMS) - 3}"
        for step_s in schema.TOTAL_STEPS_S:
            items = f"SELECT id AS item FROM names WHERE id >= {_FIRST_ITEM}"
            items += " LIMIT 2" * (step_s < DAY_S)
            item = f"iif(item = {_FIRST_ITEM}, item, {lost})" if step_s < DAY_S else "item"
            each = f"iif(id, 1, {size})"
            wh = f"kw * {step_s} / iif(item = {_FIRST_ITEM}, 4, 40) * {each}"
            sql.execute(f"CREATE TEMP TABLE items_{step_s} AS {items}")
            joined = f"CROSS JOIN ids CROSS JOIN items_{step_s}"
            insert(f"totals_{step_s}", step_s, f"t, id, {item}, {wh}, {step_s * 1000} * {each}", joined)
        insert(
            "periods",
            DAY_S // 3,
            f"t, id, {_FIRST_ITEM + 1}, t + 3600, 'wildlife', 0, 0, 0, 0, 5, 12",
            turbines,
        )
        sql.executescript("PRAGMA journal_mode = WAL")

"""Blocking writes to the history file, and its limits of size. For one thread at a time."""

import logging
import shutil
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from controller.files.farm.history_section import HistorySettings
from controller.service.history import schema
from controller.service.history.batch import Batch, Statistics
from controller.service.history.schema import DAY_S, FARM_SIGNALS, TURBINE_SIGNALS, HistoryError, Item, Signal

_MB = 1_000_000
_PRUNE_EVERY = 60
"""Writes."""
_LARGEST = 1e15
_MERGED = {
    "count": "{0} + excluded.{0}",
    "sum": "{0} + excluded.{0}",
    "min": "coalesce(min({0}, excluded.{0}), {0}, excluded.{0})",
    "max": "coalesce(max({0}, excluded.{0}), {0}, excluded.{0})",
}

_log = logging.getLogger(__name__)


class Writer:
    def __init__(self, path: Path, settings: HistorySettings) -> None:
        self._path, self._settings = path, settings
        self._sql: sqlite3.Connection | None = None
        self._inode = self._writes_until_pruning = 0
        self._ids: dict[Item, int] = {}

    def write(self, batches: Sequence[Batch]) -> None:
        """All of them or none. Raises HistoryError."""
        try:
            try:
                self._write(batches)
            except (sqlite3.Error, UnicodeDecodeError) as error:
                if not _is_damage(error):
                    raise
                self._set_aside(error)
                self._write(batches)
        except (sqlite3.Error, OSError) as error:
            self.close()
            raise HistoryError(str(error)) from None

    def close(self) -> None:
        if self._sql:
            self._sql.close()
        self._sql = None

    def _write(self, batches: Sequence[Batch]) -> None:
        if (free_mb := shutil.disk_usage(self._path.parent).free / _MB) < self._settings.min_free_mb:
            raise HistoryError(f"the disk has only {free_mb:,.0f} MB free")
        if self._sql and not (self._path.exists() and self._path.stat().st_ino == self._inode):
            self.close()  # SQLite would go on writing to a deleted file.
        self._sql = sql = self._sql or self._connect()
        with sql:
            sql.execute("BEGIN IMMEDIATE")
            if not schema.version(sql):
                schema.create(sql)
            self._ids = {item: id_ for id_, item in schema.names(sql).items()}
            if self._writes_until_pruning <= 0:
                self._writes_until_pruning = 0 if self._prune(sql) else _PRUNE_EVERY
            self._writes_until_pruning -= 1
            for batch in batches:
                self._insert(sql, batch)

    def _connect(self) -> sqlite3.Connection:
        sql = sqlite3.connect(self._path, timeout=1, isolation_level=None, check_same_thread=False)
        try:
            for pragma in "auto_vacuum = FULL", "journal_mode = WAL", "synchronous = NORMAL":
                sql.execute(f"PRAGMA {pragma}")
            sql.execute(f"PRAGMA journal_size_limit = {8 * _MB}")
        except sqlite3.Error:
            sql.close()
            raise
        self._inode = self._path.stat().st_ino
        return sql

    def _set_aside(self, error: Exception) -> None:
        """Only the last damaged file is kept, as each may be large."""
        aside = f"{self._path}.corrupt"
        for suffix in "", "-wal", "-shm":
            Path(aside + suffix).unlink(missing_ok=True)
            if (part := Path(f"{self._path}{suffix}")).exists():
                part.rename(aside + suffix)
        self.close()
        _log.error("The history file was damaged (%s). It is kept as %s, and a new one begins", error, aside)

    def _id(self, sql: sqlite3.Connection, item: Item) -> int:
        if item not in self._ids:
            self._ids[item] = sql.execute("INSERT INTO names (kind, name) VALUES (?, ?)", item).lastrowid or 0
        return self._ids[item]

    def _insert(self, sql: sqlite3.Connection, batch: Batch) -> None:
        ids = [self._id(sql, ("turbine", name)) for name in batch.turbines]
        seconds = [
            (int(second.time_s), second.binding, *map(_scaled, second[1:5], FARM_SIGNALS))
            for second in batch.seconds
        ]
        _put(sql, "INSERT OR REPLACE INTO farm_1", seconds)
        binding = next((one.binding for one in reversed(batch.seconds) if one.binding != "none"), None)
        farm = [(binding, *row) for row in _rows(batch.farm, FARM_SIGNALS)]
        turbines = [
            (id_, *row) for id_, row in zip(ids, _rows(batch.by_turbine, TURBINE_SIGNALS), strict=True)
        ]
        for step_s in schema.TREND_STEPS_S:
            start_s = batch.time_s // step_s * step_s
            merged = f"binding = coalesce(excluded.binding, binding), {_merged(FARM_SIGNALS)}"
            _put(sql, f"INSERT INTO farm_{step_s}", ((start_s, *row) for row in farm), merged)
            rows = ((start_s, *row) for row in turbines)
            _put(sql, f"INSERT INTO turbines_{step_s}", rows, _merged(TURBINE_SIGNALS))
        totals = [
            (turbine, self._id(sql, item), wh, round(seconds * 1000))
            for item, total in batch.totals.items()
            for turbine, wh, seconds in zip([schema.FARM, *ids], *_whole_wh(total), strict=True)
            if wh or seconds
        ]
        for step_s in schema.TOTAL_STEPS_S:
            rows = ((batch.time_s // step_s * step_s, *row) for row in totals)
            _put(sql, f"INSERT INTO totals_{step_s}", rows, "wh = wh + excluded.wh, ms = ms + excluded.ms")
        periods = [
            vars(one) | {"turbine": self._id(sql, ("turbine", one.turbine)), "item": self._id(sql, one.item)}
            for one in batch.periods
        ]
        _put(
            sql,
            "INSERT OR REPLACE INTO periods",
            ([one[k] for k in schema.PERIOD_COLUMNS] for one in periods),
        )
        if batch.anemometers is not None:
            _put(
                sql, "INSERT OR REPLACE INTO anemometers", zip(ids, *batch.anemometers.tolist(), strict=True)
            )

    def _prune(self, sql: sqlite3.Connection) -> bool:
        """Whether there is more to delete. Rows are counted, so a clock that jumps ahead deletes nothing."""
        settings = self._settings
        if last := _beyond(sql, "farm_1", settings.seconds_days * DAY_S):
            sql.execute("DELETE FROM farm_1 WHERE time_s <= ?", last)
        pages, size = (sql.execute(f"PRAGMA {name}").fetchone()[0] for name in ("page_count", "page_size"))
        too_large = pages * size > settings.max_size_mb * _MB
        oldest_s, newest_s = (
            sql.execute(f"SELECT {end}(time_s) FROM farm_600").fetchone()[0] or 0 for end in ("min", "max")
        )
        # A whole day at a time, so that the longer intervals stay the sums of the shorter ones.
        end_s = oldest_s // DAY_S * DAY_S + DAY_S
        last = _beyond(sql, "farm_600", settings.keep_days * DAY_S / 600)
        if newest_s >= end_s and (too_large or (last and last[0] + 600 >= end_s)):
            _delete_before(sql, end_s)
            return True
        return (
            too_large
            and sql.execute(
                "DELETE FROM farm_1 WHERE time_s < (SELECT min(time_s) + 3600 FROM farm_1)"
            ).rowcount
            > 0
        )


def _beyond(sql: sqlite3.Connection, table: str, rows: float) -> tuple[int] | None:
    query = f"SELECT time_s FROM {table} ORDER BY time_s DESC LIMIT 1 OFFSET ?"
    found: tuple[int] | None = sql.execute(query, [round(rows)]).fetchone()
    return found


def _delete_before(sql: sqlite3.Connection, end_s: int) -> None:
    for table in schema.tables():
        sql.execute(f"DELETE FROM {table} WHERE time_s < ?", [end_s])
    sql.execute("DELETE FROM periods WHERE start_s < ?1 AND end_s < ?1", [end_s])
    step_s = schema.TOTAL_STEPS_S[-1]
    if end_s % step_s:
        start_s = end_s // step_s * step_s
        sql.execute(
            f"INSERT INTO totals_{step_s} SELECT ?1, turbine, item, sum(wh), sum(ms) FROM totals_{DAY_S} "
            "WHERE time_s >= ?1 AND time_s < ?2 GROUP BY turbine, item",
            [start_s, start_s + step_s],
        )


def _put(sql: sqlite3.Connection, insert: str, rows: Iterable[Sequence[Any]], merged: str = "") -> None:
    if rows := list(rows):
        conflict = f" ON CONFLICT DO UPDATE SET {merged}" if merged else ""
        sql.executemany(f"{insert} VALUES ({', '.join('?' * len(rows[0]))}){conflict}", rows)


@cache
def _merged(signals: tuple[Signal, ...]) -> str:
    return ", ".join(
        f"{name} = {_MERGED[name.rpartition('_')[2]].format(name)}" for name in schema.columns(signals)
    )


def _scaled(value: float | None, signal: Signal) -> int | None:
    return None if value is None else round(min(max(value * signal.scale, -_LARGEST), _LARGEST))


def _rows(statistics: Statistics, signals: tuple[Signal, ...]) -> Iterator[list[float]]:
    """SQLite stores whole floats as integers, and NaN as NULL."""
    parts = statistics.parts.copy()
    parts[1:] = np.clip(np.rint(parts[1:] * [signal.scale for signal in signals]), -_LARGEST, _LARGEST)
    yield from parts.transpose(1, 2, 0).reshape(parts.shape[1], -1).tolist()


def _whole_wh(total: np.ndarray) -> tuple[list[float], list[float]]:
    return np.clip(np.rint(total[0]), -_LARGEST, _LARGEST).tolist(), total[1].tolist()


def _is_damage(error: Exception) -> bool:
    """As opposed to a full, locked or unwritable file."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    lost_table = code == sqlite3.SQLITE_ERROR and "no such table" in str(error)
    return (
        lost_table
        or isinstance(error, UnicodeDecodeError)
        or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
    )

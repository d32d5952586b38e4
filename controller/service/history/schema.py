"""The tables of the history file.

Times are Unix seconds, at the start of an interval. An interval holds sums and counts, so more can be added
to it: after a restart, or when the clock is set back. Longer intervals repeat the shorter ones, so that no
query reads many rows. Every table is in the order of time, so a write touches only its last pages.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

VERSION = 1
DAY_S, QUARTER_S, TEN_MINUTES_S = 86400, 900, 600
TREND_STEPS_S = TEN_MINUTES_S, DAY_S // 4
TOTAL_STEPS_S = QUARTER_S, DAY_S, 32 * DAY_S
FARM = 0
"""In place of a turbine's id."""

Kind = Literal["turbine", "delivered", "lost", "lost-standing", "unavailable", "level", "above-limit", "rule"]
"""`lost-standing` is the part of `lost` in which the turbine stood."""
Item = tuple[Kind, str]
DELIVERED: Item = "delivered", ""
"""At the turbines, with the time in which that was known. The farm's time is the sum of the turbines'."""
METERED: Item = "delivered", "meter"
UNAVAILABLE: Item = "unavailable", ""
ABOVE: Item = "above-limit", ""
ABOVE_LATE: Item = "above-limit", "late"
"""Still above a limit after the time to settle."""


@dataclass(frozen=True)
class Signal:
    name: str
    unit: str
    scale: int = 1
    """Stored values are whole numbers, this many to the unit."""

    def key(self, part: str = "") -> str:
        return "_".join(filter(None, (self.name, part, self.unit)))


FARM_SIGNALS = tuple(Signal(name, "kw", 10) for name in ("demand", "target", "power", "available"))
TURBINE_SIGNALS = (
    Signal("power", "kw"),
    Signal("available", "kw"),
    Signal("setpoint", "kw"),
    Signal("wind_speed", "ms", 100),
    Signal("winding", "c", 10),
    Signal("expected_winding", "c", 10),
    Signal("current", "a"),
    Signal("ambient", "c", 10),
)
PARTS = "count", "sum", "min", "max"
PERIOD_COLUMNS = (
    *("start_s", "turbine", "item", "end_s", "note", "limit_kw", "highest_kw"),
    *("above_s", "unknown_s", "wind_speed_ms", "ambient_c"),
)


class HistoryError(Exception):
    """History is off, or its file cannot be read."""


def history_path(state_dir: Path, *, shadow: bool) -> Path:
    return state_dir / ("shadow-history.db" if shadow else "history.db")


def columns(signals: tuple[Signal, ...]) -> list[str]:
    return [f"{signal.name}_{part}" for signal in signals for part in PARTS]


def tables() -> dict[str, str]:
    """Those that hold time, each with its columns."""
    farm, turbine = (", ".join(f"{name} INT" for name in columns(s)) for s in (FARM_SIGNALS, TURBINE_SIGNALS))
    seconds = ", ".join(f"{signal.name} INT" for signal in FARM_SIGNALS)
    found = {"farm_1": f"time_s INT, binding TEXT, {seconds}, PRIMARY KEY (time_s)"}
    for step_s in TREND_STEPS_S:
        found[f"farm_{step_s}"] = f"time_s INT, binding TEXT, {farm}, PRIMARY KEY (time_s)"
        found[f"turbines_{step_s}"] = f"time_s INT, turbine INT, {turbine}, PRIMARY KEY (time_s, turbine)"
    for step_s in TOTAL_STEPS_S:
        found[f"totals_{step_s}"] = (
            "time_s INT, turbine INT, item INT, wh INT, ms INT, PRIMARY KEY (time_s, turbine, item)"
        )
    return found


def create(sql: sqlite3.Connection) -> None:
    for table, definition in tables().items():
        sql.execute(f"CREATE TABLE {table} ({definition}) WITHOUT ROWID")
    periods = f"{', '.join(PERIOD_COLUMNS)}, PRIMARY KEY (start_s, turbine, item)"
    sql.execute(f"CREATE TABLE periods ({periods}) WITHOUT ROWID")
    sql.execute("CREATE TABLE names (id INTEGER PRIMARY KEY, kind TEXT, name TEXT, UNIQUE (kind, name))")
    sql.execute("CREATE TABLE anemometers (turbine INTEGER PRIMARY KEY, factor REAL, information REAL)")
    sql.execute(f"PRAGMA user_version = {VERSION}")


def version(sql: sqlite3.Connection) -> int:
    found = int(sql.execute("PRAGMA user_version").fetchone()[0])
    if found > VERSION:
        raise HistoryError("a newer farmctl wrote it")
    return found


def names(sql: sqlite3.Connection) -> dict[int, Item]:
    return {id_: (kind, name) for id_, kind, name in sql.execute("SELECT id, kind, name FROM names")}


def turbine_id(sql: sqlite3.Connection, name: str) -> int:
    """One that no row has, if nothing is stored of this turbine."""
    row = sql.execute("SELECT id FROM names WHERE kind = 'turbine' AND name = ?", [name]).fetchone()
    return int(row[0]) if row else -1


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """One state of the file, on a connection of its own. A reader never holds up the writer."""
    try:
        with closing(_open_to_read(path)) as sql:
            yield sql
    except (sqlite3.Error, OSError, UnicodeDecodeError) as error:
        raise HistoryError(f"{path.name} cannot be read: {error}") from None


def _open_to_read(path: Path) -> sqlite3.Connection:
    log = Path(f"{path}-wal")
    # With no log to replay, the bare file can be read in a folder that is full or not ours.
    ways = ["mode=ro"] if log.exists() and log.stat().st_size else ["mode=ro", "immutable=1"]
    for way in ways:
        sql = sqlite3.connect(f"{path.resolve().as_uri()}?{way}", timeout=2, uri=True, isolation_level=None)
        try:
            sql.execute("BEGIN")
            version(sql)
        except (sqlite3.Error, HistoryError):
            sql.close()
            if way == ways[-1]:
                raise
        else:
            break
    return sql

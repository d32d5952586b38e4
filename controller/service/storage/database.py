"""The SQLite file: its schema, its migrations, and blocking reads and writes."""

import json
import sqlite3
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import closing
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any

from controller.errors import InputError
from controller.service.storage.journal import COLUMNS, Entry

MIGRATIONS: tuple[tuple[str, ...], ...] = (
    (
        "CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL, crc32 INTEGER NOT NULL)",
        """CREATE TABLE journal (
            id INTEGER PRIMARY KEY, time TEXT NOT NULL, kind TEXT NOT NULL, severity TEXT NOT NULL,
            subject TEXT, actor TEXT NOT NULL, message TEXT NOT NULL, reason TEXT)""",
    ),
)
"""Item n takes a file from schema version n to n + 1. Append to it; never edit a released item."""

_BUSY_TIMEOUT_S = 0.5
_INSERT_ENTRY = f"INSERT INTO journal ({', '.join(COLUMNS)}) VALUES (:{', :'.join(COLUMNS)})"
_GROUP = "kind, actor, reason IS NULL, iif(kind = 'demand', subject, NULL)"
"""Also a script that shares a person's token is a group of its own, unless it writes just as they do."""
_WORDS = "kind || ' ' || actor || ' ' || message || ' ' || ifnull(subject, '') || ' ' || ifnull(reason, '')"


class CorruptError(Exception):
    """The file is there, but what it held cannot be trusted."""


class Database:
    """For use by one thread at a time."""

    def __init__(self, path: Path, max_entries: int) -> None:
        self.path = path
        self._max_entries = max_entries
        self._connection: sqlite3.Connection | None = None
        self._inode = 0
        self._stored: dict[str, str] = {}
        self.loaded: dict[str, Any] = {}
        """What `load` found."""
        self._counts: Counter[tuple[object, ...]] | None = None
        """Of the journal's entries, by `_GROUP`."""

    def load(self) -> dict[str, Any]:
        """The stored state; empty on a first start."""
        if not self.path.exists():
            return {}
        try:
            if self.path.stat().st_size == 0:
                raise CorruptError("the file is empty")
            self._stored = self._read_state()
        except UnicodeDecodeError:  # SQLite's own message quoted the damaged bytes.
            raise CorruptError("its schema is unreadable") from None
        except sqlite3.Error as error:
            if _is_damage(error):
                raise CorruptError(str(error)) from None
            raise InputError(
                f"{self.path}: the stored state cannot be read ({error}), and without it the farm would lose "
                "its limits. Check the file's permissions, the disk, and what else has it open."
            ) from None
        self.loaded = {key: json.loads(text) for key, text in self._stored.items()}
        return self.loaded

    def forget(self) -> None:
        """What was loaded is not to be used, nor written again."""
        self._stored, self.loaded = {}, {}

    def write(self, state: Mapping[str, object], entries: Sequence[Entry]) -> None:
        """One transaction, on disk when this returns."""
        texts = {key: json.dumps(value) for key, value in state.items()}
        if self._connection and not (self.path.exists() and self.path.stat().st_ino == self._inode):
            self.close()  # SQLite would go on writing to a deleted file.
        try:
            self._transact(texts, entries)
        except sqlite3.Error as error:
            if not _is_damage(error):
                raise
            # All of the state is still in memory, so only the old journal goes with the file.
            message = f"The database was damaged ({error}); it is kept as {self.set_aside().name}"
            self._transact(texts, [Entry(kind="database", severity="critical", message=message), *entries])
        self._stored |= texts

    def set_aside(self) -> Path:
        """Move a damaged file out of the way, with its log, for someone to examine."""
        stem = f"{self.path.name}.corrupt-{datetime.now(UTC):%Y%m%dT%H%M%SZ}"
        names = (self.path.with_name(f"{stem}-{n}" if n else stem) for n in count())
        aside = next(name for name in names if not name.exists())
        for suffix in "", "-wal", "-shm":
            if (part := Path(f"{self.path}{suffix}")).exists():
                part.rename(f"{aside}{suffix}")
        self.close()
        return aside

    def last_set_aside(self) -> Path | None:
        files = self.path.parent.glob(f"{self.path.name}.corrupt-*")
        return max((file for file in files if not file.name.endswith(("-wal", "-shm"))), default=None)

    def close(self) -> None:
        self._counts = None
        if self._connection:
            self._connection.close()
            self._connection = None

    def _read_state(self) -> dict[str, str]:
        try:
            return _checked_state(self.path, "mode=ro")
        except sqlite3.Error as error:
            log = Path(f"{self.path}-wal")
            if _is_damage(error) or (log.exists() and log.stat().st_size):
                raise
            # With no log to replay, the bare file can be read even when locked or on a full disk.
            return _checked_state(self.path, "immutable=1")

    def _transact(self, texts: Mapping[str, str], entries: Sequence[Entry]) -> None:
        try:
            if self._connection is None:
                self._connection = self._connect()
                texts = {**self._stored, **texts}  # The file may be a new one.
            with self._connection as sql:
                sql.execute("BEGIN IMMEDIATE")
                self._migrate(sql)
                rows = [(key, text, zlib.crc32(text.encode())) for key, text in texts.items()]
                sql.executemany("INSERT OR REPLACE INTO state VALUES (?, ?, ?)", rows)
                if entries:
                    self._append(sql, entries)
        except sqlite3.Error as error:
            if not _is_damage(error):
                self.close()
            raise

    def _append(self, sql: sqlite3.Connection, entries: Sequence[Entry]) -> None:
        """Trimmed by count, as the wall clock may jump; and by kind, so that no flood deletes the rest."""
        if self._counts is None:
            rows = sql.execute(f"SELECT {_GROUP}, count(*) FROM journal GROUP BY {_GROUP}")
            self._counts = Counter({row[:-1]: row[-1] for row in rows})
        sql.executemany(_INSERT_ENTRY, [entry.model_dump(mode="json") for entry in entries])
        self._counts.update(
            (one.kind, one.actor, one.reason is None, one.subject if one.kind == "demand" else None)
            for one in entries
        )
        surplus: Counter[tuple[object, ...]] = Counter()
        for _ in range(self._counts.total() - self._max_entries):
            most = max(self._counts, key=self._counts.__getitem__)
            self._counts[most] -= 1
            surplus[most] += 1
        for group, number in surplus.items():
            oldest = f"SELECT id FROM journal WHERE ({_GROUP}) IS (?, ?, ?, ?) ORDER BY id LIMIT ?"
            sql.execute(f"DELETE FROM journal WHERE id IN ({oldest})", [*group, number])

    def _connect(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        sql = sqlite3.connect(
            self.path, timeout=_BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False
        )
        try:
            sql.execute("PRAGMA journal_mode = WAL")
            sql.execute("PRAGMA synchronous = FULL")
            # SQLite silently drops a damaged log, so nothing acknowledged is left to lie only there.
            sql.execute("PRAGMA wal_autocheckpoint = 1")
        except sqlite3.Error:
            sql.close()
            raise
        self._inode = self.path.stat().st_ino
        return sql

    @staticmethod
    def _migrate(sql: sqlite3.Connection) -> None:
        version = _version(sql)
        for reached, statements in enumerate(MIGRATIONS[version:], version + 1):
            for statement in statements:
                sql.execute(statement)
            sql.execute(f"PRAGMA user_version = {reached}")


def read_entries(
    path: Path,
    *,
    limit: int,
    before: int | None = None,
    kind: str | None = None,
    subject: str | None = None,
    actor: str | None = None,
    start: datetime | None = None,
    end: datetime | None = None,
    text: str | None = None,
) -> list[Entry]:
    """Newest first, on a connection of its own, so that readers never hold up the writer."""
    filters = {
        "id < ?": before,
        "kind = ?": kind,
        # An entry for several turbines lists them all.
        "instr(', ' || subject || ', ', ', ' || ? || ', ')": subject,
        "actor = ?": actor,
        "julianday(time) >= julianday(?)": start and start.astimezone(UTC).isoformat(),
        "julianday(time) < julianday(?)": end and end.astimezone(UTC).isoformat(),
        f"instr({'lower' if (text or '').isascii() else 'casefold'}({_WORDS}), ?)": text and text.casefold(),
    }
    given = {clause: value for clause, value in filters.items() if value is not None}
    query = (
        f"SELECT {', '.join(COLUMNS)} FROM journal WHERE {' AND '.join(given) or 1} ORDER BY id DESC LIMIT ?"
    )
    with closing(_open(path, "mode=ro")) as sql:
        sql.create_function("casefold", 1, str.casefold)
        rows = sql.execute(query, [*given.values(), limit]).fetchall()
    return [Entry.model_validate(dict(zip(COLUMNS, row, strict=True))) for row in rows]


def entries_after(path: Path, after: int, limit: int) -> tuple[list[Entry], int]:
    """Oldest first; and the highest id of all."""
    with closing(_open(path, "mode=ro")) as sql:
        query = f"SELECT {', '.join(COLUMNS)} FROM journal WHERE id > ? ORDER BY id LIMIT ?"
        rows = sql.execute(query, [after, limit]).fetchall()
        highest = sql.execute("SELECT coalesce(max(id), 0) FROM journal").fetchone()[0]
    return [Entry.model_validate(dict(zip(COLUMNS, row, strict=True))) for row in rows], highest


def _open(path: Path, options: str) -> sqlite3.Connection:
    sql = sqlite3.connect(f"{path.resolve().as_uri()}?{options}", timeout=_BUSY_TIMEOUT_S, uri=True)
    sql.text_factory = lambda raw: raw.decode(errors="replace")
    return sql


def _checked_state(path: Path, options: str) -> dict[str, str]:
    with closing(_open(path, options)) as sql:
        version = _version(sql)
        if (verdict := sql.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
            raise CorruptError(" ".join(verdict.split()))
        if version > len(MIGRATIONS):
            raise InputError(
                f"{path} has schema version {version}, and this farmctl knows up to {len(MIGRATIONS)}. "
                "Run the newer farmctl that wrote it, or choose another --state-dir."
            )
        rows = sql.execute("SELECT key, value, crc32 FROM state").fetchall()
    # SQLite checks its own structure, but not what the rows say.
    for key, text, checksum in rows:
        if zlib.crc32(str(text).encode()) != checksum:
            raise CorruptError(f"the checksum of {key!r} is wrong")
    return {key: text for key, text, _ in rows}


def _version(sql: sqlite3.Connection) -> int:
    return int(sql.execute("PRAGMA user_version").fetchone()[0])


def _is_damage(error: sqlite3.Error) -> bool:
    """As opposed to a full, locked or unwritable file. SQLITE_ERROR here means that a table is gone."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)

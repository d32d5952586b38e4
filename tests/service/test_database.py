import sqlite3
from contextlib import closing

import pytest

from controller.errors import InputError
from controller.service.storage import database as module
from controller.service.storage.database import MIGRATIONS, CorruptError, Database, read_entries
from controller.service.storage.journal import Entry


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "a #?% folder" / "farmctl.db"
    write(path, {"demand": 17000}, "first")
    return path


def write(path, state, *messages, max_entries=1000):
    with closing(Database(path, max_entries)) as database:
        database.write(state, [Entry(kind="test", message=message) for message in messages])


def query(path, statement):
    with closing(sqlite3.connect(path)) as sql:
        return sql.execute(statement).fetchall()


def test_an_older_file_is_migrated_and_keeps_what_it_held(path, monkeypatch):
    monkeypatch.setattr(module, "MIGRATIONS", (*MIGRATIONS, ("ALTER TABLE journal ADD COLUMN extra TEXT",)))
    write(path, {}, "second")

    assert query(path, "PRAGMA user_version") == [(len(MIGRATIONS) + 1,)]
    assert query(path, "SELECT message, extra FROM journal") == [("first", None), ("second", None)]
    assert Database(path, 1000).load() == {"demand": 17000}


def test_a_newer_file_is_refused_and_left_alone(path):
    query(path, "PRAGMA user_version = 99")
    before = path.read_bytes()
    with pytest.raises(InputError, match="schema version 99"):
        Database(path, 1000).load()
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:5000],
        lambda data: b"\0" * len(data),
        lambda data: data[:4096] + b"\xff" * (len(data) - 4096),
        lambda data: data.replace(b"17000", b"77000"),
        lambda data: data.replace(b"17000", b"17\xff00"),
        lambda data: data.replace(b"CREATE TABLE state", b"CREATE T\xffBLE state"),
    ],
    ids=["empty", "cut-short", "zeroed", "bad-pages", "one-digit", "not-text", "bad-schema"],
)
def test_damage_is_found_at_the_start(path, damage):
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(CorruptError):
        Database(path, 1000).load()


@pytest.mark.parametrize("mishap", ["deleted", "table-dropped"])
def test_a_file_lost_while_running_is_rebuilt_from_memory(path, mishap):
    with closing(Database(path, 1000)) as database:
        database.load()
        database.write({"strategy": "optimal"}, [])
        if mishap == "deleted":
            for file in path.parent.iterdir():
                file.unlink()
        else:
            query(path, "DROP TABLE journal")
        database.write({"reserve": 500}, [Entry(kind="test", message="after")])

    assert Database(path, 1000).load() == {"demand": 17000, "strategy": "optimal", "reserve": 500}
    assert read_entries(path, limit=1)[0].message == "after"
    assert bool(list(path.parent.glob("*.corrupt-*"))) == (mishap == "table-dropped")


def test_the_file_alone_holds_all_that_was_acknowledged(path, tmp_path):
    with closing(Database(path, 1000)) as database:
        database.write({"demand": 9000}, [])
        (tmp_path / "copy.db").write_bytes(path.read_bytes())
    assert Database(tmp_path / "copy.db", 1000).load() == {"demand": 9000}


def test_the_journal_keeps_only_its_newest_entries(path):
    write(path, {}, *map(str, range(150)), max_entries=100)
    assert [entry.message for entry in read_entries(path, limit=1000)] == [str(n) for n in range(149, 49, -1)]


def test_a_flood_of_one_kind_deletes_only_its_own_entries(path):
    with closing(Database(path, 100)) as database:
        for n in range(15):
            database.write({}, [Entry(kind="demand", actor="trader", message=str(n))] * 10)
    entries = read_entries(path, limit=1000)
    assert (len(entries), entries[0].message, entries[-1].message) == (100, "14", "first")

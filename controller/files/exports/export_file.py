"""A SCADA export: one row for each turbine and time, in any order, in one file or in a folder of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files.exports.export_map import ExportColumns, ExportMap
from controller.files.exports.export_ratings import loads
from controller.files.exports.export_rows import (
    AMBIENT,
    MOST_READINGS,
    READINGS,
    Rows,
    Values,
    joined,
    read_rows,
)
from controller.files.farm.layout import MOST_TURBINES
from controller.files.tables.table import Table
from controller.health.recording import Recording
from controller.model.arrays import Floats, Ints
from controller.model.farm import Farm
from controller.model.snapshot import WINDING_SENSORS
from controller.model.turbine import TurbineType

__all__ = ["MOST_BYTES", "MOST_READINGS", "Export", "export_paths", "joined", "read_export"]

MOST_BYTES = 8_000_000_000
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_MOST_FILES = 20_000
_SAMPLE_TIMES = 2000


@dataclass(frozen=True)
class Export:
    recording: Recording
    columns: ExportColumns
    """Of the first file."""
    rows: int
    ratings_kw: Floats
    types: list[TurbineType] | None
    """Each turbine's in the farm file, if there is one."""
    notes: list[str]
    """What was assumed or left out."""


def export_paths(path: Path) -> list[Path]:
    """The file itself, or a folder's tables, without the hidden and lock files of editors."""
    if not path.is_dir():
        return [path]
    try:
        files = [
            file for file in sorted(path.iterdir()) if file.suffix.lower() in _SUFFIXES and file.is_file()
        ]
    except OSError as error:
        raise InputError(f"{path}: cannot read the folder: {error.strerror}") from None
    files = [
        file for file in files if not file.name.startswith((".", "~$")) and file.stem.lower() != "readme"
    ]
    if not files:
        raise InputError(f"{path}: the folder has no file that ends in {', '.join(_SUFFIXES)}")
    if len(files) > _MOST_FILES:
        raise InputError(f"{path}: the folder has over {_MOST_FILES:,} files; split it")
    return files


def read_export(
    tables: Sequence[Table],
    given: ExportMap,
    farm: Farm | None,
    progress: Callable[[int], None] | None = None,
) -> Export:
    """`farm` gives the ratings, if the map does not."""
    path = tables[0].path.parent if tables[1:] else tables[0].path
    files: list[Rows] = []
    rows = 0
    for table in tables:
        files.append(read_rows(table, given, progress))
        rows += sum(map(len, files[-1].values))
        if rows > MOST_READINGS:
            raise InputError(f"{path}: it has over {MOST_READINGS:,} rows; split it by turbine")
        if _load_source(files[-1].columns) != _load_source(files[0].columns):
            raise InputError(
                f"{table.path}: its columns of current, power and reactive power differ from those of "
                f"{tables[0].path.name}. Give all files the same, in the same unit"
            )
    names = tuple(sorted({name for file in files for name in file.names}))
    if len(names) > MOST_TURBINES:
        raise InputError(f"{path}: there are over {MOST_TURBINES:,} different turbines; split the export")
    times_s, grid, notes = _arrange(path, names, files)
    winding_c, ambient_c = grid[..., :WINDING_SENSORS], grid[..., AMBIENT]
    types = _types(farm, names, notes) if farm else None
    columns = files[0].columns
    found = loads(path, given, columns, types, grid)
    if np.isnan(winding_c).all() or np.isnan(ambient_c).all():
        raise InputError(f"{path}: the winding or the ambient columns have no temperature in them")
    sensors = _sensors(names, files) * ~np.isnan(winding_c).all(axis=(0, 2))
    recording = Recording(
        names,
        times_s,
        found.load,
        winding_c,
        ambient_c,
        power_kw=found.power_kw,
        winding_sensors=sensors,
        reactive_kvar=found.reactive_kvar,
    )
    if found.power_kw is None:
        columns = replace(columns, power=[])
    if found.reactive_kvar is None:
        columns = replace(columns, reactive=[])
    return Export(recording, columns, rows, found.ratings_kw, types, [*notes, *found.notes])


def _load_source(columns: ExportColumns) -> tuple[bool, list[str]]:
    return bool(columns.current), [column.unit for column in (*columns.power, *columns.reactive)]


def _sensors(names: tuple[str, ...], files: list[Rows]) -> Ints:
    counts = {name: len(file.columns.winding) for file in files for name in file.names}
    return np.array([counts[name] for name in names], np.int64)


def _types(farm: Farm, names: tuple[str, ...], notes: list[str]) -> list[TurbineType]:
    """By name. A turbine that the farm file does not have is taken to be of its commonest type."""
    own, usual = (
        dict(zip(farm.names, farm.types, strict=True)),
        max(farm.distinct_types, key=farm.types.count),
    )
    if len(farm.distinct_types) > 1 and (strangers := [name for name in names if name not in own]):
        notes.append(
            f"the farm file has no {', '.join(strangers[:10])}; the type is taken to be {usual.name}"
        )
    return [own.get(name, usual) for name in names]


def _arrange(path: Path, names: tuple[str, ...], files: list[Rows]) -> tuple[Floats, Values, list[str]]:
    """The readings by time and turbine. Empties each file's values, to keep memory down."""
    seconds = _on_one_clock(files)
    times_s = np.unique(np.concatenate(seconds))
    if len(times_s) * len(names) > MOST_READINGS:
        raise InputError(f"{path}: turbines × times is over {MOST_READINGS:,}; split it by turbine")
    grid = np.full((len(times_s), len(names), READINGS), np.nan, np.float32)
    seen, repeats = np.zeros(grid.shape[:2], bool), 0
    for file, own_s in zip(files, seconds, strict=True):
        row_of, column_of = (
            np.searchsorted(times_s, own_s),
            np.array([names.index(name) for name in file.names]),
        )
        for when, which in zip(file.when, file.which, strict=True):
            place = row_of[when], column_of[which]
            grid[place], seen[place], repeats = file.values.pop(0), True, repeats + len(when)
    repeats -= int(seen.sum())
    if repeats > 0.3 * seen.sum():
        raise InputError(f"{path}: most times come more than once. Name the turbines' column with --turbine")
    return times_s, grid, [f"{repeats:,} rows repeat a turbine's time; the last counts"] * (repeats > 0)


def _on_one_clock(files: list[Rows]) -> list[Floats]:
    """Turbines that log seconds apart are brought to the same moments, as fine as the fastest one's."""
    seconds = [file.seconds for file in files]
    own = [times_s for file in files for times_s in _first_times(file) if len(times_s) >= 10]
    if not own:
        return seconds
    fastest = min(own, key=lambda times_s: np.median(np.diff(times_s)))
    interval_s = float(np.median(np.diff(fastest)))
    if np.median(np.diff(np.unique(np.concatenate(seconds)))) > interval_s / 2:
        return seconds
    return [
        np.floor((times_s - fastest[0]) / interval_s + 0.5) * interval_s + fastest[0] for times_s in seconds
    ]


def _first_times(file: Rows) -> list[Floats]:
    """Enough of each turbine's times to tell how often it logs."""
    found: list[list[float]] = [[] for _ in file.names]
    for when, which in zip(file.when, file.which, strict=True):
        for turbine in np.unique(which):
            if len(found[turbine]) < _SAMPLE_TIMES:
                found[turbine] += file.seconds[when[which == turbine][:_SAMPLE_TIMES]].tolist()
    return [np.unique(times_s) for times_s in found]

"""From the files and flags of `farmctl replay` to its result."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from pydantic import ValidationError
from rich.console import Console
from rich.progress import Progress

from controller.errors import InputError
from controller.files.exports import export_file, status_log
from controller.files.exports.export_file import Export, export_paths, read_export
from controller.files.exports.export_map import ExportMap
from controller.files.exports.status_log import log_names, read_status_log
from controller.files.farm.code_table import load_code_table
from controller.files.farm_file import load_site
from controller.files.tables import times
from controller.files.tables.table import open_table
from controller.files.text import quoted
from controller.files.validation import problems
from controller.files.yaml_file import load_yaml
from controller.health.recording import Recording, StatusEvent
from controller.health.replay import Replay, replay
from controller.health.settings import HealthSettings, ThermalSettings
from controller.model.catalogue import built_in
from controller.model.farm import Farm
from controller.model.turbine import TurbineType

_LEAST_ROWS_TO_LEARN = 60
_LONG_JOB_BYTES = 20_000_000


@dataclass(frozen=True)
class Job:
    export: Export | None
    events: list[StatusEvent]
    replay: Replay
    log_notes: list[str]


def merged_map(map_file: Path | None, flags: Mapping[str, object]) -> ExportMap:
    """The map file's keys, with the flags of the same names over them."""
    given = {name: flags[name] for name in ExportMap.model_fields if flags[name] not in (None, [])}
    try:
        ExportMap.model_validate(given)
    except ValidationError as error:
        keys, cause = problems(error, ExportMap, given)[0]
        raise InputError(f"--{str(keys[0]).replace('_', '-')}: {cause}") from None
    from_file = load_yaml(map_file, ExportMap).model_dump() if map_file else {}
    return ExportMap.model_validate(from_file | given)


def run(
    path: Path,
    given: ExportMap,
    *,
    log: Path | None,
    codes: Path | None,
    farm: Path | None,
    train_until: str | None,
) -> Job:
    site = load_site(farm) if farm else None
    table, notes = status_log.grading(load_code_table(codes) if codes else site.fault_codes if site else None)
    train_until_s = _date_s(train_until) if train_until else None
    names, paths = [*given.names(), *log_names(given)], export_paths(path)
    tables = [
        open_table(file, names, given, option_form="flag", most_bytes=export_file.MOST_BYTES)
        for file in paths
    ]
    is_log = not log and not path.is_dir() and status_log.is_status_log(tables[0], given)
    size = sum(file.stat().st_size for file in paths)
    export, long_job = None, size > _LONG_JOB_BYTES
    if not is_log:
        with _progress("Reading", size, long_job) as advance:
            export = read_export(tables, given, site.farm if site else None, advance)
    events = []
    if log_path := path if is_log else log:
        source = open_table(
            log_path, log_names(given), given, option_form="flag", most_bytes=status_log.MOST_BYTES
        )
        events = read_status_log(source, given, export.recording.names if export else None, table)
        notes += [] if export else status_log.turbine_notes(source, given)
    recording = export.recording if export else Recording.of_events(events)
    if recording.load.size > export_file.MOST_READINGS:
        raise InputError(
            f"{path}: turbines × times is over {export_file.MOST_READINGS:,}; split it by turbine"
        )
    settings = _settings(site.settings.health if site else None, recording)
    types = _types(export, site.farm if site else None, recording)
    with _progress("Replaying", len(recording.times_s), long_job) as advance:
        result = replay(
            recording, types, settings, table, events, train_until_s=train_until_s, progress=advance
        )
    return Job(export, events, result, notes if events else [])


def _types(export: Export | None, farm: Farm | None, recording: Recording) -> list[TurbineType]:
    """With the export's ratings. Turbines that are alike share one type, which makes them neighbours."""
    if export is None:
        own = dict(zip(farm.names, farm.types, strict=True)) if farm else {}
        return [own.get(name, farm.types[0] if farm else built_in("v80")) for name in recording.names]
    kinds = export.types or [built_in("v80")] * len(recording.names)
    pairs = list(zip(kinds, export.ratings_kw.tolist(), strict=True))
    rated = {(kind, rated_kw): replace(kind, rated_kw=rated_kw) for kind, rated_kw in set(pairs)}
    return [rated[pair] for pair in pairs]


def _date_s(text: str) -> float:
    try:
        if order := times.date_order([text]):
            return times.parse_date(text, order)
    except ValueError:
        pass
    raise InputError(f"--train-until: write {quoted(text)} as a date like 2024-12-31")


def _settings(farms: HealthSettings | None, recording: Recording) -> HealthSettings:
    settings = farms or HealthSettings(thermal=ThermalSettings(baseline="learn"))
    interval_h = float(np.median(np.diff(recording.times_s))) / 3600 if len(recording.times_s) > 1 else 0.0
    changes = {
        "enabled": settings.thermal.enabled and recording.has_temperatures,
        "learn_h": max(settings.thermal.learn_h, _LEAST_ROWS_TO_LEARN * interval_h),
    }
    # A log gives each event's true end, so no code has to linger.
    return settings.model_copy(
        update={"thermal": settings.thermal.model_copy(update=changes), "code_clear_s": 0.0}
    )


@contextmanager
def _progress(label: str, total: int, long_job: bool) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal; elsewhere, for a long job, a line for each tenth."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task, done = bar.add_task(label, total=total), 0

        def advance(amount: int) -> None:
            nonlocal done
            if long_job and not console.is_terminal and (done + amount) * 10 // total > done * 10 // total:
                console.print(f"{label}: {(done + amount) * 10 // total * 10} %")
            done += amount
            bar.advance(task, amount)

        yield advance

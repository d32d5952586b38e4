"""What `farmctl replay` prints."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from controller.cli.replay.job import Job
from controller.files.text import printable
from controller.health.replay import Replay
from controller.model.faults import FaultLevel

_Json = dict[str, Any]
_MOST_ROWS = 60


def summary(job: Job) -> _Json:
    replay, export = job.replay, job.export
    columns = vars(export.columns) if export else {}
    turbines = [_turbine(replay, index) for index in range(len(replay.recording.names))]
    notes = [*(export.notes if export else ()), *job.log_notes]
    notes += _unwatched_notes(turbines) if export else []
    return {
        "rows": export.rows if export else 0,
        "events": len(job.events),
        "start": _time(replay.recording.times_s[0]),
        "end": _time(replay.recording.times_s[-1]),
        "columns": {role: [column.title for column in found] for role, found in columns.items() if found},
        "rated_kw": round(float(export.ratings_kw.max()), 1) if export else None,
        "turbines": turbines,
        "alarms": [
            {
                "turbine": episode.turbine,
                "kind": episode.kind,
                "fault_level": episode.level,
                "start": _time(episode.start_s),
                "end": None if episode.end_s is None else _time(episode.end_s),
                "message": episode.message,
            }
            for episode in replay.episodes
        ],
        "unknown_codes": [asdict(code) for code in replay.unknown_codes],
        "notes": notes,
    }


def _unwatched_notes(turbines: list[_Json]) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for turbine in turbines:
        if turbine["unwatched"]:
            by_reason.setdefault(turbine["unwatched"], []).append(turbine["name"])
    return [
        f"{_some(names)} {'are' if names[1:] else 'is'} unwatched: "
        + reason
        + (". --train-until shortens the learning" if "is learning" in reason else "")
        for reason, names in list(by_reason.items())[:_MOST_ROWS]
    ]


def _some(names: list[str]) -> str:
    return ", ".join(names[:10]) + ", …" * (len(names) > 10)


def _turbine(replay: Replay, index: int) -> _Json:
    baseline, spread = replay.baselines[index], replay.recording.widest_spread(index)
    rows_s = np.diff(replay.recording.times_s)
    if baseline and baseline.time_constant_s and baseline.time_constant_s < np.median(rows_s) / 2:
        baseline = replace(baseline, time_constant_s=None)  # Rows this far apart cannot show it.
    return {
        "name": replay.recording.names[index],
        "baseline": baseline and {name: _rounded(value) for name, value in asdict(baseline).items()},
        "prediction_rms_k": _rounded(replay.prediction_rms_k(index)),
        "worst_level": FaultLevel(replay.levels[:, index].max()).name,
        "unwatched": replay.last.unwatched[index],
        "widest_spread_k": spread and _rounded(spread[0]),
        "widest_spread_at": spread and _time(spread[1]),
        "insulation_used_h": _rounded(replay.last.insulation_used_h[index]),
        "energy_saved_kwh": _rounded(replay.last.energy_saved_kwh[index]),
        "energy_kwh": _rounded(replay.energy_kwh[index]),
        "energy_limited_kwh": _rounded(replay.energy_limited_kwh[index]),
    }


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(float(value), 2)


def _time(seconds: float) -> str:
    return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=round(seconds))).strftime(
        "%Y-%m-%dT%H:%M:%S"
    )


def print_json(result: _Json) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


def print_text(result: _Json) -> None:
    console = Console(markup=False, emoji=False, highlight=False)
    console.width = console.width if console.is_terminal else 160
    counts = [f"{n:,} {name}{'s' * (n > 1)}" for name in ("row", "event") if (n := result[f"{name}s"])]
    lines = [f"{' and '.join(counts)}, {_short(result['start'])} to {_short(result['end'])}"]
    lines += [f"  {role}: {', '.join(titles)}" for role, titles in result["columns"].items()]
    console.print("\n".join(map(printable, lines)))
    if result["rows"]:
        _table(console, "Baselines", _BASELINE_TITLES, map(_baseline_row, result["turbines"]))
        console.print(_cost_words(result["turbines"]))
    titles = "Turbine", "Level", "Kind", "Times", "First", "Last ended", "Last evidence"
    _table(console, "Alarms", titles, _alarm_rows(result["alarms"]))
    if result["events"]:
        rows = (
            (code["label"], f"{code['count']:,}", code["message"], _some(code["turbines"]))
            for code in result["unknown_codes"]
        )
        _table(console, "Unknown codes", ("Code", "Times", "Message", "Turbines"), rows)
    for note in result["notes"]:
        console.print(printable(f"Note: {note}."))


def _cost_words(turbines: list[_Json]) -> str:
    limited_kwh, all_kwh = (
        sum(one[name] for one in turbines) for name in ("energy_limited_kwh", "energy_kwh")
    )
    share = f", {limited_kwh / all_kwh:.3%} of the energy" if all_kwh else ""
    return f"The limits would have cost {limited_kwh:,.0f} kWh{share}."


_BASELINE_TITLES = (
    *("Turbine", "Rise, K", "Ambient share", "Time constant", "Known to", "Error, K RMS", "Worst"),
    *("Widest sensor spread", "Insulation used, h", "Limits cost, kWh"),
)


def _baseline_row(turbine: _Json) -> Sequence[str]:
    baseline, rms_k, spread_k = turbine["baseline"], turbine["prediction_rms_k"], turbine["widest_spread_k"]
    lag_s = baseline and baseline["time_constant_s"]
    return (
        turbine["name"],
        f"{baseline['no_load_rise_k']:.1f} + {baseline['load_rise_k']:.1f}·I²" if baseline else "none",
        f"{baseline['ambient_share']:.2f}" if baseline else "-",
        f"{lag_s / 60:.3g} min" if lag_s else "-",
        f"{baseline['known_up_to']:.0%} load" if baseline else "-",
        "-" if rms_k is None else f"{rms_k:.2f}",
        "unwatched" if turbine["unwatched"] and turbine["worst_level"] == "OK" else turbine["worst_level"],
        f"{spread_k:.0f} K on {turbine['widest_spread_at'][:10]}" if spread_k else "-",
        f"{turbine['insulation_used_h']:,.0f}",
        f"{turbine['energy_limited_kwh']:,.0f}",
    )


def _alarm_rows(alarms: list[_Json]) -> Iterable[Sequence[str]]:
    """Repeats of one alarm share a row; the gravest come first."""
    groups: dict[tuple[str, ...], list[_Json]] = {}
    for alarm in sorted(alarms, key=lambda alarm: alarm["fault_level"], reverse=True):
        cause = alarm["message"] if alarm["kind"] in ("fault-code", "sensor-fault") else ""
        groups.setdefault((alarm["turbine"], alarm["fault_level"], alarm["kind"], cause), []).append(alarm)
    for (*identity, _), group in groups.items():
        ended = _short(group[-1]["end"]) if group[-1]["end"] else "stands"
        identity[1] = "-" if identity[1] == "OK" else identity[1]
        yield *identity, str(len(group)), _short(group[0]["start"]), ended, group[-1]["message"]


def _short(time: str) -> str:
    return time[:16].replace("T", " ")


def _table(console: Console, title: str, titles: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    listed = list(rows)
    console.print(f"\n{title}{'' if listed else ': none'}")
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0))
    for heading in titles:
        table.add_column(heading, overflow="fold")
    for row in listed[:_MOST_ROWS]:
        table.add_row(*map(printable, row))
    if listed:
        console.print(table)
    if listed[_MOST_ROWS:]:
        console.print(f"and {len(listed) - _MOST_ROWS:,} more; --json has them all")

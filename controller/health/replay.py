"""Runs the health monitor over recorded data, as if it had been connected then."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from controller.health.codes import FaultCodeTable
from controller.health.monitor import HealthMonitor
from controller.health.recording import Recording, StatusEvent
from controller.health.report import HealthReport
from controller.health.settings import HealthSettings
from controller.health.thermal.watch import Baseline
from controller.model.arrays import Floats
from controller.model.farm import Farm
from controller.model.faults import Alarm, FaultLevel
from controller.model.snapshot import Snapshot
from controller.model.turbine import TurbineType

_PROGRESS_STEPS = 500


@dataclass
class Episode:
    """An alarm, from when it was raised to when it went."""

    turbine: str
    kind: str
    level: str
    message: str
    """Its last."""
    start_s: float
    end_s: float | None = None


@dataclass(frozen=True)
class UnknownCode:
    label: str
    count: int
    message: str
    turbines: list[str]


@dataclass(frozen=True, eq=False)
class Replay:
    """Arrays are by time and turbine."""

    recording: Recording
    baselines: list[Baseline | None]
    episodes: list[Episode]
    unknown_codes: list[UnknownCode]
    winding_c: NDArray[np.float32]
    """The mean of the trusted sensors."""
    expected_c: NDArray[np.float32]
    """The baseline's prediction, running free from the first row after each gap; NaN while it learns."""
    levels: NDArray[np.int8]
    last: HealthReport
    energy_kwh: Floats
    """By turbine."""
    energy_limited_kwh: Floats
    """By turbine: what it produced above the limits that it would have had."""

    def prediction_rms_k(self, index: int) -> float | None:
        error_k = self.winding_c[:, index] - self.expected_c[:, index]
        error_k = error_k[~np.isnan(error_k)]
        return math.sqrt(np.square(error_k, dtype=float).mean()) if len(error_k) else None


def replay(
    recording: Recording,
    types: Sequence[TurbineType],
    settings: HealthSettings,
    codes: FaultCodeTable,
    events: Sequence[StatusEvent] = (),
    *,
    train_until_s: float | None = None,
    progress: Callable[[int], None] = lambda _: None,
) -> Replay:
    """Limits change nothing in a record, and each latch is reset as soon as an operator could have."""
    size = len(recording.names)
    farm = Farm("replay", types[0], recording.names, np.zeros(size), np.zeros(size), own_types=tuple(types))
    if train_until_s is not None:
        thermal = settings.thermal.model_copy(update={"baseline": "learn"})
        settings = settings.model_copy(update={"thermal": thermal})
    monitor, log = HealthMonitor(farm, settings, codes), _AlarmLog()
    if train_until_s is not None:
        monitor.thermal.prolong_learning()
    sums_kw, limited_kw, limits_kw = np.zeros(size), np.zeros(size), np.full(size, np.inf)
    winding_c, expected_c = (np.empty(recording.load.shape, np.float32) for _ in range(2))
    levels = np.empty(recording.load.shape, np.int8)
    for row, snapshot in enumerate(_snapshots(recording, farm, events)):
        if train_until_s is not None and snapshot.time_s >= train_until_s:
            monitor.thermal.finish_learning()
            train_until_s = None
        # A limit acts from the row after the one that caused it.
        sums_kw += np.fmax(snapshot.power_kw, 0.0)
        limited_kw += np.fmax(snapshot.power_kw - limits_kw, 0.0)
        report = monitor.update(snapshot)
        limits_kw = np.where(report.limits_kw < farm.ratings_kw, report.limits_kw, np.inf)
        for index in (report.levels == FaultLevel.FL3).nonzero()[0]:
            if not monitor.reset_refusal(farm.names[index]):
                monitor.reset(farm.names[index])
        log.follow(report.alarms, snapshot.time_s)
        winding_c[row], expected_c[row] = (
            monitor.thermal.column("winding_c"),
            monitor.thermal.column("predicted_c"),
        )
        levels[row] = report.levels
        if row % _PROGRESS_STEPS == _PROGRESS_STEPS - 1:
            progress(_PROGRESS_STEPS)
    if train_until_s is not None:
        monitor.thermal.finish_learning()
    baselines = [
        monitor.thermal.baseline(index) if settings.thermal.enabled else None for index in range(size)
    ]
    row_h = np.array([recording.row_s(index) / 3600.0 for index in range(size)])
    return Replay(
        recording=recording,
        baselines=baselines,
        episodes=log.episodes,
        unknown_codes=_unknown(events, codes),
        winding_c=winding_c,
        expected_c=expected_c,
        levels=levels,
        last=report,
        energy_kwh=sums_kw * row_h,
        energy_limited_kwh=limited_kw * row_h,
    )


def _snapshots(recording: Recording, farm: Farm, events: Sequence[StatusEvent]) -> Iterator[Snapshot]:
    size = len(recording.names)
    nothing, rated_a = np.full(size, np.nan), farm.current_a(farm.ratings_kw)
    # Without measurements, there is only the log, which always speaks.
    online = ~np.isnan(recording.load) | (not recording.has_temperatures)
    blank = Snapshot(
        time_s=0.0,
        online=online[0],
        status=np.zeros(size, np.int64),
        power_kw=nothing,
        available_kw=nothing,
        setpoint_kw=nothing,
        current_a=nothing,
        winding_c=nothing,
        ambient_c=nothing,
        wind_speed_ms=nothing,
        wind_direction_deg=nothing,
        codes=(),
        meter_kw=math.nan,
        frequency_hz=math.nan,
        winding_sensors=recording.winding_sensors,
    )
    for row, codes in enumerate(_codes_by_row(recording, events)):
        load = recording.load[row].astype(float)
        yield replace(
            blank,
            time_s=float(recording.times_s[row]),
            online=online[row],
            power_kw=load * farm.ratings_kw if recording.power_kw is None else recording.power_kw[row],
            current_a=load * rated_a,
            winding_c=recording.winding_c[row],
            ambient_c=recording.ambient_c[row],
            codes=codes,
            reactive_kvar=None if recording.reactive_kvar is None else recording.reactive_kvar[row],
        )


def _codes_by_row(
    recording: Recording, events: Sequence[StatusEvent]
) -> Iterator[tuple[tuple[int, ...], ...]]:
    """Each row has the codes that stood at any moment since the row before."""
    times_s, index_of = recording.times_s, {name: index for index, name in enumerate(recording.names)}
    changes: dict[int, list[tuple[int, int, int]]] = {}
    for event in events:
        if event.end_s >= times_s[0]:
            first = int(np.searchsorted(times_s, event.start_s))
            after = max(int(np.searchsorted(times_s, event.end_s)), first + 1)
            for row, change in (first, 1), (after, -1):
                changes.setdefault(row, []).append((index_of[event.turbine], event.code, change))
    standing: list[Counter[int]] = [Counter() for _ in recording.names]
    words: tuple[tuple[int, ...], ...] = ((),) * len(standing)
    for row in range(len(times_s)):
        for index, code, change in changes.get(row, ()):
            standing[index][code] += change
            words = (*words[:index], tuple(sorted(+standing[index])), *words[index + 1 :])
        yield words


def _unknown(events: Sequence[StatusEvent], codes: FaultCodeTable) -> list[UnknownCode]:
    messages = {event.code: event.message for event in events}
    turbines: dict[int, set[str]] = {}
    for event in events:
        turbines.setdefault(event.code, set()).add(event.turbine)
    return [
        UnknownCode(code.label, count, messages[value], sorted(turbines[value]))
        for value, count in Counter(event.code for event in events).most_common()
        for code in codes.decode([value])
        if code.rule is None
    ]


@dataclass
class _AlarmLog:
    episodes: list[Episode] = field(default_factory=list)
    _open: dict[tuple[str | None, ...], Episode] = field(default_factory=dict)
    _last: tuple[Alarm, ...] = ()

    def follow(self, alarms: tuple[Alarm, ...], time_s: float) -> None:
        if alarms == self._last:
            return
        self._last, before, self._open = alarms, self._open, {}
        for alarm in alarms:
            if alarm.kind == "unknown-code":
                continue  # These are counted from the log itself.
            level, _, message = alarm.message.partition(": ")
            level = level if level in FaultLevel.__members__ else FaultLevel.OK.name
            identity = alarm.subject, alarm.kind, message if alarm.kind == "fault-code" else None
            episode = before.pop(identity, None)
            if episode is None:
                episode = Episode(alarm.subject or "", alarm.kind, level, message, time_s)
                self.episodes.append(episode)
            episode.message, self._open[identity] = message, episode
        for episode in before.values():
            episode.end_s = time_s

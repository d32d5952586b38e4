"""The plot of `farmctl replay`: measured and predicted winding temperature, with the fault levels."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from controller.cli.plotting import figure
from controller.health.replay import Replay
from controller.model.faults import FaultLevel

_MOST_PANELS = 6
_SHADES = {FaultLevel.FL1: "#f3e3a0", FaultLevel.FL2: "#f5b26b", FaultLevel.FL3: "#e58080"}


def draw(replay: Replay, path: Path) -> None:
    """Of a large farm, the turbines that were worst."""
    worst = np.lexsort((-replay.levels.sum(axis=0, dtype=int), -replay.levels.max(axis=0)))
    shown = sorted(worst[:_MOST_PANELS])
    with figure(path, 11.0, 1.2 + 2.2 * len(shown)) as drawing:
        panels = drawing.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
        for axes, index in zip(panels, shown, strict=True):
            _panel(axes, replay, index)
        legend = {
            artist.get_label(): artist for axes in panels for artist in axes.get_legend_handles_labels()[0]
        }
        drawing.legend(legend.values(), legend.keys(), loc="outside upper right", ncols=5)


def _panel(axes: Axes, replay: Replay, index: int) -> None:
    times_s, levels = replay.recording.times_s, replay.levels[:, index]
    times = times_s.astype("datetime64[s]")
    axes.set_title(replay.recording.names[index], loc="left")
    if not replay.recording.has_temperatures:
        axes.step(times, levels, where="post", color="0.2", linewidth=0.8, label="fault level")
        axes.set_yticks(list(FaultLevel), [level.name for level in FaultLevel])
        return
    steps_s = np.diff(times_s)
    gaps = np.flatnonzero(steps_s > 3 * np.median(steps_s)) + 1 if len(steps_s) else np.empty(0, int)
    for label, colour, values in (
        ("measured", "0.2", replay.winding_c),
        ("baseline", "#2a7fbf", replay.expected_c),
    ):
        broken = np.insert(values[:, index], gaps, np.nan)
        axes.plot(np.insert(times, gaps, times[gaps]), broken, color=colour, linewidth=0.6, label=label)
    for level, shade in _SHADES.items():
        if (during := levels == level).any():
            across = axes.get_xaxis_transform()
            axes.fill_between(times, 0, 1, during.tolist(), color=shade, transform=across, label=level.name)
    axes.set_ylabel("winding, °C")

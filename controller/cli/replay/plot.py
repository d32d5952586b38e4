"""The plot of `farmctl replay`: measured beside expected winding temperature, with the fault levels."""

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
    watched = [reason is None for reason in replay.last.unwatched]
    worst = np.lexsort((-replay.levels.sum(axis=0, dtype=int), watched, -replay.levels.max(axis=0)))
    shown, size = sorted(worst[:_MOST_PANELS]), len(worst)
    heights = [2.0, 1.0] if replay.recording.has_temperatures else [2.0]
    with figure(path, 12.0, 1.0 + 0.9 * sum(heights) * len(shown)) as drawing:
        panels = drawing.subplots(
            len(heights) * len(shown), sharex=True, squeeze=False, height_ratios=heights * len(shown)
        )[:, 0]
        for own, index in zip(panels.reshape(len(shown), -1), shown, strict=True):
            _turbine(list(own), replay, index)
        if size > len(shown):
            drawing.suptitle(f"The worst {len(shown)} of {size} turbines", x=0.01, ha="left")
        legend = {
            artist.get_label(): artist for axes in panels for artist in axes.get_legend_handles_labels()[0]
        }
        drawing.legend(legend.values(), legend.keys(), loc="outside upper right", ncols=5)


def _turbine(panels: list[Axes], replay: Replay, index: int) -> None:
    """Its temperatures and, below them, their difference."""
    times_s, levels = replay.recording.times_s, replay.levels[:, index]
    times, name = times_s.astype("datetime64[s]"), replay.recording.names[index]
    if not replay.recording.has_temperatures:
        panels[0].set_title(name, loc="left")
        panels[0].step(times, levels, where="post", color="0.2", linewidth=0.8, label="fault level")
        panels[0].set_yticks(list(FaultLevel), [level.name for level in FaultLevel])
        return
    above, below = panels
    reason = replay.last.unwatched[index]
    above.set_title(f"{name}, unwatched: {reason}" if reason else name, loc="left")
    own = ~np.isnan(replay.winding_c[:, index])
    gaps = np.flatnonzero(np.diff(times_s[own]) > 3 * replay.recording.row_s(index)) + 1
    measured_c, expected_c = (values[own, index] for values in (replay.winding_c, replay.expected_c))
    for axes, label, colour, values in (
        (above, "measured", "0.2", measured_c),
        (above, "expected", "#2a7fbf", expected_c),
        (below, "measured − expected", "#a0403c", measured_c - expected_c),
    ):
        broken = np.insert(times[own], gaps, times[own][gaps]), np.insert(values, gaps, np.nan)
        axes.plot(*broken, color=colour, linewidth=0.6, label=label)
    below.axhline(0.0, color="0.6", linewidth=0.5)
    for axes, unit in (above, "winding, °C"), (below, "K"):
        axes.set_ylabel(unit)
        for level, shade in _SHADES.items():
            if (during := levels == level).any():
                across = axes.get_xaxis_transform()
                axes.fill_between(
                    times, 0, 1, during.tolist(), color=shade, transform=across, label=level.name
                )

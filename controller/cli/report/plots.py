"""The report's plots, each an SVG image inside the page."""

import base64
import io
import warnings
from collections.abc import Callable

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from controller.cli.report.figures import Report
from controller.control.losses.causes import meaning
from controller.service.history.schema import DELIVERED

_STYLE = {
    "text.parse_math": False,
    "svg.fonttype": "none",  # The browser has fonts for names in any script.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "font.size": 9,
}
_DELIVERED_COLOUR = "#c5ced6"
_MOST_NAMES = 40


def image(report: Report, draw: Callable[[Report, Axes], None]) -> str:
    """As a data URL."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")
        drawing, svg = Figure(figsize=(10, 3.2), layout="constrained"), io.BytesIO()
        draw(report, drawing.subplots())
        drawing.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"


def days(report: Report, axes: Axes) -> None:
    numbers, energies = [day.day for day in report.days], report.days.values()
    delivered_mwh = np.array([kwh[DELIVERED] for kwh in energies]) / 1000
    axes.bar(numbers, delivered_mwh, color=_DELIVERED_COLOUR, label="Delivered")
    _stack(report, axes, numbers, delivered_mwh, lambda cause: [kwh["lost", cause] for kwh in energies])
    for day, kwh in report.days.items():
        if DELIVERED not in kwh:
            place = {"transform": axes.get_xaxis_transform(), "rotation": 90, "ha": "center"}
            axes.text(day.day, 0.02, "no data", color="0.5", fontsize=8, **place)  # type: ignore[arg-type]
    axes.set(xticks=numbers, xlim=(0.4, len(numbers) + 0.6), xlabel="Day", ylabel="MWh")


def turbines(report: Report, axes: Axes) -> None:
    places, lost = (
        list(range(len(report.turbines))),
        [report.balance(name).lost_kwh for name in report.turbines],
    )
    _stack(report, axes, places, np.zeros(len(places)), lambda cause: [kwh.get(cause, 0.0) for kwh in lost])
    every = -(-len(places) // _MOST_NAMES)
    names = [name[:16] for name in report.turbines[::every]]
    axes.set_xticks(places[::every], names, rotation=90 * (len(places) > 8))
    axes.set(xlim=(-0.6, len(places) - 0.4), ylabel="MWh lost")


def wake_gains(report: Report, axes: Axes) -> None:
    rows = [(one.from_deg, one.to_deg, one.gain, one.low, one.high) for one in report.wake_gains or ()]
    from_deg, to_deg, gain, low, high = np.array(rows, np.float64).T
    centre_deg = (from_deg + (to_deg - from_deg) % 360 / 2) % 360
    axes.axhline(0, color="0.6", linewidth=0.8)
    axes.errorbar(centre_deg, 100 * gain, 100 * np.array([gain - low, high - gain]), fmt="o", capsize=3)
    axes.set(xlim=(-5, 365), xticks=range(0, 361, 30), xlabel="Wind from (°)", ylabel="Gain (%)")


def _stack(
    report: Report, axes: Axes, places: list[int], base: np.ndarray, kwh_of: Callable[[str], list[float]]
) -> None:
    """Losses go up from the base. Gains go down from 0."""
    top, bottom, colours = base, np.zeros(len(places)), matplotlib.colormaps["tab20"]
    for k, cause in enumerate(report.balance(None).lost_kwh):
        mwh = np.array(kwh_of(cause)) / 1000
        shown, colour = mwh != 0, colours((2 * k + k // 10) % 20)
        start = np.where(mwh > 0, top, bottom)[shown]
        axes.bar(np.array(places)[shown], mwh[shown], bottom=start, color=colour, label=meaning(cause).label)
        top, bottom = top + np.maximum(mwh, 0), bottom + np.minimum(mwh, 0)
    axes.use_sticky_edges = False
    axes.set_ylim(bottom=1.05 * bottom.min())
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, labelspacing=0.3)

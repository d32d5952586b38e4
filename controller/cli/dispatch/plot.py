"""A picture of a plan: the farm from above with its wakes, and each turbine's power."""

from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from controller.cli.dispatch.output import summary
from controller.cli.plotting import figure
from controller.dispatch.case import Geometry
from controller.dispatch.problem import Plan, Problem
from controller.files.plan_file import plan_document
from controller.model.arrays import Floats
from controller.model.faults import FaultLevel
from controller.model.wakes import solve_flow, speed_at

_MOST_LABELS = 100
_PIXELS = 500
_TYPE_MARKS = "osP*vh"
_FAULT_MARKS = {
    FaultLevel.FL1: ("^", "gold"),
    FaultLevel.FL2: ("D", "darkorange"),
    FaultLevel.FL3: ("X", "red"),
}


def draw_plan(path: Path, problem: Problem, plan: Plan) -> None:
    wind = problem.wind
    with figure(path, 11.0, 8.5) as drawing:
        above, bars = drawing.subplots(2, 1, height_ratios=(2.4, 1))
        _draw_farm(above, problem, plan)
        _draw_powers(bars, problem, plan)
        drawing.suptitle(
            f"{problem.farm.name}: {wind.speed_ms:g} m/s from {wind.direction_deg:g}°\n"
            + summary(plan_document(problem, plan))
        )


def _span(values_m: Floats, margin_m: float) -> Floats:
    return np.linspace(values_m.min() - margin_m, values_m.max() + margin_m, _PIXELS)


def _speeds_ms(problem: Problem, plan: Plan, x_m: Floats, y_m: Floats) -> Floats:
    farm, wind = problem.farm, problem.wind
    if farm.wake_model == "jensen":
        return speed_at(farm, wind, solve_flow(farm, wind, plan.setpoints_kw).ct, x_m, y_m)
    from controller.dispatch.gauss.case import GaussCase

    case = GaussCase(problem, Geometry.of(farm, wind.direction_deg), yaw_deg=plan.yaw_deg)
    return case.speed_at(plan.setpoints_kw, x_m, y_m)


def _draw_rotors(axes: Axes, problem: Problem, yaw_deg: Floats) -> None:
    farm, facing = problem.farm, np.radians(problem.wind.direction_deg - yaw_deg)
    tips_m = np.array([[-0.5], [0.5]]) * farm.rotor_diameters_m
    axes.plot(farm.x_m + tips_m * np.cos(facing), farm.y_m - tips_m * np.sin(facing), color="black", lw=1.2)
    for x_m, y_m, offset_deg in zip(farm.x_m, farm.y_m, yaw_deg, strict=True):
        if round(offset_deg):
            axes.annotate(
                f"{offset_deg:+.0f}°",
                (x_m, y_m),
                (-5, -9),
                textcoords="offset points",
                ha="right",
                fontsize=7,
            )


def _draw_farm(axes: Axes, problem: Problem, plan: Plan) -> None:
    farm, wind = problem.farm, problem.wind
    margin_m = max(4 * farm.rotor_diameters_m.max(), 0.1 * max(np.ptp(farm.x_m), np.ptp(farm.y_m)))
    east_m, north_m = _span(farm.x_m, margin_m), _span(farm.y_m, margin_m)
    speeds = _speeds_ms(problem, plan, *np.meshgrid(east_m, north_m))
    image = axes.imshow(
        speeds,
        extent=(east_m[0], east_m[-1], north_m[0], north_m[-1]),
        origin="lower",
        cmap="Blues_r",
        vmin=0.3 * wind.speed_ms,
        vmax=max(wind.speed_ms, 0.1),
    )
    axes.figure.colorbar(image, ax=axes, label="Wind speed, m/s", shrink=0.7, extend="min")
    mixed, size = len(farm.distinct_types) > 1, 14 if farm.size <= _MOST_LABELS else 2
    for place, (kind, marker) in enumerate(zip(farm.distinct_types, cycle(_TYPE_MARKS))):
        own, label = farm.type_index == place, f" {kind.name[:16]}" if mixed else None
        axes.scatter(farm.x_m[own], farm.y_m[own], size, "black", marker=marker, label=label)
    for level, (marker, colour) in _FAULT_MARKS.items():
        if (faulty := problem.levels == level).any():
            axes.scatter(
                farm.x_m[faulty],
                farm.y_m[faulty],
                70,
                colour,
                marker=marker,
                edgecolors="black",
                label=level.name,
            )
    if mixed or problem.levels.any():
        axes.legend(loc="upper right", ncols=3)
    if farm.size <= _MOST_LABELS:
        if plan.yaw_deg is not None:
            _draw_rotors(axes, problem, plan.yaw_deg)
        for name, x_m, y_m in zip(farm.names, farm.x_m, farm.y_m, strict=True):
            axes.annotate(name[:16], (x_m, y_m), (0, 7), textcoords="offset points", ha="center", fontsize=7)
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.set(xlabel="East, m", ylabel="North, m")


def _draw_powers(axes: Axes, problem: Problem, plan: Plan) -> None:
    farm, places = problem.farm, np.arange(problem.farm.size)
    axes.bar(places, plan.available_kw, color="0.85", label="Available")
    axes.bar(places, plan.power_kw, width=0.55, color="steelblue", label="Power")
    axes.hlines(plan.setpoints_kw, places - 0.4, places + 0.4, color="black", label="Setpoint")
    if (limited := problem.limits_kw < farm.ratings_kw).any():
        axes.scatter(
            places[limited], problem.limits_kw[limited], marker="v", color="red", label="Limit", zorder=3
        )
    every = -(-farm.size // _MOST_LABELS)
    names = [name[:16] for name in farm.names[::every]]
    axes.set_xticks(places[::every], names, rotation=90 if farm.size > 12 else 0, fontsize=7)
    axes.set(ylabel="kW", xlim=(-0.6, farm.size - 0.4), ylim=(0, 1.05 * farm.ratings_kw.max()))
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=4)

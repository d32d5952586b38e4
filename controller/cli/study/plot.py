"""Pictures of the papers' cases."""

from pathlib import Path

import numpy as np

from controller.cli.plotting import figure
from controller.cli.study.papers import LETTERS, GridCase, RowCase, Study


def draw_study(folder: Path, study: Study) -> None:
    _draw_row(folder / "row-of-five.png", [case for case in study.row_of_five if case.paper_power_kw])
    _draw_sweep(folder / "sweep.png", study.sweep)
    _draw_sensitivity(folder / "sensitivity.png", study)


def _draw_row(path: Path, cases: list[RowCase]) -> None:
    places = np.arange(5)
    with figure(path, 13.0, 6.0) as drawing:
        panels = drawing.subplots(2, -(-len(cases) // 2), sharey=True).flat
        for axes, case in zip(panels, cases, strict=False):
            axes.bar(places - 0.2, np.array(case.power_kw) / 1000, 0.4, color="steelblue", label="Ours")
            axes.bar(places + 0.2, np.array(case.paper_power_kw) / 1000, 0.4, color="0.75", label="Paper")
            axes.set_xticks(places, [f"WT{place + 1}" for place in places])
            axes.set_title(f"{case.name}\n{case.strategy}")
        drawing.axes[0].legend()
        drawing.supylabel("Power, MW")


def _draw_sweep(path: Path, sweep: list[GridCase]) -> None:
    with figure(path, 13.0, 4.2) as drawing:
        power, gain, fatigue = drawing.subplots(1, 3)
        for (letter, strategy), style in zip(LETTERS.items(), ("o-", "s-", "x--"), strict=True):
            cases = [case for case in sweep if case.strategy is strategy]
            speeds_ms, label = [case.wind_speed_ms for case in cases], f"{letter}: {strategy}"
            power.plot(speeds_ms, [case.mechanical_kw / 1000 for case in cases], style, label=label)
            gain.plot(speeds_ms, [100 * case.gain for case in cases], style)
            fatigue.plot(speeds_ms, [case.fatigue_level for case in cases], style)
        fatigue.plot(speeds_ms, [case.fatigue_bound for case in cases], "k:", label="Bound")
        power.set(xlabel="Wind, m/s", ylabel="Mechanical power, MW")
        gain.set(xlabel="Wind, m/s", ylabel="Gain on A in the model, %")
        fatigue.set(xlabel="Wind, m/s", ylabel="Fatigue level")
        power.legend()
        fatigue.legend()
        drawing.suptitle("5 × 5 turbines, 7 D apart, 270°, turbulence 0.1")


def _draw_sensitivity(path: Path, study: Study) -> None:
    tables = (
        ("Wind, m/s", "wind_speed_ms", study.speed_sensitivity),
        ("Direction, °", "wind_direction_deg", study.direction_sensitivity),
    )
    with figure(path, 9.0, 6.0) as drawing:
        for column, (label, varied, cases) in zip(
            drawing.subplots(2, 2, sharey="row").T, tables, strict=True
        ):
            winds = [getattr(case, varied) for case in cases]
            for axes, figure_name, title in zip(
                column, ("mechanical_kw", "fatigue_level"), ("Power", "Fatigue level"), strict=True
            ):
                for source, prefix in ("Ours", ""), ("Paper", "paper_"):
                    values = np.array([getattr(case, prefix + figure_name) for case in cases])
                    axes.plot(winds, 100 * (values / values[1] - 1), "o-", label=source)
                axes.set(xlabel=label, xticks=winds, ylabel=f"{title}, change in %")
        drawing.axes[0].legend()
        drawing.suptitle("C's setpoints for 10 m/s and 270°, kept in a slightly different wind")

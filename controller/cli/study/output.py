"""The papers' cases as tables in the terminal."""

from collections.abc import Iterator

from controller.cli.study.papers import LETTERS, GridCase, RowCase, Study
from controller.cli.tables import print_table


def print_study(study: Study) -> None:
    print_table(
        ["Case", "m/s", "Demand", "WT1", "WT2", "WT3", "WT4", "WT5", "Total"],
        (line for case in study.row_of_five for line in _row_lines(case)),
        "Five turbines in a row, 6.5 D apart, 270°, k 0.05. Power in MW",
    )
    print_table(
        ["Case", "Figure", "Ours", "Paper"],
        (
            [f"{case.name}: {case.strategy}", figure.name, f"{figure.ours:#.4g}", f"{figure.paper:g}"]
            for case in study.row_of_five
            for figure in case.figures
        ),
        "Further figures of those cases",
    )
    _print_five_by_five(study.five_by_five)
    _print_sweep(study.sweep)
    _print_sensitivity("m/s", "wind_speed_ms", study.speed_sensitivity)
    _print_sensitivity("Direction", "wind_direction_deg", study.direction_sensitivity)
    print("Gains are those of the Jensen model; a real farm may gain less, or lose.")
    print("Fatigue levels are relative to each table's largest loads, so only their ratios compare.")


def _mw(power_kw: float | None) -> str:
    return "" if power_kw is None else f"{power_kw / 1000:.2f}"


def _row_lines(case: RowCase) -> Iterator[list[str]]:
    powers = map(_mw, [case.demand_kw, *case.power_kw, case.total_kw])
    yield [f"{case.name}: {case.strategy}", f"{case.wind_speed_ms:g}", *powers]
    if case.paper_total_kw is not None:
        yield [
            "    paper",
            "",
            "",
            *([_mw(kw) for kw in case.paper_power_kw or []] or [""] * 5),
            _mw(case.paper_total_kw),
        ]


def _print_five_by_five(cases: list[GridCase]) -> None:
    rows = []
    for letter, case in zip(LETTERS, cases, strict=True):
        ours = case.mechanical_kw, cases[0].mechanical_kw, case.fatigue_level, cases[0].fatigue_level
        paper = (
            case.paper_mechanical_kw,
            cases[0].paper_mechanical_kw,
            case.paper_fatigue_level,
            cases[0].paper_fatigue_level,
        )
        for name, (kw, base_kw, level, base_level) in (
            (f"{letter}: {case.strategy}", ours),
            ("    paper", paper),
        ):
            if kw and base_kw and level and base_level:
                rows.append(
                    [
                        name,
                        f"{kw / 6000:.3f}",
                        f"{kw / base_kw - 1:+.1%}",
                        f"{level:.3f}",
                        f"{level / base_level - 1:+.1%}",
                    ]
                )
    print_table(
        ["Strategy", "MWh in 10 min", "on A", "Fatigue", "on A"],
        rows,
        "5 × 5 turbines, 7 D apart, 10 m/s, 270°, turbulence 0.1, k 0.04. Mechanical power",
    )


def _print_sweep(cases: list[GridCase]) -> None:
    rows = []
    for a, b, c in zip(cases[::3], cases[1::3], cases[2::3], strict=True):
        levels = (
            f"{level:.3f}" for level in (a.fatigue_level, b.fatigue_level, c.fatigue_level, c.fatigue_bound)
        )
        rows.append(
            [f"{a.wind_speed_ms:g}", _mw(a.mechanical_kw), f"{b.gain:+.1%}", f"{c.gain:+.1%}", *levels]
        )
    print_table(
        ["m/s", "A, MW", "B on A", "C on A", "Fatigue A", "B", "C", "Bound"],
        rows,
        "The same farm from 5 to 14 m/s. The paper has only a graph: its bound binds from 7 to 12 m/s",
    )


def _print_sensitivity(header: str, varied: str, cases: list[GridCase]) -> None:
    print_table(
        [header, "MW", "paper", "Fatigue", "paper"],
        (
            [
                f"{getattr(case, varied):g}",
                _mw(case.mechanical_kw),
                _mw(case.paper_mechanical_kw),
                f"{case.fatigue_level:.4f}",
                f"{case.paper_fatigue_level:.4f}",
            ]
            for case in cases
        ),
        "C's setpoints for 10 m/s and 270°, kept in a slightly different wind",
    )

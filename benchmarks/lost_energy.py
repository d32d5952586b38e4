"""Booked losses beside twin runs with free turbines, and beside the PLCs' own available power."""

import argparse
from dataclasses import replace

import numpy as np

from benchmarks.lost_energy_twins import episode, run_twins
from benchmarks.report import Targets, print_table
from controller.model.wake_settings import Steering
from tests.support import grid_farm

FARM = grid_farm(4, 2, spacing_d=6)
MOST_ERROR = {"ideal": 5, "typical": 15}
BOOKED_AS = {"override": "operator", "emergency": "operator"}
ALONE = (
    *("grid", "market", "operator", "override", "emergency", "frequency", "reserve", "ramp"),
    *("noise", "wildlife", "fl2", "fl3", "own-stop", "unknown", "wake-control"),
)
HOUR_S, DAY_S = 3600, 86400


def rule(cause, farm, begin, end):
    limit_kw = 0 if cause == "wildlife" else 0.3 * farm.ratings_kw[0]
    turbines = f"{farm.names[0]}..{farm.names[2]}"
    when = {"from": begin, "to": end}
    return {"name": cause, "cause": cause, "turbines": turbines, "limit_kw": limit_kw, "when": when}


def alone(cause, plant, seed, farm=FARM, speed_ms=11, direction_deg=270):
    """Ten free minutes, half an hour of the cause, and fifteen minutes for the way back."""
    wind = {"speed_ms": speed_ms, "direction_deg": direction_deg}
    story = {"duration_s": 3300, "seed": seed, "plant": {"dynamics": True} | plant, "wind": wind}
    moves, sections = [], {}
    if cause == "ramp":
        story["wind"] = wind | {"speed_ms": 6}
        story["events"] = [{"at_s": 600, "wind": {"speed_ms": 11}}]
        sections = {"grid": {"ramp_up_kw_per_min": 0.02 * farm.rated_kw}}
    elif cause in ("noise", "wildlife"):
        sections = {"rules": [rule(cause, farm, "00:10", "00:40")]}
    else:
        moves = episode(cause, farm, 600, 2400)
    control = {"wake_guard": {"enabled": cause != "wake-control"}}
    return run_twins(farm, story, moves, control=control, **sections)


def week(turbines, seed, cycle_s):
    """The wind turns and changes every ten minutes, from calm to a storm. Causes come daily, and overlap."""
    random, times_s = np.random.default_rng(seed), np.arange(0, 7 * DAY_S, 600)
    speeds_ms = 9 + 4 * np.sin(times_s / 17_000) + 3 * np.sin(times_s / 5300)
    speeds_ms += 18 * np.exp(-(((times_s - 4.4 * DAY_S) / 9000) ** 2))
    directions_deg = (270 + np.cumsum(random.normal(0, 4, len(times_s)))) % 360
    events = [
        {"at_s": at_s, "wind": {"speed_ms": speed_ms, "direction_deg": direction_deg}}
        for at_s, speed_ms, direction_deg in zip(times_s, speeds_ms, directions_deg, strict=True)
    ]
    hours = {"grid": (7, 9), "market": (12, 14), "operator": (15, 16), "override": (8, 11), "fl2": (1, 8)}
    hours |= {"frequency": (17, 17.1), "reserve": (18, 19), "fl3": (13, 16), "own-stop": (19, 21)}
    hours |= {"unknown": (5, 6), "wake-control": (10, 11)}
    moves = [
        move
        for day in range(7)
        for cause, (begin, end) in hours.items()
        for move in episode(cause, FARM, day * DAY_S + begin * HOUR_S, day * DAY_S + end * HOUR_S)
    ]
    plant = {"dynamics": True, "turbines": turbines}
    return run_twins(
        FARM,
        {"duration_s": 7 * DAY_S, "seed": seed, "plant": plant, "events": events},
        moves,
        cycle_s,
        rules=[rule("noise", FARM, "22:00", "06:00"), rule("wildlife", FARM, "21:00", "23:00")],
        grid={"ramp_up_kw_per_min": 0.1 * FARM.rated_kw},
    )


def percent(kwh, truth_kwh):
    return 100 * (kwh - truth_kwh) / abs(truth_kwh)


def booking_error(run, cause):
    return percent(run.booked[BOOKED_AS.get(cause, cause)], run.difference)


def each_alone(targets, causes, seed):
    rows = []
    for cause in causes:
        rows.append([cause])
        for turbines, most in MOST_ERROR.items():
            run = alone(cause, {"turbines": turbines}, seed)
            error = booking_error(run, cause)
            rows[-1] += (
                f"{run.difference:,.0f}",
                f"{error:+.1f}",
                f"{percent(run.plc_figure, run.difference):+.0f}",
            )
            targets.at_most(f"{cause} alone, {turbines}: error %", abs(error), most)
    header = [f"{one}: {what}" for one in MOST_ERROR for what in ("twin kWh", "booked %", "PLCs %")]
    print_table("Each cause alone: the error against the twin's difference", ("Cause", *header), rows)


def other_winds():
    """Beside the farm, wind and seed that the method was developed on."""
    cases = {"A": (21, grid_farm(3, 3, spacing_d=5), 9, 182), "B": (8, FARM, 10, 94)}
    rows = []
    for name, case in cases.items():
        for cause in "grid", "override", "noise", "fl2", "fl3", "wake-control":
            rows.append([name, cause])
            for turbines in MOST_ERROR:
                run = alone(cause, {"turbines": turbines}, *case)
                error = booking_error(run, cause)
                rows[-1] += f"{run.difference:,.0f}", f"{error:+.1f}"
    header = [f"{one}: {what}" for one in MOST_ERROR for what in ("twin kWh", "booked %")]
    print_table("Other winds and seeds", ("Farm", "Cause", *header), rows)


def hard_plants(seed):
    plants = {
        "available power absent": {"turbines": "typical", "habits": {"available_from": "absent"}},
        "available power is a copy": {"turbines": "typical", "habits": {"available_from": "power"}},
        "available power 20 % high": {"turbines": "typical", "habits": {"available_error": 0.2}},
        "slow turbines": {"turbines": "slow"},
        "wake decay 0.08, not 0.05": {"wake_decay": 0.08},
        "FLORIS's wakes": {"wake": "floris-gch"},
    }
    rows = []
    for name, plant in plants.items():
        run = alone("grid", plant, seed)
        rows.append(
            (name, *(f"{percent(kwh, run.difference):+.1f}" for kwh in (run.booked["grid"], run.plc_figure)))
        )
    print_table("A grid limit on plants that mislead", ("Plant", "Booked %", "PLCs %"), rows)

    run = alone("wake-control", {}, seed, replace(FARM, wake_model="gauss", steering=Steering()))
    booked_kwh = run.booked["wake-control"]
    print(f"Untried wake steering: difference {run.difference:,.0f} kWh; booked {booked_kwh:,.0f}\n")


def weeks(targets, seed, cycle_s):
    for turbines in MOST_ERROR:
        run = week(turbines, seed, cycle_s)
        error = percent(run.delivered + run.booked.total(), run.twin)
        rows = [(cause, f"{kwh:,.0f}") for cause, kwh in run.booked.most_common()]
        rows += [("delivered", f"{run.delivered:,.0f}"), ("twin", f"{run.twin:,.0f}")]
        rows += [("error %", f"{error:+.2f}")]
        rows += [("with the PLCs' figure %", f"{percent(run.delivered + run.plc_figure, run.twin):+.2f}")]
        print_table(f"A week, {turbines} turbines", ("", "kWh"), rows)
        targets.at_most(f"week, {turbines}: error %", abs(error), 1)
        targets.at_least(f"week, {turbines}: causes booked", len(run.booked), 13)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parts = "alone", "other", "hard", "week"
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--causes", nargs="+", choices=ALONE, default=ALONE)
    parser.add_argument("--seed", type=int, default=7)
    parser.add_argument("--week-cycle-s", type=float, default=10)
    options = parser.parse_args()
    with Targets() as targets:
        if "alone" in options.parts:
            each_alone(targets, options.causes, options.seed)
        if "other" in options.parts:
            other_winds()
        if "hard" in options.parts:
            hard_plants(options.seed)
        if "week" in options.parts:
            weeks(targets, options.seed, options.week_cycle_s)


if __name__ == "__main__":
    main()

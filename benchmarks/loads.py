"""The load simulator beside NREL's FAST: 1 Hz damage-equivalent ranges, S-N slope 4."""

import csv

import numpy as np

from benchmarks.report import print_table
from tests.support import FIELD_DATA
from turbine_sim.loads.rainflow import equivalent_load
from turbine_sim.loads.table import Point, loads_at

SLOPE = 4.0


def beside_fast():
    rows = []
    with (FIELD_DATA / "loads/nrel5mw_del_1hz_derived.csv").open(newline="") as file:
        for case in csv.DictReader(file):
            point = Point(float(case["TI"]), float(case["wind_mean_ms"]), 5000.0)
            ours = loads_at(point, runs=60, seed=1, slope=SLOPE)
            loads = case["DEL_TwrBsMyt_m4_kNm"], ours.tower_del, case["DEL_RotTorq_m4_kNm"], ours.shaft_del
            run = f"{case['case']}, {case['seconds']} s", f"{point.wind_speed_ms:.1f}", point.turbulence
            rows.append([*run, *(f"{float(load):,.0f}" for load in loads)])
    header = "FAST run", "Wind, m/s", "Turbulence", "Tower: FAST", "ours", "Shaft: FAST", "ours"
    print_table("Loads in kN·m", header, rows)


def below(series, step_s, hertz):
    mirrored = np.r_[series, series[::-1]]  # So that the ends meet without a jump.
    kept = np.fft.rfftfreq(len(mirrored), step_s) <= hertz
    return np.fft.irfft(np.fft.rfft(mirrored) * kept)[: len(series)]


def land_run_taken_apart():
    """How much of FAST's load is its start, and how much is as fast as the rotor turns or faster."""
    record = np.loadtxt(FIELD_DATA / "loads/nrel5mw_land_Test18.csv", delimiter=",", skiprows=1)
    step_s, rows = record[1, 0] - record[0, 0], []
    for start_s, hertz in (10, None), (30, None), (30, 1.0), (30, 0.15):
        shaft, tower = record[record[:, 0] >= start_s][:, [7, 13]].T
        parts = (below(load, step_s, hertz) if hertz else load for load in (tower, shaft))
        loads = (equivalent_load(np.array([part]), record[-1, 0] - start_s, SLOPE) for part in parts)
        title = f"From {start_s} s" + (f", below {hertz:g} Hz" if hertz else "")
        rows.append([title, *(f"{load:,.0f}" for load in loads)])
    print_table("Parts of FAST's land run, in kN·m", ("Part", "Tower", "Shaft"), rows)


if __name__ == "__main__":
    if (FIELD_DATA / "loads").is_dir():
        beside_fast()
        land_run_taken_apart()
    else:
        print("Skipped: the FAST records are absent; set WINDFARM_FIELD_DATA.")

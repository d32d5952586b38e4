"""The built-in turbine types. NOTICE.md credits their data."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from controller.model.fatigue import FatigueTable
from controller.model.rotor import Rotor, from_rotor
from controller.model.turbine import TurbineType, from_curves

DATA = Path(__file__).parent / "data"

_NREL_PEAK_CP = 0.482  # The turbine's published value; ROSCO's surface peaks at 0.466.
_DIAMETER_AND_HUB_M = {"v80": (80.0, 70.0), "swt-2.3-93": (93.0, 65.0)}

BUILT_IN = ("nrel-5mw", *_DIAMETER_AND_HUB_M)


@cache
def nrel_5mw_rotor() -> Rotor:
    lines = (DATA / "nrel-5mw-rotor.txt").read_text(encoding="ascii").splitlines()
    pitches, ratios, _, *rows = (np.array(s.split(), float) for s in lines if s.strip() and s[0] != "#")
    cp, ct, _ = np.split(np.array(rows), 3)
    rotor = Rotor(126.0, 6.9, 12.1, ratios, pitches, cp, ct).smoothed()
    return replace(rotor, cp=rotor.cp * _NREL_PEAK_CP / rotor.cp.max())


def _nrel_5mw_fatigue() -> FatigueTable:
    """`turbine-sim fatigue-table` writes the whole grid in order, so its rows only need a shape."""
    lines = (DATA / "nrel-5mw-fatigue.csv").read_text(encoding="ascii").splitlines()
    _, *rows = (line for line in lines if not line.startswith("#"))
    *points, tower, shaft = np.loadtxt(rows, delimiter=",", unpack=True)
    turbulence, speeds, setpoints = (np.array(sorted(set(column.tolist()))) for column in points)
    shape = len(turbulence), len(speeds), len(setpoints)
    return FatigueTable(
        turbulence, speeds, setpoints, tower.reshape(shape).copy(), shaft.reshape(shape).copy()
    )


@cache
def built_in(name: str) -> TurbineType:
    if name in _DIAMETER_AND_HUB_M:
        speeds, power, ct = np.loadtxt(DATA / f"{name}.csv", delimiter=",", skiprows=1, unpack=True)
        return from_curves(name, *_DIAMETER_AND_HUB_M[name], speeds, power, ct)
    if name != "nrel-5mw":
        raise KeyError(name)
    turbine = from_rotor(
        name,
        nrel_5mw_rotor(),
        hub_height_m=90.0,
        rated_kw=5000.0,
        efficiency=0.944,
        cut_in_ms=3.0,
        cut_out_ms=25.0,
    )
    return replace(turbine, fatigue=_nrel_5mw_fatigue())

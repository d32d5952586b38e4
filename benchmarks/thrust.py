"""The estimated Ct beside the true one and two rules of thumb, on the public types whose Ct is known.

Needs `pip install turbine-models`, NREL's archive of power curves.
"""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import yaml

from benchmarks.report import Targets, print_table
from controller.files.farm.curves import CurvesFile, Loading, read_curves
from controller.files.farm.formats.wasp import read_wtg
from controller.files.farm.thrust import estimate_ct
from controller.model.catalogue import built_in

SPEEDS_MS = np.arange(4.0, 20.01, 0.5)
WEIGHTS = SPEEDS_MS * np.exp(-np.pi / 4 * (SPEEDS_MS / 8.0) ** 2)
"""Rayleigh, with a mean of 8 m/s."""


def package(name):
    return Path(find_spec(name).submodule_search_locations[0])


def known_types():
    yield from map(built_in, ("v80", "swt-2.3-93"))
    for path in sorted((package("py_wake") / "examples/data").glob("*.wtg")):
        yield read_wtg(path, Loading([]))
    archive = package("turbine_models")
    for path in sorted((archive / "specs").rglob("*.yaml")):
        spec = yaml.safe_load(path.read_text())
        table = archive / "data" / str(spec.get("power_curve_file"))
        if table.is_file() and "Ct [-]" in table.read_text():
            curves = read_curves(CurvesFile(file=table), Loading([]))
            yield curves.turbine(table.stem, spec["rotor_diameter"], 100.0, Loading([]))


def row_kw(turbine, ct):
    """The mean power of five turbines in line with the wind, 7 rotors apart, by Jensen's wake."""
    deficits, total_kw = [], 0.0
    for place in range(5):
        squares = sum((each / (1 + 0.1 * 7 * (place - k)) ** 2) ** 2 for k, each in enumerate(deficits))
        speeds_ms = SPEEDS_MS * (1 - np.sqrt(squares))
        power_kw = turbine.available_kw(speeds_ms)
        deficits.append(1 - np.sqrt(1 - np.where(power_kw > 0, np.minimum(ct(speeds_ms), 0.999), 0.0)))
        total_kw += np.average(power_kw, weights=WEIGHTS)
    return total_kw


def errors(turbine):
    """For each way to get Ct: its mean absolute error, and the error in the row's energy, in %."""
    speeds_ms = np.unique(np.r_[turbine.speeds_ms[::10], turbine.cut_out_ms])
    estimate = estimate_ct(speeds_ms, turbine.available_kw(speeds_ms))
    ways = {
        "estimate": lambda v: np.interp(v, *estimate),
        "7/v": lambda v: np.minimum(7.0 / v, 0.999),
        "0.8": lambda v: np.full_like(v, 0.8),
    }

    def true(v):
        return np.interp(v, turbine.speeds_ms, turbine.ct_table[:, -1])

    return {
        name: (
            np.average(abs(ct(SPEEDS_MS) - true(SPEEDS_MS)), weights=WEIGHTS),
            100 * (row_kw(turbine, ct) / row_kw(turbine, true) - 1),
        )
        for name, ct in ways.items()
    }


def main():
    found = {turbine.name: errors(turbine) for turbine in known_types()}
    ways = "estimate", "7/v", "0.8"
    rows = [
        (name, *(f"{each[way][0]:.3f}, {each[way][1]:+.1f} %" for way in ways))
        for name, each in found.items()
    ]
    sizes = {way: np.abs([each[way] for each in found.values()]) for way in ways}
    for title, summary in ("Mean size", np.mean), ("Worst", np.max):
        rows.append((title, *("{:.3f}, {:.1f} %".format(*summary(sizes[way], axis=0)) for way in ways)))
    print_table("Error in Ct, and in the energy of a row of five", ("Type", *ways), rows)
    with Targets() as targets:
        for figure, name in enumerate(("Ct", "the row's energy")):
            estimate, *rules = (sizes[way][:, figure].mean() for way in ways)
            targets.at_most(f"Mean error in {name}, over the better rule's", estimate / min(rules), 1.0)


if __name__ == "__main__":
    main()

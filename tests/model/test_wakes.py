import importlib.util
import math
from dataclasses import replace

import numpy as np
import pytest

from controller.model.catalogue import built_in
from controller.model.farm import Farm, Wind
from controller.model.turbulence import turbulence, turbulence_geometry
from controller.model.wakes import solve_flow, speed_at
from tests.support import grid_farm, mixed_farm, require_peer


def released(farm, wind):
    return solve_flow(farm, wind, farm.ratings_kw)


def test_a_full_wake_is_jensens():
    flow = released(grid_farm(2), Wind(8, 270))
    deficit = (1 - math.sqrt(1 - flow.ct[0])) / (1 + 2 * 0.05 * 6.5) ** 2
    assert flow.wind_speed_ms == pytest.approx([8, 8 * (1 - deficit)])


def test_the_direction_is_where_the_wind_comes_from():
    row = grid_farm(2)
    column = replace(row, x_m=row.y_m, y_m=row.x_m)
    for farm, direction, waked in (row, 270, [1]), (row, 90, [0]), (row, 0, []), (column, 180, [1]):
        assert np.flatnonzero(released(farm, Wind(8, direction)).wind_speed_ms < 8).tolist() == waked


def test_the_map_of_the_wind_agrees_with_the_turbines():
    farm, wind = grid_farm(), Wind(9, 270)
    flow = released(farm, wind)
    assert speed_at(farm, wind, flow.ct, farm.x_m - 1e-3, farm.y_m) == pytest.approx(flow.wind_speed_ms)


@pytest.mark.parametrize(("site", "turbine"), [("hornsrev1", "v80"), ("lillgrund", "swt-2.3-93")])
def test_wind_speeds_equal_pywakes_jensen(site, turbine):
    require_peer(importlib.util.find_spec("py_wake"), "py_wake")
    from benchmarks.peers import pywake_model

    data = importlib.import_module(f"py_wake.examples.data.{site}")
    x_m, y_m = np.array(data.wt_x, float), np.array(data.wt_y, float)
    farm = Farm(site, built_in(turbine), tuple(map(str, range(len(x_m)))), x_m, y_m, 0.04)
    directions, speeds = [*range(0, 360, 30), 222, 268.5, 312], [7.0, 10.0, 14.0]
    own_turbine = data.V80() if turbine == "v80" else data.SWT23()
    theirs = pywake_model(farm, own_turbine)(x_m, y_m, wd=directions, ws=speeds).WS_eff.values
    for i, direction in enumerate(directions):
        for j, speed in enumerate(speeds):
            ours = released(farm, Wind(speed, direction)).wind_speed_ms
            assert ours == pytest.approx(theirs[:, i, j], rel=1e-3)


@pytest.mark.parametrize("off_deg", [0, 4, 15])
def test_added_turbulence_is_frandsens(off_deg):
    ct, s, ambient = 0.7, 6.5, 0.1
    alpha = math.hypot(1 / (1.5 + 0.8 * s / math.sqrt(ct)) / ambient, 1) - 1
    view_deg = (math.degrees(math.atan(1 / s)) + 10) / 2
    found = turbulence(turbulence_geometry(grid_farm(2), 270 + off_deg), ambient, np.full(2, ct))
    assert found == pytest.approx([ambient, ambient * (1 + alpha * math.exp(-((off_deg / view_deg) ** 2)))])


@pytest.mark.parametrize("swt_hub_m", [65.0, 140.0])
def test_wind_speeds_on_a_mixed_farm_equal_pywakes_jensen(swt_hub_m):
    require_peer(importlib.util.find_spec("py_wake"), "py_wake")
    from py_wake.examples.data import hornsrev1, lillgrund
    from py_wake.wind_turbines import WindTurbines

    from benchmarks.peers import pywake_model

    x_m, y_m = np.array(lillgrund.wt_x, float), np.array(lillgrund.wt_y, float)
    kinds = built_in("v80"), replace(built_in("swt-2.3-93"), hub_height_m=swt_hub_m)
    places = np.random.default_rng(0).integers(0, 2, len(x_m))
    names, own_types = tuple(map(str, range(len(x_m)))), tuple(kinds[i] for i in places)
    farm = Farm("mixed", kinds[0], names, x_m, y_m, 0.04, own_types)
    model = pywake_model(farm, WindTurbines.from_WindTurbine_lst([hornsrev1.V80(), lillgrund.SWT23()]))
    directions, speeds = [*range(0, 360, 30), 222, 268.5, 312], [7.0, 10.0, 14.0]
    theirs = model(x_m, y_m, h=farm.hub_heights_m, type=places, wd=directions, ws=speeds).WS_eff.values
    for i, direction in enumerate(directions):
        for j, speed in enumerate(speeds):
            ours = released(farm, Wind(speed, direction)).wind_speed_ms
            assert ours == pytest.approx(theirs[:, i, j], rel=1e-3)


def test_a_wake_narrower_than_the_rotor_behind_slows_only_its_share():
    flow = released(replace(mixed_farm("v80", "nrel-5mw", columns=2, rows=1), wake_decay=0.002), Wind(8, 270))
    assert flow.wind_speed_ms[1] == pytest.approx(8 * (1 - (1 - math.sqrt(1 - flow.ct[0])) * (80 / 126) ** 2))

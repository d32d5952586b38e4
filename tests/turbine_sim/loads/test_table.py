import re

import numpy as np
import pytest

from controller.model.catalogue import DATA, built_in
from turbine_sim.loads.table import SETPOINTS_KW, SPEEDS_MS, TURBULENCE, Point, loads_at


@pytest.fixture
def shipped():
    return built_in("nrel-5mw").fatigue


def test_the_shipped_table_has_the_commands_grid_from_cut_in_to_cut_out(shipped):
    turbine = built_in("nrel-5mw")
    assert tuple(shipped.turbulence) == TURBULENCE
    assert tuple(shipped.speeds_ms) == SPEEDS_MS
    assert tuple(shipped.setpoints_kw) == SETPOINTS_KW
    assert shipped.speeds_ms[[0, -1]].tolist() == [turbine.cut_in_ms, turbine.cut_out_ms]
    assert shipped.setpoints_kw[[0, -1]].tolist() == [0, turbine.rated_kw]


@pytest.mark.parametrize("point", [Point(0.1, 10, 3000), Point(0.3, 6.5, 5000), Point(0.2, 18, 1000)])
def test_the_shipped_table_is_what_its_command_gives(shipped, point):
    runs, seed = re.search(
        r"--runs (\d+) --seed (\d+)\n", (DATA / "nrel-5mw-fatigue.csv").read_text()
    ).groups()
    at = tuple(
        axis.index(value) for axis, value in zip((TURBULENCE, SPEEDS_MS, SETPOINTS_KW), point, strict=True)
    )
    assert int(runs) == 60
    assert loads_at(point, 60, int(seed)) == pytest.approx((shipped.tower[at], shipped.shaft[at]), rel=1e-3)


def test_only_a_parked_turbine_is_free_of_load(shipped):
    assert not shipped.level[:, :, 0].any()
    assert (shipped.level[:, :, 1:] > 0).all()


def test_fatigue_grows_with_turbulence_everywhere(shipped):
    assert (np.diff(shipped.level[:, :, 1:], axis=0) > 0).all()

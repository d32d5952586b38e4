import numpy as np
import pytest

from controller.errors import InputError
from controller.files.farm_file import load_site
from tests.support import field_data

WINDIO = "formats/windio/{}/IEA37_case_study_1_2_{}.yaml"
FLORIS_TURBINE = """
turbine_type: small
rotor_diameter: 80
hub_height: 70
power_thrust_table:
  wind_speed: [4, 8, 14, 25]
  power: [70, 700, 2000, 2000]
  thrust_coefficient: [0.8, 0.8, 0.3, 0.1]
"""


def test_the_floris_samples_load_unedited(site):
    farm = load_site(field_data("formats/floris/gch.yaml")).farm
    assert (farm.x_m.tolist(), farm.types[0].rated_kw) == ([0, 630, 1260], 5000)
    kind = site(turbine_type=str(field_data("formats/floris/nrel_5MW.yaml"))).farm.types[0]
    assert (kind.rotor_diameter_m, kind.available_kw(np.array(8.0))) == pytest.approx(
        (125.88, 1771), rel=1e-3
    )


@pytest.mark.parametrize(("folder", "name"), [("wind_energy_system",) * 2, ("plant_wind_farm", "wind_farm")])
def test_the_windio_samples_load_unedited(site, folder, name):
    path = str(field_data(WINDIO.format(folder, name)))
    farm = site(layout=path, turbine_type=path).farm
    assert (farm.size, farm.types[0].rated_kw, farm.types[0].rotor_diameter_m) == (16, 3350, 130)


def test_a_floris_input_finds_its_turbine_beside_it(site):
    files = {
        "in.yaml": "farm: {layout_x: [0, 560], layout_y: [0, 0], turbine_type: [small]}",
        "small.yaml": FLORIS_TURBINE,
    }
    farm = site(files, layout="in.yaml", turbine_type="in.yaml").farm
    assert (farm.names, farm.types[0].rated_kw) == (("WT1", "WT2"), 2000)


@pytest.mark.parametrize(
    ("farm", "words"),
    [
        ("{layout_x: [0, 560], layout_y: [0], turbine_type: [small]}", "layout_y: it has 1 values"),
        ("{layout_x: [0], layout_y: [0], turbine_type: [small, nrel_5MW]}", "2 types, and the layout 1"),
        ("{layout_x: [0, 560], layout_y: [0, 0], turbine_type: [absent]}", "'absent.yaml' beside this file"),
    ],
)
def test_a_wrong_floris_input_is_refused(site, farm, words):
    with pytest.raises(InputError, match=f"in.yaml line 1.*{words}"):
        site(
            {"in.yaml": f"farm: {farm}", "small.yaml": FLORIS_TURBINE},
            layout="in.yaml",
            turbine_type="in.yaml",
        )

import pytest

from controller.errors import InputError
from controller.files.farm_file import load_site
from tests.files.test_foreign import FLORIS_TURBINE

TYPED = {"layout.csv": "name,x,y,Type\nA,0,0,\nB,800,0,Big\n"}
WINDIO_PLANT = """
name: plant
layouts:
  - coordinates: {x: [0, 900, 1800], y: [0, 0, 0]}
    turbine_types: [2, 1, 2]
turbine_types:
  1: {name: one, rotor_diameter: 80, hub_height: 70, performance: &performance {
      rated_power: 2.0e+6, cutin_wind_speed: 4, rated_wind_speed: 13, cutout_wind_speed: 25,
      Ct_curve: {Ct_values: [0.8, 0.1], Ct_wind_speeds: [4, 25]}}}
  2: {name: two, rotor_diameter: 110, hub_height: 95, performance: {<<: *performance, rated_power: 3.0e+6}}
"""


def test_a_turbine_in_a_list_names_its_type_or_takes_the_farms(site):
    layout = [{"name": "A", "x": 0, "y": 0}, {"name": "B", "x": 700, "y": 0, "type": "big"}]
    farm = site(turbine_type="v80", turbine_types={"big": "nrel-5mw"}, layout=layout).farm
    assert [(kind.name, kind.rated_kw) for kind in farm.types] == [("v80", 2000), ("big", 5000)]
    assert [kind.fatigue is not None for kind in farm.types] == [False, True]


def test_a_tables_type_column_is_read_only_with_turbine_types(site):
    assert site(TYPED, turbine_type="v80").farm.ratings_kw.tolist() == [2000, 2000]
    farm = site(TYPED, turbine_type="v80", turbine_types={"big": "nrel-5mw"}).farm
    assert farm.ratings_kw.tolist() == [2000, 5000]


def test_a_type_changes_the_hub_height_and_the_minimum_of_its_base(site):
    types = {"big": {"base": "v80", "hub_height_m": 100, "min_setpoint_kw": 300}}
    farm = site(TYPED, turbine_type="v80", turbine_types=types).farm
    assert (farm.hub_heights_m.tolist(), farm.min_setpoints_kw(50).tolist()) == ([70, 100], [50, 300])


def test_a_farm_whose_turbines_all_name_one_type_has_that_type(site):
    files = {"layout.csv": "name,x,y,type\nA,0,0,big\nB,800,0,big\n"}
    farm = site(files, turbine_type="v80", turbine_types={"big": "nrel-5mw"}).farm
    assert (farm.turbine.rated_kw, farm.rated_kw) == (5000, 10_000)


@pytest.mark.parametrize(
    ("files", "keys", "words"),
    [
        (TYPED, {"turbine_types": {"bigg": "v80"}}, "line 3: the type 'Big' is not in.*mean 'bigg'"),
        (TYPED, {"turbine_type": None}, "line 2: 'A' has no type"),
        ({}, {}, "needs a column `type`"),
        ({}, {"turbine_type": None, "turbine_types": {}}, "turbine_type: this key is required"),
        ({}, {"turbine_type": ["v80"]}, "put several under `turbine_types`"),
        ({"layout.csv": "name,x,y,type\nA,0,0,v80\nB,100,0,big\n"}, {}, "100 m from A, less than a rotor"),
        (TYPED, {"turbine_types": {"big": {"base": "v80", "min_setpoint_kw": 2000}}}, "below the rated"),
        ({"p.yaml": WINDIO_PLANT}, {"turbine_type": "p.yaml"}, "p.yaml has several turbine types"),
    ],
)
def test_wrong_types_are_refused(site, files, keys, words):
    with pytest.raises(InputError, match=words):
        site(files, **{"turbine_types": {"big": "nrel-5mw"}} | keys)


@pytest.mark.parametrize(
    ("plant", "ratings_kw"),
    [
        (WINDIO_PLANT, [3000, 2000, 3000]),
        ("farm: {layout_x: [0, 900], layout_y: [0, 0], turbine_type: [nrel_5MW, small]}", [5000, 2000]),
    ],
    ids=["windio", "floris"],
)
def test_another_tools_farm_keeps_each_turbines_type(site, tmp_path, plant, ratings_kw):
    files = {"p.yaml": plant, "small.yaml": FLORIS_TURBINE}
    for turbine_type in "p.yaml", None:
        assert site(files, layout="p.yaml", turbine_type=turbine_type).farm.ratings_kw.tolist() == ratings_kw
    assert load_site(tmp_path / "p.yaml").farm.ratings_kw.tolist() == ratings_kw
    assert set(site(files, layout="p.yaml", turbine_type="v80").farm.ratings_kw) == {2000}


def test_turbine_types_stand_in_for_another_tools_types(site):
    types = {"1": "v80", "2": "nrel-5mw"}
    farm = site({"p.yaml": WINDIO_PLANT}, layout="p.yaml", turbine_types=types).farm
    assert farm.ratings_kw.tolist() == [5000, 2000, 5000]

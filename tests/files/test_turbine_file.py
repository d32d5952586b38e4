import numpy as np
import pytest

from controller.errors import InputError
from controller.model.catalogue import DATA, built_in

ROTOR = {"curves": "c.csv", "rotor_diameter_m": 80, "hub_height_m": 70}
FATIGUE = (
    "turbulence,wind_speed_ms,setpoint_kw,tower_del,shaft_del\n0.1,8,0,0,0\n0.1,8,5000,4,2\n0.2,8,0,0,0\n"
)


def curves(header, power_scale=1.0):
    return f"{header}\n" + "".join(
        f"{v},{kw * power_scale:.10g},0.8\n" for v, kw in [(4, 70), (8, 700), (14, 2000), (25, 2000)]
    )


@pytest.mark.parametrize(
    ("text", "source"),
    [
        (curves("ws,power,ct"), "c.csv"),
        (curves("ws,power_mw,ct\nm/s,-,-", 1e-3), "c.csv"),
        (curves("Wind Speed [m/s],Power [MW],Ct [-]", 1e-3), "c.csv"),
        (curves("ws,power,ct", 1e3), {"file": "c.csv", "power_unit": "W"}),
    ],
)
def test_curves_load_in_any_unit(site, text, source):
    kind = site({"c.csv": text}, turbine_type=ROTOR | {"curves": source}).farm.types[0]
    assert kind.available_kw(np.array([3.0, 6, 20, 26])) == pytest.approx([0, 385, 2000, 0])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (curves("ws,power,ct", 1e-3), "may be W, kW or MW.*power_unit"),
        (curves("ws,power (W),ct"), "does not fit a rotor of 80 m"),
        (curves("ws,power,ct") + "8,710,0.8\n", "line 6: this wind speed is listed twice"),
        (curves("ws,power,ct").replace("0.8", "80"), "line 2: Ct must be from 0 to 2"),
    ],
)
def test_wrong_curves_are_refused(site, text, words):
    with pytest.raises(InputError, match=f"c.csv.*{words}"):
        site({"c.csv": text}, turbine_type=ROTOR)


def test_a_type_file_adds_a_generator_and_a_makers_fatigue_table_to_its_base(site):
    files = {
        "mine.yaml": "base: nrel-5mw\ngenerator: {no_load_rise_k: 41}\nfatigue_table: f.csv\n",
        "f.csv": FATIGUE + "0.2,8,5000,8,2\n",
    }
    kind = site(files, turbine_type="mine.yaml").farm.types[0]
    assert (kind.name, kind.rated_kw, kind.generator.no_load_rise_k) == ("mine", 5000, 41)
    assert kind.fatigue.level.ravel().tolist() == [0, 2.5, 0, 3]


def test_the_shipped_fatigue_table_loads_as_a_users_would(site):
    given = {"base": "nrel-5mw", "fatigue_table": str(DATA / "nrel-5mw-fatigue.csv")}
    assert np.array_equal(
        site(turbine_type=given).farm.types[0].fatigue.level, built_in("nrel-5mw").fatigue.level
    )


def test_a_hole_in_a_fatigue_table_is_named(site):
    with pytest.raises(InputError, match=r"no row for turbulence 0\.2, 8 m/s and 5000 kW"):
        site({"f.csv": FATIGUE}, turbine_type={"base": "nrel-5mw", "fatigue_table": "f.csv"})


def test_type_files_in_a_circle_are_refused(site):
    with pytest.raises(InputError, match="in a circle"):
        site({"a.yaml": "base: a.yaml"}, turbine_type="a.yaml")

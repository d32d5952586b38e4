"""Turbine files that leave something out, and WAsP's."""

import numpy as np
import pytest

from controller.errors import InputError
from controller.model.catalogue import DATA, built_in

ROTOR = {"curves": "c.csv", "rotor_diameter_m": 80, "hub_height_m": 70}
CP_ONLY = """
name: made-up
rotor_diameter: 80
hub_height: 70
performance:
  Cp_curve: {Cp_values: [0.45, 0.45, 0.0875, 0.0448], Cp_wind_speeds: [4, 11.6, 20, 25]}
  Ct_curve: {Ct_values: [0.8, 0.8, 0.1], Ct_wind_speeds: [4, 11.6, 25]}
"""
TABLE = """<PerformanceTable AirDensity="{}"><StartStopStrategy HighSpeedCutOut="20"/><DataTable>
<DataPoint WindSpeed="4" PowerOutput="70000" ThrustCoEfficient="0.8"/>
<DataPoint WindSpeed="8" PowerOutput="{}" ThrustCoEfficient="0.7"/>
<DataPoint WindSpeed="20" PowerOutput="2000000" ThrustCoEfficient="0.1"/>
<DataPoint WindSpeed="25" PowerOutput="2000000" ThrustCoEfficient="0.05"/>
</DataTable></PerformanceTable>"""
HEIGHTS = "<SuggestedHeights><Height>67.0</Height><Height>100</Height></SuggestedHeights>"
WTG = f"""<?xml version="1.0"?>
<WindTurbineGenerator Description="Mølle 2 MW" RotorDiameter="80">{HEIGHTS}
{TABLE.format(1.0, 570000)}{TABLE.format(1.225, 700000)}</WindTurbineGenerator>"""


@pytest.mark.parametrize("name", ["v80", "swt-2.3-93"])
def test_a_missing_ct_is_estimated_near_the_makers_and_the_user_is_told(site, name):
    true = built_in(name)
    without = "\n".join(",".join(line.split(",")[:2]) for line in (DATA / f"{name}.csv").read_text().split())
    loaded = site({"c.csv": without}, turbine_type=ROTOR | {"rotor_diameter_m": true.rotor_diameter_m})
    (kind,) = loaded.farm.distinct_types
    assert kind.power_curve_kw == pytest.approx(true.power_curve_kw)
    assert np.abs(kind.ct_table - true.ct_table)[true.speeds_ms >= 4, -1].mean() < 0.04
    assert "c.csv has no thrust coefficient (Ct), so Ct is estimated" in loaded.notes[0]


def test_complete_curves_need_no_note(site):
    assert site(turbine_type=ROTOR | {"curves": str(DATA / "v80.csv")}).notes == ()


def test_a_curve_in_shares_of_rated_power_needs_the_rating(site):
    files = {"c.csv": "Wind Speed [m/s],Power [-]\n4,0.035\n8,0.35\n14,1\n25,1\n"}
    with pytest.raises(InputError, match="give the type `rated_kw`"):
        site(files, turbine_type=ROTOR)
    farm = site(files, turbine_type=ROTOR | {"rated_kw": 2000}).farm
    assert farm.available_kw(np.array([8.0, 20.0])) == pytest.approx([700, 2000])


def test_a_rating_taken_from_cp_is_said_and_can_be_set(site):
    loaded = site({"t.yaml": CP_ONLY}, turbine_type="t.yaml")
    assert "has Cp but no rated power. The rating is taken as 2,163 kW" in loaded.notes[0]
    loaded = site({"t.yaml": CP_ONLY}, turbine_type={"base": "t.yaml", "rated_kw": 2000})
    assert (loaded.farm.ratings_kw[0], loaded.notes) == (2000, ())


def test_a_wasp_file_gives_rotor_height_cut_out_and_the_curves_for_standard_air(site):
    loaded = site({"t.wtg": WTG}, turbine_type="t.wtg")
    (kind,) = loaded.farm.distinct_types
    assert (kind.name, kind.rotor_diameter_m, kind.hub_height_m, kind.cut_out_ms) == (
        "Mølle 2 MW",
        80,
        67,
        20,
    )
    assert (kind.available_kw(np.array(8.0)), kind.ct_table[80, -1]) == pytest.approx((700, 0.7))
    assert "table 2 of 2 is used" in loaded.notes[0]


@pytest.mark.parametrize("keys", [ROTOR | {"curves": "t.wtg"}, {"base": "t.wtg", "hub_height_m": 70}])
def test_the_farm_file_gives_a_wasp_turbine_its_height(site, keys):
    assert site({"t.wtg": WTG.replace(HEIGHTS, "")}, turbine_type=keys).farm.hub_heights_m[0] == 70


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("t.wtg", WTG.replace(HEIGHTS, ""), "suggests no hub height"),
        ("t.wtg", WTG[:-30], "not a WAsP turbine file"),
        ("t.wtg", WTG.replace("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>'), "DOCTYPE is not read"),
        ("t.wtg", WTG.replace('"700000"', '"many"'), "line 10: PowerOutput must be a number, not 'many'"),
        ("t.yaml", CP_ONLY.replace("0.0875, 0.0448", "0.45, 0.45"), "the power rises up to cut-out"),
        ("t.yaml", "windIO_version: '2.0'\nassembly: {hub_height: 130}", "windIO turbine design"),
        ("t.yaml", "power_thrust_table: {power_thrust_data_file: t.csv}", "multi-dimensional tables"),
        ("t.yaml", "hub_height: 90\npower_thrust_data_file: t.csv", "multi-dimensional tables"),
        ("t.yaml", "- {name: N, layouts: []}\n- {name: S, layouts: []}", "lists several farms.*'N', 'S'"),
    ],
    ids=range(9),
)
def test_a_type_that_cannot_be_read_is_refused_by_its_format(site, name, text, words):
    with pytest.raises(InputError, match=f"{name}.*{words}"):
        site({name: text}, turbine_type=name)


@pytest.mark.parametrize(
    "text",
    [
        "type,3,4,8,12\nA,0,70,700,1870\n",
        "wind speed;3,5;4;8;12\npower;0;70;700;1870\nct;1;1;1;1\n",
        "Name,kW at 3 m/s,kW at 4 m/s,kW at 8 m/s,kW at 12 m/s\nA,0,70,700,1870\n",
        "type,speeds,values\n" + 2 * 'A,"[3,4,8,12]","[0,70,700,1870]"\n',
    ],
)
def test_curves_in_rows_are_asked_for_in_columns(site, text):
    with pytest.raises(InputError, match="curves must be in columns"):
        site({"c.csv": text}, turbine_type=ROTOR)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("c.csv", "4,70\n8,700\n", "Give the table a header such as"),
        ("c.csv", "wind speed,value\n4,70\n", "there is no column 'power'"),
        ("c.pow", '"Made up"\n"80"\n', r"WAsP's old \.pow format"),
    ],
)
def test_curves_that_cannot_be_read_say_how_to_save_them(site, name, text, words):
    with pytest.raises(InputError, match=words):
        site({name: text}, turbine_type=ROTOR | {"curves": name})


def test_a_wasp_file_given_as_curves_alone_is_asked_for_as_a_base(site):
    with pytest.raises(InputError, match=r"Write `base: t\.wtg`"):
        site({"t.wtg": WTG}, turbine_type={"curves": "t.wtg"})


def test_a_rating_that_the_curve_does_not_have_is_refused(site):
    with pytest.raises(InputError, match="rated_kw is 1,800, but this type's power curve peaks at 2,000"):
        site(turbine_type={"base": "v80", "rated_kw": 1800})


def test_a_windio_list_of_one_farm_loads(site):
    plant = "- name: North\n  layouts: [{coordinates: {x: [0, 900], y: [0, 0]}}]"
    assert site({"p.yaml": plant}, layout="p.yaml").farm.x_m.tolist() == [0, 900]

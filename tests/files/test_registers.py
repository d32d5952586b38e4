"""Layouts as registers and owners write them."""

import numpy as np
import pytest

from controller.errors import InputError

GERMAN = """\
MaStR-Nr. der Einheit;Anzeige-Name der Einheit;Betriebs-Status;Name des Windparks;\
Koordinate: Breitengrad (WGS84);Koordinate: Längengrad (WGS84);Typenbezeichnung
SEE901;WEA 1;In Betrieb;Hohe Heide;52,000;5,000;V80
SEE902;WEA 1;In Betrieb;Am Deich;53,500;8,100;E-82
SEE903;WEA 2;In Betrieb;Hohe Heide;52,010;5,010;SWT 2.3
SEE904;WEA 3;In Planung;Hohe Heide;;;V80
SEE905;WEA 1;In Betrieb;Am Deich;53,510;8,100;E-82
"""
DANISH = """\
Stamdata for møller;;;
Turbine identifier (GSRN);Local authority;"X (east) coordinate
UTM 32 Euref89";"Y (north) coordinate
UTM 32 Euref89"
Møllenummer (GSRN);Kommune;"X (øst) koordinat
UTM 32 Euref89";"Y (nord) koordinat
UTM 32 Euref89"
570715000000000011;Varde;423974,0;6151447,0
570715000000000028;Varde;424660,0;6152560,0
"""
RUNNING = {"Name des Windparks": "hohe heide", "Betriebs-Status": "In Betrieb"}


def offset_m(farm):
    return pytest.approx([*np.diff(farm.x_m), *np.diff(farm.y_m)], abs=1)


def test_one_park_is_taken_from_the_german_register_with_its_types(site):
    types = {"SWT 2.3": "swt-2.3-93"}
    loaded = site({"r.csv": GERMAN}, layout={"file": "r.csv", "only": RUNNING}, turbine_types=types)
    assert (loaded.farm.names, loaded.farm.ratings_kw.tolist()) == (("WEA 1", "WEA 2"), [2000, 2300])
    assert (offset_m(loaded.farm), loaded.notes) == ([686, 1113], ())


def test_turbines_that_share_a_name_go_by_the_registers_number(site):
    layout = {"file": "r.csv", "only": {"Name des Windparks": "Am Deich"}}
    assert site({"r.csv": GERMAN}, layout=layout).farm.names == ("SEE902", "SEE905")


def test_a_register_of_several_parks_says_how_to_choose_one(site):
    whole = GERMAN.replace("In Planung;Hohe Heide;;", "In Betrieb;Hohe Heide;52,02;5,02")
    (note,) = site({"layout.csv": whole}).notes
    assert "all rows are used" in note
    assert "only: {'Name des Windparks': 'Hohe Heide'}" in note
    with pytest.raises(InputError, match=r"line 5.*it is empty.*only: \{"):
        site({"layout.csv": GERMAN})
    with pytest.raises(InputError, match="Did you mean 'Hohe Heide'"):
        site({"r.csv": GERMAN}, layout={"file": "r.csv", "only": {"Name des Windparks": "Hohe Haide"}})


@pytest.mark.parametrize("text", [DANISH, DANISH[DANISH.index("Møllenummer") :]], ids=["both", "danish"])
def test_the_danish_register_loads_with_its_headers_of_several_lines(site, text):
    farm = site({"layout.csv": text}).farm
    assert (farm.names, offset_m(farm)) == (("570715000000000011", "570715000000000028"), [686, 1113])


@pytest.mark.parametrize(
    "text",
    [
        "name,x (WGS84),y (WGS84)\nA,5,52\nB,5.01,52.01",
        "name,x,y\n,WGS84,WGS84\nA,5,52\nB,5.01,52.01",
        "name,Easting (WGS84),Northing (WGS84)\nA,423974,6151447\nB,424660,6152560",
        "name,Latitude WGS 84,Longitude WGS 84\nA,52,5\nB,52.01,5.01",
        "name;Rechtswert;Hochwert\nA;423974;6151447\nB;424660;6152560",
        "name,lat,lon\nA,52°00'00\"N,5°00'00\"E\nB,52°00'36\"N,5°00'36\"E",
        "name;Breite;Länge\nA;N 52° 0,0′;O 5° 0,0′\nB;N 52° 0,6′;O 5° 0,6′",
        "name,lat,lon\nA,52 01 12 S,5 01 12 W\nB,52 00 36 S,5 00 36 W",
        "name,lat,lon\nA,-52:01:12,-0:00:36\nB,-52:00:36,0:00:00",
        "name,Latitude (°N),Longitude (°W)\nA,52,5.01\nB,52.01,5",
        'name,coordinates\nA,"52, 5"\nB,"52.01, 5.01"',
        "name;Koordinaten\nA;52,00 5,00\nB;52,01 5,01",
        "name;Lon/Lat\nA;5/52\nB;5.01/52.01",
        "name;Position\nA;5° 0' E 52° 0' N\nB;52°0'36\"N 5°0'36\"E",
        "name,geometry\nA,POINT (5 52)\nB,POINT (5.01 52.01)",
        "name,geometry\nA,POINT (423974 6151447)\nB,POINT (424660 6152560)",
    ],
)
def test_coordinates_read_the_same_however_they_are_written(site, text):
    farm = site({"layout.csv": text}).farm
    assert (farm.names, offset_m(farm)) == (("A", "B"), [686, 1113])


def test_the_order_in_a_cell_is_said_where_it_is_assumed_and_can_be_set(site):
    files = {"layout.csv": "name;coordinates\nA;5, 52\nB;5.01, 52.01"}
    assert "is taken as the latitude" in site(files).notes[0]
    loaded = site(files, layout={"file": "layout.csv", "coordinate_order": "east-north"})
    assert (offset_m(loaded.farm), loaded.notes) == ([686, 1113], ())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,lat,lon\nA,52°75'N,5°E", "line 2, column 'lat'.*is not a latitude"),
        ("name,lat,lon\nA,5°E,52°N", "is a latitude, but this column is the longitude"),
        ("name;position\nA;52, 5\nB;52.01", "line 3.*is not two coordinates"),
        ("name,x (EPSG:3857),y (EPSG:3857)\nA,0,0\nB,900,0", "the unit 'epsg:3857'"),
        ("x,y\n" + "".join(f"{k}000,0\n" for k in range(5001)), "at most 5,000 turbines.*only:"),
        ('{"type": "FeatureCollection", "features": []}', "a GeoJSON file"),
        ('<?xml version="1.0"?>\n<kml></kml>', r"Google Earth file \(KML\)"),
    ],
    ids=range(7),
)
def test_what_is_no_layout_is_refused_with_its_cause(site, text, words):
    with pytest.raises(InputError, match=f"layout.csv.*{words}"):
        site({"layout.csv": text})

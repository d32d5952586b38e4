import jsonschema
import numpy as np
import pytest
import yaml

from controller.errors import InputError
from controller.files.farm_file import json_schema, load_site
from tests.support import ROOT, field_data

LEAST = "version: 1\nname: farm\nturbine_type: nrel-5mw\nlayout: [{name: A, x: 0, y: 0}]\n"
SHIPPED = sorted(
    path for folder in ("examples", "deploy", "controller") for path in (ROOT / folder).rglob("farm.yaml")
)


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: str(path.parent.relative_to(ROOT)))
def test_every_shipped_farm_loads_and_fits_the_schema(path):
    assert load_site(path).farm.size >= 3
    jsonschema.validate(yaml.safe_load(path.read_text()), json_schema())


def test_the_schema_marks_an_unknown_key():
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(LEAST + "wake: {decoy: 1}"), json_schema())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LEAST + "wake:\n  decoy: 0.05\n", "line 6: wake.decoy: unknown key. Did you mean 'decay'"),
        (LEAST + "wake: {decay: -1}", "line 5: wake.decay: it must be greater than 0"),
        (LEAST + "wake: {decay: .nan}", "line 5: wake.decay: it must be"),
        (LEAST + "wake: {decay: yes}", "line 5: wake.decay: true is not a value"),
        (LEAST + "name: again", "line 5: 'name' is already set on line 2"),
        (LEAST + "wake:\n\tdecay: 1", "line 6: not valid YAML: there is a tab"),
        (LEAST + "dispatch: {strategy: optimum}", "line 5: dispatch.strategy: .*Did you mean 'optimal'"),
        (LEAST + "state_dir: !!python/object:os.getcwd x", "line 5: YAML tags are not read"),
        (LEAST.replace("version: 1", "version: 2"), "line 1: version: it must be 1"),
        (LEAST.replace("nrel-5mw", "nrel5mw"), "line 3: turbine_type: .*Did you mean 'nrel-5mw'"),
        (LEAST.replace("x: 0, ", ""), r"line 4: layout\[0\].x: this key is required"),
        ("", "the file is empty"),
        (
            "a: &a [1, 1]\n"
            + "".join(f"{chr(98 + n)}: &{chr(98 + n)} [*{chr(97 + n)}, *{chr(97 + n)}]\n" for n in range(20)),
            "too many values",
        ),
    ],
    ids=range(13),
)
def test_a_wrong_farm_file_is_refused_with_its_line_and_cause(tmp_path, text, words):
    (tmp_path / "farm.yaml").write_text(text)
    with pytest.raises(InputError, match=f"farm.yaml.*{words}"):
        load_site(tmp_path / "farm.yaml")


def test_a_link_may_lack_winding_temperatures(site):
    tags = {"power_kw": "{name}.P", "wind_speed_ms": "{name}.V", "setpoint_kw": "{name}.Limit"}
    links = {"park": {"protocol": "opcua", "url": "opc.tcp://127.0.0.1:4841", "tags": tags}}
    assert site(links=links).settings.health.thermal.enabled


def test_names_that_look_like_numbers_stay_as_written(tmp_path):
    (tmp_path / "farm.yaml").write_text(
        LEAST.replace("{name: A, x: 0, y: 0}", "{name: 007, x: 0, y: 0}, {name: 1.10, x: 1e3, y: 0}")
    )
    farm = load_site(tmp_path / "farm.yaml").farm
    assert (farm.names, farm.x_m[1]) == (("007", "1.10"), 1000)


@pytest.mark.parametrize(
    ("text", "more"),
    [
        ("Turbine,Easting,Northing\nA,423974,6151447\nB,424660,6152560\n", {}),
        ("id,x (km),y (km)\nA,0,0\nB,0.686,1.113\n", {}),
        ("Title,Latitude,Longitude\nA,52,5\nB,52.01,5.01\n", {}),
        ("name,x,y\nA,5,52\nB,5.01,52.01\n", {"coordinates": "degrees"}),
        ("a,b,c\nA,0,0\nB,686,1113\n", {"x_column": "b", "y_column": 3}),
    ],
)
def test_a_layout_comes_in_metres_utm_or_degrees(site, text, more):
    farm = site({"layout.csv": text}, layout={"file": "layout.csv", **more}).farm
    assert farm.names == ("A", "B")
    assert [*np.diff(farm.x_m), *np.diff(farm.y_m)] == pytest.approx([686, 1113], abs=1)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("A,5,52\nB,5.01,52.01", "may be degrees or metres.*coordinates: degrees"),
        ("A,0,0\nB,12,0", "line 3: B is 12 m from A, less than a rotor"),
        ("A,0,0\nA,800,0", "line 3: the name 'A' is already used at .*line 2"),
        ("A,0,0\n,800,0", "line 3: the turbine has no name"),
        ("A,423974,6151447\nB,424660,615256", "line 3: .*Is a digit missing"),
    ],
)
def test_a_wrong_layout_is_refused(site, rows, words):
    with pytest.raises(InputError, match=f"layout.csv.*{words}"):
        site({"layout.csv": f"name,x,y\n{rows}\n"})


def test_an_owners_asset_list_loads_unedited(site):
    farm = site(layout=str(field_data("layouts/kelmarsh_static.csv"))).farm
    assert farm.names == tuple(f"Kelmarsh {number}" for number in range(1, 7))
    assert (farm.x_m[1], farm.y_m[1]) == pytest.approx((-163, 217), abs=1)


def test_the_version_may_stand_in_quotes(site):
    assert site(version="1").settings.version == 1

import pytest

from controller.errors import InputError
from tests.support import grid_farm
from turbine_sim.plant.plant import Plant
from turbine_sim.scenario import demand_schedule, load_scenario

TABLE = "Time;Wind (m/s);Demand (MW);Hz\n12:00:00;9,5;10;50\n12:00:10;;12,5;\n12:00:20;11;;50,3\n"


@pytest.fixture
def scenario(tmp_path):
    def loaded(text, table=TABLE):
        (tmp_path / "t.csv").write_text(table)
        (tmp_path / "s.yaml").write_text(f"version: 1\n{text}")
        return load_scenario(tmp_path / "s.yaml", grid_farm())

    return loaded


def test_wind_demand_and_frequency_come_from_a_table(scenario):
    columns = {"wind_speed_ms": "wind", "demand_kw": "demand", "frequency_hz": 4}
    story = scenario(
        "series:\n" + "".join(f"  {key}: {{file: t.csv, column: {name}}}\n" for key, name in columns.items())
    )
    assert demand_schedule(story) == [(0, 10000), (10, 12500)]
    plant, seen = Plant(grid_farm(), story), []
    for _ in range(3):
        seen += [plant.wind.speed_ms, plant.frequency_hz]
        plant.advance(10)
    assert seen == pytest.approx([9.5, 50, 9.5, float("nan"), 11, 50.3], nan_ok=True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("events:\n  - {demand_kw: 1}", r"s.yaml line 3: events\[0\]: at_s is missing"),
        ("events:\n  - {at_s: 1, turbine: WT9, fault: none}", "s.yaml line 3.*no turbine 'WT9'"),
        ("events:\n  - {at_s: 1, turbine: WT1}", "s.yaml line 3.*turbine and fault go together"),
        ("plant: {wake: floris}", "s.yaml line 2: plant.wake.*'floris-gch'"),
        ("series: {wind_speed_ms: {file: t.csv, column: gust}}", "t.csv: there is no column 'gust'"),
        (
            "series: {wind_speed_ms: {file: t.csv, column: 2, scale: 10}}",
            "t.csv line 2.*95, which is impossible",
        ),
    ],
)
def test_a_wrong_scenario_is_refused_with_its_place(scenario, text, words):
    with pytest.raises(InputError, match=words):
        scenario(text)

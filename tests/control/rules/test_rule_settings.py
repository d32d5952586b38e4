"""Rules in the farm file."""

import pytest

from controller.errors import InputError
from controller.files.farm_file import load_site

FARM = """version: 1
name: farm
turbine_type: v80
layout: [{name: A1, x: 0, y: 0}, {name: A2, x: 700, y: 0}, {name: A3, x: 1400, y: 0}]
"""
SITE = "site: {time_zone: Europe/Berlin, latitude: 52.5, longitude: 13.4}\n"


def load(tmp_path, *rules, site=SITE):
    path = tmp_path / "farm.yaml"
    path.write_text(FARM + site + "rules:\n" + "".join(f"  - {{{rule}}}\n" for rule in rules))
    return load_site(path)


def test_rules_load_as_people_write_them(tmp_path):
    site = load(
        tmp_path,
        'name: night, cause: noise, turbines: A1..A3, limit_kw: 1500, when: {from: 22:00, to: "06:00"}',
        "name: bats, limit_kw: 0, when: {months: 4-10, from: sunset-1h, to: sunrise, wind_below_ms: 6}",
        "name: warm, limit_kw: 0, when: {months: [04, 5], temperature_above_c: {4: 8, may: 9.50}}",
    )
    assert site.settings.rules[0].when.from_ == "22:00"
    assert site.settings.rules[2].when.temperature_above_c == {"4": 8, "may": 9.5}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("turbines: A7", "turbines: there is no turbine 'A7'"),
        ("cause: grid", "another meaning"),
        ("cause: Night Noise", "one lower-case word"),
        ("when: {from: 22:00}", "from and to go together"),
        ("when: {from: 25:00, to: 06:00}", "when.from: '25:00' is not a time of day"),
        ("when: {from: 22, to: 6}", "not a time of day"),
        ("when: {from: sunset-1, to: sunrise}", "not a time of day"),
        ("when: {from: sunset-13h, to: sunrise}", "more than 12 hours"),
        ("when: {months: 4-13}", "'13' is not a month"),
        ("when: {months: 0}", "'0' is not a month"),
        ("when: {months: []}", "is not a month"),
        ("when: {weekdays: 1-5}", "by name"),
        ("when: {dates: 15.07..15.10}", "month-day"),
        ("when: {wind_below_ms: {4-9: 6}, months: 4-10}", "no value for October"),
        ("when: {wind_below_ms: {1-9: 6, 9-12: 5}}", "September has two values"),
        ("when: {wind_below_ms: yes}", "not a value"),
        ("when: {wind_below_ms: 6, wind_above_ms: 20}", "write two rules"),
        ("when: {wind_below: 6}", "wind_below_ms"),
        ("when: {sector_deg: [0, 360]}", "ends of sector_deg are the same"),
        ("when: {extra_tags: {rain: {}}}", "give below or above"),
    ],
)
def test_a_wrong_rule_is_refused_with_its_line_and_cause(tmp_path, keys, words):
    with pytest.raises(InputError, match="line 7") as refusal:
        load(tmp_path, f"name: one, limit_kw: 0, {keys}")
    assert words in str(refusal.value)


@pytest.mark.parametrize(("site", "lacks"), [("", "time_zone"), ("site: {time_zone: UTC}\n", "latitude")])
def test_a_rule_names_what_it_needs_of_the_site(tmp_path, site, lacks):
    with pytest.raises(InputError, match=f"site.{lacks}"):
        load(tmp_path, "name: bats, limit_kw: 0, when: {from: sunset, to: sunrise}", site=site)


@pytest.mark.parametrize("zone", ["Berlin", "Europe", "../x", "''"])
def test_an_unknown_time_zone_is_refused(tmp_path, zone):
    with pytest.raises(InputError, match="is not a time zone"):
        load(tmp_path, "name: one, limit_kw: 0", site=f"site: {{time_zone: {zone}}}\n")


def test_two_rules_cannot_share_a_name(tmp_path):
    with pytest.raises(InputError, match=r"line 8.*an earlier rule has this name"):
        load(tmp_path, "name: one, limit_kw: 0", "name: one, limit_kw: 100")


def test_a_limit_that_looks_like_megawatts_gets_a_warning(tmp_path):
    assert "Is it in kW?" in load(tmp_path, "name: one, limit_kw: 1.5").notes[-1]

"""The manual against the code."""

import re

import pytest
import yaml

from controller.files.farm.code_table import load_code_table
from controller.files.farm_file import FarmFile, json_schema
from tests.support import ROOT
from turbine_sim.scenario import Scenario

PAGES = {path.stem: path.read_text() for path in (ROOT / "docs").glob("*.md")}
LEAST = {"version": 1, "name": "farm", "turbine_type": "v80", "layout": "layout.csv"}


def blocks(language):
    return [block for page in PAGES.values() for block in re.findall(rf"```{language}\n(.*?)```", page, re.S)]


def test_every_alarm_is_explained():
    source = "".join(path.read_text() for path in (ROOT / "controller").rglob("*.py"))
    kinds = set(re.findall(r'(?:Alarm|Finding)\(\s*"([a-z-]+)"', source))
    assert len(kinds) > 20
    # A trip on temperature shows as the latch that it causes.
    assert {kind for kind in kinds if f"`{kind}`" not in PAGES["operating"]} == {"winding-trip"}


@pytest.mark.parametrize("schema", [json_schema(), Scenario.model_json_schema()], ids=["farm", "scenario"])
def test_every_key_is_in_the_manual(schema):
    keys = {key for section in (schema, *schema["$defs"].values()) for key in section.get("properties", ())}
    assert keys - set(re.findall(r"\w+", "".join(PAGES.values()))) == set()


def test_the_examples_are_valid(tmp_path):
    examples = [yaml.safe_load(block) for block in blocks("yaml")]
    assert len(examples) > 4
    for example in examples:
        Scenario(**example) if "events" in example else FarmFile(**LEAST | example)
    (tmp_path / "codes.csv").write_text(*blocks("csv"))
    assert len(load_code_table(tmp_path / "codes.csv").rules) == 6


def test_every_link_leads_somewhere():
    for path in ROOT / "README.md", *(ROOT / "docs").rglob("*.md"):
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text()):
            target = path.parent / file if file else path
            assert target.exists(), (path.name, file)
            if anchor:
                titles = re.findall(r"(?m)^#+ (.*)", target.read_text().lower().replace("'", ""))
                assert anchor in [title.replace(" ", "-") for title in titles], (path.name, anchor)

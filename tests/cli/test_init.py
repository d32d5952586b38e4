import json
import re

from controller.files.farm_file import load_site
from tests.support import refusal, run_command


def test_the_starter_farm_loads_also_with_every_commented_key_in_use(tmp_path):
    assert run_command("farmctl", "init", tmp_path).returncode == 0
    farm = tmp_path / "farm.yaml"
    assert load_site(farm).settings.scada.modbus is None
    schema = json.loads(run_command("farmctl", "schema").stdout)
    assert json.loads((tmp_path / "farm.schema.json").read_text()) == schema

    farm.write_text(re.sub(r"(?m)^( *)# (?= *[\w-]+:)(?!yaml-)", r"\1", farm.read_text()))
    assert load_site(farm).settings.scada.modbus.port == 5020


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "layout.csv").write_text("mine")
    assert "layout.csv exists already" in refusal("farmctl", "init", tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("layout.csv", "mine")]

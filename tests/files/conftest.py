import pytest
import yaml

from controller.files.farm_file import load_site


@pytest.fixture
def site(tmp_path):
    """Load the least farm file with these keys changed. `files` are written beside it."""

    def loaded(files=None, **keys):
        for name, text in {"layout.csv": "name,x,y\nA,0,0\nB,800,0\n", **(files or {})}.items():
            (tmp_path / name).write_text(text)
        least = {"version": 1, "name": "farm", "turbine_type": "nrel-5mw", "layout": "layout.csv"}
        (tmp_path / "farm.yaml").write_text(yaml.safe_dump(least | keys, sort_keys=False))
        return load_site(tmp_path / "farm.yaml")

    return loaded

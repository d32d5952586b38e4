"""The farm that the cycle benchmark and the soak run control."""

import math
from pathlib import Path
from typing import Any

import yaml

from controller.files.farm_file import Site, load_site

SPACING_M = 7 * 126


def write_site(folder: Path, turbines: int, **sections: Any) -> Site:
    """NREL 5 MW turbines in a square grid, 7 diameters apart, with the default wind along its rows."""
    columns = math.ceil(math.sqrt(turbines))
    layout = [
        {"name": f"WT{n + 1:03}", "x": n % columns * SPACING_M, "y": n // columns * SPACING_M}
        for n in range(turbines)
    ]
    farm = {"version": 1, "name": "grid", "turbine_type": "nrel-5mw", "layout": layout, **sections}
    (folder / "farm.yaml").write_text(yaml.safe_dump(farm))
    return load_site(folder / "farm.yaml")

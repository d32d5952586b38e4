"""The farms and scenarios that the closed-loop benchmarks share."""

from controller.files.farm_file import Site, load_site
from tests.support import HORNS_REV, grid_farm, site_for
from turbine_sim.scenario import Scenario

WIND_MS = 10


def sites(**sections) -> dict[str, Site]:
    """The fatigue paper's 5 × 5 farm, and Horns Rev 1. A westerly blows along the rows of both."""
    farms = grid_farm(5, 5, spacing_d=7, decay=0.04), load_site(HORNS_REV).farm
    return {str(farm.size): site_for(farm, **sections) for farm in farms}


def gusty(duration_s: float, seed: int, wake: str = "jensen", **more) -> Scenario:
    wind = {"speed_ms": WIND_MS, "direction_deg": 270, "turbulence": 0.1}
    plant = {"wake": wake, "dynamics": True}
    return Scenario(**{"duration_s": duration_s, "seed": seed, "plant": plant, "wind": wind, **more})

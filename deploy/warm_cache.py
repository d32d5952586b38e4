"""Compile every kernel of the controller and the simulator into numba's cache: warm_cache.py FARM"""

import sys
from pathlib import Path

from controller.files.farm_file import load_site
from controller.service.runtime.warm_up import compile_kernels
from turbine_sim.plant.plant import Plant
from turbine_sim.scenario import PlantSettings, Scenario

site = load_site(Path(sys.argv[1]))
compile_kernels(site)
for dynamics in False, True:
    Plant(site.farm, Scenario(plant=PlantSettings(dynamics=dynamics))).advance(1.0)

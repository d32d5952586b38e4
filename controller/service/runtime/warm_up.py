"""Compiling every kernel before control starts, so that no cycle waits for it."""

import numpy as np

from controller.control.commands import Commands
from controller.dispatch.dispatcher import Dispatcher
from controller.files.assembly import build_controller
from controller.files.farm_file import Site
from controller.model.arrays import Floats
from controller.model.farm import Farm
from controller.model.snapshot import WINDING_SENSORS, Snapshot, Status
from controller.model.wakes import propagate, wake_geometry
from controller.service.runtime.process import killable


def compile_kernels(site: Site) -> None:
    """Seconds on a first start; later ones load the result from disk."""
    with killable():
        Dispatcher(site.settings.dispatch).warm_up(site.farm)
        twin = build_controller(site)
        for time_s in range(3):
            twin.step(_breeze(site.farm, float(time_s)), Commands(emergency_kw=1.0), None)
        # Lost energy is booked with Jensen's wakes, whichever model the dispatch uses.
        farm = site.farm
        propagate(farm, wake_geometry(farm, 270.0), np.full(farm.size, 9.0), farm.ratings_kw)


def _breeze(farm: Farm, time_s: float) -> Snapshot:
    def each(value: float) -> Floats:
        return np.full(farm.size, value)

    power_kw = farm.ratings_kw / 2
    return Snapshot(
        time_s=time_s,
        online=np.ones(farm.size, dtype=bool),
        status=np.full(farm.size, Status.RUNNING),
        power_kw=power_kw,
        available_kw=power_kw,
        setpoint_kw=power_kw,
        current_a=farm.current_a(power_kw),
        winding_c=np.full((farm.size, WINDING_SENSORS), 40.0),
        ambient_c=each(15.0),
        wind_speed_ms=each(9.0),
        wind_direction_deg=each(270.0),
        codes=((),) * farm.size,
        meter_kw=float(power_kw.sum()),
        frequency_hz=np.nan,
    )

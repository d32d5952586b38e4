"""Other people's wake models and swarm, set up for our farms."""

import contextlib
import logging
import tempfile
import time

import numpy as np

from controller.dispatch.search.lanes import Lanes, evaluate
from controller.model.turbine import FRACTIONS
from turbine_sim.plant.floris_wakes import floris_model


def pywake_model(farm, turbines):
    """PyWake's form of our wake model."""
    from py_wake.deficit_models.noj import NOJDeficit
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.site import UniformSite
    from py_wake.superposition_models import SquaredSum
    from py_wake.wind_farm_models import PropagateDownwind

    deficit = NOJDeficit(k=farm.wake_decay, ct2a=ct2a_mom1d)
    return PropagateDownwind(UniformSite(), turbines, deficit, superpositionModel=SquaredSum())


def pywake_batch(farm, wind, fractions):
    """A function that gives each candidate's power in kW. `fractions` are by turbine and candidate."""
    from py_wake.wind_turbines import WindTurbine
    from py_wake.wind_turbines.power_ct_functions import PowerCtNDTabular

    (kind,), count = farm.distinct_types, fractions.shape[1]
    power_kw = np.outer(kind.power_curve_kw, FRACTIONS)
    tables = PowerCtNDTabular(
        ["ws", "fraction"], [kind.speeds_ms, FRACTIONS], power_kw, "kW", kind.ct_table * (power_kw > 0)
    )
    model = pywake_model(farm, WindTurbine(kind.name, kind.rotor_diameter_m, kind.hub_height_m, tables))
    winds = {"wd": np.full(count, wind.direction_deg), "ws": np.full(count, wind.speed_ms), "time": True}

    def run():
        # Without xarray, which is PyWake's quickest way.
        power_w = model(farm.x_m, farm.y_m, fraction=fractions, return_simulationResult=False, **winds)[2]
        return power_w.sum(axis=(0, 2)) / 1000

    return run


def floris_batch(farm, wind, setpoints_kw):
    """The same for FLORIS's Jensen model, with its own derating and its default 3 × 3 points a rotor."""
    model, count = floris_model(farm, jensen=True, operation="simple-derating"), setpoints_kw.shape[1]
    model.set(
        wind_speeds=[wind.speed_ms] * count,
        wind_directions=[wind.direction_deg] * count,
        turbulence_intensities=[wind.turbulence] * count,
    )

    def run():
        model.set(power_setpoints=np.maximum(setpoints_kw.T * 1000, 1.0))
        model.run()
        return model.get_farm_power() / 1000

    return run


def pyswarms_best(tables, order, seconds, seed):
    """The best fractions that pyswarms finds in this time, with our fast model to judge its 64 particles."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # It writes a log where it is.
        from pyswarms.single import GlobalBestPSO

        np.random.seed(seed)
        size, options = len(order), {"c1": 1.49, "c2": 1.49, "w": 0.73}
        swarm = GlobalBestPSO(64, size, options, (np.zeros(size), np.ones(size)), bh_strategy="nearest")
        logging.disable()
        lanes = Lanes.of(np.zeros((size, 64), np.float32))

        def cost(positions):
            if time.perf_counter() > end_s and swarm.cost_history:
                raise TimeoutError
            lanes.fractions[:] = positions.T
            evaluate(tables, lanes, order)
            return -lanes.worth.sum(axis=0)

        end_s = time.perf_counter() + seconds
        with contextlib.suppress(TimeoutError):
            swarm.optimize(cost, 10**9, verbose=False)
    return swarm.swarm.best_pos


def floris_default(farm, wind, count=1, shear=0.12):
    """FLORIS's default model, with its own yaw losses, for our turbines. It averages as the farm says."""
    from floris import UncertainFlorisModel

    model = floris_model(farm, operation="cosine-loss")
    model.set(
        wind_shear=shear,
        wind_speeds=[wind.speed_ms] * count,
        wind_directions=[wind.direction_deg] * count,
        turbulence_intensities=[wind.turbulence] * count,
    )
    if not farm.direction_std_deg:
        return model
    return UncertainFlorisModel(model, wd_std=farm.direction_std_deg, ws_resolution=0.01, yaw_resolution=0.01)


def floris_powers_kw(farm, wind, offsets_deg, shear=0.12):
    """The farm's power for each row of offsets."""
    model = floris_default(farm, wind, len(offsets_deg), shear)
    model.set(yaw_angles=offsets_deg)
    model.run()
    return model.get_farm_power() / 1000


def serial_refine(farm, wind):
    """FLORIS's offsets, to either side and with its default passes, and the CPU seconds that they took."""
    from floris.optimization.yaw_optimization.yaw_optimizer_sr import YawOptimizationSR

    model, bound_deg = floris_default(farm, wind), farm.steering.bound_deg(wind.speed_ms)
    began_s = time.process_time()
    found = YawOptimizationSR(model, -bound_deg, bound_deg).optimize(print_progress=False)
    return found["yaw_angles_opt"][0], time.process_time() - began_s

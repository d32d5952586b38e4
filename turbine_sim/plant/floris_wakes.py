"""FLORIS's Gauss-curl hybrid model as the plant: wakes and derating that the controller does not know."""

import logging
import warnings
from functools import cache, lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from controller.errors import InputError
from controller.model.arrays import Floats
from controller.model.farm import Farm, Wind
from controller.model.turbine import TurbineType
from controller.model.wakes import wake_geometry
from controller.model.wind_field import History, receivers
from controller.model.yaw import POWER_EXPONENT, effective_speed_ms
from turbine_sim.plant.wakes import travel_times_s

# One FLORIS solve costs as much as hundreds of plant steps, so it is repeated only this often,
# for inputs rounded finely enough not to matter and coarsely enough to come again.
_REFRESH_S = 10.0
_DIRECTION_STEP_DEG = 0.5
_FRACTION_STEP = 0.01
_YAW_STEP_DEG = 0.5


def floris_model(farm: Farm, *, jensen: bool = False, operation: str | None = None) -> Any:
    """FLORIS for this farm: its default Gauss-curl hybrid model, or its Jensen model."""
    try:
        from floris import FlorisModel
    except ImportError:
        raise InputError(
            'plant.wake: floris-gch needs FLORIS. Install it with: pip install ".[floris]"'
        ) from None
    settings = FlorisModel.get_defaults()
    if jensen:
        wake = settings["wake"]
        wake |= {key: False for key in wake if key.startswith("enable_")}
        wake["model_strings"] |= {"velocity_model": "jensen", "deflection_model": "jimenez"}
        wake["wake_velocity_parameters"]["jensen"] = {"we": farm.wake_decay}
    model = FlorisModel(settings)
    logging.getLogger("floris").setLevel(logging.ERROR)
    default = model.core.farm.turbine_definitions[0] | {"operation_model": operation or _yawed_and_derated()}
    kinds = [_definition(default, kind, place) for place, kind in enumerate(farm.distinct_types)]
    model.set(
        layout_x=farm.x_m - farm.x_m.min(),
        layout_y=farm.y_m - farm.y_m.min(),
        turbine_type=kinds if len(kinds) == 1 else [kinds[place] for place in farm.type_index],
        reference_wind_height=float(farm.hub_heights_m.mean()),
        wind_shear=0.0,
    )
    return model


@cache
def _yawed_and_derated() -> str:
    """Give FLORIS a turbine that can be both at once, and return its name.

    It is FLORIS's `cosine-loss`, with Ct falling in step with the power as in its `simple-derating`.
    """
    from floris.core.turbine.operation_models import CosineLossTurbine
    from floris.core.turbine.turbine import TURBINE_MODEL_MAP

    def power(**inputs: Any) -> Any:
        return np.minimum(CosineLossTurbine.power(**inputs), inputs["power_setpoints"])

    def thrust_coefficient(**inputs: Any) -> Any:
        share = inputs["power_setpoints"] / CosineLossTurbine.power(**inputs)
        return CosineLossTurbine.thrust_coefficient(**inputs) * np.minimum(share, 1.0)

    def axial_induction(**inputs: Any) -> Any:
        cos = np.cos(np.radians(inputs["yaw_angles"]))
        return (1 - np.sqrt(1 - thrust_coefficient(**inputs) * cos)) / (2 * cos)

    name = "cosine-loss-and-derating"
    TURBINE_MODEL_MAP["operation_model"][name] = SimpleNamespace(
        power=power, thrust_coefficient=thrust_coefficient, axial_induction=axial_induction
    )
    return name


def _definition(default: dict[str, Any], kind: TurbineType, place: int) -> dict[str, Any]:
    return default | {
        "turbine_type": f"type-{place}",  # FLORIS tells types apart by this name alone.
        "rotor_diameter": kind.rotor_diameter_m,
        "hub_height": kind.hub_height_m,
        "power_thrust_table": default["power_thrust_table"]
        | {
            # FLORIS copies these at every change, and arrays much faster than lists.
            "wind_speed": np.r_[0.0, kind.cut_in_ms * 0.999, kind.speeds_ms, kind.cut_out_ms + 0.01, 100.0],
            "power": np.pad(kind.power_curve_kw, 2),
            "thrust_coefficient": np.pad(kind.ct_table[:, -1], 2),
            "cosine_loss_exponent_yaw": POWER_EXPONENT,
        },
    }


def _set_wind(model: Any, wind: Wind) -> None:
    """As `model.set` does, but without building the whole model anew, which takes longer than a solve."""
    core, field = model.core, model.core.flow_field
    field.wind_speeds = np.array([float(wind.speed_ms)])
    field.wind_directions = np.array([float(wind.direction_deg % 360)])
    field.turbulence_intensities = np.array([max(wind.turbulence, 0.01)])
    core.grid = type(core.grid)(
        turbine_coordinates=core.farm.coordinates,
        turbine_diameters=np.ravel(core.farm.rotor_diameters),
        wind_directions=field.wind_directions,
        grid_resolution=core.grid.grid_resolution,
    )
    core.farm.expand_farm_properties(1, core.grid.sorted_coord_indices)


class FlorisWakes:
    """FLORIS is steady. A change reaches a turbine after the travel time from its strongest wake."""

    def __init__(self, farm: Farm) -> None:
        self._farm = farm
        self._model = floris_model(farm)
        self._model.set(wind_speeds=[8.0], wind_directions=[270.0], turbulence_intensities=[0.1])
        self._model.reset_operation()
        self._speeds = lru_cache(maxsize=512)(self._solve)
        self._shares = History(farm.size)
        self._latest = np.ones(farm.size)
        self._delays_s = np.zeros(farm.size)
        self._fractions: list[Floats] = []
        self._due_s = -np.inf

    def _solve(self, wind: Wind, setpoints_kw: tuple[float, ...], yaw_deg: tuple[float, ...]) -> Floats:
        if wind.speed_ms < min(kind.cut_in_ms for kind in self._farm.distinct_types):
            return np.full(self._farm.size, wind.speed_ms)
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            _set_wind(self._model, wind)
            self._model.core.farm.set_power_setpoints(np.maximum(np.array([setpoints_kw]) * 1000, 1.0))
            self._model.core.farm.set_yaw_angles(np.clip([yaw_deg], -80.0, 80.0))
            self._model.run()
        return np.maximum(np.array(self._model.turbine_average_velocities[0], dtype=np.float64), 0.0)

    def steady(self, wind: Wind, setpoints_kw: Floats, yaw_deg: Floats | None = None) -> Floats:
        return self._speeds(
            wind, tuple(setpoints_kw), tuple(np.zeros(self._farm.size) if yaw_deg is None else yaw_deg)
        )

    def travelling(
        self, time_s: float, wind: Wind, speeds_ms: Floats, fractions: Floats, yaw_deg: Floats | None = None
    ) -> Floats:
        self._fractions.append(fractions)
        if time_s >= self._due_s:
            self._due_s = time_s + _REFRESH_S
            self._refresh(
                wind, np.mean(self._fractions, axis=0), 0.0 * fractions if yaw_deg is None else yaw_deg
            )
            self._fractions.clear()
        self._shares.record(time_s, self._latest)
        return self._shares.ago(self._delays_s, np.arange(self._farm.size))

    def _refresh(self, wind: Wind, fractions: Floats, yaw_deg: Floats) -> None:
        farm = self._farm
        direction = round(wind.direction_deg / _DIRECTION_STEP_DEG) * _DIRECTION_STEP_DEG
        wind = Wind(max(round(wind.speed_ms, 1), 0.1), direction, wind.turbulence)
        fractions = np.round(fractions / _FRACTION_STEP) * _FRACTION_STEP
        yaw_deg = np.round(yaw_deg / _YAW_STEP_DEG) * _YAW_STEP_DEG
        setpoints = fractions * farm.available_kw(effective_speed_ms(self._latest * wind.speed_ms, yaw_deg))
        self._latest = (
            self.steady(wind, np.where(fractions < 1, setpoints, farm.ratings_kw), yaw_deg) / wind.speed_ms
        )
        geometry = wake_geometry(farm, direction)
        by_weight = np.argsort(geometry.weight)
        receiver = receivers(geometry)[by_weight]
        # Of several assignments to one turbine the last stands, which is its strongest wake's.
        self._delays_s[receiver] = travel_times_s(geometry, geometry.source[by_weight], receiver, wind)

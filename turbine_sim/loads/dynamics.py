"""The dynamic NREL 5 MW turbine: drive train, generator, pitch actuator, tower and their controller.

Figures are from ROSCO's NREL 5 MW case, in SI units on the low-speed shaft.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.model.arrays import Floats, kernel
from controller.model.catalogue import built_in, nrel_5mw_rotor
from controller.model.rotor import AIR_DENSITY
from controller.model.turbine import MAX_CT

STEP_S = 0.05  # Nine steps to a period of the fastest mode, the drive train's 2.2 Hz.
SETTLING_S = 900.0

GEAR_RATIO = 97.0
GENERATOR_INERTIA = 534.116 * GEAR_RATIO**2
ROTOR_INERTIA = 43_702_538.0 - GENERATOR_INERTIA
SHAFT_STIFFNESS = 8.67637e8
SHAFT_DAMPING = 6.215e6

# The first fore-aft mode: its shape over the tower's mass under a 350 t top, at the published 0.324 Hz.
TOWER_MASS = 4.05e5
TOWER_STIFFNESS = TOWER_MASS * (2 * np.pi * 0.324) ** 2
TOWER_DAMPING = 2 * 0.01 * (TOWER_STIFFNESS * TOWER_MASS) ** 0.5

# ROSCO's case has ideal actuators; these two lags are our choice.
GENERATOR_LAG_S = 0.1
PITCH_LAG_S = 0.1
MAX_TORQUE = 47_402.9 * GEAR_RATIO
MAX_PITCH = np.pi / 2
MAX_PITCH_RATE = 0.1745

SPEED_FILTER_RAD_S = 1.5708
TORQUE_KP = 697.771 * GEAR_RATIO**2
TORQUE_KI = 104.507 * GEAR_RATIO**2
HANDOVER_PITCH_GAIN = 1.0
HANDOVER_POWER_GAIN = 0.05
HANDOVER_FILTER_RAD_S = 0.6283
SCHEDULE_PITCH = (0.057, 0.106, 0.156, 0.208, 0.264, 0.332, 0.402)
SCHEDULE_KP = (2.075e-2, 1.619e-2, 1.187e-2, 8.404e-3, 5.803e-3, 3.640e-3, 2.155e-3)
SCHEDULE_KI = (8.417e-3, 6.822e-3, 5.312e-3, 4.102e-3, 3.192e-3, 2.436e-3, 1.917e-3)

_PLANT = "rotor_speed generator_speed twist torque pitch sway sway_rate"
_CONTROLLER = "filtered_speed handover torque_integral pitch_integral"
_STATE = np.dtype([(name, float) for name in f"{_PLANT} {_CONTROLLER}".split()])
State = Any  # One record of _STATE; numba reads its fields as attributes.


class _Model(NamedTuple):
    """What stays fixed through a run."""

    radius: float
    hub_height: float
    first_ratio: float
    ratio_step: float
    pitch_step: float
    best_torque_gain: float
    """k of the law k·ω², which holds the best tip-speed ratio."""
    min_speed: float
    top_speed: float
    power: float
    """The setpoint, as mechanical power."""


@dataclass(frozen=True)
class SteadyState:
    power_kw: float
    thrust_coefficient: float
    rotor_rpm: float


@kernel(inline="always")
def _look_up(model: _Model, surface: Floats, ratio: float, pitch: float) -> tuple[float, float, float, float]:
    """Bilinear. Past the last pitch, which storm gusts need, Cp and Ct keep their slope."""
    row = min(max((ratio - model.first_ratio) / model.ratio_step, 0.0), surface.shape[0] - 1.0)
    column = pitch / model.pitch_step
    i, j = min(int(row), surface.shape[0] - 2), min(int(column), surface.shape[1] - 2)
    r, c = row - i, column - j

    def blend(k: int) -> float:
        below = surface[i, j, k] + c * (surface[i, j + 1, k] - surface[i, j, k])
        above = surface[i + 1, j, k] + c * (surface[i + 1, j + 1, k] - surface[i + 1, j, k])
        value: float = below + r * (above - below)
        return value

    return blend(0), min(blend(1), MAX_CT), surface[i, j, 2], surface[i, j, 3]


@kernel(inline="always")
def _torque_demand(model: _Model, s: State, step_s: float) -> float:
    """k·ω² between the speed limits and a PI loop at each, never more than the setpoint's P/ω.

    That cap is max-ω derating: the spare wind speeds the rotor up until the pitch loop holds it.
    """
    speed = s.filtered_speed
    cap = min(model.power / speed, MAX_TORQUE)
    best = min(model.best_torque_gain * speed * speed, cap)
    if speed < 0.5 * (model.min_speed + model.top_speed):
        error, low, high = speed - model.min_speed, 0.0, best
    else:
        error, low, high = speed - model.top_speed + max(s.handover, 0.0), best, cap
    s.torque_integral = min(max(s.torque_integral + TORQUE_KI * error * step_s, low), high)
    demand: float = min(max(s.torque_integral + TORQUE_KP * error, low), high)
    return demand


@kernel(inline="always")
def _pitch_demand(model: _Model, s: State, kp: float, ki: float, step_s: float) -> float:
    error = s.filtered_speed - model.top_speed + min(s.handover, 0.0)
    s.pitch_integral = min(max(s.pitch_integral + ki * error * step_s, 0.0), MAX_PITCH)
    demand: float = min(max(s.pitch_integral + kp * error, 0.0), MAX_PITCH)
    return demand


@kernel(inline="always")
def _control(model: _Model, s: State, kp: float, ki: float, step_s: float) -> None:
    """Move both actuators. `handover` shifts the idle loop's reference, so that the two never fight."""
    s.filtered_speed += SPEED_FILTER_RAD_S * step_s * (s.generator_speed - s.filtered_speed)
    shortfall = 1.0 - s.torque * s.filtered_speed / model.power
    shift = model.top_speed * (HANDOVER_PITCH_GAIN * s.pitch / MAX_PITCH - HANDOVER_POWER_GAIN * shortfall)
    s.handover += HANDOVER_FILTER_RAD_S * step_s * (shift - s.handover)
    s.torque += (_torque_demand(model, s, step_s) - s.torque) * (step_s / GENERATOR_LAG_S)
    pitch_rate = (_pitch_demand(model, s, kp, ki, step_s) - s.pitch) * (1 / PITCH_LAG_S)
    s.pitch += min(max(pitch_rate, -MAX_PITCH_RATE), MAX_PITCH_RATE) * step_s


@kernel(inline="always")
def _advance(model: _Model, surface: Floats, s: State, wind_ms: float, step_s: float) -> None:
    """One semi-implicit Euler step. The rotor meets the wind less the tower's own motion."""
    wind = max(wind_ms - s.sway_rate, 0.1)
    cp, ct, kp, ki = _look_up(model, surface, s.rotor_speed * model.radius / wind, s.pitch)
    force = 0.5 * AIR_DENSITY * np.pi * model.radius**2 * wind * wind
    shaft = SHAFT_STIFFNESS * s.twist + SHAFT_DAMPING * (s.rotor_speed - s.generator_speed)
    s.rotor_speed += (force * wind * cp / s.rotor_speed - shaft) * (step_s / ROTOR_INERTIA)
    s.generator_speed += (shaft - s.torque) * (step_s / GENERATOR_INERTIA)
    s.twist += (s.rotor_speed - s.generator_speed) * step_s
    s.sway_rate += (force * ct - TOWER_STIFFNESS * s.sway - TOWER_DAMPING * s.sway_rate) * (
        step_s / TOWER_MASS
    )
    s.sway += s.sway_rate * step_s
    _control(model, s, kp, ki, step_s)


@kernel(fastmath=True)
def _run(
    model: _Model, surface: Floats, states: NDArray[np.void], wind_ms: Floats, step_s: float
) -> tuple[Floats, Floats]:
    """Advance each run through its column of wind. Runs are the inner loop, so the CPU overlaps them."""
    steps, runs = wind_ms.shape
    tower_knm, shaft_knm = np.empty((runs, steps)), np.empty((runs, steps))
    for step in range(steps):
        for run in range(runs):
            s = states[run]
            _advance(model, surface, s, wind_ms[step, run], step_s)
            tower_knm[run, step] = 1e-3 * TOWER_STIFFNESS * model.hub_height * s.sway
            shaft_knm[run, step] = 1e-3 * SHAFT_STIFFNESS * s.twist
    return tower_knm, shaft_knm


@cache
def _surface() -> Floats:
    """By tip-speed ratio and pitch (from 0): Cp, Ct and the pitch loop's two gains."""
    rotor = nrel_5mw_rotor()
    used = rotor.pitches_deg >= 0
    pitches = np.radians(rotor.pitches_deg[used])
    gains = (GEAR_RATIO * np.interp(pitches, SCHEDULE_PITCH, gain) for gain in (SCHEDULE_KP, SCHEDULE_KI))
    return np.stack(np.broadcast_arrays(rotor.cp[:, used], rotor.ct[:, used], *gains), axis=-1)


def _model(speed_ms: float, setpoint_kw: float) -> _Model:
    rotor, turbine, surface = nrel_5mw_rotor(), built_in("nrel-5mw"), _surface()
    radius, ratios = rotor.diameter_m / 2, rotor.tip_speed_ratios
    min_speed, max_speed = rotor.min_rpm * np.pi / 30, rotor.max_rpm * np.pi / 30
    # As in the static model, light winds lower the top speed to keep the rotor on its Cp surface.
    # It stays clear of the least speed, since each has its own torque loop.
    top_speed = float(np.clip(ratios[-1] * speed_ms / radius, 1.2 * min_speed, max_speed))
    return _Model(
        radius=radius,
        hub_height=turbine.hub_height_m,
        first_ratio=ratios[0],
        ratio_step=ratios[1] - ratios[0],
        pitch_step=np.radians(rotor.pitches_deg[1] - rotor.pitches_deg[0]),
        best_torque_gain=0.5 * AIR_DENSITY * np.pi * radius**5 * surface[:, 0, 0].max() / rotor.best_ratio**3,
        min_speed=min_speed,
        top_speed=top_speed,
        power=1e3 * setpoint_kw / turbine.efficiency,
    )


def _settle(model: _Model, speed_ms: float) -> NDArray[np.void]:
    """Start at top speed, with the most pitch that still gives the setpoint, and run in constant wind.

    Just below the available power the rotor has two rests: pitched at top speed, and slower without
    pitch. This start finds the first, as the static model does.
    """
    rotor = nrel_5mw_rotor()
    pitches_deg = np.linspace(0.0, rotor.pitches_deg[-1], 1201)
    ratios = np.full_like(pitches_deg, model.top_speed * model.radius / speed_ms)
    wind_power = 0.5 * AIR_DENSITY * np.pi * model.radius**2 * speed_ms**3
    powers = wind_power * rotor.look_up(rotor.cp, ratios, pitches_deg)
    torque = min(model.power, max(powers.max(), 0.0)) / model.top_speed
    state = np.zeros(1, _STATE)
    state["rotor_speed"] = state["generator_speed"] = state["filtered_speed"] = model.top_speed
    state["pitch"] = state["pitch_integral"] = np.radians(pitches_deg[powers >= model.power].max(initial=0))
    state["torque"] = state["torque_integral"] = torque
    state["twist"] = torque / SHAFT_STIFFNESS
    _run(model, _surface(), state, np.full((round(SETTLING_S / STEP_S), 1), float(speed_ms)), STEP_S)
    return state


def steady_state(speed_ms: float, setpoint_kw: float) -> SteadyState:
    """Where the running turbine comes to rest in constant wind."""
    model = _model(speed_ms, setpoint_kw)
    (state,) = _settle(model, speed_ms)
    force = 0.5 * AIR_DENSITY * np.pi * model.radius**2 * speed_ms**2
    return SteadyState(
        power_kw=1e-3 * state["torque"] * state["generator_speed"] * built_in("nrel-5mw").efficiency,
        thrust_coefficient=TOWER_STIFFNESS * state["sway"] / force,
        rotor_rpm=state["rotor_speed"] * 30 / np.pi,
    )


def simulate(wind_ms: Floats, setpoint_kw: float, step_s: float = STEP_S) -> tuple[Floats, Floats]:
    """Tower-base moment and shaft torque in kN·m, by run and step, for wind by step and run.

    Every run starts from the steady state of the mean wind. The turbine runs throughout: it neither cuts
    out in a gust nor stops in a lull.
    """
    speed_ms = float(wind_ms.mean())
    model = _model(speed_ms, setpoint_kw)
    return _run(model, _surface(), np.repeat(_settle(model, speed_ms), wind_ms.shape[1]), wind_ms, step_s)

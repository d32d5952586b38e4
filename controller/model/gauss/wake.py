"""Bastankhah and Porté-Agel's wake (2016), Crespo and Hernández's added turbulence (1996), and the secondary
steering and yaw-added recovery of King et al. (2021), for many candidate plans at once.

A record holds one quantity after another, each for LANES candidates. With these fixed distances, and series
in place of exp, log and cos, every loop along the lanes compiles to vector instructions. Lengths are in
rotor diameters, speeds are shares of the free stream, and angles are in radians.
"""

from typing import Any

import numpy as np

from controller.model.arrays import Floats, kernel
from controller.model.gauss.geometry import (
    ABOVE,
    BEHIND,
    BY_SPIN,
    BY_YAW,
    CRESPO,
    LEFT,
    SPACING,
    GaussGeometry,
    Reals,
)
from controller.model.yaw import POWER_EXPONENT

Real = Any
LANES = 32

# A turbine's inflow. The first three hold the squared deficits at the left, middle and right of its rotor.
_LEFT, _MIDDLE, _RIGHT, _ADDED, CROSS, SPEED, INTENSITY, AVAILABLE, CT, INFLOW_SIZE = range(
    0, 10 * LANES, LANES
)
# A turbine's wake.
_COS, _THRUST, _YOUNG, _CORE, _GROWTH, _SKEW, _SKEW_CORE, _SKEW_GROWTH = range(0, 8 * LANES, LANES)
_BEND, _ROOT, _TURBULENCE, _YAW_CIRCULATION, _SPIN_CIRCULATION, WAKE_SIZE = range(
    8 * LANES, 14 * LANES, LANES
)

f32 = np.float32
ZERO, HALF, ONE, TWO, _THIRD = f32(0), f32(0.5), f32(1), f32(2), f32(1 / 3)
_SIGMA = f32(8**-0.5)  # A wake's width where its potential core ends.
_TIP_SPEED_RATIO = 8.0
_FELT_MS = f32(0.05)  # A wake that slows the wind by this much brings its turbulence along.

hot = kernel(fastmath=True, _nrt=False)
inlined = kernel(fastmath=True, inline="always")


@inlined
def _bell(x: Real) -> Real:
    """exp(−x²/2), to 0.1 % of its peak."""
    t = min(x * x * f32(1 / 16), f32(1.5))
    root = ONE - t * (ONE - t * (HALF - t * (f32(1 / 6) - t * f32(1 / 32))))
    square = root * root
    return (square * square) * (square * square)


@inlined
def _cos(angle: Real) -> Real:
    square = angle * angle
    return ONE - square * (HALF - square * (f32(1 / 24) - square * f32(1 / 720)))


@inlined
def speed_share(yaw: Real) -> Real:
    """cos(γ)^(p/3): `effective_speed_ms` over the wind speed."""
    square, third = yaw * yaw, POWER_EXPONENT / 3
    return ONE - square * (f32(third / 2) + square * f32(third / 12 - third**2 / 8))


@inlined
def _shape(wake: Reals, lane: int, x: Real) -> tuple[Real, Real, Real, Real]:
    """The deficit C on the centre line, the deflection δ to the left, 1/σ_y and 1/σ_z, at a distance x.

    σ_z = 1/√8 + k·(x − x₀), σ_y = cos γ/√8 + k·(x − x₀), C = 1 − √(1 − Ct·cos γ / (8·σ_y·σ_z)).
    Before x₀ both widths grow evenly from that of a fully blocked core.
    """
    beyond = x - wake[_CORE + lane]
    young, grown = max(-beyond, ZERO) / wake[_CORE + lane], wake[_GROWTH + lane] * max(beyond, ZERO)
    common = young * wake[_YOUNG + lane] + grown
    wide, high = common + (ONE - young) * _SIGMA * wake[_COS + lane], common + (ONE - young) * _SIGMA
    inverse = ONE / (wide * high)
    centre = ONE - np.sqrt(max(ONE - wake[_THRUST + lane] * inverse, ZERO))
    # The paper's logarithm is 2·artanh(m·(s − 1) / (s − m²)): m = √Ct / 1.6, and s = σ / σ(x₀).
    widened, m = wake[_SKEW_GROWTH + lane] * max(x - wake[_SKEW_CORE + lane], ZERO), wake[_ROOT + lane]
    z = m * widened / (ONE + widened - m * m)
    artanh = z * (ONE + z * z * (_THIRD + z * z * (f32(0.2) + z * z * f32(0.2))))
    deflection = wake[_SKEW + lane] * min(x, wake[_SKEW_CORE + lane]) + wake[_BEND + lane] * artanh
    return centre, deflection, high * inverse, wide * inverse


@hot
def meet_wakes(
    geometry: GaussGeometry, wakes: Reals, row: int, free_ms: Real, ambient: Real, inflow: Reals, width: int
) -> None:
    """Fill in a turbine's SPEED, INTENSITY and CROSS wind, in the first `width` lanes.

    Deficits C·exp(−(y − δ)²/2σ_y²)·exp(−z²/2σ_z²) are summed in squares. The most added turbulence counts.
    """
    for place in range(SPEED):
        inflow[place] = ZERO
    felt = free_ms / _FELT_MS
    for index in range(geometry.start[row], geometry.start[row + 1]):
        wake, pair = wakes[geometry.source[index]], geometry.pairs[index]
        x, y, z, spacing = pair[BEHIND], pair[LEFT], pair[ABOVE], pair[SPACING]
        crespo, by_yaw, by_spin = pair[CRESPO] * _THIRD, pair[BY_YAW], pair[BY_SPIN]
        for lane in range(width):
            centre, deflection, per_y, per_z = _shape(wake, lane, x)
            centre *= _THIRD * (
                _bell((z - spacing) * per_z) + _bell(z * per_z) + _bell((z + spacing) * per_z)
            )
            left = centre * _bell((y - deflection + spacing) * per_y)
            middle = centre * _bell((y - deflection) * per_y)
            right = centre * _bell((y - deflection - spacing) * per_y)
            inflow[_LEFT + lane] += left * left
            inflow[_MIDDLE + lane] += middle * middle
            inflow[_RIGHT + lane] += right * right
            covered = _step(left * felt) + _step(middle * felt) + _step(right * felt)
            inflow[_ADDED + lane] = max(inflow[_ADDED + lane], covered * crespo * wake[_TURBULENCE + lane])
            inflow[CROSS + lane] += (
                by_yaw * wake[_YAW_CIRCULATION + lane] + by_spin * wake[_SPIN_CIRCULATION + lane]
            )
    scale = HALF * ambient ** f32(0.1)
    for lane in range(width):
        left = max(ONE - np.sqrt(inflow[_LEFT + lane]), f32(1e-3))
        middle = max(ONE - np.sqrt(inflow[_MIDDLE + lane]), f32(1e-3))
        right = max(ONE - np.sqrt(inflow[_RIGHT + lane]), f32(1e-3))
        # One step of Newton's method from the mean gives the cube root of the mean cube.
        mean = (left + middle + right) / f32(3)
        spread = (left - mean) ** 2 + (middle - mean) ** 2 + (right - mean) ** 2
        inflow[SPEED + lane] = min(mean + _THIRD * spread / mean, ONE)
        added = scale * inflow[_ADDED + lane]
        inflow[INTENSITY + lane] = np.sqrt(ambient * ambient + added * added)


@inlined
def _step(x: Real) -> Real:
    """0 well below 1, and 1 well above it. A sharp step would leave no plan that meets a demand exactly."""
    return min(max(x - HALF, ZERO), ONE)


@inlined
def _core_length(cos: Real, root: Real, intensity: Real) -> Real:
    """x₀ = cos γ·(1 + √(1 − Ct)) / (√2·(2.32·I + 0.154·(1 − √(1 − Ct))))."""
    return (
        cos * (ONE + root) / (f32(2**0.5) * (f32(2.32) * intensity + f32(0.154) * (ONE - root)) + f32(1e-6))
    )


@inlined
def _growth(intensity: Real) -> Real:
    """Niayifar and Porté-Agel's k."""
    return f32(0.38) * intensity + f32(0.004)


@hot
def shed_wake(inflow: Reals, yaw: Reals, own_cross: Reals, wake: Reals, width: int) -> None:
    """Fill in a turbine's wake, from its inflow and the CT that it would have without an offset."""
    with_ground, without_ground = own_cross[0], own_cross[1]
    for lane in range(width):
        angle, speed, intensity = yaw[lane], inflow[SPEED + lane], inflow[INTENSITY + lane]
        cos = _cos(angle)
        sin = angle * (ONE - angle * angle * (f32(1 / 6) - angle * angle * f32(1 / 120)))
        ct = inflow[CT + lane] * cos
        root, induction = np.sqrt(ONE - ct), (ONE - np.sqrt(ONE - ct * cos)) / (TWO * cos)
        circulation = f32(np.pi / 8) * ct * sin * cos
        # Yaw-added recovery: the cross wind counts as turbulence, twice over.
        cross = (inflow[CROSS + lane] + with_ground * circulation) / speed
        mixed = TWO * np.sqrt(intensity * intensity + _THIRD * cross * cross) - intensity
        wake[_COS + lane], wake[_THRUST + lane] = cos, ct * cos * f32(1 / 8)
        wake[_YOUNG + lane] = f32(0.501) * np.sqrt(HALF * ct) + f32(1e-4)
        wake[_CORE + lane], wake[_GROWTH + lane] = _core_length(cos, root, mixed), _growth(mixed)
        # Crespo's a^0.8, as the blend of a and a^0.75 that touches it at a = 1/4.
        three_quarters = np.sqrt(induction * np.sqrt(induction))
        wake[_TURBULENCE + lane] = f32(0.2 * 4**0.2) * induction + f32(0.8 * 4**-0.05) * three_quarters
        wake[_YAW_CIRCULATION + lane] = circulation
        wake[_SPIN_CIRCULATION + lane] = (
            f32(np.pi / 2 / _TIP_SPEED_RATIO) * induction * (ONE - induction) * speed
        )

        # Secondary steering: the wake bends as if by the offset that would make the cross wind that it meets.
        ct = max(ct, f32(1e-4))
        double_sin = min(max(inflow[CROSS + lane] / (f32(np.pi / 16) * ct * without_ground), -ONE), ONE)
        angle += (
            HALF
            * double_sin
            * (ONE + double_sin * double_sin * (f32(1 / 6) + double_sin * double_sin * f32(0.2)))
        )
        angle = min(max(angle, -ONE), ONE)
        cos, growth = _cos(angle), _growth(intensity)
        skew = f32(-0.3) * angle / cos * (ONE - np.sqrt(ONE - ct * cos))
        wake[_SKEW + lane], wake[_SKEW_CORE + lane] = skew, _core_length(cos, root, intensity)
        wake[_SKEW_GROWTH + lane] = growth / (_SIGMA * np.sqrt(cos))
        wake[_BEND + lane] = (
            skew * f32(2 / 14.7) * np.sqrt(cos / ct) / growth * (f32(2.9) + f32(1.3) * root - ct)
        )
        wake[_ROOT + lane] = np.sqrt(ct) * f32(1 / 1.6)


@kernel(fastmath=True)
def add_squared_deficits(wake: Floats, behind: Floats, left: Floats, squares: Floats) -> None:
    """Of the wake in lane 0, at points on its hub's height."""
    for point in range(len(squares)):
        if behind[point] > 0.0:
            centre, deflection, per_y, _ = _shape(wake, 0, behind[point])
            squares[point] += (centre * _bell((left[point] - deflection) * per_y)) ** 2

"""From elements to masses, positions and velocities."""

import math

import numpy as np

from rvfit._arrays import Floats, Ints
from rvfit.core.conics import orbit_state
from rvfit.core.jit import BOOL, FLOAT, INDEX_MATRIX, MATRIX, STRIDED, VECTOR, kernel
from rvfit.core.nbody.rows import (
    HEAD,
    LEAN,
    LIGHT,
    MASS,
    METRES_A_SECOND,
    POSITION,
    RADII,
    RECORD,
    RELATIVITY,
    SIZE,
    STAR,
    TOLERANCE,
)

_RADIAN = math.pi / 180
_LOOSEST, _TIGHTEST = 1e-7, 1e-17


@kernel(FLOAT, VECTOR, FLOAT)
def _mass_and_axis(interior: float, elements: Floats, inclination: float) -> tuple[float, float]:
    """The mass that gives all that is `interior` to the orbit its K, by the full mass function; and its a."""
    period, K, e = elements[0], elements[1] / METRES_A_SECOND, elements[2]
    slowness = (period / (2 * math.pi * interior)) ** (1 / 3)
    c = K * math.sqrt((1 - e) * (1 + e)) * slowness / math.sin(inclination * _RADIAN)
    # The cube root of the whole mass over the interior solves u - c = 1 / u^2. Newton's method rises to it.
    u = max(1.0, c)
    for _ in range(30):
        step = (c - u + 1 / (u * u)) / (1 + 2 / (u * u * u))
        u += step
        if not abs(step) > 1e-9 * u:
            break
    return c * u * u * interior, u * slowness * slowness * interior


@kernel(FLOAT, STRIDED, MATRIX, INDEX_MATRIX, BOOL, FLOAT, FLOAT, FLOAT)
def launch(
    star: float,
    elements: Floats,
    tilts: Floats,
    order: Ints,
    relativity: bool,
    span: float,
    accuracy: float,
    radii: float,
) -> Floats:
    """Systems as the integrators take them, from osculating Jacobi elements.

    A row of `elements` has each planet's (period, K, e, the star's omega, M0), one of `tilts` its inclination
    and node, and one of `order` the planets from the inside out. Each system gets the tolerance that keeps
    its velocities within `accuracy` m/s for `span` days: an error of energy at every step makes the phase
    drift as the square of the time, and periastron magnifies both. Planets meet within `radii` Hill radii.
    """
    sets, n = order.shape
    systems, own, state, centre = np.empty((sets, HEAD + n * RECORD)), np.empty(5), np.empty(6), np.empty(6)
    for k in range(sets):
        system, total, tolerance = systems[k], star, _LOOSEST
        centre[:], system[LEAN] = 0.0, 1 / math.tan(tilts[k, 0] * _RADIAN)
        for place in range(n):
            j, record = order[k, place], HEAD + place * RECORD
            for c in range(5):
                own[c] = elements[k, 5 * j + c]
            period, e = own[0], own[2]
            mass, a = _mass_and_axis(total, own, tilts[k, 2 * j])
            total += mass
            orbit_state(total, a, e, tilts[k, 2 * j], tilts[k, 2 * j + 1], own[3] + 180, own[4], state)
            if tilts[k, 2 * j] != tilts[k, 0] or tilts[k, 2 * j + 1]:
                system[LEAN] = math.inf
            system[record + MASS], system[record + SIZE] = mass, a
            for c in range(6):
                system[record + POSITION + c] = centre[c] + state[c]
                centre[c] += mass / total * state[c]
            drift = 30 * (abs(own[1]) + 1) * (span / period + 1) ** 2 / (1 - e) ** 3
            tolerance = min(tolerance, accuracy / drift)
        system[STAR], system[TOLERANCE], system[RADII] = star, max(tolerance, _TIGHTEST), radii
        # A pull of 6 (GM)^2 / (c^2 r^3) turns an ellipse at the relativistic rate (Nobili and Roxburgh 1986).
        system[RELATIVITY] = 6 * star / LIGHT**2 if relativity else 0.0
    return systems

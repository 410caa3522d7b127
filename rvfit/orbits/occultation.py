"""The geometry of a transit. For the secondary eclipse, turn omega by 180 degrees."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rvfit._arrays import Floats
from rvfit.orbits.masses import AU, EARTH, JUPITER
from rvfit.orbits.starlight import SOLAR_RADIUS

JUPITER_RADIUS = 7.1492e7 / SOLAR_RADIUS  # solar radii; IAU 2015 Resolution B3
EARTH_RADIUS = 6.3781e6 / SOLAR_RADIUS
# Chen and Kipping (2017): Earth masses at which the slope of ln R against ln M changes, and the slopes.
_BREAKS, _SLOPES = (2.04, 131.6, 26_640.0), (0.279, 0.589, -0.044, 0.881)


def transit_probability(reach: ArrayLike, a: ArrayLike, e: ArrayLike, omega: ArrayLike) -> Floats:
    """For an orbit tilted at random: `reach` (solar radii) over the distance at conjunction."""
    distance = (
        np.multiply(a, AU / SOLAR_RADIUS)
        * (1 - np.square(e))
        / (1 + np.multiply(e, np.sin(np.radians(omega))))
    )
    return np.minimum(np.asarray(reach) / distance, 1.0)


def transit_duration(
    reach: ArrayLike, a: ArrayLike, e: ArrayLike, omega: ArrayLike, period: ArrayLike
) -> Floats:
    """Of a central transit, in the unit of `period`. The planet keeps its speed at conjunction throughout."""
    angle = np.arcsin(transit_probability(reach, a, e, omega))
    return (
        np.multiply(period, angle / math.pi)
        * (1 - np.square(e)) ** 1.5
        / (1 + np.multiply(e, np.sin(np.radians(omega)))) ** 2
    )


def typical_radius(mass: float) -> float:
    """In solar radii, for Jupiter masses. Real planets scatter about it by 15% or more."""
    log_mass, edges = math.log(max(mass * JUPITER / EARTH, 1e-30)), np.log(_BREAKS)
    log_radius = _SLOPES[0] * log_mass + float(np.diff(_SLOPES) @ np.maximum(log_mass - edges, 0))
    return 1.008 * EARTH_RADIUS * math.exp(log_radius)

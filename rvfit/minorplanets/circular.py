"""Distances from two positions, if the orbit is a circle.

This is Tóth's condition, that the angle at the Sun is the mean motion times the interval, in three dimensions.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rvfit._arrays import Floats
from rvfit.minorplanets.sightings import Sightings
from rvfit.orbits.conic import Conic
from rvfit.orbits.masses import G
from rvfit.orbits.restricted import root

_DISTANCES = np.geomspace(1e-4, 300, 6000)


@dataclass(frozen=True)
class CircularOrbit:
    """Its radius `r`, and at the first time the `distance` from the observer and `height` above the ecliptic, in au.

    One that is `earthlike` is next to the Earth's own orbit, which is a root for any body.
    """

    r: float
    distance: float
    height: float
    i: float
    node: float
    earthlike: bool


def circular_orbits(pair: Sightings) -> tuple[CircularOrbit, ...]:
    """Every root. The prograde come first, and the earthlike last."""
    along = pair.observer[1] @ pair.direction[1]

    def ends(distance: Any, side: int) -> tuple[Floats, Floats, Floats]:
        first = pair.observer[0] + np.multiply.outer(distance, pair.direction[0])
        later = (
            side * np.sqrt(along**2 + np.vecdot(first, first) - pair.observer[1] @ pair.observer[1]) - along
        )
        later = np.where(later > 0, later, np.nan)
        return first, pair.observer[1] + np.multiply.outer(later, pair.direction[1]), later

    def excess(distance: Any, side: int) -> Any:
        first, second, later = ends(distance, side)
        angle = np.arctan2(np.linalg.norm(np.cross(first, second), axis=-1), np.vecdot(first, second))
        days = np.ptp(pair.time) - pair.delay * (later - distance)
        return angle - days * np.sqrt(G * np.vecdot(first, first) ** -1.5)

    found = []
    with np.errstate(invalid="ignore"):
        for side in (1, -1):
            values = excess(_DISTANCES, side)
            for k in np.flatnonzero(values[:-1] * values[1:] < 0):
                distance = root(lambda one: float(excess(one, side)), *_DISTANCES[k : k + 2])  # noqa: B023
                first, second, _ = ends(distance, side)
                plane, r = Conic.from_state(np.concatenate([first, second - first])), math.hypot(*first)
                earthlike = abs(r - 1) < 0.1 and plane.inclination < 10 and distance < 0.3
                found.append(
                    CircularOrbit(r, distance, float(first[2]), plane.inclination, plane.node, earthlike)
                )
    return tuple(sorted(found, key=lambda one: (one.earthlike, one.i > 90, -one.r)))

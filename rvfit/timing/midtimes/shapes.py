"""The two shapes of an event. Both are symmetric, and are set by what a light curve shows rather than by radii.

The values begin with the depth or the radius ratio, the duration from first contact to last, and the square of the
impact parameter as a share of a grazing one.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rvfit._arrays import Floats
from rvfit.orbits.discs import blocked, overlap

DURATION = 1


class Shape(NamedTuple):
    """`dip` gives the share of the light that is lost at times from the middle. `radius` gives the radius ratio.

    A weak normal prior of each `width` about each `centre` holds the values that the data cannot tell apart.
    A `scaled` shape multiplies the trend, and any other has it added.
    """

    name: str
    dip: Callable[[Floats, Floats], Floats]
    radius: Callable[[Floats], float]
    first: Callable[[float], float]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    centre: tuple[float, ...]
    width: tuple[float, ...]
    scaled: bool

    def flat_duration(self, values: Floats) -> float:
        """From second contact to third."""
        k = self.radius(values)
        return float(values[DURATION]) * math.sqrt(
            max(((1 - k) / (1 + k)) ** 2 - values[2], 0) / (1 - values[2])
        )


def _distance(t: Floats, values: Floats, radius: float) -> Floats:
    """Between the centres, along a straight line."""
    return (1 + radius) * np.sqrt(values[2] + (1 - values[2]) * (2 * t / values[DURATION]) ** 2)


def _transit(t: Floats, values: Floats) -> Floats:
    """The limb darkening is in Kipping's (2013) q1 and q2."""
    root = math.sqrt(values[3])
    return blocked(
        _distance(t, values, values[0]), values[0], 2 * root * values[4], root * (1 - 2 * values[4])
    )


def _discs(t: Floats, values: Floats) -> Floats:
    radius = math.exp(values[3])
    areas = overlap(_distance(np.append(t, 0.0), values, radius), radius, 1.0)
    return values[0] * (areas[:-1] / areas[-1]).reshape(t.shape)


_FREE = math.inf
SHAPES = {
    "transit": Shape(
        "transit",
        _transit,
        lambda values: float(values[0]),
        lambda depth: math.sqrt(depth / 1.1),
        (1e-4, 0.0, 0.0, 1e-4, 0.0),
        (1.0, _FREE, 0.98, 1.0, 1.0),
        (0.0, 0.0, 0.3, 0.4, 0.3),
        (_FREE, _FREE, 0.5, 0.25, 0.2),
        True,
    ),
    "discs": Shape(
        "discs",
        _discs,
        lambda values: math.exp(values[3]),
        lambda depth: depth,
        (1e-8, 0.0, 0.0, -5.0),
        (1.5, _FREE, 0.98, 0.0),
        (0.0, 0.0, 0.2, -1.5),
        (_FREE, _FREE, 0.5, 2.0),
        False,
    ),
}

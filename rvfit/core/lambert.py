"""The orbit that joins two positions in a given time, by Gauss's ratio of the sector to the triangle."""

import math

import numpy as np

from rvfit._arrays import Floats
from rvfit.core.conics import universal
from rvfit.core.jit import VECTOR, inlined, kernel


@inlined
def _series(x: float) -> float:
    """Gauss's X = (2g - sin 2g) / sin^3 g for x = sin^2(g / 2), in a closed form that holds on hyperbolas too."""
    half = math.asin(math.sqrt(x)) if x > 0 else math.asinh(math.sqrt(-x))
    square = math.copysign(4 * half * half, x)
    return universal(square, 2.0)[2] / universal(square, 1.0)[0] ** 3


@kernel(VECTOR, VECTOR)
def sector_ratios(m: Floats, offset: Floats) -> Floats:
    """The root of eta = 1 + (m / eta^2) X(m / eta^2 - l), for Gauss's m and his l, the `offset`."""
    out = np.empty(m.size)
    for k in range(m.size):
        # The right side falls as eta rises, so each trial and its image bracket the root.
        low, high = max(1.0, math.sqrt(m[k] / (1 + offset[k]))), math.inf
        for _ in range(100):
            eta = min(0.5 * (low + high), 2 * low)
            share = m[k] / eta**2
            image = 1 + share * _series(share - offset[k])
            low, high = max(low, min(eta, image)), min(high, max(eta, image))
            if not high - low > 1e-15 * low:
                break
        out[k] = 0.5 * (low + high)
    return out

"""What is read off the samples of a long integration: how quick the quickest passage is, and how near planets come."""

import math

import numpy as np

from rvfit._arrays import Floats
from rvfit.core.conics import orbit_state
from rvfit.core.jit import FLOAT, MATRIX, OUT_VECTOR, VECTOR, kernel

_GRID, _HALVINGS = 12, 6


@kernel(VECTOR, MATRIX)
def passages(gm: Floats, states: Floats) -> tuple[float, float, int]:
    """Over Jacobi orbits: the shortest 2 pi / (angular speed at periastron), the least periastron, and whose that is.

    The star is the first body.
    """
    total, centre, own = gm[0], states[0].copy(), np.empty(6)
    quickest, nearest, body = math.inf, math.inf, 0
    for k in range(1, gm.size):
        total += gm[k]
        for c in range(6):
            own[c] = states[k, c] - centre[c]
            centre[c] += gm[k] / total * own[c]
        r2, v2 = own[0] ** 2 + own[1] ** 2 + own[2] ** 2, own[3] ** 2 + own[4] ** 2 + own[5] ** 2
        p = (r2 * v2 - (own[0] * own[3] + own[1] * own[4] + own[2] * own[5]) ** 2) / total
        e = math.sqrt(max(1 - p * (2 / math.sqrt(r2) - v2 / total), 0.0))
        q = max(p, 0.0) / (1 + e)
        quickest = min(quickest, 2 * math.pi * math.sqrt(q**3 / (total * (1 + e))))
        if q < nearest:
            nearest, body = q, k
    return quickest, nearest, body


@kernel(VECTOR, FLOAT, OUT_VECTOR)
def _place(orbit: Floats, days: float, out: Floats) -> None:
    mean = orbit[6] + math.degrees(math.sqrt(orbit[0] / orbit[1] ** 3) * days)
    orbit_state(orbit[0], orbit[1], orbit[2], orbit[3], orbit[4], orbit[5], mean, out)


@kernel(VECTOR, VECTOR, FLOAT, FLOAT, OUT_VECTOR)
def _gap(inner: Floats, outer: Floats, share: float, days: float, out: Floats) -> float:
    _place(inner, days, out)
    x, y, z = share * out[0], share * out[1], share * out[2]
    _place(outer, days, out)
    return math.sqrt((out[0] - x) ** 2 + (out[1] - y) ** 2 + (out[2] - z) ** 2)


@kernel(MATRIX, MATRIX, FLOAT, VECTOR, VECTOR)
def approaches(inner: Floats, outer: Floats, share: float, before: Floats, after: Floats) -> Floats:
    """The least distance of two neighbours on their ellipses, from `before` to `after` days from each sample.

    A row has G times the mass and then the Jacobi elements. `share` is the part of its Jacobi vector by which
    the inner planet stands off from the barycentre that the outer one goes round.
    """
    least, out = np.full(before.size, np.nan), np.empty(6)
    for k in range(before.size):
        if not (inner[k, 2] < 1 and outer[k, 2] < 1):
            continue
        step, best, when = (after[k] - before[k]) / _GRID, math.inf, 0.0
        for j in range(_GRID + 1):
            gap = _gap(inner[k], outer[k], share, before[k] + j * step, out)
            if gap < best:
                best, when = gap, before[k] + j * step
        for _ in range(_HALVINGS):
            step /= 2
            for days in (max(when - step, before[k]), min(when + step, after[k])):
                gap = _gap(inner[k], outer[k], share, days, out)
                if gap < best:
                    best, when = gap, days
        least[k] = best
    return least

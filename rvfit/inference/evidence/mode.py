"""The evidence of a posterior that is mostly one peak, by plain importance sampling.

A long annealing lags behind its target and falls short. This does not depend on the way that the draws came.
"""

import math
from collections.abc import Callable

import numpy as np

from rvfit._arrays import Floats

_DRAWS, _TAILS = 12_000, 8.0
_LEAST_SHARE, _LEAST_EFFICIENCY = 0.7, 0.04


def mode_evidence(
    x: Floats, log_density: Callable[[Floats], Floats], rng: np.random.Generator
) -> float | None:
    """The log of the integral of a density, of which `x` are draws; or None if they are no single peak.

    It is the integral over an ellipsoid around the peak, divided by the share of the draws that lie in it.
    """
    from scipy.special import chdtri, gammaln

    middle = np.median(x, axis=0)
    spread = 1.48 * np.median(np.abs(x - middle), axis=0)
    moving = spread > 1e-13 * np.abs(middle)
    if not (size := int(moving.sum())) or not np.allclose(x[:, ~moving], middle[~moving], rtol=1e-9, atol=0):
        return None
    scaled, reach = (x - middle)[:, moving] / spread[moving], 1.3 * chdtri(size, 0.01)
    inside = (np.abs(scaled) < 5).all(axis=1)
    for _ in range(3):
        if inside.mean() < _LEAST_SHARE or inside.sum() < 4 * size:
            return None
        mean = scaled[inside].mean(axis=0)
        try:
            root = np.linalg.cholesky(np.atleast_2d(np.cov(scaled[inside].T)))
        except np.linalg.LinAlgError:
            return None
        inside = np.sum(np.linalg.solve(root, (scaled - mean).T) ** 2, axis=0) < reach
    white = rng.standard_normal((_DRAWS, size)) / np.sqrt(rng.chisquare(_TAILS, (_DRAWS, 1)) / _TAILS)
    white = white[np.vecdot(white, white) < reach]
    drawn = np.tile(middle, (len(white), 1))
    drawn[:, moving] += (mean + white @ root.T) * spread[moving]
    guide = gammaln((_TAILS + size) / 2) - gammaln(_TAILS / 2) - 0.5 * size * math.log(_TAILS * math.pi)
    guide -= np.log(root.diagonal() * spread[moving]).sum() + 0.5 * (_TAILS + size) * np.log1p(
        np.vecdot(white, white) / _TAILS
    )
    logs = np.concatenate([log_density(part) for part in np.array_split(drawn, 12)]) - guide
    weights = np.exp(logs - logs.max())
    if not weights.sum() ** 2 > _LEAST_EFFICIENCY * _DRAWS * (weights @ weights):
        return None
    return float(logs.max() + math.log(weights.sum() / _DRAWS / inside.mean()))

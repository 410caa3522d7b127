"""From injections that were found or missed to the chance of finding any planet.

Near each period that chance is a logistic curve in the log of K over the analytic limit, which levels off at or below
one. It is averaged over all such curves by how well they fit the injections nearby. The analytic limit brings in what
is too narrow for the injections to show, such as the gap around a known planet.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit.surveys.detection.threshold import HOPELESS, Threshold

STEPS = 20
"""Cells to a decade. All stars share their edges, so that maps can be added."""
_WITHIN = 8  # periods that stand for a cell
_X = np.arange(-2.5, 5.5, 0.04)
_MIDDLES = np.concatenate([np.arange(-0.8, 1.0, 0.03), np.arange(1.0, 4.5, 0.15)])
_WIDTHS = 0.04, 0.07, 0.11, 0.17, 0.27, 0.45
_CEILINGS = {1.0: 0.6, 0.95: 0.15, 0.85: 0.1, 0.7: 0.06, 0.5: 0.04, 0.3: 0.03, 0.1: 0.02}  # and their priors
_SMOOTHING = 0.3


def cells(low: float, high: float) -> Floats:
    """The middles of those that lie in a range; at least one."""
    first = math.ceil(STEPS * math.log10(low) - 0.5)
    return 10 ** (
        (np.arange(first, max(math.floor(STEPS * math.log10(high) - 0.5), first) + 1) + 0.5) / STEPS
    )


class Completeness(NamedTuple):
    """For each of the `periods`: the `analytic` limits across its cell, its curve, and the error of that in ln K."""

    periods: Floats
    analytic: Floats
    curves: Floats
    errors: Floats

    @property
    def typical(self) -> Floats:
        """The analytic limit of each cell; NaN where that is taken."""
        middle = np.median(self.analytic, axis=1)
        return np.where(middle < HOPELESS / 2, middle, np.nan)

    def at(self, K: Floats) -> Floats:
        """For a row of amplitudes at each period."""
        ratios = np.log(K[:, :, None] / self.analytic[:, None])
        return np.array(
            [np.interp(x, _X, curve).mean(axis=1) for x, curve in zip(ratios, self.curves, strict=True)]
        )

    def level(self, share: float) -> Floats:
        """The K at which this share is found; NaN where none is large enough."""
        trials = self.typical[:, None] * np.exp(_X)
        return np.array(
            [np.interp(share, row, K, right=np.nan) for row, K in zip(self.at(trials), trials, strict=True)]
        )


def completeness(threshold: Threshold, orbits: Floats, found: Bools) -> Completeness:
    reach, limit, stretched = threshold.periods, threshold.amplitudes, threshold.stretched
    periods = cells(reach.shortest, reach.longest)
    inner = periods[:, None] * 10 ** (((np.arange(_WITHIN) + 0.5) / _WITHIN - 0.5) / STEPS)
    middle, width, ceiling = np.array(list(itertools.product(_MIDDLES, _WIDTHS, _CEILINGS))).T[..., None]
    prior = np.outer(np.gradient(_MIDDLES) / (1 + _MIDDLES**2), [*_CEILINGS.values()] * len(_WIDTHS)).ravel()

    def curves(x: Floats) -> Floats:
        return ceiling / (1 + np.exp(np.clip((middle - x) / width, -30, 30)))

    span = float(np.ptp(stretched(np.array([reach.shortest, reach.longest]))))
    blur = max(_SMOOTHING * span / np.cbrt(len(orbits) or 1), 1 / STEPS)
    scores = np.tile(np.log(prior), (periods.size, 1))
    for rows in np.array_split(np.arange(len(orbits)), len(orbits) // 1000 + 1):
        chance = np.clip(curves(np.log(orbits[rows, 1] / limit(orbits[rows, 0]))), 1e-3, 1 - 1e-3)
        nearness = np.exp(-0.5 * ((stretched(periods)[:, None] - stretched(orbits[rows, 0])) / blur) ** 2)
        scores += nearness @ np.log(np.where(found[rows], chance, 1 - chance)).T
    weights = np.exp(scores - scores.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)
    halfway = (middle - width * np.log(np.maximum(2 * ceiling - 1, 0.05)))[:, 0]
    errors = np.sqrt(np.maximum(weights @ halfway**2 - (weights @ halfway) ** 2, 0))
    return Completeness(periods, limit(inner.ravel()).reshape(inner.shape), weights @ curves(_X), errors)

"""Plain least squares as a problem for `levenberg`, with derivatives from one batch of differences."""

import math
from collections.abc import Callable

import numpy as np

from rvfit._arrays import Floats
from rvfit.inference.levenberg import Point, climb

_TOLERANCE, _GENTLE = 1e-8, 1e-6


class Squares:
    """`residuals` takes (n_sets, n_values). Steps are along the singular vectors of its derivatives, since
    an arc of positions can fix one direction a million times better than another.
    """

    def __init__(
        self, residuals: Callable[[Floats], Floats], nudges: Callable[[Floats], Floats], size: int
    ) -> None:
        self._residuals, self._nudges, self._basis = residuals, nudges, np.eye(size)
        self.lower, self.upper = np.full(size, -math.inf), np.full(size, math.inf)
        self.moving, self.stiffness = np.ones(size, bool), np.ones(size)

    def point(self, values: Floats) -> Point:
        with np.errstate(all="ignore"):
            residuals = self._residuals(values[None])[0]
            score = -0.5 * float(residuals @ residuals)
        return Point(values, score if math.isfinite(score) else -math.inf, residuals)

    def slopes(self, values: Floats) -> Floats:
        """(n_residuals, n_values)."""
        nudges = np.diag(self._nudges(values))
        with np.errstate(all="ignore"):
            up, down = self._residuals(values + np.vstack([nudges, -nudges])).reshape(2, values.size, -1)
            return np.nan_to_num((up - down).T / (2 * nudges.diagonal()), posinf=0.0, neginf=0.0)

    def expand(self, point: Point) -> tuple[Floats, Floats]:
        shapes, strengths, self._basis = decomposed(self.slopes(point.values))
        self.stiffness = _GENTLE / strengths**2
        return np.diag(strengths**2), -strengths * (point.residuals @ shapes)

    def advance(self, point: Point, step: Floats) -> Point:
        return self.point(point.values + step @ self._basis)

    def solve(
        self, values: Floats, iterations: int = 150, tolerance: float = _TOLERANCE
    ) -> tuple[Point, bool]:
        if (start := self.point(values)).score == -math.inf:
            return start, False
        return climb(self, start, tolerance, iterations)


def decomposed(slopes: Floats) -> tuple[Floats, Floats, Floats]:
    """(shapes, strengths, basis): a step along a row of the basis adds that column of shapes, times its strength."""
    scale = np.maximum(np.linalg.norm(slopes, axis=0), 1e-100)
    shapes, strengths, axes = np.linalg.svd(slopes / scale, full_matrices=False)
    return shapes, np.maximum(strengths, 1e-12), axes / scale

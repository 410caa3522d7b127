"""The best parameters of any likelihood, for residuals that are held fixed."""

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit.inference.levenberg import Point, climb
from rvfit.models.evaluator import Evaluator

_FACTORS = 3.0 ** np.array([-4, -2, -1, 1, 2, 4, 6])


class NoiseProblem:
    """Newton's method on batched finite differences. Its points hold the likelihood's values alone."""

    def __init__(
        self, evaluator: Evaluator, point: Point, moving: Bools, lower: Floats, upper: Floats
    ) -> None:
        self._evaluator, self._base = evaluator, point
        self.moving, self.lower, self.upper = moving, lower, upper
        self.stiffness = np.ones(moving.size)
        self._sizes = np.abs(evaluator.start[evaluator.noise])
        self._sizes[self._sizes == 0] = 1.0

    def best(self, tolerance: float, *, widely: bool = True) -> Point:
        """The whole point, with the likelihood's values at their maximum."""
        point = self._point(self._base.values[self._evaluator.noise])
        for k in np.flatnonzero(self.moving & widely):
            # A scale may be far off, or at zero where its slope vanishes: look along it by factors first.
            trials = np.tile(point.values, (2 * _FACTORS.size, 1))
            trials[:, k] = np.outer([point.values[k], self._sizes[k]], _FACTORS).ravel()
            trials = np.clip(trials, self.lower, self.upper)
            scores = self._scores(trials)
            if scores.max() > point.score:
                point = Point(trials[scores.argmax()], scores.max(), point.residuals)
        point, _ = climb(self, point, tolerance, 50)
        return Point(self._whole(point.values[None])[0], point.score, point.residuals)

    def expand(self, point: Point) -> tuple[Floats, Floats]:
        places = np.flatnonzero(self.moving)
        size = np.maximum(np.abs(point.values), 0.1 * self._sizes)
        step = np.minimum(1e-3 * size, 0.25 * (self.upper - self.lower)) * self.moving
        centre = np.clip(point.values, self.lower + step, self.upper - step)
        moves, (first, second) = np.diag(step)[places], np.triu_indices(places.size, 1)
        trials = centre + np.concatenate([moves, -moves, moves[first] + moves[second], 0 * moves[:1]])
        scores = self._scores(np.clip(trials, self.lower, self.upper))
        curvature, gradient = np.zeros((step.size, step.size)), np.zeros(step.size)
        if not np.isfinite(scores).all():
            return curvature, gradient
        up, down, both = np.split(scores[:-1] - scores[-1], [places.size, 2 * places.size])
        bend = np.diag(-(up + down))
        bend[first, second] = bend[second, first] = up[first] + up[second] - both
        # Away from a maximum the Hessian is indefinite. Its mirror image still points uphill.
        strengths, axes = np.linalg.eigh(bend)
        curvature[np.ix_(places, places)] = (
            (axes * np.abs(strengths)) @ axes.T / np.outer(step[places], step[places])
        )
        gradient[places] = (
            0.5 * (up - down) + bend @ ((centre - point.values)[places] / step[places])
        ) / step[places]
        return curvature, gradient

    def advance(self, point: Point, step: Floats) -> Point:
        return self._point(np.clip(point.values + step, self.lower, self.upper))

    def _point(self, values: Floats) -> Point:
        return Point(values, float(self._scores(values[None])[0]), self._base.residuals)

    def _whole(self, trials: Floats) -> Floats:
        values = np.tile(self._base.values, (len(trials), 1))
        values[:, self._evaluator.noise] = trials
        return values

    def _scores(self, trials: Floats) -> Floats:
        values, residuals = self._whole(trials), self._base.residuals
        rows = max(1, 1_000_000 // residuals.size)  # keeps the memory of a long series in bounds
        chunks = [values[first : first + rows] for first in range(0, len(values), rows)]
        scores = [self._evaluator.score(np.tile(residuals, (len(chunk), 1)), chunk) for chunk in chunks]
        return np.concatenate(scores) + self._evaluator.log_prior(values)

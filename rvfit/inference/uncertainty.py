"""Errors from the curvature of the likelihood at its maximum, and a check of how far they can be trusted."""

import math

import numpy as np

from rvfit._arrays import Floats
from rvfit.inference.levenberg import Point
from rvfit.inference.solver import ROUGH, Solution

_SINGULAR = 1e-13
_PROBE = 2.0  # sigma
_SHALLOW = 0.45  # of the expected fall in ln L: the true interval is then half as long again


class Uncertainty:
    """The inverse Fisher information, unscaled. Signals and noise are independent in it.

    It is kept as a square root: at low e, omega and M0 are so correlated that their sum's error would
    be lost to rounding in the covariance itself.
    """

    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        objective, point = solution.objective, solution.point
        size = objective.size
        self._root, self._blind = np.zeros((2, point.values.size, point.values.size))

        rows = solution.whitener.whiten(objective.evaluator.derivatives(point.values))
        prior = np.zeros(size)
        for k, _, bend in objective.prior_terms(point.values):
            prior[k] = math.hypot(prior[k], math.sqrt(bend))
        places = np.flatnonzero(objective.moving)
        self._invert(places, np.hstack([rows, np.diag(prior)])[places])

        lower, upper = objective.bounds()
        self._pinned = objective.free & ((point.values <= lower) | (point.values >= upper))
        problem = objective.noise_problem(point)
        problem.moving = problem.moving & ~self._pinned[size:]
        if problem.moving.any():
            with np.errstate(all="ignore"):
                curvature, _ = problem.expand(Point(point.values[size:], point.score, point.residuals))
            strengths, axes = np.linalg.eigh(curvature[np.ix_(problem.moving, problem.moving)])
            self._invert(size + np.flatnonzero(problem.moving), axes * np.sqrt(np.abs(strengths)))

    def _invert(self, places: np.ndarray, rows: Floats) -> None:
        """Fill in the root for an information of rows @ rows.T, and note the directions that it lacks."""
        if not places.size:
            return
        rows = np.nan_to_num(rows, posinf=0.0, neginf=0.0)
        norms = np.linalg.norm(rows, axis=1)
        norms[norms == 0] = 1.0
        axes, strengths, _ = np.linalg.svd(rows / norms[:, None], full_matrices=False)
        seen = strengths > _SINGULAR
        self._root[np.ix_(places, places[seen])] = axes[:, seen] / strengths[seen] / norms[:, None]
        self._blind[np.ix_(places, places[~seen])] = np.where(np.abs(axes[:, ~seen]) > 1e-6, 1.0, 0.0)

    def of(self, where: slice | int, slopes: Floats | float = 1.0) -> float | None:
        """The error of a quantity with these derivatives by the values at `where`; None if it has none."""
        if np.any(np.dot(np.abs(slopes), self._blind[where])):
            return None
        return float(np.linalg.norm(np.dot(slopes, self._root[where]))) or None

    def along(self, where: slice, slopes: Floats) -> Floats:
        """`of` for a row of derivatives each: zero for what is fixed, and NaN for what is not determined."""
        blind = (np.abs(slopes) @ self._blind[where]).any(axis=1)
        return np.where(blind, np.nan, np.linalg.norm(slopes @ self._root[where], axis=1))

    def draws(self, rng: np.random.Generator, count: int) -> Floats:
        """Steps from the maximum whose covariance is exactly this one. What is not determined stays put."""
        normal = rng.normal(size=(count, len(self._root)))
        return (
            np.linalg.qr(normal)[0] * math.sqrt(count) if count > len(self._root) else normal
        ) @ self._root.T

    def axes(self) -> Floats:
        """Independent steps of one standard deviation, a row each."""
        return self._root.T[self._root.any(axis=0)]

    def undetermined(self) -> list[int]:
        return np.flatnonzero(self._blind.any(axis=1)).tolist()

    def pinned(self) -> list[int]:
        """The free values that have come to rest on a bound."""
        return np.flatnonzero(self._pinned).tolist()

    def covariance(self) -> Floats:
        """Of the free parameters, with NaN for those that have no error."""
        root = self._root.copy()
        root[self._blind.any(axis=1) | ~root.any(axis=1)] = np.nan
        return root[self._solution.objective.free] @ root[self._solution.objective.free].T

    def understates(self, k: int) -> bool:
        """Whether value `k` can move well past its error at little cost, when all else is refitted."""
        solution, error = self._solution, self.of(k)
        objective, point = solution.objective, solution.point
        if error is None:
            return False
        lower, upper = objective.bounds()
        # A fitted jitter softens the fall, as a t distribution does; that is a warning of its own.
        count = point.residuals.size
        expected = 0.5 * count * math.log1p(_PROBE**2 / count)
        direction = self._root @ self._root[k] / error
        held = objective.holding(k)
        for sign in (1, -1):
            start = point.values + sign * _PROBE * direction
            if not lower[k] < start[k] < upper[k]:
                continue
            if (
                not held.evaluate(start).score
                > held.evaluate(moved := np.where(held.free, point.values, start)).score
            ):
                start = moved
            if point.score - held.maximise(start, 10 * ROUGH[0], 15)[0].score < _SHALLOW * expected:
                return True
        return False

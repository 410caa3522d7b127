"""Levenberg-Marquardt with bounds, for any score that can offer a gradient and a positive curvature."""

from typing import NamedTuple, Protocol

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit._cancel import checkpoint
from rvfit.core.algebra import damped_step

_SETTLED = 0.5  # where no step helps, a gain promised beyond this means that the derivatives mislead


class Point(NamedTuple):
    values: Floats
    score: float
    residuals: Floats


class Problem(Protocol):
    lower: Floats
    upper: Floats
    moving: Bools
    """Which of the leading values the steps change. Gradients, steps and bounds have this length."""
    stiffness: Floats
    """The share of the damping that each gets. Linear terms need almost none."""

    def expand(self, point: Point) -> tuple[Floats, Floats]:
        """(curvature, gradient): the score changes by about gradient @ step - step @ curvature @ step / 2."""

    def advance(self, point: Point, step: Floats) -> Point:
        """The point after a step, brought within the bounds. An impossible one scores -inf."""


def climb(problem: Problem, point: Point, tolerance: float, iterations: int) -> tuple[Point, bool]:
    """The maximum uphill from `point`, and whether less than `tolerance` of score was left to gain."""
    damping = 1e-3
    for _ in range(iterations):
        checkpoint()
        curvature, gradient = problem.expand(point)
        scale = curvature.diagonal() * problem.stiffness
        values = point.values[: gradient.size]
        at_edge = (values >= problem.upper).astype(float) - (values <= problem.lower)
        moving = problem.moving & (at_edge * gradient <= 0)
        step, promise = damped_step(curvature, gradient, 1e-10 * scale, moving)
        if at_edge @ at_edge and (blocked := at_edge * step > 0).any():
            along_edge = moving & ~blocked
            if (gain := damped_step(curvature, gradient, 1e-10 * scale, along_edge)[1]) > tolerance:
                moving, promise = along_edge, gain
        if not promise >= tolerance:
            return point, bool(np.isfinite(promise))
        growth = 3.0
        while True:
            step, expected = damped_step(curvature, gradient, damping * scale, moving)
            trial = problem.advance(point, step)
            if trial.score > point.score:
                break
            damping, growth = damping * growth, 2 * growth
            if not expected > 1e-3 * tolerance or damping > 1e18:
                return point, promise < _SETTLED or bool(at_edge.any())
        agreement = min((trial.score - point.score) / expected, 1.0)
        damping = max(damping * max(0.1, 1 - (2 * agreement - 1) ** 3), 1e-12)  # Nielsen's rule
        point = trial
    return point, False

"""Two checks on an N-body solution: whether plain ellipses do as well, and whether its motion is chaotic."""

import numpy as np

from rvfit.inference.solver import Solution
from rvfit.models.mean_orbits import mean_ellipses
from rvfit.models.nbody import without_system

_CHAOTIC = 100.0


def as_ellipses(solution: Solution) -> Solution:
    """The Keplerian fit that is nearest to it."""
    (system, where), orbits, names = (
        solution.objective.model._system,
        solution.orbits.copy(),
        solution.solver.names,
    )
    means = mean_ellipses(system, solution.objective.evaluator.t, solution.point.values[where])
    orbits[[names.index(str(planet.name)) for planet in system._members]] = means
    return solution.solver.of(without_system(solution.solver.model)).solve(orbits, solution.known)


def magnification(solution: Solution) -> float:
    """By how much, at most, a shift along a planet's orbit grows within the data. On an ellipse it is about one."""
    (system, where), evaluator = solution.objective.model._system, solution.objective.evaluator
    size = 5 * len(system._members)
    orbits = solution.point.values[where][:size].reshape(-1, 5)
    slopes = np.degrees(np.abs(evaluator.derivatives(solution.point.values)[where][4:size:5])).max()
    return float(slopes / np.sum(orbits[:, 1] / (1 - orbits[:, 2]) ** 1.5))


def is_chaotic(solution: Solution) -> bool:
    """Within the span of the data. The likelihood then has countless narrow peaks."""
    return magnification(solution) > _CHAOTIC

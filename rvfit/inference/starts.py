"""Reaching the best orbit near a period with no first guess for its shape."""

import math
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from rvfit._arrays import Floats
from rvfit.inference.projection import Projection, template_phases
from rvfit.inference.solver import Solution, Solver
from rvfit.models.keplerian import ELEMENTS

ECCENTRICITIES = (0.05, 0.3, 0.55, 0.72, 0.85, 0.93)
BETTER = 0.01
"""A gain in ln L that is more than the optimiser's own slack."""

Previous = tuple[Floats, dict[str, float]]
"""The orbits of an earlier fit, and its values by name."""

_MOST_TRIALS = 20_000
_SWEEPS = 4


def best_of(solutions: Iterable[Solution]) -> Solution:
    """The first solution, unless a later one is truly better."""
    best = None
    for solution in solutions:
        if best is None or solution.merit > best.merit + BETTER:
            best = solution
    assert best is not None
    return best


def peak_window(period: float, baseline: float) -> tuple[float, float]:
    """The frequencies that belong to the same periodogram peak."""
    reach = min(1 / max(baseline, 1e-9), 0.35 / period)
    return 1 / period - reach, 1 / period + reach


def written_window(period: float, baseline: float) -> tuple[float, float]:
    """The frequencies that a user may mean: the peak, or what rounds to the digits given, up to 5%."""
    digit = 10.0 ** min(int(Decimal(repr(period)).normalize().as_tuple().exponent), 0)
    low, high = peak_window(period, baseline)
    slack = min(0.5 * digit / period, 0.05)
    return min(low, (1 - slack) / period), max(high, (1 + slack) / period)


def allowed_eccentricities(solver: Solver, count: int, k: int) -> list[float]:
    objective = solver.objective(count)
    place = objective.evaluator.names.index(f"{solver.names[k]}.e")
    lower, upper = (float(bound[place]) for bound in objective.bounds())
    return list(dict.fromkeys(min(max(e, lower), upper) for e in ECCENTRICITIES))


def trial_orbits(
    projection: Projection, window: tuple[float, float], eccentricities: list[float], *, thorough: bool
) -> tuple[Floats, Floats]:
    """(gains, elements) of the best tabulated orbit of each eccentricity within a window of frequency.

    Narrow orbits cost the most to try. Unless `thorough`, they are tried only while the gain keeps growing.
    """
    gains: list[float] = []
    orbits = []
    for e in eccentricities:
        if not thorough and e > 0.6 and len(gains) > 1 and gains[-1] < 1.03 * max(gains[:-1]):
            break
        # Between neighbouring frequencies the phase at the ends of the data slips by one step of the table.
        steps = (window[1] - window[0]) * projection.baseline * template_phases(e) / 2
        frequencies = np.linspace(*window, min(max(math.ceil(steps), 4), _MOST_TRIALS) | 1)
        gain, elements = projection.orbits(frequencies, e)
        gains.append(gain.max())
        orbits.append(elements[gain.argmax()])
    return np.array(gains), np.array(orbits)


def seat(solution: Solution, k: int, window: tuple[float, float], *, thorough: bool = True) -> Solution:
    """The best solution with planet `k` started afresh within `window`. One past the last planet adds one."""
    solver, count = solution.solver, max(len(solution.planets), k + 1)
    shortest, longest = solver.ranges[solver.names[k]]
    if (fixed := solver.model.parameters[f"{solver.names[k]}.period"].fixed) is not None:
        shortest = longest = fixed
    low, high = np.clip(window, 1 / longest, 1 / shortest).tolist()
    projection = solution.projection([k] if k < len(solution.planets) else [], sparse=True)
    gains, orbits = trial_orbits(
        projection, (low, high), allowed_eccentricities(solver, count, k), thorough=thorough
    )
    # The rounder orbit always gets a try: a spike can win on the grid and lead nowhere.
    chosen = list(dict.fromkeys([0, *np.argsort(-gains).tolist()]))[: None if thorough else 2]
    starts = [orbits[choice] for choice in chosen]
    if _phase_is_constrained(solver, k):
        period, K = starts[0][:2]
        starts += [np.array([period, K, e, omega, 0.0]) for e in (0.05, 0.5) for omega in (0, 90, 180, 270)]
    return best_of(solution.with_orbit(k, start) for start in starts)


def _phase_is_constrained(solver: Solver, k: int) -> bool:
    """Whether settings could keep a planet from the omega and phase that the trials found."""
    parameters, name = solver.model.parameters, solver.names[k]
    phase = parameters.get(f"{name}.M0") or parameters[f"{name}.t_conjunction"]
    angles = [phase] if parameters[f"{name}.e"].fixed == 0 else [phase, parameters[f"{name}.omega"]]
    return any(p.fixed is not None or p.prior or p.bounds != (-math.inf, math.inf) for p in angles)


def shake(solution: Solution, tries: int) -> Solution:
    """Restart all the eccentricities at once. One planet's harmonic can stand in for another planet's orbit."""
    solver, best = solution.solver, solution
    for _ in range(tries if len(solution.planets) > 1 else 0):
        orbits = best.orbits.copy()
        turn = solver.rng.uniform(0, 360, len(orbits))
        orbits[:, 2], orbits[:, 3], orbits[:, 4] = (
            solver.rng.uniform(0, 0.55, len(orbits)),
            orbits[:, 3] + turn,
            orbits[:, 4] - turn,
        )
        best = best_of([best, solver.solve(orbits, best.known)])
    return best


def settle(solution: Solution) -> Solution:
    """Restart each planet's shape in turn, and all together, until nothing more is gained."""
    for _ in range(_SWEEPS):
        before = solution
        for k in range(len(solution.planets)):
            window = peak_window(solution.orbits[k, 0], solution.solver.data.baseline)
            solution = best_of([solution, seat(solution, k, window)])
        solution = shake(solution, 8)
        if solution is before:
            break
    return solution


def given_orbits(solver: Solver, count: int) -> Floats:
    """The user's starts for the first `count` planets, with NaN where there is none."""
    parameters = solver.model.parameters
    rows = [[parameters.get(f"{name}.{key}") for key in ELEMENTS] for name in solver.names[:count]]
    return np.array([[np.nan if p is None or p.start is None else p.start for p in row] for row in rows])


def from_given(solver: Solver, count: int, previous: Previous | None) -> Solution:
    """The best solution for the first `count` planets, whose periods the user gave.

    `previous` is one more start.
    """
    others = solver.first_others()
    if not count:
        return best_of(
            solver.solve(np.empty((0, 5)), start) for start in [others] + ([previous[1]] if previous else [])
        )
    given = given_orbits(solver, count)
    guesses = np.where(np.isnan(given), [np.nan, 1.0, 0.01, 90.0, 0.0], given)

    # Amplitudes alone at first, so that no planet can wander off to a signal that is another's.
    solution = solver.solve(guesses, others, (math.inf, 0))
    windows = [written_window(period, solver.data.baseline) for period in given[:, 0].tolist()]
    strongest_first = np.argsort(-solution.orbits[:, 1]).tolist()
    for sweep in range(min(count, 2)):
        for k in strongest_first:
            seated = seat(solution, k, windows[k])
            solution = best_of([solution, seated]) if sweep else seated
    rivals = [solver.solve(*previous)] if previous else []
    return best_of([*rivals, settle(best_of([solution, solver.solve(guesses, others)]))])

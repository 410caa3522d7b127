"""Adding one planet to a star's velocities, and searching for it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import ComputationError
from rvfit._limits import MAX_PLANETS
from rvfit.core import kepler
from rvfit.inference.assembly import solution_of
from rvfit.inference.fitting import resumed
from rvfit.inference.plan import DEFAULT_MAX_FAP, Request, make_plan
from rvfit.inference.projection import PeriodRange
from rvfit.inference.result import Fit
from rvfit.inference.search import search_for
from rvfit.inference.solver import Solution, Solver
from rvfit.surveys.detection.threshold import Threshold

_NEAR, _FAR, _NEAR_SHARE = (-0.7, 0.9), (0.9, 3.4), 0.75  # in the log of K over the analytic limit
_GREATEST = 3e4  # m/s
_VERGE = 10.0  # in chi-square
_KIPPING = 0.867, 3.03
_PERIOD, _K = math.log(1.25), math.log(2)


class Rules(NamedTuple):
    """The keywords of the search that a fit does not keep."""

    max_fap: float = DEFAULT_MAX_FAP
    circular: bool | None = None
    trend: int | None = None

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> Self:
        return cls(**{key: options[key] for key in cls._fields if key in options})


def drawn_orbits(threshold: Threshold, count: int, seed: int, *, eccentric: bool) -> Floats:
    """Rows of (period, K, e, omega, M0): over the open periods, and mostly near the analytic limit, where they tell."""
    rng = np.random.default_rng(seed)
    edges = np.geomspace(threshold.periods.shortest, threshold.periods.longest, 2001)
    is_open = threshold.amplitudes(np.sqrt(edges[1:] * edges[:-1])) < _GREATEST
    room = np.cumsum([0, *(np.diff(threshold.stretched(edges)) * (is_open + 1e-9))])
    period = np.interp(room[-1] * (np.arange(count) + rng.random(count)) / count, room, edges)
    share = (rng.random() + np.arange(count) * (math.sqrt(5) - 1) / 2) % 1
    K = np.minimum(threshold.amplitudes(period), _GREATEST) * np.exp(
        np.interp(share, (0, _NEAR_SHARE, 1), (*_NEAR, _FAR[1]))
    )
    e = np.minimum(rng.beta(*_KIPPING, count), 0.95) * eccentric
    return rng.permutation(np.column_stack([period, K, e, *rng.uniform(0, 360, (2, count))]))


def recoveries(fit: Fit, rules: Rules, orbits: Floats) -> list[bool]:
    return [_is_recovered(fit, rules, orbit) for orbit in orbits]


def _is_recovered(fit: Fit, rules: Rules, orbit: Floats) -> bool:
    """The search goes on from the fit's own planets, which are refitted with it."""
    data, known = fit.data, len(fit.planets)
    added = kepler.velocities(data.time - fit.epoch, np.array([orbit]))[0]
    model = resumed(fit).replace(data=data.replace(rv=data.rv + added))
    own = np.array([[p.period, p.K, p.e, p.omega, p.M0] for p in fit.planets]).reshape(-1, 5)

    def has_it(solution: Solution) -> bool:
        found = solution.orbits
        misses = np.abs(np.log(np.maximum(found[:, :2], 1e-300) / orbit[:2]))
        on_peak = np.abs(1 / found[:, 0] - 1 / orbit[0]) * data.baseline < 1
        return len(found) > known and bool(np.any(on_peak & (misses < (_PERIOD, _K)).all(axis=1)))

    for most in (known + 1, known + 3):
        plan = make_plan(model, Request(search=True, max_planets=min(most, MAX_PLANETS), **rules._asdict()))
        solver = Solver(plan.model, plan.names, PeriodRange(*fit.period_range), (False, False), fit.seed)
        try:
            found = search_for(solver.solve(own, fit.values), plan, has_it)
        except ComputationError:
            return False
        if has_it(found) or len(found.planets) == known or not _was_on_the_verge(fit, found.orbits[-1, 0]):
            break
    return has_it(found)


def _was_on_the_verge(fit: Fit, period: float) -> bool:
    """Whether the star has a peak of its own there, which may have been taken before the injected one."""
    return bool(solution_of(fit).projection().gain_at(np.array([1 / period]))[0] > _VERGE)

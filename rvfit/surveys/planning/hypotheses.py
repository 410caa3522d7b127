"""What the velocities may do next: draws from the fit, from its rival periods, or from a candidate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Self

import numpy as np

from rvfit._arrays import Floats
from rvfit.inference.aliases import close_rivals
from rvfit.inference.assembly import solution_of
from rvfit.inference.planets import Planet
from rvfit.inference.result import Fit
from rvfit.inference.sampling.samples import Samples
from rvfit.inference.solver import Solution
from rvfit.inference.starts import peak_window, seat
from rvfit.inference.uncertainty import Uncertainty
from rvfit.models.model import Model

DRAWS = 600
_NUDGE = 1e-4
_BLOCK = 2000  # times


@dataclass(frozen=True)
class Hypothesis:
    """Whole vectors of a model's `values`, a draw to a row. `period` tells it from the others."""

    model: Model
    values: Floats
    log_likelihood: float
    period: float | None = None

    @classmethod
    def of(cls, source: Fit | Samples, period: float | None = None) -> Self:
        fit = source if isinstance(source, Fit) else source.fit
        if isinstance(source, Fit):
            return cls.around(solution_of(fit), fit.seed, period)
        return cls(
            source.model, source.model._evaluator.fill(source.values(DRAWS)), fit.log_likelihood, period
        )

    @classmethod
    def around(cls, solution: Solution, seed: int, period: float | None) -> Self:
        """Gaussian in the eccentricity vector and the mean longitude, which stay sound where the orbit is round."""
        objective, best = solution.objective, solution.point.values
        steps = Uncertainty(solution).draws(np.random.default_rng(seed), DRAWS // 2)
        steps = np.vstack([steps, -steps])
        values = best + steps
        for _, where in solution.planets:
            e, omega, phase = where.start + 2, where.start + 3, where.stop - 1
            if objective.free[e] and objective.free[omega]:
                vector = values[:, e] + 1j * best[e] * np.radians(steps[:, omega])
                values[:, e], values[:, omega] = np.abs(vector), best[omega] + np.angle(vector, deg=True)
                if objective.evaluator.names[phase].endswith(".M0"):
                    values[:, phase] += best[omega] + steps[:, omega] - values[:, omega]
        return cls(objective.model, np.clip(values, *objective.bounds()), solution.log_likelihood, period)

    def velocities(self, times: Floats, instrument: str, kind: type = np.float32) -> Floats:
        """(n_times, n_draws), with that instrument's offset. A draw whose planets meet is NaN."""
        offsets = self.values[:, self.model._evaluator.names.index(f"{instrument}.offset"), None]
        found: Any = np.empty((times.size, len(self.values)), kind)
        for first in range(0, times.size, _BLOCK):
            terms = self.model._terms(self.values, times[first : first + _BLOCK], apart=False).values()
            found[first : first + _BLOCK] = sum(terms, offsets - np.median(self.model.data.rv)).T
        return found


def phase_drift(fit: Fit, time: float) -> float:
    """In turns: the largest error that the phase of a planet will have by then, weighted for a sharp periastron."""
    elapsed = abs(time - float(fit.data.time.mean()))
    return max(
        (elapsed * (p.errors["period"] or 0.0) / p.period**2 / (1 - p.e) for p in fit.planets), default=0.0
    )


def tangents(fit: Fit, count: int) -> Iterator[tuple[Hypothesis, float]]:
    """For phases that are lost: orbits that have drifted by various amounts, each with small steps along the fit's
    errors. The factor takes the steps' spread back to that of the errors."""
    solution, rng = solution_of(fit), np.random.default_rng(fit.seed)
    axes, middle = Uncertainty(solution).axes(), float(fit.data.time.mean()) - fit.epoch
    quantiles = [NormalDist().inv_cdf((k + 0.5) / count) for k in range(count)]
    for drifts in rng.permuted(np.tile(quantiles, (len(fit.planets), 1)), axis=1).T:
        anchor = solution.point.values.copy()
        for planet, (_, where), drift in zip(fit.planets, solution.planets, drifts, strict=True):
            anchor[where.start] = period = planet.period * math.exp(
                drift * min((planet.errors["period"] or 0.0) / planet.period, 0.3)
            )
            if f"{planet.name}.M0" in fit.model.free:
                anchor[where.stop - 1] += 360 * middle * (1 / planet.period - 1 / period)
        values = anchor + _NUDGE * np.vstack([axes, -axes])
        yield Hypothesis(fit.model, values, fit.log_likelihood), math.sqrt(len(axes) - 0.5) / _NUDGE


def with_rivals(source: Fit | Samples, planet: Planet) -> list[Hypothesis]:
    """The fit, and the fit with this planet at each period that is not ruled out; or else at the next best."""
    fit = source if isinstance(source, Fit) else source.fit
    solution, found = solution_of(fit), [Hypothesis.of(source, planet.period)]
    k = solution.solver.names.index(planet.name)
    for alias in close_rivals(planet) or planet.aliases[:1]:
        start = seat(solution, k, peak_window(alias.period, 4 * fit.data.baseline), thorough=False).polished()
        found.append(Hypothesis.around(start, fit.seed, float(start.orbits[k, 0])))
    return found

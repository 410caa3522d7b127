"""The times of a planet's conjunctions, with errors that grow along the ephemeris."""

import math
from typing import NamedTuple

import numpy as np

from rvfit._arrays import Floats
from rvfit.inference.assembly import solution_of
from rvfit.inference.derived import stellar_draws, stellar_values
from rvfit.inference.draws import PERCENTILES
from rvfit.inference.planets import Planet
from rvfit.inference.result import Fit
from rvfit.inference.sampling.samples import Samples
from rvfit.inference.uncertainty import Uncertainty
from rvfit.orbits.phases import conjunction_anomaly, conjunction_slopes

_DRAWS = 8000
_GRID = 200


class Conjunctions(NamedTuple):
    """`cycles` count from the fit's own conjunction. `lower` and `upper` are the 16th and 84th percentiles."""

    cycles: Floats
    times: Floats
    lower: Floats
    upper: Floats


class Ephemeris:
    """One planet's, from a fit's covariance or from a chain. `elements` holds P, e, omega and a, and `rstar`
    the star's radius if it is known: single values for a fit, and draws for a chain."""

    def __init__(self, source: Fit | Samples, planet: Planet) -> None:
        self._fit, self._planet = source if isinstance(source, Fit) else source.fit, planet
        self._sampled = isinstance(source, Samples)
        self.elements = {
            key: np.array([getattr(planet, key)], dtype=float)
            for key in ("period", "e", "omega", "a", "t_conjunction")
        }
        star = self._fit.data.star
        self.rstar = stellar_values(star).get("radius")
        if isinstance(source, Samples):
            every = math.ceil(source.log_posterior.size / _DRAWS)
            for key in self.elements:
                if (draws := source.draws.get(f"{planet.name}.{key}")) is not None:
                    self.elements[key] = draws.ravel()[::every]
            if self.rstar is not None:
                self.rstar = stellar_draws(star, source.log_posterior.size, self._fit.seed)["radius"][::every]

    def between(self, start: float, end: float, *, eclipse: bool) -> Conjunctions:
        period, e, omega, _, first = self.elements.values()
        if eclipse:
            first = first + period * (
                (conjunction_anomaly(e, omega + 180) - conjunction_anomaly(e, omega)) / 360 % 1
            )
        typical = float(np.median(period))
        near = [(time - float(np.median(first))) / typical for time in (start, end)]
        slack = 2 + 0.02 * (abs(near[0]) + abs(near[1])) * float(np.std(period)) / typical
        cycles = np.arange(math.floor(near[0] - slack), math.ceil(near[1] + slack) + 1, dtype=float)
        if self._sampled:
            # The percentiles are smooth in the cycle, so a long list needs them only at some.
            grid = cycles if cycles.size <= _GRID else np.linspace(cycles[0], cycles[-1], _GRID)
            found = np.percentile(first + np.outer(grid, period), PERCENTILES, axis=1)
            times, lower, upper = (np.interp(cycles, grid, row) for row in found)
        else:
            times = first + cycles * period
            errors = self._errors(times, eclipse=eclipse)
            lower, upper = times - errors, times + errors
        inside = (start <= times) & (times <= end)
        return Conjunctions(cycles[inside], times[inside], lower[inside], upper[inside])

    def _errors(self, times: Floats, *, eclipse: bool) -> Floats:
        """By the covariance; NaN where the fit does not determine them."""
        solution, planet = solution_of(self._fit), self._planet
        signal, where = next(block for block in solution.planets if block.signal.name == planet.name)
        by_e, by_omega = conjunction_slopes(planet.e, planet.omega + 180 * eclipse)
        chain, uncertainty = signal._element_slopes(solution.point.values[where]), Uncertainty(solution)
        shape = planet.period / 360 * np.array([0, 0, by_e, by_omega, -1])
        slopes = shape + np.outer((times - self._fit.epoch) / planet.period, [1, 0, 0, 0, 0])
        return uncertainty.along(where, slopes @ chain)

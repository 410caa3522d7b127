"""The density that walkers sample, and where they start."""

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import ComputationError
from rvfit.inference.result import Fit
from rvfit.inference.sampling.coordinates import Coordinates
from rvfit.models.model import Model

_SHRINKS = 60


class Target:
    """The log-posterior of `model` in `coordinates`, for a batch. `prior_only` leaves the likelihood out."""

    def __init__(self, model: Model, fit: Fit, *, prior_only: bool) -> None:
        self.model, self.prior_only, self._fit = model, prior_only, fit
        self._evaluator = evaluator = model._evaluator.hastened()
        places = np.cumsum(evaluator.free) - 1
        groups = [
            where for signal, where in evaluator.curved if not signal._is_planet and not signal._members
        ]
        groups = [*(where for _, where in evaluator.planets), *groups]
        groups += [evaluator.noise] * evaluator.likelihood._is_dear
        if evaluator.system:
            signal, where = evaluator.system
            groups.append(slice(where.start + 5 * len(signal._members), where.stop))
        self.planets = [places[where][evaluator.free[where]].tolist() for where in groups]
        """The coordinates of each planet, each other signal that is not linear, a correlated noise, and the tilts."""
        # Where the fit has no error, or one wider than the prior, the prior's own width is the best guess.
        widths = np.zeros(evaluator.free.size)
        for k in np.flatnonzero(evaluator.free):
            lower, upper = evaluator.densities[k][:2]
            precision = evaluator.densities[k].precision
            widths[k] = min((upper - lower) / 4, precision**-0.5 if precision else np.inf)
            widths[k] = widths[k] if np.isfinite(widths[k]) else abs(fit.values[evaluator.names[k]]) or 1.0
        self._errors = np.array([fit.errors[name] or np.nan for name in evaluator.names])
        usual = {"m/s": np.median(fit.data.rv_err) / 2 if len(fit.data) else 1.0}
        usual |= {} if fit.times is None else {"s": np.median(fit.times._series.rv_err) / 2}
        typical = [usual.get(p.unit, np.inf) for p in evaluator.parameters]
        self._spreads = np.fmin(np.where(np.isnan(self._errors), typical, self._errors), widths)
        self._spreads = widths if prior_only else self._spreads

    def suit(self, pool: Floats) -> None:
        """Choose the coordinates for values like these. That comes before any call."""
        periastra = [planet.t_periastron - self._fit.epoch for planet in self._fit.planets]
        self.coordinates = Coordinates(self.model, pool, periastra)

    def __call__(self, x: Floats) -> Floats:
        values, total = self.coordinates.values(x)
        return np.fmax(self.of_values(values) + total, -np.inf)

    def of_values(self, values: Floats) -> Floats:
        """The log-posterior of the parameters themselves."""
        prior = self._evaluator.log_prior(values)
        return prior if self.prior_only else prior + self._evaluator.log_likelihood_where(prior, values)

    def scatter(self, count: int, rng: np.random.Generator) -> Floats:
        """Values spread as the fit's covariance says. Any that land far down the slope are drawn in."""
        evaluator = self._evaluator
        centre = self._fit._vector
        free, (lower, upper) = evaluator.free, evaluator.priors[:, :2].T
        correlation = np.nan_to_num(self._fit.covariance / np.outer(self._errors[free], self._errors[free]))
        np.fill_diagonal(correlation, 1.0)
        strengths, axes = np.linalg.eigh(correlation)
        steps = np.zeros((count, free.size))
        steps[:, free] = rng.standard_normal((count, free.sum())) @ (axes * np.sqrt(np.abs(strengths))).T
        turns = np.array([p.unit == "deg" for p in evaluator.parameters]) & (upper - lower == 360)
        steps *= np.where(turns, np.fmin(np.nan_to_num(self._errors, nan=90), 1e6), self._spreads)

        def placed(steps: Floats) -> Floats:
            values = centre + steps
            values[:, turns] = (values[:, turns] - lower[turns]) % 360 + lower[turns]
            values = np.where(
                values < lower, 2 * lower - values, np.where(values > upper, 2 * upper - values, values)
            )
            return np.where(free, values, centre)

        floor = np.median(self.of_values(placed(1e-3 * steps))) - 10 - free.sum()
        values = placed(steps)
        for _ in range(_SHRINKS):
            if not (low := ~(self.of_values(values) > floor)).any():
                return values
            steps[low] *= 0.6
            values[low] = placed(steps[low])
        raise ComputationError(
            "the posterior is zero or not finite around the fit, so the walkers cannot start. Check the priors."
        )

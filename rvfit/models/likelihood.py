"""The two kinds of likelihood that a user can write, and all that follows from their one method."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import InputError
from rvfit.data.rvdata import RVData
from rvfit.models.part import Part
from rvfit.models.whitening import DenseWhitener, Whitener

_BLOCK = 200_000  # densities at a time


class Likelihood(Part):
    """Independent noise of any shape. Subclass this, declare `parameters`, and write `log_density`."""

    name: str | None = "noise"
    _is_gaussian: ClassVar[bool] = False
    _is_dear: ClassVar[bool] = False  # whether its parameters are refitted only where that is asked for

    def log_density(self, residuals: Floats, data: RVData, *args: Any, **values: Any) -> Floats:
        """The normalised log-density of each residual, in (m/s)^-1.

        Parameters arrive by keyword. One that is `per_instrument` arrives as an array, a value per point.
        """
        raise InputError(f"{type(self).__name__} needs a method log_density(self, residuals, data, ...).")

    def log_likelihood_batch(self, residuals: Floats, data: RVData, values: Floats) -> Floats:
        """ln L (n_sets,) for residuals (n_sets, n_points) and values (n_sets, n_parameters)."""
        pairs = zip(residuals, values, strict=True)
        return np.array([self._pointwise(row, data, self._named(data, one)).sum() for row, one in pairs])

    def _named(self, data: RVData, values: Floats) -> dict[str, Any]:
        named: dict[str, Any] = {}
        place = 0
        for key in self.parameters:
            shared = not self._declared(key).per_instrument
            named[key] = float(values[place]) if shared else values[place + data.instrument_index]
            place += 1 if shared else len(data.instruments)
        return named

    def _pointwise(self, residuals: Floats, data: RVData, named: dict[str, Any]) -> Floats:
        densities = self.log_density(residuals, data, **named)
        if np.shape(densities) != residuals.shape:
            raise InputError(
                f"{type(self).__name__}.log_density must return one value per residual, not their sum. "
                "For correlated noise, subclass GaussianLikelihood."
            )
        return np.asarray(densities, dtype=float)

    def _linearise(self, residuals: Floats, data: RVData, values: Floats) -> tuple[Whitener, Floats]:
        """The Gaussian with the same slope and the same Fisher information, and its whitened residuals.

        Least squares on these is Fisher scoring, and a periodogram of them is the score test.
        """
        named = self._named(data, values)
        # Nodes spread as sinh(u) cover widths from a twentieth of the quoted error to thousands of times it.
        nodes = 0.05 * np.sinh(np.linspace(-13, 13, 105))
        mass, information = np.zeros((2, len(data)))
        size = max(1, _BLOCK // len(data))
        with np.errstate(all="ignore"):
            for own in (nodes[first : first + size + 1, None] for first in range(0, nodes.size - 1, size)):
                logs = np.array([self._pointwise(row, data, named) for row in own * data.rv_err])
                width = np.diff(own, axis=0)
                share = np.nan_to_num(np.exp(0.5 * (logs[1:] + logs[:-1])) * width)
                mass += share.sum(axis=0)
                information += np.nan_to_num(
                    share * (np.diff(logs, axis=0) / (width * data.rv_err)) ** 2
                ).sum(axis=0)
            scale = np.sqrt(information / mass)
        if not information.any() and np.all(mass > 0):
            # A flat likelihood, which leaves the priors to themselves.
            return Whitener(1e-12 / data.rv_err), np.zeros(len(data))
        if not np.all((scale > 0) & np.isfinite(scale)):
            raise InputError(f"{type(self).__name__}.log_density must be a density that falls on both sides.")
        step = 1e-4 / scale
        fall = self._pointwise(residuals - step, data, named) - self._pointwise(residuals + step, data, named)
        return Whitener(scale), fall / 2e-4

    def _likeliest(
        self, residuals: Floats, data: RVData, values: Floats, lower: Floats, upper: Floats
    ) -> Floats | None:
        """The values that maximise ln L within the bounds, where there is a quick way to them."""
        return None

    def _white(self, data: RVData, named: Mapping[str, Any]) -> Floats:
        """The variance that each point has to itself, beside a part that is `_predicted`."""
        return data.rv_err**2 + named["jitter"] ** 2

    def _predicted(
        self, residuals: Floats, data: RVData, values: Floats, time: Floats | None
    ) -> Floats | None:
        """The correlated part of the noise, at the data or at `time`, where there is one to tell."""
        return None

    _shortcuts: ClassVar = {
        "log_density": {"log_likelihood_batch": log_likelihood_batch, "_linearise": _linearise},
    }


class GaussianLikelihood(Likelihood):
    """Gaussian noise, correlated or not. Subclass this, declare `parameters`, and write `covariance`."""

    _is_gaussian: ClassVar[bool] = True

    def covariance(self, data: RVData, *args: Any, **values: Any) -> Floats:
        """The variance of each point (n,), or the whole matrix (n, n), in (m/s)^2."""
        raise InputError(f"{type(self).__name__} needs a method covariance(self, data, ...).")

    def factor(self, data: RVData, values: Floats) -> Whitener:
        """An object with `whiten(x)` and `log_det`, for one set of values."""
        covariance, size = np.asarray(self.covariance(data, **self._named(data, values)), float), len(data)
        if covariance.shape not in ((size,), (size, size)):
            raise InputError(
                f"{type(self).__name__}.covariance must have shape ({size},) or ({size}, {size})."
            )
        if covariance.ndim == 2:
            return DenseWhitener(covariance)
        if not np.all(covariance > 0):
            raise np.linalg.LinAlgError("a variance is not positive")
        return Whitener(covariance**-0.5)

    def log_likelihood_batch(self, residuals: Floats, data: RVData, values: Floats) -> Floats:
        out = np.full(len(values), -np.inf)
        for k, (row, one) in enumerate(zip(residuals, values, strict=True)):
            try:
                factor = self.factor(data, one)
            except np.linalg.LinAlgError:
                continue
            white = factor.whiten(row)
            out[k] = -0.5 * (white @ white + factor.log_det + row.size * math.log(2 * math.pi))
        return out

    def _linearise(self, residuals: Floats, data: RVData, values: Floats) -> tuple[Whitener, Floats]:
        factor = self.factor(data, values)
        return factor, factor.whiten(residuals)

    _shortcuts: ClassVar = {
        "covariance": {
            "factor": factor,
            "log_likelihood_batch": log_likelihood_batch,
            "_likeliest": Likelihood._likeliest,
        },
    }

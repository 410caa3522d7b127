"""The built-in likelihoods."""

import math
from typing import Any

import numpy as np

from rvfit._arrays import Floats
from rvfit.core.posterior import best_jitter, white_log_likelihood
from rvfit.data.rvdata import RVData
from rvfit.models.likelihood import GaussianLikelihood, Likelihood
from rvfit.models.parameter import Parameter
from rvfit.models.whitening import Whitener

JITTER = Parameter(unit="m/s", start=1.0, bounds=(0.0, math.inf), per_instrument=True)


class ChiSquare(GaussianLikelihood):
    """Gaussian noise of exactly the quoted errors."""

    _kind = "chi-square"

    def covariance(self, data: RVData, *args: Any, **values: Any) -> Floats:
        return data.rv_err**2

    def log_likelihood_batch(self, residuals: Floats, data: RVData, values: Floats) -> Floats:
        none = np.zeros((len(residuals), len(data.instruments)))
        return white_log_likelihood(residuals, data.rv_err, data.instrument_index, none)


class Jitter(GaussianLikelihood):
    """Gaussian noise of the quoted errors, with a `jitter` per instrument added in quadrature."""

    _kind = "jitter"
    parameters = {"jitter": JITTER}

    def covariance(self, data: RVData, *args: Any, **values: Any) -> Floats:
        return data.rv_err**2 + values["jitter"] ** 2

    def factor(self, data: RVData, values: Floats) -> Whitener:
        return Whitener(_precision(data, values))

    def log_likelihood_batch(self, residuals: Floats, data: RVData, values: Floats) -> Floats:
        return white_log_likelihood(residuals, data.rv_err, data.instrument_index, values)

    def _likeliest(
        self, residuals: Floats, data: RVData, values: Floats, lower: Floats, upper: Floats
    ) -> Floats:
        return best_jitter(residuals, data.rv_err, *data._by_instrument, values, lower, upper)


class StudentT(Likelihood):
    """Heavy-tailed noise, which outliers barely move: Student's t with `dof` degrees of freedom.

    Its scale is the quoted error with a `jitter` per instrument added in quadrature.
    """

    _kind = "student-t"
    parameters = {"jitter": JITTER, "dof": Parameter(start=5.0, bounds=(1.0, 1000.0))}

    def log_density(self, residuals: Floats, data: RVData, *args: Any, **values: Any) -> Floats:
        return _student(residuals, data.rv_err**2 + values["jitter"] ** 2, values["dof"])

    def log_likelihood_batch(self, residuals: Floats, data: RVData, values: Floats) -> Floats:
        variance = data.rv_err**2 + (values**2)[:, data.instrument_index]
        return _student(residuals, variance, values[:, -1:]).sum(axis=1)

    def _linearise(self, residuals: Floats, data: RVData, values: Floats) -> tuple[Whitener, Floats]:
        precision, dof = _precision(data, values), values[-1]
        scale = precision * math.sqrt((dof + 1) / (dof + 3))
        score = (dof + 1) * residuals / (dof / precision**2 + residuals**2)
        return Whitener(scale), score / scale


def _precision(data: RVData, jitter: Floats) -> Floats:
    extra = jitter[data.instrument_index]
    return 1 / np.sqrt(data.rv_err * data.rv_err + extra * extra)


def _student(residuals: Floats, variance: Floats, dof: Any) -> Floats:
    from scipy.special import gammaln

    constant = gammaln(0.5 * (dof + 1)) - gammaln(0.5 * dof) - 0.5 * np.log(math.pi * dof)
    return constant - 0.5 * (np.log(variance) + (dof + 1) * np.log1p(residuals**2 / (dof * variance)))

"""Noise that a night shares. Planets are judged under it, so that thirty exposures are not taken for thirty nights."""

from functools import cached_property

import numpy as np

from rvfit._arrays import Floats, Ints
from rvfit.core.nights import best_nightly, nightly_log_likelihood, whiten_nights
from rvfit.data.nights import Nights
from rvfit.data.rvdata import RVData
from rvfit.models.likelihood import GaussianLikelihood
from rvfit.models.noise import JITTER
from rvfit.models.whitening import Whitener


class NightlyWhitener(Whitener):
    """`own` is each point's unshared variance and `shared` each night's.

    A night's first point becomes its mean, and the others become contrasts within it.
    """

    def __init__(self, nights: Nights, own: Floats, shared: Floats) -> None:
        super().__init__((own + shared[nights.index]) ** -0.5)
        self._nights, self._shared, self._own = nights, shared, own
        self._inflation = 1 + shared * nights.total(1 / own)
        self._factor = own**-0.5, nights.order, nights.edges, self._inflation**-0.5

    def whiten(self, x: Floats) -> Floats:
        return whiten_nights(np.ascontiguousarray(np.atleast_2d(x)), *self._factor, False).reshape(x.shape)

    @cached_property
    def log_det(self) -> float:
        return float(np.log(self._own).sum() + np.log(self._inflation).sum())

    @cached_property
    def weight(self) -> Floats:
        return 1 / (self._own * self._inflation[self._nights.index])

    def sparse_inverse(self, white: Floats) -> tuple[Floats, Floats, Floats, Ints]:
        nights = self._nights
        crowded = (nights.sizes > 1) & (self._shared > 0)
        inside = crowded[nights.index]
        common = np.sqrt(self._shared / self._inflation)[nights.index] / self._own
        spans = np.array([nights.edges[:-1][crowded], nights.edges[1:][crowded]])
        return (
            whiten_nights(white, *self._factor, True),
            np.where(inside, 1 / self._own, self.weight),
            common,
            spans,
        )


class Nightly(GaussianLikelihood):
    """Beside each instrument's `jitter`, a `nightly` one that is the same for all its points in a night."""

    _kind = "nightly"
    parameters = {"jitter": JITTER, "nightly": JITTER}

    def factor(self, data: RVData, values: Floats) -> Whitener:
        nights, (own, shared) = data._nights, values.reshape(2, -1) ** 2
        index = data.instrument_index
        return NightlyWhitener(nights, data.rv_err**2 + own[index], shared[index[nights.leaders]])

    def log_likelihood_batch(self, residuals: Floats, data: RVData, values: Floats) -> Floats:
        pairs = zip(residuals, values, strict=True)
        return np.array([nightly_log_likelihood(row, *_layout(data), one) for row, one in pairs])

    def _likeliest(
        self, residuals: Floats, data: RVData, values: Floats, lower: Floats, upper: Floats
    ) -> Floats | None:
        is_free = not lower.any() and np.isinf(upper).all()
        return best_nightly(residuals, *_layout(data), values) if is_free else None

    def _predicted(
        self, residuals: Floats, data: RVData, values: Floats, time: Floats | None
    ) -> Floats | None:
        factor = self.factor(data, values)
        return (
            residuals
            - self._white(data, self._named(data, values)) * factor.transposed(factor.whiten(residuals))
            if time is None
            else None
        )


def _layout(data: RVData) -> tuple[Floats, Ints, Ints, Ints]:
    nights = data._nights
    return data.rv_err, nights.order, nights.edges, nights.groups

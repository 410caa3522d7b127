"""The first-order moving average of Tuomi et al. (2013)."""

import math
from typing import Any

import numpy as np

from rvfit._arrays import Floats, Ints
from rvfit.data.rvdata import RVData
from rvfit.models.correlated import Correlated
from rvfit.models.noise import JITTER
from rvfit.models.parameter import Parameter
from rvfit.models.whitening import Whitener


class _Lagged(Whitener):
    sparse = False

    def __init__(self, scale: Floats, previous: Ints, share: Floats) -> None:
        super().__init__(scale)
        self._previous, self._share = previous, share

    def carried(self, x: Floats) -> Floats:
        return self._share * x[..., self._previous]

    def whiten(self, x: Floats) -> Floats:
        return (x - self.carried(x)) * self.scale


class MovingAverage(Correlated):
    """Each residual carries `memory` exp(-gap / `decay`) of its instrument's last one, beside a `jitter`."""

    _kind = "moving-average"
    parameters = {
        "jitter": JITTER,
        "memory": Parameter(start=0.5, bounds=(-1.0, 1.0)),
        "decay": Parameter(unit="d", start=5.0, bounds=(1e-6, math.inf)),
    }
    _usual = {"decay": (0.02, 300.0)}

    def _factor(self, data: RVData, named: dict[str, Any]) -> _Lagged:
        order, edges = data._by_instrument
        previous = np.empty_like(order)
        previous[order] = np.roll(order, 1)
        share = named["memory"] * np.exp(-np.abs(data.time - data.time[previous]) / named["decay"])
        share[order[edges[:-1]]] = 0.0
        return _Lagged(self._white(data, named) ** -0.5, previous, share)

    def _predicted(
        self, residuals: Floats, data: RVData, values: Floats, time: Floats | None
    ) -> Floats | None:
        return self._factor(data, self._named(data, values)).carried(residuals) if time is None else None

    def _guesses(self, scatter: float, periods: Floats) -> list[dict[str, float]]:
        return [{"jitter": 0.7 * scatter, "memory": 0.7, "decay": decay} for decay in (0.3, 3, 30)]

"""What the likelihoods with a memory share: a jitter, and default ranges that suit a star."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from rvfit._arrays import Floats
from rvfit.data.rvdata import RVData
from rvfit.models.likelihood import GaussianLikelihood
from rvfit.models.parameter import Parameter, Setting, as_changes
from rvfit.models.whitening import Whitener


class Correlated(GaussianLikelihood):
    """`_usual` has the range of each parameter for which the user gives no bounds, prior or fixed value."""

    _is_dear = True
    _usual: ClassVar[Mapping[str, tuple[float, float]]] = {}
    _last: tuple[RVData, bytes, Whitener] | None = None

    def _bind(self, data: RVData, epoch: float, settings: Mapping[str, Setting]) -> Self:
        ranges = {}
        for key, (low, high) in self._usual.items():
            name, unit = f"{self.name}.{key}", self._declared(key).unit
            layers = [as_changes(layer, name, unit) for layer in self._layers(key, name, settings)]
            if not any(one.bounds or one.prior or one.fixed is not None for one in layers):
                start = next((one.start for one in layers[::-1] if one.start is not None), None)
                near = (
                    (low, high)
                    if start is None or start <= 0
                    else (min(low, start / 2), max(high, 2 * start))
                )
                ranges[name] = Parameter(
                    start=self._declared(key).start if start is None else start, bounds=near
                )
        return super()._bind(data, epoch, {**settings, **ranges})._changed(_last=None)

    def factor(self, data: RVData, values: Floats) -> Whitener:
        """A search asks for the same one many times running."""
        last, key = self._last, np.asarray(values, float).tobytes()
        if last is None or last[0] is not data or last[1] != key:
            self._last = last = data, key, self._factor(data, self._named(data, values))
        return last[2]

    def _factor(self, data: RVData, named: dict[str, Any]) -> Whitener:
        raise NotImplementedError

    def _guesses(self, scatter: float, periods: Floats) -> list[dict[str, float]]:
        """Values by key to start from, for residuals of this scatter which may repeat at one of these periods."""
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_last": None}

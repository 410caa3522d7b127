"""One planet on a fixed ellipse."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit._errors import InputError
from rvfit.core import kepler
from rvfit.data.rvdata import RVData
from rvfit.models.chart import OrbitChart
from rvfit.models.parameter import Parameter, Setting, as_changes
from rvfit.models.signal import Signal
from rvfit.orbits.phases import conjunction_anomaly, conjunction_slopes
from rvfit.orbits.velocity import keplerian_rv

ELEMENTS = ("period", "K", "e", "omega", "M0")
_SHAPE = {
    "period": Parameter(unit="d", bounds=(1e-6, math.inf)),
    "K": Parameter(unit="m/s", bounds=(0.0, math.inf)),
    "e": Parameter(bounds=(0.0, 0.999999)),
    "omega": Parameter(unit="deg"),
}


class Keplerian(Signal):
    """A planet: `period`, `K`, `e`, `omega` (the star's) and `M0` (the mean anomaly at the epoch).

    Add several for several planets; unnamed ones are lettered from b. Setting `t_conjunction`, the time of
    a transit, puts it in the place of M0. A fit needs no start for any of them: without a period it searches.
    With e fixed at zero, omega is fixed at 90 degrees, which puts periastron at conjunction.
    """

    parameters: Mapping[str, str | Parameter] = {**_SHAPE, "M0": Parameter(unit="deg")}
    _kind = "keplerian"
    _is_planet: ClassVar[bool] = True
    _epoch = 0.0
    _coupled = False  # whether it is one of an NBody, so that its velocity is not linear in K
    _timed = False  # whether the fifth parameter is t_conjunction

    def rv(self, t: Floats, *args: Any, **values: Any) -> Floats:
        return keplerian_rv(t, *args, **values)

    def rv_batch(self, t: Floats, values: Floats) -> Floats:
        return kepler.velocities(t, self._elements(values))

    def _subtract(self, t: Floats, values: Floats, out: Floats) -> None:
        if type(self).rv_batch is Keplerian.rv_batch:
            kepler.subtract_velocities(t, self._elements(values), out)
        else:
            super()._subtract(t, values, out)

    def derivatives(self, t: Floats, values: Floats) -> Floats:
        by_element = kepler.derivatives(t, self._elements(values))
        return self._element_slopes(values).T @ by_element if self._timed else by_element

    def _accepted(self) -> list[str]:
        return [*dict.fromkeys([*self.parameters, "M0", "t_conjunction"])]

    def _bind(self, data: RVData, epoch: float, settings: Mapping[str, Setting]) -> Self:
        layers = {key: self._layers(key, f"{self.name}.{key}", settings) for key in self._accepted()}
        planet = self._changed(_epoch=epoch, _is_planet=tuple(self.parameters) == ELEMENTS)
        if layers["t_conjunction"]:
            if "M0" in self._settings or f"{self.name}.M0" in settings:
                raise InputError(
                    f"{self.name}.M0 and {self.name}.t_conjunction both set the phase. Keep one."
                )
            planet.parameters, planet._timed = {**_SHAPE, "t_conjunction": Parameter(unit="d")}, True
        if layers["e"] and as_changes(layers["e"][-1], f"{self.name}.e", "").fixed == 0:
            omega = as_changes(layers["omega"][-1], f"{self.name}.omega", "deg") if layers["omega"] else None
            if omega is None or omega.fixed is None:
                settings = {**settings, f"{self.name}.omega": Parameter(fixed=90.0)}
        return Signal._bind(planet, data, epoch, settings)

    def _chart(self, free: Bools, plain: Bools) -> OrbitChart | None:
        ours = self._is_planet and type(self).rv is Keplerian.rv
        plain = plain & [True, False, True, True, True] if self._coupled or self._with_times else plain
        return OrbitChart(free, plain, timed=self._timed) if ours else None

    def _elements(self, values: Floats) -> Floats:
        if not self._timed:
            return values
        elements = values.copy()
        turns = (values[..., 4] - self._epoch) / values[..., 0]
        elements[..., 4] = conjunction_anomaly(values[..., 2], values[..., 3]) - 360 * (
            turns - np.rint(turns)
        )
        return elements

    def _element_slopes(self, values: Floats) -> Floats:
        slopes = np.eye(5)
        if self._timed:
            period, _, e, omega, time = values.tolist()
            slopes[4] = (
                360 * (time - self._epoch) / period**2,
                0,
                *conjunction_slopes(e, omega),
                -360 / period,
            )
        return slopes

    def _from_elements(self, elements: Floats) -> Floats:
        values = np.array(elements, dtype=float)
        if self._timed:
            period, _, e, omega, M0 = values.tolist()
            time = self._epoch + (float(conjunction_anomaly(e, omega)) - M0) / 360 * period
            near = self._resolved[4].start
            values[4] = time + period * round(((self._epoch if near is None else near) - time) / period)
        return values

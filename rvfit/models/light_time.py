"""The delay of a clock that goes round a barycentre."""

import numpy as np

from rvfit._arrays import Floats
from rvfit.core import kepler
from rvfit.models.keplerian import Keplerian


class LightTime(Keplerian):
    """The distance along our line over the speed of light, in the unit of K, which stands for a sin i / c.

    Its omega is the star's less 90 degrees. A round orbit then has the curve that a Keplerian velocity has, so that
    the search's starts serve both. Only the batched methods are its own.
    """

    def _parts_of(self, t: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
        """(cos nu, sin nu, r / a), each (n_sets, n_times)."""
        unit = np.repeat(self._elements(values), 2, axis=0)
        unit[:, 1], unit[::2, 3], unit[1::2, 3] = 1.0, 0.0, -90.0
        waves, e = kepler.velocities(t, unit), values[:, 2:3]
        cos = waves[::2] - e
        return cos, waves[1::2], (1 - e * e) / (1 + e * cos)

    def rv_batch(self, t: Floats, values: Floats) -> Floats:
        (cos, sin, radius), omega = self._parts_of(t, values), np.radians(values[:, 3:4])
        return values[:, 1:2] * radius * (cos * np.cos(omega) - sin * np.sin(omega))

    def derivatives(self, t: Floats, values: Floats) -> Floats:
        period, K, e, omega, _ = values.tolist()
        cos, sin, radius = (one[0] for one in self._parts_of(t, values[None]))
        turned = (cos + 1j * sin) * np.exp(1j * np.radians(omega))
        by_mean = -K * (turned.imag + e * np.sin(np.radians(omega))) / np.sqrt(1 - e * e)
        by_e = -K * (cos * turned.real + radius * turned.imag * sin * (2 + e * cos) / (1 - e * e))
        by_omega = -K * radius * turned.imag
        return np.array(
            [
                -2 * np.pi * t / period**2 * by_mean,
                radius * turned.real,
                by_e,
                np.radians(by_omega),
                np.radians(by_mean),
            ]
        )

"""The transiting planet with a trial perturber beside it, and the timing variations that this makes."""

from dataclasses import replace

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit.core.algebra import orthonormalise
from rvfit.data.timed.timings import TimingData
from rvfit.inference.projection import PeriodRange
from rvfit.inference.timed.swarm import PERIOD, TIME, Course, K
from rvfit.orbits.masses import JUPITER, semi_amplitude

REACH = 6.0
"""By default the periods run from the planet's over this to the planet's times this."""
EXCLUDED = 9.0
"""The rise in chi-square that rules a perturber out, or sets a solution apart from the best."""
_LIGHTEST = 1e-7  # of the star
_CROWDED = 0.08  # in ln P: nearer than this no second planet lasts


class Pairs:
    """The transiting planet has the `shape` (K, e cos omega, e sin omega), and its perturber one of the `periods`.

    `left` is what a straight line leaves of the times, in units of their errors. Masses are in Jupiter's.
    """

    def __init__(
        self, times: TimingData, mstar: float, shape: Floats, periods: PeriodRange, *, robust: bool
    ) -> None:
        line, epoch = times._line(times.planets[0]), float(np.median(times.time))
        self.period, self.periods, self.baseline = line.period, periods, times.baseline
        self.lightest = _LIGHTEST * mstar / JUPITER
        near = line.zero + line.period * round((epoch - line.zero) / line.period) - epoch
        self._own = np.array([line.period, *shape, near])
        self.course = Course(
            mstar,
            times.time - epoch,
            times.time_err,
            np.zeros(len(times), int),
            times.secondary,
            robust,
            periods=np.array([line.period, np.nan]),
        )
        cycles = np.rint((times.time - epoch - near) / line.period - 0.5 * times.secondary)
        terms = np.array([cycles, np.ones(len(times)), times.secondary]) / times.time_err
        self._basis, self._to_line = orthonormalise(terms), np.linalg.pinv(terms)[:, :2]
        self.left = self._beyond_line((times.time - line.at(times.cycle, times.secondary)) / times.time_err)
        self.dof = len(times) - len(self._basis)

    def _beyond_line(self, white: Floats) -> Floats:
        return white - white @ self._basis.T @ self._basis

    def allows(self, periods: Floats) -> Bools:
        shortest, longest = self.periods.shortest * (1 - 1e-9), self.periods.longest * (1 + 1e-9)
        apart = np.abs(np.log(np.maximum(periods, 1e-300) / self.period)) > _CROWDED
        return (shortest <= periods) & (periods <= longest) & apart

    def members(self, periods: Floats, phases: Floats, masses: Floats) -> Floats:
        """As the swarm has them, with the perturber second and on a round orbit."""
        x = np.zeros((periods.size, 2, 5))
        x[:, 0], x[:, 1, PERIOD], x[:, 1, TIME] = self._own, periods, phases * periods
        x[:, 1, K] = semi_amplitude(periods, masses, 0.0, self.course.mstar)
        return x

    def signals(self, x: Floats, steps: int | None = None) -> tuple[Floats, Floats]:
        """(the variations in units of the errors, the changes of period and time that keep the planet on its line)."""
        with np.errstate(all="ignore"):
            white = replace(self.course, steps=steps or self.course.steps).residuals(
                x, float(x[..., PERIOD].min())
            )
        return self.left - self._beyond_line(white), np.nan_to_num(white @ self._to_line)

"""The amplitude at which a sinusoid would reach a false-alarm probability, by linear algebra alone."""

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit.inference.assembly import solution_of
from rvfit.inference.false_alarm import FalseAlarm
from rvfit.inference.plan import DEFAULT_MAX_FAP
from rvfit.inference.result import Fit
from rvfit.inference.starts import peak_window

HOPELESS = 1e7
"""In m/s: the amplitude at a period that a known planet has taken, or that the fit's terms absorb."""
_NUMBERS = 500_000


def is_taken(fit: Fit, periods: Floats) -> Bools:
    """The search never puts two planets on one peak."""
    found = np.zeros(np.shape(periods), bool)
    for low, high in (peak_window(one.period, 4 * fit.data.baseline) for one in fit.planets):
        found |= (low * periods <= 1) & (high * periods >= 1)
    return found


class Threshold:
    """Under the noise that planets are judged by, with the fit's planets and offsets refitted to first order."""

    def __init__(self, fit: Fit, fap: float = DEFAULT_MAX_FAP) -> None:
        solution, self._fit, self._fap = solution_of(fit), fit, fap
        judged = solution.solver.judging().adopt(solution)
        self.projection, self._t = judged.projection(), judged.objective.evaluator.t
        self.periods, self.baseline = solution.solver.periods, judged.solver.data.baseline
        self.alarm = FalseAlarm.of(judged.dof, self.projection.time_spread, solution.solver.periods)

    def gains(self, periods: Floats) -> Floats:
        """The chi-square that a round orbit of 1 m/s adds, on average over its phase."""
        found, projection = [], self.projection
        for part in np.array_split(periods, periods.size * self._t.size // _NUMBERS + 1):
            phase = 2 * np.pi * np.outer(1 / part, self._t)
            rows = (projection.project(projection.whitener.whiten(wave(phase))) for wave in (np.cos, np.sin))
            found.append(sum(np.vecdot(one, one) for one in rows) / 2)
        return np.concatenate(found)

    def amplitudes(self, periods: Floats) -> Floats:
        """In m/s: what is found half of the time. The noise itself gives a peak a gain of about one."""
        power = min(self.alarm.level(self._fap), 1 - 1e-9)
        needed = max(self.projection.chi2, 0.25 * self.alarm.dof) * power / (1 - power) - 1
        found = np.minimum(np.sqrt(max(needed, 1.0) / np.maximum(self.gains(periods), 1e-300)), HOPELESS)
        return np.where(is_taken(self._fit, periods), HOPELESS, found)

    def stretched(self, periods: Floats) -> Floats:
        """ln P, with twice the room where orbits are about as long as the data, since much changes there."""
        return np.log(periods) + np.maximum(np.log(2 * periods / self.baseline), 0)

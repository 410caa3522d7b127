"""Several planets at once, for those that hide each other or whose aliases fit in pairs.

Sinusoids are linear, so a wide beam of their combinations costs less than a few Keplerian fits.
"""

from typing import NamedTuple

import numpy as np

from rvfit.inference.occam import ADMISSION, Prices
from rvfit.inference.projection import PeriodRange, Projection
from rvfit.inference.proposals import likelihood_gain, same_peak, sinusoid_peaks
from rvfit.inference.solver import GLANCE, Solution

_WIDTH = 6
_CLOSE = 12.0  # in ln L
_REFITS = 2


class _Branch(NamedTuple):
    promise: float
    frequencies: list[float]
    projection: Projection


def leaps(solution: Solution, depths: range, least: float) -> list[Solution]:
    """`solution` with the best few sets of this many more planets, refitted from round orbits.

    Sets that promise to add less than `least` to its worth are not refitted.
    """
    solver, prices, count = solution.solver, Prices.of(solution.solver), len(solution.planets)
    baseline = solver.data.baseline
    beam, found = [_Branch(0.0, [], solution.projection(sparse=True))], []
    for depth in range(1, depths.stop):
        periods, options = PeriodRange(*solver.ranges[solver.names[count + depth - 1]]), []
        for promise, frequencies, projection in beam:
            peaks = np.array(sinusoid_peaks(projection, periods, prices, _WIDTH)[0])
            gains = likelihood_gain(projection.gain_at(peaks), projection) - prices.orbit(1 / peaks, None)
            options += [
                _Branch(promise + gain, [*frequencies, peak], projection)
                for gain, peak in zip(gains.tolist(), peaks.tolist(), strict=True)
                if not any(same_peak(1 / other, 1 / peak, baseline) for other in frequencies)
            ]
        beam = []
        for option in sorted(options, key=lambda branch: -branch.promise):
            if len(beam) == _WIDTH or (beam and option.promise < beam[0].promise - _CLOSE):
                break
            if not any(
                alike(1 / np.array(option.frequencies), 1 / np.array(one.frequencies), baseline)
                for one in beam
            ):
                beam.append(option._replace(projection=option.projection.beside(option.frequencies[-1])))
        if depth in depths:
            found += [
                _refit(solution, branch.frequencies)
                for branch in beam[:_REFITS]
                if branch.promise - depth * ADMISSION > least
            ]
    return found


def alike(periods: np.ndarray, others: np.ndarray, baseline: float) -> bool:
    """Whether two sets of periods are on the same peaks."""
    pairs = zip(np.sort(periods), np.sort(others), strict=False)
    return periods.size == others.size and all(same_peak(a, b, baseline) for a, b in pairs)


def _refit(solution: Solution, frequencies: list[float]) -> Solution:
    # With e near zero the amplitudes and phases are solved directly, so any start will do for them.
    added = [[1 / frequency, 1.0, 0.01, 90.0, 0.0] for frequency in frequencies]
    return solution.solver.solve(np.vstack([solution.orbits, added]), solution.known, GLANCE)

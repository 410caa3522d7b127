"""How many more points would make a doubtful signal credible, if it is real."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rvfit.inference.ftest import CREDIBLE, FTest
from rvfit.surveys.detection.threshold import Threshold

MOST = 10_000


@dataclass(frozen=True)
class Shortfall:
    """A candidate, and the `points` on further nights after which it would more likely than not be credible.

    Noise that lifts a peak into view also inflates its K. `points_if_weaker` is for a K one error less.
    None means over 10 000.
    """

    period: float
    K: float
    fap: float
    verdict: str
    points: int | None
    points_if_weaker: int | None


def shortfall(test: FTest, noise: float, span: float) -> Shortfall:
    """For points of this `noise` at random phases, when the data will have become `span` times as long."""
    candidate, threshold = test.candidate, Threshold(test.fit)
    period, projection = np.array([candidate.period]), threshold.projection
    # The noise that the data would have without the candidate in them.
    gain, dof = float(projection.gain_at(1 / period)[0]), threshold.alarm.dof
    left = max(projection.chi2 - gain, 1e-9)
    gain, unit = gain * (dof - 2) / left, float(threshold.gains(period)[0]) * (dof - 2) / left
    K, error = math.sqrt(gain / max(unit, 1e-300)), 1 / math.sqrt(max(unit, 1e-300))

    def chance(points: int, amplitude: float) -> float:
        # One sinusoid has to serve the old points and the new.
        more = points / (2 * noise**2)
        total = (K * unit + amplitude * more) ** 2 / (unit + more + 1e-300)
        alarm = replace(
            threshold.alarm, dof=dof + points, bandwidth=threshold.alarm.bandwidth * (span if points else 1)
        )
        return float(alarm.probability(total / (total + dof - 2 + points)))

    def needed(amplitude: float) -> int | None:
        if candidate.fap < CREDIBLE:
            return 0
        stricter = max(candidate.fap / chance(0, K), 1.0)  # the test also allows for outliers
        return next((n for n in range(1, MOST + 1) if stricter * chance(n, amplitude) < CREDIBLE), None)

    return Shortfall(
        candidate.period, K, candidate.fap, candidate.verdict, needed(K), needed(max(K - error, 0.0))
    )

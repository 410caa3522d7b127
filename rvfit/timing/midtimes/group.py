"""Events that look alike, fitted together: one shape, and a time and a trend for each."""

import math
from typing import NamedTuple

import numpy as np

from rvfit._arrays import Floats, Ints
from rvfit.inference.levenberg import Point, climb
from rvfit.timing.midtimes.shapes import DURATION, Shape

_SAMPLES = 50  # to a duration, when an exposure is cut into parts
_MOST_PARTS = 21


class Windows(NamedTuple):
    """The points around each event. Rows are in order, and those of event k begin at `starts[k]`.

    `t` counts from its event's `origin`, and `rows` are the places in the light curve.
    """

    origin: Floats
    starts: Ints
    event: Ints
    rows: Ints
    t: Floats
    flux: Floats
    error: Floats
    airmass: Floats | None

    def sums(self, terms: Floats, others: Floats) -> Floats:
        """(n_events, n_terms, n_others): each event's own products of rows."""
        return np.add.reduceat(terms[:, None] * others, self.starts, axis=2).transpose(2, 0, 1)

    def solved(self, terms: Floats, targets: Floats) -> tuple[Floats, Floats]:
        """(each event's least-squares coefficients of `terms` for each target, what they leave)."""
        matrix = self.sums(terms, terms)
        matrix += (1e-12 * np.einsum("kii->ki", matrix)[:, None] + 1e-300) * np.eye(len(terms))
        found: Floats = np.linalg.solve(matrix, self.sums(terms, targets)).astype(float)
        return found, targets - np.einsum("in,nij->jn", terms, found[self.event])


class Group:
    """A problem for `climb`. The values are the shape's, and then each event's time from its origin.

    The trends are solved at every trial, so they are no part of the values.
    """

    def __init__(self, windows: Windows, shape: Shape, degree: int, exposure: float, duration: float) -> None:
        self.windows, self.shape, self.degree, self.size = windows, shape, degree, len(shape.lower)
        count, parts = windows.origin.size, min(math.ceil(_SAMPLES * exposure / duration) | 1, _MOST_PARTS)
        self._offsets = exposure * ((np.arange(parts) + 0.5) / parts - 0.5)
        self._powers = (windows.t / duration) ** np.arange(degree + 1)[:, None]
        if (air := windows.airmass) is not None and np.ptp(air):
            middles = np.add.reduceat(air, windows.starts) / np.bincount(windows.event)
            self._powers = np.vstack([self._powers, air - middles[windows.event]])
        self.lower, self.upper = (
            np.concatenate([limits, np.full(count, side * duration)])
            for limits, side in ((shape.lower, -1), (shape.upper, 1))
        )
        self.lower[DURATION], self.upper[DURATION] = duration / 5, duration * 4
        self.moving, self.stiffness = np.ones(self.size + count, dtype=bool), np.ones(self.size + count)
        self._precision = np.array(shape.width) ** -2.0

    def dip(self, t: Floats, values: Floats) -> Floats:
        """Averaged over the exposure."""
        return self.shape.dip(t[:, None] + self._offsets, values[: self.size]).mean(axis=1)

    def _own_dip(self, values: Floats, shift: float = 0.0) -> Floats:
        return self.dip(self.windows.t - values[self.size :][self.windows.event] - shift, values)

    def terms(self, dip: Floats) -> Floats:
        """What each event's level and trend multiply, over the errors."""
        terms = self._powers * (1 - dip if self.shape.scaled else 1.0)
        terms[0] = 1 - dip
        return terms / self.windows.error

    def baseline(self, values: Floats) -> tuple[Floats, Floats]:
        """(the flux that the dip takes its share of, the flux with no event), at each point."""
        terms = self.terms(self._own_dip(values))
        found = self.windows.solved(terms, (self.windows.flux / self.windows.error)[None])[0][
            self.windows.event, :, 0
        ]
        whole = np.vecdot(found, self._powers.T)
        return whole if self.shape.scaled else found[:, 0], whole

    def evaluate(self, values: Floats) -> Point:
        values, windows = np.clip(values, self.lower, self.upper), self.windows
        left = windows.solved(self.terms(self._own_dip(values)), (windows.flux / windows.error)[None])[1][0]
        pull = self._precision @ (values[: self.size] - self.shape.centre) ** 2
        return Point(values, float(np.fmax(-0.5 * (left @ left + pull), -np.inf)), left)

    def slopes(self, values: Floats) -> tuple[Floats, Floats]:
        """(the dip, the flux's derivatives over the errors by each of the shape's values and last by the time)."""
        sizes = np.where(np.isinf(self.shape.width), values[: self.size], 1.0)
        rows = []
        for k, step in enumerate(1e-4 * sizes):
            ends = np.clip(
                values + np.outer([step, -step], np.arange(values.size) == k), self.lower, self.upper
            )
            rows.append((self._own_dip(ends[1]) - self._own_dip(ends[0])) / (ends[0, k] - ends[1, k]))
        step = 1e-3 * values[DURATION]
        rows.append((self._own_dip(values, -step) - self._own_dip(values, step)) / (2 * step))
        return self._own_dip(values), np.array(rows) * self.baseline(values)[0] / self.windows.error

    def expand(self, point: Point) -> tuple[Floats, Floats]:
        (dip, slopes), size = self.slopes(point.values), self.size
        slopes = self.windows.solved(self.terms(dip), slopes)[1]
        sums = self.windows.sums(slopes, np.vstack([slopes, point.residuals]))
        curvature = np.diag(np.concatenate([self._precision, sums[:, size, size]]))
        curvature[:size, :size] += sums[:, :size, :size].sum(axis=0)
        curvature[size:, :size], curvature[:size, size:] = sums[:, size, :size], sums[:, size, :size].T
        pull = self._precision * (point.values[:size] - self.shape.centre)
        return curvature, np.concatenate([sums[:, :size, -1].sum(axis=0) - pull, sums[:, size, -1]])

    def advance(self, point: Point, step: Floats) -> Point:
        return self.evaluate(point.values + step)

    def best(self, starts: list[Floats]) -> Point:
        with np.errstate(all="ignore"):
            rough = [climb(self, self.evaluate(start), 0.1, 8)[0] for start in starts]
            return climb(self, max(rough, key=lambda point: point.score), 1e-3, 40)[0]

    def merit(self, point: Point) -> float:
        """Minus half the Bayesian information criterion, with the size of the noise left free."""
        count, each = point.residuals.size, point.residuals.size / self.windows.origin.size
        fitted = 0.5 * (self.degree + 1) * self.windows.origin.size * math.log(each)
        return -0.5 * count * math.log(-2 * point.score / count + 1e-300) - fitted

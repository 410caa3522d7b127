"""What one more periodic term would gain, with some linear terms refitted beside it."""

import copy
import functools
import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from rvfit._arrays import Floats, Ints
from rvfit._errors import InputError
from rvfit._limits import MAX_FREQUENCIES
from rvfit._units import as_positive
from rvfit.core import kepler
from rvfit.core.algebra import orthonormalise
from rvfit.core.periodogram import sinusoid_scan, template_scan
from rvfit.data.rvdata import RVData
from rvfit.inference.pair_sums import MOST_POINTS, pair_scan
from rvfit.models.whitening import Whitener

MIN_PERIOD = 0.5  # days
MAX_BASELINES = 3.0  # the longest period, by default
_TEMPLATE_STEPS = 8
_ROUNDING = 1e-16  # chi-square a point, below which an exact fit has left only rounding


@dataclass(frozen=True)
class PeriodRange:
    shortest: float
    longest: float

    @classmethod
    def of(cls, data: RVData, min_period: float | None, max_period: float | None) -> Self:
        """The range asked for, or the default one. Refuses a range that no grid could cover."""
        low = (
            None if min_period is None else as_positive(min_period, "d", "the shortest period (--min-period)")
        )
        high = (
            None if max_period is None else as_positive(max_period, "d", "the longest period (--max-period)")
        )
        shortest = low or MIN_PERIOD
        longest = high or max(MAX_BASELINES * data.baseline, 2 * shortest)
        if not shortest < longest:
            raise InputError(
                f"the shortest period, {shortest:g} d, must be below the longest, {longest:g} d. "
                "Change --min-period or --max-period."
            )
        return cls(shortest, longest)

    def grid(self, baseline: float, oversample: float) -> tuple[float, float, int]:
        """(first frequency, step, count), with `oversample` points across the width of a peak."""
        width = 1 / self.shortest - 1 / self.longest
        if not (wanted := width * baseline * oversample) < MAX_FREQUENCIES:
            raise InputError(
                f"periods from {self.shortest:g} d over {baseline:.0f} d of data need {wanted:.3g} frequencies, "
                f"more than the limit of {MAX_FREQUENCIES:.0e}. Raise --min-period, or check the times."
            )
        count = max(math.ceil(wanted), 32)
        return 1 / self.longest, width / count, count + 1


class Projection:
    """Whitened residuals with the part that `terms` (a row each) can fit taken out. Gains are in chi-square."""

    def __init__(self, data: RVData, t: Floats, whitener: Whitener, white: Floats, terms: Floats) -> None:
        self.whitener, self.baseline = whitener, data.baseline
        self._middle = 0.5 * (t.min() + t.max())
        self._t, self._order = t - self._middle, data._by_instrument[0]
        # Terms with the fewest points first: then the offsets keep their zeros.
        self._basis = orthonormalise(
            whitener.whiten(terms[np.argsort(np.count_nonzero(terms, axis=1), kind="stable")])
        )
        self.white = self.project(white)
        if self.white @ self.white < _ROUNDING * t.size:
            self.white = np.zeros(t.size)
        self.chi2 = float(self.white @ self.white)
        self._largest_K = max(float(np.ptp(self.white / whitener.scale)), 1e-6)

    def beside(self, frequency: float) -> Self:
        """The same, with a sinusoid among the refitted terms. Its frequency is refitted to first order."""
        phase = 2 * np.pi * frequency * self._t
        waves = np.array([np.cos(phase), np.sin(phase)])
        a, b = np.linalg.lstsq(self.project(self.whitener.whiten(waves)).T, self.white)[0]
        rows = self.whitener.whiten(np.vstack([waves, self._t * (b * waves[0] - a * waves[1])]))
        other = copy.copy(self)
        vars(other).pop("_kernel_arguments", None)
        other._basis = orthonormalise(np.vstack([self._basis, rows]))
        other.white = other.project(self.white)
        other.chi2 = float(other.white @ other.white)
        return other

    @property
    def dof(self) -> int:
        return self.white.size - int(self._basis.any(axis=1).sum())

    def project(self, white: Floats) -> Floats:
        return white - (white @ self._basis.T) @ self._basis

    @functools.cached_property
    def time_spread(self) -> float:
        """The weighted standard deviation of the times, which sets the width of a peak."""
        weight = self.whitener.weight / np.sum(self.whitener.weight)
        return math.sqrt(weight @ (self._t - weight @ self._t) ** 2)

    @functools.cached_property
    def _kernel_arguments(self) -> tuple[Floats, Floats, Floats, Ints, Ints, Ints]:
        terms, weight, common, spans = self.whitener.sparse_inverse(np.vstack([self._basis, self.white]))
        rows = np.ascontiguousarray(np.vstack([common, terms])[:, self._order])
        used = rows[1:] != 0
        source = np.concatenate([np.zeros(spans.shape[1], dtype=np.int64), np.arange(1, len(rows))])
        first = np.concatenate([spans[0], used.argmax(axis=1)])
        last = np.concatenate([spans[1], weight.size - used[:, ::-1].argmax(axis=1)])
        return self._t[self._order], weight[self._order], rows, source, first, last

    def scan(self, start: float, step: float, count: int, *, rough: bool = False) -> Floats:
        """The gain of a sinusoid on an even grid of frequencies: to 11 digits, or 5 if `rough`."""
        if self.whitener.sparse:
            gain = sinusoid_scan(*self._kernel_arguments, start, step, count, 1e-10 if rough else 1e-4)
        elif self._t.size <= min(MOST_POINTS, count):
            units = self.project(self.whitener.whiten(np.eye(self._t.size)))
            gain = pair_scan(self._t, units, self.white, (start, step, count), 1e-8 if rough else 1e-3)
        else:
            return self.gain_at(start + step * np.arange(count))
        delicate = np.flatnonzero(np.isnan(gain))
        gain[delicate] = self.gain_at(start + step * delicate)
        return np.clip(gain, 0.0, self.chi2, out=gain)

    def gain_at(self, frequencies: Floats) -> Floats:
        """The same at any frequencies, by explicit projection: slower, but safe however ill-posed."""
        gain, chunk = np.zeros(frequencies.size), max(1, 200_000 // self._t.size)
        for first in range(0, frequencies.size, chunk):
            major, minor = self.sinusoids(frequencies[first : first + chunk])
            gain[first : first + chunk] = (major @ self.white) ** 2 + (minor @ self.white) ** 2
        return np.minimum(gain, self.chi2)

    def sinusoids(self, frequencies: Floats) -> tuple[Floats, Floats]:
        """At each frequency, two orthonormal rows that span what a sinusoid adds to the refitted terms."""
        # Evenly spaced times are the ill-posed case. Their product with the leading bits is exact.
        leading = frequencies.astype(np.float32).astype(float)
        turns = np.outer(leading, self._t)
        phase = 2 * np.pi * (turns - np.rint(turns) + np.outer(frequencies - leading, self._t))
        cos, sin = (self.project(self.whitener.whiten(wave(phase))) for wave in (np.cos, np.sin))
        swap = np.vecdot(sin, sin) > np.vecdot(cos, cos)
        major, minor = np.where(swap[:, None], sin, cos), np.where(swap[:, None], cos, sin)
        least = 1e-18 * np.sum(self.whitener.scale**2)  # below this a row is the rounding of its phases
        for row in (major, minor):
            norm = np.vecdot(row, row)
            row *= np.where(norm > least, 1 / np.sqrt(np.maximum(norm, least)), 0.0)[:, None]
            if row is major:
                minor -= np.vecdot(minor, major)[:, None] * major
        return major, minor

    def peaks(self, gain: Floats, start: float, step: float, count: int) -> tuple[Floats, Floats]:
        """(frequencies, gains) of the `count` highest maxima of a scan, refined off its grid, best first."""
        places = local_maxima(gain, 2 * count + 4)
        last = start + step * (gain.size - 1)
        frequency, reach = start + step * places, step
        for _ in range(3):
            centre = np.clip(frequency, start + reach, last - reach)
            left, middle, right = self.gain_at(np.add.outer([-reach, 0, reach], centre).ravel()).reshape(
                3, -1
            )
            bend = np.maximum(2 * middle - left - right, 1e-300)
            frequency = centre + reach * np.clip(0.5 * (right - left), -bend, bend) / bend
            reach /= 8
        refined = self.gain_at(frequency)
        frequency = np.where(refined >= gain[places], frequency, start + step * places)
        refined = np.maximum(refined, gain[places])
        order = np.argsort(-refined, kind="stable")[:count]
        return frequency[order], refined[order]

    def orbits(self, frequencies: Floats, e: float) -> tuple[Floats, Floats]:
        """(gains, elements): at each frequency the best orbit of eccentricity `e`, from a grid of phases.

        The orbit is tabulated: these are starts, not fits. The whitener must be sparse.
        """
        gain, turns, a, b = template_scan(
            *self._kernel_arguments, frequencies, *_templates(e), self._largest_K**-2
        )
        M0 = 360 * ((turns - frequencies * self._middle) % 1)
        omega = np.degrees(np.arctan2(-b, a))
        return gain, np.column_stack([1 / frequencies, np.hypot(a, b), np.full(gain.size, e), omega, M0])


def local_maxima(curve: Floats, count: int) -> Ints:
    """The places of the `count` highest local maxima, ends included, best first."""
    rising = np.concatenate([[True], curve[1:] > curve[:-1], [False]])
    places = np.flatnonzero(rising[:-1] & ~rising[1:])
    if places.size > count:
        places = places[np.argpartition(-curve[places], count)[:count]]
    return places[np.argsort(-curve[places], kind="stable")]


def template_phases(e: float) -> int:
    """How many phases resolve the periastron passage, whose length goes as (1 - e)^(3/2)."""
    return int(np.clip(2 ** round(math.log2(4 * (1 - e) ** -1.5)), 16, 128))


@functools.lru_cache(maxsize=32)
def _templates(e: float) -> tuple[Floats, Floats]:
    phases = template_phases(e)
    turns = np.add.outer(np.arange(_TEMPLATE_STEPS) / _TEMPLATE_STEPS, np.arange(2 * phases)) / phases
    shifted_cos, sin = kepler.velocities(turns.ravel(), np.array([[1.0, 1, e, 0, 0], [1.0, 1, e, -90, 0]]))
    return (shifted_cos - e).reshape(turns.shape), sin.reshape(turns.shape)

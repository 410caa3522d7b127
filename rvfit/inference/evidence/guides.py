"""Normalised densities from which a planet, or all else, is first drawn. They only speed the way to the evidence."""

import math
from collections.abc import Sequence

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import InputError
from rvfit.inference.evidence.family import Priors
from rvfit.inference.pair_sums import fourier_sum
from rvfit.inference.planets import Planet
from rvfit.inference.projection import PeriodRange, Projection
from rvfit.inference.result import Fit

_TEMPERS = (1.0, 0.5, 0.15)  # powers of the periodogram's likelihood
_WIDER = 1.3
_SHARES = 0.15, 0.7, 0.15  # the prior, the periodogram, and the orbits that the search found
_LN_2PI = math.log(2 * math.pi)


class Chart:
    """An orbit as its frequency, K (cos, sin) of its mean longitude in the middle of the data, and e (cos, sin) omega.

    Those are nearly independent and Gaussian. An orbit whose settings do not allow them keeps its own values.
    """

    def __init__(self, priors: Priors, middle: float) -> None:
        self.priors, self.middle = priors, middle
        self.is_eccentric = bool(priors.free[2] and priors.is_turn[3])
        is_held = not priors.free[2:4].any()
        self.applies = bool(priors.free[:2].all() and priors.is_turn[4] and (self.is_eccentric or is_held))

    def of(self, orbits: Floats) -> Floats:
        if not self.applies:
            return orbits.copy()
        period, K, e, omega, M0 = orbits.T
        wave = K * np.exp(1j * (np.radians(omega + M0) + 2 * np.pi * self.middle / period))
        shape = e * np.exp(1j * np.radians(omega)) if self.is_eccentric else e + 1j * omega
        return np.column_stack([1 / period, wave.real, wave.imag, shape.real, shape.imag])

    def orbits(self, x: Floats) -> Floats:
        if not self.applies:
            return self.priors.wrapped(x.copy())
        frequency, a, b, h, k = x.T
        e, omega = (np.hypot(h, k), np.degrees(np.arctan2(k, h))) if self.is_eccentric else (h, k)
        M0 = np.degrees(np.arctan2(b, a)) - omega - 360 * self.middle * frequency
        return self.priors.wrapped(np.column_stack([1 / frequency, np.hypot(a, b), e, omega, M0]))

    def log_stretch(self, orbits: Floats, *, shape: bool = True) -> Floats:
        """What a density in these coordinates gains on becoming one in the elements."""
        if not self.applies:
            return np.zeros(len(orbits))
        stretch = np.log(math.radians(1) * orbits[:, 1] / orbits[:, 0] ** 2)
        return stretch + np.log(math.radians(1) * orbits[:, 2]) if shape and self.is_eccentric else stretch


class PlanetGuide:
    """A mixture of the prior, the peaks of a periodogram with their amplitudes and phases, and the `found` orbits."""

    def __init__(self, chart: Chart, projection: Projection, found: Sequence[Planet]) -> None:
        self.chart, self._priors = chart, chart.priors
        self._shares = np.array([1.0, 0.0, 0.0])
        if chart.applies:
            self._take_modes(found)
            self._shares = np.array(_SHARES) * [1, self._take_peaks(projection), len(self._means) > 0]
            self._shares /= self._shares.sum()

    def _take_peaks(self, projection: Projection) -> bool:
        try:
            grid = PeriodRange(*self._priors.parameters[0].bounds or ()).grid(projection.baseline, 10)
            gain = projection.scan(*grid, rough=True)
        except (InputError, ZeroDivisionError):
            return False
        self._start, self._step, count = grid
        wave = fourier_sum(-projection._t, projection.whitener.transposed(projection.white), *grid)
        weight = np.maximum(np.abs(wave) ** 2, 1e-300) / np.maximum(gain, 1e-12)
        self._waves, self._widths = wave / weight, _WIDER * weight**-0.5
        period = 1 / (self._start + self._step * np.arange(count))
        prior = np.nan_to_num(np.exp(self._priors.each(0, period))) * period**2
        chances = sum((one := prior * np.exp(0.5 * t * (gain - gain.max()))) / one.sum() for t in _TEMPERS)
        self._chances = np.asarray(chances) / len(_TEMPERS)
        self._below = np.cumsum(self._chances)
        return bool(np.isfinite(self._below[-1]))

    def _take_modes(self, found: Sequence[Planet]) -> None:
        means, widths = [], []
        for planet in found:
            period, K, e = (planet.errors[key] for key in ("period", "K", "e"))
            orbit = [[planet.period, planet.K, planet.e, planet.omega, planet.M0]]
            for scale in (1.5, 6) if period and K else ():
                means.append(self.chart.of(np.array(orbit))[0])
                widths.append(scale * np.array([(period or 0) / planet.period**2, K, K, e or 0.1, e or 0.1]))
        self._size = 5 if self.chart.is_eccentric else 3
        self._means, self._spreads = (np.reshape(one, (-1, 5))[:, : self._size] for one in (means, widths))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        orbits, kind = self._priors.draw(count, rng), rng.choice(3, count, p=self._shares)
        if not self.chart.applies:
            return orbits
        x = self.chart.of(orbits)
        if size := np.count_nonzero(kind == 1):
            place = np.searchsorted(self._below, rng.random(size) * self._below[-1])
            wave = self._waves[place] + self._widths[place] * (rng.standard_normal((size, 2)) @ [1, 1j])
            frequency = self._start + self._step * (place + rng.random(size) - 0.5)
            x[kind == 1, :3] = np.column_stack([frequency, wave.real, wave.imag])
        if size := np.count_nonzero(kind == 2):
            mode = rng.integers(len(self._means), size=size)
            x[kind == 2, : self._size] = rng.normal(self._means[mode], self._spreads[mode])
        return self.chart.orbits(x)

    def log_density(self, orbits: Floats) -> Floats:
        total = math.log(self._shares[0]) + self._priors.log_density(orbits)
        x = self.chart.of(orbits)
        if self._shares[1]:
            place = np.rint((x[:, 0] - self._start) / self._step).clip(0, self._chances.size - 1).astype(int)
            miss = np.abs(x[:, 1] + 1j * x[:, 2] - self._waves[place]) / self._widths[place]
            peak = np.log(self._shares[1] * self._chances[place] / self._step / self._widths[place] ** 2)
            peak += self.chart.log_stretch(orbits, shape=False) - 0.5 * miss**2 - _LN_2PI
            total = np.logaddexp(
                total, peak + self._priors.each(2, orbits[:, 2]) + self._priors.each(3, orbits[:, 3])
            )
        if self._shares[2]:
            miss = (x[:, None, : self._size] - self._means) / self._spreads
            modes = -0.5 * (np.vecdot(miss, miss) + self._size * _LN_2PI) - np.log(self._spreads).sum(axis=1)
            share = math.log(self._shares[2] / len(self._means))
            total = np.logaddexp(
                total, np.logaddexp.reduce(modes, axis=1) + share + self.chart.log_stretch(orbits)
            )
        return total


class RestGuide:
    """Each parameter of the model with no planet is near its fit, or now and then anywhere in its prior."""

    _NEAR = 0.9

    def __init__(self, priors: Priors, null: Fit) -> None:
        self._priors = priors
        self._near = [
            (k, null.values[one.name], _WIDER * error)
            for k, one in enumerate(priors.parameters)
            if (error := null.errors[one.name]) and one.bounds and 10 * error < one.bounds[1] - one.bounds[0]
        ]

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        values = self._priors.draw(count, rng)
        for k, mean, width in self._near:
            values[:, k] = np.where(
                rng.random(count) < self._NEAR, rng.normal(mean, width, count), values[:, k]
            )
        return values

    def log_density(self, values: Floats) -> Floats:
        total = self._priors.log_density(values)
        for k, mean, width in self._near:
            near = math.log(self._NEAR / width) - 0.5 * (((values[:, k] - mean) / width) ** 2 + _LN_2PI)
            total += np.logaddexp(near - self._priors.each(k, values[:, k]), math.log(1 - self._NEAR))
        return total

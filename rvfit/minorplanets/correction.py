"""Differential correction: all six coordinates against all the sightings."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from rvfit._arrays import Floats
from rvfit.minorplanets.motion import carry
from rvfit.minorplanets.preliminary import FARTHEST, NEAREST, haste
from rvfit.minorplanets.sightings import Sightings
from rvfit.minorplanets.squares import Squares, decomposed

_FASTEST = 0.3  # au a day, or 500 km/s
_STRAIGHT = 0.002  # a relative error of the distance below which all is linear


@dataclass(frozen=True)
class Track:
    """An orbit, in coordinates that a short arc is nearly linear in (Bernstein and Khushalani 2000).

    Along the axes of the sighting `anchor`, its `values` are (x / z, y / z, 1 / z) and the velocity over z.
    `weights` are the inverse errors in arcseconds, (n, 2), and zero for what is left out.
    """

    sightings: Sightings
    anchor: int
    values: Floats
    weights: Floats
    nbody: bool = False
    converged: bool = False
    stretch: float = 1.0  # of its draws, where chi-square rises more slowly than its curvature says

    @classmethod
    def through(cls, sightings: Sightings, anchor: int, state: Floats, weights: Floats) -> Self:
        gap = state - np.concatenate([sightings.observer[anchor], sightings.earth[anchor, 3:]])
        (x, y, z), velocity = gap.reshape(2, 3) @ sightings.axes[anchor].T
        return cls(sightings, anchor, np.array([x, y, 1.0, *velocity]) / z, weights)

    @property
    def epoch(self) -> float:
        return float(self.sightings.time[self.anchor])

    def states(self, values: Floats) -> Floats:
        """At the epoch, for (n_sets, 6) values. They are NaN beyond the distances and speeds that are allowed."""
        own, k = self.sightings, self.anchor
        local = np.insert(np.delete(values, 2, axis=1), 2, 1.0, axis=1) / values[:, 2:3]
        allowed = (
            (local[:, 2] > NEAREST) & (local[:, 2] < FARTHEST) & (np.abs(local[:, 3:]).max(axis=1) < _FASTEST)
        )
        states = (local.reshape(-1, 2, 3) @ own.axes[k] + [own.observer[k], own.earth[k, 3:]]).reshape(-1, 6)
        return np.where(allowed[:, None], states, np.nan)

    def carried(self, values: Floats, times: Floats) -> Floats:
        return carry(self.states(values), self.epoch, times, nbody=self.nbody)

    @cached_property
    def misses(self) -> Floats:
        """(n, 2) arcseconds, of every sighting."""
        with np.errstate(all="ignore"):
            found = self.sightings.misses(self.carried(self.values[None], self.sightings.time))[0]
        return np.where(np.isfinite(found), found, 1e6)

    @property
    def chi2(self) -> float:
        return float(np.square(self.misses * self.weights).sum())

    @property
    def rms(self) -> float:
        """In arcseconds, for one coordinate of the sightings that are used."""
        return float(np.sqrt(np.square(self.misses[self.weights.any(axis=1)]).mean()))

    @property
    def is_possible(self) -> bool:
        state = self.states(self.values[None])[0]
        return bool(np.isfinite(state).all()) and not self.sightings.is_captive(self.anchor, state)

    def _problem(self, weights: Floats, pin: tuple[float, float] | None = None) -> Squares:
        used = weights.any(axis=1)
        own, kept = self.sightings[used], weights[used]
        reach = max(float(np.abs(own.time - self.epoch).max()), 0.1)

        def residuals(values: Floats) -> Floats:
            misses, states = own.misses(self.carried(values, own.time)) * kept, self.states(values)
            held = np.empty((len(values), 0)) if pin is None else (values[:, 2:3] - pin[0]) / pin[1]
            return np.hstack([misses.reshape(len(values), -1), haste(states), held])

        return Squares(
            residuals, lambda x: 1e-6 * np.array([1, 1, 3 * x[2], 1 / reach, 1 / reach, 10 / reach]), 6
        )

    def corrected(self, weights: Floats | None = None, *, rough: bool = False) -> Self:
        weights = self.weights if weights is None else weights
        point, converged = self._problem(weights).solve(self.values, *((40, 1e-3) if rough else ()))
        return replace(self, values=point.values, weights=weights, converged=converged)

    @cached_property
    def _all_slopes(self) -> Floats:
        return self._problem(np.ones_like(self.weights)).slopes(self.values)

    @property
    def slopes(self) -> Floats:
        """Of the `misses` by the values, (n, 2, 6)."""
        return self._all_slopes[:-3].reshape(-1, 2, 6)

    @cached_property
    def axes(self) -> Floats:
        """Rows that are each one standard deviation, and independent."""
        _, strengths, basis = decomposed(self._all_slopes * np.append(self.weights, np.ones(3))[:, None])
        return basis / strengths[:, None]

    @property
    def vagueness(self) -> float:
        """The relative error of the distance."""
        return float(self.stretch * np.linalg.norm(self.axes[:, 2]) / self.values[2])

    @property
    def nearest(self) -> float:
        """Its least distance from the Earth at any sighting."""
        own = self.sightings
        return float(
            np.linalg.norm((self.carried(self.values[None], own.time)[0] - own.earth)[:, :3], axis=1).min()
        )

    def probed(self) -> Self:
        """With the distance held some errors away and the rest fitted again, to see how far chi-square truly rises."""
        if self.nbody or not _STRAIGHT < self.vagueness < 0.3:
            return self
        error = float(np.linalg.norm(self.axes[:, 2]))
        best, way = self._problem(self.weights).point(self.values).score, self.axes[:, 2] @ self.axes / error
        stretch = 1.0
        for reach in (-6, -3, 3, 6):
            start = self.values + reach * way
            point, _ = self._problem(self.weights, (start[2], 1e-3 * error)).solve(start, 30, 1e-2)
            if (rise := 2 * (best - point.score)) < 16:
                stretch = max(stretch, abs(reach) / max(rise, 1.0) ** 0.5)
        return replace(self, stretch=stretch)

    def draws(self, pairs: int) -> Floats:
        """The values, and then the possible ones of some Gaussian draws that have exactly their covariance."""
        steps = (
            np.linalg.qr(np.random.default_rng(0).normal(size=(pairs, 6)))[0]
            * np.sqrt(pairs)
            @ self.axes
            * self.stretch
        )
        found = self.values + np.vstack([np.zeros(6), steps, -steps])
        return found[np.isfinite(self.states(found)[:, 0])]

    def apart(self, other: Self) -> float:
        """How many of this track's standard deviations the other is from it, at the same anchor."""
        return float(np.linalg.norm((self.slopes @ (other.values - self.values)) * self.weights))

    @cached_property
    def with_planets(self) -> tuple[Self, float]:
        """One linear step to the orbit that the planets' pull would give, and the chi-square that it promises."""
        pulled = replace(self, nbody=True)
        slopes = (self.slopes * self.weights[..., None]).reshape(-1, 6)
        step = ((self.misses - pulled.misses) * self.weights).ravel() @ slopes @ self.axes.T @ self.axes
        promise = np.square((pulled.misses * self.weights).ravel() + slopes @ step).sum()
        return replace(pulled, values=self.values + step), float(promise)

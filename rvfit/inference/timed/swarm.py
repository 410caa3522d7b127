"""Many least-squares descents at once, so that each step is one large batch for the N-body kernel.

A member has five coordinates for each planet: the period, K, e cos omega, e sin omega, and the time of conjunction.
Mid-times are nearly linear in these. The swarm only finds starts: it knows nothing of a user's priors.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rvfit._arrays import Bools, Floats, Ints
from rvfit._cancel import checkpoint
from rvfit.models.integration import Batch
from rvfit.orbits.phases import conjunction_anomaly

PERIOD, K, ALONG, ACROSS, TIME = range(5)
TYPICAL_E = 0.1
"""The width of the pull towards round orbits. Planets that transit together seldom have more."""
SWAY = 1.15
"""How far a timed planet's osculating period may be from its mean one. A fraction of it would fit the times too."""
_LEAST_K = 1e-6
_NUDGE = 1e-6
_DAMPINGS = np.array([1 / 30, 1.0, 30.0])
_TAILS = 4.0  # degrees of freedom of the loss that allows for outliers
_MOST_NUMBERS = 4_000_000  # residuals in one batch


class Velocities(NamedTuple):
    """Times from the epoch, velocities, inverse errors, and an orthonormal basis of the whitened linear terms."""

    t: Floats
    rv: Floats
    scale: Floats
    basis: Floats


def elements_of(x: Floats) -> Floats:
    """(period, K, e, omega, M0) along the last axis."""
    e, omega = np.hypot(x[..., ALONG], x[..., ACROSS]), np.degrees(np.arctan2(x[..., ACROSS], x[..., ALONG]))
    e = np.where(e < 0.95, e, np.nan)
    M0 = conjunction_anomaly(e, omega) - 360 * x[..., TIME] / x[..., PERIOD]
    return np.stack([x[..., PERIOD], x[..., K], e, omega, M0], axis=-1)


@dataclass(frozen=True)
class Course:
    """The data that a swarm descends on. `t` counts from the epoch, and `planet` is each time's place in a member."""

    mstar: float
    t: Floats
    error: Floats
    planet: Ints
    behind: Bools
    robust: bool = False
    relativity: bool = False
    velocities: Velocities | None = None
    periods: Floats | None = None  # the mean ones; NaN for a planet with no times
    steps: int = 8  # to the inner orbit

    def batch(self, x: Floats) -> Batch:
        """Of members (n_members, n_planets, 5), edge-on and coplanar."""
        tilts = np.tile([90.0, 0.0], (len(x), x.shape[1]))
        return Batch(self.mstar, elements_of(x).reshape(len(x), -1), tilts, relativity=self.relativity)

    def residuals(self, x: Floats, inner: float) -> Floats:
        """In units of the errors; NaN for planets that meet. `inner` is the shortest period, which sets the step."""
        size = max(_MOST_NUMBERS // (6 * self.t.size), 16)
        if len(x) > size:
            return np.concatenate([self.residuals(x[k : k + size], inner) for k in range(0, len(x), size)])
        batch = self.batch(x)
        found = -batch.delays(self.t, self.planet, self.behind, inner / self.steps) / self.error
        if self.velocities is None:
            return found
        t, rv, scale, basis = self.velocities
        white = (rv - batch.velocities(t, 0.01, 0)) * scale
        return np.hstack([found, white - (white @ basis.T) @ basis])

    def noise_scale(self, residuals: Floats) -> Floats:
        """The variance by which each member's errors must grow to explain its residuals; at least one."""
        squares = residuals**2
        variance = np.maximum(squares.mean(axis=-1, keepdims=True), 1.0)
        if self.robust:
            variance = np.maximum(np.median(squares, axis=-1, keepdims=True) / 0.55, 1.0)
        return variance

    def misfit(self, x: Floats, residuals: Floats, variance: Floats) -> Floats:
        """-2 ln of the posterior, up to a constant; infinite for what cannot be computed."""
        squares = residuals**2 / variance
        loss = (_TAILS + 1) * np.log1p(squares / _TAILS) if self.robust else squares
        pull = np.sum(x[..., ALONG:TIME] ** 2, axis=(-1, -2)) / TYPICAL_E**2
        total = loss.sum(axis=-1) + residuals.shape[-1] * np.log(variance[..., 0]) + pull
        if self.periods is not None:
            total = np.where(
                (np.abs(np.log(x[..., PERIOD] / self.periods)) > math.log(SWAY)).any(axis=-1), np.inf, total
            )
        return np.where(np.isfinite(total), total, np.inf)


class Swarm(NamedTuple):
    """Best first."""

    x: Floats
    misfit: Floats


def descend(course: Course, x: Floats, moving: Bools, iterations: int, tolerance: float = 0.01) -> Swarm:
    """Levenberg-Marquardt for each member, in the coordinates (n_planets, 5) that are `moving`.

    The errors start as large as each member needs, and shrink as it descends, which smooths the first steps.
    """
    x, inner = x.copy(), float(x[..., PERIOD].min())
    with np.errstate(all="ignore"):
        residuals = course.residuals(x, inner)
        misfit = course.misfit(x, residuals, course.noise_scale(residuals))
        damping, idle = np.full(len(x), 1e-4), np.where(np.isfinite(misfit), 0, iterations)
        for _ in range(iterations):
            checkpoint()
            if not (live := np.flatnonzero(idle < 3)).size:
                break
            x[live], residuals[live], factor = _step(
                course, x[live], residuals[live], damping[live], moving, inner
            )
            now = course.misfit(x[live], residuals[live], course.noise_scale(residuals[live]))
            idle[live] = np.where(now < misfit[live] - tolerance, 0, idle[live] + 1)
            misfit[live], damping[live] = now, np.clip(damping[live] * factor, 1e-14, 1e4)
    order = np.argsort(misfit, kind="stable")
    return Swarm(x[order], misfit[order])


def _step(
    course: Course, x: Floats, residuals: Floats, damping: Floats, moving: Bools, inner: float
) -> tuple[Floats, Floats, Floats]:
    """(members, residuals, the factor for the damping), after the best of several steps or none."""
    count, places = len(x), np.flatnonzero(moving)
    flat = x.reshape(count, -1)

    def moved(steps: Floats) -> tuple[Floats, Floats]:
        trials = np.repeat(flat[:, None], steps.shape[1], axis=1)
        trials[..., places] += steps
        trials = trials.reshape(-1, *x.shape[1:])
        trials[..., K] = np.maximum(trials[..., K], _LEAST_K)
        trials[..., PERIOD] = np.maximum(trials[..., PERIOD], inner / 2)
        found = course.residuals(trials, inner).reshape(count, steps.shape[1], -1)
        return trials.reshape(count, -1, *x.shape[1:]), found

    period, span = x[..., PERIOD], np.abs(course.t).max()
    sizes = np.stack(
        [period / (1 + span / period), x[..., K] + 0.1, 0 * period + 1, 0 * period + 1, period], axis=-1
    )
    nudges = _NUDGE * sizes.reshape(count, -1)[:, places]
    slopes = (residuals[:, None] - moved(nudges[:, :, None] * np.eye(places.size))[1]) / nudges[:, :, None]
    slopes, variance = np.nan_to_num(slopes), course.noise_scale(residuals)
    weight = (_TAILS + 1) / (_TAILS * variance + residuals**2) if course.robust else 1 / variance
    weighted = slopes * weight[:, None]
    pull = np.isin(places % 5, (ALONG, ACROSS)) / TYPICAL_E**2
    curvature = weighted @ slopes.transpose(0, 2, 1) + np.diag(pull)
    gradient = np.einsum("mdn,mn->md", weighted, residuals) - pull * flat[:, places]

    scale = np.einsum("mdd->md", curvature) + 1e-30
    pinned = (places % 5 == K) & (flat[:, places] <= _LEAST_K) & (gradient < 0)
    extra = scale[:, None] * (damping[:, None, None] * _DAMPINGS[:, None] + 1e12 * pinned[:, None])
    matrices = curvature[:, None] + extra[..., None] * np.eye(places.size)
    first = np.linalg.solve(matrices, gradient[:, None, :, None])[..., 0]
    trials, found = moved(first)
    # The valleys are narrow and bent. A second step, on the same slopes, takes back what the bend added.
    bend = np.nan_to_num(found - (residuals[:, None] - first @ slopes))
    second = np.linalg.solve(matrices, (bend @ weighted.transpose(0, 2, 1))[..., None])[..., 0]
    more = moved(first + second)
    trials, found = np.hstack([x[:, None], trials, more[0]]), np.hstack([residuals[:, None], found, more[1]])
    best, members = course.misfit(trials, found, variance[:, None]).argmin(axis=1), np.arange(count)
    factors = np.concatenate([[_DAMPINGS[-1] ** 2], np.tile(_DAMPINGS, 2) / math.sqrt(3)])
    return trials[members, best], found[members, best], factors[best]


def winnow(course: Course, x: Floats, moving: Bools, rounds: tuple[tuple[float, int], ...]) -> Swarm:
    """In each round (share, iterations), that share of the first members goes on: the best so far."""
    found = Swarm(x, np.zeros(len(x)))
    for share, iterations in rounds:
        found = descend(course, found.x[: max(math.ceil(share * len(x)), 2)], moving, iterations)
    return found

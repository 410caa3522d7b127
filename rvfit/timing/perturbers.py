"""For a planet that transits alone: which unseen planets would make its timing variations, and which are ruled out."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rvfit._arrays import Floats
from rvfit._cancel import checkpoint
from rvfit.core.algebra import orthonormalise
from rvfit.data.timed.timings import TimingData
from rvfit.inference.projection import PeriodRange
from rvfit.inference.timed.swarm import ALONG, PERIOD, TIME, Course, K, elements_of, winnow
from rvfit.orbits.masses import JUPITER, semi_amplitude

REACH = 6.0
"""By default the periods run from the planet's over this to the planet's times this."""
EXCLUDED = 9.0
"""The rise in chi-square that rules a perturber out, or sets a solution apart from the best."""
HEAVIEST = 80.0
"""In Jupiter masses: no limit is looked for beyond."""
_GRID, _PHASES, _RUNGS = 110, 8, 10
_LIGHTEST = 1e-7  # of the star
_CROWDED = 0.08  # in ln P: nearer than this no second planet lasts
_TRIES, _KEPT = 32, 3
_LASTING_STEPS = 1e5
Progress = Callable[[str], None]


@dataclass(frozen=True)
class Perturber:
    """An unseen planet, in the same plane, that fits the times. Its elements osculate in the middle of the data.

    It is one point of a valley in which `mass`, in Jupiter masses, trades against the eccentricities. `resonance` is
    the nearest ratio of periods, the outer's first. `stable` says whether the pair outlasts some 5000 inner orbits.
    """

    period: float
    mass: float
    e: float
    resonance: str | None
    chi2: float
    stable: bool


@dataclass(frozen=True)
class MassLimit:
    """A planet of this period, on a round orbit in the same plane, is lighter than `mass` (Jupiter masses) at 3 sigma
    whatever its phase. None means that there is no limit. With `unstable`, it is the orbits' meeting that sets it."""

    period: float
    mass: float | None
    unstable: bool


class Scan:
    """The transiting planet has the `shape` (K, e cos omega, e sin omega)."""

    def __init__(
        self, times: TimingData, mstar: float, shape: Floats, periods: PeriodRange, *, robust: bool
    ) -> None:
        self._times, self._mstar, self._periods = times, mstar, periods
        line, epoch = times._line(times.planets[0]), float(np.median(times.time))
        self._period = line.period
        near = line.zero + line.period * round((epoch - line.zero) / line.period) - epoch
        self._own = np.array([line.period, *shape, near])
        self._course = Course(
            mstar, times.time - epoch, times.time_err, np.zeros(len(times), int), times.secondary, robust
        )
        self._cycles = np.rint((times.time - epoch - near) / line.period - 0.5 * times.secondary)
        self._terms = np.array([self._cycles, np.ones(len(times)), times.secondary]) / times.time_err
        self._basis = orthonormalise(self._terms)
        self._left = self._beyond_line((times.time - line.at(times.cycle, times.secondary)) / times.time_err)
        self.dof = len(times) - len(self._basis)

    def _beyond_line(self, white: Floats) -> Floats:
        return white - white @ self._basis.T @ self._basis

    def _pairs(self, periods: Floats, phases: Floats, masses: Floats) -> Floats:
        x = np.zeros((periods.size, 2, 5))
        x[:, 0], x[:, 1, PERIOD], x[:, 1, TIME] = self._own, periods, phases * periods
        x[:, 1, K] = semi_amplitude(periods, masses, 0.0, self._mstar)
        return x

    def _signals(self, x: Floats) -> tuple[Floats, Floats]:
        """(the timing variations in units of the errors, the change of period that keeps the planet on its line)."""
        with np.errstate(all="ignore"):
            white = self._course.residuals(x, float(x[..., PERIOD].min()))
        return self._left - self._beyond_line(white), white @ np.linalg.pinv(self._terms)[:, 0]

    def grid(self) -> Floats:
        """Even in ln P, and closer around the main resonances."""
        ratios = [(j + order) / j for order in (1, 2) for j in range(1, 6)]
        marked = np.outer([*ratios, *(1 / ratio for ratio in ratios)], [0.985, 0.995, 1, 1.005, 1.015])
        periods = np.geomspace(self._periods.shortest, self._periods.longest, _GRID)
        periods = np.unique(np.concatenate([periods, self._period * np.unique(marked.round(9))]))
        return periods[self._is_allowed(periods)]

    def limits(self, periods: Floats, progress: Progress) -> list[MassLimit]:
        found: list[MassLimit] = []
        for group in np.array_split(periods, max(periods.size // 8, 1)) if periods.size else ():
            progress(f"Limiting the mass of a perturber: {100 * len(found) // periods.size}%")
            found += self._limits_at(group)
        return found

    def _is_allowed(self, periods: Floats) -> np.ndarray:
        inside = (self._periods.shortest * (1 - 1e-9) <= periods) & (
            periods <= self._periods.longest * (1 + 1e-9)
        )
        return inside & (np.abs(np.log(np.maximum(periods, 1e-300) / self._period)) > _CROWDED)

    def _limits_at(self, group: Floats) -> list[MassLimit]:
        """Masses climb from far below, each rung aimed by scaling the last one's signal, until they are ruled out."""
        periods, phases = np.repeat(group, _PHASES), np.tile(np.arange(_PHASES) / _PHASES, group.size)
        budget = EXCLUDED * max(float(self._left @ self._left) / max(self.dof, 1), 1.0)
        mass, drift = np.full(periods.size, _LIGHTEST * self._mstar / JUPITER), np.zeros(periods.size)
        low, high, broken = (
            np.zeros(periods.size),
            np.full(periods.size, np.inf),
            np.zeros(periods.size, bool),
        )
        live = np.arange(periods.size)
        for _ in range(2 * _RUNGS):
            checkpoint()
            x = self._pairs(periods[live], phases[live], mass[live])
            x[:, 0, PERIOD] += drift[live] * mass[live]
            signal, slip = self._signals(x)
            power, overlap = np.vecdot(signal, signal) + 1e-300, signal @ self._left
            factor = (overlap + np.sqrt(overlap**2 + budget * power)) / power
            lost, out = np.isnan(factor), ~(factor > 1)
            drift[live] += np.nan_to_num(slip) / mass[live]
            high[live], low[live] = (
                np.where(out, mass[live], high[live]),
                np.where(out, low[live], mass[live]),
            )
            broken[live] = np.where(out, lost, broken[live])
            aimed = np.minimum(mass[live] * np.clip(np.nan_to_num(factor, nan=0.3), 0.1, 10), HEAVIEST)
            between = np.sqrt(np.maximum(low[live], 1e-3 * aimed) * np.minimum(high[live], HEAVIEST))
            done = (np.abs(factor - 1) < 0.03) | (high[live] < 1.1 * low[live]) | (low[live] >= HEAVIEST)
            done |= high[live] < 1e-2 * _LIGHTEST * self._mstar / JUPITER
            high[live] = np.where(np.abs(factor - 1) < 0.03, aimed, high[live])
            broken[live] &= ~(np.abs(factor - 1) < 0.03)
            mass[live] = np.where((low[live] < aimed) & (aimed < high[live]), aimed, between)
            if not (live := live[~done]).size:
                break
        worst = high.reshape(-1, _PHASES).argmax(axis=1) + _PHASES * np.arange(group.size)
        return [
            MassLimit(float(periods[k]), float(high[k]) if high[k] < np.inf else None, bool(broken[k]))
            for k in worst
        ]

    def solutions(
        self, frequencies: list[float], seed: int, progress: Progress, *, weighed: bool
    ) -> tuple[Perturber, ...]:
        """Those near the best, for variations at these frequencies. Unless `weighed`, the planet's own mass is free.

        Seen once an orbit, a perturber at P' makes a wave of frequency |j / P' - k / P| for any whole j and k.
        """
        rng, moving = np.random.default_rng(seed), np.ones((2, 5), dtype=bool)
        moving[0, K] = not weighed
        pairs = [
            (j, k)
            for j in range(1, 7)
            for k in range(8)
            if math.gcd(j, k) == 1 and (abs(j - k) < 4 or min(j, k) < 2)
        ]
        rates = np.array(
            [(k / self._period + sign * f) / j for j, k in pairs for f in frequencies for sign in (1, -1)]
        )
        periods = np.sort(1 / rates[rates > 0])
        periods = periods[self._is_allowed(periods)]
        members = []
        for count, group in enumerate(
            groups := np.array_split(periods, max(periods.size // 16, 1)) if periods.size else ()
        ):
            progress(f"Fitting perturbers: {100 * count // len(groups)}%")
            starts = np.concatenate([self._starts(period, rng) for period in group])
            members.append(winnow(self._course, starts, moving, ((1, 8), (0.6, 15), (0.4, 40))).x)
        return self._distinct(np.concatenate(members)) if members else ()

    def _starts(self, period: float, rng: np.random.Generator) -> Floats:
        """Of many phases and shapes, those whose signal is most like the data's, each at the mass that then suits."""
        light = 10 * _LIGHTEST * self._mstar / JUPITER
        x = self._pairs(np.full(_TRIES, period), rng.random(_TRIES), np.full(_TRIES, light))
        x[:, 1, ALONG:TIME] = rng.normal(size=(_TRIES, 2)) * rng.choice([0.0, 0.04, 0.1], (_TRIES, 1))
        signal, slip = self._signals(x)
        power, overlap = np.vecdot(signal, signal) + 1e-300, signal @ self._left
        factor = np.clip(np.nan_to_num(overlap / power), 0.1, 3000)
        best = np.argsort(-np.nan_to_num(2 * factor * overlap - factor**2 * power, nan=-np.inf))[:_KEPT]
        x[:, 1, K] *= factor
        x[:, 0, PERIOD] += np.nan_to_num(slip) * factor
        return x[best]

    def _distinct(self, x: Floats) -> tuple[Perturber, ...]:
        course = self._course
        with np.errstate(all="ignore"):
            residuals = np.array(
                [course.residuals(one[None], float(one[:, PERIOD].min()) / 2)[0] for one in x]
            )
            variance = np.nanmin(course.noise_scale(residuals), initial=np.inf, keepdims=True)
            misfit = course.misfit(x, residuals, variance)
        kept: list[int] = []
        for k in np.argsort(misfit).tolist():
            is_new = all(
                abs(1 / x[k, 1, PERIOD] - 1 / x[j, 1, PERIOD]) > 0.1 / self._times.baseline for j in kept
            )
            if is_new and misfit[k] < misfit.min() + EXCLUDED:
                kept.append(k)
        found = []
        for k in kept:
            batch, (period, _, e, _, _) = course.batch(x[k : k + 1]), elements_of(x[k, 1]).tolist()
            chi2, stable = float(residuals[k] @ residuals[k]), bool(batch.survival(_LASTING_STEPS).stable[0])
            found.append(
                Perturber(
                    period, float(batch.bodies()[0][0, 1]), e, _resonance(period / self._period), chi2, stable
                )
            )
        return tuple(found)


def _resonance(ratio: float) -> str | None:
    ratio = max(ratio, 1 / ratio)
    pairs = [
        (k + order, k)
        for order in range(1, 6)
        for k in range(1, 8 if order < 4 else 2)
        if math.gcd(k, order) == 1
    ]
    outer, inner = min(pairs, key=lambda pair: abs(ratio * pair[1] / pair[0] - 1) * (pair[0] - pair[1]))
    return f"{outer}:{inner}" if abs(ratio * inner / outer - 1) < 0.06 else None

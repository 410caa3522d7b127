"""The elements along an integration, sampled so that quick and slow cycles both show."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import minimize_scalar

from rvfit._arrays import Bools, Floats, Ints
from rvfit.core.nbody.watch import approaches
from rvfit.dynamics.run import Run
from rvfit.orbits.elements import Elements, elements_of
from rvfit.orbits.frames import jacobi_states
from rvfit.orbits.masses import YEAR, G
from rvfit.orbits.system import System

_SAMPLES, _ZOOM = 4096, 40
_PER_CYCLE = 8  # the fewest samples in a cycle that a tier is asked about
_PADDING = 8
_FEWEST_CYCLES, _LEAST_SHARE = 1.1, 0.05


def schedule(system: System, years: float, seed: int) -> tuple[Floats, Ints]:
    """Times in days, in order, and the tier of each.

    Tier 0 covers the whole run, and each next one the first fortieth of the last, until the inner orbit is
    resolved. A time is anywhere in its slot, so that no quick cycle can pose as a slow one.
    """
    spans, shortest = [years * YEAR], min(planet["period"] for planet in system.elements())
    while spans[-1] > _SAMPLES / _PER_CYCLE * shortest:
        spans.append(spans[-1] / _ZOOM)
    slots = np.arange(_SAMPLES) + np.random.default_rng(seed).random((len(spans), _SAMPLES))
    slots[0, 0], slots[0, -1] = 0, _SAMPLES
    times = (slots / _SAMPLES * np.array(spans)[:, None]).ravel()
    order = np.argsort(times)
    return times[order], order // _SAMPLES


class Cycle(NamedTuple):
    """`period` is in years, and None if too little of it was seen."""

    amplitude: float
    period: float | None


@dataclass(frozen=True)
class Record:
    """Jacobi `elements` in the invariable plane, each (n_samples, n_planets), at `times` in days."""

    times: Floats
    tiers: Ints
    elements: Elements
    totals: Floats
    masses: Floats

    @classmethod
    def of(cls, system: System, run: Run, tiers: Ints) -> Self:
        masses, totals = system._masses, system._orbits()[1]
        jacobi = system._levelled(jacobi_states(system.mstar, masses, run.states))
        return cls(run.times, tiers[: len(run.times)], elements_of(G * totals, jacobi), totals, masses)

    def _rows(self) -> Iterator[Ints]:
        """Of each tier that has enough of them, from the longest."""
        for tier in range(self.tiers.max() + 1):
            if (rows := np.flatnonzero(self.tiers == tier)).size >= 8 * _PER_CYCLE:
                yield rows

    def eccentricity_cycle(self, planet: int) -> Cycle:
        """The strongest that is not a wobble at the period of an orbit."""
        rates = self.mean_motions / 360

        def is_orbital(frequencies: Floats, width: float) -> Bools:
            near = np.abs(frequencies[:, None] - np.outer(rates[planet + 1 :], range(1, 5)).ravel()) < width
            return (frequencies > rates[planet] / 3) | (near.any(axis=1) & (frequencies > width))

        return self.strongest_cycle(self.elements.e[:, planet], is_orbital, squared=True)

    def strongest_cycle(
        self,
        values: Floats,
        ignored: Callable[[Floats, float], Bools] | None = None,
        *,
        squared: bool = False,
    ) -> Cycle:
        """`ignored` marks frequencies, given the width of a peak. An eccentricity has cusps, but its square is near
        a sine, so its period is best measured `squared`."""
        if not np.isfinite(values).all() or np.ptp(values) < 1e-9:
            return Cycle(0.0, None)
        best, resolved = Cycle(0.0, None), 0.0
        for rows in self._rows():
            times, own = self.times[rows], values[rows]
            span = times[-1] - times[0]
            if resolved:
                own = own - np.polyval(np.polyfit(times / span, own, 3), times / span) + own.mean()
            spectrum = 2 * np.abs(np.fft.rfft(own - own.mean(), _PADDING * rows.size)) / rows.size
            cycles = np.arange(spectrum.size) / _PADDING
            spectrum[(cycles < 0.9 * resolved * span) | (cycles > rows.size / _PER_CYCLE)] = 0
            if ignored:
                spectrum[ignored(cycles / span, 2 / span)] = 0
            if (amplitude := float(spectrum.max())) > 1.2 * best.amplitude:
                count = _refined(times / span, own**2 if squared else own, cycles[spectrum.argmax()])
                seen = (
                    count >= _FEWEST_CYCLES
                    and amplitude**2 / 2 >= _LEAST_SHARE * values[self.tiers == 0].var()
                )
                best = Cycle(amplitude, float(span / count / YEAR) if seen else None)
            resolved = rows.size / _PER_CYCLE / span
        return best

    @cached_property
    def mean_motions(self) -> Floats:
        """In degrees a day, from the mean longitudes over as long a stretch as their turns can be counted."""
        rates = np.degrees(np.sqrt(G * self.totals / np.nanmedian(np.abs(self.elements.a), axis=0) ** 3))
        for k in range(rates.size):
            for rows in reversed(list(self._rows())):
                times = self.times[rows]
                lead = np.unwrap(self.elements.longitude[rows, k] - rates[k] * times, period=360)
                if not np.abs(np.diff(lead)).max() < 120:
                    break
                rates[k] += np.polyfit(times, lead, 1)[0]
        return rates

    def separations(self, inner: int) -> Floats:
        """The least distance in au of a planet and the next one out, within half its orbit of each sample."""
        first, second = [
            np.column_stack(
                [np.full(self.times.size, G * self.totals[k]), *(one[:, k] for one in self.elements)]
            )
            for k in (inner, inner + 1)
        ]
        half = math.pi * math.sqrt(first[0, 1] ** 3 / first[0, 0])
        before, after = np.maximum(-half, -self.times), np.minimum(half, self.times[-1] - self.times)
        return approaches(first, second, 1 - self.masses[inner] / self.totals[inner], before, after)


def _refined(shares: Floats, values: Floats, cycles: float) -> float:
    """The number of cycles in the span, near `cycles`, that fits best."""
    harmonics = np.arange(1, 3 if cycles > 2.5 else 2)

    def misfit(count: float) -> float:
        phases = 2 * math.pi * count * np.outer(shares, harmonics)
        design = np.column_stack([np.ones(shares.size), np.cos(phases), np.sin(phases)])
        return float(np.sum((values - design @ np.linalg.lstsq(design, values)[0]) ** 2))

    reach = 0.3 if cycles > 2.5 else 0.6
    return float(
        minimize_scalar(misfit, bounds=(max(cycles - reach, 0.2), cycles + reach), method="bounded").x
    )

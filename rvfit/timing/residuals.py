"""Observed less calculated: one planet's times about a straight line, in the shape that velocities have."""

from typing import NamedTuple, Self

import numpy as np

from rvfit._errors import InputError
from rvfit.data.dates import SECONDS
from rvfit.data.rvdata import RVData
from rvfit.data.timed.cycles import Line
from rvfit.data.timed.timings import TimingData
from rvfit.inference.periodogram import Periodogram, periodogram
from rvfit.inference.projection import MAX_BASELINES

KINDS = ("primary", "secondary")


class Residuals(NamedTuple):
    """`series` has the O-C in seconds at the calculated times, so that a trend in those is one in the cycle.

    Its instruments are the `KINDS` of event, each with a zero of its own.
    """

    times: TimingData
    line: Line
    series: RVData

    @classmethod
    def of(cls, times: TimingData, planet: str | None) -> Self:
        if planet is None and len(times.planets) > 1:
            raise times._error(f"it has the times of {', '.join(times.planets)}. Choose one with --planet.")
        if planet is not None and planet not in times.planets:
            raise InputError._unknown("planet (--planet)", planet, times.planets)
        own = times if planet is None else times.select(times.planet == planet)
        line = own._known_line(own.planets[0])
        calculated = line.at(own.cycle, own.secondary)
        series = RVData(
            calculated,
            SECONDS * (own.time - calculated),
            SECONDS * own.time_err,
            np.take(KINDS, own.secondary * 1),
            star=own.star,
            provenance=own.provenance,
            simulated=own.simulated,
            warnings=own._simulations,
        )
        return cls(own, line, series)

    @property
    def shortest(self) -> float:
        """Two orbits. Any quicker wave is seen as a slower one."""
        return 2 * self.line.period

    def periodogram(self, shortest: float | None = None, longest: float | None = None) -> Periodogram | None:
        """With the line refitted at each frequency. None if the times are too few."""
        if np.unique(self.times.cycle).size < 6 + len(self.series.instruments):
            return None
        shortest = self.shortest if shortest is None else shortest
        longest = max(MAX_BASELINES * self.series.baseline, 2 * shortest) if longest is None else longest
        return periodogram(self.series, trend=1, planets=0, min_period=shortest, max_period=longest)

"""The periods at which an activity index varies."""

from typing import NamedTuple

import numpy as np

from rvfit._errors import InputError
from rvfit.data.indices import index_names, index_series
from rvfit.data.rvdata import RVData
from rvfit.inference.false_alarm import FalseAlarm
from rvfit.inference.projection import PeriodRange, Projection
from rvfit.models.whitening import Whitener

_MOST_PEAKS, _SIGNIFICANT = 5, 0.01
_SHORTEST = 1.3  # days: a peak nearer to one day is the daily alias of a slow change


class IndexPeak(NamedTuple):
    period: float
    fap: float


def index_projections(data: RVData) -> dict[str, Projection]:
    """Of each index, with an offset for each instrument refitted."""
    found = {}
    for name in index_names(data):
        if (series := index_series(data, name)) and series.baseline:
            offsets = (series.instrument_index == np.arange(len(series.instruments))[:, None]).astype(float)
            found[name] = Projection(
                series, series.time - series.time[0], Whitener(series.rv_err), series.rv, offsets
            )
    return found


def index_peaks(projection: Projection, periods: PeriodRange) -> list[IndexPeak]:
    """The significant ones, each found after those before it were taken out."""
    found: list[IndexPeak] = []
    periods = PeriodRange(_SHORTEST, max(periods.longest, 2 * _SHORTEST))
    try:
        start, step, count = periods.grid(projection.baseline, 5)
    except InputError:
        return found
    while len(found) < _MOST_PEAKS and projection.chi2:
        (frequency,), (gain,) = projection.peaks(
            projection.scan(start, step, count, rough=True), start, step, 1
        )
        alarm = FalseAlarm.of(projection.dof, projection.time_spread, periods)
        if (fap := float(alarm.probability(gain / projection.chi2))) > _SIGNIFICANT:
            break
        found.append(IndexPeak(float(1 / frequency), fap))
        projection = projection.beside(frequency)
    return found

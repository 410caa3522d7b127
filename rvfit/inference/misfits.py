"""The faults in data that only a fit can show: outliers from the model, and a file that fits once it is shifted."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import Notice, RVFitWarning
from rvfit.data.faults.blame import Suspect, suspects
from rvfit.data.faults.outliers import far_from_all, residual_faults
from rvfit.data.faults.times import SHIFTS, Dating, described
from rvfit.data.rvdata import RVData
from rvfit.inference.fitting import fit
from rvfit.inference.result import Fit

_MOST_FILES = 12
_POOR = 3.0  # the scatter about the others' orbit, over the error, at which a shift is tried
_DECISIVE = 10.0  # in ln L


def _quiet_fit(source: RVData, **options: Any) -> Fit:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RVFitWarning)
        return fit(source, **options)


def robust_residuals(data: RVData) -> Floats:
    """From a blind fit that outliers cannot drag. Those that are far from everything get zero."""
    residuals, near = np.zeros(len(data)), ~far_from_all(data)
    residuals[near] = _quiet_fit(data.select(near), noise="student-t", max_planets=6).residuals
    return residuals


def misfits(data: RVData) -> Iterator[Notice]:
    everyone = suspects(data) if 1 < len(data.instruments) <= _MOST_FILES else []
    gains = [(found, one) for one in everyone if (found := _best_shift(data, one))]
    if gains:
        (gain, shift), one = max(gains, key=lambda pair: (round(pair[0][0] / _DECISIVE), -pair[1].time.size))
        message = f"The times seem {described(shift)}: shifted, they fit the other data better by {gain:.0f} in ln L."
        yield one.notice("time_offset", f"{message} {one.shifted_by(shift)}")
    else:
        yield from residual_faults(data, robust_residuals(data))


def _best_shift(data: RVData, one: Suspect) -> tuple[float, float] | None:
    """The gain in ln L and the days to add, if some shift is decisive."""
    mine = np.isin(np.arange(len(data)), one.rows)
    if one.time.size < 5 or len(data) - one.time.size < 12:
        return None
    others, dating = _quiet_fit(data.select(~mine), max_planets=2), Dating(one)
    if not others.planets:
        return None

    def scatter(shift: float) -> float:
        return float(np.std(one.rv - others.predict(one.time + shift)))

    best = min((shift for shift in SHIFTS if not dating.objection(shift)), key=scatter, default=0.0)
    if scatter(0.0) < max(_POOR * float(np.median(one.rv_err)), 2 * scatter(best)):
        return None
    periods = [planet.period for planet in others.planets]
    before, after = (
        _quiet_fit(data.replace(time=data.time + shift * mine), planets=len(periods), trend=1).log_likelihood
        for shift in (0.0, best)
    )
    return (after - before, best) if after - before > _DECISIVE else None

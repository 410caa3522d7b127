"""The faults in data that only a fit can show: outliers from the model, and a file that fits once it is shifted."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit._errors import Notice, RVFitWarning
from rvfit.data.faults.blame import Suspect, suspects
from rvfit.data.faults.outliers import GROSS, deviations, far_from_all, reported
from rvfit.data.faults.times import SHIFTS, Dating, described
from rvfit.data.rvdata import RVData
from rvfit.inference.fitting import fit
from rvfit.inference.result import Fit

_MOST_FILES = 12
_POOR = 3.0  # the scatter about the others' orbit, over the error, at which a shift is tried
_DECISIVE, _PRICE = 10.0, 12.0  # in ln L; the second is what a planet costs
_NEAR = 1000.0  # days
_DRAGGED = 100  # rows, among which one outlier can spoil a plain fit


def _quiet_fit(source: RVData | Fit, **options: Any) -> Fit:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RVFitWarning)
        return fit(source, **options)


def outlying(data: RVData, sigmas: float) -> tuple[Bools, Floats]:
    """The rows that are this far from a blind fit which outliers cannot drag, and its residuals.

    Such a fit can also give up a whole orbit as outliers. So a plain fit has to leave them far out too, or else
    suit the other rows far worse. Rows that are far from all the others are left out of both.
    """
    rows, residuals, near = np.zeros(len(data), bool), np.zeros(len(data)), ~far_from_all(data)
    rest = data.select(near)
    plain = _quiet_fit(rest)
    suspect = deviations(rest, plain.residuals) > sigmas / 2
    may_be_dragged = len(rest) < _DRAGGED and plain.rms > sigmas * np.median(rest.rv_err)
    if suspect.any() or may_be_dragged:
        residuals[near] = robust = _quiet_fit(rest if may_be_dragged else plain, noise="student-t").residuals
        far = deviations(rest, robust) > sigmas
        was_dragged = far.mean() <= 0.1 and plain.residuals[~far].std() > 3 * robust[~far].std()
        rows[near] = far & (suspect | was_dragged)
    return rows, residuals


def misfits(data: RVData) -> Iterator[Notice]:
    everyone = suspects(data) if 1 < len(data.instruments) <= _MOST_FILES else []
    gains = [(found, one) for one in everyone if (found := _best_shift(data, one))]
    if gains:
        (_, shift), one = max(gains, key=lambda pair: (round(pair[0][0] / _DECISIVE), -pair[1].time.size))
        message = f"The times seem {described(shift)}: shifted, they fit the other data far better."
        yield one.notice("time_offset", f"{message} {one.shifted_by(shift)}")
    else:
        yield from reported(data, *outlying(data, GROSS), "the model")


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

    def gap(shift: float) -> float:
        return max(
            one.time[0] + shift - others.data.time.max(), others.data.time.min() - one.time[-1] - shift
        )

    # Far from the other data any orbit can be made to join up, so a shift must not lead there.
    allowed = (days for days in SHIFTS if gap(days) < max(gap(0.0), _NEAR) and not dating.objection(days))
    best = min(allowed, key=scatter, default=0.0)
    if scatter(0.0) < max(_POOR * float(np.median(one.rv_err)), 1.4 * scatter(best)):
        return None
    before, after = (_quiet_fit(data.replace(time=data.time + shift * mine)) for shift in (0.0, best))
    gain = after.log_likelihood - before.log_likelihood - _PRICE * (len(after.planets) - len(before.planets))
    return (gain, best) if gain > _DECISIVE else None

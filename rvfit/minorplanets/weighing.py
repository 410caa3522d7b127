"""How good each position is."""

import math
from dataclasses import dataclass

import numpy as np

from rvfit._arrays import Bools, Floats, Ints
from rvfit.data.astrometry.positions import Astrometry
from rvfit.data.nights import Nights
from rvfit.minorplanets.correction import Track
from rvfit.minorplanets.outliers import inliers

USUAL = 1.0  # arcseconds, where nothing better is known
_POOR = 3.0
_FEW_NIGHTS, _FEW_FREE, _FINEST = 5, 6, 0.005
_SHARED = 8.0  # the residuals that the common scatter is worth to one site
_VISIT = 1.0  # days: a satellite's unbroken run shares its errors for longer than a night
_CROWD = 4  # the most positions that a night counts for, since their errors are not independent
_HARMLESS = 0.1  # arcseconds: the error that any position is allowed, if none is given
_NORMAL_MEDIAN = math.sqrt(2 * math.log(2))


def nights_of(data: Astrometry) -> Ints:
    """A number for each position, which those of one site and night share."""
    _, sites, counts = np.unique(data.site, return_inverse=True, return_counts=True)
    return Nights.of(data.time, np.lexsort((data.time, sites)), np.append(0, counts.cumsum()), _VISIT).index


@dataclass(frozen=True)
class Weighed:
    """`errors` are each position's, in arcseconds. `basis` is "given", "scatter" or "assumed".

    Given errors have been multiplied by `inflation`, if the residuals are too large for them.
    """

    track: Track
    errors: Floats
    used: Bools
    basis: str
    inflation: float

    @property
    def is_poor(self) -> bool:
        stated = float(np.median(self.errors)) / self.inflation if self.basis == "given" else 0.0
        return self.track.rms > _POOR * max(USUAL, stated)


class Scales:
    def __init__(self, data: Astrometry, error: float | None, *, reject: bool) -> None:
        self._nights, self._reject = nights_of(data), reject
        self._given = np.where(np.isnan(data.error), error or math.nan, data.error)
        self._sites = np.unique(data.site, return_inverse=True)[1]
        self._crowding = np.sqrt(np.maximum(np.bincount(self._nights)[self._nights] / _CROWD, 1))[:, None]

    @property
    def first_weights(self) -> Floats:
        return 1 / np.fmax(self._given, USUAL)

    def weigh(self, track: Track) -> Weighed:
        used, floor = np.ones(len(self._given), bool), np.nan_to_num(self._given, nan=_HARMLESS)
        errors = self._errors(track, used, robust=True)[0]
        for _ in range(4):
            before, used = used, inliers(track, errors, floor, self._nights) if self._reject else used
            track = track.corrected(used[:, None] / (errors * self._crowding))
            earlier, (errors, basis, inflation) = errors, self._errors(track, used, robust=False)
            if (before == used).all() and np.allclose(earlier, errors, rtol=0.05):
                break
        return Weighed(
            track.corrected(used[:, None] / (errors * self._crowding)), errors, used, basis, inflation
        )

    def _errors(self, track: Track, used: Bools, *, robust: bool) -> tuple[Floats, str, float]:
        from scipy.special import chdtrc

        freedom = 1 - np.square(track.slopes @ track.axes.T * track.weights[..., None]).sum(axis=2)
        known, squares = np.isfinite(self._given), track.misses**2
        stated, unstated, inflation = known & used[:, None], ~known & used[:, None], 1.0
        if not robust and (free := float(freedom[stated].sum())) > 0.5:
            chi2 = float((squares / self._given**2)[stated].sum())
            inflation = math.sqrt(chi2 / free) if chdtrc(free, chi2) < 0.01 else 1.0
        if known.all():
            return inflation * self._given, "given", inflation
        if robust:  # each site's own median stands for its residuals
            sizes = np.hypot(*track.misses.T) / _NORMAL_MEDIAN
            typical = np.array([np.median(sizes[self._sites == k]) for k in range(self._sites.max() + 1)])
            squares = np.minimum(squares, 9 * np.maximum(typical, np.median(sizes))[self._sites, None] ** 2)
        sums, counts = (np.bincount(self._sites, (one * unstated).sum(axis=1)) for one in (squares, freedom))
        common = sums.sum() / max(free := float(counts.sum()), 1.0)
        if self._nights.max() + 1 < _FEW_NIGHTS or free < _FEW_FREE - 0.01:
            own, basis = (
                np.full(sums.size, max(common, USUAL**2)),
                "assumed" if common <= USUAL**2 else "scatter",
            )
        else:  # with the variance of Student's t, since the scatter is itself measured
            own, basis = (sums + _SHARED * common) / (counts + _SHARED) * free / (free - 2), "scatter"
        return (
            np.where(known, inflation * self._given, np.maximum(np.sqrt(own), _FINEST)[self._sites, None]),
            basis,
            inflation,
        )

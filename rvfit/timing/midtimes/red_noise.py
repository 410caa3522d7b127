"""Errors of mid-times that allow for correlated noise.

The noise is white plus a part that decays exponentially in time. A few hours of data cannot measure that part, and
its best value is too often zero. So each event's time and depth are averaged over a grid of its size and length.
"""

from typing import NamedTuple

import numpy as np

from rvfit._arrays import Floats
from rvfit.timing.midtimes.group import Group
from rvfit.timing.midtimes.shapes import DURATION

_SIZES = (0.07, 0.12, 0.2, 0.3, 0.45, 0.7, 1.1, 2.0, 5.0)  # of the white noise
_LENGTHS = 6
_WHITE = 0.5  # the prior chance that there is no correlated part


class Refined(NamedTuple):
    """For each event: the change of its time and the factor on its depth (n_events, 2), their errors, and the error
    that its time would have under white noise. `scale` is the white noise over the errors as they stand."""

    shifts: Floats
    errors: Floats
    white_error: Floats
    scale: float


def refine(group: Group, values: Floats, residuals: Floats, *, correlated: bool) -> Refined:
    """By generalised least squares about the best fit. The trends are marginalised, so they hide no noise."""
    windows, (dip, slopes) = group.windows, group.slopes(values)
    deeper = -dip * group.baseline(values)[0] / windows.error
    terms = np.vstack([slopes[-1], deeper, group.terms(dip), residuals])
    duration, spare = (
        float(values[DURATION]),
        max(residuals.size - (len(terms) - 1) * windows.origin.size - 2, 1),
    )
    solved = [_summed(group, terms, terms, 0.0)]
    if correlated:
        from celerite2 import GaussianProcess
        from celerite2.terms import RealTerm

        typical = np.sqrt(np.add.reduceat(windows.error**2, windows.starts) / np.bincount(windows.event))
        relative, t = windows.error / typical[windows.event], windows.t + 1e3 * duration * windows.event
        steps = np.diff(np.unique(windows.t[windows.event == 0]))
        for length in np.geomspace(
            min(float(np.median(steps)), duration / 4), 2 * duration, _LENGTHS
        ).tolist():
            for size in _SIZES:
                process = GaussianProcess(RealTerm(a=size**2, c=1 / length), t=t, diag=relative**2)
                log_det = -2 * process.log_likelihood(0 * t) - np.sum(np.log(2 * np.pi * relative**2))
                solved.append(
                    _summed(group, terms, process.apply_inverse((terms * relative).T).T * relative, log_det)
                )

    sums, log_dets = np.array([one for one, _ in solved]), np.array([one for _, one in solved])
    matrix = sums[..., :-1, :-1]
    matrix = matrix + (1e-12 * np.einsum("gkii->gki", matrix)[:, :, None] + 1e-300) * np.eye(len(terms) - 1)
    inverse = np.linalg.inv(matrix)
    found = np.einsum("gkij,gkj->gki", inverse, sums[..., :-1, -1])
    chi2 = np.maximum(np.sum(sums[..., -1, -1] - np.vecdot(found, sums[..., :-1, -1]), axis=1), 1e-300)
    scores = -0.5 * (log_dets + np.linalg.slogdet(matrix)[1].sum(axis=1) + spare * np.log(chi2))
    weight = np.exp(scores - scores.max()) * [
        _WHITE,
        *[(1 - _WHITE) / max(len(solved) - 1, 1)] * (len(solved) - 1),
    ]
    variance = np.einsum("gkii->gki", inverse)[..., :2] * (chi2 / spare)[:, None, None]
    mean = np.average(found[..., :2], axis=0, weights=weight)
    total = np.average(variance + (found[..., :2] - mean) ** 2, axis=0, weights=weight)
    return Refined(mean, np.sqrt(total), np.sqrt(variance[0, :, 0]), float(np.sqrt(chi2[0] / spare)))


def _summed(group: Group, terms: Floats, divided: Floats, log_det: float) -> tuple[Floats, float]:
    return group.windows.sums(terms, divided), float(log_det)

"""Reasons to think that a signal is the star's own: it follows an index, shares its period, or does not last."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rvfit._arrays import Floats, Ints
from rvfit.data.indices import centred, cleaned
from rvfit.inference.index_periods import IndexPeak, index_peaks, index_projections
from rvfit.inference.projection import Projection
from rvfit.inference.solver import Solution

_SIGNIFICANT = 1e-3
_LEFT = 0.65  # of a signal's amplitude, below which an index has taken its place
_CHANGE = 0.4  # of its amplitude, by which a signal that does not last differs from stretch to stretch
_SLOWEST_ROTATION, _LARGEST_CYCLE = 200.0, 25.0  # days and m/s
_SPREAD = 0.06  # of a rotation's frequency, over the latitudes and lifetimes of spots
_FEWEST = 8  # nights in a stretch


class _Gain(NamedTuple):
    """What some further terms fit: their coefficients, the chi-square that they remove, and the chance of that."""

    coefficients: Floats
    chi2: float
    chance: float


def _gain(projection: Projection, terms: Floats) -> _Gain:
    from scipy.special import fdtrc

    white = projection.whitener.whiten(terms)
    norms = np.maximum(np.linalg.norm(white, axis=1), 1e-300)
    rows = projection.project(white) / norms[:, None]
    # A term that the others already fit has nothing left but rounding.
    axes, strengths, directions = np.linalg.svd(rows, full_matrices=False)
    seen = strengths > 1e-4
    parts = directions[seen] @ projection.white
    chi2, count = float(parts @ parts), int(seen.sum())
    if not count or (spare := projection.dof - count) < 3 or not projection.chi2 > chi2:
        return _Gain(np.zeros(len(terms)), 0.0, 1.0)
    chance = float(fdtrc(count, spare, chi2 / count / ((projection.chi2 - chi2) / spare)))
    return _Gain(axes[:, seen] @ (parts / strengths[seen]) / norms, chi2, chance)


def vet(solution: Solution) -> list[tuple[str, ...]]:
    """The reasons against each planet. They are weighed by nights, as its significance is."""
    if not solution.planets:
        return []
    data = solution.solver.data
    peaks = {name: index_peaks(one, solution.solver.periods) for name, one in index_projections(data).items()}
    judged = solution.solver.judging().adopt(solution, effort=(math.inf, 0))
    if not math.isfinite(judged.score):
        return [()] * len(solution.planets)
    whole = judged.projection()
    return [
        (
            *_shared_periods(judged, k, peaks),
            *_as_the_noise(judged, k),
            *_correlations(judged, k, list(peaks)),
            *_changes(judged, k, whole),
        )
        for k in range(len(judged.planets))
    ]


def _shared_periods(solution: Solution, k: int, peaks: dict[str, list[IndexPeak]]) -> Iterator[str]:
    """A cycle must match within the resolution. A rotation is broader, and also shows at half its period."""
    (period, K), resolution = solution.orbits[k, :2].tolist(), 1 / solution.solver.data.baseline
    for name, found in peaks.items():
        for peak in found:
            is_rotation = peak.period < _SLOWEST_ROTATION
            reach = max(resolution, is_rotation * _SPREAD / peak.period)
            if abs(1 / period - 1 / peak.period) < reach and (is_rotation or K < _LARGEST_CYCLE):
                tail = (
                    " too"
                    if abs(peak.period / period - 1) < 0.25
                    else ", which these data cannot tell from it"
                )
                yield f"{name} varies at {peak.period:.4g} d{tail}"
                break
            if is_rotation and abs(0.5 / period - 1 / peak.period) < reach:
                yield f"{name} varies at twice its period, {peak.period:.4g} d"
                break


def _as_the_noise(solution: Solution, k: int) -> Iterator[str]:
    """Spots that outlive the kernel's memory leave a signal at its own period, or at a half or a third of that."""
    known, owner = solution.known, solution.objective.evaluator.likelihood.name
    period, K = solution.orbits[k, :2].tolist()
    if (rotation := known.get(f"{owner}.rotation")) and solution.point.residuals.std() > K / 2:
        for turns, words in enumerate(("", "half ", "a third of "), 1):
            if abs(turns * period / rotation - 1) < _SPREAD:
                yield f"its period is {words}that of the noise's rotation, {rotation:.3g} d"


def _correlations(solution: Solution, k: int, names: list[str]) -> Iterator[str]:
    """A planet keeps its amplitude beside an index, even one that happens to look like it."""
    data = solution.solver.data
    if not (names := [name for name in names if name in data.columns]):
        return
    rest = solution.projection([k])
    own = solution.objective.planet_velocity(solution.planets[k], solution.point.values)[None]
    alone = _gain(rest, own)
    for name in names:
        terms = centred(data, cleaned(data, name))
        both, index = _gain(rest, np.vstack([own, terms])), _gain(rest, terms)
        share = both.coefficients[0] / (alone.coefficients[0] or 1.0)
        if index.chance < _SIGNIFICANT and share < _LEFT and index.chi2 > 0.5 * alone.chi2:
            yield f"it follows {name}, which takes {min(1 - share, 1):.0%} of its amplitude"


def _changes(solution: Solution, k: int, whole: Projection) -> Iterator[str]:
    """Each stretch of time, and each instrument, is given an amplitude and a phase of its own."""
    data, block, values = solution.solver.data, solution.planets[k], solution.point.values
    period = float(solution.orbits[k, 0])
    own = solution.objective.planet_velocity(block, values)
    waves = np.array(
        [own - own.mean(), solution.objective.evaluator.derivatives(values)[block.where.stop - 1]]
    )
    strength = float(np.sum(whole.whitener.whiten(waves[0]) ** 2))

    def differ(group: Ints) -> tuple[float, float]:
        """The chance of such differences, and their size over the signal's, less what noise adds."""
        nights = np.bincount(group[data._nights.leaders])
        groups = [group == g for g in np.flatnonzero(nights >= _FEWEST)]
        groups = [rows for rows in groups if np.ptp(data.time[rows]) > period]
        if len(groups) < 2:
            return 1.0, 0.0
        found = _gain(whole, np.concatenate([waves * rows for rows in groups]))
        noise = 2 * (len(groups) - 1) * (whole.chi2 - found.chi2) / max(whole.dof - 2 * len(groups), 1)
        return found.chance, math.sqrt(max(found.chi2 - noise, 0.0) / max(strength, 1e-300))

    starts = np.sort(data.time[data._nights.leaders])
    cuts = (starts[np.arange(1, count) * starts.size // count] for count in (2, 4, 8))
    chance, size = min(differ(np.searchsorted(cut, data.time, side="right")) for cut in cuts)
    if 3 * chance < _SIGNIFICANT and size > _CHANGE:
        yield f"its amplitude and phase change over time, by {size:.0%}"
    chance, size = differ(data.instrument_index)
    if chance < _SIGNIFICANT and size > _CHANGE:
        yield f"its amplitude and phase differ between instruments, by {size:.0%}"

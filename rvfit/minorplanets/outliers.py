"""Which positions are wrong, alone or with the whole of their night."""

import math

import numpy as np

from rvfit._arrays import Bools, Floats, Ints
from rvfit.minorplanets.correction import Track

_FALSE_REJECTION, _MOST_REJECTED = 0.002, 0.25
_FEWEST_NIGHTS, _LARGEST_NIGHT, _PATIENCE = 5, 12, 20


def _gains(shapes: Floats, rest: Floats, groups: Ints) -> Floats:
    """The fall in chi-square if each row of `groups` were left out, and the orbit fitted again."""
    own, misses = shapes[groups].reshape(len(groups), -1, 6), rest[groups].reshape(len(groups), -1)
    room = (1 + 1e-9) * np.eye(own.shape[1]) - own @ own.transpose(0, 2, 1)
    return np.vecdot(misses, np.linalg.solve(room, misses[..., None])[..., 0])


def _suspects(nights: Ints) -> list[Ints]:
    """Each position, and each night: as rows of positions, in one array for each size."""
    order, counts = np.argsort(nights, kind="stable"), np.unique(nights, return_counts=True)[1]
    starts, sizes = counts.cumsum() - counts, np.unique(counts) if counts.size >= _FEWEST_NIGHTS else ()
    whole = (
        order[starts[counts == size, None] + np.arange(size)] for size in sizes if 1 < size <= _LARGEST_NIGHT
    )
    return [np.arange(nights.size)[:, None], *whole]


def inliers(track: Track, errors: Floats, floor: Floats, nights: Ints) -> Bools:
    """Rosner's test: leave out the worst again and again, and keep to the last step that was significant.

    Each is measured against what the others predict, and against their scatter, or the `floor` if that is more.
    The orbit is linear in this.
    """
    from scipy.special import fdtrc

    misses, slopes = track.misses / errors, track.slopes @ track.axes.T / errors[..., None]
    left, least = np.ones(len(misses), bool), float(np.median(floor / errors)) ** 2
    kept, calm, fewest = left.copy(), 0, max(left.size - math.ceil(_MOST_REJECTED * left.size), 4)
    while left.sum() > fewest and calm <= _PATIENCE:
        shapes = np.linalg.qr(slopes[left].reshape(-1, 6))[0].reshape(-1, 2, 6)
        rest = misses[left] - shapes @ np.einsum("nij,ni->j", shapes, misses[left])
        trials = []
        for groups in (one for one in _suspects(nights[left]) if len(rest) - one.shape[1] >= fewest):
            gains, size = _gains(shapes, rest, groups), 2 * groups.shape[1]
            gain, free = float(gains.max()), rest.size - 6 - size
            scatter = max(float(np.square(rest).sum()) - gain, 1e-12) / free
            chance = float(fdtrc(size, free, gain / size / scatter))
            is_wrong = gain > 4.5 * size * max(scatter, least) and chance * len(rest) < _FALSE_REJECTION
            trials.append((chance, -gain / size, is_wrong, groups[gains.argmax()]))
        *_, is_wrong, worst = min(trials, key=lambda one: one[:2])
        left[np.flatnonzero(left)[worst]] = False
        kept, calm = (left.copy(), 0) if is_wrong else (kept, calm + 1)
    # Those that went with a wrong one, but are where the rest predict, come back.
    inverse = np.linalg.pinv(slopes[kept].reshape(-1, 6))
    rest, reach = (
        misses - slopes @ (inverse @ misses[kept].ravel()),
        slopes[~kept] @ np.transpose(np.linalg.qr(inverse.T).R),
    )
    scatter = max(float(np.square(rest[kept]).sum()) / max(2 * kept.sum() - 6, 1), least)
    room = np.eye(2) + reach @ reach.transpose(0, 2, 1)
    kept[~kept] = np.vecdot(rest[~kept], np.linalg.solve(room, rest[~kept][..., None])[..., 0]) < 6 * scatter
    return kept

"""From sightings to every orbit that fits them: first orbits on a part of the arc, which is then lengthened."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from rvfit._arrays import Floats, Ints
from rvfit.minorplanets.correction import Track
from rvfit.minorplanets.preliminary import gauss, herget
from rvfit.minorplanets.sightings import Sightings

_FEW, _KEPT = 16, 5  # sightings for a first orbit; orbits that are followed
_WINDOWS, _LONGEST = (90.0, 25.0, 6.0, 1.5), 400.0  # days
_GOOD, _HOPELESS = 2.5, 3000.0  # median residuals, in errors
_NEAR = 25.0  # a misfit beside the best


def _windows(time: Floats) -> Iterator[Ints]:
    """The whole arc; the parts with most nights; the shortest with three; and then the arc without its ends."""
    rows = np.arange(time.size)
    nights = np.concatenate([[0], np.cumsum(np.diff(time) > 0.4)])
    if np.ptp(time) < _LONGEST:
        yield rows
    for days in _WINDOWS:
        ends = np.searchsorted(time, time + days) - 1
        merit = np.minimum(nights[ends] - nights, 8) + (time[ends] - time) / days
        for _ in range(2):
            first = int(merit.argmax())
            yield rows[first : ends[first] + 1]
            merit[np.abs(time - time[first]) < days] = -1
    starts = np.flatnonzero(np.diff(nights, prepend=-1))
    for k in np.argsort(time[starts[2:]] - time[starts[:-2]])[:3]:
        yield rows[(nights >= k) & (nights <= k + 2)]
    yield from (rows[1:], rows[:-1], rows[1:-1])


def _spread(rows: Ints, time: Floats, count: int) -> Ints:
    """About that many, as even in time as may be, with the first and the last."""
    nearest = np.abs(time[rows] - np.linspace(time[rows[0]], time[rows[-1]], count)[:, None]).argmin(axis=1)
    return rows if rows.size <= count else rows[np.unique([0, *nearest, rows.size // 2, rows.size - 1])]


def _sizes(track: Track, weights: Floats) -> Floats:
    return np.linalg.norm(track.misses * weights, axis=1)[weights.any(axis=1)]


def _median(track: Track, weights: Floats) -> float:
    return float(np.median(_sizes(track, weights)))


def misfit(track: Track, weights: Floats) -> float:
    """Chi-square for small residuals. It grows only slowly with a wild one."""
    return float(9 * np.log1p(_sizes(track, weights) ** 2 / 9).sum())


def _steadied(track: Track, weights: Floats) -> Track:
    """Corrected, with less and less weight on the sightings that stray far beyond the rest."""
    track = track.corrected(weights, rough=True)
    if np.count_nonzero(weights[:, 0]) < 5 or (track.nbody and _median(track, weights) > _HOPELESS):
        return track
    for _ in range(8):
        scale = max(3.0, 2 * _median(track, weights))
        softer = weights / np.hypot(1, np.linalg.norm(track.misses * weights, axis=1) / scale)[:, None]
        before, track = misfit(track, weights), track.corrected(softer, rough=True)
        if misfit(track, weights) > before - 0.5:
            break
    return track


def _best(tracks: list[Track], weights: Floats) -> list[Track]:
    kept: list[Track] = []
    for track in sorted((one for one in tracks if one.is_possible), key=lambda one: misfit(one, weights)):
        is_near = not kept or misfit(track, weights) < 1.2 * misfit(kept[0], weights) + _NEAR
        if is_near and all(
            np.abs(track.values[2] / one.values[2] - 1) > 0.01 or one.apart(track) > 1 for one in kept
        ):
            kept.append(track)
    return kept[:_KEPT]


def _from_window(sightings: Sightings, weights: Floats, rows: Ints, nbody: bool) -> list[Track]:
    time, chosen = sightings.time, _spread(rows, sightings.time, _FEW)
    inner = chosen[1:-1]
    anchor = int(inner[np.abs(time[inner] - time[chosen[[0, -1]]].mean()).argmin()])
    states = [
        *gauss(sightings[[chosen[0], anchor, chosen[-1]]], time[anchor]),
        *herget(sightings[chosen], time[anchor]),
    ]
    own = weights * np.isin(np.arange(time.size), chosen)[:, None]
    starts = (Track.through(sightings, anchor, state, own) for state in states if np.isfinite(state).all())
    tracks = _best([_steadied(one, own) for one in starts], own)
    reach, gaps = float(np.ptp(time[rows])), np.abs(time - time[anchor])
    while tracks:
        own = weights * (gaps <= reach)[:, None]
        if nbody and reach < _LONGEST:  # an integration is dear, and a conic shows what is hopeless
            tracks = [
                one
                for one in tracks
                if _median(replace(one, nbody=False).corrected(own, rough=True), own) < _HOPELESS
            ]
        tracks = _best([_steadied(replace(one, nbody=nbody), own) for one in tracks], own)
        tracks = [one for one in tracks if not nbody or _median(one, own) < _HOPELESS]
        if reach >= gaps.max():
            break
        reach = max(3 * reach, float(gaps[gaps > reach].min()))
    return tracks


def find_tracks(
    sightings: Sightings, weights: Floats, nbody: bool, progress: Callable[[str], None], most: int = 20
) -> list[Track]:
    """The best first. They share an anchor. No more than `most` parts of the arc are tried."""
    best: list[Track] = []
    tried: set[tuple[int, int]] = set()
    for rows in _windows(sightings.time):
        if np.unique(sightings.time[rows]).size < 3 or (rows[0], rows[-1]) in tried:
            continue
        if len(tried) == most:
            break
        tried.add((rows[0], rows[-1]))
        progress(f"Trying first orbits{' among the planets' * nbody}, on arc {len(tried)}")
        found = _from_window(sightings, weights, rows, nbody)
        is_same = (
            bool(found and best) and abs(misfit(found[0], weights) / misfit(best[0], weights) - 1) < 0.02
        )
        if found and (not best or misfit(found[0], weights) < misfit(best[0], weights)):
            best = found
        if best and _median(best[0], weights) < (_HOPELESS if is_same else _GOOD):
            break
    return best

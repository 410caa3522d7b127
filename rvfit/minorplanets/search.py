"""From sightings to every orbit that fits them: first orbits on a part of the arc, which is then lengthened."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from rvfit._arrays import Bools, Floats, Ints
from rvfit.data.nights import unbroken
from rvfit.minorplanets.correction import Track
from rvfit.minorplanets.preliminary import gauss, herget
from rvfit.minorplanets.sightings import Sightings
from rvfit.orbits.masses import G

_FEW, _KEPT = 16, 6  # sightings for a first orbit; orbits that are followed
_WINDOWS, LONGEST = (90.0, 25.0, 6.0, 1.5), 400.0  # days
_GOOD, _HOPELESS = 2.5, 3000.0  # median residuals, in errors
_HALF_TURN, _ASTRAY = 30.0, 3600.0  # days; arcseconds
_NEAR = 25.0  # a misfit beside the best


def _windows(time: Floats) -> Iterator[Ints]:
    """The whole arc; the parts with most nights; the shortest with three; and then the arc without its ends."""
    rows = np.arange(time.size)
    nights = unbroken(time)
    if np.ptp(time) < LONGEST:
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


def steadied(track: Track, weights: Floats, *, trusting: bool = True) -> Track:
    """Corrected, with less and less weight on the sightings that stray far beyond the rest."""
    track = track.corrected(weights, rough=True) if trusting else track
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


def _first_states(arc: Sightings, middle: int) -> Iterator[Floats]:
    time = float(arc.time[middle])
    yield from gauss(arc[[0, middle, -1]], time)
    yield from herget(arc, time)
    if np.ptp(arc.time) > _HALF_TURN:  # the ends may be over half a turn apart, where each part is not
        for ends in ((0, middle), (middle, -1)):
            yield from herget(arc, time, ends) if np.ptp(arc.time[list(ends)]) > 0.5 else ()


def _extended(track: Track, weights: Floats, nbody: bool) -> Iterator[Track]:
    """To more sightings. If those are far from it, the track may be some turns out, or they may be wrong."""
    new, own = (weights[:, 0] > 0) & (track.weights[:, 0] == 0), replace(track, nbody=nbody)
    is_short = np.ptp(track.sightings.time[weights.any(axis=1)]) < LONGEST
    if (
        nbody
        and is_short
        and _median(replace(track, nbody=False).corrected(weights, rough=True), weights) > _HOPELESS
    ):
        return  # an integration is dear, and a conic shows what is hopeless
    yield steadied(own, weights)
    if not new.any() or np.median(np.hypot(*track.misses[new].T)) < _ASTRAY:
        return
    yield steadied(own, weights, trusting=False)
    if not nbody:
        yield from (steadied(replace(own, values=one), weights) for one in _along_variation(track, new))


def _along_variation(track: Track, new: Bools) -> Floats:
    """The values that come nearest the new sightings, along the line on which the period is least known."""
    rows = np.flatnonzero(new)
    later = track.sightings[_spread(rows, track.sightings.time, 4)]
    with np.errstate(all="ignore"):
        states = track.states(track.values + 1e-3 * np.vstack([np.zeros(6), track.axes]))
        energy = np.vecdot(states[:, 3:], states[:, 3:]) / 2 - G / np.linalg.norm(states[:, :3], axis=1)
        way = energy[1:] - energy[0]
        values = track.values + np.linspace(-4, 4, 2001)[:, None] * (way / np.linalg.norm(way) @ track.axes)
        gaps = np.linalg.norm(later.misses(track.carried(values, later.time)), axis=2).mean(axis=1)
    dips = 1 + np.flatnonzero((gaps[1:-1] < gaps[:-2]) & (gaps[1:-1] < gaps[2:]))
    return values[dips[np.argsort(gaps[dips])[:_KEPT]]]


def _from_window(sightings: Sightings, weights: Floats, rows: Ints, nbody: bool) -> list[Track]:
    time, chosen = sightings.time, _spread(rows, sightings.time, _FEW)
    middle = 1 + int(np.abs(time[chosen[1:-1]] - time[chosen[[0, -1]]].mean()).argmin())
    anchor, own = int(chosen[middle]), weights * np.isin(np.arange(time.size), chosen)[:, None]
    states = (one for one in _first_states(sightings[chosen], middle) if np.isfinite(one).all())
    tracks = _best([steadied(Track.through(sightings, anchor, one, own), own) for one in states], own)
    reach, gaps = float(np.ptp(time[rows])), np.abs(time - time[anchor])
    while tracks:
        own = weights * (gaps <= reach)[:, None]
        tracks = _best([found for one in tracks for found in _extended(one, own, nbody)], own)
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
        is_whole = bool(best) and (_sizes(best[0], weights).max() < _ASTRAY or len(tried) > 3)
        if is_whole and _median(best[0], weights) < (_HOPELESS if is_same else _GOOD):
            break
    return best

"""Which of the orbits that were found stand, and whether the planets' pull is needed."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rvfit.minorplanets.correction import Track
from rvfit.minorplanets.search import LONGEST, find_tracks, steadied
from rvfit.minorplanets.sightings import Sightings
from rvfit.minorplanets.weighing import Scales, Weighed
from rvfit.orbits.conic import Conic

DETERMINED = 0.15  # the relative error of the distance
_RIVAL, _PLANETS_SHOW = 12.0, 20.0  # chi-square
_SLOW, _CLOSE = 0.001, 0.05  # beside the Earth: au a day, and au
_BEYOND_PLANETS = 20_000.0  # arcseconds rms


class Choice(NamedTuple):
    """The likeliest track, weighed; and with it every other that is distinct and fits nearly as well."""

    weighed: Weighed
    tracks: list[Track]


def _rarity(track: Track) -> float:
    """As a chi-square. It settles a tie in favour of the orbits that most known bodies have."""
    state = track.states(track.values[None])[0]
    found, gap = Conic.from_state(state), state - track.sightings.earth[track.anchor]
    distance = np.linalg.norm(gap[:3])
    is_companion = distance < 0.01 or (distance < 0.1 and np.linalg.norm(gap[3:]) < _SLOW)
    is_backward = found.inclination > 70 and 0 < found.a < 3
    odd = 4 * (found.e > 1) + 3 * (found.q < 1.3) + 3 * (found.q < 0.2) + 3 * (found.inclination > 40)
    return 4 * min(found.e, 2) + odd + 10 * (is_companion or is_backward)


def _are_alike(first: Track, second: Track) -> bool:
    gaps = first.apart(second), second.apart(first)
    return max(gaps) < 3 or (min(gaps) < 1 and abs(first.values[2] / second.values[2] - 1) < 0.2)


def _among(tracks: list[Track], scales: Scales) -> Choice | None:
    """The errors and the outliers are those of the closest fit, whichever is then preferred."""
    if not (tracks := [one for one in tracks if one.is_possible]):
        return None
    weighed = scales.weigh(tracks[0])
    found = [weighed.track, *(one.corrected(weighed.track.weights) for one in tracks[1:])]
    if (closest := min(found, key=lambda one: one.chi2)).chi2 < weighed.track.chi2 - 1:
        weighed = scales.weigh(closest)
        found = [
            weighed.track,
            *(one.corrected(weighed.track.weights) for one in found if one is not closest),
        ]
    kept: list[Track] = []
    fitting = (one for one in found if one.is_possible and one.chi2 < weighed.track.chi2 + _RIVAL)
    for track in sorted(fitting, key=lambda one: one.chi2 + _rarity(one)):
        kept += [] if any(_are_alike(one, track) for one in kept) else [track]
    kept = [one.probed() for one in kept]
    return Choice(replace(weighed, track=kept[0]), kept) if kept else None


def _better(plain: Choice | None, pulled: Choice | None) -> Choice | None:
    if not plain or not pulled:
        return plain or pulled
    errors = np.minimum(plain.weighed.errors, pulled.weighed.errors)
    own, other = (np.minimum(np.square(one.tracks[0].misses / errors), 16).sum() for one in (plain, pulled))
    return pulled if own - other > _PLANETS_SHOW else plain


def _with_planets(found: Choice, first: Track, scales: Scales, *, anyway: bool) -> Choice | None:
    """`first` is the track as it was before any position was left out."""
    weighed, (track, *rivals) = found
    pulled, promise = track.with_planets
    shows = (track.chi2 - promise) * weighed.inflation**2 > _PLANETS_SHOW or promise < 0.2 * track.chi2
    times = track.sightings.time
    is_cut = weighed.used.mean() < 0.9 or np.ptp(times[weighed.used]) < 0.8 * np.ptp(times)
    if is_cut and np.abs(first.misses).max() < _BEYOND_PLANETS:
        return _among([steadied(replace(first, nbody=True), scales.first_weights)], scales)
    if not (anyway or shows):
        return None
    start = (
        pulled if pulled.is_possible and promise < track.chi2 + _PLANETS_SHOW else replace(track, nbody=True)
    )
    return _among([start.corrected(rough=True), *(replace(one, nbody=True) for one in rivals)], scales)


def choose(
    sightings: Sightings, scales: Scales, nbody: bool | None, progress: Callable[[str], None]
) -> Choice | None:
    found = _among(tracks := find_tracks(sightings, scales.first_weights, False, progress), scales)
    if nbody is False:
        return found
    if (
        found
        and found.weighed.track.rms < _BEYOND_PLANETS
        and (nbody or found.tracks[0].vagueness < DETERMINED)
    ):
        progress("Trying the planets' pull")
        anyway = bool(nbody) or (found.tracks[0].nearest < _CLOSE and len(sightings) > 3)
        pulled = _with_planets(found, tracks[0], scales, anyway=anyway)
        found = pulled or found if anyway else _better(found, pulled)
    if (found is None or found.weighed.is_poor) and len(sightings) > 3 and np.ptp(sightings.time) < LONGEST:
        pulled = _among(find_tracks(sightings, scales.first_weights, True, progress, 3), scales)
        found = _better(found, pulled)
    return None if nbody and found and not found.tracks[0].nbody else found

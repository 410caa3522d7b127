"""Which of the orbits that were found stand, and whether the planets' pull is needed."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rvfit.minorplanets.correction import Track
from rvfit.minorplanets.search import find_tracks
from rvfit.minorplanets.sightings import Sightings
from rvfit.minorplanets.weighing import Scales, Weighed
from rvfit.orbits.conic import Conic

DETERMINED = 0.15  # the relative error of the distance
_RIVAL, _PLANETS_SHOW = 12.0, 20.0  # chi-square


class Choice(NamedTuple):
    """The likeliest track, weighed; and with it every other that is distinct and fits nearly as well."""

    weighed: Weighed
    tracks: list[Track]


def _rarity(track: Track) -> float:
    """As a chi-square. It settles a tie in favour of the orbits that most known bodies have."""
    found = Conic.from_state(track.states(track.values[None])[0])
    return 4 * min(found.e, 2) + 4 * (found.e > 1) + 3 * (found.q < 1.3) + 3 * (found.inclination > 40)


def _among(tracks: list[Track], scales: Scales) -> Choice | None:
    if not (tracks := [one for one in tracks if one.is_possible]):
        return None
    weighed = scales.weigh(tracks[0])
    found = [weighed.track, *(one.corrected(weighed.track.weights) for one in tracks[1:])]
    if (best := min(found, key=lambda one: one.chi2 + _rarity(one))) is not weighed.track:
        weighed = scales.weigh(best)
        found = [one.corrected(weighed.track.weights) for one in found if one is not best]
    kept = [weighed.track]
    for track in sorted(found, key=lambda one: one.chi2):
        is_new = all(min(one.apart(track), track.apart(one)) > 1 for one in kept)
        if is_new and track.chi2 < kept[0].chi2 + _RIVAL and track.is_possible:
            kept.append(track)
    return Choice(weighed, kept)


def _better(plain: Choice | None, pulled: Choice | None) -> Choice | None:
    if not plain or not pulled:
        return plain or pulled
    errors = np.minimum(plain.weighed.errors, pulled.weighed.errors)
    own, other = (np.minimum(np.square(one.tracks[0].misses / errors), 16).sum() for one in (plain, pulled))
    return pulled if own - other > _PLANETS_SHOW else plain


def choose(
    sightings: Sightings, scales: Scales, nbody: bool | None, progress: Callable[[str], None]
) -> Choice | None:
    found = _among(find_tracks(sightings, scales.first_weights, bool(nbody), progress), scales)
    if nbody is not None or len(sightings) < 4:
        return found
    if found and found.tracks[0].vagueness < DETERMINED:
        progress("Trying the planets' pull")
        (pulled, promise), doubtful = found.tracks[0].with_planets(), found.weighed.used.mean() < 0.9
        if found.tracks[0].chi2 - promise > _PLANETS_SHOW or doubtful:
            rivals = (replace(one, nbody=True) for one in found.tracks[1:])
            found = _better(found, _among([pulled.corrected(rough=True), *rivals], scales))
    if found is None or (found.weighed.is_poor and not found.tracks[0].nbody):
        found = _better(
            found, _among(find_tracks(sightings, scales.first_weights, True, progress, 3), scales)
        )
    return found

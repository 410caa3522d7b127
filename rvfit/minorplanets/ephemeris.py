"""Where the body will be, and how well that is known."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import ComputationError
from rvfit.data.astrometry.solar_system import sky_angles, sky_axes
from rvfit.data.dates import iso_date
from rvfit.minorplanets.correction import Track
from rvfit.minorplanets.sightings import ARCSECONDS, Sightings, offsets

_PAIRS = 50


@dataclass(frozen=True)
class SkyPosition:
    """Astrometric J2000 degrees at a Julian date in UTC. `distance` is from the observer and `r` from the Sun, in au.

    The 1-sigma ellipse has the half-axes `error` and `error_minor` in arcseconds, at `angle` degrees east of north.
    `rival` is the arcseconds to where another solution has it, if there is one. `elongation` is from the Sun.
    """

    time: float
    utc: str
    ra: float
    dec: float
    error: float
    error_minor: float
    angle: float
    distance: float
    r: float
    elongation: float
    rival: float | None


def sky_positions(tracks: Sequence[Track], utc: Floats, geocentric: Floats) -> tuple[SkyPosition, ...]:
    """On the first track. If that is a conic, what the planets' pull would change is added to its error."""
    track, views = tracks[0], Sightings.at(utc, geocentric, np.empty(0))

    def seen(one: Track, values: Floats) -> Floats:
        return views.seen(one.carried(np.atleast_2d(values), views.time))

    vectors = seen(track, track.draws(_PAIRS))
    if not np.isfinite(vectors).all():
        raise ComputationError("the orbit runs into the Sun before those dates. Choose nearer ones.")
    ra, dec = sky_angles(vectors[0])
    spread = offsets(axes := sky_axes(ra, dec), vectors[1:]) / math.sqrt(max(len(vectors) - 1, 1))
    if not track.nbody:
        pulled = track.with_planets[0]
        spread = np.concatenate([spread, np.nan_to_num(offsets(axes, seen(pulled, pulled.values)))])
    variances, directions = np.linalg.eigh(np.einsum("bni,bnj->nij", spread, spread))
    minor, major = np.sqrt(np.maximum(variances, 0)).T
    angles = np.degrees(np.arctan2(*directions[..., 1].T)) % 180
    rivals = [np.linalg.norm(offsets(axes, seen(one, one.values))[0], axis=1) for one in tracks[1:]]
    farthest = np.nan_to_num(np.max(rivals, axis=0), nan=1e30) if rivals else np.empty(0)
    gaps = (2 * ARCSECONDS * np.arctan(farthest / (2 * ARCSECONDS))).tolist() if rivals else [None] * utc.size
    distances, radii = (np.linalg.norm(one, axis=1) for one in (vectors[0], vectors[0] + views.observer))
    columns = (ra, dec, major, minor, angles, distances, radii, elongations(views.observer, vectors[0]))
    return tuple(
        SkyPosition(time, iso_date(time), *row, rival=gap)  # type: ignore[misc]
        for time, row, gap in zip(utc.tolist(), np.column_stack(columns).tolist(), gaps, strict=True)
    )


def elongations(observer: Floats, towards: Floats) -> Floats:
    return np.degrees(
        np.arctan2(np.linalg.norm(np.cross(observer, towards), axis=-1), -np.vecdot(observer, towards))
    )

"""Time scales, the Earth's turning, and the places of the planets, from ERFA's series. None needs a network.

Heliocentric vectors are in au and days, in the ecliptic of J2000 as JPL defines it.
"""

import math
from typing import Any

import numpy as np

from rvfit._arrays import Floats
from rvfit.orbits.masses import AU

FIRST, LAST = 2378496.5, 2524958.5  # the years 1800 and 2200
EARTH_RADIUS, KM = 6378.137, 1000 / AU  # km; au
_TILT = math.radians(84381.448 / 3600)
TO_ECLIPTIC = np.array(
    [[1, 0, 0], [0, math.cos(_TILT), -math.sin(_TILT)], [0, math.sin(_TILT), math.cos(_TILT)]]
)
"""Multiplies equatorial rows from the right."""
MASSES = 1 / np.array(
    [6023657.3, 408523.72, 332946.05, 3098703.6, 1047.3486, 3497.9018, 22902.98, 19412.26, 27068703.0]
)
"""Of the eight planets and the Moon, in the Sun's (IAU 2009 and 2012)."""
# TT - UT in seconds before there was UTC, by Julian date. This is good to some seconds.
_EARLY = (
    (FIRST, 2385801, 2400411, 2407716, 2415021, 2422325, 2429630, 2436934.5),
    (14, 12, 8, -5, -3, 21, 24, 33),
)


def _erfa() -> Any:
    """The bare functions, which return a status where the wrapped ones would warn of a year."""
    import erfa

    return erfa.ufunc


def dynamical(utc: Floats) -> Floats:
    """Julian dates in TT, which is within 2 ms of TDB."""
    leaps = _erfa().dat(*_erfa().jd2cal(utc, 0.0)[:4])[0]
    return utc + np.where(utc < _EARLY[0][-1], np.interp(utc, *_EARLY), leaps + 32.184) / 86400


def on_ground(longitude: float, latitude: float, height: float = 0.0) -> Floats:
    """A place fixed to the Earth, in km, from geodetic degrees and metres."""
    return _erfa().gd2gc(1, math.radians(longitude), math.radians(latitude), height)[0] / 1000


def turned_with_earth(place: Floats, utc: Floats) -> Floats:
    """Its equatorial J2000 positions. UT1 is taken as UTC, which is out by 400 m at most."""
    return place @ _erfa().c2t00b(dynamical(utc), 0.0, utc, 0.0, 0.0, 0.0)


def earth(tt: Any) -> Floats:
    """(..., 6) states, good to 11 km from 1900 to 2100."""
    found = _erfa().epv00(tt, 0.0)[0]
    return np.concatenate([found["p"] @ TO_ECLIPTIC, found["v"] @ TO_ECLIPTIC], axis=-1)


def planets(epoch: float, days: float) -> Floats:
    """(9, 3) positions, for `MASSES`."""
    erfa = _erfa()
    found, own = (
        erfa.plan94(epoch, days, [1, 2, 3, 4, 5, 6, 7, 8, 3])[0]["p"],
        erfa.epv00(epoch, days)[0]["p"],
    )
    found[2], found[8] = own, own + erfa.moon98(epoch, days)["p"]
    return found @ TO_ECLIPTIC


def sky_axes(ra: Any, dec: Any) -> Floats:
    """(..., 3, 3): the ecliptic unit vectors east, north and towards these J2000 degrees."""
    (cos_a, cos_d), (sin_a, sin_d) = np.cos(angles := np.radians([ra, dec])), np.sin(angles)
    rows = [
        [-sin_a, cos_a, 0 * cos_a],
        [-sin_d * cos_a, -sin_d * sin_a, cos_d],
        [cos_d * cos_a, cos_d * sin_a, sin_d],
    ]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1)) @ TO_ECLIPTIC


def sky_angles(vectors: Floats) -> tuple[Floats, Floats]:
    """J2000 right ascension and declination in degrees."""
    x, y, z = np.moveaxis(vectors @ TO_ECLIPTIC.T, -1, 0)
    return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arctan2(z, np.hypot(x, y)))

"""How fast an orbit turns, to first order in each cause. Rates are in arcseconds a year, and add."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rvfit._arrays import Floats
from rvfit._errors import InputError
from rvfit._units import as_finite
from rvfit.orbits.masses import LIGHT_AU, YEAR, G

_TURN = 1_296_000 * YEAR  # arcseconds a year, for one turn a day


class Precession(NamedTuple):
    """The rates of the longitude of periastron and of the node. The first is node + peri, or if retrograde
    peri - node: it follows the orbit's own sense."""

    apsidal: Any
    nodal: Any


def _flatness(e: ArrayLike, what: str = "e") -> Floats:
    if not np.all(((found := as_finite(e, "", what)) >= 0) & (found < 1)):
        raise InputError(f"{what} must be from 0 to below 1.")
    return 1 - found**2


def relativistic_precession(a: ArrayLike, e: ArrayLike = 0.0, mstar: ArrayLike = 1.0) -> Precession:
    """For a semi-major axis in au and solar masses."""
    size, gravity = as_finite(a, "au", "a", above=0), G * as_finite(mstar, "solMass", "mstar", above=0)
    turns = np.sqrt(gravity / size**3) / (2 * math.pi)
    rate = 3 * _TURN * turns * gravity / (LIGHT_AU**2 * size * _flatness(e))
    return Precession(rate, 0 * rate)


def oblateness_precession(
    period: ArrayLike, distance: ArrayLike, j2: ArrayLike, e: ArrayLike = 0.0, inclination: ArrayLike = 0.0
) -> Precession:
    """For a period in days, a semi-major axis of `distance` equatorial radii, and degrees from the equator."""
    latus = as_finite(distance, "", "distance", above=0) * _flatness(e)
    rate = 1.5 * _TURN / as_finite(period, "d", "period", above=0) * as_finite(j2, "", "j2") / latus**2
    cosine = np.cos(np.radians(as_finite(inclination, "deg", "inclination")))
    return Precession(rate * ((5 * cosine**2 - 1) / 2 - np.abs(cosine)), -rate * cosine)


def perturber_precession(
    period: ArrayLike, outer_period: ArrayLike, mass_share: ArrayLike = 1.0, outer_e: ArrayLike = 0.0
) -> Precession:
    """Of a nearly round orbit, near the plane of a distant body that has this share of all the mass.

    For a moon that body is the star, whose share is 1. The next order adds about 9 period / outer_period times
    that share of the apsidal rate, which doubles the Moon's: `hill_orbit` has all orders.
    """
    inner, outer = (
        as_finite(period, "d", "period", above=0),
        as_finite(outer_period, "d", "outer_period", above=0),
    )
    share = as_finite(mass_share, "", "mass_share", above=0)
    if np.any(outer <= inner) or np.any(share > 1):
        raise InputError("outer_period must be the longer one, and mass_share at most 1.")
    rate = 0.75 * _TURN * inner / outer**2 * share / _flatness(outer_e, "outer_e") ** 1.5
    return Precession(rate, -rate)


def laplace_tilt(obliquity: ArrayLike, ratio: ArrayLike) -> Any:
    """Degrees from the equator of the plane that a moon's orbit turns about.

    `ratio` is the rate from oblateness over that from distant bodies, whose plane is `obliquity` from the equator.
    """
    angle = 2 * np.radians(as_finite(obliquity, "deg", "obliquity"))
    return np.degrees(np.arctan2(np.sin(angle), np.cos(angle) + as_finite(ratio, "", "ratio"))) / 2

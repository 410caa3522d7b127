"""Masses and sizes of orbits, from the full two-body mass function.

The constants are the IAU's nominal ones (2015 Resolution B3), which astropy uses too.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from rvfit._arrays import Floats

GM_SUN = 1.3271244e20  # m^3 / s^2
JUPITER = 1.2668653e17 / GM_SUN  # solar masses
EARTH = 3.986004e14 / GM_SUN
AU = 149_597_870_700.0  # m
LIGHT = 299_792_458.0  # m / s
DAY = 86_400.0  # s
LIGHT_AU = LIGHT * DAY / AU  # a day
YEAR = 365.25  # days
G = GM_SUN * DAY**2 / AU**3  # in au, days and solar masses


def semi_amplitude(period: ArrayLike, msini: ArrayLike, e: ArrayLike, mstar: ArrayLike) -> Floats:
    """K in m/s, for days, Jupiter masses and solar masses. The orbit is taken as edge-on."""
    mass = np.multiply(msini, JUPITER)
    speed = np.cbrt(2 * math.pi * GM_SUN / np.multiply(period, DAY))
    return speed * mass / np.cbrt(mass + np.asarray(mstar)) ** 2 / np.sqrt(1 - np.square(e))


def minimum_mass(period: ArrayLike, K: ArrayLike, e: ArrayLike, mstar: ArrayLike) -> Floats:
    """The inverse of `semi_amplitude`: the mass in Jupiter masses if the orbit is edge-on."""
    reduced = np.sqrt(1 - np.square(e)) * np.asarray(K)
    c = reduced * np.cbrt(np.multiply(period, DAY) / (2 * math.pi * GM_SUN * np.asarray(mstar)))
    # The mass ratio solves q = c (1 + q)^(2/3). That is convex, so Newton's method descends from above.
    ratio = 2 * c + 4 * c**3
    for _ in range(8):
        root = np.cbrt(1 + ratio)
        ratio = ratio - (ratio - c * root**2) / (1 - 2 / 3 * c / root)
    return ratio * np.asarray(mstar) / JUPITER


def semi_major_axis(period: ArrayLike, mass: ArrayLike, mstar: ArrayLike) -> Floats:
    """Kepler's third law, in au, for days, Jupiter masses and solar masses."""
    total = GM_SUN * (np.asarray(mstar) + np.multiply(mass, JUPITER))
    return np.cbrt(total * (np.multiply(period, DAY) / (2 * math.pi)) ** 2) / AU

"""How much light a planet gets, and what follows from that."""

import numpy as np
from numpy.typing import ArrayLike

from rvfit._arrays import Floats

SOLAR_TEFF = 5772.0  # K; IAU 2015 Resolution B3, as are the next two
SOLAR_RADIUS = 6.957e8  # m
_EARTH_EQUILIBRIUM = 278.33  # K: a black sphere at 1 au from one solar luminosity

# Kopparapu et al. (2014), for one Earth mass: the flux at each edge, in powers of Teff - 5780 K.
_EDGES = (
    (1.776, 2.136e-4, 2.533e-8, -1.332e-11, -3.097e-15),  # recent Venus
    (1.107, 1.332e-4, 1.580e-8, -8.308e-12, -1.931e-15),  # runaway greenhouse
    (0.356, 6.171e-5, 1.698e-9, -3.198e-12, -5.575e-16),  # maximum greenhouse
    (0.320, 5.547e-5, 1.526e-9, -2.874e-12, -5.011e-16),  # early Mars
)
ZONES = ("too hot", "optimistic", "conservative", "optimistic", "too cold")
ZONE_TEFF = 2600.0, 7200.0
"""Where those polynomials hold."""


def luminosity_of(radius: ArrayLike, teff: ArrayLike) -> Floats:
    return np.square(radius) * (np.asarray(teff) / SOLAR_TEFF) ** 4


def insolation(luminosity: ArrayLike, a: ArrayLike, e: ArrayLike) -> Floats:
    """The flux averaged over the orbit, in units of the Earth's."""
    return np.asarray(luminosity) / (np.square(a) * np.sqrt(1 - np.square(e)))


def equilibrium_temperature(flux: ArrayLike) -> Floats:
    """In kelvin, for no albedo and heat spread over the whole planet."""
    return _EARTH_EQUILIBRIUM * np.asarray(flux) ** 0.25


def habitable_zone(flux: ArrayLike, teff: float | None) -> np.ndarray | None:
    """One of ZONES for each flux, or None for a star too hot or cool. With no `teff`, the Sun's edges."""
    edges = zone_fluxes(teff)
    return None if edges is None else np.array(ZONES)[np.digitize(np.asarray(flux), edges)]


def zone_fluxes(teff: float | None) -> Floats | None:
    """At the four edges, from the inside out."""
    if not ZONE_TEFF[0] <= (teff := teff or SOLAR_TEFF) <= ZONE_TEFF[1]:
        return None
    return np.array([np.polyval(terms[::-1], teff - 5780) for terms in _EDGES])


def dwarf_luminosity(mstar: float) -> float:
    """Roughly, of a main-sequence star, in solar units."""
    return float(0.23 * mstar**2.3 if mstar < 0.43 else mstar**4)


def dwarf_radius(mstar: float) -> float:
    """Roughly, of a main-sequence star, in solar units."""
    return float(mstar**0.8)

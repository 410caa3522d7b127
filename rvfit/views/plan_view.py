"""A system from above: its orbits, its planets at the epoch, and the habitable zone. The observer is below."""

from typing import NamedTuple

import numpy as np

from rvfit._arrays import Floats
from rvfit.data.star import Star
from rvfit.inference.planets import Planet
from rvfit.orbits.masses import semi_major_axis
from rvfit.orbits.starlight import dwarf_luminosity, luminosity_of, zone_fluxes
from rvfit.orbits.velocity import keplerian_rv

_AROUND = np.linspace(0, 2 * np.pi, 181)


class Outline(NamedTuple):
    """In au, as complex numbers x + iy."""

    path: np.ndarray
    place: complex


def outline(planet: Planet) -> Outline:
    """With no stellar mass, about the Sun."""
    a, e = planet.a or float(semi_major_axis(planet.period, 0.0, 1.0)), planet.e
    # With omega at 0 and then 270 degrees, the velocity law gives the cosine and the sine of the true anomaly.
    cos, sin = (float(keplerian_rv(0.0, planet.period, 1.0, e, omega, planet.M0, 0.0)) for omega in (0, 270))
    turn = -np.exp(1j * np.radians(planet.omega))  # the planet's periastron is opposite the star's
    path = a * (np.cos(_AROUND) - e + 1j * np.sqrt(1 - e**2) * np.sin(_AROUND))
    return Outline(path * turn, complex(a * (1 - e**2) / (1 + e * (cos - e)) * (cos - e + 1j * sin) * turn))


def zone_edges(star: Star) -> tuple[Floats | None, str]:
    """The four edges in au, from the inside out, and a sentence about them."""
    luminosity = star.luminosity or (
        star.radius and star.teff and float(luminosity_of(star.radius, star.teff))
    )
    if (fluxes := zone_fluxes(star.teff)) is None:
        return None, "No habitable zone is known for this temperature."
    if luminosity:
        return np.sqrt(luminosity / fluxes), "Green: the habitable zone."
    if star.mass:
        return np.sqrt(
            dwarf_luminosity(star.mass) / fluxes
        ), "Green: the habitable zone of a dwarf of this mass."
    return None, "Drawn for 1 solar mass. Give the star's."

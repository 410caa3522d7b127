"""The light curve of a planet and its moon."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rvfit._arrays import Floats
from rvfit._errors import InputError
from rvfit._units import as_float, as_floats, as_positive
from rvfit.orbits.discs import blocked_by_pair
from rvfit.orbits.masses import AU, semi_major_axis
from rvfit.orbits.occultation import JUPITER_RADIUS
from rvfit.orbits.starlight import SOLAR_RADIUS

KM = 1e-3  # in a metre


def moon_positions(
    time: Floats,
    *,
    period: float,
    mstar: float,
    rstar: float,
    mplanet: float,
    distance: float,
    mass_ratio: float,
    phase: float = 90.0,
    impact: float = 0.0,
    tilt: float = 0.0,
    moon_period: float | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The planet's and the moon's places on the sky as x + i y, in the star's radii; far off while behind it."""
    period, rstar = (
        as_positive(period, "d", "period"),
        as_positive(rstar, "solRad", "rstar") * SOLAR_RADIUS * KM,
    )
    mass = as_positive(mplanet, "jupiterMass", "mplanet") * (1 + mass_ratio)
    a = float(semi_major_axis(period, mass, as_positive(mstar, "solMass", "mstar"))) * AU * KM
    distance = as_positive(distance, "km", "distance")
    if moon_period is None:
        moon_period = math.sqrt(distance / float(semi_major_axis(1.0, mass, 0.0) * AU * KM)) ** 3
    angle = 2 * np.pi * time / period
    turn = math.radians(as_float(phase, "deg", "--phase")) + 2 * np.pi * time / moon_period
    centre = a / rstar * np.sin(angle) - 1j * as_float(impact, "", "--impact") * np.cos(angle)
    centre = np.where(np.cos(angle) > 0, centre, 1e9)
    apart = (
        distance
        / rstar
        * (np.sin(turn) - 1j * np.cos(turn) * math.sin(math.radians(as_float(tilt, "deg", "--tilt"))))
    )
    return centre - apart * mass_ratio / (1 + mass_ratio), centre + apart / (1 + mass_ratio)


def moon_transit(
    time: ArrayLike,
    *,
    rplanet: float,
    rstar: float,
    radius_ratio: float,
    mass_ratio: float,
    limb_darkening: float = 0.6,
    **orbits: Any,
) -> Floats:
    """The flux of a star that a planet and its moon cross, on circular orbits, at `time` days from mid-transit.

    Where the two discs overlap, the light behind both is counted once. `limb_darkening` is linear. The `orbits` are
    `period`, `mstar`, `mplanet` and `distance` as for `moon`, and optionally: `phase`, the moon's angle in degrees at
    time zero, where 90 leads the planet; `impact`, in the star's radii; `tilt`, of the moon's orbit from edge-on; and
    `moon_period`, in the place of Kepler's law.
    """
    t, u = as_floats(time, "d", "time"), as_float(limb_darkening, "", "--limb-darkening")
    if not 0 <= u <= 1 or not as_float(mass_ratio, "", "mass_ratio") >= 0:
        raise InputError("--limb-darkening must be from 0 to 1, and the mass ratio not below zero.")
    size = (
        as_positive(rplanet, "jupiterRad", "rplanet") * JUPITER_RADIUS / as_positive(rstar, "solRad", "rstar")
    )
    places = moon_positions(t.ravel(), rstar=rstar, mass_ratio=mass_ratio, **orbits)
    radii = size, size * as_positive(radius_ratio, "", "--radius-ratio")
    return 1 - blocked_by_pair(*places, radii, u).reshape(t.shape)

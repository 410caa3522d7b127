"""A small kit of celestial mechanics: conics, frames, precession and Hill's lunar orbit.

The names in `__all__` are public. Lengths are au, times days and angles degrees. Arrays broadcast.
"""

from rvfit.orbits.conic import Conic, tisserand
from rvfit.orbits.frames import invariable_plane, to_astrocentric, to_jacobi
from rvfit.orbits.hill import HillOrbit, hill_orbit
from rvfit.orbits.masses import G
from rvfit.orbits.precession import (
    Precession,
    laplace_tilt,
    oblateness_precession,
    perturber_precession,
    relativistic_precession,
)

__all__ = [
    "Conic",
    "G",
    "HillOrbit",
    "Precession",
    "hill_orbit",
    "invariable_plane",
    "laplace_tilt",
    "oblateness_precession",
    "perturber_precession",
    "relativistic_precession",
    "tisserand",
    "to_astrocentric",
    "to_jacobi",
]

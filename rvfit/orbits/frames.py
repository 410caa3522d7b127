"""Between the star's frame and Jacobi's, and the plane that a system keeps.

States are (..., n_planets, 6) with the planets from the inside out. The public functions take all the masses as one
list, in any one unit, with the star's first.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from rvfit._arrays import Floats
from rvfit._errors import InputError
from rvfit._units import as_finite
from rvfit.orbits.conic import as_states


def jacobi_states(star: float, masses: Floats, states: Floats) -> Floats:
    moments = np.cumsum(masses[..., None] * states, axis=-2)
    jacobi = states.copy()
    jacobi[..., 1:, :] -= (moments / (star + np.cumsum(masses, axis=-1))[..., None])[..., :-1, :]
    return jacobi


def astrocentric_states(star: float, masses: Floats, jacobi: Floats) -> Floats:
    shares = masses / (star + np.cumsum(masses, axis=-1))
    states = jacobi.copy()
    states[..., 1:, :] += np.cumsum(shares[..., None] * jacobi, axis=-2)[..., :-1, :]
    return states


def angular_momentum(star: float, masses: Floats, states: Floats) -> Floats:
    """About the barycentre, from states relative to the star. If no planet has a mass, they count alike."""
    jacobi = jacobi_states(star, masses, states)
    reduced = masses * (1 - masses / (star + np.cumsum(masses))) if masses.any() else masses + 1
    return reduced @ np.cross(jacobi[..., :3], jacobi[..., 3:])


def _checked(masses: ArrayLike, states: ArrayLike) -> tuple[float, Floats, Floats]:
    own, found = as_finite(getattr(masses, "value", masses), "", "masses"), as_states(states)
    if found.ndim < 2 or own.shape != (found.shape[-2] + 1,) or not (own[0] > 0 and own.min() >= 0):
        raise InputError(
            "give the star's mass and then each planet's, in one unit, and a state for each planet."
        )
    return float(own[0]), own[1:], found


def to_jacobi(masses: ArrayLike, states: ArrayLike) -> Floats:
    """From the planets' states relative to the star, each relative to the barycentre of all that is before it."""
    return jacobi_states(*_checked(masses, states))


def to_astrocentric(masses: ArrayLike, states: ArrayLike) -> Floats:
    """The inverse of `to_jacobi`."""
    return astrocentric_states(*_checked(masses, states))


def invariable_plane(masses: ArrayLike, states: ArrayLike) -> tuple[float, float]:
    """(inclination, node) in degrees of the plane across the total angular momentum, from astrocentric states."""
    spin = angular_momentum(*_checked(masses, states))
    if spin.shape != (3,) or not spin.any():
        raise InputError(
            "give one system, as states of shape (n_planets, 6), whose angular momentum is not zero."
        )
    level = math.hypot(spin[0], spin[1])
    node = math.atan2(spin[0], -spin[1]) if level > 1e-14 * abs(spin[2]) else 0.0
    return math.degrees(math.atan2(level, spin[2])), math.degrees(node) % 360

"""Where a moon can live, and how far it shifts its planet's transits.

`size` is the moon's radius over the planet's, and `density` the same ratio of densities. A `shift` is how far the
timed point stands from the barycentre, as a share of the distance between planet and moon.
"""

import math

from rvfit.orbits.restricted import jacobi, points, root


def photocentre_shift(size: float, density: float, *, small: bool = False) -> float:
    """Of the centroid of the hidden light (Simon et al. 2007). `small` is the form to first order."""
    area, mass = size**2, density * size**3
    return area - mass if small else area / (1 + area) - mass / (1 + mass)


def photocentre_peak(density: float, *, small: bool = False) -> float:
    """The size that shifts the photocentre most. A larger moon takes the barycentre with it."""
    if small:
        return 2 / (3 * density)
    return root(
        lambda x: 2 / (1 + x * x) ** 2 - 3 * density * x / (1 + density * x**3) ** 2,
        0.0,
        min(1 / density, 1e3),
    )


def photocentre_size(shift: float, density: float, *, small: bool = False) -> float | None:
    """The smaller of the two that make this shift; None if none makes so much."""
    peak = photocentre_peak(density, small=small)
    if shift > photocentre_shift(peak, density, small=small):
        return None
    return root(lambda size: photocentre_shift(size, density, small=small) - shift, 0.0, peak)


def barycentre_size(shift: float, density: float) -> float | None:
    """Where only the planet is timed (Sartoretti and Schneider 1999); None if the moon would outweigh it."""
    return (shift / (1 - shift) / density) ** (1 / 3) if shift <= 0.5 else None


def hill_radius(mass_ratio: float) -> float:
    """In the planet's semi-major axes."""
    return (mass_ratio / 3) ** (1 / 3)


def roche_radius(density: float, *, fluid: bool = False) -> float:
    """In the planet's radii."""
    return (2.44 if fluid else 2 ** (1 / 3)) / density ** (1 / 3)


def jacobi_constant(distance: float, speed: float, mass_ratio: float) -> float:
    """Of a body between a planet and its star, this far from the planet at this speed in the rotating frame.

    The units are the planet's semi-major axis and mean motion, and the constant is 3 at the triangular points.
    """
    share = mass_ratio / (1 + mass_ratio)
    return float(jacobi(share, 1 - share - distance, 0.0, speed)) + share * (1 - share)


def critical_constant(mass_ratio: float) -> float:
    """That of the inner Lagrange point. A moon with a greater one can never leave."""
    share = mass_ratio / (1 + mass_ratio)
    return jacobi_constant(1 - share - points(share)[0][0], 0.0, mass_ratio)


def moon_constant(distance: float, mass_ratio: float, *, retrograde: bool = False) -> float:
    """Of a moon that starts on a circle."""
    motion = math.sqrt(mass_ratio / (1 + mass_ratio) / distance**3)
    return jacobi_constant(distance, distance * (motion + (1 if retrograde else -1)), mass_ratio)


def hill_stable_radius(mass_ratio: float, *, retrograde: bool = False) -> float:
    """In the planet's semi-major axes: a circular start within it is bound for ever. Some beyond it last too."""
    hill, critical = hill_radius(mass_ratio), critical_constant(mass_ratio)
    return root(
        lambda d: moon_constant(d, mass_ratio, retrograde=retrograde) - critical, 0.01 * hill, 0.7 * hill
    )

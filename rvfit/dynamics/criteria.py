"""What the starting orbits say of stability, with no integration. Systems are in order, from the inside out."""

import math

import numpy as np
from scipy.optimize import minimize_scalar

from rvfit._arrays import Floats
from rvfit.orbits.masses import G
from rvfit.orbits.system import System


def hill_ratio(system: System, inner: int) -> float | None:
    """Above 1, a planet and the next, if they were alone, could never meet (Marchal and Bozis 1982).

    It is -2 c^2 h of the three bodies, over the greatest value that this has where they turn rigidly in a line.
    Planets within the pair count as part of the star.
    """
    every = np.array([system.mstar, *system._masses])
    places = np.array([[0.0] * 6, *(planet.position + planet.velocity for planet in system.planets)])
    within, pair = slice(inner + 1), slice(inner + 1, inner + 3)
    masses = np.array([every[within].sum(), *every[pair]])
    if not masses.all():
        return None
    states = np.vstack([every[within] @ places[within] / masses[0], places[pair]])
    states -= masses @ states / masses.sum()
    spin = masses @ np.cross(states[:, :3], states[:, 3:])
    energy = masses @ np.sum(states[:, 3:] ** 2, axis=1) / 2 - _binding(masses, states[:, :3])

    def in_line(log_gap: float, order: Floats) -> float:
        places = np.array([[-1.0], [0.0], [math.exp(log_gap)]])
        return (
            float(order @ (places[:, 0] - order @ places[:, 0] / order.sum()) ** 2)
            * _binding(order, places) ** 2
        )

    scale = in_line(0.0, masses)
    critical = max(
        minimize_scalar(
            lambda gap, order=order: in_line(gap, order) / scale,
            bounds=(-12, 12),
            method="bounded",
            options={"xatol": 1e-9},
        ).fun
        for order in (np.roll(masses, k) for k in range(3))
    )
    ratio = float(-2 * energy * (spin @ spin) / (critical * scale))
    # The same bound also keeps together two planets that are bound to each other.
    return None if ratio > 1 and (hill_spacing(system, inner) or 0) < 2 else ratio


def _binding(masses: Floats, places: Floats) -> float:
    return G * sum(masses[i] * masses[i - 1] / math.dist(places[i], places[i - 1]) for i in range(3))


def hill_spacing(system: System, inner: int) -> float | None:
    """The gap between two neighbours' semi-major axes, in mutual Hill radii."""
    a, mass = system._orbits()[0].a[inner : inner + 2], system._masses[inner : inner + 2].sum()
    return float((a[1] - a[0]) / (a.mean() * np.cbrt(mass / (3 * system.mstar)))) if mass else None


def _deficit(system: System) -> tuple[Floats, float]:
    """Each planet's angular momentum if it were circular and in the plane, and what they lack of that in all."""
    orbit, totals = system._level_orbits(), system._orbits()[1]
    circular = system._masses * (1 - system._masses / totals) * np.sqrt(G * totals * orbit.a)
    return circular, float(circular @ (1 - np.sqrt(1 - orbit.e**2) * np.cos(np.radians(orbit.inclination))))


def relative_deficit(system: System) -> float | None:
    """The angular-momentum deficit, as a share of the angular momentum of circular, coplanar orbits."""
    circular, deficit = _deficit(system)
    return deficit / float(circular.sum()) if circular.any() else None


def deficit_ratio(system: System, inner: int) -> float | None:
    """The system's whole deficit, over the least with which a planet's orbit and the next can touch.

    Below 1, secular exchange cannot make them cross (the collision condition of Laskar and Petit 2017).
    """
    circular, deficit = _deficit(system)
    own, a = circular[inner : inner + 2], system._orbits()[0].a
    alpha = float(a[inner] / a[inner + 1])
    if not own.all() or alpha > 1 - 1e-9:
        return None

    def needed(e: float) -> float:
        return float(own @ (1 - np.sqrt(1 - np.square([e, 1 - alpha * (1 + e)]))) / own[1])

    least = minimize_scalar(
        needed, bounds=(0, min(1, 1 / alpha - 1)), method="bounded", options={"xatol": 1e-10}
    )
    return deficit / float(own[1] * least.fun)

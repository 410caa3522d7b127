"""The light that discs hide from one another. Lengths are in radii of the star."""

import numpy as np
from numpy.typing import ArrayLike

from rvfit._arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


def _half_angle(r: ArrayLike, distance: ArrayLike, radius: ArrayLike) -> Floats:
    """Of the arc of a circle of radius `r` that lies in a disc whose centre is `distance` from its own."""
    cosine = (np.square(r) + np.square(distance) - np.square(radius)) / np.maximum(
        2 * np.multiply(r, distance), 1e-150
    )
    return np.arccos(np.clip(cosine, -1, 1))


def overlap(distance: ArrayLike, first: float, second: float) -> Floats:
    """The area that two discs of these radii share: a segment of each."""
    apart = np.maximum(distance, 1e-100)
    angles = _half_angle(first, apart, second), _half_angle(second, apart, first)
    area = first**2 * (angles[0] - np.sin(2 * angles[0]) / 2) + second**2 * (
        angles[1] - np.sin(2 * angles[1]) / 2
    )
    return np.where(apart <= abs(first - second), np.pi * min(first, second) ** 2, area)


def blocked(distance: ArrayLike, radius: float, u1: float, u2: float = 0.0) -> Floats:
    """The share of a star's light behind a dark disc, under quadratic limb darkening (Agol et al. 2020)."""
    from exoplanet_core import quad_limbdark_light_curve

    distance = np.asarray(distance, dtype=float)
    # The library loses half the star where the disc's edge is one rounding error from the centre.
    distance = np.where(np.abs(distance - radius) < 1e-12, radius + 1e-12, distance)
    out, near = np.zeros(distance.shape), distance < 1 + radius
    if near.any():
        out[near] = -quad_limbdark_light_curve(u1, u2, distance[near], np.full(near.sum(), radius))
    return out


def blocked_by_pair(first: Floats, second: Floats, radii: tuple[float, float], u: float) -> Floats:
    """The same behind two discs, whose centres are x + i y, under linear limb darkening."""
    total = blocked(np.abs(first), radii[0], u) + blocked(np.abs(second), radii[1], u)
    touching = (np.abs(first - second) < sum(radii)) & (total > 0)
    total[touching] -= _behind_both(first[touching], second[touching], radii, u)
    return total


def _behind_both(first: Floats, second: Floats, radii: tuple[float, float], u: float) -> Floats:
    """By quadrature over rings of the star, in pieces between the radii at which the ring's arc changes its ends."""
    gap = second - first
    corners = radii[0] * np.exp(
        1j * (np.angle(gap) + np.outer([1, -1], _half_angle(radii[0], np.abs(gap), radii[1])))
    )
    edges = [
        np.abs(np.abs(centre) + sign * radius)
        for centre, radius in zip((first, second), radii, strict=True)
        for sign in (1, -1)
    ]
    breaks = np.sort(np.minimum([0 * edges[0], *edges, *np.abs(first + corners)], 1), axis=0)[..., None]
    # The arcs begin as square roots, which a sine takes away.
    width, turn = np.diff(breaks, axis=0), np.pi / 2 * _NODES
    r, weight = breaks[:-1] + width * (1 + np.sin(turn)) / 2, width * np.pi / 4 * np.cos(turn) * _WEIGHTS
    one, other = (
        _half_angle(r, np.abs(centre)[:, None], radius)
        for centre, radius in zip((first, second), radii, strict=True)
    )
    between = np.abs(np.angle(second * np.conj(first)))[:, None]
    arc = np.clip(one + other - between, 0, 2 * np.minimum(one, other))
    arc = np.minimum(arc + np.maximum(one + other + between - 2 * np.pi, 0), 2 * np.minimum(one, other))
    brightness = 1 - u + u * np.sqrt(np.maximum(1 - r * r, 0))
    return np.sum(weight * r * arc * brightness, axis=(0, 2)) / (np.pi * (1 - u / 3))

"""The circular restricted three-body problem, in the frame that turns with the two masses.

Their distance, total mass and mean motion are 1. The small one has the share `mu` of the mass and is at x = 1 - mu.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import ComputationError

NAMES = ("L1", "L2", "L3", "L4", "L5")
RESONANT = {k: (1 - math.sqrt(1 - 16 * k**2 / (27 * (1 + k**2) ** 2))) / 2 for k in (2, 3)}
"""The shares at which one period about L4 is k times the other. There it is unstable, though not linearly."""


def root(function: Callable[[float], float], low: float, high: float, tolerance: float = 1e-18) -> float:
    from scipy.optimize import brentq

    return float(brentq(function, low, high, xtol=tolerance))


def jacobi(mu: float, x: Any, y: Any, speed: Any = 0.0) -> Any:
    """x² + y² + 2 (1 - mu) / r1 + 2 mu / r2 - speed², which is 3 - mu (1 - mu) at rest at L4."""
    return x * x + y * y + 2 * (1 - mu) / np.hypot(x + mu, y) + 2 * mu / np.hypot(x - 1 + mu, y) - speed**2


def points(mu: float) -> list[tuple[float, float]]:
    """L1 between the masses, L2 beyond the small one, L3 beyond the large one, L4 ahead and L5 behind."""

    def pull(x: float) -> float:
        return x - (1 - mu) * (x + mu) / abs(x + mu) ** 3 - mu * (x - 1 + mu) / abs(x - 1 + mu) ** 3

    near = 0.1 * mu ** (1 / 3)
    line = [root(pull, *ends) for ends in ((0.1 - mu, 1 - mu - near), (1 - mu + near, 2), (-2, -mu - 0.1))]
    return [*((x, 0.0) for x in line), (0.5 - mu, math.sqrt(0.75)), (0.5 - mu, -math.sqrt(0.75))]


def exponents(mu: float, x: float, y: float) -> Any:
    """The two complex rates, each with its opposite, at which a small offset from a point grows or turns."""
    if y:
        trace, determinant = 3.0, 6.75 * mu * (1 - mu)
    else:
        # The pull vanishes here, which gives the excess of the tidal term over 1 with no cancellation.
        excess = mu * (abs(x - 1 + mu) ** -3 - 1) / (x + mu)
        trace, determinant = 3 + excess, -excess * (3 + 2 * excess)
    half = (trace - 4) / 2
    larger = half + math.copysign(1, half) * np.sqrt(complex(half**2 - determinant))
    return np.sqrt(np.array([determinant / larger, larger]))


def gravity(mass: float, x: float, y: float) -> tuple[Floats, Floats]:
    """The pull at this offset from a mass, and its gradient."""
    offset, square = np.array([x, y]), x * x + y * y
    strength = mass / square**1.5
    return -strength * offset, strength * (3 * np.outer(offset, offset) / square - np.eye(2))


def flow(state: Floats, pull: Floats, gradient: Floats, spin: float) -> Floats:
    """The rates of (x, y, vx, vy) in a turning frame, and of a 4 by 4 matrix of variations if that follows them."""
    coriolis = np.array([[0.0, 2 * spin], [-2 * spin, 0.0]])
    rates = [state[2:4], pull + coriolis @ state[2:4]]
    if state.size > 4:
        offsets, speeds = state[4:20].reshape(2, 2, 4)
        rates += [speeds.ravel(), (gradient @ offsets + coriolis @ speeds).ravel()]
    return np.concatenate(rates)


def equations(mu: float) -> Callable[[float, Floats], Floats]:
    def rates(_: float, state: Floats) -> Floats:
        x, y, vx, vy = state[:4].tolist()
        if state.size == 4:
            inner, outer = (1 - mu) / math.hypot(x + mu, y) ** 3, mu / math.hypot(x - 1 + mu, y) ** 3
            return np.array(
                [
                    vx,
                    vy,
                    x + 2 * vy - inner * (x + mu) - outer * (x - 1 + mu),
                    y - 2 * vx - (inner + outer) * y,
                ]
            )
        large, small = gravity(1 - mu, x + mu, y), gravity(mu, x - 1 + mu, y)
        return flow(state, state[:2] + large[0] + small[0], np.eye(2) + large[1] + small[1], 1.0)

    return rates


def follow(rates: Callable[[float, Floats], Floats], start: Any, duration: float, **options: Any) -> Any:
    """scipy's solution, as exact as doubles allow."""
    from scipy.integrate import solve_ivp

    found = solve_ivp(rates, (0, duration), start, "DOP853", **{"rtol": 1e-13, "atol": 1e-14} | options)
    if not found.success:
        raise ComputationError("the path runs into one of the masses. Start elsewhere.")
    return found

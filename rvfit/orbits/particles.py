"""Paths of a test particle in the restricted problem: from a start, or closed on itself."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rvfit._arrays import Floats, frozen
from rvfit._errors import ComputationError
from rvfit.orbits.restricted import equations, follow, jacobi

_FAR, _CONTACT = 20.0, 1e-3  # distances of the masses; the cube root of each one's share
_LONGEST_HALF, _CLOSED = 30.0, 1e-10


@dataclass(frozen=True)
class Particle:
    """Its `path` has (x, y, vx, vy) for `orbits` turns of the masses. `drift` is the greatest change in `jacobi`.

    The `outcome` is "stays", or else it ended early by "ejection" or in an "encounter" with a mass.
    """

    jacobi: float
    orbits: float
    outcome: str
    drift: float
    path: Floats = field(repr=False, compare=False)


@dataclass(frozen=True)
class PeriodicOrbit:
    """It starts at (`x`, 0) with the speed `vy`. The masses have the `period` 2 pi.

    A small offset in the plane grows by the factor `multiplier` in a period, which is 1 if the orbit is `stable`.
    """

    jacobi: float
    x: float
    vy: float
    period: float
    multiplier: float
    stable: bool
    path: Floats = field(repr=False, compare=False)


def _event(function: Callable[[Floats], float], direction: float) -> Any:
    event: Any = lambda _, state: function(state)  # noqa: E731
    event.terminal, event.direction = True, direction
    return event


def clearance(mu: float, x: float, y: float) -> float:
    """Negative within what counts as the surface of either mass."""
    masses = ((1 - mu, -mu), (mu, 1 - mu))
    return min(math.hypot(x - place, y) - _CONTACT * share ** (1 / 3) for share, place in masses)


def _ends(mu: float) -> list[Any]:
    return [
        _event(lambda x: clearance(mu, x[0], x[1]), -1),
        _event(lambda x: math.hypot(x[0], x[1]) - _FAR, 1),
    ]


def _smooth(found: Any) -> Floats:
    """A few points in each step, so that a close pass is drawn as well as the rest."""
    steps = found.t.size - 1
    return frozen(
        found.sol(np.interp(np.linspace(0, steps, 6 * steps + 1), np.arange(steps + 1), found.t))[:4].T
    )


def follow_particle(mu: float, start: Floats, orbits: float) -> Particle:
    found = follow(
        equations(mu), start, 2 * math.pi * orbits, events=_ends(mu), dense_output=True, rtol=1e-12
    )
    constants = jacobi(mu, found.y[0], found.y[1], np.hypot(*found.y[2:]))
    outcome = "encounter" if found.t_events[0].size else "ejection" if found.t_events[1].size else "stays"
    drift = float(np.abs(constants - constants[0]).max())
    return Particle(float(constants[0]), float(found.t[-1]) / (2 * math.pi), outcome, drift, _smooth(found))


def periodic_orbit(mu: float, x: float, constant: float, direction: int) -> PeriodicOrbit | None:
    """Newton's method moves the start along the x axis until the next crossing is at right angles too."""
    rates, last = equations(mu), x
    for _ in range(40):
        if clearance(mu, x, 0.0) <= 0 or (square := jacobi(mu, x, 0.0) - constant) <= 0:
            x = (x + last) / 2
            continue
        start = np.concatenate([[x, 0, 0, direction * math.sqrt(square)], np.eye(4).ravel()])
        try:
            half = follow(
                rates, start, _LONGEST_HALF, events=[_event(lambda s: s[1], -direction), *_ends(mu)]
            )
        except ComputationError:
            return None
        if not half.t_events[0].size:
            return None
        end = half.y[:, -1]
        if abs(end[2]) < _CLOSED * abs(end[3]):
            whole = follow(rates, start, period := 2 * float(half.t[-1]), dense_output=True)
            index = abs(float(whole.y[4::5, -1].sum()) / 2 - 1)
            growth = index + math.sqrt(index**2 - 1) if index > 1 else 1.0
            return PeriodicOrbit(constant, x, float(start[3]), period, growth, index <= 1, _smooth(whole))
        slope = rates(0, np.array([x, 0.0, 0.0, 0.0]))[2] / start[3]  # of vy by x, at this constant
        moved = end[4:].reshape(4, 4) @ [1, 0, 0, slope]
        step = end[2] / (moved[2] - rates(0, end[:4])[2] * moved[1] / end[3])
        reach = 0.2 * min(abs(x + mu), abs(x - 1 + mu))
        last, x = x, x - float(np.clip(step, -reach, reach))
    return None

"""Paths of a test particle in the restricted problem: from a start, or closed on itself."""

import contextlib
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rvfit._arrays import Floats, frozen
from rvfit._errors import ComputationError
from rvfit.orbits.restricted import equations, follow, jacobi, root

_FAR, _CONTACT = 20.0, 1e-3  # distances of the masses; the cube root of each one's share
_MOST_STEPS = 50_000
_LONGEST_HALF, _CLOSED = 30.0, 1e-8
_OFFSETS = np.r_[0, np.geomspace(0.002, 0.3, 16)]  # of a start, in its distances from the nearer mass


@dataclass(frozen=True)
class Particle:
    """Its `path` has (x, y, vx, vy) for `orbits` turns of the masses. `drift` is the greatest change in `jacobi`.

    The `outcome` is "stays", or else it ended early by "ejection", in an "encounter" with a mass, or was "cut_short".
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
    """A quarter of an orbit at a time, until the steps run out."""
    pieces: list[Any] = []
    for length in np.diff(np.linspace(0, 2 * math.pi * orbits, math.ceil(4 * orbits) + 1)):
        now = pieces[-1].y[:, -1] if pieces else start
        pieces.append(
            found := follow(equations(mu), now, length, events=_ends(mu), dense_output=True, rtol=1e-12)
        )
        if found.status or sum(one.t.size for one in pieces) > _MOST_STEPS:
            break
    states, reached = (
        np.hstack([one.y for one in pieces]),
        sum(float(one.t[-1]) for one in pieces) / (2 * math.pi),
    )
    constants = jacobi(mu, states[0], states[1], np.hypot(*states[2:]))
    ended = "stays" if math.isclose(reached, orbits) else "cut_short"
    outcome = "encounter" if found.t_events[0].size else "ejection" if found.t_events[1].size else ended
    drift, path = (
        float(np.abs(constants - constants[0]).max()),
        frozen(np.vstack([_smooth(one) for one in pieces])),
    )
    return Particle(float(constants[0]), orbits if outcome == "stays" else reached, outcome, drift, path)


def periodic_orbit(mu: float, near: float, constant: float, direction: int) -> PeriodicOrbit | None:
    """The nearest start on the x axis whose next crossing is at right angles too."""

    def start(x: float) -> list[float]:
        return [x, 0.0, 0.0, direction * math.sqrt(jacobi(mu, x, 0.0) - constant)]

    def half(x: float) -> Any:
        events = [_event(lambda state: state[1], -direction), *_ends(mu)]
        return follow(equations(mu), start(x), _LONGEST_HALF, events=events)

    @functools.cache
    def slant(x: float) -> float:
        if jacobi(mu, x, 0.0) <= constant or not (found := half(x)).t_events[0].size:
            return math.nan
        return float(found.y[2, -1] / np.hypot(*found.y[2:, -1]))

    offsets = min(abs(near + mu), abs(near - 1 + mu)) * _OFFSETS
    for ends in (near + side * offsets[k : k + 2] for k in range(offsets.size - 1) for side in (1, -1)):
        with contextlib.suppress(ComputationError, ValueError):  # a path within the bracket may meet a mass
            if (
                slant(ends[0]) * slant(ends[1]) <= 0
                and abs(slant(x := root(slant, ends[0], ends[1], 1e-13))) < _CLOSED
            ):
                period = 2 * float(half(x).t[-1])
                whole = follow(equations(mu), [*start(x), *np.eye(4).ravel()], period, dense_output=True)
                index = abs(float(whole.y[4::5, -1].sum()) / 2 - 1)
                growth = index + math.sqrt(index**2 - 1) if index > 1 else 1.0
                return PeriodicOrbit(constant, x, start(x)[3], period, growth, index <= 1, _smooth(whole))
    return None

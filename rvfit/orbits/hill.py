"""Hill's periodic orbit of a moon, and the rates at which the orbits near it turn.

The frame turns with a distant star on the x axis. A synodic month is 2 pi, and the planet's GM is 1.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from rvfit._arrays import Floats, frozen
from rvfit._errors import InputError
from rvfit._units import as_float
from rvfit.orbits.restricted import flow, follow, gravity

_LARGEST, _SMALL, _SAMPLES = 0.3, 1e-3, 256


@dataclass(frozen=True)
class HillOrbit:
    """The orbit starts at (`x`, 0) with the speed `vy`, and its `path` has (x, y) at even steps of time.

    `c` and `g` are Hill's exponents. `apsidal` and `nodal` are the rates of the periastron and the node in the moon's
    sidereal mean motions. An orbit that is not `stable`, from m = 0.195, has no `c` and no `apsidal`.
    """

    m: float
    x: float
    vy: float
    c: float | None
    g: float
    apsidal: float | None
    nodal: float
    stable: bool
    path: Floats = field(repr=False, compare=False)


def hill_orbit(m: float) -> HillOrbit:
    """For `m`, the moon's synodic month over its planet's year: 0.0808489 for the Moon. It is prograde."""
    if not 0 < (m := as_float(m, "", "Hill's m (--hill)")) <= _LARGEST:
        raise InputError(
            f"Hill's m is {m:g}, but must be above 0 and at most {_LARGEST}. It is the synodic month over the year."
        )
    tide = np.diag([3 * m * m, 0.0])

    def rates(_: float, state: Floats) -> Floats:
        pull, gradient = gravity(1.0, *state[:2].tolist())
        upward = -(m * m + math.hypot(*state[:2]) ** -3) * state[20:22]
        return np.concatenate([flow(state, pull + tide @ state[:2], gradient + tide, m), state[22:], upward])

    def start(x: float, vy: float) -> Floats:
        return np.concatenate([[x, 0, 0, vy], np.eye(4).ravel(), np.eye(2).ravel()])

    own = (1 + 2 * m + 1.5 * m * m) ** (-1 / 3) * np.array([1 - m * m, 1 + 1.75 * m * m])
    for _ in range(20):  # after a quarter of the month it crosses the y axis at right angles
        end = follow(rates, start(*own), math.pi / 2).y[:, -1]
        own -= (step := np.linalg.solve(end[4:20].reshape(4, 4)[np.ix_((0, 3), (0, 3))], end[[0, 3]]))
        if np.abs(step).max() < 1e-12:
            break
    whole = follow(rates, start(*own), 2 * math.pi, t_eval=np.linspace(0, 2 * math.pi, _SAMPLES + 1)).y
    planar, vertical = whole[4:20:5, -1].sum() / 2 - 1, whole[20::3, -1].sum() / 2
    lags = [math.acos(one) / (2 * math.pi) - m if abs(one) <= 1 else math.nan for one in (planar, vertical)]
    if m < _SMALL:  # where the arccosine loses its digits, the series have them
        lags = [
            -(m**2) * (3 / 4 + 201 / 32 * m + 2367 / 128 * m**2),
            m**2 * (3 / 4 - 33 / 32 * m - 105 / 128 * m**2),
        ]
    stable, (c, g) = math.isfinite(lags[0]), (1 + m + lag for lag in lags)
    apsidal, nodal = (-lag / (1 + m) for lag in lags)
    x, vy = own.tolist()
    return HillOrbit(
        m, x, vy, c if stable else None, g, apsidal if stable else None, nodal, stable, frozen(whole[:2].T)
    )

"""One orbit, or an array of them, of any eccentricity."""

import math
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from rvfit._arrays import Floats, frozen
from rvfit._errors import InputError
from rvfit._units import as_finite
from rvfit.orbits.elements import elements_of
from rvfit.orbits.masses import G

_UNITS = {"q": "au", "e": "", "t_periastron": "d", "mu": "au3/d2"}
_ROUND = 0.5  # below this eccentricity, the phase is counted from the periastron as rounding has placed it


@dataclass(frozen=True, eq=False)
class Conic:
    """An ellipse, a parabola or a hyperbola. Any field may be an array, and they broadcast.

    `q` is the distance at periastron, and `peri` the orbiting body's own argument of periastron. Angles are degrees.
    `mu` is G times the two masses. By default it is the Sun's, which makes the other units au and days.
    """

    q: Any
    e: Any = 0.0
    inclination: Any = 0.0
    node: Any = 0.0
    peri: Any = 0.0
    t_periastron: Any = 0.0
    mu: Any = G

    def __post_init__(self) -> None:
        names = [one.name for one in fields(self)]
        values = _together(*(as_finite(getattr(self, name), _UNITS.get(name, "deg"), name) for name in names))
        vars(self).update(
            {name: frozen(one) if one.ndim else float(one) for name, one in zip(names, values, strict=True)}
        )
        if not np.all((self.q > 0) & (self.e >= 0) & (self.mu > 0)):
            raise InputError("an orbit has q > 0, e >= 0 and mu > 0.")

    @classmethod
    def from_mean_anomaly(
        cls,
        a: ArrayLike,
        e: ArrayLike = 0.0,
        inclination: ArrayLike = 0.0,
        node: ArrayLike = 0.0,
        peri: ArrayLike = 0.0,
        M: ArrayLike = 0.0,
        epoch: ArrayLike = 0.0,
        mu: ArrayLike = G,
    ) -> Self:
        """From the semi-major axis, which is negative for a hyperbola, and the mean anomaly `M` at `epoch`."""
        size, shape, mean, time = _together(
            as_finite(a, "au", "a"),
            as_finite(e, "", "e"),
            as_finite(M, "deg", "M"),
            as_finite(epoch, "d", "epoch"),
        )
        if not np.all(size * (1 - shape) > 0):
            raise InputError(
                "an ellipse has a > 0 and e < 1, and a hyperbola a < 0 and e > 1. A parabola needs q."
            )
        mean = np.where(shape < 1, mean - 360 * np.rint(mean / 360), mean)
        rest = size * (1 - shape), shape, inclination, node, peri
        return cls(*rest, time - np.radians(mean) / cls(*rest, mu=mu)._motion, mu)

    @classmethod
    def from_state(cls, state: ArrayLike, time: ArrayLike = 0.0, mu: ArrayLike = G) -> Self:
        """The orbit through (..., 6) positions and velocities, with the periastron that is nearest to `time`.

        In the reference plane the node is 0. On a circle `peri` is arbitrary, and `t_periastron` agrees with it.
        """
        from rvfit.core.conics import spans

        states, gravity = as_states(state), as_finite(mu, "au3/d2", "mu")
        position, velocity = states[..., :3], states[..., 3:]
        spin, gravity = _together(np.linalg.norm(np.cross(position, velocity), axis=-1), gravity)
        if not np.all((spin > 0) & (gravity > 0)):
            raise InputError(
                "mu must be above zero, and a body that moves straight up or down has no elements."
            )
        orbit = elements_of(gravity, np.broadcast_to(states, (*spin.shape, 6)))
        e, q = orbit.e, spin**2 / gravity / (1 + orbit.e)
        sigma, alpha = np.vecdot(position, velocity) / np.sqrt(gravity), (1 - e) / q
        with np.errstate(invalid="ignore", divide="ignore"):
            root = np.sqrt(np.abs(alpha))
            bound = np.arctan2(sigma * root, 1 - alpha * np.linalg.norm(position, axis=-1))
            x = np.where(e == 1, sigma, np.where(e < 1, bound, np.arcsinh(sigma * root / e)) / root)
            span = spans(*(np.ravel(one) for one in (q, e, x))).reshape(x.shape)
            span = np.where(e < _ROUND, np.radians(orbit.mean_anomaly) / root**3, span)
        span, now, gravity = _together(span, as_finite(time, "d", "time"), gravity)
        return cls(
            q,
            e,
            orbit.inclination,
            orbit.node % 360,
            orbit.peri % 360,
            now - span / np.sqrt(gravity),
            gravity,
        )

    def state(self, time: ArrayLike) -> Floats:
        """(..., 6): x, y, z and their rates, relative to the central body."""
        from rvfit.core.conics import conic_states

        rows = np.stack(
            _together(self.mu, self.q, self.e, self.inclination, self.node, self.peri, self._since(time)),
            axis=-1,
        )
        return conic_states(rows.reshape(-1, 7)).reshape(*rows.shape[:-1], 6)

    @property
    def a(self) -> Any:
        """The semi-major axis: infinite for a parabola, and negative for a hyperbola."""
        with np.errstate(divide="ignore"):
            return np.divide(self.q, 1 - self.e)

    @property
    def period(self) -> Any:
        """Infinite for an orbit that is not bound."""
        with np.errstate(divide="ignore"):
            return np.where(self.e < 1, 2 * math.pi / self._motion, math.inf)[()]

    def mean_anomaly(self, time: ArrayLike) -> Any:
        """From 0 to 360 degrees on an ellipse. On a hyperbola it has a sign and no bound, and on a parabola it is 0."""
        mean = np.degrees(self._motion * self._since(time))
        return np.where(self.e < 1, mean % 360, mean)[()]

    @property
    def _motion(self) -> Floats:
        return np.sqrt(self.mu * np.abs((1 - self.e) / self.q) ** 3)

    def _since(self, time: ArrayLike) -> Floats:
        return np.subtract(*_together(as_finite(time, "d", "time"), self.t_periastron))


def as_states(states: ArrayLike) -> Floats:
    found = as_finite(states, "", "a state")
    if found.shape[-1:] != (6,):
        raise InputError(f"a state has six numbers, x, y, z and their rates, but its shape is {found.shape}.")
    return found


def _together(*arrays: Any) -> tuple[Floats, ...]:
    try:
        return np.broadcast_arrays(*arrays)
    except ValueError:
        shapes = ", ".join(sorted({str(np.shape(one)) for one in arrays if np.ndim(one)}))
        raise InputError(
            f"arrays of shapes {shapes} do not broadcast. Add an axis, as in time[:, None]."
        ) from None


def tisserand(q: ArrayLike, e: ArrayLike, inclination: ArrayLike, a_planet: ArrayLike = 5.202561) -> Any:
    """Tisserand's parameter, which an encounter with that planet barely changes. By default the planet is Jupiter.

    `q` is the distance at periastron, a (1 - e), and `inclination` is in degrees from the planet's orbit.
    """
    orbit, size = Conic(q, e, inclination), as_finite(a_planet, "au", "a_planet", above=0)
    tilt = np.cos(np.radians(orbit.inclination))
    return size * (1 - orbit.e) / orbit.q + 2 * np.sqrt(orbit.q * (1 + orbit.e) / size) * tilt

"""A star and the bodies that go round it, as masses, positions and velocities."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import InputError, Notice
from rvfit._limits import MAX_BODIES
from rvfit._units import as_float, as_floats, as_positive
from rvfit.orbits.elements import Elements, elements_of
from rvfit.orbits.frames import angular_momentum, astrocentric_states, jacobi_states
from rvfit.orbits.masses import JUPITER, G, semi_major_axis

FRAMES = ("jacobi", "astrocentric")
ELEMENT_UNITS = {"mass": "jupiterMass", "period": "d", "a": "au", "e": ""} | dict.fromkeys(
    ("omega", "varpi", "M0", "inclination", "node"), "deg"
)
_KEYS = ("name", *ELEMENT_UNITS)
_FARTHEST = 10_000


@dataclass(frozen=True)
class Body:
    """`mass` in Jupiter masses. `position` and `velocity` are relative to the star, in au and au a day.

    A small body may have an `epoch` of its own. `notes` holds what else a MERCURY file said of it.
    """

    name: str
    mass: float
    position: tuple[float, ...]
    velocity: tuple[float, ...]
    epoch: float | None = None
    notes: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "mass", as_float(self.mass, "jupiterMass", f"the mass of {self.name}"))
        for key, unit in (("position", "au"), ("velocity", "au/d")):
            vector = as_floats(getattr(self, key), unit, f"the {key} of {self.name}")
            if vector.shape != (3,) or not (np.abs(vector) < 1e12).all():
                raise InputError(f"the {key} of {self.name} must be three numbers, in {unit}.")
            object.__setattr__(self, key, tuple(vector.tolist()))
        if self.mass < 0 or not math.hypot(*self.position) > 1e-12:
            raise InputError(f"{self.name} has a negative mass, or is at the centre of the star. Correct it.")


@dataclass(frozen=True)
class System:
    """A star of `mstar` solar masses and `rstar` solar radii, its `planets`, and `small_bodies` that pull on nothing.

    For a fit, z points away from the observer and x along the line of nodes. `epoch` is in days. `settings` holds
    those of a MERCURY `param.in`, and `warnings` the doubts that came with the source.
    """

    mstar: float
    planets: tuple[Body, ...]
    epoch: float = 0.0
    name: str | None = None
    rstar: float | None = None
    small_bodies: tuple[Body, ...] = ()
    settings: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[Notice, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "mstar", as_positive(self.mstar, "solMass", "the stellar mass (--mstar)"))
        if self.rstar is not None:
            object.__setattr__(
                self, "rstar", as_positive(self.rstar, "solRad", "the stellar radius (--rstar)")
            )
        for key in ("planets", "small_bodies"):
            object.__setattr__(self, key, tuple(getattr(self, key)))
        if not 0 < len(self.planets) <= len(bodies := self.planets + self.small_bodies) <= MAX_BODIES:
            raise InputError(f"a system needs a planet, and has at most {MAX_BODIES} bodies.")
        for name, count in Counter(body.name for body in bodies).items():
            if count > 1:
                raise InputError(f"two bodies are called {name!r}. Give each its own name.")

    @property
    def simulated(self) -> bool:
        return any(notice.kind == "simulated" for notice in self.warnings)

    @classmethod
    def from_elements(
        cls, mstar: float, planets: Iterable[Mapping[str, Any]], *, frame: str = "jacobi", **rest: Any
    ) -> Self:
        """From osculating elements in the "jacobi" or the "astrocentric" `frame`, in any order.

        A planet has `mass` (Jupiter's), and `period` (days) or `a` (au). It may have `name`, `e`, `M0`,
        `inclination` (90 by default, edge-on), `node`, and either `omega`, the star's argument of periastron
        as a fit gives it, or `varpi`, the planet's own longitude of periastron. Angles are degrees.
        """
        from rvfit.core.conics import orbit_state

        if frame not in FRAMES:
            raise InputError._unknown("frame", frame, FRAMES)
        mstar = as_positive(mstar, "solMass", "the stellar mass (--mstar)")
        rows = [_checked(planet, k) for k, planet in enumerate(planets)]
        if not 0 < len(rows) <= MAX_BODIES:
            raise InputError(f"a system needs a planet, and has at most {MAX_BODIES} bodies.")
        order = np.argsort(
            [row.get("a") or semi_major_axis(row["period"], row["mass"], mstar) for row in rows]
        )
        masses = np.array([rows[k]["mass"] for k in order]) * JUPITER
        states = np.empty((len(rows), 6))
        for k, total, state in zip(order, _totals(mstar, masses, frame), states, strict=True):
            row = rows[k]
            a = row.get("a") or float(semi_major_axis(row["period"], 0.0, total))
            peri = row["varpi"] - row["node"] if "varpi" in row else row.get("omega", 90.0) + 180
            orbit_state(G * total, a, row["e"], row["inclination"], row["node"], peri, row["M0"], state)
        states = (astrocentric_states(mstar, masses, states) if frame == "jacobi" else states)[
            np.argsort(order)
        ].tolist()
        bodies = (Body(row["name"], row["mass"], x[:3], x[3:]) for row, x in zip(rows, states, strict=True))
        return cls(mstar, tuple(bodies), **rest)

    def _repr_html_(self) -> str:
        from rvfit.views.displays import system_page

        return system_page(self).html()

    def elements(self, frame: str = "jacobi") -> list[dict[str, Any]]:
        """The planets' osculating elements at the epoch, as `from_elements` takes them, with `period` and `omega`."""
        if frame not in FRAMES:
            raise InputError._unknown("frame", frame, FRAMES)
        planets = self._inside_out().planets
        orbit, totals = self._orbits(frame, planets)
        rows = {
            planet.name: {
                "name": planet.name,
                "mass": planet.mass,
                "period": 2 * math.pi * math.sqrt(orbit.a[k] ** 3 / (G * totals[k])),
                "e": float(orbit.e[k]),
                "omega": float(orbit.peri[k] + 180) % 360,
                "M0": float(orbit.mean_anomaly[k]) % 360,
                "inclination": float(orbit.inclination[k]),
                "node": float(orbit.node[k]),
            }
            for k, planet in enumerate(planets)
        }
        return [rows[planet.name] for planet in self.planets]

    def to_rebound(self) -> Any:
        """A `rebound.Simulation` in au, days and solar masses, about the barycentre, with its time zero at the epoch.

        The star is first, then the planets from the inside out, and then the small bodies as test particles.
        The star's `vz` is its radial velocity. There is no relativity in it.
        """
        import rebound

        simulation = rebound.Simulation()
        simulation.G = G
        simulation.add(m=self.mstar)
        for body in self._inside_out().planets:
            _add(simulation, body, body.mass * JUPITER)
        simulation.move_to_com()
        for body in self.small_bodies:
            simulation.N_active = len(self.planets) + 1
            _add(simulation, self._at_epoch(body), 0.0)
        return simulation

    def _at_epoch(self, body: Body) -> Body:
        """A small body, carried from its own epoch among the planets."""
        if body.epoch is None or body.epoch == self.epoch:
            return body
        if abs(body.epoch - self.epoch) > _FARTHEST * min(planet["period"] for planet in self.elements()):
            raise InputError(
                f"the epoch of {body.name} is over {_FARTHEST} inner orbits from the planets'. Give a nearer one."
            )
        simulation = self._planets_alone().to_rebound()
        simulation.integrate(body.epoch - self.epoch)
        _add(simulation, body, 0.0)
        simulation.integrate(0.0)
        found = simulation.particles[-1] - simulation.particles[0]
        return replace(body, position=found.xyz, velocity=found.vxyz, epoch=None)

    def _planets_alone(self) -> Self:
        return replace(self, small_bodies=())

    @property
    def _masses(self) -> Floats:
        """The planets', in the Sun's."""
        return _arrays(self.planets)[0]

    def _levelled(self, states: Floats) -> Floats:
        """Turned about the line of nodes of the invariable plane, so that this becomes the plane of x and y."""
        from scipy.spatial.transform import Rotation

        x, y, z = angular_momentum(self.mstar, *_arrays(self.planets))
        level = math.hypot(x, y)
        axis = np.array([y, -x, 0.0]) / level if level > 1e-14 * abs(z) else np.array([-1.0, 0.0, 0.0])
        turn = Rotation.from_rotvec(axis * math.atan2(level, z))
        return turn.apply(states.reshape(-1, 3)).reshape(states.shape)

    def _level_orbits(self) -> Elements:
        """Jacobi's, in the invariable plane, of planets that are in order."""
        masses, states = _arrays(self.planets)
        jacobi = self._levelled(jacobi_states(self.mstar, masses, states))
        return elements_of(G * _totals(self.mstar, masses, "jacobi"), jacobi)

    def _inside_out(self) -> Self:
        """With the planets in Jacobi's order. Refuses one that is not bound."""
        masses, states = _arrays(self.planets)
        order = np.argsort(np.abs(elements_of(G * (self.mstar + masses), states).a))
        for _ in self.planets:  # a heavy inner planet can make an outer one's astrocentric orbit anything
            orbit, _ = self._orbits("jacobi", [self.planets[k] for k in order])
            order = order[np.argsort(np.where(orbit.e < 1, orbit.a, np.inf), kind="stable")]
        planets = tuple(self.planets[k] for k in order)
        for planet, e in zip(planets, self._orbits("jacobi", planets)[0].e.tolist(), strict=True):
            if not e < 1 - 1e-9:
                raise InputError(
                    f"{planet.name} is not on a bound orbit (e is {e:.3g}). Check its units, and the stellar mass."
                )
        return replace(self, planets=planets)

    def _orbits(self, frame: str = "jacobi", planets: Sequence[Body] = ()) -> tuple[Elements, Floats]:
        """Of planets that are in order already, with the mass in the Sun's that each goes round, its own included."""
        masses, states = _arrays(planets or self.planets)
        totals = _totals(self.mstar, masses, frame)
        return elements_of(
            G * totals, jacobi_states(self.mstar, masses, states) if frame == "jacobi" else states
        ), totals


def _arrays(bodies: Sequence[Body]) -> tuple[Floats, Floats]:
    masses = np.array([body.mass for body in bodies]) * JUPITER
    return masses, np.array([body.position + body.velocity for body in bodies])


def _totals(mstar: float, masses: Floats, frame: str) -> Floats:
    return mstar + (np.cumsum(masses) if frame == "jacobi" else masses)


def _add(simulation: Any, body: Body, mass: float) -> None:
    star = simulation.particles[0]
    state = np.add(body.position + body.velocity, [*star.xyz, *star.vxyz]).tolist()
    simulation.add(m=mass, **dict(zip(("x", "y", "z", "vx", "vy", "vz"), state, strict=True)))


def _checked(planet: Mapping[str, Any], k: int) -> dict[str, Any]:
    if not isinstance(planet, Mapping):
        raise InputError(f"planet {k + 1} must be a table of elements, such as mass, period and e.")
    name = planet.get("name", chr(ord("b") + k) if k < 25 else str(k + 1))
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"the name of planet {k + 1} must be a word in quotes.")
    for key in planet.keys() - _KEYS:
        raise InputError._unknown(f"element of {name}:", key, _KEYS)
    if "mass" not in planet or ("period" in planet) == ("a" in planet) or {"omega", "varpi"} <= planet.keys():
        raise InputError(f"{name} needs a mass, one of period and a, and at most one of omega and varpi.")
    given = {"e": 0.0, "M0": 0.0, "inclination": 90.0, "node": 0.0, **planet}
    row: dict[str, Any] = {
        key: (as_positive if key in ("period", "a") else as_float)(value, ELEMENT_UNITS[key], f"{name}.{key}")
        for key, value in given.items()
        if key != "name"
    }
    if not 0 <= row["e"] < 1:
        raise InputError(f"{name}.e is {row['e']:g}, but a bound orbit has 0 <= e < 1.")
    if row["mass"] < 0:
        raise InputError(f"{name}.mass is {row['mass']:g}, but cannot be negative.")
    return row | {"name": name}

"""`lagrange`: the five points of two masses, and the paths of a third body near them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from rvfit._errors import ComputationError, InputError, Notice
from rvfit._files import PathLike
from rvfit._limits import MAX_PARTICLE_ORBITS
from rvfit._units import as_finite, as_float, as_positive
from rvfit.inference.base import Result, preamble
from rvfit.orbits import restricted
from rvfit.orbits.hill import HillOrbit, hill_orbit
from rvfit.orbits.masses import JUPITER, semi_major_axis
from rvfit.orbits.particles import Particle, PeriodicOrbit, clearance, follow_particle, periodic_orbit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rvfit.views.page import Page

_SMALLEST, _ECCENTRIC, _RESONANT = 1e-15, 0.1, 1e-7


@dataclass(frozen=True)
class LagrangePoint:
    """`jacobi` is the constant of a body at rest there. Times are in orbits of the two masses.

    A small offset in the plane swings with the `libration_periods`, and grows e-fold in any `growth_time`.
    """

    name: str
    x: float
    y: float
    jacobi: float
    stable: bool
    libration_periods: tuple[float, ...]
    growth_time: float | None


@dataclass(frozen=True, repr=False)
class Lagrange(Result):
    """The small mass has the share `mu` of the total. It is at x = 1 - mu, and the large one at x = -mu.

    The unit of length is `a` (au), and that of time `period` (days) / 2 pi, if they are known. With Hill's orbit alone
    there is no `mu`, and there are no `points`.
    """

    mu: float | None
    points: tuple[LagrangePoint, ...]
    star: str | None
    planet: str | None
    period: float | None
    a: float | None
    particle: Particle | None
    periodic: tuple[PeriodicOrbit, ...]
    hill: HillOrbit | None
    warnings: tuple[Notice, ...]

    @property
    def mass_ratio(self) -> float | None:
        """The small mass over the large one."""
        return self.mu and self.mu / (1 - self.mu)

    def to_dict(self) -> dict[str, Any]:
        def entry(one: Any) -> dict[str, Any] | None:
            return one and {key: value for key, value in asdict(one).items() if key != "path"}

        return preamble("lagrange", self.simulated, self.warnings) | {
            **{key: getattr(self, key) for key in ("mu", "mass_ratio", "star", "planet", "period", "a")},
            "points": [
                asdict(one) | {"libration_periods": list(one.libration_periods)} for one in self.points
            ],
            "particle": self.particle
            and {**(entry(self.particle) or {}), "end": self.particle.path[-1].tolist()},
            "periodic": [entry(one) for one in self.periodic],
            "hill": entry(self.hill),
        }

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The zero-velocity curves through the points, and any paths."""
        from rvfit.views.lagrange_figure import draw_lagrange

        return draw_lagrange(self, path)

    def _page(self) -> "Page":
        from rvfit.views.lagrange_table import lagrange_page

        return lagrange_page(self)


def lagrange(
    source: Any = None,
    *,
    mass_ratio: float | None = None,
    mu: float | None = None,
    planet: str | None = None,
    period: float | None = None,
    particle: Any = None,
    orbits: float = 20,
    periodic: float | None = None,
    jacobi: float | None = None,
    hill: float | None = None,
    progress: Callable[[str], None] | None = None,
    **model: Any,
) -> Lagrange:
    """The Lagrange points of a `planet` of any source that `evolve` takes, or of two masses.

    Args:
        mass_ratio, mu: In place of a source, the small mass over the large one, or over their sum.
        planet: By default the heaviest.
        period: That of the two masses, in days.
        particle, orbits: Follow a body from (x, y, vx, vy) in the turning frame, or from rest at (x, y), for so long.
        periodic, jacobi: Find the symmetric periodic orbits that cross the x axis near here with this constant.
        hill: Find Hill's lunar orbit for this synodic month, in the planet's years. It needs no masses.
    """
    if (periodic is None) != (jacobi is None):
        raise InputError("a periodic orbit needs both --periodic X and --jacobi C.")
    given = sum(one is not None for one in (source, mass_ratio, mu))
    if given > 1 or not (given or (hill is not None and particle is None and periodic is None)):
        raise InputError(
            "give one of a source, --mass-ratio (small over large) and --mu (small over the sum)."
        )
    if source is None and (model or planet):
        raise InputError(f"{', '.join([*model, 'planet'][: len(model) or 1])} can only be set with a source.")
    if source is not None and period is not None:
        raise InputError("the source has its own period. Leave out --period.")
    moon = None if hill is None else hill_orbit(hill)
    about: dict[str, Any] = dict.fromkeys(("star", "planet", "period", "a")) | {"warnings": ()}
    if source is not None:
        mass_ratio, about = _of_planet(source, planet, model, progress)
    elif period is not None:
        about["period"] = as_positive(period, "d", "--period")
    if mass_ratio is not None:
        mu = (ratio := as_positive(mass_ratio, "", "--mass-ratio")) / (1 + ratio)
    if mu is None:
        return Lagrange(None, (), particle=None, periodic=(), hill=moon, **about)
    if not _SMALLEST <= (mu := as_float(mu, "", "--mu")) <= 0.5:
        raise InputError(
            f"the small mass is {mu:g} of the sum, but must be from {_SMALLEST:g} to a half of it."
        )
    about["warnings"] += tuple(_doubts(mu))
    return Lagrange(
        mu,
        tuple(
            _point(mu, name, *place)
            for name, place in zip(restricted.NAMES, restricted.points(mu), strict=True)
        ),
        particle=None if particle is None else _followed(mu, particle, orbits),
        periodic=() if periodic is None else _closed(mu, periodic, jacobi),
        hill=moon,
        **about,
    )


def _of_planet(
    source: Any, name: str | None, model: dict[str, Any], progress: Any
) -> tuple[float, dict[str, Any]]:
    from rvfit.dynamics.sources import open_system

    if isinstance(source, int | float):
        raise InputError(
            f"is {source:g} the small mass over the large one, or over the sum? Give --mass-ratio or --mu."
        )
    system, fit = open_system(source, model, progress)
    planets = {one["name"]: one for one in system.elements()}
    if name is not None and name not in planets:
        raise InputError._unknown("planet (--planet)", name, planets)
    own = planets[name] if name else max(planets.values(), key=lambda one: one["mass"])
    notices = [one for one in system.warnings if one.kind != "keplerian_start"]
    if fit is not None and not getattr(getattr(fit, "fit", fit), "nbody", True):
        notices.append(
            Notice("minimum_mass", "The planet is given the least mass that its velocities allow.")
        )
    if own["e"] > _ECCENTRIC:
        message = (
            f"The orbit is taken as a circle. With its e of {own['e']:.2f} the points may be less stable."
        )
        notices.append(Notice("not_circular", message))
    if len(planets) > 1:
        notices.append(Notice("other_planets", "The pull of the other planets is left out."))
    a = float(semi_major_axis(own["period"], own["mass"], system.mstar))
    about = {
        "star": system.name,
        "planet": own["name"],
        "period": own["period"],
        "a": a,
        "warnings": tuple(notices),
    }
    return own["mass"] * JUPITER / system.mstar, about


def _point(mu: float, name: str, x: float, y: float) -> LagrangePoint:
    rates = restricted.exponents(mu, x, y)
    growth, swings = float(rates.real.max()), sorted({abs(float(one)) for one in rates.imag if one})
    periods = tuple(1 / one for one in swings[: 1 if growth else 2])
    constant = float(restricted.jacobi(mu, x, y))
    is_resonant = any(abs(mu - share) < _RESONANT for share in restricted.RESONANT.values())
    return LagrangePoint(
        name,
        x,
        y,
        constant,
        not growth and not is_resonant,
        periods,
        1 / (2 * math.pi * growth) if growth else None,
    )


def _doubts(mu: float) -> Iterator[Notice]:
    for k, share in restricted.RESONANT.items():
        if abs(mu / share - 1) < 0.01:
            yield Notice(
                "resonance",
                f"At mu = {share:.7f} the periods about L4 and L5 are as {k}:1, and those points are unstable. "
                "This near to it, only a tiny swing lasts.",
            )


def _followed(mu: float, start: Any, orbits: float) -> Particle:
    state = as_finite(start, "", "--particle")
    if state.shape not in ((2,), (4,)) or abs(state).max() > 10 or clearance(mu, *state[:2]) <= 0:
        raise InputError("--particle takes X,Y or X,Y,VX,VY, each within 10, and clear of the two masses.")
    if (orbits := as_positive(orbits, "", "--orbits")) > MAX_PARTICLE_ORBITS:
        raise InputError(f"--orbits is past its limit of {MAX_PARTICLE_ORBITS}. `rvfit evolve` goes further.")
    return follow_particle(mu, as_finite([*state, 0, 0][:4], "", "--particle"), orbits)


def _closed(mu: float, start: float, constant: Any) -> tuple[PeriodicOrbit, ...]:
    x, constant = as_float(start, "", "--periodic"), as_float(constant, "", "--jacobi")
    if abs(x) > 10 or clearance(mu, x, 0.0) <= 0:
        raise InputError("--periodic must be within 10, and clear of the two masses.")
    if constant >= (most := restricted.jacobi(mu, x, 0.0)):
        raise InputError(f"a body at x = {x:g} has a Jacobi constant of at most {most:.9g}. Lower --jacobi.")
    found = [one for direction in (1, -1) if (one := periodic_orbit(mu, x, constant, direction))]
    if not found:
        raise ComputationError(
            f"no periodic orbit was found from x = {x:g}. Try another --periodic or --jacobi."
        )
    found.sort(key=lambda one: abs(one.x - x))
    return tuple(
        one for one in found if one is found[0] or not math.isclose(one.period, found[0].period, rel_tol=1e-7)
    )

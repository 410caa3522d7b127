"""`secular`: the linear theory of Laplace and Lagrange, in which orbits are sums of uniformly turning modes."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import hyp2f1, poch

from rvfit._arrays import Floats, frozen
from rvfit._errors import InputError, Notice
from rvfit._units import as_floats
from rvfit.dynamics.resonances import commensurability
from rvfit.dynamics.sources import SystemSource, open_system
from rvfit.inference.base import Result, heading, jsonable
from rvfit.orbits.masses import YEAR, G
from rvfit.orbits.precession import relativistic_precession
from rvfit.orbits.system import System

if TYPE_CHECKING:
    from rvfit.views.page import Page

TURN = 1_296_000.0  # arcseconds
_RATE = TURN / (2 * math.pi) * YEAR  # arcseconds a year, in a radian a day
_LARGE_E, _LARGE_I = 0.3, 10.0
_SHARED = 0.98  # the ratio of sizes above which two planets share an orbit


def laplace_coefficient(s: float, j: int, alpha: ArrayLike) -> Floats:
    return 2 * poch(s, j) / math.factorial(j) * np.power(alpha, j) * hyp2f1(s, s + j, j + 1, np.square(alpha))


@dataclass(frozen=True, eq=False, repr=False)
class Secular(Result):
    """`g` and `f` are the rates at which the modes of periastron and of node turn, in arcseconds a year, rising.

    `e_modes` and `i_modes` are complex, with a row for each planet of `system`, from the inside out, and a column
    for each mode. At the epoch a row adds up to e exp(i varpi), or to tan(i) exp(i node) in the invariable plane.
    """

    system: System
    g: Floats
    f: Floats
    e_modes: NDArray[np.complex128]
    i_modes: NDArray[np.complex128]
    relativity: bool
    warnings: tuple[Notice, ...]

    @property
    def e_bounds(self) -> Floats:
        """The least and the greatest eccentricity of each planet."""
        return _bounds(self.e_modes)

    @property
    def i_bounds(self) -> Floats:
        """The same of the inclination, in degrees."""
        return np.degrees(np.arctan(_bounds(self.i_modes)))

    @property
    def period(self) -> float | None:
        """In years, of the beat of two modes that changes an eccentricity most."""
        sizes = np.abs(self.e_modes)
        beats = [
            (np.minimum(sizes[:, j], sizes[:, k]).max(), self.g[k] - self.g[j])
            for j, k in itertools.combinations(range(self.g.size), 2)
            if self.g[k] > self.g[j]
        ]
        return float(TURN / max(beats)[1]) if beats and max(beats)[0] > 1e-9 else None

    def eccentricities(self, years: ArrayLike) -> Floats:
        """(n_times, n_planets), at these times from the epoch."""
        return np.abs(_summed(self.e_modes, self.g, years))

    def inclinations(self, years: ArrayLike) -> Floats:
        """The same, in degrees."""
        return np.degrees(np.arctan(np.abs(_summed(self.i_modes, self.f, years))))

    def _entries(self) -> dict[str, Any]:
        planets = [
            {"name": planet.name}
            | dict(
                zip(("e_min", "e_max", "i_min", "i_max"), (*self.e_bounds[k], *self.i_bounds[k]), strict=True)
            )
            | {"e_amplitudes": np.abs(self.e_modes[k]), "e_phases": np.angle(self.e_modes[k], deg=True) % 360}
            | {"i_amplitudes": np.abs(self.i_modes[k]), "i_phases": np.angle(self.i_modes[k], deg=True) % 360}
            for k, planet in enumerate(self.system.planets)
        ]
        holds = not any(notice.kind == "secular_theory" for notice in self.warnings)
        return {"holds": holds, "g": self.g, "f": self.f, "period": self.period, "planets": planets}

    def to_dict(self) -> dict[str, Any]:
        return jsonable(
            heading("secular", self.system, self.warnings) | {"relativity": self.relativity} | self._entries()
        )

    def _page(self) -> "Page":
        from rvfit.views.secular_table import secular_page

        return secular_page(self)


def secular(source: SystemSource, *, relativity: bool = False, **model: Any) -> Secular:
    """The frequencies, modes and bounds of linear secular theory, with no integration.

    `source` and other keywords are those of `evolve`. `relativity` adds its advance of each periastron.
    """
    system, _ = open_system(source, model, None)
    if (theory := linear_theory(system, relativity=bool(relativity))) is None:
        raise InputError(
            "secular theory needs orbits of different sizes that go round the same way. Use evolve."
        )
    return theory


def linear_theory(system: System, *, relativity: bool = False) -> Secular | None:
    """For a system that is in order. None where the theory has no answer at all."""
    orbit, masses = system._level_orbits(), system._masses
    a, own = orbit.a, system.mstar + masses
    if (a[:-1] > _SHARED * a[1:]).any() or (orbit.inclination >= 90).any():
        return None
    motion = np.sqrt(G * own / a**3) * _RATE
    alpha = np.minimum.outer(a, a) / np.maximum.outer(a, a) - np.eye(a.size)
    coupling = (motion / own / 4)[:, None] * masses * np.where(a[:, None] < a, alpha**2, alpha)
    first, second = (coupling * laplace_coefficient(1.5, j, alpha) for j in (1, 2))
    rates = first.sum(axis=1)
    advance = relativistic_precession(a, orbit.e, system.mstar).apsidal
    g, e_modes = _modes(np.diag(rates + relativity * advance) - second, orbit.e, orbit.varpi)
    f, i_modes = _modes(first - np.diag(rates), np.tan(np.radians(orbit.inclination)), orbit.node)
    reasons = list(_reasons(system, _bounds(e_modes)[:, 1], orbit.inclination))
    return Secular(system, g, f, e_modes, i_modes, relativity, (*system.warnings, *failing(reasons)))


def failing(reasons: list[str]) -> Iterator[Notice]:
    if reasons:
        yield Notice(
            "secular_theory", f"Linear secular theory is not to be trusted here: {'; '.join(reasons)}."
        )


def _reasons(system: System, e_max: Floats, inclinations: Floats) -> Iterator[str]:
    names, a = np.array([planet.name for planet in system.planets]), system._orbits()[0].a
    if len(names) == 1:
        return
    if (e_max > _LARGE_E).any():
        yield f"the eccentricity of {', '.join(names[e_max > _LARGE_E])} passes {_LARGE_E}"
    if (inclinations > _LARGE_I).any():
        yield f"the orbit of {', '.join(names[inclinations > _LARGE_I])} is over {_LARGE_I:g} degrees from the plane"
    periods = [planet["period"] for planet in system.elements()]
    for k in range(len(names) - 1):
        if a[k] * (1 + e_max[k]) > a[k + 1] * (1 - e_max[k + 1]):
            yield f"the orbits of {names[k]} and {names[k + 1]} can cross"
        elif (near := commensurability(ratio := periods[k + 1] / periods[k])) and (
            near[0] - near[1] < 2 or abs(ratio * near[1] / near[0] - 1) < 0.015
        ):
            yield f"{names[k]} and {names[k + 1]} are near {near[0]}:{near[1]}"


def _modes(matrix: Floats, sizes: Floats, degrees: Floats) -> tuple[Floats, NDArray[np.complex128]]:
    rates, vectors = np.linalg.eig(matrix)
    order = np.argsort(rates.real)
    rates, vectors = rates.real[order], vectors[:, order]
    rates[np.abs(rates) < 1e-12 * np.abs(rates).max()] = 0.0
    return frozen(rates), vectors * np.linalg.solve(vectors, sizes * np.exp(1j * np.radians(degrees)))


def _bounds(modes: NDArray[np.complex128]) -> Floats:
    most = np.abs(modes).sum(axis=1)
    return np.column_stack([np.maximum(2 * np.abs(modes).max(axis=1) - most, 0), most])


def _summed(modes: NDArray[np.complex128], rates: Floats, years: ArrayLike) -> NDArray[np.complex128]:
    return np.exp(2j * math.pi / TURN * np.outer(as_floats(years, "yr", "the times"), rates)) @ modes.T

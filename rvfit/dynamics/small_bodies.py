"""Bodies that pull on nothing. They may pass close to planets, so they have a run of their own, with TRACE."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rvfit._arrays import Floats
from rvfit.core.nbody.rows import EJECTED
from rvfit.dynamics.mercury_settings import ejection_distance
from rvfit.dynamics.run import outer_limit, star_radius, states_of
from rvfit.orbits.elements import Elements, elements_of
from rvfit.orbits.masses import AU, GM_SUN, JUPITER, YEAR, G
from rvfit.orbits.system import System

_SAMPLES = 2000
_STEPS = 40  # to an orbit; TRACE takes its own through a close periastron
_GRAMS = GM_SUN / 6.6743e-11 * 1e3  # in the Sun


def _sizes(system: System) -> Floats:
    """The semi-major axis of each small body, or NaN for one that is not bound."""
    states = np.array([body.position + body.velocity for body in system.small_bodies]).reshape(-1, 6)
    orbit = elements_of(np.array(G * (system.mstar + system._masses.sum())), states)
    return np.where(orbit.e < 1, orbit.a, np.nan)


def common_step(system: System, step: float) -> float:
    """The planets' `step`, shortened for the small bodies."""
    inner = np.fmin.reduce(_sizes(system), initial=math.inf)
    return min(step, 2 * math.pi * math.sqrt(inner**3 / (G * system.mstar)) / _STEPS)


def limits(system: System) -> Floats:
    """The distance in au at which each is lost."""
    own = 0.0 if ejection_distance(system.settings) else EJECTED
    return np.fmax(own * _sizes(system), outer_limit(system))


def follow_small_bodies(
    system: System, years: float, step: float, report: Callable[[float], None]
) -> Iterator[tuple[list[Floats], str | None]]:
    """For each: its a, e and i for as long as it lasted, and its fate."""
    simulation, present = _armed(system)
    simulation.dt, first = min(common_step(system, step), years * YEAR / _SAMPLES), len(system.planets) + 1
    states = np.full((_SAMPLES, simulation.N, 6), np.nan)
    for sample, time in zip(states, np.linspace(0, years * YEAR, _SAMPLES).tolist(), strict=True):
        simulation.integrate(time, exact_finish_time=0)
        sample[present] = states_of(simulation)
        report(time / years / YEAR)
    states = system._levelled(states - states[:, :1])
    for k, limit in enumerate(limits(system).tolist()):
        own = states[:, first + k]
        leaving = (np.linalg.norm(own[:, :3], axis=1) > limit) & (np.vecdot(own[:, :3], own[:, 3:]) > 0)
        last = int(leaving.argmax()) + 1 if leaving.any() else _SAMPLES
        fate = "ejection" if leaving.any() else None if first + k in present else "collision"
        yield [one[:last] for one in _elements(system, states[:, 1:first], own)[:3]], fate


def _armed(system: System) -> tuple[Any, list[int]]:
    """A simulation that removes a small body which hits another, and the first places of the bodies that are left."""
    simulation = system.to_rebound()
    present, first = list(range(simulation.N)), len(system.planets) + 1
    simulation.integrator, simulation.particles[0].r = "trace", star_radius(system)
    for k, planet in enumerate(system.planets, 1):
        volume = planet.mass * JUPITER * _GRAMS / max(planet.notes.get("d", 1.0), 1e-3)
        simulation.particles[k].r = (0.75 * volume / math.pi) ** (1 / 3) / (100 * AU)

    def remove(_: Any, collision: Any) -> int:
        if not min(collision.p1, collision.p2) < first <= (small := max(collision.p1, collision.p2)):
            return 0
        del present[small]
        return 1 if small == collision.p1 else 2

    simulation.collision, simulation.collision_resolve = "direct", remove
    return simulation, present


def _elements(system: System, planets: Floats, own: Floats) -> Elements:
    """About the barycentre of the star and the planets that are nearer to it, from states relative to the star."""
    within = np.linalg.norm(planets[..., :3], axis=2) < np.linalg.norm(own[:, None, :3], axis=2)
    masses = within * system._masses
    totals = system.mstar + masses.sum(axis=1)
    return elements_of(G * totals, own - np.sum(masses[..., None] * planets, axis=1) / totals[:, None])

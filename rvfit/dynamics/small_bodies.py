"""Bodies that pull on nothing. They may pass close to planets, so they have a run of their own, with TRACE."""

from collections.abc import Callable, Iterator

import numpy as np

from rvfit.dynamics.evolution import EvolvedBody, evolved
from rvfit.dynamics.run import outer_limit, star_radius, states_of
from rvfit.orbits.elements import elements_of
from rvfit.orbits.masses import YEAR, G
from rvfit.orbits.system import System

_SAMPLES = 2000


def follow_small_bodies(
    system: System, years: float, step: float, report: Callable[[float], None]
) -> Iterator[EvolvedBody]:
    """With astrocentric elements. A body is lost at the first sample that has it beyond the limit and leaving,
    or on a bound orbit that meets the star."""
    simulation, first = system.to_rebound(), len(system.planets) + 1
    simulation.integrator, simulation.dt = "trace", min(step, years * YEAR / _SAMPLES)
    samples = []
    for time in np.linspace(0, years * YEAR, _SAMPLES).tolist():
        simulation.integrate(time, exact_finish_time=0)
        states = states_of(simulation)
        samples.append(states[first:] - states[0])
        report(time / years / YEAR)
    states = system._levelled(np.array(samples))
    orbits = elements_of(np.array(G * system.mstar), states)
    position, velocity = states[..., :3], states[..., 3:]
    far = (np.linalg.norm(position, axis=-1) > outer_limit(system)) & (np.vecdot(position, velocity) > 0)
    hit = (orbits.e < 1) & (orbits.a * (1 - orbits.e) < star_radius(system))
    for k, body in enumerate(system.small_bodies):
        lost = np.flatnonzero(far[:, k] | hit[:, k])
        last = lost[0] if lost.size else _SAMPLES - 1
        fate = "ejection" if far[last, k] else "collision" if hit[last, k] else None
        yield evolved(body, [one[: last + 1, k] for one in orbits[:3]], None, fate)

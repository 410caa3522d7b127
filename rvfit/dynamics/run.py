"""One long integration on REBOUND: the step that it takes, and what ends it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import rebound

from rvfit._arrays import Floats
from rvfit.core.nbody.rows import EJECTED
from rvfit.core.nbody.watch import passages
from rvfit.dynamics.mercury_settings import ejection_distance
from rvfit.orbits.masses import AU, YEAR, G
from rvfit.orbits.starlight import SOLAR_RADIUS, dwarf_radius
from rvfit.orbits.system import System

SURVIVING = ("regular", "chaotic")
OUTCOMES = (*SURVIVING, "encounter", "ejection", "collision")
_CHAOTIC, _OVERSHOOT = 3.0, 20.0

# Steps in the time that the quickest periastron passage would take to go right round. A change of step spoils
# the integrator's bounded error, so it is made only outside the first and the last of these.
_FEWEST, _USUAL, _MOST = 14, 20, 90
_WANTED_ERROR, _PILOT, _FINEST = 1e-5, 400, 8
_UNWATCHED = 1000  # steps


@dataclass(frozen=True)
class Run:
    """`involved` are the places, from the inside out, of the planets that ended it, and `approach` is how near, in
    au, two of them had come if they met. `step` is the first, in days.

    `states` are relative to the star, at `times` in days: one for each time asked for that was reached.
    """

    outcome: str
    years: float
    energy_error: float
    megno: float
    step: float
    involved: tuple[int, ...]
    approach: float
    times: Floats
    states: Floats


def chaos_threshold(system: System, days: float) -> float:
    """The MEGNO above which motion is chaotic. That of regular motion tends to 2, but swings over the first orbits."""
    return _CHAOTIC + _OVERSHOOT / (1 + days / max(planet["period"] for planet in system.elements()))


def star_radius(system: System) -> float:
    """In au."""
    return (system.rstar or dwarf_radius(system.mstar)) * SOLAR_RADIUS / AU


def outer_limit(system: System) -> float:
    """The distance in au at which a body is lost."""
    return ejection_distance(system.settings) or EJECTED * float(system._orbits()[0].a.max())


def states_of(simulation: Any) -> Floats:
    states = np.empty((simulation.N, 6))
    simulation.serialize_particle_data(xyzvxvyvz=states)
    return states


class Integration:
    """Wisdom and Holman's map for the planets of a system that is in order, with MEGNO.

    It stops at the first close encounter, since the map is wrong from then on.
    """

    def __init__(self, system: System, seed: int = 0) -> None:
        self._system, self._seed = system, seed
        self._start = system._planets_alone().to_rebound()
        self._start.integrator = "whfast"
        self._gm = G * np.array([body.m for body in self._start.particles])
        self._radius = star_radius(system)
        sizes, masses = system._orbits()[0].a, self._gm[1:] / self._gm[0]
        self._reach = np.minimum.outer(sizes, sizes) * np.cbrt(np.add.outer(masses, masses) / 3)
        quickest, nearest, _ = passages(self._gm, states_of(self._start))
        self._fineness = 1
        self.step = quickest / _USUAL
        """In days."""
        while nearest > self._radius and self._fineness < _FINEST and self._pilot() > _WANTED_ERROR:
            self._fineness, self.step = 2 * self._fineness, self.step / 2

    def steps(self, years: float) -> float:
        """About how many it will take."""
        return years * YEAR / self.step

    def _pilot(self) -> float:
        simulation = self._start.copy()
        simulation.dt, energy, worst = self.step, simulation.energy(), 0.0
        for _ in range(_PILOT // 7):
            simulation.steps(7 * self._fineness)
            worst = max(worst, _drift(simulation, energy))
        return worst

    def run(
        self,
        years: float,
        times: Floats | None = None,
        *,
        most_steps: float = math.inf,
        report: Callable[[float], None] | None = None,
    ) -> Run:
        """Sample at the first step that ends at or after each of `times`. `report` is told the share that is done."""
        end, wanted = years * YEAR, [] if times is None else times.tolist()
        longest = end / max(len(wanted), _UNWATCHED)
        simulation, met = self._armed(min(self.step, longest))
        first, energy, error, taken = simulation.dt, simulation.energy(), 0.0, 0
        sampled, states, now = list[float](), list[Floats](), states_of(simulation)
        outcome, involved = "", tuple[int, ...]()
        while not outcome:
            t = simulation.t
            while len(sampled) < len(wanted) and wanted[len(sampled)] <= t:
                sampled.append(t)
                states.append(now[1:] - now[0])
            quickest, nearest, body = passages(self._gm, now)
            if nearest < self._radius:
                outcome, involved = "collision", (body - 1,)
            elif t >= end or taken >= most_steps:
                outcome = "regular" if simulation.megno() <= chaos_threshold(self._system, t) else "chaotic"
            else:
                if not _FEWEST < quickest / simulation.dt / self._fineness < _MOST:
                    simulation.dt = min(quickest / _USUAL / self._fineness, longest)
                goal = wanted[len(sampled)] if len(sampled) < len(wanted) else end
                count = min(math.ceil((goal - t) / simulation.dt), _UNWATCHED)
                try:
                    simulation.steps(count)
                except rebound.Escape:
                    outcome = "ejection"
                taken, now = taken + count, states_of(simulation)
                if met:
                    outcome, involved = "encounter", min(met, key=met.__getitem__)
                elif outcome:
                    involved = (int(np.linalg.norm(now[1:, :3], axis=1).argmax()),)
                else:
                    error = max(error, _drift(simulation, energy))
                if report and taken % (50 * _UNWATCHED) < count:
                    report(t / end)
        reached = years if simulation.t >= end else simulation.t / YEAR
        samples = np.array(states).reshape(len(sampled), self._gm.size - 1, 6)
        megno, approach = simulation.megno(), min(met.values(), default=math.nan)
        return Run(outcome, reached, error, megno, first, involved, approach, np.array(sampled), samples)

    def _armed(self, step: float) -> tuple[Any, dict[tuple[int, ...], float]]:
        """A simulation that stops by itself, and where it puts the distance of two planets that meet."""
        simulation, met = self._start.copy(), dict[tuple[int, ...], float]()
        simulation.dt, simulation.exit_max_distance = step, outer_limit(self._system)
        for k, radius in enumerate(np.triu(self._reach, 1).max(axis=1).tolist()):
            simulation.particles[k + 1].r = radius  # large enough for any partner: `judge` decides

        def judge(pointer: Any, collision: Any) -> int:
            running, (i, j) = pointer.contents, sorted((collision.p1, collision.p2))
            if i:
                apart = running.particles[j] - running.particles[i]
                position, velocity = np.array(apart.xyz), np.array(apart.vxyz)
                back = np.clip(position @ velocity / (velocity @ velocity or 1.0), 0, running.dt)
                if (distance := math.hypot(*(position - back * velocity))) < self._reach[i - 1, j - 1]:
                    met[i - 1, j - 1] = distance
                    running.stop()
            return 0

        simulation.collision, simulation.collision_resolve = "line", judge
        simulation.init_megno(seed=self._seed % 2**31)
        return simulation, met


def _drift(simulation: Any, energy: float) -> float:
    return abs(simulation.energy() / energy - 1) if energy else 0.0

"""How far the planets of a Keplerian fit would stray from their ellipses, against the noise."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rvfit._errors import Notice
from rvfit.core import kepler
from rvfit.inference.solver import Solution
from rvfit.models.keplerian import Keplerian
from rvfit.models.mean_orbits import following
from rvfit.models.nbody import EDGE_ON, NBody
from rvfit.orbits.masses import JUPITER, minimum_mass

NOTICEABLE = 9.0
"""In chi-square: three sigma."""
_MOST_ORBITS = 3000
_GENEROUS = 3.0


class Pair(NamedTuple):
    """`chi2` is what no refit of the ellipses could absorb, and `rms` the same in m/s. Both are infinite if the
    two meet within the span of the data."""

    inner: int
    outer: int
    chi2: float
    rms: float


def interactions(
    solution: Solution, inclination: float = EDGE_ON, pairs: Iterable[Sequence[int]] | None = None
) -> Iterator[Pair]:
    """Each of all or of these `pairs` that might matter, integrated alone. A star of unknown mass is the Sun."""
    data, t, orbits = solution.solver.data, solution.objective.evaluator.t, solution.orbits
    mstar, projection = data.star.mass or 1.0, None
    ratios = (
        minimum_mass(orbits[:, 0], orbits[:, 1], orbits[:, 2], mstar)
        * JUPITER
        / mstar
        / math.sin(math.radians(inclination))
    )
    precision, span = math.sqrt(solution.whitener.weight.sum()), float(np.abs(t).max())
    for either in itertools.combinations(range(len(orbits)), 2) if pairs is None else pairs:
        first, second = pair = sorted(either, key=lambda k: orbits[k, 0])
        (short, long), (inner, outer), (_, e) = orbits[pair, :3].T.tolist()
        # A crude bound on the angle by which either is displaced: the tide's share of the force, times the time.
        nearness = min((short / long) ** 2 / (1 - e) ** 3, 1.0)
        turned = 2 * math.pi * data.baseline / short * nearness * _GENEROUS
        bound = precision * turned * max(inner * ratios[second], outer * ratios[first])
        if bound**2 < NOTICEABLE or span > _MOST_ORBITS * short:
            continue
        planets = [Keplerian(name) for name in "bc"]
        system = NBody(planets)._bind(
            data.replace(star=replace(data.star, mass=mstar)), solution.objective.model.epoch, {}
        )
        values = following(system, t, np.append(orbits[pair], inclination), "bc")
        strayed = system._hastened()._velocities(t, values[None], 0.01)[0]
        if not np.isfinite(strayed).all():
            yield Pair(first, second, math.inf, math.inf)
            continue
        strayed -= kepler.velocities(t, orbits[pair]).sum(axis=0)
        projection = projection or solution.projection()
        left = projection.project(projection.whitener.whiten(strayed))
        yield Pair(first, second, float(left @ left), math.sqrt(left @ left) / precision)


def _crossing(solution: Solution) -> Iterator[Notice]:
    """By Kepler's third law, which needs no mass."""
    period, _, e = solution.orbits.T[:3]
    near, far, names = period ** (2 / 3) * (1 - e), period ** (2 / 3) * (1 + e), solution.solver.names
    pairs = [
        f"{names[j]} and {names[k]}"
        for j, k in itertools.combinations(range(period.size), 2)
        if far[j] > near[k] and far[k] > near[j]
    ]
    if pairs:
        yield Notice(
            "crossing_orbits",
            f"The best-fit orbits of {', of '.join(pairs)} cross, so only a resonance or a tilt could make them "
            "last. More often an e is too high, or one is no planet. Try --circular, and `rvfit evolve`.",
        )


def interaction_doubts(solution: Solution) -> Iterator[Notice]:
    """For a Keplerian fit: orbits that cross, and the pair that most needs an N-body one."""
    worst = max(interactions(solution), key=lambda pair: pair.chi2, default=None)
    if worst is None or math.isfinite(worst.chi2):
        yield from _crossing(solution)
    if worst is None or worst.chi2 < NOTICEABLE:
        return
    names = " and ".join(solution.solver.names[k] for k in sorted(worst[:2]))
    flags = "--nbody" if solution.solver.data.star.mass else "--nbody and --mstar"
    if math.isinf(worst.chi2):
        message = (
            f"On these orbits {names} would have a close encounter within the span of the data, so they cannot be "
            f"fixed ellipses. Either an orbit is wrong or one is no planet. Try {flags}."
        )
    else:
        message = (
            f"{names} pull each other off their ellipses by about {worst.rms:.2g} m/s, which is "
            f"{math.sqrt(worst.chi2):.0f} sigma over all the data. Fit them with {flags}."
        )
    yield Notice("interaction", message)

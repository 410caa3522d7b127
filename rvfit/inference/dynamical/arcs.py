"""Reaching the optimum of strongly interacting planets, by fitting a short arc of the data and lengthening it.

Over a few orbits the motion is nearly Keplerian and the fit is easy. Each longer arc then starts near its optimum.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from rvfit._arrays import Floats
from rvfit.core import kepler
from rvfit.data.rvdata import RVData
from rvfit.inference.levenberg import Point
from rvfit.inference.objective import Objective
from rvfit.inference.solver import Solution
from rvfit.models.keplerian import Keplerian
from rvfit.models.model import Model
from rvfit.models.nbody import NBody
from rvfit.models.parameter import Parameter

_NIGHTS_A_PLANET = 16
_GROWTH = 1.5
_RESTARTS = 12
_BEAM = 4
_BEHIND = 12.0  # in ln L: a start that trails the best by this much is given up
_EFFORT = 0.02, 30


def lengthened(
    ellipses: Solution, core: Sequence[int], inclination: float, *, relativity: bool
) -> list[Floats]:
    """A few sets of osculating orbits, at the model's epoch, for the planets `core` of a Keplerian solution.

    All else is taken off the data as it stands, and the user's settings are left for the fit that follows.
    """
    data, epoch, orbits = ellipses.solver.data, ellipses.objective.model.epoch, ellipses.orbits[list(core)]
    own = kepler.velocities(ellipses.objective.evaluator.t, orbits).sum(axis=0)
    alone = RVData(data.time, ellipses.point.residuals + own, 1 / ellipses.whitener.scale, star=data.star)
    centre, radius = _densest(data, _NIGHTS_A_PLANET * len(core), float(orbits[:, 0].max()))
    system = NBody(
        [Keplerian() for _ in core], relativity=relativity, inclination=Parameter(fixed=inclination)
    )
    orbits[:, 4] += 360 * (centre - epoch) / orbits[:, 0]
    beam = [np.append(start, [inclination, 0.0]) for start in _starts(orbits, ellipses.solver.rng)]
    for arc in _arcs(alone, centre, radius):
        model = Model(arc, system, "chi-square", epoch=centre)
        names = (str(block.signal.name) for block in model._evaluator.planets)
        ranges = {
            name: (0.8 * period, 1.25 * period) for name, period in zip(names, orbits[:, 0], strict=True)
        }
        objective = Objective(model, ranges, gentle=True)
        beam = _distinct([objective.maximise(start, *_EFFORT)[0] for start in beam])
        if not beam:
            return []
    batch = model._system[0]._batch(np.array(beam)[:, :-1])
    return [
        one for one in batch.osculating(np.array([epoch - centre]))[:, :, 0, :5] if np.isfinite(one).all()
    ]


def _densest(data: RVData, count: int, least: float) -> tuple[float, float]:
    """The middle and radius of the shortest arc with `count` nights, or of the fullest with radius `least`."""
    nights = np.sort(data.time[data._nights.leaders])
    count = min(count, nights.size)
    radius = max(float(np.min(nights[count - 1 :] - nights[: nights.size - count + 1])) / 2, least)
    ends = np.searchsorted(nights, nights + 2.000001 * radius, side="right")
    first = int(np.argmax(ends - np.arange(nights.size)))
    return 0.5 * float(nights[first] + nights[ends[first] - 1]), 1.000001 * radius


def _arcs(data: RVData, centre: float, radius: float) -> Iterator[RVData]:
    distance, count = np.abs(data.time - centre), 0
    while count < len(data):
        if (within := distance <= radius).sum() > count:
            count = int(within.sum())
            yield data.select(within)
        radius *= _GROWTH


def _starts(orbits: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """The ellipses, and then other shapes at the same longitudes: precession averages an eccentricity away."""
    yield orbits
    for k in range(_RESTARTS):
        start, turn = orbits.copy(), rng.uniform(0, 360, len(orbits))
        start[:, 2] = rng.uniform(0, 0.4 * math.sqrt((k + 1) / _RESTARTS), len(orbits))
        start[:, 3] += turn
        start[:, 4] -= turn
        yield start


def _distinct(points: list[Point]) -> list[Floats]:
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: -point.score):
        leads = point.score > (kept[0].score - _BEHIND if kept else -np.inf)
        if leads and len(kept) < _BEAM and all(abs(point.score - other.score) > 0.1 for other in kept):
            kept.append(point)
    return [point.values for point in kept]

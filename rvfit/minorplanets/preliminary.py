"""First orbits, by the methods of Gauss and Herget. Each is a state at the time of one sighting."""

import math
from collections.abc import Iterator

import numpy as np

from rvfit._arrays import Floats
from rvfit.core.conics import drift
from rvfit.core.lambert import sector_ratios
from rvfit.minorplanets.sightings import Sightings
from rvfit.minorplanets.squares import Squares
from rvfit.orbits.masses import G

NEAREST, FARTHEST = 1e-4, 1000.0  # au from the observer
_RANGES, _SLOPES = np.log(np.geomspace(0.002, 120, 44)), np.sinh(np.linspace(-2.5, 2.5, 25)) / math.sinh(2.5)
_FASTEST, _DESCENTS = 0.06, 10  # au a day


def haste(states: Floats) -> Floats:
    """Velocities over twice the speed of escape. As residuals they are a weak prior, without which a short arc of a
    distant body runs off to any speed."""
    return states[..., 3:] / np.sqrt(8 * G / np.linalg.norm(states[..., :3], axis=-1, keepdims=True))


def sector_ratio(first: Floats, second: Floats, days: Floats) -> Floats:
    """Gauss's eta for rows of positions, the short way round."""
    a, b = np.linalg.norm(first, axis=-1), np.linalg.norm(second, axis=-1)
    kappa = np.sqrt(2 * (a * b + np.vecdot(first, second)))
    return sector_ratios(G * days**2 / kappa**3, (a + b) / (2 * kappa) - 0.5)


def joined(first: Floats, second: Floats, days: Floats) -> Floats:
    """The states at the first positions that reach the second ones after these days."""
    eta, a = sector_ratio(first, second, days), np.linalg.norm(first, axis=-1)
    fall = G * (days / eta) ** 2 / (a * (a * np.linalg.norm(second, axis=-1) + np.vecdot(first, second)))
    return np.hstack([first, (second - first + fall[:, None] * first) * (eta / days)[:, None]])


def through_ends(arc: Sightings, ranges: Floats, times: Floats) -> Floats:
    """States (n_sets, n_times, 6) of the orbits with these (n_sets, 2) ranges at the first and last sightings."""
    first, last = (arc.observer[k] + ranges[:, k, None] * arc.direction[k] for k in (0, -1))
    lags = arc.delay * ranges
    states = joined(first, last, np.ptp(arc.time) - lags[:, 1] + lags[:, 0])
    return drift(G, states, times - arc.time[0] + lags[:, :1])


def gauss_ranges(three: Sightings, triangles: Floats) -> Floats:
    """The three ranges at which the middle position is this weighted sum of the outer ones."""
    weights = np.array([triangles[0], -1.0, triangles[1]])
    return np.linalg.solve(three.direction.T * weights, -weights @ three.observer)


def gauss_pass(three: Sightings, triangles: Floats) -> Floats:
    """Better ratios of the triangles, from those of the sectors."""
    ranges = gauss_ranges(three, triangles)
    places, times = (
        three.observer + ranges[:, None] * three.direction,
        three.time - three.time[1] - three.delay * ranges,
    )
    days = times[[2, 1, 2]] - times[[1, 0, 0]]
    areas = days / sector_ratio(places[[1, 0, 0]], places[[2, 1, 2]], days)
    return areas[:2] / areas[2]


def gauss_starts(three: Sightings) -> list[Floats]:
    """The first ratios of the triangles, for each root of Lagrange's equation of the eighth degree."""
    days = np.diff(three.time)[::-1]
    plain = days / days.sum()
    bend, pole = G * days.prod() * (1 + plain) / 6, np.cross(three.direction[0], three.direction[2])
    if abs(off := pole @ three.direction[1]) < 1e-13 or not days.all():
        return []
    heights = three.observer @ pole / off
    A, B = plain @ heights[::2] - heights[1], bend @ heights[::2]  # the middle range is A + B / r^3
    along, square = three.observer[1] @ three.direction[1], three.observer[1] @ three.observer[1]
    roots = np.roots([1, 0, -(A * A + 2 * A * along + square), 0, 0, -2 * B * (A + along), 0, 0, -B * B])
    # Two true solutions that are close can be a complex pair in this approximation.
    radii = [r.real + r.imag for r in roots if abs(r.imag) < 0.1 * r.real]
    return [plain + bend / r**3 for r in radii]


def gauss(three: Sightings, time: float) -> Iterator[Floats]:
    """Repeating the pass finds only the solutions that attract it, so its fixed points are solved for."""
    from scipy.optimize import root

    for start in gauss_starts(three):
        with np.errstate(all="ignore"):
            found = root(lambda ratios: gauss_pass(three, ratios) - ratios, start, tol=1e-14)
            ranges = gauss_ranges(three, found.x if np.abs(found.fun).max() < 1e-9 else start)
            is_ahead = ranges.min() > NEAREST and ranges.max() < FARTHEST
            state = through_ends(three, ranges[None, ::2], np.array([time]))[0, 0] if is_ahead else None
        if state is not None:
            yield state


def herget(arc: Sightings, time: float, ends: tuple[int, int] = (0, -1)) -> Iterator[Floats]:
    """The unknowns are the ranges at the `ends`. Each valley of the residuals over a grid of them is descended."""
    arc, inner = arc[list(ends)], arc[np.delete(np.arange(len(arc)), ends)]

    def ranges(values: Floats) -> Floats:
        found = np.exp(values[:, :1] + values[:, 1:] * [-0.5, 0.5])
        return np.where((found > NEAREST) & (found < FARTHEST), found, np.nan)

    def residuals(values: Floats) -> Floats:
        states = through_ends(arc, ranges(values), inner.time)
        return np.hstack([inner.misses(states).reshape(len(values), -1), haste(states[:, 0])])

    steepest = np.minimum(_FASTEST * np.ptp(arc.time) / np.exp(_RANGES), 3.0)
    grid = np.stack(np.broadcast_arrays(_RANGES[:, None], steepest[:, None] * _SLOPES), axis=-1)
    with np.errstate(all="ignore"):
        misfit = np.nan_to_num(np.square(residuals(grid.reshape(-1, 2))).sum(axis=1), nan=1e300).reshape(
            grid.shape[:2]
        )
    floor = misfit.min(axis=1)
    dips = np.flatnonzero((floor <= np.r_[np.inf, floor[:-1]]) & (floor <= np.r_[floor[1:], np.inf]))
    usual = np.searchsorted(_RANGES, np.log([0.1, 0.5, 1.2, 2.0, 5.0, 30.0]))
    problem, reached = Squares(residuals, lambda _: np.array([1e-5, 1e-6]), 2), list[Floats]()
    for k in list(dict.fromkeys([*dips[np.argsort(floor[dips])][:5], *usual]))[:_DESCENTS]:
        point, _ = problem.solve(grid[k, misfit[k].argmin()], 60, 1e-4)
        if point.score > -math.inf and all(np.abs(point.values - one).max() > 0.01 for one in reached):
            reached.append(point.values)
            yield through_ends(arc, ranges(point.values[None]), np.array([time]))[0, 0]

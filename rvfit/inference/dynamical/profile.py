"""The profile of the likelihood over the inclination that planets share, and what can be read from it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import ComputationError
from rvfit.inference.dynamical.soundness import as_ellipses, is_chaotic
from rvfit.inference.solver import Solution
from rvfit.inference.starts import BETTER, best_of
from rvfit.inference.uncertainty import Uncertainty
from rvfit.models.integration import Lasting
from rvfit.models.nbody import EDGE_ON

MEASUREMENT, LOWER_LIMIT, UPPER_LIMIT, NOTHING = "measurement", "lower limit", "upper limit", "unconstrained"
ONE_SIGMA, LIMIT = 0.5, 1.92
"""The falls in ln L that bound 68% and 95%."""
_EFFORT = 2e-3, 60
_CLIFF, _BISECTIONS = 12.0, 4
_NEAR_EDGE_ON, _UNLIKELY = 80.0, 0.01


class Route(NamedTuple):
    """A walk visits `inclinations` until ln L is `lost` below its best. Each is tried for stability for `steps`."""

    inclinations: tuple[float, ...]
    lost: float
    steps: float


QUICK = Route((90, 75, 60, 50, 40, 30, 22, 15, 10, 7, 5), 12.0, 2e5)
FULL = Route((*range(90, 10, -5), 12, 10, 8, 6, 5, 4, 3, 2, 1), 40.0, 2e6)


class Reading(NamedTuple):
    """A measurement has all three, and is a 68% interval. A limit is at 95%, and has no `best`."""

    kind: str
    best: float | None
    lower: float | None
    upper: float | None


def _place(solution: Solution) -> int:
    return solution.objective.model._system[1].stop - 1


def tilt_of(solution: Solution) -> float:
    return float(solution.point.values[_place(solution)])


def _excess(solution: Solution) -> float:
    objective = solution.objective
    if objective.free[objective.size :].any() or not objective.evaluator.likelihood._is_gaussian:
        return 1.0
    return max(float(np.sum(objective.linearise(solution.point)[1] ** 2)) / max(solution.dof, 1), 1.0)


def survival(solutions: Sequence[Solution], steps: float, like: Lasting | None = None) -> Lasting:
    """Of solutions of one N-body model."""
    system, where = solutions[0].objective.model._system
    return system._batch(np.array([one.point.values[where] for one in solutions])).survival(steps, like)


def tilted(neighbours: Sequence[Solution], inclination: float) -> Solution:
    """Refitted at `inclination`, from the last of `neighbours` or along the line through the last two."""
    last, place = neighbours[-1], _place(neighbours[-1])
    starts = [last.point.values.copy()]
    if len(neighbours) > 1:
        # The masses, and to first order all that they perturb, go as 1 / sin i.
        before, now, then = 1 / np.sin(np.radians([tilt_of(neighbours[-2]), tilt_of(last), inclination]))
        change = last.point.values - neighbours[-2].point.values
        angles = [p.unit == "deg" for p in last.objective.evaluator.parameters]
        change[angles] = (change[angles] + 180) % 360 - 180
        starts += [last.point.values + change * (then - now) / (now - before)] if now != before else []
    for start in starts:
        start[place] = inclination
    with np.errstate(all="ignore"):
        start = max(starts, key=lambda values: last.objective.evaluate(values).score)
    return last.refitted(start, _EFFORT, [place])


@dataclass(frozen=True)
class Profile:
    """`solutions` go from the highest inclination down. `steps` sets how long each is tried for stability."""

    solutions: tuple[Solution, ...]
    steps: float
    earlier: "Profile | None" = None  # whose trials of stability need no repeating

    @cached_property
    def inclinations(self) -> Floats:
        return np.array([tilt_of(one) for one in self.solutions])

    @cached_property
    def survival(self) -> Lasting:
        if self.earlier is None:
            return survival(self.solutions, self.steps)
        first = self.earlier.survival
        known = dict(zip(map(id, self.earlier.solutions), first.stable, strict=True))
        if new := [one for one in self.solutions if id(one) not in known]:
            known.update(zip(map(id, new), survival(new, self.steps, first).stable, strict=True))
        return first._replace(stable=np.array([known[id(one)] for one in self.solutions]))

    @cached_property
    def possible(self) -> int:
        """How many come before the masses grow too great to last. All, if none lasts: that is another fault."""
        lasting = np.flatnonzero(self.survival.stable)
        return int(lasting[-1]) + 1 if lasting.size else len(self.solutions)

    @cached_property
    def best(self) -> Solution:
        return max(self.solutions[: self.possible], key=lambda one: one.score)

    @cached_property
    def excess(self) -> float:
        """The reduced chi-square, if the noise is given and that exceeds one. Falls are divided by it."""
        return _excess(self.best)

    @cached_property
    def falls(self) -> Floats:
        return np.array([self.best.score - one.score for one in self.solutions]) / self.excess

    @cached_property
    def reading(self) -> Reading:
        peak = tilt_of(self.best)
        if self._chaotic:
            return Reading(NOTHING, None, None, None)
        below, above = (None if self.jumps(side) else self._crossing(LIMIT, side) for side in (-1, 1))
        if above is not None and not self._excludes_edge_on():
            above = None
        if below is not None and above is not None:
            return Reading(MEASUREMENT, peak, self._crossing(ONE_SIGMA, -1), self._crossing(ONE_SIGMA, 1))
        if below is None and self.possible < len(self.solutions):
            below = float(self.inclinations[self.possible])
        return Reading(UPPER_LIMIT if above else LOWER_LIMIT if below else NOTHING, None, below, above)

    def _crossing(self, fall: float, side: int) -> float | None:
        """Where the profile has fallen this far for good, on one side of its peak. Its root is nearly straight."""
        if not (ends := self.bracket(fall, side)):
            return None
        return float(
            np.interp(math.sqrt(fall), np.sqrt(np.maximum(self.falls[ends], 0)), self.inclinations[ends])
        )

    def bracket(self, fall: float, side: int) -> list[int]:
        """The places of the last solution within this fall, and of the next; or nothing if there is no next."""
        within = np.flatnonzero(self.falls[: self.possible] < fall)
        near = int(within[0] if side > 0 else within[-1])
        return [near, near - side] if 0 <= near - side < self.possible else []

    def jumps(self, side: int) -> bool:
        """Whether ln L falls through the limit in a way that a lost optimum would explain."""
        ends = self.bracket(LIMIT, side)
        return bool(ends) and (self.falls[ends[1]] > _CLIFF or not self.solutions[ends[1]].converged)

    @cached_property
    def _chaotic(self) -> bool:
        return is_chaotic(self.best)

    @property
    def is_rough(self) -> bool:
        return self._chaotic or self.jumps(-1) or self.jumps(1)

    def _excludes_edge_on(self) -> bool:
        """Few orbits are seen nearly face-on, so a slow rise of ln L that way is no evidence for it.

        Edge-on planets pull least, so they cannot be excluded for too little pull unless ellipses are too.
        """
        if (self.best.score - as_ellipses(self.best).score) / self.excess < LIMIT:
            return False
        angles, falls = self.inclinations[: self.possible][::-1], self.falls[: self.possible][::-1]
        fine = np.linspace(angles[0], angles[-1], 2000)
        weights = np.exp(-np.interp(fine, angles, falls)) * np.sin(np.radians(fine))
        return bool(weights[fine > _NEAR_EDGE_ON].sum() < _UNLIKELY * weights.sum())


def walk(start: Solution, route: Route, progress: Callable[[str], None]) -> Profile:
    """Refit at inclinations from `start` up to edge-on and down to the least, each from its neighbours."""
    place = _place(start)
    lowest, highest = (float(bound[place]) for bound in start.objective.bounds())
    grid = np.unique(np.clip(route.inclinations, lowest, min(highest, EDGE_ON))).tolist()
    found: dict[float, Solution] = {}

    def so_far(earlier: Profile | None = None) -> Profile:
        return Profile(tuple(found[angle] for angle in sorted(found, reverse=True)), route.steps, earlier)

    def sweep(first: Solution) -> None:
        for side in (1, -1):
            path = [first]
            for angle in [one for one in grid[::side] if side * (one - tilt_of(first)) >= 0]:
                progress(f"Fitting at an inclination of {angle:g} degrees")
                if (refit := tilted(path, angle)).score == -np.inf:
                    break
                path.append(refit)
                if angle not in found or refit.score > found[angle].score + BETTER:
                    found[angle] = refit
                elif angle != tilt_of(first):
                    break
                top = max(found.values(), key=lambda one: one.score)
                if side < 0 and (top.score - refit.score) / _excess(top) > route.lost:
                    break

    sweep(start)
    if not found:
        raise ComputationError(
            "the planets meet at every inclination that was tried. Fit them with --circular."
        )
    # The walk may have fallen into a better basin on its way.
    sweep(max(found.values(), key=lambda one: one.score))
    coarse = so_far()
    found |= {tilt_of(one): one for one in _around_the_peak(coarse, grid[0], grid[-1])}
    profile = so_far(coarse)
    for side in (1, -1) * _BISECTIONS:
        if profile.jumps(side):  # with shorter strides the refits may keep to their optimum
            near, far = (profile.solutions[k] for k in profile.bracket(LIMIT, side))
            middle = tilted([near], tilt_of(near) + 0.4 * (tilt_of(far) - tilt_of(near)))
            if middle.score > -np.inf:
                found[tilt_of(middle)], found[tilt_of(far)] = (
                    middle,
                    best_of([far, tilted([near, middle], tilt_of(far))]),
                )
                profile = so_far(profile)
    return profile


def _around_the_peak(coarse: Profile, lowest: float, highest: float) -> Iterator[Solution]:
    """The peak itself, if there is one; and, if it is narrow, one and two errors to each side."""
    if tilt_of(coarse.best) in coarse.inclinations[[0, coarse.possible - 1]]:
        return
    yield (peak := coarse.best.refitted(coarse.best.point.values, _EFFORT))
    error = (Uncertainty(peak).of(_place(peak)) or math.inf) * math.sqrt(coarse.excess)
    for side in (1, -1) if error < 5 else ():
        path = [peak]
        for angle in (tilt_of(peak) + side * error * np.array([1.0, 2.0])).tolist():
            if lowest < angle < highest and (refit := tilted(path, angle)).score > -np.inf:
                path.append(refit)
                yield refit

"""A model as a problem for the optimiser: the log-likelihood, plus the log of any priors that were given."""

import copy
import math
from collections.abc import Mapping
from typing import Self

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit.core.algebra import damped_step, normal_equations
from rvfit.inference.levenberg import Point, climb
from rvfit.inference.noise_fit import NoiseProblem
from rvfit.models.evaluator import Block
from rvfit.models.model import Model
from rvfit.models.whitening import Whitener

MAX_E = 0.99
"""Where a fit stops e, unless its bounds say otherwise. Beyond lie spikes that fit a single point."""

DEAR_NOISE = 1e-3
"""A climb to any coarser tolerance in ln L leaves noise that is dear to refit as it is."""

_ROUNDS = 60
_PULL_FROM, _PULL = 0.5, 4.0  # the pull is a density of (1 - e)^4, made flat up to this e


class Objective:
    """Steps move the signals' values. At each trial the linear ones, and jitters, are then solved directly.

    `periods` gives planets a range that stands in for bounds which the model leaves open. `gentle` adds a
    pull against high eccentricities, so that an orbit narrows to a spike only if the data insist.
    """

    def __init__(
        self, model: Model, periods: Mapping[str, tuple[float, float]], *, gentle: bool = False
    ) -> None:
        self.model, self.evaluator = model, model._evaluator.hastened()
        evaluator = self.evaluator
        self.size = evaluator.noise.start
        self._least, self._most = evaluator.priors[:, 0].copy(), evaluator.priors[:, 1].copy()
        flat = np.array([not (d.a or d.b or d.precision or d.sine) for d in evaluator.densities])
        self._weighted = np.flatnonzero(~flat).tolist()
        self._has_priors = any(parameter.prior for parameter in evaluator.parameters)
        self._unlimited = flat & np.isinf(self._least) & np.isinf(self._most)
        self._gentle = [w.start + 2 for _, w in evaluator.planets if gentle and evaluator.free[w.start + 2]]
        self._round = [
            e
            for signal, where in evaluator.planets
            if signal._with_times
            and evaluator.densities[e := where.start + 2].precision
            and not evaluator.densities[e].mean
        ]
        angles, centres = [], []
        for signal, where in evaluator.planets:
            period, K, e = range(where.start, where.start + 3)
            shortest, longest = periods[str(signal.name)]
            if self._least[period] <= 1e-6 and shortest < self._most[period]:
                self._least[period] = shortest
            if math.isinf(self._most[period]) and longest > self._least[period]:
                self._most[period] = longest
            if self._most[e] >= 0.999999 and self._least[e] < MAX_E:
                self._most[e] = MAX_E
            self._unlimited[K] = flat[K] and self._least[K] == 0 and math.isinf(self._most[K])
            for k in range(e + 1, where.stop):
                if evaluator.parameters[k].unit == "deg" and evaluator.free[k]:
                    angles.append(k)
                    centres.append(self._open_angle(k, flat=flat[k]))
        self._angles, self._turn_starts = np.array(angles, dtype=int), np.array(centres) - 180
        # A density with a pole or a zero at an edge of its support must not be evaluated right there.
        self._least[(evaluator.priors[:, 3] != 0) & (self._least + evaluator.priors[:, 4] == 0)] += 1e-9
        self._least[~evaluator.free] = self._most[~evaluator.free] = evaluator.start[~evaluator.free]
        self.stiffness = np.ones(self.size)
        self.stiffness[evaluator.linear] = 1e-6
        self._arrange(evaluator.free)

    def _open_angle(self, k: int, *, flat: bool) -> float:
        """The middle of the turn in which angle `k` is kept. Bounds that span a whole turn limit nothing."""
        density = self.evaluator.densities[k]
        if density.upper - density.lower < 360:
            return 0.5 * (density.lower + density.upper)
        self._least[k], self._most[k], self._unlimited[k] = -np.inf, np.inf, flat
        return min(
            max(density.mean if density.precision else 180.0, density.lower + 180), density.upper - 180
        )

    def _arrange(self, free: Bools) -> None:
        evaluator, plain = self.evaluator, free & self._unlimited
        self.free = free
        self.lower, self.upper, self.moving = (
            self._least[: self.size],
            self._most[: self.size],
            free[: self.size],
        )
        self._charts = [
            (chart, signal, where)
            for signal, where in evaluator.planets
            if (chart := signal._chart(free[where], plain[where]))
        ]
        self._solved = evaluator.linear.start + np.flatnonzero(plain[evaluator.linear])
        self._design = evaluator.design[plain[evaluator.linear]]
        self._noise_moves = bool(free[evaluator.noise].any())
        self._noise_is_flat = not any(k >= self.size for k in self._weighted)

    def holding(self, places: list[int] | int) -> Self:
        """The same problem, but these values stay wherever a climb starts them."""
        other, free = copy.copy(self), self.free.copy()
        free[places] = False
        other._arrange(free)
        return other

    def bounds(self) -> tuple[Floats, Floats]:
        return self._least, self._most

    def maximise(self, start: Floats, tolerance: float = 1e-7, iterations: int = 400) -> tuple[Point, bool]:
        """The maximum uphill from `start`, and whether it was reached. An impossible start scores -inf."""
        with np.errstate(all="ignore"):
            point = self.evaluate(start)
            if point.score == -np.inf:
                return point, False
            is_dear = self.evaluator.likelihood._is_dear
            is_held = not self._noise_moves or (is_dear and tolerance > DEAR_NOISE)
            if is_held or self._quick_noise(point.values, point.residuals) is not None:
                return climb(self, point, tolerance, iterations)
            enough = max(tolerance, 1e-6) if is_dear else tolerance
            point = self.noise_problem(point).best(enough)
            for _ in range(_ROUNDS):
                climbed, converged = climb(self, point, tolerance, iterations)
                point = self.noise_problem(climbed).best(enough, widely=not is_dear)
                if point.score - climbed.score < enough or not converged:
                    return point, converged
        return point, False

    def noise_problem(self, point: Point) -> NoiseProblem:
        noise = self.evaluator.noise
        return NoiseProblem(self.evaluator, point, self.free[noise], self._least[noise], self._most[noise])

    def constrain(self, values: Floats) -> Floats:
        """A copy within the bounds, with fixed values restored and angles in their own turn."""
        values = values.copy()
        self._wrap(values)
        return np.minimum(np.maximum(values, self._least), self._most)

    def evaluate(self, start: Floats) -> Point:
        evaluator, values = self.evaluator, self.constrain(start)
        batch = values[None]
        residuals = evaluator.residuals(batch)[0]
        if not math.isfinite(residuals @ residuals):
            return Point(values, -np.inf, residuals)
        try:
            self._solve_linear(values, residuals)
        except np.linalg.LinAlgError:
            return Point(values, -np.inf, residuals)
        if self._noise_moves and (noise := self._quick_noise(values, residuals)) is not None:
            values[evaluator.noise] = noise
        score = evaluator.score(residuals[None], batch)[0] + self.pull(values)
        return Point(
            values, float(score + evaluator.log_prior(batch)[0] if self._has_priors else score), residuals
        )

    def pull(self, values: Floats) -> float:
        """What `gentle` adds to the score."""
        gaps = ((1 - values[k]) / (1 - _PULL_FROM) for k in self._gentle)
        return _PULL * sum(math.log(gap) + 1 - gap for gap in gaps if gap < 1)

    def linearise(self, point: Point) -> tuple[Whitener, Floats]:
        evaluator = self.evaluator
        return evaluator.likelihood._linearise(point.residuals, evaluator.data, point.values[evaluator.noise])

    def prior_terms(self, values: Floats) -> list[tuple[int, float, float]]:
        """(place, slope, curvature) of each prior on a signal's value that is not flat."""
        densities = self.evaluator.densities
        terms = [(k, *densities[k].slope_and_curvature(values[k])) for k in self._weighted if k < self.size]
        # A normal prior about e = 0 is as steep across the eccentricity vector as along it.
        terms += [(k + 1, 0.0, densities[k].precision * math.radians(values[k]) ** 2) for k in self._round]
        gaps = [(k, 1 - values[k]) for k in self._gentle if values[k] > _PULL_FROM]
        return terms + [(k, _PULL * (1 / (1 - _PULL_FROM) - 1 / gap), _PULL / gap**2) for k, gap in gaps]

    def expand(self, point: Point) -> tuple[Floats, Floats]:
        rows = self.evaluator.derivatives(point.values)
        for chart, _, where in self._charts:
            chart.shear(point.values[where], rows[where])
        whitener, white = self.linearise(point)
        curvature, gradient = normal_equations(whitener.whiten(rows), white)
        for k, slope, bend in self.prior_terms(point.values):
            gradient[k] += slope
            curvature[k, k] += bend
        return curvature, gradient

    def advance(self, point: Point, step: Floats) -> Point:
        values = point.values.copy()
        values[: self.size] += step
        for chart, _, where in self._charts:
            values[where] = chart.advance(point.values[where], step[where])
        return self.evaluate(values)

    def planet_velocity(self, block: Block, values: Floats) -> Floats:
        signal, where = self.evaluator.owner(block)
        return signal._parts(self.evaluator.t, values[None, where])[str(block.signal.name)][0]

    def _wrap(self, values: Floats) -> None:
        values[self._angles] = (values[self._angles] - self._turn_starts) % 360 + self._turn_starts

    def _quick_noise(self, values: Floats, residuals: Floats) -> Floats | None:
        if not self._noise_is_flat:
            return None
        evaluator, noise = self.evaluator, self.evaluator.noise
        return evaluator.likelihood._likeliest(
            residuals, evaluator.data, values[noise], self._least[noise], self._most[noise]
        )

    def _solve_linear(self, values: Floats, residuals: Floats) -> None:
        """Set offsets, trends and each orbit's K cos and K sin to their least-squares values, in place."""
        evaluator = self.evaluator
        if not evaluator.likelihood._is_gaussian:
            return
        orbits = [
            (chart, signal, where) for chart, signal, where in self._charts if chart.linear(values[where])
        ]
        pairs = [
            signal.derivatives(evaluator.t, values[where])[chart.rows] for chart, signal, where in orbits
        ]
        rows = np.concatenate([self._design, *pairs])
        whitener, white = evaluator.likelihood._linearise(residuals, evaluator.data, values[evaluator.noise])
        matrix, vector = normal_equations(whitener.whiten(rows), white)
        shifts, _ = damped_step(matrix, vector, 1e-13 * matrix.diagonal(), np.ones(vector.size, dtype=bool))
        residuals -= shifts @ rows
        values[self._solved] += shifts[: self._solved.size]
        for (chart, _, where), pair in zip(
            orbits, shifts[self._solved.size :].reshape(-1, 2).tolist(), strict=True
        ):
            chart.shift_amplitudes(values[where], *pair)
        self._wrap(values)

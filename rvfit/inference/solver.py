"""Fitting one model with more or fewer planets in it."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import ComputationError, InputError
from rvfit.data.merging import averaged
from rvfit.data.rvdata import RVData
from rvfit.inference.levenberg import Point
from rvfit.inference.objective import DEAR_NOISE, Objective
from rvfit.inference.projection import MAX_BASELINES, PeriodRange, Projection
from rvfit.models.evaluator import Block
from rvfit.models.keplerian import Keplerian
from rvfit.models.linear import Trend
from rvfit.models.mean_orbits import following
from rvfit.models.model import Model
from rvfit.models.nbody import TILTS, NBody, system_of
from rvfit.models.nightly import Nightly
from rvfit.models.noise import ChiSquare, Jitter
from rvfit.models.priors import Normal
from rvfit.models.regressor import Regressor
from rvfit.models.signal import without
from rvfit.models.whitening import Whitener

ROUGH = 2e-3, 40
"""The tolerance in ln L and the iterations that are enough to compare two solutions."""
GLANCE = 0.05, 20
"""Enough to see whether a start leads anywhere."""
THOROUGH = DEAR_NOISE, 60
"""As `ROUGH`, but it refits any noise."""
FINE = 1e-9, 600
_ORDINARY_E = 0.6
_STRETCHES = 3
_ENOUGH_POINTS = 100


@dataclass(frozen=True)
class Solution:
    """A local maximum. `planets` are in the order in which the solver adds them."""

    solver: "Solver"
    objective: Objective
    planets: tuple[Block, ...]
    point: Point
    converged: bool

    @property
    def score(self) -> float:
        """ln L, plus the log of any priors that were given."""
        return self.point.score - self.objective.pull(self.point.values)

    @cached_property
    def log_likelihood(self) -> float:
        return float(self.objective.evaluator.score(self.point.residuals[None], self.point.values[None])[0])

    @cached_property
    def whitener(self) -> Whitener:
        return self.objective.linearise(self.point)[0]

    @cached_property
    def merit(self) -> float:
        """The score, less a handicap for each very eccentric orbit. It chooses between maxima and moves none.

        A narrow periastron can be put in many more places than a broad one, so some spike through a point
        or two nearly always beats the true orbit by a little. The number of places in phase and frequency
        grows as (1 - e)^-3, and real planets thin out as (1 - e)^2 (Kipping 2013).
        """
        free = self.objective.free
        eccentricities = [self.point.values[w.start + 2] for _, w in self.planets if free[w.start + 2]]
        return self.score - sum(
            5 * math.log((1 - _ORDINARY_E) / (1 - e)) for e in eccentricities if e > _ORDINARY_E
        )

    @cached_property
    def orbits(self) -> Floats:
        """(period, K, e, omega, M0) of each planet."""
        return np.array(
            [signal._elements(self.point.values[where]) for signal, where in self.planets]
        ).reshape(-1, 5)

    @cached_property
    def known(self) -> dict[str, float]:
        """Every value by name."""
        return dict(zip(self.objective.evaluator.names, self.point.values.tolist(), strict=True))

    @property
    def dof(self) -> int:
        """Points, less the signals' free parameters."""
        return self.point.residuals.size - int(self.objective.moving.sum())

    def values_for(self, other: "Solution") -> Floats:
        """These values, in the order of another solution that has the same parameters."""
        return np.array([self.known[name] for name in other.objective.evaluator.names])

    def refitted(self, start: Floats, effort: tuple[float, int], held: Sequence[int] = ()) -> "Solution":
        """The maximum uphill from a whole vector of values, of which those `held` stay as they are."""
        objective = self.objective.holding(list(held)) if held else self.objective
        return Solution(self.solver, self.objective, self.planets, *objective.maximise(start, *effort))

    def polished(self) -> "Solution":
        return self.refitted(self.point.values, FINE)

    def with_periods_held(self) -> "Solution":
        return self.refitted(self.point.values, ROUGH, [where.start for _, where in self.planets])

    def with_orbit(self, k: int, orbit: Floats, effort: tuple[float, int] = ROUGH) -> "Solution":
        """Refitted with planet `k` started from `orbit`. One past the last planet adds one."""
        orbits = np.vstack([self.orbits[:k], orbit, self.orbits[k + 1 :]])
        return self.solver.solve(orbits, self.known, effort, mean=[k])

    def projection(
        self, without: Iterable[int] = (), *, planets: bool = True, sparse: bool = False
    ) -> Projection:
        """Ready to try one more orbit, in place of the planets `without`.

        The linear terms are refitted beside it and, to first order, the other `planets` too.
        `sparse` ignores correlations of the noise that the kernels cannot hold.
        """
        objective, evaluator, values = self.objective, self.objective.evaluator, self.point.values
        whitener, white = objective.linearise(self.point)
        if sparse and not whitener.sparse:
            whitener = Whitener(whitener.scale)
            white = whitener.whiten(self.point.residuals)
        refitted = objective.moving.copy()
        for block in (self.planets[k] for k in without):
            white = white + whitener.whiten(objective.planet_velocity(block, values))
            refitted[block.where] = False
        terms = (
            evaluator.derivatives(values)[refitted]
            if planets
            else evaluator.design[refitted[evaluator.linear]]
        )
        return Projection(evaluator.data, evaluator.t, whitener, white, terms)


class Solver:
    """`model` has every planet that might be needed. A solution with n of them uses the first n of `names`.

    `limits` holds the --min-period and --max-period that the user gave, which bind even given periods.
    `variant` gives a solver that differs in `names`, in `trend`, the degree of a trend beyond the model's
    own signals, or in `nightly`, which puts `Nightly` noise in the place of the model's.
    """

    trend = 0
    nightly = gentle = False

    def __init__(
        self, model: Model, names: list[str], periods: PeriodRange, limits: tuple[bool, bool], seed: int
    ) -> None:
        self.model, self.names, self.periods, self.data = model, names, periods, model.data
        self.rng = np.random.default_rng(seed)
        self.ranges = {name: self._range(name, limits) for name in names}
        self._objectives: dict[tuple[frozenset[str], int, bool, bool], Objective] = {}

    def searched(self, name: str) -> PeriodRange:
        """The periods that a planet was free to choose from. One known from transits had next to none."""
        period = self.model.parameters[f"{name}.period"]
        lower, upper = period.bounds or (0.0, math.inf)
        if period.fixed is not None:
            lower = upper = period.fixed
        elif isinstance(period.prior, Normal):
            lower, upper = (
                max(lower, period.prior.mean - 3 * period.prior.sigma),
                min(upper, period.prior.mean + 3 * period.prior.sigma),
            )
        return PeriodRange(
            min(max(lower, self.periods.shortest), upper), max(min(upper, self.periods.longest), lower)
        )

    def variant(self, **changes: Any) -> Self:
        other = copy.copy(self)
        vars(other).update(changes)
        return other

    def _range(self, name: str, limits: tuple[bool, bool]) -> tuple[float, float]:
        period, (shortest, longest) = (
            self.model.parameters[f"{name}.period"],
            (self.periods.shortest, self.periods.longest),
        )
        lower, upper = period.bounds or (0.0, math.inf)
        if period.start is not None:
            if (limits[0] and period.start < shortest) or (limits[1] and period.start > longest):
                raise InputError(
                    f"the period {period.start:g} d is outside {shortest:g} to {longest:g} d. "
                    "Change it, or --min-period and --max-period."
                )
            shortest = shortest if limits[0] else min(shortest, period.start / 2)
            longest = longest if limits[1] else max(longest, period.start * MAX_BASELINES)
        return (lower if lower > 1e-6 else shortest), (upper if math.isfinite(upper) else longest)

    def on(self, data: RVData) -> Self:
        """The same for some of the data."""
        return self.of(self.model.replace(data=data), data)

    def of(self, model: Model, data: RVData | None = None) -> Self:
        """The same for another model of the same planets."""
        return self.variant(model=model, data=self.data if data is None else data, _objectives={})

    def judging(self) -> Self:
        """The variant by which planets are judged. It is `gentle`: see `Objective`.

        Plain Gaussian noise gets jitters that are free, and shared within nights. Crowded nights are then
        averaged in a few stretches, since a star's oscillations are correlated over hours. A user's own
        signal may need every row, and gets it. A built-in correlated noise stays, and sees the nights' means.
        """
        likelihood, data, nights = self.model.likelihood, self.data, self.data._nights
        is_process = likelihood._is_dear and likelihood._kind is not None
        if type(likelihood) not in (Jitter, ChiSquare, Nightly) and not is_process:
            return self.variant(gentle=True)
        if all(type(signal) in (Keplerian, NBody, Trend, Regressor) for signal in self.model.signals):
            parts = 1 if is_process else max(_STRETCHES, math.ceil(_ENOUGH_POINTS / len(nights)))
            data = averaged(data, nights.stretches(data.time, parts, self.periods.shortest / 4))
        if is_process:
            return self.on(data).variant(gentle=True)
        return self.variant(nightly=True, gentle=True, data=data)

    def objective(self, count: int) -> Objective:
        key = frozenset(self.names[:count]), self.trend, self.nightly, self.gentle
        if key not in self._objectives:
            self._objectives[key] = Objective(
                self._reduced(self.ranges.keys() - key[0]), self.ranges, gentle=self.gentle
            )
        return self._objectives[key]

    def _reduced(self, absent: set[str]) -> Model:
        model = self.model
        if not (absent or self.trend or self.nightly):
            return model

        def applies(name: str) -> bool:
            owner, _, key = name.rpartition(".")
            if owner == "*" and key in TILTS and coupled:
                return system_of(signals) is not None
            return (
                not self.nightly if key in ("jitter", "nightly") else key == "offset" or owner not in absent
            )

        signals, coupled = without(model.signals, absent), system_of(model.signals)
        absent = absent | {str(coupled.name)} if coupled and not system_of(signals) else absent
        return model.replace(
            data=self.data,
            signals=signals + ([Trend(self.trend)] if self.trend else []),
            likelihood=(Nightly() if len(self.data._nights) < len(self.data) else Jitter())
            if self.nightly
            else model.likelihood,
            parameters={name: setting for name, setting in model._settings.items() if applies(name)},
        )

    def first_others(self) -> dict[str, float]:
        """The user's starts for all that is not a planet, with the linear terms at their least squares."""
        objective = self.objective(0)
        evaluator, values = objective.evaluator, objective.evaluator.start.copy()
        unset = np.isnan(values)
        values[evaluator.linear] = np.nan_to_num(values[evaluator.linear])
        if missing := [name for name, value in zip(evaluator.names, values, strict=True) if np.isnan(value)]:
            raise InputError(
                f"no starting value for {', '.join(missing)}. Give it to the constructor by keyword, "
                "or declare it with Parameter(start=...)."
            )
        residuals = evaluator.residuals(objective.constrain(values)[None])[0]
        if not np.isfinite(residuals).all():
            raise ComputationError(
                "the signals are not finite at their starting values. Choose other starts."
            )
        unset = unset[evaluator.linear]
        rows = evaluator.design[unset] / self.data.rv_err
        norms = np.maximum(np.linalg.norm(rows, axis=1), 1e-300)
        fitted = np.linalg.lstsq(rows.T / norms, residuals / self.data.rv_err)[0] / norms
        values[evaluator.linear.start + np.flatnonzero(unset)] = fitted
        return dict(zip(evaluator.names, values.tolist(), strict=True))

    def solve(
        self,
        orbits: Floats,
        others: Mapping[str, float],
        effort: tuple[float, int] = ROUGH,
        mean: Iterable[int] = (),
    ) -> Solution:
        """The maximum uphill from these planets, and from other values by name or else their starts.

        The orbits listed in `mean` are ellipses to follow on average, which an N-body model's elements are not.
        """
        objective = self.objective(len(orbits))
        evaluator = objective.evaluator
        by_name = {block.signal.name: block for block in evaluator.planets}
        planets = tuple(by_name[name] for name in self.names[: len(orbits)])
        pairs = zip(evaluator.names, evaluator.start.tolist(), strict=True)
        values = np.array([others.get(name, 0.0 if math.isnan(start) else start) for name, start in pairs])
        for (signal, where), orbit in zip(planets, orbits, strict=True):
            values[where] = signal._from_elements(_permitted(objective, where, orbit))
        if evaluator.system and mean:
            system, where = objective.model._system
            values = objective.constrain(values)
            values[where] = following(system, evaluator.t, values[where], [self.names[k] for k in mean])
        return Solution(self, objective, planets, *objective.maximise(values, *effort))

    def adopt(
        self, solution: Solution, orbits: Floats | None = None, effort: tuple[float, int] = ROUGH
    ) -> Solution:
        """`solve` from the solution of another variant, with its own orbits or with these."""
        return self.solve(solution.orbits if orbits is None else orbits, solution.known, effort)


def _permitted(objective: Objective, where: slice, orbit: Floats) -> Floats:
    """`orbit` with the e and omega that the model allows, at the same mean longitude."""
    lower, upper = (bound[where] for bound in objective.bounds())
    period, K, e, omega, M0 = orbit.tolist()
    allowed = omega
    if upper[3] - lower[3] < 360:
        centre = 0.5 * (lower[3] + upper[3])
        allowed = min(max((omega - centre + 180) % 360 + centre - 180, lower[3]), upper[3])
    return np.array([period, K, min(max(e, lower[2]), upper[2]), allowed, M0 + omega - allowed])

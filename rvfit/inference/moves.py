"""The steps of a search: from one hypothesis to its neighbours."""

from collections.abc import Iterable

import numpy as np

from rvfit.inference.occam import Prices
from rvfit.inference.projection import PeriodRange
from rvfit.inference.proposals import Proposal, likelihood_gain, propose, same_peak, sinusoid_peaks
from rvfit.inference.retuning import retuned
from rvfit.inference.solver import GLANCE, Solution, Solver
from rvfit.inference.starts import BETTER, peak_window, seat, shake

_REFITS = 3
_WORTH_REFITTING = 8.0  # in ln L below the best: first-order gains are not finer than this
_ECCENTRIC = 0.55
_LINKED = 0.5
_DECISIVE = 80.0  # in ln L: no other planet can make up for such a loss


class Moves:
    """The first `given` planets are the user's, and stay on their peaks. `trends` lets a trend come and go."""

    def __init__(self, solver: Solver, given: int, *, trends: bool) -> None:
        self.given, self.trends, self.baseline = given, trends, solver.data.baseline
        self.prices = Prices.of(solver)
        self._settled: list[float] = []

    def is_settled(self, solution: Solution, k: int) -> bool:
        """Whether planet `k` is on a peak that has far outdone all its rivals, and needs no more visits."""
        return any(same_peak(period, solution.orbits[k, 0], 4 * self.baseline) for period in self._settled)

    def worth(self, solution: Solution) -> float:
        """As `Prices.worth`. Two planets on one peak are not a hypothesis: they only cancel each other."""
        periods = solution.orbits[:, 0].tolist()
        for k in range(self.given, len(periods)):
            if any(same_peak(periods[k], other, 2 * self.baseline) for other in periods[:k]):
                return -np.inf
        return self.prices.worth(solution)

    def best(self, solutions: Iterable[Solution]) -> Solution:
        """The first, unless a later one is truly better."""
        first, *rest = solutions
        top = max(rest, key=self.worth, default=first)
        return top if self.worth(top) > self.worth(first) + BETTER else first

    def with_trends(self, solution: Solution) -> list[Solution]:
        """The solution, then its refits with a trend of each other degree that there is room for."""
        room = solution.dof + solution.solver.trend - 4
        degrees = [d for d in range(3) if self.trends and d != solution.solver.trend and d <= max(room, 0)]
        return [solution, *(solution.solver.variant(trend=degree).adopt(solution) for degree in degrees)]

    def grow(self, solution: Solution, *, eccentric: bool) -> list[Solution]:
        """Refits with one more planet, on each of the most promising peaks."""
        k = len(solution.planets)
        proposals = propose(solution, k, eccentric=eccentric)
        children = [self._refit(solution, k, one) for one in _promising(proposals, proposals[0].promise)]
        return children + [
            self._split(solution, j) for j in range(k) if eccentric and self._may_split(solution, j)
        ]

    def grow_beside_noise(self, solution: Solution) -> list[Solution]:
        """The same for correlated noise, which may have swallowed a planet: white noise's peaks get a try too."""
        k, solver = len(solution.planets), solution.solver
        periods, chosen = PeriodRange(*solver.ranges[solver.names[k]]), list[float]()
        for projection in (solution.projection(), solution.projection(sparse=True)):
            peaks = sinusoid_peaks(projection, periods, self.prices, 2)[0]
            chosen += [
                1 / one for one in peaks if not any(same_peak(p, 1 / one, self.baseline) for p in chosen)
            ]
        return [
            seat(solution, k, peak_window(period, 2 * self.baseline), thorough=False) for period in chosen
        ]

    def _refit(self, solution: Solution, k: int, proposal: Proposal) -> Solution:
        return self.best(solution.with_orbit(k, start, GLANCE) for start in proposal.starts)

    def _may_split(self, solution: Solution, j: int) -> bool:
        period, _, e = solution.orbits[j, :3]
        solver = solution.solver
        shortest, longest = solver.ranges[solver.names[len(solution.planets)]]
        return bool(0.15 < e < 0.7 and shortest < period / 2 < longest)

    def _split(self, solution: Solution, j: int) -> Solution:
        """An eccentric orbit as two round ones in 2:1, which give the same curve to first order in e."""
        period, K, e, omega, M0 = solution.orbits[j].tolist()
        orbits = np.vstack([solution.orbits, [period / 2, K * e, 0.05, omega, 2 * M0]])
        orbits[j, 2] = 0.05
        return solution.solver.solve(orbits, solution.known, GLANCE)

    def revisit(self, solution: Solution, k: int, avoid: float | None = None) -> Solution:
        """Planet `k` on the best of all peaks but that at `avoid`, now that the other planets are known."""
        period, _, e = solution.orbits[k, :3].tolist()
        if k < self.given:
            return self.reshape(solution, k)
        without, whole = solution.projection([k]), solution.projection()
        gain = float(likelihood_gain(np.array(without.chi2 - whole.chi2), without))
        present = gain - self.prices.planet(solution, k)
        rivals = [
            proposal
            for proposal in propose(solution, k, eccentric=e > _ECCENTRIC and gain < _DECISIVE)
            if not any(
                same_peak(taken, proposal.period, self.baseline) for taken in (period, avoid or period)
            )
        ]
        margin = present - max((one.promise for one in rivals), default=0.0)
        if avoid is None and present > _DECISIVE and margin > _DECISIVE / 2 and period < self.baseline / 3:
            self._settled.append(period)
        refits = (self._refit(solution, k, proposal) for proposal in _promising(rivals, present))
        return self.best([self.reshape(solution, k), *refits])

    def reshape(self, solution: Solution, k: int) -> Solution:
        window = peak_window(solution.orbits[k, 0], self.baseline)
        return self.best([solution, seat(solution, k, window, thorough=False)])

    def refine(self, solution: Solution) -> Solution:
        """Revisit each planet and the trend, until nothing changes."""
        for _ in range(3):
            before = self.worth(solution)
            for k in range(len(solution.planets)):
                solution = solution if self.is_settled(solution, k) else self.revisit(solution, k)
            solution = self.best(self.with_trends(self.best([solution, shake(solution, 3)])))
            if not self.worth(solution) > before + 0.5:
                break
        return solution

    def drop(self, solution: Solution, k: int) -> Solution:
        """The best that can be done without planet `k`, by a trend or by the planets that resemble it."""
        solver, kept = solution.solver, np.delete(solution.orbits, k, axis=0)
        rest = self
        if k < self.given:
            solver = solver.variant(names=solver.names[:k] + solver.names[k + 1 :])
            rest = Moves(solver, self.given - 1, trends=self.trends)
        null = solver.adopt(solution, kept)
        period = float(solution.orbits[k, 0])

        def usurped(other: Solution) -> bool:
            """A planet that moves onto the empty peak makes this a trial of that planet instead."""
            pairs = zip(kept[:, 0].tolist(), other.orbits[:, 0].tolist(), strict=True)
            return any(
                abs(1 / new - 1 / period) < min(abs(1 / new - 1 / old), 0.2 / self.baseline)
                for old, new in pairs
            )

        if usurped(null):
            null = solver.adopt(solution, kept, (np.inf, 0)).with_periods_held()
        if not usurped(tuned := retuned(null, [period])):
            null = tuned
        for j, other in enumerate(kept[:, 0].tolist() if solution.score - null.score < _DECISIVE else []):
            if harmonic(period, other) or linked(solution, period, other):
                moved = rest.revisit(null, j, avoid=period)
                null = null if usurped(moved) else moved
        return rest.best(rest.with_trends(null)) if period > self.baseline / 3 else null


def _promising(proposals: list[Proposal], best: float) -> list[Proposal]:
    slack = _WORTH_REFITTING + 0.15 * max(best, 0.0)
    return [proposal for proposal in proposals if proposal.promise > best - slack][:_REFITS]


def harmonic(period: float, other: float) -> bool:
    """Whether one period is near twice or three times the other, so that one eccentric orbit may hold both."""
    ratio = max(period / other, other / period)
    return min(abs(ratio / 2 - 1), abs(ratio / 3 - 1)) < 0.06


def linked(solution: Solution, period: float, other: float) -> bool:
    """Whether the observing times make each period an alias of the other: a peak of the window parts them."""
    weight, t = solution.whitener.weight, solution.objective.evaluator.t
    window = np.exp(2j * np.pi * np.outer([1 / period - 1 / other, 1 / period + 1 / other], t)) @ weight
    return bool(np.abs(window).max() > _LINKED * weight.sum())

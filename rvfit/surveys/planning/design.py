"""Choosing times one after another, each for what it adds to those before it.

Predictions are taken as Gaussian, with the covariance that the draws have. What an observation would do to that
covariance does not depend on its outcome, so a whole run can be planned beforehand.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from rvfit._arrays import Floats, Ints


class _Belief:
    """Of the velocities at each time, whose covariance is the mean of those of the `ensembles` (n_times, n_draws)."""

    def __init__(self, ensembles: Sequence[Floats], noise: float) -> None:
        self._ensembles, self._noise, self._taken = ensembles, noise**2, list[Floats]()
        self.variance = noise**2 + np.mean([np.vecdot(one, one) for one in ensembles], axis=0, dtype=float)
        """Of an observation, with its noise."""

    def observe(self, k: int) -> tuple[Floats, float]:
        """(each time's covariance with this observation over its standard deviation, that deviation)."""
        column = np.mean([one @ one[k] for one in self._ensembles], axis=0, dtype=float)
        column -= sum(one * one[k] for one in self._taken)
        self._taken.append(column / (spread := math.sqrt(self.variance[k])))
        self.variance = np.maximum(self.variance - self._taken[-1] ** 2, self._noise)
        return self._taken[-1], spread


def anomalies(draws: Floats) -> Floats:
    """Rows whose products are covariances."""
    return (draws - draws.mean(axis=-1, keepdims=True)) / math.sqrt(draws.shape[-1] - 1)


class Goal(Protocol):
    def scores(self) -> Floats:
        """The share of what is in doubt that one more observation would remove, at each time."""

    def observe(self, k: int) -> None: ...

    def doubt(self) -> float: ...


class Sharpen:
    """The doubt is the error of a quantity, which has a value in each draw."""

    def __init__(self, velocities: Floats, quantity: Floats, noise: float) -> None:
        spread, own = anomalies(velocities), anomalies(quantity)
        self._belief, self._covariance, self._variance = (
            _Belief([spread], noise),
            spread @ own,
            float(own @ own),
        )

    def scores(self) -> Floats:
        return self._covariance**2 / self._belief.variance / self._variance

    def observe(self, k: int) -> None:
        column, spread = self._belief.observe(k)
        own = float(self._covariance[k]) / spread
        self._covariance, self._variance = (
            self._covariance - own * column,
            max(self._variance - own**2, 1e-300),
        )

    def doubt(self) -> float:
        return math.sqrt(self._variance)


class OnAverage:
    """`Sharpen` over several orbits that may each be the true one."""

    def __init__(self, goals: Sequence[Sharpen]) -> None:
        self._goals = goals

    def scores(self) -> Floats:
        weights = [goal.doubt() ** 2 for goal in self._goals]
        return np.average([goal.scores() for goal in self._goals], axis=0, weights=weights)

    def observe(self, k: int) -> None:
        for goal in self._goals:
            goal.observe(k)

    def doubt(self) -> float:
        return math.sqrt(np.mean([goal.doubt() ** 2 for goal in self._goals]))


class Distinguish:
    """The doubt is the chance of preferring the wrong hypothesis. Times are chosen by Bhattacharyya's bound on it."""

    def __init__(self, velocities: Sequence[Floats], chances: Floats, noise: float) -> None:
        spreads, means = (
            [anomalies(one) for one in velocities],
            [one.mean(axis=1, dtype=float) for one in velocities],
        )
        self._pairs, self._chances = list(itertools.combinations(range(len(spreads)), 2)), chances
        self._own = [_Belief([one], noise) for one in spreads]
        self._shared = [_Belief([spreads[i], spreads[j]], noise) for i, j in self._pairs]
        self._gaps = np.array([means[i] - means[j] for i, j in self._pairs])
        self._distances = np.zeros(len(self._pairs))

    def _steps(self) -> Floats:
        shared = np.array([one.variance for one in self._shared])
        apart = np.sqrt([self._own[i].variance * self._own[j].variance for i, j in self._pairs])
        return self._gaps**2 / (8 * shared) + 0.5 * np.log(np.maximum(shared / apart, 1))

    def scores(self) -> Floats:
        weights = (
            0.5 * np.log([self._chances[i] * self._chances[j] for i, j in self._pairs]) - self._distances
        )
        weights = np.exp(weights - weights.max())
        return weights @ -np.expm1(-self._steps()) / weights.sum() + 1e-12 * (weights @ self._steps())

    def observe(self, k: int) -> None:
        self._distances += self._steps()[:, k]
        for belief in self._own:
            belief.observe(k)
        for gap, belief in zip(self._gaps, self._shared, strict=True):
            column, spread = belief.observe(k)
            gap -= column * gap[k] / spread

    def doubt(self) -> float:
        total = 0.0
        for (i, j), distance in zip(self._pairs, self._distances.tolist(), strict=True):
            apart, (one, other) = math.sqrt(8 * distance) + 1e-12, self._chances[[i, j]].tolist()
            for own, rival in ((one, other), (other, one)):
                total += own * math.erfc((apart / 2 + math.log(own / rival) / apart) / math.sqrt(2)) / 2
        return min(total, 1 - float(self._chances.max()))


class Choice(NamedTuple):
    place: int
    score: float
    doubt: float


def choose(goal: Goal, nights: Ints, count: int) -> Iterator[Choice]:
    """One to a night, since a night's points share the star's noise."""
    free = np.ones(nights.size, dtype=bool)
    for _ in range(min(count, np.unique(nights).size)):
        scores = goal.scores()
        goal.observe(k := int(np.where(free, scores, -1).argmax()))
        free &= nights != nights[k]
        yield Choice(k, float(scores[k]), goal.doubt())

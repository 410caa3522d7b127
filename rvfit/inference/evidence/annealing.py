"""Annealed importance sampling with resampling (Del Moral et al. 2006), from each number of planets to the next.

The draws for n - 1 planets gain one from a guide, and are led to the posterior for n. Their weights give the ratio of
the two evidences. The density that they start from is taken as the mean over which planet is the new one. Both ends are
then the same under any ordering of the planets, so the draws need visit only one, and every ordering is counted once.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rvfit._arrays import Floats
from rvfit._cancel import checkpoint
from rvfit._errors import ComputationError
from rvfit.inference.assembly import solution_of
from rvfit.inference.by_hand import evaluate
from rvfit.inference.evidence.family import Family, with_planets
from rvfit.inference.evidence.guides import Chart, PlanetGuide, RestGuide
from rvfit.inference.evidence.mode import mode_evidence
from rvfit.inference.result import Fit

_KEPT = 0.85  # the effective share of the draws that survives a step
_MOST_STEPS = 3000
_SHORT = 8  # steps, over which a lag does not add up to much
_PATIENCE, _FORGOTTEN = 8, 0.25  # rounds of moves; a correlation
_JUMPS = 0.3  # the share of moves that draw a planet afresh
_PARTS = np.array([[1, 1, 1, 1, 1], [1, 1, 1, 0, 0], [0, 1, 1, 0, 0], [0, 0, 0, 1, 1]], dtype=bool)


class Estimate(NamedTuple):
    """With the highest ln L that was met, and the periods of that draw."""

    log_evidence: float
    log_likelihood: float
    periods: list[float]


class _Cloud(NamedTuple):
    """The log-densities are at the `start` and the `end` of the way."""

    rest: Floats
    orbits: Floats
    start: Floats
    end: Floats
    log_likelihood: Floats

    def rows(self, chosen: np.ndarray) -> "_Cloud":
        return _Cloud(*(part[chosen] for part in self))


class Run:
    """One independent estimate of each evidence. `fits` are the best found with each number of planets."""

    def __init__(self, family: Family, fits: Sequence[Fit], size: int, rng: np.random.Generator) -> None:
        self._family, self._fits, self._size, self._rng = family, fits, size, rng
        middle = 0.5 * float(family.null.t.min() + family.null.t.max())
        self._charts = [Chart(priors, middle) for priors in family.planets]
        self._first = RestGuide(family.rest, fits[0])
        self._guides: list[PlanetGuide] = []
        self._twins: list[int] = []

    def estimates(self) -> Iterator[Estimate]:
        """For no planet, and then for each more."""
        rng, size, total = self._rng, self._size, 0.0
        rest, orbits = self._first.draw(8 * size, rng), np.empty((8 * size, 0, 5))  # these are cheap
        for count in range(len(self._charts) + 1):
            with np.errstate(all="ignore"):
                first = self._weighed(rest, orbits)
                cloud, ratio, steps = self._anneal(first, patience=1)
                if (direct := self._direct(cloud) if steps > _SHORT else None) is None and steps > _SHORT:
                    cloud, ratio, _ = self._anneal(first, patience=_PATIENCE)
            total, best = total + ratio if direct is None else direct, int(cloud.log_likelihood.argmax())
            yield Estimate(total, float(cloud.log_likelihood[best]), cloud.orbits[best, :, 0].tolist())
            if count < len(self._charts):
                self._guides.append(self._guide(cloud, count))
                self._twins = self._family.twins(count)
                # The first step is plain importance sampling, for which more draws cost little.
                cloud = cloud.rows(np.resize(rng.permutation(len(cloud.rest)), 4 * size))
                with np.errstate(all="ignore"):
                    new = self._guides[-1].draw(4 * size, rng)
                rest, orbits = cloud.rest, np.concatenate([cloud.orbits, new[:, None]], axis=1)

    def _guide(self, cloud: _Cloud, count: int) -> PlanetGuide:
        family, best = self._family, int(cloud.log_likelihood.argmax())
        values = dict(zip(family.null.names, cloud.rest[best].tolist(), strict=True))
        for priors, orbit in zip(family.planets, cloud.orbits[best].tolist(), strict=False):
            values |= {one.name: value for one, value in zip(priors.parameters, orbit, strict=True)}
        model = with_planets(family.model, family.names[:count])
        solution = solution_of(evaluate(model, [values[name] for name in model.free]))
        with np.errstate(all="ignore"):
            return PlanetGuide(self._charts[count], solution.projection(), self._fits[count + 1].planets)

    def _weighed(self, rest: Floats, orbits: Floats) -> _Cloud:
        family, count = self._family, orbits.shape[1]
        own = [family.planets[k].log_density(orbits[:, k]) for k in range(count)]
        prior = family.rest.log_density(rest) + sum(own)
        start, likelihood = np.full((2, len(rest)), -np.inf)
        if (inside := np.isfinite(prior)).any():
            scores = family.log_likelihoods(rest[inside], orbits[inside], self._twins)
            likelihood[inside] = scores[:, 0]
            terms = [
                scores[:, 1 + place]
                + (prior - own[k])[inside]
                + self._guides[-1].log_density(orbits[inside, k])
                for place, k in enumerate(self._twins)
            ] or [self._first.log_density(rest[inside])]
            start[inside] = np.logaddexp.reduce(terms) - math.log(len(terms))
        return _Cloud(rest, orbits, start, np.where(inside, prior + likelihood, -np.inf), likelihood)

    def _direct(self, cloud: _Cloud) -> float | None:
        """The evidence by `mode_evidence`, with each set of twins in order of period."""
        count, orbits = cloud.orbits.shape[1], cloud.orbits.copy()
        sets = list({(twins := self._family.twins(k))[0]: twins for k in range(count)}.values())
        for twins in sets:
            orbits[:, twins] = np.take_along_axis(
                orbits[:, twins], np.argsort(orbits[:, twins, :1], axis=1), axis=1
            )

        def log_density(x: Floats) -> Floats:
            drawn = self._charted(x, count)
            found = self._weighed(np.ascontiguousarray(x[:, 5 * count :]), drawn)
            # An angle that came round again is not new.
            is_new = np.isclose(self._coordinates(found), x).all(axis=1)
            for twins in sets:
                is_new &= (np.diff(drawn[:, twins, 0], axis=1) > 0).all(axis=1)
            return np.where(is_new & np.isfinite(found.end), found.end - self._log_stretch(drawn), -np.inf)

        one = mode_evidence(self._coordinates(cloud._replace(orbits=orbits)), log_density, self._rng)
        return None if one is None else one + sum(math.lgamma(len(twins) + 1) for twins in sets)

    def _charted(self, x: Floats, count: int) -> Floats:
        orbits = np.empty((len(x), count, 5))
        for k in range(count):
            orbits[:, k] = self._charts[k].orbits(x[:, 5 * k : 5 * k + 5])
        return orbits

    def _log_stretch(self, orbits: Floats) -> Floats:
        return sum(
            (self._charts[k].log_stretch(orbits[:, k]) for k in range(orbits.shape[1])), np.zeros(len(orbits))
        )

    def _anneal(self, cloud: _Cloud, patience: int) -> tuple[_Cloud, float, int]:
        """The posterior, the log of the mean weight on the way to it, and the number of steps.

        At each, the draws move until they have forgotten their weights, or for `patience` rounds at most.
        """
        power, total, count = 0.0, 0.0, cloud.orbits.shape[1]
        size = self._size if count else len(cloud.rest)
        for steps in range(1, _MOST_STEPS):
            gain = np.where(
                np.isfinite(cloud.end) & np.isfinite(cloud.start), cloud.end - cloud.start, -np.inf
            )
            if not np.isfinite(gain).any():
                raise ComputationError("the likelihood is zero wherever it was tried. Check the priors.")
            step = _longest_step(gain, 1 - power, _KEPT * np.isfinite(gain).sum())
            weights = np.exp(step * (gain - gain.max()))
            total += step * gain.max() + math.log(weights.mean())
            power = 1.0 if step == 1 - power else power + step
            places = (self._rng.random() + np.arange(size)) / size
            cloud = cloud.rows(
                np.searchsorted(np.cumsum(weights) / weights.sum(), places).clip(max=gain.size - 1)
            )
            before = cloud.end - cloud.start
            for _ in range(_PATIENCE if power == 1 else patience):
                pool = self._coordinates(cloud)
                for _ in range(4 + int(self._family.rest.free.sum()) + 10 * count):
                    checkpoint()
                    cloud = self._moved(cloud, pool, power)
                if not np.corrcoef(before, cloud.end - cloud.start)[0, 1] > _FORGOTTEN:
                    break
            if power == 1:
                return cloud, total, steps
        raise ComputationError("the annealing did not reach the posterior. Narrow the priors.")

    def _coordinates(self, cloud: _Cloud) -> Floats:
        charted = (
            chart.of(cloud.orbits[:, k]) for k, chart in enumerate(self._charts[: cloud.orbits.shape[1]])
        )
        return np.concatenate([*charted, cloud.rest], axis=1)

    def _moved(self, cloud: _Cloud, pool: Floats, power: float) -> _Cloud:
        rng, count = self._rng, cloud.orbits.shape[1]
        propose = self._jump if count and rng.random() < _JUMPS else self._stride
        rest, orbits, odds = propose(cloud, pool)
        new = self._weighed(rest, orbits)
        odds = (
            odds
            + power * (new.end - cloud.end)
            + ((1 - power) * (new.start - cloud.start) if power < 1 else 0)
        )
        taken = odds > -rng.standard_exponential(len(rest))
        for old, fresh in zip(cloud, new, strict=True):
            old[taken] = fresh[taken]
        return cloud

    def _jump(self, cloud: _Cloud, _: Floats) -> tuple[Floats, Floats, Floats]:
        """One planet is drawn afresh, which is how a draw changes its peak."""
        rng, count = self._rng, cloud.orbits.shape[1]
        k = count - 1 if rng.random() < 0.5 else int(rng.integers(count))
        kin = [j for j in range(count) if self._family.planets[j].is_like(self._family.planets[k])]
        guide, orbits = self._guides[k if rng.random() < 0.6 else int(rng.choice(kin))], cloud.orbits.copy()
        orbits[:, k] = guide.draw(len(orbits), rng)
        return cloud.rest, orbits, guide.log_density(cloud.orbits[:, k]) - guide.log_density(orbits[:, k])

    def _stride(self, cloud: _Cloud, pool: Floats) -> tuple[Floats, Floats, Floats]:
        """Some of the coordinates move by a share of the difference between two other draws."""
        rng, (size, count, _) = self._rng, cloud.orbits.shape
        planets = _PARTS[rng.integers(len(_PARTS), size=(size, count))] & (rng.random((size, count, 1)) < 0.5)
        others = rng.random(cloud.rest.shape) < rng.choice([0.0, 0.5, 1.0], (size, 1))
        moving = np.concatenate([planets.reshape(size, -1), others], axis=1)
        moving[~moving.any(axis=1)] = True
        reach = (
            2.4
            / np.sqrt(2 * moving.sum(axis=1, keepdims=True))
            * 10 ** (0.1 - 1.5 * rng.random((size, 1)) ** 2)
        )
        first, second = pool[rng.integers(len(pool), size=(2, size))]
        x = self._coordinates(cloud) + moving * reach * (first - second)
        orbits = self._charted(x, count)
        odds = self._log_stretch(cloud.orbits) - self._log_stretch(orbits)
        return np.ascontiguousarray(x[:, 5 * count :]), orbits, odds


def _longest_step(gain: Floats, most: float, wanted: float) -> float:
    """In the power, that leaves this effective number of draws."""
    gain = gain[np.isfinite(gain)] - gain.max()

    def is_short(step: float) -> bool:
        weights = np.exp(step * gain)
        return bool(weights.sum() ** 2 >= wanted * (weights @ weights))

    if is_short(most):
        return most
    low, high = -40.0, 0.0
    for _ in range(20):
        middle = 0.5 * (low + high)
        low, high = (middle, high) if is_short(most * math.exp(middle)) else (low, middle)
    return most * math.exp(low)

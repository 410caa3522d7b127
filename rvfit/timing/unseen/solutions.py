"""The perturbers that fit the times. Every period that could make their waves is tried, and the best race on."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit.inference.timed.swarm import ALONG, PERIOD, TIME, Course, K, Swarm, elements_of, winnow
from rvfit.timing.unseen.pairs import EXCLUDED, Pairs

_TRIES = 32
_FIRST = (1, 6), (0.5, 10)
_HEAT = (1, 8), (0.4, 20)
_LEADERS = 24, 16, 12, 8, 8, 8  # in each heat
_ENTRANTS = 128
_HOPEFUL = 40.0  # in the misfit
_FINE = 24  # steps to an orbit, at the end
_LASTING_STEPS = 1e5


@dataclass(frozen=True)
class Perturber:
    """An unseen planet, in the same plane, that fits the times. Its elements osculate in the middle of the data.

    It is one point of a valley in which `mass`, in Jupiter masses, trades against the eccentricities. `resonance` is
    the nearest ratio of periods, the outer's first. `stable` says whether the pair outlasts some 5000 inner orbits.
    """

    period: float
    mass: float
    e: float
    resonance: str | None
    chi2: float
    stable: bool


def find_perturbers(
    pairs: Pairs, frequencies: list[float], seed: int, progress: Callable[[str], None], *, weighed: bool
) -> tuple[Perturber, ...]:
    """Those near the best, for variations at these frequencies. Unless `weighed`, the planet's own mass is free."""
    rng, moving = np.random.default_rng(seed), np.ones((2, 5), dtype=bool)
    moving[0, K] = not weighed
    if not (periods := _suspects(pairs, frequencies)).size:
        return ()
    progress(f"Fitting perturbers at {periods.size} periods")
    starts = np.concatenate([_starts(pairs, period, 3, rng, weighed) for period in periods])
    field = _leaders(pairs, _descended(pairs.course, starts, moving, _FIRST), 0.5)
    for heat, count in enumerate(_LEADERS):
        if not len(field.x):
            return ()
        progress(f"Refining the best {count} perturbers")
        each, best = _ENTRANTS // count // 2, field.misfit[0]
        fresh = [
            _starts(pairs, periods[np.abs(1 / periods - 1 / one).argmin()], each, rng, weighed)
            for one in field.x[:count, 1, PERIOD]
        ]
        entrants = np.concatenate([field.x[:count], _varied(field.x[:count], each - 1, moving, rng), *fresh])
        found = _descended(pairs.course, entrants, moving, _HEAT)
        field = _leaders(pairs, Swarm(*map(np.concatenate, zip(field, found, strict=True))), 0.5)
        if (
            heat
            and field.misfit[0] > best - 1
            and _chi2(pairs, field.x[0]) < pairs.dof + 2 * math.sqrt(2 * pairs.dof)
        ):
            break
    hopeful = field.x[field.misfit < field.misfit[0] + _HOPEFUL]
    field = _leaders(pairs, _descended(replace(pairs.course, steps=_FINE), hopeful, moving, ((1, 200),)), 0.3)
    return tuple(_described(pairs, one) for one in field.x[field.misfit < field.misfit[0] + EXCLUDED])


def _suspects(pairs: Pairs, frequencies: list[float]) -> Floats:
    """Seen once an orbit, a perturber at P' makes a wave of frequency |j / P' - k / P| for any whole j and k."""
    orders = [
        (j, k)
        for j in range(1, 7)
        for k in range(8)
        if math.gcd(j, k) == 1 and (abs(j - k) < 4 or min(j, k) < 2)
    ]
    rates = np.array(
        [(k / pairs.period + sign * f) / j for j, k in orders for f in frequencies for sign in (1, -1)]
    )
    periods = np.sort(1 / rates[rates > 0])
    return periods[pairs.allows(periods)]


def _starts(pairs: Pairs, period: float, count: int, rng: np.random.Generator, weighed: bool) -> Floats:
    """Of many phases and shapes, those whose signal is most like the data's, each at the mass that then suits."""
    x = pairs.members(np.full(_TRIES, period), rng.random(_TRIES), np.full(_TRIES, 10 * pairs.lightest))
    x[:, 1, ALONG:TIME] = rng.normal(size=(_TRIES, 2)) * rng.choice([0.0, 0.04, 0.1], (_TRIES, 1))
    signal, slip = pairs.signals(x)
    power, overlap = np.vecdot(signal, signal) + 1e-300, signal @ pairs.left
    factor = np.clip(np.nan_to_num(overlap / power), 0.1, 3000)
    best = np.argsort(-np.nan_to_num(2 * factor * overlap - factor**2 * power, nan=-np.inf))[:count]
    x[:, 1, K] *= factor
    x[:, 0, [PERIOD, TIME]] += slip * factor[:, None]
    return x[best]


def _varied(parents: Floats, count: int, moving: Bools, rng: np.random.Generator) -> Floats:
    """Each with other masses and shapes, and some with another phase."""
    x = np.repeat(parents, count, axis=0)
    x[..., K] *= np.exp(rng.normal(0, [1.0, 0.5], (len(x), 2)) * moving[:, K])
    x[..., K] = np.maximum(x[..., K], moving[:, K] * x[:, ::-1, K] * rng.choice([0.0, 0.5], (len(x), 1)))
    x[..., ALONG:TIME] *= rng.choice([0.0, 0.5, 1.0], (len(x), 1, 1))
    x[..., ALONG:TIME] += rng.normal(0, 0.02, (len(x), 2, 2))
    x[:, 1, TIME] += x[:, 1, PERIOD] * rng.normal(size=len(x)) * rng.choice([0.0, 0.03, 0.3], len(x))
    return x


def _by_step(x: Floats) -> Iterator[Floats]:
    """The shortest period in a batch sets its step, so members go with their like."""
    bands = np.floor(np.log2(x[..., PERIOD].min(axis=1) / x[:, 0, PERIOD] * 0.99) * 1.5)
    return (x[bands == band] for band in np.unique(bands))


def _descended(course: Course, x: Floats, moving: Bools, rounds: tuple[tuple[float, int], ...]) -> Swarm:
    found = [winnow(course, one, moving, rounds) for one in _by_step(x)]
    return Swarm(*map(np.concatenate, zip(*found, strict=True)))


def _leaders(pairs: Pairs, swarm: Swarm, apart: float) -> Swarm:
    """The best of each family: those whose frequencies differ by less than this many cycles over the data."""
    turns, kept = pairs.baseline / swarm.x[:, 1, PERIOD], list[int]()
    usable = np.isfinite(swarm.misfit) & pairs.allows(swarm.x[:, 1, PERIOD])
    for k in np.argsort(swarm.misfit).tolist():
        if usable[k] and np.all(np.abs(turns[kept] - turns[k]) > apart):
            kept.append(k)
    return Swarm(swarm.x[kept], swarm.misfit[kept])


def _chi2(pairs: Pairs, member: Floats) -> float:
    """With the line fitted again, since the step of the integration shifts the mean period."""
    return float(np.sum((pairs.left - pairs.signals(member[None], _FINE)[0]) ** 2))


def _described(pairs: Pairs, member: Floats) -> Perturber:
    batch, (period, _, e, _, _) = pairs.course.batch(member[None]), elements_of(member[1]).tolist()
    mass, stable = float(batch.bodies()[0][0, 1]), bool(batch.survival(_LASTING_STEPS).stable[0])
    return Perturber(period, mass, e, _resonance(period / pairs.period), _chi2(pairs, member), stable)


def _resonance(ratio: float) -> str | None:
    ratio = max(ratio, 1 / ratio)
    pairs = [
        (k + order, k)
        for order in range(1, 6)
        for k in range(1, 8 if order < 4 else 2)
        if math.gcd(k, order) == 1
    ]
    outer, inner = min(pairs, key=lambda pair: abs(ratio * pair[1] / pair[0] - 1) * (pair[0] - pair[1]))
    return f"{outer}:{inner}" if abs(ratio * inner / outer - 1) < 0.06 else None

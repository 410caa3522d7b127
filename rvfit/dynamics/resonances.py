"""Periods that are nearly commensurate, and whether their angles librate."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from rvfit._arrays import Floats, Ints, frozen
from rvfit.dynamics.record import Record
from rvfit.orbits.masses import YEAR

_NEAR = (0.05, 0.03, 0.015, 0.01, 0.005)  # in the ratio of periods, by the order of the resonance
_LARGEST = 9  # whole number in a ratio
_DRIFT = 0.15  # of the amplitude, between the halves of a run
_GAP = 10.0  # degrees that an angle must never visit


@dataclass(frozen=True)
class Angle:
    """An angle along an integration. `librates` is None if the run was too short to tell.

    One that librates has a `centre` and an `amplitude` in degrees, and the `period` in years of its strongest cycle.
    `values` are degrees, at the times of the `History`.
    """

    name: str
    librates: bool | None
    centre: float | None = None
    amplitude: float | None = None
    period: float | None = None
    values: Floats = field(default_factory=lambda: np.empty(0), repr=False, compare=False)


@dataclass(frozen=True)
class Resonance:
    """`planets` whose mean periods are near `ratio`, in orbits of each: (3, 1) is three inner orbits to one outer.

    `offset` is the relative excess of the ratio of their periods. `super_period` is the time in years in which
    their conjunctions go round. A chain of three has neither, and one angle, Laplace's.
    """

    planets: tuple[str, ...]
    ratio: tuple[int, ...]
    offset: float | None
    super_period: float | None
    angles: tuple[Angle, ...]

    @property
    def librates(self) -> bool:
        """Whether any of its angles does."""
        return any(angle.librates for angle in self.angles)


def commensurability(ratio: float) -> tuple[int, int] | None:
    """The p : q that a ratio of periods is nearest to, by the measure of each order, if it is near any."""
    offsets = [(abs(ratio - 1) / _NEAR[2], 1, 1)] + [
        (abs(ratio * (p - order) / p - 1) / near, p, p - order)
        for order, near in enumerate(_NEAR, 1)
        for p in range(order + 1, _LARGEST + 1)
        if math.gcd(p, order) == 1
    ]
    offset, p, q = min(offsets)
    return (p, q) if offset < 1 else None


def follow(name: str, degrees: Floats, record: Record, shown: Ints, least_years: float = 0.0) -> Angle:
    """An angle librates if it keeps out of some arc, through two of its own cycles and `least_years`, with no drift."""
    values = frozen(degrees[shown] % 360)
    ranked = np.sort(degrees[np.isfinite(degrees)] % 360)
    gaps = np.diff(ranked, append=ranked[0] + 360)
    if ranked.size < 500:
        return Angle(name, None, values=values)
    if gaps.max() < _GAP:
        return Angle(name, False, values=values)
    amplitude = 180 - float(gaps.max()) / 2
    centre = float(ranked[gaps.argmax()] - amplitude) % 360
    swing = (degrees - centre + 180) % 360
    period, late = record.strongest_cycle(swing).period, record.times > record.times[-1] / 2
    drift = abs(_middle(swing[late]) - _middle(swing[~late]))
    if period is None or max(2 * period, least_years) * YEAR > record.times[-1] or drift > _DRIFT * amplitude:
        return Angle(name, None, values=values)
    return Angle(name, True, centre, amplitude, period, values)


def _middle(values: Floats) -> float:
    return float(values.max() + values.min()) / 2


def resonances(names: Sequence[str], record: Record, shown: Ints) -> Iterator[Resonance]:
    """Among neighbours and next neighbours that go round the same way."""
    rates, longitude, varpi = record.mean_motions, record.elements.longitude.T, record.elements.varpi.T
    prograde, found = record.elements.inclination[0] < 90, {}
    for i, j in itertools.combinations(range(len(names)), 2):
        if (
            j - i > 2
            or not (prograde[i] and prograde[j])
            or not (near := commensurability(rates[i] / rates[j]))
        ):
            continue
        p, q = found[i, j] = near
        # The periastra in an angle need about this long to show how far they go.
        share = (record.masses[i] + record.masses[j]) / record.totals[j]
        least_years = 180 / (rates[j] * YEAR * share) if share and p > q else 0.0
        angles = (
            follow(
                _written(
                    (p, "lambda", names[j]),
                    (-q, "lambda", names[i]),
                    (-k, "varpi", names[i]),
                    (k + q - p, "varpi", names[j]),
                ),
                p * longitude[j] - q * longitude[i] - k * varpi[i] - (p - q - k) * varpi[j],
                record,
                shown,
                least_years,
            )
            for k in range(p - q, -1, -1)
        )
        drift = abs(p * rates[j] - q * rates[i]) * YEAR
        offset = float(rates[i] / rates[j] * q / p - 1)
        yield Resonance(
            (names[i], names[j]), near, offset, float(360 / drift) if drift else None, tuple(angles)
        )
    for i in range(len(names) - 2):
        if (first := found.get((i, i + 1))) and (second := found.get((i + 1, i + 2))):
            (p, q), (r, s) = first, second
            # The two angles that hold the middle planet's periastron alone, combined so that it cancels.
            weights = np.array([(r - s) * q, -(r - s) * p - (p - q) * s, (p - q) * r])
            if weights.all():
                weights //= np.gcd.reduce(weights)
                chain, ratio = tuple(names[i : i + 3]), np.array([p * r, q * r, q * s])
                name = _written(*((w, "lambda", one) for w, one in zip(weights.tolist(), chain, strict=True)))
                angle = follow(name, weights @ longitude[i : i + 3], record, shown)
                yield Resonance(chain, tuple((ratio // np.gcd.reduce(ratio)).tolist()), None, None, (angle,))


def _written(*terms: tuple[int, str, str]) -> str:
    parts = (f"{'+-'[n < 0]} {f'{abs(n)} ' * (abs(n) > 1)}{symbol}({name})" for n, symbol, name in terms if n)
    return " ".join(parts).removeprefix("+ ")

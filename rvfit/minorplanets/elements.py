"""A track's elements, with their errors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Self

import numpy as np

from rvfit._arrays import Floats
from rvfit.inference.draws import Interval, unwrapped_angle
from rvfit.minorplanets.correction import Track
from rvfit.orbits.conic import Conic, tisserand

KEYS = ("a", "e", "i", "node", "peri", "M", "q", "t_perihelion", "period", "tisserand", "distance")
_PAIRS = 300


@dataclass(frozen=True, repr=False)
class OrbitElements:
    """Osculating and heliocentric, in the ecliptic of J2000: au, degrees and days. `errors` has each one's 1 sigma.

    `a` is negative for a hyperbola. It, `M` and `period` are None where the orbit could be a parabola. `tisserand` is
    with Jupiter. `distance` is from the observer, within the arc. `rms` is in arcseconds, for one coordinate.
    """

    a: float | None
    e: float | None
    i: float | None
    node: float | None
    peri: float | None
    M: float | None
    q: float | None
    t_perihelion: float | None
    period: float | None
    tisserand: float | None
    distance: float | None
    errors: Mapping[str, float | None]
    rms: float | None
    chi2: float | None

    @classmethod
    def _unknown(cls) -> Self:
        return cls(**dict.fromkeys((*KEYS, "rms", "chi2")), errors=MappingProxyType(dict.fromkeys(KEYS)))

    def _record(self) -> dict[str, object]:
        return {key: getattr(self, key) for key in (*KEYS, "rms", "chi2")} | {"errors": dict(self.errors)}

    def __repr__(self) -> str:
        known = ((key, getattr(self, key)) for key in KEYS[:8])
        return (
            f"OrbitElements({', '.join(f'{key}={value:.9g}' for key, value in known if value is not None)})"
        )


def element_draws(track: Track, values: Floats, epoch: float) -> dict[str, Floats]:
    """For sets of values, of which the first is the best. Angles and times do not jump between them."""
    orbit = Conic.from_state(track.carried(values, np.array([epoch]))[:, 0])
    mean, passage = orbit.mean_anomaly(0.0), orbit.t_periastron
    if (bound := orbit.e < 1)[0]:
        turns = np.rint(passage[0] / orbit.period[0] - passage / orbit.period)
        mean, passage = unwrapped_angle(mean), passage + turns * np.where(bound, orbit.period, 0)
    return {
        "a": orbit.a,
        "e": orbit.e,
        "i": orbit.inclination,
        "node": unwrapped_angle(orbit.node),
        "peri": unwrapped_angle(orbit.peri),
        "M": mean,
        "q": orbit.q,
        "t_perihelion": epoch + passage,
        "period": orbit.period,
        "tisserand": tisserand(orbit.q, orbit.e, orbit.inclination),
        "distance": 1 / values[:, 2],
    }


def elements_at(track: Track, epoch: float) -> tuple[OrbitElements, bool]:
    """With the errors of draws, and whether those are lopsided."""
    draws = element_draws(track, track.draws(_PAIRS), epoch)
    bound = float(np.mean(draws["e"] < 1))
    unknown = {"a", "M", "period"} if 0.025 < bound < 0.975 else set() if draws["e"][0] < 1 else {"period"}
    spreads = {key: Interval._of(np.minimum(draws[key], 1e30)) for key in KEYS if key not in unknown}
    best = {key: float(draws[key][0]) for key in spreads}
    errors = {key: _half_width(draws[key]) if key in spreads else None for key in KEYS}
    sides = [
        (spreads[key].upper - best[key], best[key] - spreads[key].lower)
        for key in ("a", "e", "q")
        if key in spreads
    ]
    best |= {key: best[key] % 360 for key in ("node", "peri", *["M"] * ("period" in best))}
    found = OrbitElements(
        **dict.fromkeys(KEYS) | best, errors=MappingProxyType(errors), rms=track.rms, chi2=track.chi2
    )
    return found, any(max(one) > 1.6 * min(one) for one in sides)


def _half_width(draws: Floats) -> float:
    """Their scatter about the best value. A long tail widens it, so that three times it holds 99% of them."""
    gaps = np.abs(np.minimum(draws, 1e30) - draws[0])
    usual, tail = np.percentile(gaps, [68.27, 99])
    return max(math.sqrt(np.square(np.minimum(gaps, 3 * usual)).mean()), float(tail) / 3)

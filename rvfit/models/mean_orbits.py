"""From the ellipse that a planet follows on average to the osculating one that starts it on its way.

A pull of one part in a thousand changes an osculating period by as much, and that is a whole turn in a
thousand orbits. So a Keplerian fit's elements are no start for an N-body model until they are corrected.
"""

from collections.abc import Container
from typing import NamedTuple

import numpy as np

from rvfit._arrays import Floats
from rvfit.models.nbody import NBody

_SAMPLES = 96
_ROUNDS = 4
_ROUGH = 0.02  # m/s
_CLOSE = 0.3  # degrees


def following(system: NBody, t: Floats, values: Floats, names: Container[str | None]) -> Floats:
    """`values`, changed so that the planets in `names` keep over times `t` to the ellipses that these give them.

    In a resonance no such orbit need exist; the result is then the nearest that was tried.
    """
    places = [k for k, planet in enumerate(system._members) if planet.name in names]
    if not places or len(system._members) < 2:
        return values
    columns = 5 * np.array(places)[:, None] + np.arange(5)
    best, least, trial = values, np.inf, values.copy()
    for _ in range(_ROUNDS):
        if (drift := _drift(system, t, trial, places, values[columns])) is None:
            break
        misfit = np.abs(drift.lead + np.outer([t.min(), t.max()], drift.rate)).max()
        if (misfit := misfit + np.degrees(np.abs(drift.excess).max())) < least:
            best, least = trial.copy(), misfit
        if misfit < _CLOSE:
            break
        trial[columns] = drift.applied(trial[columns], -1)
    return best


def mean_ellipses(system: NBody, t: Floats, values: Floats) -> Floats:
    """The other way: the five elements that each planet keeps to on average over times `t`."""
    orbits = values[: 5 * len(system._members)].reshape(-1, 5)
    drift = _drift(system, t, values, list(range(len(orbits))), orbits)
    return orbits if drift is None else drift.applied(orbits, 1)


class _Drift(NamedTuple):
    """Of planets from ellipses: in longitude, by degrees a day and at time zero; and in e exp(i omega)."""

    rate: Floats
    lead: Floats
    excess: Floats

    def applied(self, orbits: Floats, sign: int) -> Floats:
        period, K, e, omega, M0 = orbits.T
        vector = e * np.exp(1j * np.radians(omega)) + sign * self.excess
        turned = np.angle(vector, deg=True)
        period = period / np.clip(1 + sign * period * self.rate / 360, 0.9, 1.1)
        e = np.minimum(np.abs(vector), np.maximum(e, 0.95))
        return np.column_stack([period, K, e, turned, M0 + omega + sign * self.lead - turned])


def _drift(system: NBody, t: Floats, values: Floats, places: list[int], ellipses: Floats) -> _Drift | None:
    """None if the planets do not last."""
    times = np.linspace(min(t.min(), 0.0), max(t.max(), 1e-9), _SAMPLES)
    used = ((t.min() <= times) & (times <= t.max())) | (np.ptp(t) <= 0.1 * np.ptp(times))
    period, _, e, omega, M0 = ellipses.T[..., None]
    orbits = system._batch(values[None]).osculating(times, _ROUGH)[0, places]
    if not np.isfinite(orbits).all():
        return None
    ahead = np.unwrap(orbits[..., 3] + orbits[..., 4] - (omega + M0 + 360 * times / period), period=360)
    ahead -= 360 * np.rint(ahead[:, [np.abs(times).argmin()]] / 360)
    excess = orbits[..., 2] * np.exp(1j * np.radians(orbits[..., 3])) - e * np.exp(1j * np.radians(omega))
    rate, lead = np.polyfit(times[used], ahead[:, used].T, 1)
    return _Drift(rate, lead, excess[:, used].mean(axis=1))

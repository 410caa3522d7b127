"""From the ellipse that a planet follows on average to the osculating one that starts it on its way.

A pull of one part in a thousand changes an osculating period by as much, and that is a whole turn in a
thousand orbits. So a Keplerian fit's elements are no start for an N-body model until they are corrected.
"""

from collections.abc import Container

import numpy as np

from rvfit._arrays import Floats
from rvfit.models.nbody import NBody

_SAMPLES = 96
_ROUNDS = 4
_CLOSE = 0.3  # degrees


def following(system: NBody, t: Floats, values: Floats, names: Container[str | None]) -> Floats:
    """`values`, changed so that the planets in `names` keep over times `t` to the ellipses that these give them.

    In a resonance no such orbit need exist; the result is then the nearest that was tried.
    """
    places = [k for k, planet in enumerate(system._members) if planet.name in names]
    if not places or len(system._members) < 2:
        return values
    times = np.linspace(min(t.min(), 0.0), max(t.max(), 1e-9), _SAMPLES)
    used = (
        (t.min() <= times) & (times <= t.max())
        if np.ptp(t) > 0.1 * np.ptp(times)
        else np.full(_SAMPLES, True)
    )
    columns = 5 * np.array(places)[:, None] + np.arange(5)
    period, _, e, omega, M0 = values[columns].T[..., None]
    longitude, shape = omega + M0 + 360 * times / period, e * np.exp(1j * np.radians(omega))
    best, least, trial = values, np.inf, values.copy()
    for _ in range(_ROUNDS):
        orbits = system._batch(trial[None]).osculating(times)[0, places]
        if not np.isfinite(orbits).all():
            break
        ahead = np.unwrap(orbits[..., 3] + orbits[..., 4] - longitude, period=360)
        ahead -= 360 * np.rint(ahead[:, [np.abs(times).argmin()]] / 360)
        rate, lead = np.polyfit(times[used], ahead[:, used].T, 1)
        excess = np.mean((orbits[..., 2] * np.exp(1j * np.radians(orbits[..., 3])) - shape)[:, used], axis=1)
        misfit = np.abs(lead + np.outer(times[used], rate)).max() + np.degrees(np.abs(excess).max())
        if misfit < least:
            best, least = trial.copy(), misfit
        if misfit < _CLOSE:
            break
        own = trial[columns]
        vector = own[:, 2] * np.exp(1j * np.radians(own[:, 3])) - excess
        own[:, 0] /= np.clip(1 - own[:, 0] * rate / 360, 0.9, 1.1)
        own[:, 4] += own[:, 3] - lead - np.angle(vector, deg=True)
        own[:, 2], own[:, 3] = (
            np.minimum(np.abs(vector), np.maximum(own[:, 2], 0.95)),
            np.angle(vector, deg=True),
        )
        trial[columns] = own
    return best

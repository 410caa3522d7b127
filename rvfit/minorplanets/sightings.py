"""The geometry of looking at a body that goes round the Sun. Vectors are heliocentric and ecliptic, in au and days."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from rvfit._arrays import Floats
from rvfit.core.conics import drift
from rvfit.data.astrometry.positions import Astrometry
from rvfit.data.astrometry.solar_system import KM, MASSES, TO_ECLIPTIC, dynamical, earth, sky_axes
from rvfit.orbits.masses import LIGHT_AU, G

ARCSECONDS = 648_000 / math.pi  # in a radian


@dataclass(frozen=True)
class Sightings:
    """At each `time` in TT: the `earth`'s state, the `observer`'s place, and `axes` east, north and towards the body.

    `delay` is the time that light takes over one au.
    """

    time: Floats
    earth: Floats
    observer: Floats
    axes: Floats
    delay: float = 1 / LIGHT_AU

    @classmethod
    def of(cls, data: Astrometry) -> Self:
        return cls.at(data.time, data.observer, sky_axes(data.ra, data.dec))

    @classmethod
    def at(cls, utc: Floats, geocentric: Floats, axes: Floats) -> Self:
        own = earth(time := dynamical(utc))
        return cls(time, own, own[:, :3] + KM * geocentric @ TO_ECLIPTIC, axes)

    def __getitem__(self, rows: Any) -> Self:
        return replace(
            self, **{key: getattr(self, key)[rows] for key in ("time", "earth", "observer", "axes")}
        )

    def __len__(self) -> int:
        return self.time.size

    @property
    def direction(self) -> Floats:
        return self.axes[:, 2]

    def seen(self, states: Floats) -> Floats:
        """From the observer to where the body was when its light left, for its states (n_sets, n_times, 6)."""
        gap, lag = states[..., :3] - self.observer, np.zeros(states.shape[:2])
        for _ in range(3):
            lag = self.delay * np.linalg.norm(gap - lag[..., None] * states[..., 3:], axis=-1)
        earlier = drift(G, np.ascontiguousarray(states.reshape(-1, 6)), -lag.reshape(-1, 1))
        return earlier.reshape(states.shape)[..., :3] - self.observer

    def misses(self, states: Floats) -> Floats:
        """Observed less computed, (n_sets, n_times, 2), in arcseconds east and north."""
        return -offsets(self.axes, self.seen(states))

    def is_captive(self, k: int, state: Floats) -> bool:
        """Whether a body with this state at the kth time only keeps the Earth company.

        The Earth's own orbit passes through every line of sight, so orbits near it fit any short arc.
        """
        gap = state - self.earth[k]
        return bool(
            gap[3:] @ gap[3:] * np.linalg.norm(gap[:3]) < 2 * G * MASSES[2] and gap[:3] @ gap[:3] < 0.01
        )


def offsets(axes: Floats, vectors: Floats) -> Floats:
    """Arcseconds along the first two axes, by the stereographic projection, which keeps the far side far."""
    local = np.einsum("nij,bnj->bni", axes, vectors)
    return 2 * ARCSECONDS * local[..., :2] / (np.linalg.norm(local, axis=-1) + local[..., 2])[..., None]


def off_great_circle(sightings: Sightings) -> float:
    """The farthest that a position is from the great circle through the first and last, in arcseconds."""
    pole = np.cross(sightings.direction[0], sightings.direction[-1])
    return ARCSECONDS * float(np.abs(sightings.direction @ pole).max() / max(np.linalg.norm(pole), 1e-300))

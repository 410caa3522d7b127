"""From positions and velocities, (..., 6), to elements."""

from typing import NamedTuple

import numpy as np

from rvfit._arrays import Floats


class Elements(NamedTuple):
    """Osculating. Angles are degrees, and `peri` is the orbiting body's own. An unbound orbit has a < 0."""

    a: Floats
    e: Floats
    inclination: Floats
    node: Floats
    peri: Floats
    mean_anomaly: Floats

    @property
    def varpi(self) -> Floats:
        """The longitude of periastron. A retrograde orbit's own angles count backwards."""
        return self.node + np.where(self.inclination > 90, -self.peri, self.peri)

    @property
    def longitude(self) -> Floats:
        """The mean longitude."""
        return self.varpi + np.where(self.inclination > 90, -self.mean_anomaly, self.mean_anomaly)


def elements_of(mu: Floats, states: Floats) -> Elements:
    """For G times the mass, `mu`. Every angle is an arctangent, so none is mirrored at 90 degrees or lost at 0."""
    position, velocity = states[..., :3], states[..., 3:]
    spin, distance = np.cross(position, velocity), np.linalg.norm(position, axis=-1)
    level = np.hypot(spin[..., 0], spin[..., 1])
    node = np.where(level > 1e-14 * np.abs(spin[..., 2]), np.arctan2(spin[..., 0], -spin[..., 1]), 0.0)
    along = np.stack([np.cos(node), np.sin(node), np.zeros_like(node)], axis=-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        across = np.cross(spin / np.linalg.norm(spin, axis=-1, keepdims=True), along)
        vector = np.cross(velocity, spin) / mu[..., None] - position / distance[..., None]
        e = np.linalg.norm(vector, axis=-1)
        peri, latitude = (np.arctan2(np.vecdot(v, across), np.vecdot(v, along)) for v in (vector, position))
        E = np.arctan2(np.sqrt(1 - e * e) * np.sin(latitude - peri), e + np.cos(latitude - peri))
        a = 1 / (2 / distance - np.vecdot(velocity, velocity) / mu)
    return Elements(a, e, *np.degrees([np.arctan2(level, spin[..., 2]), node, peri, E - e * np.sin(E)]))


def mutual_inclination(first: Floats, second: Floats, between_nodes: Floats) -> Floats:
    """The angle between two orbits of these inclinations, all in degrees."""
    a, b, node = np.radians(first), np.radians(second), np.radians(between_nodes)
    haversine = np.sin((a - b) / 2) ** 2 + np.sin(a) * np.sin(b) * np.sin(node / 2) ** 2
    return np.degrees(2 * np.arcsin(np.sqrt(np.clip(haversine, 0, 1))))

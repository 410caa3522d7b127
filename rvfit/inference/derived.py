"""What follows from an orbit and its star: mass, size and starlight."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rvfit._arrays import Floats
from rvfit.data.star import PROPERTIES, Star
from rvfit.models.nbody import NBody
from rvfit.orbits.elements import mutual_inclination
from rvfit.orbits.masses import minimum_mass, semi_major_axis
from rvfit.orbits.starlight import equilibrium_temperature, insolation, luminosity_of

DERIVED = ("msini", "a", "insolation", "t_equilibrium")
COUPLED = ("mass", "inclination", "node", "mutual_inclination")
"""What only the planets of an N-body fit have."""


def stellar_values(star: Star) -> dict[str, Any]:
    """The properties that are known."""
    return {key: value for key in PROPERTIES if (value := getattr(star, key)) is not None}


def stellar_draws(star: Star, count: int, seed: int) -> dict[str, Floats]:
    """The same, each drawn on its own from a normal distribution that is cut off at zero."""
    rng, draws = np.random.default_rng([seed, 1]), {}
    for key, value in stellar_values(star).items():
        factor = np.zeros(count)
        while (again := factor <= 0).any():
            factor[again] = 1 + star._relative_error(key) * rng.standard_normal(again.sum())
        draws[key] = value * factor
    return draws


def derive(period: Any, K: Any, e: Any, star: Mapping[str, Any]) -> dict[str, Floats]:
    """Those of DERIVED that the known properties of the `star` allow. All may be arrays."""
    if "mass" not in star:
        return {}
    msini = minimum_mass(period, K, e, star["mass"])
    a = semi_major_axis(period, msini, star["mass"])
    return {"msini": msini, "a": a} | _starlight(a, e, star)


def derive_coupled(system: NBody, values: Floats, star: Mapping[str, Any]) -> dict[str, Floats]:
    """The same and COUPLED for the planets of an N-body signal, each as (n_sets, n_planets).

    The star's mass may differ from the signal's. A fitted inclination then follows it so that the interaction
    stays the same, and the planets' masses go as the star's. So they do if mid-times have weighed them.
    """
    masses, a, _ = system._batch(values).bodies()
    star = {key: np.reshape(value, (-1, 1)) for key, value in star.items()}
    scale, tilts, size = np.cbrt(star["mass"] / system._mstar), system._tilts(values), 5 * masses.shape[1]
    fitted = np.array([p.fixed is None for p in system._resolved[size::2]])
    found = {
        "mass": masses * scale ** (2 + (fitted | system._with_times)),
        "msini": masses * np.sin(np.radians(tilts[:, ::2])) * scale ** (2 + system._with_times),
        "a": a * scale,
    }
    if not system.coplanar:
        found["mutual_inclination"] = mutual_inclination(
            tilts[:, :1], tilts[:, ::2], tilts[:, 1::2] - tilts[:, 1:2]
        )
    return found | _starlight(found["a"], values[:, 2:size:5], star)


def _starlight(a: Floats, e: Floats, star: Mapping[str, Any]) -> dict[str, Floats]:
    found, luminosity = {}, star.get("luminosity")
    if luminosity is None and "radius" in star and "teff" in star:
        luminosity = luminosity_of(star["radius"], star["teff"])
    if luminosity is not None:
        found["insolation"] = insolation(luminosity, a, e)
        found["t_equilibrium"] = equilibrium_temperature(found["insolation"])
    return found


def linearised(period: float, K: float, e: float, star: Star) -> dict[str, tuple[float, Floats, float]]:
    """For each: its value, its derivatives by the five elements, and the error that the star's own errors add."""
    known = stellar_values(star)
    centre = np.array([period, K, e, *known.values()])
    steps = 1e-5 * np.array([period, K or 1.0, 1 - e, *known.values()])
    # Rows: the centre, then a step up in each value, then one down. The formulas are even in e and odd in K.
    trials = np.vstack([centre, centre + np.diag(steps), centre - np.diag(steps)]).T
    errors = np.array([value * star._relative_error(key) for key, value in known.items()])
    found = {}
    for key, values in derive(
        trials[0], trials[1], trials[2], dict(zip(known, trials[3:], strict=True))
    ).items():
        slopes = np.subtract(*values[1:].reshape(2, -1)) / (2 * steps)
        found[key] = (
            float(values[0]),
            np.append(slopes[:3], [0.0, 0.0]),
            float(np.linalg.norm(slopes[3:] * errors)),
        )
    return found


def linearised_coupled(
    system: NBody, values: Floats, k: int, star: Star
) -> dict[str, tuple[float, Floats, float]]:
    """The same for planet `k` of an N-body signal, with derivatives by all the signal's values."""
    known = stellar_values(star)
    centre = derive_coupled(system, values[None], known)

    def own(trials: Floats, properties: Mapping[str, Any] = known) -> Floats:
        return np.column_stack([one[:, k] for one in derive_coupled(system, trials, properties).values()])

    slopes = system._slopes(own, values, np.zeros(1))
    added = [
        (own(values[None], known | {key: value * (1 + 1e-6)}) - own(values[None]))[0]
        * 1e6
        * star._relative_error(key)
        for key, value in known.items()
    ]
    return {
        key: (float(one[0, k]), slopes[:, column], float(np.linalg.norm(np.array(added)[:, column])))
        for column, (key, one) in enumerate(centre.items())
    }

"""A fit's planets and instruments, as users read them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rvfit._arrays import Floats
from rvfit.inference.derived import DERIVED, linearised, linearised_coupled
from rvfit.inference.solver import Solution
from rvfit.inference.uncertainty import Uncertainty
from rvfit.models.evaluator import Block
from rvfit.models.keplerian import ELEMENTS
from rvfit.orbits.phases import conjunction_anomaly, conjunction_slopes
from rvfit.orbits.starlight import habitable_zone

QUANTITIES = (*ELEMENTS, "t_periastron", "t_conjunction", *DERIVED)


@dataclass(frozen=True)
class Alias:
    """A rival period, fully refitted, and its ln L less that of the period adopted."""

    period: float
    delta_log_likelihood: float


@dataclass(frozen=True)
class Planet:
    """Days, m/s, degrees, Jupiter masses and au. `omega` is the star's, and `M0` is at the fit's epoch.

    The two times are those nearest the middle of the data. `msini` and `a` are None without a stellar
    mass. `insolation` (the Earth's is 1), `t_equilibrium` (kelvin) and `habitable_zone` also need the star's
    luminosity, or its radius and temperature. `errors` holds one standard deviation of each quantity, or
    None for one that was fixed or that the data do not determine. `fap` is the false-alarm probability.
    `activity` says whether the signal may be the star's own, for the `activity_reasons`.

    In an N-body fit the elements osculate at the epoch, and the two times are those of that ellipse nearest to it.
    Only such a planet has a true `mass` and an `inclination`. If the orbits are not coplanar it also has a `node`,
    and a `mutual_inclination` to the first planet.
    """

    name: str
    period: float
    K: float
    e: float
    omega: float
    M0: float
    t_periastron: float
    t_conjunction: float
    msini: float | None
    a: float | None
    errors: Mapping[str, float | None]
    fap: float | None = None
    activity: bool | None = None
    aliases: tuple[Alias, ...] = ()
    insolation: float | None = None
    t_equilibrium: float | None = None
    habitable_zone: str | None = None
    mass: float | None = None
    inclination: float | None = None
    node: float | None = None
    mutual_inclination: float | None = None
    activity_reasons: tuple[str, ...] = ()

    def _repr_html_(self) -> str:
        from rvfit.views.displays import planet_page

        return planet_page(self).html()


@dataclass(frozen=True)
class Instrument:
    """`offset` and `jitter` in m/s. The jitter is zero under chi-square, and None if the likelihood has none."""

    name: str
    n_obs: int
    offset: float
    jitter: float | None
    rms: float
    errors: Mapping[str, float | None] = field(default_factory=dict)


def describe_planet(solution: Solution, block: Block, uncertainty: Uncertainty) -> Planet:
    signal, where = block
    model, values = solution.objective.model, solution.point.values[where]
    elements = signal._elements(values)
    period, K, e, omega, M0 = elements.tolist()
    found: dict[str, Any] = dict(zip(ELEMENTS, (period, K, e, omega % 360, M0 % 360), strict=True))
    slopes: dict[str, Floats] = dict(zip(ELEMENTS, np.eye(5), strict=True))

    weight = solution.whitener.weight
    owner, whole = solution.objective.evaluator.owner(block)
    middle = float(weight @ solution.objective.evaluator.moments / weight.sum()) if owner is signal else 0.0
    timed = f"{signal.name}.t_conjunction" in model.parameters
    for key, anomaly, (by_e, by_omega) in (
        ("t_conjunction", float(conjunction_anomaly(e, omega)), conjunction_slopes(e, omega)),
        ("t_periastron", 0.0, (0.0, 0.0)),
    ):
        turns = (anomaly - M0) / 360
        turns += round((values[4] - model.epoch if timed else middle) / period - turns)
        found[key] = model.epoch + turns * period
        slopes[key] = np.array([turns, 0, period * by_e / 360, period * by_omega / 360, -period / 360])

    chain, star = signal._element_slopes(values), model.data.star
    errors = {
        key: uncertainty.of(where, slopes[key] @ chain) if key in slopes else None for key in QUANTITIES
    }
    found |= dict.fromkeys(DERIVED)
    if owner is signal:
        derived = {
            key: (x, by @ chain, added) for key, (x, by, added) in linearised(period, K, e, star).items()
        }
    else:
        system, k = model._system[0], owner._members.index(signal)
        derived = linearised_coupled(system, solution.point.values[whole], k, star)
        if not k:
            derived.pop("mutual_inclination", None)
        for key, name in system._tilt_names(k).items():
            place = solution.objective.evaluator.names.index(name)
            found[key], errors[key] = float(solution.point.values[place]), uncertainty.of(place)
    for key, (value, by_value, added) in derived.items():
        found[key], errors[key] = value, uncertainty.of(whole, by_value)
        if (error := errors[key]) is not None or not solution.objective.free[whole].any():
            errors[key] = math.hypot(error or 0.0, added) or None
    if model.parameters[f"{signal.name}.K"].fixed == 0:  # mid-times alone say nothing of a lone planet's mass
        found["msini"] = errors["msini"] = None
    if found["insolation"] is not None:
        zone = habitable_zone(found["insolation"], star.teff)
        found["habitable_zone"] = None if zone is None else str(zone)
    if timed:
        found["t_conjunction"], errors["t_conjunction"] = float(values[4]), uncertainty.of(where.stop - 1)
    return Planet(str(signal.name), errors=errors, **found)


def describe_instruments(solution: Solution, uncertainty: Uncertainty) -> tuple[Instrument, ...]:
    evaluator, (values, _, residuals) = solution.objective.evaluator, solution.point
    data, places = evaluator.data, {name: k for k, name in enumerate(evaluator.names)}
    counts, residuals = np.bincount(data.instrument_index), residuals[: len(data)]
    scatter = np.sqrt(np.bincount(data.instrument_index, residuals**2) / counts)
    absent = 0.0 if solution.objective.model.likelihood._kind == "chi-square" else None
    instruments = []
    for name, count, rms in zip(data.instruments, counts.tolist(), scatter.tolist(), strict=True):
        offset, jitter = places[f"{name}.offset"], places.get(f"{name}.jitter")
        errors = {
            "offset": uncertainty.of(offset),
            "jitter": None if jitter is None else uncertainty.of(jitter),
        }
        extra = absent if jitter is None else float(values[jitter])
        instruments.append(Instrument(name, count, float(values[offset]), extra, rms, errors))
    return tuple(instruments)

"""From many sets of a model's values to each planet's quantities, and their intervals."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rvfit._arrays import Floats, frozen
from rvfit.inference.derived import derive, derive_coupled, stellar_draws
from rvfit.inference.result import Fit
from rvfit.models.keplerian import ELEMENTS
from rvfit.models.parameter import Parameter
from rvfit.models.priors import Normal
from rvfit.orbits.phases import conjunction_anomaly

PERCENTILES = (50, 15.8655, 84.1345)


@dataclass(frozen=True)
class Interval:
    """The 50th, 16th and 84th percentiles. An angle's may pass 0 or 360 degrees, so that they stay in order."""

    median: float
    lower: float
    upper: float

    @classmethod
    def _of(cls, draws: Floats) -> Self:
        return cls(*np.percentile(draws, PERCENTILES).tolist())

    @property
    def error(self) -> float:
        """Half the width."""
        return 0.5 * (self.upper - self.lower)


def _unwrapped(turns: Floats) -> Floats:
    """`turns` with whole ones taken off, to within half a turn of their circular mean. That is within ±1/2."""
    centre = np.angle(np.exp(2j * np.pi * turns).mean()) / (2 * np.pi)
    return turns - np.rint(turns - centre)


def unwrapped_angle(degrees: Floats, lowest: float = 0.0) -> Floats:
    """The same angles in one piece, with their median in the turn from `lowest`."""
    angles = degrees - 360 * np.rint(degrees / 360 - _unwrapped(degrees / 360))
    return angles - 360 * np.floor((np.median(angles) - lowest) / 360)


def _turn_start(angle: Parameter | None) -> float:
    """An angle is reported in the turn that its bounds or its prior are written in."""
    if angle and isinstance(angle.prior, Normal):
        return angle.prior.mean - 180
    return angle.bounds[0] if angle and angle.bounds and np.isfinite(angle.bounds[0]) else 0.0


def planet_draws(fit: Fit, values: Floats) -> dict[str, dict[str, Floats]]:
    """By planet and quantity, for whole vectors of values (n_sets, n_all). Times are those nearest the fit's."""
    blocks = {block.signal.name: block for block in fit.model._evaluator.planets}
    found, star = {}, stellar_draws(fit.data.star, len(values), fit.seed)
    for planet in fit.planets:
        signal, where = blocks[planet.name]
        draws = dict(zip(ELEMENTS, signal._elements(values[:, where]).T, strict=True))
        period, K, e, omega, M0 = draws.values()
        for key in ("omega", "M0"):
            draws[key] = unwrapped_angle(
                draws[key], _turn_start(fit.model.parameters.get(f"{planet.name}.{key}"))
            )
        for key, anomaly in (("t_periastron", 0.0), ("t_conjunction", conjunction_anomaly(e, omega))):
            near = getattr(planet, key)
            draws[key] = near + period * _unwrapped((anomaly - M0) / 360 - (near - fit.epoch) / period)
        if f"{planet.name}.t_conjunction" in fit.values:
            draws["t_conjunction"] = values[:, where.stop - 1]
        found[planet.name] = draws | derive(period, K, e, star)
        if planet.msini is None:
            found[planet.name].pop("msini", None)
    if fit.nbody:
        system, where = fit.model._system
        derived = derive_coupled(system, values[:, where], star)
        for k, member in enumerate(system._members):
            found[str(member.name)] |= {key: columns[:, k] for key, columns in derived.items()}
        found[str(system._members[0].name)].pop("mutual_inclination", None)
    return found


def named_draws(fit: Fit, values: Floats) -> dict[str, Floats]:
    """Every free parameter and each planet's derived quantities, by names such as "b.K" and "b.msini"."""
    draws = dict(zip(fit.model.parameters, values.T, strict=True))
    for name, quantities in planet_draws(fit, values).items():
        draws |= {f"{name}.{key}": column for key, column in quantities.items()}
    fixed = fit.model.parameters.keys() - fit.model.free
    return {name: frozen(column) for name, column in draws.items() if name not in fixed}

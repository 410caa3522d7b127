"""A proper prior for every parameter that the user gave none."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rvfit._arrays import frozen
from rvfit.inference.dynamical.accuracy import refined
from rvfit.inference.objective import MAX_E
from rvfit.inference.result import Fit
from rvfit.models.model import Model
from rvfit.models.nbody import with_inclination
from rvfit.models.parameter import Parameter
from rvfit.models.priors import Isotropic, LogUniform, Uniform

_ROOM = 10.0  # times the range of the velocities
_ERRORS = 1000.0
_STEEP = 15.0  # degrees: an inclination that the step should still suit


def with_inclination_free(fit: Fit) -> Fit:
    """A fit that could not measure its inclination assumes one. Its posterior must allow for them all."""
    if not fit.nbody or not (system := fit.model._system[0])._assumed or len(system._members) < 2:
        return fit
    model, (_, where) = with_inclination(fit.model, None), fit.model._system
    values = np.tile(fit._vector, (2, 1))
    values[1, where.stop - 1] = _STEEP
    place = model.free.index(f"{system.name}.inclination")
    covariance = np.insert(np.insert(fit.covariance, place, np.nan, axis=0), place, np.nan, axis=1)
    warnings = tuple(notice for notice in fit.warnings if notice.kind != "inclination_assumed")
    return replace(fit, model=refined(model, values), covariance=frozen(covariance), warnings=warnings)


def with_default_priors(fit: Fit) -> Model:
    """The fit's model with a prior on every free parameter. Bounds that the user gave become its range."""
    speed = 0.0
    if len(fit.data):
        spread = np.ptp(fit.predict() + fit.residuals - fit.components()["offsets"])
        speed = _ROOM * float(max(spread, fit.data.rv_err.max()))
    settings = dict(fit.model._settings)
    system = fit.model._system[0] if fit.nbody else None
    tilts = [p.name for p in system._resolved[5 * len(system._members) :]] if system else []
    for name in fit.model.free:
        parameter = fit.model.parameters[name]
        if parameter.prior is None and name in tilts and name.endswith(".inclination"):
            settings[name] = replace(parameter, start=fit.values[name], prior=Isotropic())
        elif parameter.prior is None:
            prior = _default(fit, parameter, speed)
            start = min(max(fit.values[name], prior.lower), prior.upper)
            settings[name] = replace(parameter, start=start, prior=prior)
    return fit.model.replace(parameters=settings)


def _default(fit: Fit, parameter: Parameter, speed: float) -> Uniform | LogUniform:
    owner, _, key = parameter.name.rpartition(".")
    planet = next((planet for planet in fit.planets if planet.name == owner and key in planet.errors), None)
    value, (lower, upper) = fit.values[parameter.name], parameter.bounds or (-math.inf, math.inf)
    kind: type[Uniform | LogUniform] = Uniform
    if planet and key == "period":
        # One peak of the periodogram. A chain cannot weigh the others, and a weak signal would wander off to them.
        reach, kind = 1 / max(fit.model._baseline, 1e-9), LogUniform
        if planet.mass is not None:  # an osculating period trades against the other elements
            reach = max(reach, min(8 * (planet.errors["period"] or 0) / value**2, 0.02 / value))
        longest = max(fit.period_range[1], 3 * value)
        low, high = 1 / (1 / value + reach), 1 / max(1 / value - reach, 1 / longest)
        lower = lower if lower > 1e-6 else -math.inf
    elif planet and key == "e":
        return Uniform(lower, MAX_E if upper >= 0.999999 and lower < MAX_E else upper)
    elif planet and key == "t_conjunction":
        low, high = value - planet.period / 2, value + planet.period / 2
    elif planet and key == "node" and math.isinf(upper - lower):
        low, high = value - 180, value + 180
        return Uniform(max(round(low), lower), min(round(high), upper))
    elif planet and parameter.unit == "deg":
        first = lower if math.isfinite(lower) else upper - 360 if math.isfinite(upper) else 0.0
        return Uniform(first, min(upper, first + 360))
    elif key == "dof" or (
        owner == fit.model.likelihood.name and fit.model.likelihood._is_dear and 0 < lower < upper < math.inf
    ):
        return LogUniform(lower, upper)
    else:
        reach = (
            speed
            if speed and parameter.unit == "m/s"
            else _ERRORS * (fit.errors[parameter.name] or abs(value) or 1.0)
        )
        reach = max(reach, 2 * value) if lower == 0 else reach
        low, high = value - reach, value + reach
    lower = lower if math.isfinite(lower) else _rounded(low, value - low, math.floor)
    return kind(lower, upper if math.isfinite(upper) else _rounded(high, high - value, math.ceil))


def _rounded(edge: float, distance: float, outward: Callable[[float], int]) -> float:
    """`edge` to the second digit of its `distance` from the fit, so that it reads well in a paper."""
    digits = 1 - math.floor(math.log10(min(distance, abs(edge) or distance)))
    return round(outward(edge * 10.0**digits) / 10.0**digits, digits)

"""Parameters: what is declared about a number, never its current value."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from rvfit._errors import InputError
from rvfit._units import as_float
from rvfit.models.priors import PRIORS, Density, Prior


@dataclass(frozen=True, kw_only=True)
class Parameter:
    """A parameter as a signal or likelihood declares it, or the changes that a user makes to one.

    `start` is where a fit begins. `bounds` limits it, and `prior` weighs it; a prior is renormalised
    within the bounds, and with none the parameter is flat. `fixed` takes it out of the fit. A likelihood's
    parameter that is `per_instrument` exists once for each instrument. The model fills in `name`.
    """

    name: str = ""
    unit: str = ""
    start: float | None = None
    bounds: tuple[float, float] | None = None
    prior: Prior | None = None
    fixed: float | None = None
    per_instrument: bool = False


Setting = float | Prior | Parameter
"""Wherever a parameter can be set, a bare number is its start and a bare prior is its prior."""


def as_changes(setting: Any, name: str, unit: str) -> Parameter:
    """Any setting as a `Parameter` of plain floats in `unit`."""
    if isinstance(setting, Prior):
        setting = Parameter(prior=setting)
    elif not isinstance(setting, Parameter):
        setting = Parameter(start=setting)
    start, fixed = (None if x is None else as_float(x, unit, name) for x in (setting.start, setting.fixed))
    bounds, prior = setting.bounds, setting.prior
    if bounds is not None:
        if isinstance(bounds, str) or not hasattr(bounds, "__len__") or len(bounds) != 2:
            raise InputError(f"the bounds of {name} must be two numbers, the lower and the upper.")
        lower, upper = (as_float(x, unit, f"a bound of {name}", infinite=True) for x in bounds)
        if not lower < upper:
            raise InputError(
                f"{name} has bounds {lower:g} to {upper:g}, but the lower must be below the upper."
            )
        bounds = lower, upper
    if prior is not None:
        if not isinstance(prior, Prior):
            raise InputError(f"the prior of {name} must be one of rvfit's, such as rvfit.Normal(0, 1).")
        prior = prior._in_unit(unit, f"the prior of {name}")
    if fixed is not None and prior is not None:
        raise InputError(f"{name} is both fixed and given a prior. Keep one of the two.")
    return replace(setting, start=start, bounds=bounds, prior=prior, fixed=fixed)


def resolve(declared: Parameter, name: str, settings: list[Setting]) -> Parameter:
    """`declared` under `name`, changed by each setting in turn. The result always has bounds.

    The declared bounds are what the parameter can physically be; settings can only narrow them.
    """
    base = as_changes(declared, name, declared.unit)
    lower, upper = base.bounds or (-math.inf, math.inf)
    start, prior, fixed, bounds = None, base.prior, base.fixed, None
    for changes in (as_changes(setting, name, declared.unit) for setting in settings):
        start = start if changes.start is None else changes.start
        bounds, prior, fixed = changes.bounds or bounds, changes.prior or prior, changes.fixed
    if fixed is None:
        for limits in filter(None, (bounds, prior._density()[:2] if prior else None)):
            lower, upper = max(lower, limits[0]), min(upper, limits[1])
        if not lower < upper or (prior and not prior._mass(lower, upper) > 0):
            raise InputError(f"the bounds and prior of {name} leave it no possible value. Widen them.")
    given = start if fixed is None else fixed
    if given is not None and not lower <= given <= upper:
        raise InputError(
            f"{name} is {given:g}, outside its range of {lower:g} to {upper:g}. Give a value within."
        )
    if given is None:
        if prior and (base.start is None or prior is not base.prior):
            given = prior._centre()
        elif base.start is None and bounds and math.isfinite(upper - lower):
            given = 0.5 * (lower + upper)
        else:
            given = base.start
    start = None if given is None else min(max(given, lower), upper)
    prior = prior if fixed is None else None
    return Parameter(
        name=name, unit=declared.unit, start=start, bounds=(lower, upper), prior=prior, fixed=fixed
    )


def density_of(parameter: Parameter) -> Density:
    """The log-density of a resolved parameter, normalised within its bounds."""
    lower, upper = parameter.bounds or (-math.inf, math.inf)
    if parameter.prior is None:
        return Density(lower, upper)
    whole = parameter.prior._density()
    return whole._replace(lower=lower, upper=upper, c=whole.c - math.log(parameter.prior._mass(lower, upper)))


def encode_setting(setting: Parameter) -> dict[str, Any]:
    """The table that stands for a setting in a configuration file or a saved fit. No bound is None."""
    entry: dict[str, Any] = {"start": setting.start, "fixed": setting.fixed}
    if setting.bounds:
        entry["bounds"] = [x if math.isfinite(x) else None for x in setting.bounds]
    if setting.prior:
        entry |= {"prior": setting.prior._kind, **asdict(setting.prior)}
    return {key: value for key, value in entry.items() if value is not None}


def decode_setting(entry: Any, name: str) -> Parameter:
    if not isinstance(entry, Mapping):
        return as_changes(entry, name, "")
    rest = dict(entry)
    start, fixed, bounds, kind = (rest.pop(key, None) for key in ("start", "fixed", "bounds", "prior"))
    if kind is not None and (not isinstance(kind, str) or kind not in PRIORS):
        raise InputError._unknown(f"prior for {name}:", kind, PRIORS)
    wanted = [field.name for field in fields(PRIORS[kind])] if kind else []
    for key in rest.keys() - wanted:
        raise InputError._unknown(f"key of {name}:", key, ["start", "fixed", "bounds", "prior", *wanted])
    if len(rest) < len(wanted):
        raise InputError(f"the {kind} prior of {name} needs {' and '.join(wanted)}.")
    if isinstance(bounds, list) and len(bounds) == 2:
        bounds = (-math.inf if bounds[0] is None else bounds[0], math.inf if bounds[1] is None else bounds[1])
    prior = PRIORS[kind](**rest) if kind else None
    return as_changes(Parameter(start=start, fixed=fixed, bounds=bounds, prior=prior), name, "")

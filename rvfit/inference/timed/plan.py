"""From mid-times and the arguments of `fit` to a model that has every planet."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rvfit._errors import InputError
from rvfit.data.timed.timings import TIMES
from rvfit.inference.fitting import fit
from rvfit.inference.plan import Request, given_periods, make_plan
from rvfit.inference.result import Fit
from rvfit.inference.timed.swarm import TYPICAL_E
from rvfit.models.keplerian import Keplerian
from rvfit.models.likelihoods import as_likelihood
from rvfit.models.model import Model
from rvfit.models.parameter import Parameter, as_changes
from rvfit.models.priors import Normal
from rvfit.models.signal import planets_of

WHITE = ("chi-square", "jitter", "student-t")
"""The noise that suits mid-times as well as velocities."""
_SAME_PERIOD = 0.02


def timing_noise_for(base: Model, request: Request, given: Any) -> Any:
    """--noise is for the times too, where it can be, unless they have their own."""
    if given is None and request.noise is not None:
        given = request.noise if not len(base.data) or as_likelihood(request.noise)._kind in WHITE else None
    if given is None:
        return (
            "chi-square"
            if request.jitter is False and base.timing_noise._kind == "jitter"
            else base.timing_noise
        )
    if as_likelihood(given)._kind not in (*WHITE, None):
        raise InputError._unknown(
            "noise model for mid-times (--timing-noise)", as_likelihood(given)._kind, WHITE
        )
    return given


def whole_model(source: Model | Fit, request: Request, timing_noise: Any) -> tuple[Model, dict[str, float]]:
    """The model with every planet, and the mean period of each."""
    base = source.model if isinstance(source, Fit) else source
    times, extra = base._timed.times, given_periods(request.periods)
    if not len(base.data) and (request.trend or request.decorrelate or request.signals):
        raise InputError(
            "--trend and --decorrelate are for velocities. For a changing period, see `rvfit oc`."
        )
    earlier = {planet.name: planet.period for planet in source.planets} if isinstance(source, Fit) else {}
    periods = {name: times._line(name).period for name in times.planets}
    extra = [
        one for one in extra if not any(abs(one / known - 1) < _SAME_PERIOD for known in periods.values())
    ]
    for name in [name for name, period in periods.items() if math.isnan(period)]:
        periods[name] = earlier.get(name) or (
            extra.pop(0) if extra else _period_by_velocities(base, name, request)
        )

    settings = {**base._settings, **request.parameters}
    own = {name: settings.pop(name) for name in list(settings) if name.startswith(f"{TIMES}.")}
    if as_likelihood(timing_noise)._kind != base.timing_noise._kind:
        own = {name: one for name, one in own.items() if name in request.parameters}
    if isinstance(source, Fit):  # what the earlier fit chose for itself is chosen again
        chosen = [
            name
            for name in base._settings
            if name not in request.parameters and _is_choice(base, source, name)
        ]
        settings = {name: one for name, one in settings.items() if name not in chosen}
    phases = {name: settings.pop(name) for name in list(settings) if name.endswith(".t_conjunction")}
    present = [planet.name for planet in planets_of(base.signals)]
    signals = [*base.signals, *(Keplerian(name) for name in times.planets if name not in present)]
    bare = Model(base.data, signals, base.likelihood, epoch=base.epoch)
    bare._settings = {name: one for name, one in settings.items() if name not in request.parameters}
    count = (
        len(planets_of(signals))
        + len(extra)
        + sum(
            name.endswith(".period") and name[:-7] not in (*present, *times.planets, "*") for name in settings
        )
    )
    plan = make_plan(
        bare,
        replace(
            request,
            periods=extra,
            planets=None,
            noise=request.noise if len(base.data) else None,
            parameters={name: one for name, one in settings.items() if name in request.parameters},
            nbody=(count > 1 or None) if request.nbody is None else request.nbody,
        ),
    )
    if request.planets not in (None, len(plan.names)):
        raise InputError(
            f"--planets is {request.planets}, but there are {len(plan.names)}. "
            "Add each that has no mid-times with --period."
        )
    for name in plan.names:
        start = earlier.get(name) or plan.model.parameters[f"{name}.period"].start
        if name not in periods and start is None:
            raise InputError(f"{name} has neither mid-times nor a period. Give it one with --period.")
        periods.setdefault(name, start or 0.0)
    model = plan.coupled or plan.model
    model = model.replace(times=times, timing_noise=timing_noise, parameters=model._settings | own | phases)
    return _anchored(model, periods), periods


def _is_choice(base: Model, earlier: Fit, name: str) -> bool:
    owner, _, key = name.rpartition(".")
    parameter = base.parameters.get(name)
    if parameter is None or owner not in [planet.name for planet in earlier.planets]:
        return False
    if key == "e" and parameter.prior == Normal(0.0, TYPICAL_E):
        return True
    return (
        key in ("K", "e", "omega") and parameter.fixed is not None and not (len(base.data) or earlier.nbody)
    )


def _period_by_velocities(base: Model, name: str, request: Request) -> float:
    """Of the planet in the velocities whose conjunctions come nearest to the times."""
    times = base._timed.times
    found = fit(base.data, circular=request.circular).planets if len(base.data) else ()
    rows = times.planet == name

    def miss(planet: Any) -> float:
        turns = (times.time[rows] - planet.t_conjunction) / planet.period - 0.5 * times.secondary[rows]
        return float(np.abs(turns - np.rint(turns)).mean())

    if not found:
        times._known_line(name, "; or velocities that show it, or --period")
    return min(found, key=miss).period


def _anchored(model: Model, periods: dict[str, float]) -> Model:
    """With starts for the periods, and each phase given by a conjunction, which is what mid-times measure."""
    times, settings = model._timed.times, dict(model._settings)
    system = model._system[0] if model._evaluator.system else None
    members = [planet.name for planet in system._members] if system else []

    def default(name: str, **changes: Any) -> None:
        unit = "d" if name.endswith(("period", "t_conjunction")) else model.parameters[name].unit
        old = as_changes(settings.get(name, Parameter()), name, unit)
        known = model.parameters.get(name, old)
        if known.fixed is None and (known.start is None or ("fixed" in changes and known.prior is None)):
            lower, upper = known.bounds or (-math.inf, math.inf)
            changes = {key: min(max(one, lower), upper) for key, one in changes.items()}
            settings[name] = replace(old, **changes)

    for planet in planets_of(model.signals):
        name, rows = str(planet.name), times.planet == planet.name
        default(f"{name}.period", start=periods[name])
        if not planet._layers("M0", f"{name}.M0", settings) and (rows.any() or name in members):
            near = model.epoch
            if rows.any() and name not in members:  # the event whose time is least entangled with the period
                centre = np.average(times.time[rows], weights=times.time_err[rows] ** -2)
                row = np.flatnonzero(rows)[np.abs(times.time[rows] - centre).argmin()]
                near = float(times.time[row] - times.secondary[row] * periods[name] / 2)
            default(f"{name}.t_conjunction", start=near)
        if not (len(model.data) or len(members) > 1):
            default(f"{name}.K", fixed=0.0)
            lag = times._line(name).lag / periods[name] if np.ptp(times.secondary[rows] * 1) else None
            default(
                *([f"{name}.e"] if lag is None else [f"{name}.omega"]),
                fixed=180.0 * (lag is not None and lag < 0.5),
            )
    return model.replace(parameters=settings)

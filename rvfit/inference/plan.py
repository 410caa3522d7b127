"""From the arguments of `fit` to a model, and to which of its planets are given and which are sought."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rvfit._errors import InputError
from rvfit._limits import MAX_PLANETS
from rvfit._units import as_count, as_float, as_floats, as_positive
from rvfit.data.rvdata import RVData
from rvfit.models.keplerian import Keplerian
from rvfit.models.likelihood import Likelihood
from rvfit.models.likelihoods import as_likelihood
from rvfit.models.linear import Trend
from rvfit.models.model import LETTERS, Model
from rvfit.models.nbody import TILTS, NBody, system_of
from rvfit.models.noise import ChiSquare, Jitter
from rvfit.models.parameter import Parameter, Setting, as_changes
from rvfit.models.priors import Normal
from rvfit.models.regressor import Regressor
from rvfit.models.signal import Signal, as_signals

DEFAULT_MAX_PLANETS = 10
DEFAULT_MAX_FAP = 0.001


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `fit` that shape the model. None leaves a thing as the source has it."""

    planets: int | None = None
    periods: Any = None
    search: bool | None = None
    max_planets: int | None = None
    max_fap: float | None = None
    circular: bool | None = None
    trend: int | None = None
    jitter: bool | None = None
    noise: Likelihood | str | None = None
    separate_amplitudes: bool | None = None
    decorrelate: str | Iterable[str] = ()
    signals: Signal | Iterable[Signal] | None = None
    parameters: Mapping[str, Setting] = field(default_factory=dict)
    star: Mapping[str, Any] = field(default_factory=dict)
    epoch: float | None = None
    nbody: bool | None = None
    inclination: float | None = None
    coplanar: bool | None = None
    relativity: bool | None = None
    orbit: type[Keplerian] = Keplerian


@dataclass(frozen=True)
class Plan:
    """`model` has every planet that might be used. Of `names`, the first `given` have periods, the first
    `least` are fitted whatever their significance, and the rest only if the search finds them
    with a false-alarm probability below `max_fap`. `trends` says whether it may also find a trend, and
    `rival_trends` whether one may stand in for a planet that is weighed.

    The planets of `model` are Keplerian. For an N-body fit, `coupled` is the same model with them in an `NBody`.
    """

    model: Model
    names: list[str]
    given: int
    least: int
    max_fap: float
    trends: bool
    rival_trends: bool
    coupled: Model | None


def changed_star(data: RVData, changes: Mapping[str, Any]) -> RVData:
    """A mass that is given also ends any doubt about the file's."""
    kept = [notice for notice in data.warnings if notice.kind != "stellar_mass" or "mass" not in changes]
    return data.replace(star=replace(data.star, **changes), warnings=kept) if changes else data


def make_plan(source: RVData | Model, request: Request) -> Plan:
    data = source if isinstance(source, RVData) else source.data
    data = changed_star(data, request.star)
    base = Model(data) if isinstance(source, RVData) else source
    settings = {**base._settings, **request.parameters}
    likelihood = _likelihood(base.likelihood, request, settings)
    groups = base.signals, as_signals(request.signals)
    system = system_of([*groups[0], *groups[1]])
    signals = [one for group in groups for signal in group for one in signal._members or (signal,)]
    # A planet that was set beside an NBody, and not in it, stays Keplerian.
    beside = [signal for group in groups if system_of(group) for signal in group]
    if request.trend is not None:
        signals = [signal for signal in signals if signal._kind != Trend._kind]
        signals += [Trend(degree)] if (degree := as_count(request.trend, "the trend (--trend)", 0, 2)) else []
    columns = [request.decorrelate] if isinstance(request.decorrelate, str) else request.decorrelate
    used = [signal.column for signal in signals if isinstance(signal, Regressor)]
    signals += [Regressor(column) for column in dict.fromkeys(columns) if column not in used]
    signals += [request.orbit(period=period) for period in given_periods(request.periods)]
    named = Model(data, signals).signals
    apart = {one.name for one, given in zip(named, signals, strict=True) if given in beside}
    signals = list(named)

    # A planet also comes to exist by having its period set, as in a configuration file.
    present = {signal.name for signal in signals}
    signals += [
        request.orbit(name) for name in LETTERS if name not in present and f"{name}.period" in settings
    ]
    declared = sum(signal._is_planet for signal in signals)
    least = (
        declared
        if request.planets is None
        else as_count(request.planets, "the number of planets (--planets)", 0, MAX_PLANETS)
    )
    if least < declared:
        raise InputError(
            f"--planets is {least}, but {declared} planets are given. "
            "Raise it, or take some out with `rvfit fit --drop NAME`."
        )
    searching = request.search
    if searching is None:
        searching = (
            request.max_planets is not None
            or request.max_fap is not None
            or (isinstance(source, RVData) and not declared and request.planets is None)
        )
    most = (
        DEFAULT_MAX_PLANETS
        if request.max_planets is None
        else as_count(request.max_planets, "--max-planets", least, MAX_PLANETS)
    )
    signals += [request.orbit() for _ in range((max(most, least) if searching else least) - declared)]
    if request.circular:
        signals = [_circular(signal) if signal._is_planet else signal for signal in signals]

    epoch = base.epoch if request.epoch is None else request.epoch
    owners = {
        "*",
        NBody.name,
        system and system.name,
        *(one.name for one in Model(data, signals).signals if one._is_planet),
    }
    tilts = {name: settings.pop(name) for name in list(settings) if _is_tilt(name, owners)}
    model = Model(data, signals, likelihood, parameters=settings, epoch=epoch)
    names = [
        str(signal.name)
        for signal in model.signals
        if signal._is_planet and f"{signal.name}.e" in model.parameters
    ]
    given = [name for name in names[:least] if _has_period(model, name)]
    is_open = request.trend is None and all(s.name != Trend.name for s in model.signals)
    names = given + [name for name in names if name not in given]
    coupled = _coupled(model, system, apart, tilts, request)
    return Plan(
        model,
        names,
        len(given),
        least,
        _max_fap(request.max_fap),
        bool(searching) and is_open,
        is_open,
        coupled,
    )


def _is_tilt(name: str, owners: set[Any]) -> bool:
    owner, _, key = str(name).rpartition(".")
    return key in TILTS and owner in owners


def _coupled(
    model: Model, system: NBody | None, apart: set[str | None], tilts: dict[str, Setting], request: Request
) -> Model | None:
    """`model` with its planets in an `NBody`, if anything asks for that. `system` is the one that it had."""
    options = request.inclination, request.coplanar, request.relativity
    asked = any(one is not None for one in options) or bool(tilts.keys() & request.parameters.keys())
    if request.nbody is False and asked:
        raise InputError("an inclination, or relativity, needs an N-body fit. Leave out nbody = false.")
    if request.nbody is False or not (request.nbody or system or asked):
        return None
    planets = tuple(one for one in model.signals if type(one) is Keplerian and one.name not in apart)
    if not planets:
        raise InputError("an N-body fit needs planets. Give their periods with --period, or let it search.")
    system = system._changed(_members=planets) if system else NBody(planets)
    if system._assumed and (request.nbody or asked):
        system = system._changed(_assumed=False, _settings={})
    own = any(name.rpartition(".")[0] not in ("*", system.name) for name in tilts.keys() & request.parameters)
    system.coplanar = system.coplanar and not own if request.coplanar is None else bool(request.coplanar)
    system.relativity = system.relativity if request.relativity is None else bool(request.relativity)
    if request.inclination is not None:
        if not 0.01 <= (angle := as_float(request.inclination, "deg", "--inclination")) <= 179.99:
            raise InputError(
                f"--inclination is {angle:g}, but must be between 0 and 180 degrees; 90 is edge-on."
            )
        tilts = tilts | {
            f"{(system if system.coplanar else planets[0]).name}.inclination": Parameter(fixed=angle)
        }
    # What an earlier fit set for the other arrangement of orbits no longer applies.
    kept = {
        name: setting
        for name, setting in tilts.items()
        if name in request.parameters
        or name[0] == "*"
        or name.startswith(f"{system.name}.") == system.coplanar
    }
    signals = [system if one is planets[0] else one for one in model.signals if one not in planets[1:]]
    return model.replace(signals=signals, parameters=model._settings | kept)


def _max_fap(value: float | None) -> float:
    if value is None:
        return DEFAULT_MAX_FAP
    if not 0 < (value := as_float(value, "", "--max-fap")) <= 0.5:
        raise InputError(f"--max-fap is {value:g}, but must be above 0 and at most 0.5.")
    return value


def given_periods(periods: Any) -> list[float]:
    if periods is None:
        return []
    listed = (
        periods
        if isinstance(periods, list | tuple)
        else np.ravel(as_floats(periods, "d", "periods")).tolist()
    )
    if len(listed) > MAX_PLANETS:
        raise InputError(
            f"{len(listed)} periods are more than the limit of {MAX_PLANETS} planets. Give fewer."
        )
    days = [as_positive(period, "d", "a period (--period)") for period in listed]
    if len(set(days)) < len(days):
        raise InputError("a period (--period) is given twice. Give each planet's once.")
    return days


def _likelihood(current: Likelihood, request: Request, settings: dict[str, Setting]) -> Likelihood:
    """The likelihood asked for. Without jitter, one that has other parameters gets its jitters fixed at zero."""
    likelihood = current if request.noise is None else as_likelihood(request.noise)
    if request.separate_amplitudes is not None:
        if "separate_amplitudes" not in likelihood._options():
            raise InputError(
                "--separate-amplitudes is for a Gaussian process. Give one, such as --noise rotation."
            )
        likelihood = type(likelihood)(
            likelihood.name, separate_amplitudes=request.separate_amplitudes, **likelihood._settings
        )
    if likelihood is not current:  # what was set for the earlier noise alone goes with it
        gone = {
            key
            for key in current.parameters
            if key not in likelihood.parameters or likelihood._declared(key) != current._declared(key)
        }
        for name in [
            name for name in settings if name.rpartition(".")[2] in gone and name not in request.parameters
        ]:
            del settings[name]
    if request.jitter is False and likelihood._kind == Jitter._kind:
        for name in [
            name for name in settings if name.endswith(".jitter") and name not in request.parameters
        ]:
            del settings[name]
        return ChiSquare()
    if request.jitter is False and "jitter" in likelihood.parameters:
        settings["*.jitter"] = Parameter(fixed=0.0)
    if request.jitter and request.noise is None and likelihood._kind == ChiSquare._kind:
        return Jitter()
    return likelihood


def _circular(planet: Signal) -> Signal:
    return planet._changed(_settings={**planet._settings, "e": Parameter(fixed=0.0)})


def _has_period(model: Model, name: str) -> bool:
    """Whether the user has pointed at one period. Bounds or a broad prior only say where to search."""
    period, planet = model.parameters[f"{name}.period"], next(s for s in model.signals if s.name == name)
    layers = [
        as_changes(layer, period.name, "d")
        for layer in planet._layers("period", period.name, model._settings)
    ]
    return (
        period.fixed is not None
        or isinstance(period.prior, Normal)
        or any(layer.start is not None for layer in layers)
    )

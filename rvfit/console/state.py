"""One step of the console's history. Every edit gives a new one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from rvfit._errors import InputError
from rvfit._units import as_float
from rvfit.data.repairs import without
from rvfit.data.rvdata import RVData
from rvfit.data.star import KEYWORDS
from rvfit.inference.assembly import with_star
from rvfit.inference.by_hand import evaluate
from rvfit.inference.fitting import fit, is_derived_only
from rvfit.inference.plan import changed_star
from rvfit.inference.result import Fit
from rvfit.inference.sampling.samples import Samples
from rvfit.models.keplerian import ELEMENTS, Keplerian
from rvfit.models.likelihood import Likelihood
from rvfit.models.likelihoods import as_likelihood
from rvfit.models.linear import Trend
from rvfit.models.model import LETTERS, Model
from rvfit.models.nbody import system_of
from rvfit.models.parameter import Parameter
from rvfit.models.signal import Signal, planets_of
from rvfit.models.signal import without as without_planets
from rvfit.views.exports import fit_of


@dataclass(frozen=True, eq=False)
class State:
    """`data` has every row, also those `left_out`. The parts have no settings: those are in `limits` and `fixed`.

    `result` is the fit or the chain that gave the `values`, until they are edited. `source` is the Python
    expression that loads the data, if there is one.
    """

    data: RVData
    signals: tuple[Signal, ...]
    likelihood: Likelihood
    epoch: float
    values: Mapping[str, float]
    periods: tuple[float, float]
    limits: Mapping[str, Parameter] = field(default_factory=dict)
    fixed: frozenset[str] = frozenset()
    left_out: frozenset[int] = frozenset()
    result: Fit | Samples | None = None
    source: str | None = None
    used: RVData = field(default=None)  # type: ignore[assignment]

    @classmethod
    def of(cls, result: Fit | Samples, source: str | None = None) -> Self:
        made = fit_of(result)
        model = made.model
        signals = tuple(map(_bare, model.signals))
        likelihood = model.likelihood._changed(_settings={})
        plain = Model(made.data, signals, likelihood).parameters
        limits = {
            name: Parameter(
                bounds=None if one.prior and one.bounds == one.prior._density()[:2] else one.bounds,
                prior=one.prior,
            )
            for name, one in model.parameters.items()
            if name not in plain or (one.fixed is None and (one.prior or one.bounds != plain[name].bounds))
        }
        fixed = {name for name, one in model.parameters.items() if one.fixed is not None}
        fixed -= {
            f"{planet.name}.omega" for planet in made.planets if f"{planet.name}.e" in fixed and not planet.e
        }
        return cls(
            made.data, signals, likelihood, made.epoch, made.values, made.period_range, limits, frozenset(fixed),
            result=result, source=source, used=made.data,
        )  # fmt: skip

    def adopting(self, result: Fit | Samples) -> "State":
        """With what was computed from this state. The rows left out can still be taken back."""
        new = State.of(result, self.source)
        kept = {name: one for name, one in self.limits.items() if name in new.fixed}
        values = {**self.values, **new.values}
        return replace(
            new, data=self.data, left_out=self.left_out, limits={**new.limits, **kept}, values=values
        )

    @cached_property
    def settings(self) -> dict[str, Parameter]:
        timed = {name: self.values[name] for name in self.limits if name.endswith(".t_conjunction")}
        timed = {name: time for name, time in timed.items() if name.rpartition(".")[0] in self.planets}
        plain = Model(self.used, self.signals, self.likelihood, parameters=timed).parameters
        settings = {}
        for name, parameter in plain.items():
            owner, _, key = name.rpartition(".")
            is_round = key == "omega" and f"{owner}.e" in self.fixed and self.values[f"{owner}.e"] == 0
            value = self.values.get(name, parameter.start or 0.0)
            if name in self.fixed or is_round:
                settings[name] = Parameter(fixed=value)
            elif name in timed or (owner in self.planets and key == "period"):
                settings[name] = replace(self.limits.get(name, Parameter()), start=value)
            elif name in self.limits:
                settings[name] = self.limits[name]
            elif (
                owner not in self.planets
                and parameter.start is None
                and key != "offset"
                and owner != Trend.name
            ):
                settings[name] = Parameter(start=value)  # a user's own signal may have no other
        return settings

    @cached_property
    def model(self) -> Model:
        return Model(self.used, self.signals, self.likelihood, parameters=self.settings, epoch=self.epoch)

    @cached_property
    def fit(self) -> Fit:
        if self.result is not None:
            return fit_of(self.result)
        parameters = self.model.parameters
        values = {name: self.values.get(name, parameters[name].start or 0.0) for name in self.model.free}
        return evaluate(self.model, values, min_period=self.periods[0], max_period=self.periods[1])

    @cached_property
    def planets(self) -> list[str]:
        return [str(planet.name) for planet in planets_of(self.signals)]

    @property
    def trend(self) -> int:
        return next((one.degree for one in self.signals if isinstance(one, Trend)), 0)

    def _edited(self, **changes: Any) -> "State":
        return replace(self, result=None, **changes)

    def _known(self, name: str) -> Parameter:
        if name not in (parameters := self.fit.model.parameters):
            raise InputError._unknown("parameter", name, parameters)
        return parameters[name]

    def _chosen(self, name: str) -> tuple[Signal, ...]:
        """An inclination that the user has touched is no longer one that the fit assumed."""
        if not name.endswith(".inclination"):
            return self.signals
        return tuple(
            one._changed(_assumed=False) if one is system_of(self.signals) else one for one in self.signals
        )

    def with_value(self, name: str, value: Any) -> "State":
        number = as_float(value, self._known(name).unit, name)
        return self._edited(values={**self.values, name: number}, signals=self._chosen(name))

    def with_fixed(self, name: str, is_fixed: bool) -> "State":
        self._known(name)
        fixed = self.fixed | {name} if is_fixed else self.fixed - {name}
        return self._edited(
            fixed=fixed, values={**self.values, **self.fit.values}, signals=self._chosen(name)
        )

    def with_planet(self, period: float) -> "State":
        """Fitted to the residuals, so that the other planets stay as they are."""
        now = self.fit
        if not (name := next((letter for letter in LETTERS if letter not in self.planets), "")):
            raise InputError("there is no letter left for another planet. Remove one.")
        rest = now.data.replace(rv=now.residuals)
        held = {
            name: Parameter(fixed=now.values[name])
            for name in now.values
            if name.startswith(f"{self.likelihood.name}.")
        }
        found = fit(rest, periods=[period], noise=self.likelihood, epoch=self.epoch, parameters=held)
        values = {**self.values, **now.values}
        values |= {f"{name}.{key}": getattr(found.planets[0], key) for key in ELEMENTS}
        for own in now.model.free:
            if own.endswith(".offset") and own in found.values:
                values[own] += found.values[own]
            elif own.endswith(".jitter") and own not in self.limits:
                values[own] = found.values[own]
        if system := system_of(self.signals):
            joined = system._changed(_members=(*system._members, Keplerian(name)))
            return self._edited(
                signals=tuple(joined if one is system else one for one in self.signals), values=values
            )
        return self._edited(signals=(*self.signals, Keplerian(name)), values=values)

    def without_planet(self, name: str) -> "State":
        if name not in self.planets:
            raise InputError("there is no planet to remove.")
        state = self.as_ellipses() if len(self.planets) <= 2 else self
        return state._edited(
            signals=tuple(without_planets(state.signals, {name})),
            fixed=frozenset(one for one in state.fixed if one.rpartition(".")[0] != name),
            limits={key: one for key, one in state.limits.items() if key.rpartition(".")[0] != name},
        )

    def as_ellipses(self) -> "State":
        return self._edited(
            signals=tuple(one for signal in self.signals for one in signal._members or (signal,))
        )

    def with_noise(self, noise: str) -> "State":
        """What was set for the earlier noise alone goes with it."""
        own = f"{self.likelihood.name}."
        values, limits = (
            {k: v for k, v in one.items() if not k.startswith(own)} for one in (self.values, self.limits)
        )
        fixed = frozenset(name for name in self.fixed if not name.startswith(own))
        return self._edited(likelihood=as_likelihood(noise), values=values, limits=limits, fixed=fixed)

    def with_trend(self, degree: int) -> "State":
        signals = [one for one in self.signals if not isinstance(one, Trend)]
        return self._edited(signals=(*signals, *([Trend(degree)] if degree else [])))

    def with_star(self, flag: str, value: float | None) -> "State":
        """A fit stays one, unless its velocities depend on the star. A chain does not."""
        if flag not in KEYWORDS:
            raise InputError._unknown("property of the star", flag, KEYWORDS)
        changes = {flag: value, f"{flag}_error": None}
        fields = {KEYWORDS[key]: one for key, one in changes.items()}
        state = self._edited(data=changed_star(self.data, fields), used=changed_star(self.used, fields))
        if self.result is not None and self.fit.converged and is_derived_only(self.fit, changes):
            return replace(state, result=with_star(self.fit, changes))
        return state

    def toggling(self, row: int) -> "State":
        left_out = self.left_out ^ {row}
        rows = np.isin(np.arange(len(self.data)), list(left_out))
        return self._edited(
            left_out=left_out, used=without(self.data, rows, "The console") if left_out else self.data
        )


def _bare(signal: Signal) -> Signal:
    members = {"_members": tuple(map(_bare, signal._members))} if signal._members else {}
    return signal._changed(_settings={}, **members)

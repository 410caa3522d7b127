"""The model: data, signals, a likelihood and priors."""

import string
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rvfit._arrays import Bools, Floats
from rvfit._errors import InputError
from rvfit._limits import MAX_PLANETS, MAX_TIME
from rvfit._units import as_float, as_floats
from rvfit.data.rvdata import RVData
from rvfit.data.timed.timings import TimingData
from rvfit.models.evaluator import Evaluator
from rvfit.models.likelihood import Likelihood
from rvfit.models.likelihoods import as_likelihood
from rvfit.models.linear import Offsets
from rvfit.models.nbody import NBody
from rvfit.models.parameter import Parameter, Setting
from rvfit.models.signal import Signal, as_signals, planets_of, without
from rvfit.models.timed import TimedEvaluator

LETTERS = string.ascii_lowercase[1:]
Values = ArrayLike | Mapping[str, float]


class Model:
    """Signals, an offset per instrument and a likelihood, bound to data. It holds no values and can be pickled.

    `parameters` changes any parameter by name, as in {"b.e": Parameter(fixed=0)}; "*.jitter" means every
    jitter. `epoch` is the time of M0 and the zero of trends, by default the first observation.

    `times` adds mid-times, each of the planet that has its name. They may also be the only `data`. `likelihood` is
    "jitter" by default, and `timing_noise`, which scores the times' residuals in seconds, is "chi-square".

    Methods take values for the parameters in `free`: a mapping by name, one row (D,), or a batch (B, D).
    """

    data: RVData
    times: TimingData | None
    signals: tuple[Signal, ...]
    likelihood: Likelihood
    timing_noise: Likelihood
    epoch: float
    free: tuple[str, ...]

    def __init__(
        self,
        data: RVData | TimingData,
        signals: Signal | Iterable[Signal] | None = None,
        likelihood: Likelihood | str | None = None,
        *,
        parameters: Mapping[str, Setting] | None = None,
        epoch: float | None = None,
        times: TimingData | None = None,
        timing_noise: Likelihood | str | None = None,
    ) -> None:
        if isinstance(data, TimingData) and times is None:
            times, data = data, data._alone
            likelihood, timing_noise = None, likelihood if timing_noise is None else timing_noise
        if times is not None and not isinstance(times, TimingData):
            raise InputError(f"times must be TimingData, not {type(times).__name__}. Use rvfit.load_times.")
        if not isinstance(data, RVData):
            raise InputError(
                f"a Model needs RVData, not {type(data).__name__}. Use rvfit.load or rvfit.RVData."
            )
        if times is not None and times.simulated and not data.simulated:
            data = data.replace(simulated=True, warnings=[*times._simulations, *data.warnings])
        self.data, self.times = data, times
        self.timing_noise = as_likelihood("chi-square" if timing_noise is None else timing_noise)
        self.signals = _named(as_signals(signals))
        self.likelihood = as_likelihood(
            "chi-square" if not len(data) else "jitter" if likelihood is None else likelihood
        )
        self._dates = data.time if times is None else np.concatenate([data.time, times.time])
        self.epoch = (
            float(self._dates.min() if self._dates.size else 0.0)
            if epoch is None
            else as_float(epoch, "d", "the epoch")
        )
        if abs(self.epoch) > MAX_TIME:
            raise InputError(
                f"the epoch {self.epoch:g} is too large for days. Give one near the observations."
            )
        self._settings = dict(parameters or {})

        parts = [
            one if times is None else one._changed(_with_times=True) for one in (*self.signals, Offsets())
        ]
        bound = [signal._bind(data, self.epoch, self._settings) for signal in parts]
        noise = self.likelihood._bind(data, self.epoch, self._settings)
        self._evaluator = (
            Evaluator(data, self.epoch, bound, noise)
            if times is None
            else TimedEvaluator(data, self.epoch, bound, noise, times, self.timing_noise, self._settings)
        )
        names = self._evaluator.names
        for name, count in Counter(names).items():
            if count > 1:
                raise InputError(f"two parameters are called {name!r}. Give the signals different names.")
        for name in self._settings.keys() - names:
            if not str(name).startswith("*."):
                raise InputError._unknown("parameter", name, names)
            keys = [
                *dict.fromkeys(["period", "K", "e", "omega", "M0", *(n.rpartition(".")[2] for n in names)])
            ]
            if name[2:] not in keys:
                raise InputError._unknown("parameter", name, [f"*.{key}" for key in keys])
        self.free = tuple(name for name, free in zip(names, self._evaluator.free, strict=True) if free)

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        """Every parameter by name, with its unit, bounds and prior, or its fixed value."""
        return MappingProxyType(dict(zip(self._evaluator.names, self._evaluator.parameters, strict=True)))

    def replace(self, **changes: Any) -> "Model":
        """A copy with some of the constructor's arguments changed."""
        current = {
            name: getattr(self, name)
            for name in ("data", "signals", "likelihood", "epoch", "times", "timing_noise")
        }
        current["parameters"] = self._settings
        return Model(**current | changes)

    def _without(self, planets: Collection[str]) -> "Model":
        """Less those planets, and what was set for them or for a system that they leave empty."""
        signals = without(self.signals, planets)
        gone = {*planets, *(one.name for one in self.signals)} - {one.name for one in signals}
        kept = {name: one for name, one in self._settings.items() if name.rpartition(".")[0] not in gone}
        return self.replace(signals=signals, parameters=kept)

    def log_prior(self, values: Values) -> Any:
        """The sum of the priors' log-densities: 0 where there is none, and -inf outside the bounds."""
        batch, single = self._batch(values)
        prior = self._evaluator.log_prior(batch)
        return float(prior[0]) if single else prior

    def log_likelihood(self, values: Values) -> Any:
        """ln L with no prior in it; -inf outside the bounds."""
        batch, single = self._batch(values)
        allowed = np.where(self._outside(batch).any(axis=1), -np.inf, 0.0)
        likelihood = self._evaluator.log_likelihood_where(allowed, batch)
        return float(likelihood[0]) if single else likelihood

    def log_probability(self, values: Values) -> Any:
        """The log-posterior, up to its normalisation. A batch costs far less per set than single calls."""
        batch, single = self._batch(values)
        total = self._evaluator.log_prior(batch)
        total += self._evaluator.log_likelihood_where(total, batch)
        return float(total[0]) if single else total

    def residuals(self, values: Values) -> Floats:
        """The data less the model, in m/s."""
        batch, single = self._possible(values)
        residuals = self._evaluator.residuals(batch)[:, : len(self.data)]
        return residuals[0] if single else residuals

    def timing_residuals(self, values: Values) -> Floats:
        """Each observed mid-time less the model's nearest, in days."""
        batch, single = self._possible(values)
        residuals = -self._timed.delays(batch)
        return residuals[0] if single else residuals

    def components(self, values: Values, time: ArrayLike | None = None) -> dict[str, Floats]:
        """Each signal's velocities by its name: at `time`, or else at the data, with their "offsets".

        An `NBody` has a term for each of its planets.
        """
        batch, single = self._possible(values)
        return {
            name: part[0] if single else part for name, part in self._terms(batch, time, apart=True).items()
        }

    def _terms(self, batch: Floats, time: ArrayLike | None, *, apart: bool) -> dict[str, Floats]:
        """A signal's planets come `apart` only at a cost."""
        evaluator = self._evaluator
        times = self.data.time if time is None else as_floats(time, "d", "time")
        t = np.ravel(times - self.epoch)
        parts = {}
        for signal, where in evaluator.blocks:
            if time is None and signal._is_linear:
                first = evaluator.linear.start
                rows = evaluator.design[where.start - first : where.stop - first, : len(self.data)]
                parts[str(signal.name)] = batch[:, where] @ rows
            elif signal._kind != Offsets._kind:
                own = batch[:, where]
                parts |= signal._parts(t, own) if apart else {str(signal.name): signal.rv_batch(t, own)}
        return {name: velocities.reshape(len(batch), *times.shape) for name, velocities in parts.items()}

    def predict(self, values: Values, time: ArrayLike | None = None, instrument: str | None = None) -> Floats:
        """Model velocities at the data, or at `time`. There an offset is added only for a named `instrument`."""
        batch, single = self._possible(values)
        shape = np.shape(self.data.time if time is None else as_floats(time, "d", "time"))
        total = np.zeros((len(batch), *shape))
        for term in self._terms(batch, time, apart=False).values():
            total += term
        if instrument is not None:
            if time is None:
                raise InputError(
                    "the data have their own instruments. Give `instrument` only together with `time`."
                )
            if instrument not in self.data.instruments:
                raise InputError._unknown("instrument", instrument, self.data.instruments)
            total += batch[:, self._evaluator.names.index(f"{instrument}.offset")].reshape(
                -1, *[1] * len(shape)
            )
        return total[0] if single else total

    def transit_times(self, values: Values, start: float, end: float) -> dict[str, Floats]:
        """For each planet of an `NBody`, the times from `start` to `end` when it is in front of its star and
        closest to it on the sky. It transits then if the inclination allows. A batch is padded with NaN."""
        batch, single = self._possible(values)
        signal, where = self._system
        first, last = (
            as_float(time, "d", what) - self.epoch for time, what in ((start, "start"), (end, "end"))
        )
        found, times = signal._crossings(batch[:, where], first, last, on_sky=True), {}
        for k, planet in enumerate(signal._members):
            own = np.sort(np.where((first <= found[:, k]) & (found[:, k] <= last), found[:, k], np.nan))
            own = self.epoch + own[:, np.isfinite(own).any(axis=0)]
            times[str(planet.name)] = own[0] if single else own
        return times

    def _repr_html_(self) -> str:
        from rvfit.views.displays import model_page

        return model_page(self).html()

    def __repr__(self) -> str:
        signals = " + ".join(map(repr, self.signals)) or "no signal"
        return f"<Model: {signals}; {self.likelihood!r}; {len(self.free)} free parameters, {self._dates.size} points>"

    @property
    def _timed(self) -> TimedEvaluator:
        if not isinstance(self._evaluator, TimedEvaluator):
            raise InputError("this model has no mid-times. Give it some with times=.")
        return self._evaluator

    @property
    def _baseline(self) -> float:
        """Of all the data."""
        return float(np.ptp(self._dates))

    @property
    def _system(self) -> tuple[NBody, slice]:
        """The bound N-body signal, and where its values lie."""
        block = self._evaluator.system
        if block is None or not isinstance(block.signal, NBody):
            raise InputError("this model has no NBody. Fit with nbody=True.")
        return block.signal, block.where

    def _batch(self, values: Values) -> tuple[Floats, bool]:
        """Whole vectors, and whether a single one was given."""
        if type(values) is not np.ndarray and isinstance(values, Mapping):
            parameters = self.parameters
            for name in values.keys() - parameters.keys():
                raise InputError._unknown("parameter", name, parameters)
            if missing := [name for name in self.free if name not in values]:
                raise InputError(f"no value for {', '.join(missing)}. Give one for each name in model.free.")
            for name, parameter in parameters.items():
                if parameter.fixed is not None and values.get(name, parameter.fixed) != parameter.fixed:
                    raise InputError(
                        f"{name} is fixed at {parameter.fixed:g}. Leave it out, or change the model."
                    )
            values = [as_float(values[name], parameters[name].unit, name) for name in self.free]
        array = np.ascontiguousarray(values, dtype=float)
        if array.ndim > 2 or array.shape[-1] != len(self.free):
            raise InputError(
                f"the values have shape {array.shape}, but the model has {len(self.free)} free parameters: "
                f"{', '.join(self.free)}."
            )
        return self._evaluator.fill(array if array.ndim == 2 else array[None]), array.ndim == 1

    def _outside(self, batch: Floats) -> Bools:
        lower, upper = self._evaluator.priors[:, :2].T
        return ~((lower <= batch) & (batch <= upper) & np.isfinite(batch))

    def _possible(self, values: Values) -> tuple[Floats, bool]:
        batch, single = self._batch(values)
        if (outside := self._outside(batch)).any():
            row, column = np.argwhere(outside)[0]
            name, (lower, upper) = self._evaluator.names[column], self._evaluator.priors[column, :2]
            raise InputError(
                f"{name} is {batch[row, column]:g}, outside its range of {lower:g} to {upper:g}."
            )
        return batch, single


def _named(signals: tuple[Signal, ...]) -> tuple[Signal, ...]:
    """The signals, each with a name of its own: the next letter for a planet, else its class."""
    if len(planets_of(signals)) > MAX_PLANETS:
        raise InputError(f"more planets than the limit of {MAX_PLANETS}. Ask for fewer.")
    if sum(bool(signal._members) for signal in signals) > 1:
        raise InputError("a star has one NBody. Put all the planets that interact into it.")
    taken = [one.name for signal in signals for one in (signal, *signal._members) if one.name] + ["offsets"]

    def named(signal: Signal) -> Signal:
        if signal._members:
            signal = signal._changed(_members=tuple(map(named, signal._members)))
        if signal.name:
            return signal
        kind = type(signal).__name__
        choices = LETTERS if signal._is_planet else [kind, *(f"{kind}{k + 2}" for k in range(len(signals)))]
        taken.append(next(name for name in choices if name not in taken))
        return signal._changed(name=taken[-1])

    found = tuple(map(named, signals))
    for name, count in Counter(taken).items():
        if count > 1:
            raise InputError(f"two signals are called {name!r}. Give each its own name.")
    return found

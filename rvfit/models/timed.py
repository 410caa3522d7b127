"""Mid-times as a model's second data set. Their residuals, in seconds, follow those of the velocities."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import InputError
from rvfit.core.posterior import subtract_linear
from rvfit.data.dates import SECONDS
from rvfit.data.rvdata import RVData
from rvfit.data.timed.timings import TIMES, TimingData
from rvfit.models.evaluator import Block, Evaluator
from rvfit.models.likelihood import Likelihood
from rvfit.models.nbody import NBody
from rvfit.models.parameter import Setting
from rvfit.models.signal import Signal
from rvfit.models.whitening import Whitener
from rvfit.orbits.masses import AU, LIGHT, minimum_mass, semi_major_axis
from rvfit.orbits.phases import conjunction_anomaly

_NUDGE = 1e-6


class _Set(NamedTuple):
    """One data set: its likelihood, and where its residuals and that likelihood's values lie."""

    likelihood: Likelihood
    data: RVData
    rows: slice
    own: slice


class _Stacked(Whitener):
    sparse = False

    def __init__(self, parts: Sequence[tuple[Whitener, slice]]) -> None:
        super().__init__(np.concatenate([part.scale for part, _ in parts]))
        self._parts = parts

    def whiten(self, x: Floats) -> Floats:
        return np.concatenate(
            [part.whiten(np.ascontiguousarray(x[..., rows])) for part, rows in self._parts], -1
        )

    @cached_property
    def log_det(self) -> float:
        return sum(part.log_det for part, _ in self._parts)


class _Joint(Likelihood):
    """The product of the velocities' likelihood and the times'."""

    def __init__(self, velocities: Likelihood, data: RVData, timing: Likelihood, series: RVData) -> None:
        count, size = len(data), len(velocities._resolved)
        self.sets = [_Set(velocities, data, slice(count), slice(size))] * bool(count)
        self.sets.append(_Set(timing, series, slice(count, None), slice(size, None)))
        in_seconds = (replace(one, unit=one.unit.replace("m/s", "s")) for one in timing._resolved)
        self._resolved = (*velocities._resolved, *in_seconds)
        vars(self).update(
            _is_gaussian=all(one.likelihood._is_gaussian for one in self.sets),
            _is_dear=any(one.likelihood._is_dear for one in self.sets),
        )

    def log_likelihood_batch(self, residuals: Floats, data: RVData, values: Floats) -> Floats:
        terms = (
            likelihood.log_likelihood_batch(np.ascontiguousarray(residuals[:, rows]), series, values[:, own])
            for likelihood, series, rows, own in self.sets
        )
        return sum(terms, np.zeros(len(values)))

    def _linearise(self, residuals: Floats, data: RVData, values: Floats) -> tuple[Whitener, Floats]:
        found = [one._linearise(residuals[rows], series, values[own]) for one, series, rows, own in self.sets]
        parts = [(whitener, one.rows) for (whitener, _), one in zip(found, self.sets, strict=True)]
        return _Stacked(parts), np.concatenate([white for _, white in found])

    def _likeliest(
        self, residuals: Floats, data: RVData, values: Floats, lower: Floats, upper: Floats
    ) -> Floats | None:
        best = values.copy()
        for likelihood, series, rows, own in self.sets:
            if likelihood._resolved:
                found = likelihood._likeliest(residuals[rows], series, values[own], lower[own], upper[own])
                if found is None:
                    return None
                best[own] = found
        return best

    def _predicted(
        self, residuals: Floats, data: RVData, values: Floats, time: Floats | None
    ) -> Floats | None:
        first = self.sets[0]
        return first.likelihood._predicted(residuals, data, values[first.own], time) if len(data) else None


class TimedEvaluator(Evaluator):
    """Each observed time is compared with the nearest event of the model, so gaps and epoch numbers do not matter."""

    def __init__(
        self,
        data: RVData,
        epoch: float,
        signals: Sequence[Signal],
        likelihood: Likelihood,
        times: TimingData,
        timing_noise: Likelihood,
        settings: Mapping[str, Setting],
    ) -> None:
        if TIMES in data.instruments:
            raise InputError(f"an instrument is called {TIMES!r}, as the mid-times are. Rename it.")
        timing = timing_noise._changed(name=TIMES)._bind(times._series, epoch, settings)
        super().__init__(data, epoch, signals, _Joint(likelihood, data, timing, times._series))
        self.times, self.timing_t = times, times.time - epoch
        self.moments = np.concatenate([self.t, self.timing_t])
        self._velocity_design, self.design = self.design, np.pad(self.design, ((0, 0), (0, len(times))))
        names = [str(block.signal.name) for block in self.planets]
        self.absent = [name for name in times.planets if name not in names]
        """The planets that have times, but no signal yet. A fit supplies those."""
        self._timed: dict[int, tuple[Block, np.ndarray]] = {}
        for block, name in zip(self.planets, names, strict=True):
            if (rows := times.planet == name).any():
                owner = self.owner(block)
                earlier = self._timed.get(owner.where.start, (owner, False))[1]
                self._timed[owner.where.start] = owner, rows | earlier

    def delays(self, values: Floats, *, exact: bool = False) -> Floats:
        """(n_sets, n_times): the model's mid-times less those observed, in days."""
        if self.absent:
            raise InputError(
                f"the model has no planet {self.absent[0]!r} for its times. Add Keplerian of that name."
            )
        out = np.empty((len(values), len(self.times)))
        for (signal, where), rows in self._timed.values():
            out[:, rows] = self._delays(signal, values[:, where], rows, exact)
        return out

    def _delays(self, signal: Signal, values: Floats, rows: np.ndarray, exact: bool = False) -> Floats:
        t, behind = self.timing_t[rows], self.times.secondary[rows]
        if isinstance(signal, NBody):
            planets = np.argmax(
                self.times.planet[rows, None] == [str(one.name) for one in signal._members], axis=1
            )
            return signal._batch(values).delays(t, planets, behind, None if exact else signal._step)
        period, K, e, omega, M0 = signal._elements(values).T[..., None]
        turns = (conjunction_anomaly(e, omega + 180 * behind) - M0) / 360 - t / period
        delays = period * (turns - np.rint(turns))
        if behind.any() and (mstar := self.data.star.mass):  # light takes time to cross the orbit
            a = semi_major_axis(period, minimum_mass(period, K, e, mstar), mstar) * AU / LIGHT / SECONDS
            delays += behind * 2 * a * (1 - e * e) / (1 - (e * np.sin(np.radians(omega))) ** 2)
        return delays

    def timing_slopes(self, values: Floats) -> Floats:
        """Of the model's mid-times in days (n_signal_parameters, n_times), at one vector."""
        slopes = np.zeros((self.noise.start, len(self.times)))
        for (signal, where), rows in self._timed.values():
            own = values[where]
            if isinstance(signal, NBody):
                found = signal._slopes(lambda trials: self._delays(signal, trials, rows), own, self.timing_t)  # noqa: B023
            else:
                period, span = own[0], np.abs(self.timing_t).max()
                turn = period if self.names[where.stop - 1].endswith(".t_conjunction") else 360
                sizes = np.array([period / (1 + span / period), own[1] + 1, 1 - own[2], 360, turn])
                steps = own + _NUDGE * sizes - own
                above, below = np.split(
                    self._delays(signal, own + np.kron([[1], [-1]], np.diag(steps)), rows), 2
                )
                found = (above - below) / (2 * steps[:, None])
            slopes[where, rows] = np.nan_to_num(found)
        return slopes

    def residuals(self, values: Floats) -> Floats:
        late = -SECONDS * self.delays(values)
        if not len(self.data):
            return late
        out = subtract_linear(self.data.rv, self._velocity_design, values[:, self.linear])
        return np.hstack([self._less_signals(out, values), late])

    def derivatives(self, values: Floats) -> Floats:
        rows: Any = np.zeros((self.noise.start, 0))
        if len(self.data):
            rows = [signal.derivatives(self.t, values[where]) for signal, where in self.curved]
            rows = np.concatenate([*rows, self._velocity_design])
        return np.hstack([rows, SECONDS * self.timing_slopes(values)])

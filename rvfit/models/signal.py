"""Signals: what moves the star, or seems to."""

from collections.abc import Container, Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit._errors import InputError
from rvfit.data.rvdata import RVData
from rvfit.models.parameter import Setting
from rvfit.models.part import Part

if TYPE_CHECKING:
    from rvfit.models.chart import OrbitChart


class Signal(Part):
    """Subclass this, declare `parameters`, and write `rv`.

    The constructor takes a start, prior or `Parameter` for each parameter by keyword. Signals add with `+`.
    """

    _is_planet: ClassVar[bool] = False
    _is_linear: ClassVar[bool] = False
    _with_times = False  # whether its model has mid-times too
    _members: tuple["Signal", ...] = ()  # the planets that it owns, whose values come first in its own

    def rv(self, t: Floats, *args: Any, **values: Any) -> Floats:
        """Velocities in m/s at `t`, in days since the model's epoch. Parameters arrive by keyword."""
        raise InputError(f"{type(self).__name__} needs a method rv(self, t, {', '.join(self.parameters)}).")

    def rv_batch(self, t: Floats, values: Floats) -> Floats:
        """Velocities (n_sets, n_times) for values (n_sets, n_parameters). Override it only for speed."""
        out = np.empty((len(values), t.size))
        for k, row in enumerate(values.tolist()):
            velocities = self.rv(t, **dict(zip(self.parameters, row, strict=True)))
            if np.shape(velocities) != t.shape:
                raise InputError(
                    f"{type(self).__name__}.rv returned shape {np.shape(velocities)}. "
                    f"It must return one velocity per time, shape {t.shape}."
                )
            out[k] = velocities
        return out

    def derivatives(self, t: Floats, values: Floats) -> Floats:
        """Derivatives (n_parameters, n_times) at one set of values. By default, central differences."""
        lower, upper = np.array([p.bounds for p in self._resolved], dtype=float).reshape(-1, 2).T
        step = np.minimum(1e-5 * np.maximum(np.abs(values), 1e-2), 0.25 * (upper - lower))
        for _ in range(4):
            centre = np.clip(values, lower + step, upper - step)
            trials = np.concatenate([centre - np.diag(step), centre + np.diag(step), [centre]])
            velocities = self.rv_batch(t, trials)
            below, above = velocities[: values.size], velocities[values.size : -1]
            slopes = (above - below) / (2 * step[:, None])
            # A value says little of its own scale (think of a Julian date), so shorten steps that bend.
            bend = np.abs(above + below - 2 * velocities[-1]).max(axis=1)
            rounding = 1e-12 * np.abs(velocities[-1]).max()
            coarse = bend > 1e-3 * np.abs(above - below).max(axis=1) + rounding
            if not coarse.any():
                break
            step = np.where(coarse, step / 30, step)
        return slopes

    def __add__(self, other: "Signal | Iterable[Signal]") -> "Signals":
        return Signals((self,)) + other

    def _bind(self, data: RVData, epoch: float, settings: Mapping[str, Setting]) -> Self:
        if not self._is_linear and any(self._declared(key).per_instrument for key in self.parameters):
            raise InputError(
                f"{type(self).__name__} is a function of time, so nothing in it is per_instrument."
            )
        return super()._bind(data, epoch, settings)

    def _subtract(self, t: Floats, values: Floats, out: Floats) -> None:
        out -= self.rv_batch(t, values)

    def _parts(self, t: Floats, values: Floats) -> dict[str, Floats]:
        """Terms by name that sum to `rv_batch`."""
        return {str(self.name): self.rv_batch(t, values)}

    def _hastened(self) -> Self:
        """The same, for the optimiser and the sampler. It may take short cuts, which they then verify."""
        return self

    def _chart(self, free: Bools, plain: Bools) -> "OrbitChart | None":
        """Better coordinates for the optimiser than the parameters themselves, if there are any."""
        return None

    def _elements(self, values: Floats) -> Floats:
        """For a planet: (period, K, e, omega, M0) from its values, along the last axis."""
        raise NotImplementedError

    def _element_slopes(self, values: Floats) -> Floats:
        """For a planet: the derivative of each element (row) by each value (column)."""
        raise NotImplementedError

    def _from_elements(self, elements: Floats) -> Floats:
        """For a planet: the inverse of `_elements`."""
        raise NotImplementedError

    _shortcuts: ClassVar = {"rv": {"rv_batch": rv_batch, "derivatives": derivatives}}


class Signals(tuple[Signal, ...]):
    """A sum of signals."""

    def __add__(self, other: Any) -> "Signals":
        return Signals((*self, *as_signals(other)))


def planets_of(signals: Iterable[Signal]) -> list[Signal]:
    """Those that are planets, and the planets that the others own."""
    return [one for signal in signals for one in signal._members or (signal,) if one._is_planet]


def without(signals: Iterable[Signal], names: Container[str | None]) -> list[Signal]:
    """The signals, less the planets of these names. One that then owns none goes too."""
    kept = []
    for signal in signals:
        if members := tuple(one for one in signal._members if one.name not in names):
            kept.append(signal._changed(_members=members))
        elif not signal._members and signal.name not in names:
            kept.append(signal)
    return kept


def as_signals(given: Signal | Iterable[Signal] | None) -> tuple[Signal, ...]:
    if given is None:
        return ()
    signals = tuple(given) if isinstance(given, Iterable) else (given,)
    for signal in signals:
        if not isinstance(signal, Signal):
            raise InputError(f"{signal!r} is not a signal. Give an instance, such as Keplerian(period=10).")
    return signals

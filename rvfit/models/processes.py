"""Gaussian processes for a star's activity: three in linear time by celerite2, and the quasi-periodic one exactly."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import InputError
from rvfit._limits import MAX_DENSE_ROWS
from rvfit.data.rvdata import RVData
from rvfit.models.correlated import Correlated
from rvfit.models.noise import JITTER
from rvfit.models.parameter import Parameter, Setting
from rvfit.models.whitening import DenseWhitener, Whitener

_POSITIVE = (1e-6, math.inf)
_ROTATION = Parameter(unit="d", start=25.0, bounds=_POSITIVE)
_ROTATIONS = (2.5, 150.0)  # any shorter, and it or its harmonic would take the daily alias of a slow change
_SPECTRAL = 1500  # rows, up to which one eigendecomposition serves a batch that differs only in its jitter


class _Process(Correlated):
    """With `separate_amplitudes`, each instrument sees the same process scaled by an `amplitude` of its own."""

    _shape: ClassVar[Mapping[str, Parameter]]
    _spectrum: tuple[RVData, bytes, tuple[Floats, Floats]] | None = None

    def __init__(
        self, name: str | None = None, *, separate_amplitudes: bool = False, **settings: Setting
    ) -> None:
        self.separate_amplitudes = bool(separate_amplitudes)
        amplitude = Parameter(
            unit="m/s", start=2.0, bounds=(0.0, math.inf), per_instrument=self.separate_amplitudes
        )
        self.parameters = {"jitter": JITTER, "amplitude": amplitude, **self._shape}
        super().__init__(name, **settings)

    def _options(self) -> dict[str, Any]:
        return {"separate_amplitudes": self.separate_amplitudes}

    def _correlation(self, first: Floats, second: Floats, named: Mapping[str, Any]) -> Floats:
        """Between each of some times and each of others."""
        raise NotImplementedError

    def _matrix(self, data: RVData, named: Mapping[str, Any]) -> Floats:
        t, size = data.time - data.time[0], np.broadcast_to(named["amplitude"], len(data))
        matrix = self._correlation(t, t, named)
        matrix *= np.outer(size, size)
        matrix[np.diag_indices(len(data))] += self._white(data, named)
        return matrix

    def log_likelihood_batch(self, residuals: Floats, data: RVData, values: Floats) -> Floats:
        if (
            len(values) < 32
            or len(data.instruments) > 1
            or len(data) > _SPECTRAL
            or np.ptp(values[:, 1:], axis=0).any()
        ):
            return self._each(residuals, data, values)
        known, key = self._spectrum, values[0, 1:].tobytes()
        if known is None or known[0] is not data or known[1] != key:
            self._spectrum = known = (
                data,
                key,
                np.linalg.eigh(self._matrix(data, self._named(data, values[0]) | {"jitter": 0.0})),
            )
        strengths, axes = known[2]
        variance, turned = strengths + values[:, :1] ** 2, residuals @ axes
        return -0.5 * (np.vecdot(turned, turned / variance) + np.log(2 * math.pi * variance).sum(axis=1))

    def _each(self, residuals: Floats, data: RVData, values: Floats) -> Floats:
        return super().log_likelihood_batch(residuals, data, values)

    def _predicted(self, residuals: Floats, data: RVData, values: Floats, time: Floats | None) -> Floats:
        """Between the observations, at the instruments' mean amplitude."""
        named, factor = self._named(data, values), self.factor(data, values)
        pulls = factor.transposed(factor.whiten(residuals))
        if time is None:
            return residuals - self._white(data, named) * pulls
        pulls, t = pulls * named["amplitude"] * np.mean(named["amplitude"]), data.time - data.time[0]
        chunks = np.array_split(time - data.time[0], 1 + time.size * t.size // 1_000_000)
        return np.concatenate([self._correlation(chunk, t, named) @ pulls for chunk in chunks])

    def _guesses(self, scatter: float, periods: Floats) -> list[dict[str, float]]:
        return [
            {"jitter": 0.4 * scatter, "amplitude": 0.85 * scatter, **shape} for shape in self._shapes(periods)
        ]

    def _shapes(self, periods: Floats) -> list[dict[str, float]]:
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_spectrum": None}


class _Semiseparable(Whitener):
    """celerite2's factor, of a kernel that each point scales by its `size`."""

    sparse = False

    def __init__(self, term: Any, time: Floats, white: Floats, size: Floats) -> None:
        from celerite2 import driver

        super().__init__((white + size**2) ** -0.5)
        self._order = order = np.argsort(time, kind="stable")
        t = time[order] - time[order[order.size // 2]]
        c, _, U, V = term.get_celerite_matrices(t, np.zeros(t.size))
        U, V, a = U * size[order, None], V * size[order, None], (white + size**2)[order]
        try:
            pivots, W = driver.factor(t, c, a, U, V, a, V)
        except driver.LinAlgError as error:
            raise np.linalg.LinAlgError(str(error)) from error
        self._factor, self._root = (t, c, U, W), np.sqrt(pivots)[:, None]

    def _solved(self, x: Floats, *, upper: bool) -> Floats:
        from celerite2 import driver

        y = np.ascontiguousarray(np.atleast_2d(x).T[self._order], dtype=float)
        if y.size and upper:
            y /= self._root
            y = driver.solve_upper(*self._factor, y, y)
        elif y.size:
            y = driver.solve_lower(*self._factor, y, y) / self._root
        out = np.empty(y.shape[::-1])
        out[:, self._order] = y.T
        return out.reshape(x.shape)

    def whiten(self, x: Floats) -> Floats:
        return self._solved(x, upper=False)

    def transposed(self, white: Floats) -> Floats:
        return self._solved(white, upper=True)

    @cached_property
    def log_det(self) -> float:
        return 2 * float(np.log(self._root).sum())


class _Celerite(_Process):
    def _term(self, terms: Any, named: Mapping[str, Any]) -> Any:
        """Of unit variance."""
        raise NotImplementedError

    def _modes(self, *shape: Floats) -> list[Floats]:
        """The same as oscillators: each one's angular frequency, damping rate and share of the variance."""
        raise NotImplementedError

    def _each(self, residuals: Floats, data: RVData, values: Floats) -> Floats:
        from rvfit.core.oscillators import log_likelihoods

        count, first = len(data.instruments), values.shape[1] - len(self._shape)
        with np.errstate(all="ignore"):
            modes = np.column_stack(np.broadcast_arrays(*self._modes(*values[:, first:].T)))
        amplitudes = np.broadcast_to(values[:, count:first], (len(values), count))
        rows = data.time, data.rv_err, data.instrument_index, np.argsort(data.time, kind="stable")
        return log_likelihoods(*rows, residuals, values[:, :count], amplitudes, modes)

    def _correlation(self, first: Floats, second: Floats, named: Mapping[str, Any]) -> Floats:
        from celerite2 import terms

        return np.asarray(self._term(terms, named).get_value(np.subtract.outer(first, second)))

    def _factor(self, data: RVData, named: dict[str, Any]) -> Whitener:
        from celerite2 import terms

        size = np.broadcast_to(named["amplitude"], len(data))
        return _Semiseparable(self._term(terms, named), data.time, self._white(data, named), size)


class Rotation(_Celerite):
    """celerite2's two damped oscillators, at the period of `rotation` and at half of it.

    `quality`, `quality_gap` and `harmonic` are its Q0, dQ and f: a spot lasts some `quality` / 3 rotations.
    """

    _kind = "rotation"
    _shape = {
        "rotation": _ROTATION,
        "quality": Parameter(start=3.0, bounds=_POSITIVE),
        "quality_gap": Parameter(start=1.0, bounds=_POSITIVE),
        "harmonic": Parameter(start=1.0, bounds=_POSITIVE),
    }
    _usual = {
        "rotation": _ROTATIONS,
        "quality": (0.05, 25.0),
        "quality_gap": (0.05, 10.0),
        "harmonic": (0.02, 10.0),
    }

    def _term(self, terms: Any, named: Mapping[str, Any]) -> Any:
        keys = {"period": "rotation", "Q0": "quality", "dQ": "quality_gap", "f": "harmonic"}
        return terms.RotationTerm(sigma=1.0, **{theirs: named[ours] for theirs, ours in keys.items()})

    def _modes(self, *shape: Floats) -> list[Floats]:
        period, quality, gap, harmonic = shape
        found = []
        for turns, Q, share in ((1, 0.5 + quality + gap, 1), (2, 0.5 + quality, harmonic)):
            damping = 2 * np.pi * turns / (period * np.sqrt(4 * Q * Q - 1))
            found += [2 * Q * damping, damping, share / (1 + harmonic)]
        return found

    def _shapes(self, periods: Floats) -> list[dict[str, float]]:
        return [
            {"rotation": p, "quality": q, "quality_gap": 1, "harmonic": 1} for p in periods for q in (1, 8)
        ]


class Oscillator(_Celerite):
    """celerite2's damped oscillator, of an undamped period `rotation` and a `quality`; 0.707 is granulation."""

    _kind = "oscillator"
    _shape = {"rotation": _ROTATION, "quality": Parameter(start=2.0, bounds=_POSITIVE)}
    _usual = {"rotation": _ROTATIONS, "quality": (0.1, 25.0)}

    def _term(self, terms: Any, named: Mapping[str, Any]) -> Any:
        # Critical damping has no such form, and its neighbours differ from it only in the tenth digit.
        quality = named["quality"] if abs(named["quality"] - 0.5) > 1e-10 else 0.5 + 1e-10
        return terms.SHOTerm(sigma=1.0, rho=named["rotation"], Q=quality, eps=1e-14)

    def _modes(self, *shape: Floats) -> list[Floats]:
        period, quality = shape
        return [2 * np.pi / period, np.pi / (period * quality), np.ones(1)]

    def _shapes(self, periods: Floats) -> list[dict[str, float]]:
        return [{"rotation": period, "quality": quality} for period in periods for quality in (1, 8)]


class Matern32(_Celerite):
    """(1 + x) exp(-x), where x is the lag times the root of 3 over `decay`."""

    _kind = "matern32"
    _shape = {"decay": Parameter(unit="d", start=10.0, bounds=_POSITIVE)}
    _usual = {"decay": (0.1, 1000.0)}

    def _term(self, terms: Any, named: Mapping[str, Any]) -> Any:
        return terms.Matern32Term(sigma=1.0, rho=named["decay"], eps=1e-7 / named["decay"])

    def _modes(self, *shape: Floats) -> list[Floats]:
        return [rate := math.sqrt(3) / shape[0], rate, np.ones(1)]

    def _shapes(self, periods: Floats) -> list[dict[str, float]]:
        return [{"decay": decay} for decay in (0.3, 1, 3, 10, 30, 100, 300)]


class QuasiPeriodic(_Process):
    """exp(-[sin^2(pi lag / `rotation`) / `smoothness`^2 + (lag / `decay`)^2] / 2), as a whole matrix."""

    _kind = "quasi-periodic"
    _shape = {
        "rotation": _ROTATION,
        "decay": Parameter(unit="d", start=50.0, bounds=_POSITIVE),
        "smoothness": Parameter(start=0.4, bounds=_POSITIVE),
    }
    _usual = {"rotation": _ROTATIONS, "decay": (3.0, 300.0), "smoothness": (0.1, 2.0)}

    def _bind(self, data: RVData, epoch: float, settings: Mapping[str, Setting]) -> Self:
        if len(data) > MAX_DENSE_ROWS:
            raise InputError(
                f"{len(data)} rows are more than the quasi-periodic kernel's limit of {MAX_DENSE_ROWS}. "
                "Use --noise rotation, or --bin 0.5."
            )
        return super()._bind(data, epoch, settings)

    def _correlation(self, first: Floats, second: Floats, named: Mapping[str, Any]) -> Floats:
        one, other = (np.exp(1j * np.pi * t / named["rotation"]) for t in (first, second))
        sine = (
            np.column_stack([one.imag, -one.real]) / named["smoothness"] @ np.array([other.real, other.imag])
        )
        power = np.subtract.outer(first / named["decay"], second / named["decay"]) ** 2 + sine * sine
        # Far smaller numbers would slow the Cholesky.
        return np.exp(-0.5 * np.minimum(power, 150.0, out=power), out=power)

    def _factor(self, data: RVData, named: dict[str, Any]) -> Whitener:
        return DenseWhitener(self._matrix(data, named))

    def _shapes(self, periods: Floats) -> list[dict[str, float]]:
        return [
            {"rotation": p, "decay": turns * p, "smoothness": 0.35} for p in periods for turns in (1.2, 3)
        ]

"""The coordinates that walkers move in. With their Jacobian they change neither the prior nor the result."""

from typing import NamedTuple

import numpy as np

from rvfit._arrays import Floats
from rvfit.core.sampling import from_coordinates
from rvfit.models.model import Model
from rvfit.models.priors import Uniform

_ROUND = 0.4


class _Orbit(NamedTuple):
    """`first` is the place of the period. A turn's start is NaN if that angle is fixed or has a prior of its own.

    `vector` is the power of the eccentricity vector's length that gives e; or zero, if there is no such vector.
    """

    first: int
    vector: int
    omega_turn: float
    phase_turn: float
    omega: float
    phase: float
    time: float


def _mean(degrees: Floats) -> float:
    return float(np.angle(np.exp(1j * np.radians(degrees)).sum(), deg=True))


class Coordinates:
    """Maps whole vectors of values (n_sets, n_all) to free coordinates (n_sets, n_free) and back.

    Scales go by their inverse hyperbolic sine, which tames a long upper tail. A round orbit goes by
    sqrt(e) (cos omega, sin omega) and its mean longitude in the middle of the data; a narrow one by
    ln(1 - e), omega and its mean anomaly at periastron. An angle is confined to the turn around its mean.
    Timing variations are linear in e (cos omega, sin omega), so with those the root is not taken.
    The offsets take in the mean velocity of each orbit that is longer than the data, which they trade against.
    An inclination goes by ln tan(i / 2), and all else has its trend with the masses, as 1 / sin i, taken off.
    """

    def __init__(self, model: Model, pool: Floats, periastra: list[float]) -> None:
        """`pool` has values like those to come. `periastra` are times since the epoch, one for each planet."""
        evaluator = self._evaluator = model._evaluator
        free, lower = evaluator.free, evaluator.priors[:, 0]
        scales = [k for k in range(evaluator.noise.start, free.size) if lower[k] >= 0]
        weight, t = (model.data.rv_err**-2, evaluator.t) if len(model.data) else (None, evaluator.moments)
        middle = float(np.average(t, weights=weight))
        self._orbits: list[_Orbit] = []
        narrow = []
        for (signal, where), periastron in zip(evaluator.planets, periastra, strict=True):
            period, K, e, omega, phase = range(where.start, where.stop)
            scales += [period, K]
            omega_turn, phase_turn = self._turn(omega), self._turn(phase)
            rounded = np.quantile(pool[:, e], 0.1) < _ROUND
            vector = bool(rounded and free[e] and np.isfinite(omega_turn))
            power = vector * (1 if signal._with_times and evaluator.system else 2)
            narrow += [e] * bool(free[e] and not vector)
            time = middle if rounded else periastron
            phases = pool[:, phase] + 360 * time / pool[:, period] + vector * pool[:, omega]
            if f"{signal.name}.t_conjunction" in model.parameters:
                phase_turn = np.nan
            self._orbits.append(
                _Orbit(period, power, omega_turn, phase_turn, _mean(pool[:, omega]), _mean(phases), time)
            )
        self._scales, self._narrow = (
            np.array([k for k in scales if free[k]], dtype=int),
            np.array(narrow, dtype=int),
        )
        self._slow = [
            block
            for block in evaluator.planets
            if np.median(pool[:, block.where.start]) > model.data.baseline and len(model.data)
        ]
        self._offsets = [
            k for name in model.data.instruments if free[k := evaluator.names.index(f"{name}.offset")]
        ]
        self._times = np.quantile(t, (np.arange(16) + 0.5) / 16)
        self._table = np.array(self._orbits, dtype=float).reshape(-1, len(_Orbit._fields))
        self._knees = np.ptp(np.quantile(pool[:, self._scales], [0.16, 0.84], axis=0), axis=0) + 1e-30
        if evaluator.likelihood._is_dear:  # its time scales range over decades
            is_wide = (self._scales >= evaluator.noise.start) & (lower[self._scales] > 0)
            self._knees[is_wide] = lower[self._scales[is_wide]]
        size = sum(5 * len(signal._members) for signal, _ in evaluator.curved)
        tilts = (
            range(evaluator.system.where.start + size, evaluator.system.where.stop, 2)
            if evaluator.system
            else ()
        )
        self._tilts = [int(free[:k].sum()) for k in tilts if free[k]]
        self._trends = np.zeros((len(self._tilts), free.sum()))
        if self._tilts:
            x = self.of(pool)
            excess = np.cosh(x[:, self._tilts])
            self._trends = np.linalg.lstsq(excess - excess.mean(axis=0), x, rcond=1e-3)[0]
            self._trends[:, self._tilts] = 0.0

    def _turn(self, k: int) -> float:
        parameter, (lower, upper) = self._evaluator.parameters[k], self._evaluator.priors[k, :2]
        return float(lower) if type(parameter.prior) is Uniform and upper - lower >= 360 else np.nan

    def of(self, values: Floats) -> Floats:
        x = values.copy()
        self._shear(x, 1.0)
        for first, vector, omega_turn, phase_turn, omega, phase, time in self._orbits:
            period, _, e, angle, M0 = values[:, first : first + 5].T
            if vector:
                x[:, first + 2], x[:, first + 3] = (
                    e ** (1 / vector) * wave(np.radians(angle)) for wave in (np.cos, np.sin)
                )
            elif np.isfinite(omega_turn):
                x[:, first + 3] = (angle - omega + 180) % 360 - 180
            if np.isfinite(phase_turn):
                x[:, first + 4] = (M0 + 360 * time / period + bool(vector) * angle - phase + 180) % 360 - 180
        x[:, self._scales] = np.arcsinh(values[:, self._scales] / self._knees)
        x[:, self._narrow] = -np.log1p(-values[:, self._narrow])
        x = np.ascontiguousarray(x[:, self._evaluator.free])
        if self._tilts:
            x[:, self._tilts] = np.log(np.tan(np.radians(x[:, self._tilts]) / 2))
            x -= np.cosh(x[:, self._tilts]) @ self._trends
        return x

    def values(self, x: Floats) -> tuple[Floats, Floats]:
        """(values, the log of the Jacobian up to a constant). That is -inf for an angle outside its turn."""
        x, stretch = x.copy(), 0.0
        if self._tilts:
            cosecants = np.cosh(x[:, self._tilts])
            x += cosecants @ self._trends
            x[:, self._tilts], stretch = (
                np.degrees(2 * np.arctan(np.exp(x[:, self._tilts]))),
                np.log(cosecants).sum(axis=1),
            )
        values = self._evaluator.fill(x)
        log_jacobian = from_coordinates(values, self._scales, self._knees, self._narrow, self._table)
        self._shear(values, -1.0)
        return values, log_jacobian - stretch

    def _shear(self, values: Floats, sign: float) -> None:
        for signal, where in self._slow:
            values[:, self._offsets] += (
                sign * signal.rv_batch(self._times, values[:, where]).mean(axis=1)[:, None]
            )

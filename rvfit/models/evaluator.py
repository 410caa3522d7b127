"""A model laid out for computing: one vector of every parameter, fixed ones included.

The order is the non-linear signals, the linear ones, and then the likelihood.
"""

import copy
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from rvfit._arrays import Floats, frozen
from rvfit.core.posterior import log_prior, subtract_linear
from rvfit.data.rvdata import RVData
from rvfit.models.likelihood import Likelihood
from rvfit.models.linear import LinearSignal
from rvfit.models.parameter import density_of
from rvfit.models.signal import Signal


class Block(NamedTuple):
    """A bound signal, and where its values lie in the vector."""

    signal: Signal
    where: slice


def _planets(block: Block) -> list[Block]:
    signal, where = block
    members = [
        Block(member, slice(where.start + 5 * k, where.start + 5 * k + 5))
        for k, member in enumerate(signal._members)
    ]
    return [block] if signal._is_planet else members


class Evaluator:
    def __init__(self, data: RVData, epoch: float, signals: Sequence[Signal], likelihood: Likelihood) -> None:
        self.data, self.likelihood = data, likelihood
        self.t = frozen(data.time - epoch)
        self.moments = self.t
        """The time of each residual."""
        self.blocks: list[Block] = []
        end = 0
        for signal in sorted(signals, key=lambda signal: signal._is_linear):
            start, end = end, end + len(signal._resolved)
            self.blocks.append(Block(signal, slice(start, end)))
        self.curved = [block for block in self.blocks if not block.signal._is_linear]
        self.system = next((block for block in self.curved if block.signal._members), None)
        """The N-body signal, if there is one."""
        self.planets = [planet for block in self.curved for planet in _planets(block)]
        self.design = np.ascontiguousarray(
            np.concatenate([s._design(self.t, data) for s in signals if isinstance(s, LinearSignal)])
        )
        self.linear = slice(end - len(self.design), end)
        self.noise = slice(end, end + len(likelihood._resolved))

        self.parameters = (
            *(p for block in self.blocks for p in block.signal._resolved),
            *likelihood._resolved,
        )
        self.names = [parameter.name for parameter in self.parameters]
        self.free = np.array([parameter.fixed is None for parameter in self.parameters])
        self.start = np.array([np.nan if p.start is None else p.start for p in self.parameters])
        self.densities = [density_of(parameter) for parameter in self.parameters]
        self.priors = np.array(self.densities)
        self.all_free = bool(self.free.all())

    def hastened(self) -> Self:
        """The same with every signal's short cuts."""
        other = copy.copy(self)
        other.curved = [Block(signal._hastened(), where) for signal, where in self.curved]
        return other

    def owner(self, planet: Block) -> Block:
        """The N-body signal if the planet is one of it, and else the planet itself."""
        return self.system if self.system and planet.signal in self.system.signal._members else planet

    def fill(self, free_values: Floats) -> Floats:
        """Whole vectors (n_sets, n_all) from the free values (n_sets, n_free)."""
        if self.all_free:
            return free_values
        values = np.empty((len(free_values), self.start.size))
        values[:] = self.start
        values[:, self.free] = free_values
        return values

    def residuals(self, values: Floats) -> Floats:
        return self._less_signals(subtract_linear(self.data.rv, self.design, values[:, self.linear]), values)

    def _less_signals(self, out: Floats, values: Floats) -> Floats:
        for signal, where in self.curved:
            signal._subtract(self.t, values[:, where], out)
        return out

    def score(self, residuals: Floats, values: Floats) -> Floats:
        """ln L of given residuals. What cannot be computed is impossible."""
        return np.fmax(
            self.likelihood.log_likelihood_batch(residuals, self.data, values[:, self.noise]), -np.inf
        )

    def log_prior(self, values: Floats) -> Floats:
        return log_prior(values, self.priors)

    def log_likelihood_where(self, allowed: Floats, values: Floats) -> Floats:
        """ln L of the rows for which `allowed` is finite. The others are never evaluated, and get -inf."""
        if allowed.sum() > -np.inf:
            return self.score(self.residuals(values), values)
        out, inside = np.full(len(values), -np.inf), np.isfinite(allowed)
        if inside.any():
            out[inside] = self.score(self.residuals(values[inside]), values[inside])
        return out

    def derivatives(self, values: Floats) -> Floats:
        """Of the model velocities (n_signal_parameters, n_points), at one vector."""
        rows = [signal.derivatives(self.t, values[where]) for signal, where in self.curved]
        return np.concatenate([*rows, self.design])

"""Carrying states to other times: on a conic, or under the pull of the planets too."""

import contextlib
import itertools

import numpy as np

from rvfit._arrays import Floats
from rvfit._cancel import checkpoint
from rvfit.core.conics import drift
from rvfit.data.astrometry.solar_system import MASSES, planets
from rvfit.orbits.masses import LIGHT_AU, G

_SOFTENING = 3e-5**2  # au²: a trial orbit through a planet must not stall the integration
_CALLS = 10_000, 30  # in all and for each day, which only a trial orbit that hugs the Sun or a planet needs


def carry(states: Floats, epoch: float, times: Floats, *, nbody: bool) -> Floats:
    """(n_sets, n_times, 6) from the states (n_sets, 6) at `epoch`. What cannot be reached is NaN."""
    days = times - epoch
    if not nbody:
        return drift(G, np.ascontiguousarray(states), np.tile(days, (len(states), 1)))
    found = np.repeat(states[:, None], days.size, axis=1)
    for sign in (1, -1):
        if (ahead := sign * days > 0).any():
            distinct, index = np.unique(sign * days[ahead], return_inverse=True)
            found[:, ahead] = _integrated(states, epoch, sign * distinct)[:, index]
    return found


def _integrated(states: Floats, epoch: float, days: Floats) -> Floats:
    """All the states share their steps, so the differences between them are smooth."""
    from scipy.integrate import solve_ivp

    calls = itertools.count()

    def rates(day: float, flat: Floats) -> Floats:
        checkpoint()
        if next(calls) > _CALLS[0] + _CALLS[1] * abs(day):
            raise OverflowError
        own, others = flat.reshape(-1, 2, 3), planets(epoch, day)
        position, velocity, gaps = own[:, 0], own[:, 1], others - own[:, :1]
        square = np.vecdot(position, position)[:, None]
        pull = np.einsum("bp,bpi->bi", MASSES * (np.vecdot(gaps, gaps) + _SOFTENING) ** -1.5, gaps)
        pull -= MASSES * np.vecdot(others, others) ** -1.5 @ others  # the Sun is pulled too
        excess = 4 * G / np.sqrt(square) - np.vecdot(velocity, velocity)[:, None]
        relativity = (excess * position + 4 * np.vecdot(position, velocity)[:, None] * velocity) / LIGHT_AU**2
        return np.hstack([velocity, G * (pull + (relativity - position) * square**-1.5)]).ravel()

    found = np.full((len(states), days.size, 6), np.nan)
    with contextlib.suppress(OverflowError):
        if np.isfinite(states).all():
            path = solve_ivp(
                rates, (0, days[-1]), states.ravel(), "DOP853", t_eval=days, rtol=1e-11, atol=1e-14
            )
            found[:, : len(path.t)] = np.reshape(path.y, (len(states), 6, len(path.t))).transpose(0, 2, 1)
    return found

"""Starts for an N-body fit of mid-times, with no first guess."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit._errors import ComputationError
from rvfit.core.algebra import orthonormalise
from rvfit.inference.timed.swarm import (
    ACROSS,
    ALONG,
    PERIOD,
    TIME,
    Course,
    K,
    Velocities,
    descend,
    winnow,
)
from rvfit.models.model import Model
from rvfit.orbits.masses import EARTH, JUPITER, semi_amplitude

_ROUNDS = 4
_WORK = 4e7  # members times coordinates times steps times planets, in a round
_FEWEST, _MOST = 12, 96
_SAME = 1.0  # in the misfit
_NEAR = 25.0


class Starts(NamedTuple):
    """`orbits` (n_modes, n_planets, 5) are elements at the model's epoch, best first. `finds` is how many of the
    `tries` ended on the best."""

    orbits: Floats
    finds: int
    tries: int


def find_starts(
    model: Model, periods: Mapping[str, float], seed: int, progress: Callable[[str], None]
) -> Starts:
    """`periods` are the mean ones, by name. Rounds of random starts go on until several agree on the best."""
    system, times = model._system[0], model._timed.times
    names, rng = [str(planet.name) for planet in system._members], np.random.default_rng(seed)
    middle = float(np.median(times.time))
    course = _course(model, names, middle, periods)
    mean = np.array([periods[name] for name in names])
    moving = np.ones((len(names), 5), dtype=bool)
    moving[:, ALONG] = moving[:, ACROSS] = [model.parameters[f"{name}.e"].fixed != 0 for name in names]
    unseen = len(set(names) - set(times.planets))
    cost = moving.sum() * len(names) * (8 * model._baseline / mean.min() + 3 * len(times))
    count = int(np.clip(_WORK / cost, _FEWEST, _MOST)) * (1 + unseen)

    members, misfit = np.empty((0, len(names), 5)), np.empty(0)
    for turn in range(1, _ROUNDS + 1):
        progress(f"Descending from {turn * count} starts")
        x = _scattered(model, course, names, mean, middle, count, rng)
        if turn > 1 and np.isfinite(misfit[0]):
            x[::2] = _mutated(members[rng.integers(min(len(members), 4), size=len(x[::2]))], x[::2], rng)
        x[..., ALONG:TIME] *= moving[:, ALONG:TIME]
        found = winnow(course, _settled(course, x, moving), moving, ((1, 12), (0.5, 25), (0.2, 80)))
        while turn == 1 and (sharper := _reweighted(course, found.x[0], model.data.rv_err)):
            course = sharper
            found = descend(course, found.x, moving, 60)
        members, misfit = np.concatenate([members, found.x]), np.concatenate([misfit, found.misfit])
        members, misfit = members[np.argsort(misfit)], np.sort(misfit)
        finds = int(np.sum(misfit < misfit[0] + _SAME))
        if finds >= 3 and (turn > 1 or _is_close(course, members[0])):
            break
    if not np.isfinite(misfit[0]):
        raise ComputationError(
            "the planets meet within the span of the data, from every start. Check the periods and the planet column."
        )
    modes = members[(misfit < misfit[0] + _NEAR) & (np.diff(misfit, prepend=-np.inf) > 0.05)][:6]
    there = course.batch(modes).osculating(np.array([model.epoch - middle]), 1e-7)[:, :, 0, :5]
    return Starts(there, finds, turn * count)


def _reweighted(course: Course, member: Floats, quoted: Floats) -> Course | None:
    """With the velocities' errors shrunk to what this member leaves, if that is far less. Sinusoids leave more of
    an eccentric orbit than its noise."""
    if course.velocities is None:
        return None
    left = course.residuals(member[None], float(member[:, PERIOD].min()))[0, course.t.size :]
    spare = max(left.size - len(course.velocities.basis), 1)
    factor = min(
        math.sqrt(spare / (float(left @ left) + 1e-300)),
        float(np.median(1 / (course.velocities.scale * quoted))),
    )
    if not factor > 1.5:
        return None
    return replace(course, velocities=course.velocities._replace(scale=factor * course.velocities.scale))


def _is_close(course: Course, member: Floats) -> bool:
    """Whether it fits about as well as the errors allow, so that little could be better."""
    residuals = course.residuals(member[None], float(member[:, PERIOD].min()))
    return float(course.noise_scale(residuals)[0, 0]) < 2.5


def _course(model: Model, names: list[str], epoch: float, periods: Mapping[str, float]) -> Course:
    system, times, data = model._system[0], model._timed.times, model.data
    rows = np.isin(times.planet, names)
    velocities = None
    if len(data):
        # The jitter is what sinusoids at the planets' periods leave.
        linear = model._evaluator.design[:, : len(data)]
        phases = 2 * np.pi * np.outer(1 / np.array(list(periods.values())), data.time - epoch)
        waves, white = np.vstack([np.cos(phases), np.sin(phases)]), data.rv / data.rv_err
        basis = orthonormalise(np.vstack([linear, waves]) / data.rv_err)
        left = white - basis @ white @ basis
        scale = 1 / (data.rv_err * math.sqrt(max(float(left @ left) / max(len(data) - len(basis), 1), 1.0)))
        apart = [place for place, name in enumerate(periods) if name not in names]
        others = waves.reshape(2, len(periods), -1)[:, apart].reshape(-1, len(data))
        velocities = Velocities(
            data.time - epoch, data.rv, scale, orthonormalise(np.vstack([linear, others]) * scale)
        )
    return Course(
        system._mstar,
        times.time[rows] - epoch,
        times.time_err[rows],
        np.argmax(times.planet[rows, None] == names, axis=1),
        times.secondary[rows],
        robust=not model.timing_noise._is_gaussian,
        relativity=system.relativity,
        velocities=velocities,
        periods=np.array([times._line(name).period if name in times.planets else np.nan for name in names]),
    )


def _scattered(
    model: Model,
    course: Course,
    names: list[str],
    mean: Floats,
    epoch: float,
    count: int,
    rng: np.random.Generator,
) -> Floats:
    """On the linear ephemerides, with masses from a third of the Earth's to Jupiter's, on nearly round orbits."""
    times, shape = model._timed.times, (count, len(names))
    x = np.empty((*shape, 5))
    masses = (
        10 ** (rng.uniform(0, 2, (count, 1)) + rng.normal(0, 0.3, shape)) * EARTH / JUPITER * course.mstar
    )
    x[..., PERIOD], x[..., K] = mean, semi_amplitude(mean, masses, 0.0, course.mstar)
    x[..., ALONG:TIME] = rng.normal(size=(*shape, 2)) * 10 ** rng.uniform(-2.3, -1, (count, 1, 1))
    for k, name in enumerate(names):
        if name in times.planets:
            rows = np.flatnonzero(times.planet == name)
            row = rows[np.abs(times.time[rows] - epoch).argmin()]
            near = times.time[row] - epoch - times.secondary[row] * mean[k] / 2
            x[:, k, TIME] = near - mean[k] * round(near / mean[k])
            continue
        x[:, k, TIME] = mean[k] * rng.uniform(-0.5, 0.5, count)
        x[:, k, PERIOD] /= 1 + rng.normal(0, min(0.15 * mean[k] / model._baseline, 0.05), count)
        if course.velocities is not None:
            t, rv, scale, basis = course.velocities
            waves = np.array([np.cos(2 * np.pi * t / mean[k]), np.sin(2 * np.pi * t / mean[k])]) * scale
            a, b = np.linalg.lstsq((waves - waves @ basis.T @ basis).T, rv * scale)[0]
            x[1::2, k, K], x[1::2, k, TIME] = math.hypot(a, b), mean[k] * math.atan2(a, -b) / (2 * np.pi)
    return x


def _mutated(parents: Floats, fresh: Floats, rng: np.random.Generator) -> Floats:
    """Good members with a planet or two started afresh, which serves where there are many."""
    anew = rng.random(parents.shape[:2]) < 1 / parents.shape[1]
    anew[np.arange(len(anew)), rng.integers(anew.shape[1], size=len(anew))] = True
    return np.where(anew[..., None], fresh, parents)


def _settled(course: Course, x: Floats, moving: Bools) -> Floats:
    """Half of the members first fit the middle of the data, where a poor start has not yet gone astray."""
    ephemeris = (
        moving
        & np.isin(np.arange(5), (PERIOD, TIME))
        & np.isin(np.arange(len(moving)), course.planet)[:, None]
    )
    x, half = x.copy(), len(x) // 2
    x[:half] = descend(course, x[:half], ephemeris, 2).x
    for share in (0.35, 0.65):
        rows = np.abs(course.t) <= np.quantile(np.abs(course.t), share)
        arc = replace(
            course,
            velocities=None,
            **{key: getattr(course, key)[rows] for key in ("t", "error", "planet", "behind")},
        )
        x[half:] = descend(arc, x[half:], moving, 6).x
    return x

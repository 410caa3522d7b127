"""From a model with mid-times to its fit."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import ComputationError, InputError, Notice
from rvfit.inference.assembly import gathered
from rvfit.inference.dynamical.accuracy import refined, with_timing_step
from rvfit.inference.fitting import fit
from rvfit.inference.plan import Request
from rvfit.inference.planets import describe_planet
from rvfit.inference.projection import PeriodRange
from rvfit.inference.result import Fit
from rvfit.inference.solver import Solution, Solver
from rvfit.inference.timed.doubts import timed_doubts
from rvfit.inference.timed.plan import timing_noise_for, whole_model
from rvfit.inference.timed.starts import find_starts
from rvfit.inference.timed.swarm import SWAY, TYPICAL_E
from rvfit.inference.uncertainty import Uncertainty
from rvfit.models.keplerian import Keplerian
from rvfit.models.model import Model
from rvfit.models.nbody import with_system
from rvfit.models.parameter import Parameter
from rvfit.models.priors import Normal
from rvfit.orbits.phases import conjunction_anomaly

_EFFORT = 1e-4, 250
_MEASURED_E = 0.03  # the error of the eccentricity vector, beyond which the data need help
Progress = Callable[[str], None]


def fit_times(source: Model | Fit, request: Request, timing_noise: Any, seed: int, progress: Progress) -> Fit:
    base = source.model if isinstance(source, Fit) else source
    if request.search or request.max_planets is not None or request.max_fap is not None:
        raise InputError("a fit of mid-times does not search. Add each planet that has none with --period.")
    model, periods = whole_model(source, request, timing_noise_for(base, request, timing_noise))
    if len(model.free) > model._dates.size:
        raise model._timed.times._error(
            f"{len(model.free)} free parameters cannot be fitted to {model._dates.size} points. "
            "Use --circular, fix some parameters, or see `rvfit oc` for the ephemerides alone."
        )
    is_coupled = model._evaluator.system is not None
    solutions, notices = (_coupled if is_coupled else _ellipses)(model, periods, seed, progress)
    progress("Estimating the errors")
    best = solutions[0]
    uncertainty = Uncertainty(best)
    planets = [describe_planet(best, block, uncertainty) for block in best.objective.evaluator.planets]
    reason = "The planets are those that have mid-times" + ", and those given" * (
        len(planets) > len(model._timed.times.planets)
    )
    result = gathered(best, uncertainty, planets, stop_reason=f"{reason}.", seed=seed, warnings=())
    return replace(result, warnings=(*timed_doubts(result, solutions, uncertainty), *notices))


def _solver(model: Model, periods: dict[str, float], seed: int) -> Solver:
    names = [str(signal.name) for signal, _ in model._evaluator.planets]
    reach = PeriodRange(min(periods.values()) / 2, max(3 * model._baseline, 3 * max(periods.values())))
    solver, times = Solver(model, names, reach, (False, False), seed), model._timed.times
    for name in (one for one in times.planets if np.isfinite(times._line(one).period)):
        low, high = np.clip(periods[name] * np.array([1 / SWAY, SWAY]), *solver.ranges[name]).tolist()
        solver.ranges[name] = low, high
    return solver


def _others(model: Model) -> dict[str, float]:
    """Starts for the offsets, which a likelihood that is not Gaussian cannot solve for."""
    data = model.data
    return {
        f"{name}.offset": float(np.median(data.rv[data._rows(k)])) for k, name in enumerate(data.instruments)
    }


def _ellipses(
    model: Model, periods: dict[str, float], seed: int, _: Progress
) -> tuple[list[Solution], list[Notice]]:
    """Each planet starts on its linear ephemeris, and the velocities alone then choose its shape."""
    solver, times = _solver(model, periods, seed), model._timed.times
    orbits, known = np.array([[periods[name], 0.0, 0.0, 90.0, 0.0] for name in solver.names]), _others(model)
    starts = [orbits]
    if len(model.data) >= 3 + 3 * len(orbits):
        exact = {
            f"{name}.period": Parameter(fixed=periods[name])
            for name in times.planets
            if np.isfinite(times._line(name).period)
        }
        planets = [Keplerian(name, period=periods[name]) for name in solver.names]
        alone = fit(
            Model(model.data, planets, parameters=exact, epoch=model.epoch),
            circular=len(model.data) < 6 * len(orbits) + 3,
        )
        shapes = np.array([[p.period, p.K, p.e, p.omega, p.M0] for p in alone.planets])
        starts = [shapes, *(shapes * [1, 1, 0, 0, 1] + [0, 0, 0.02, omega, 0] for omega in (0, 90, 180, 270))]
    solutions = []
    for start in starts:
        for k, name in enumerate(solver.names):
            if name not in times.planets:
                start[k] = starts[0][k]
                continue
            start[k, 1] = start[k, 1] or 1.0
            start[k] = _on_time(start[k], model, name)
        solutions.append(solver.solve(start, known, _EFFORT))
    best = max(solutions, key=lambda one: one.merit)
    return [best.refitted(best.point.values, (1e-7, 400))], list(_least_e(model))


def _on_time(orbit: Floats, model: Model, name: str) -> Floats:
    """The same shape, in transit at the planet's own times."""
    times, (period, K, e, omega, _) = model._timed.times, orbit.tolist()
    rows = np.flatnonzero(times.planet == name)
    if np.ptp(times.secondary[rows] * 1) and not e and np.isfinite(lag := times._line(name).lag / period):
        e, omega = min(abs(lag - 0.5) * np.pi / 2, 0.9), 180.0 * (lag < 0.5)
    if (
        np.isnan(times._line(name).period)
        and (span := np.ptp(times.time[rows])) > period / 2
        and not times.secondary[rows].any()
    ):
        period = span / round(span / period)
    row = rows[np.lexsort([times.time_err[rows], times.secondary[rows]])[0]]
    there = float(conjunction_anomaly(e, omega + 180 * times.secondary[row]))
    return np.array([period, K, e, omega, there - 360 * (times.time[row] - model.epoch) / period])


def _least_e(model: Model) -> Iterator[Notice]:
    for name in model._timed.times.planets:
        if not len(model.data) and f"{name}.e" in model.free and f"{name}.omega" not in model.free:
            yield Notice(
                "least_eccentricity",
                f"The eclipses of {name} measure e cos omega alone, so its e is the least possible. "
                + "Without --mstar, the time that light takes to cross the orbit is left out."
                * (not model.data.star.mass),
            )


def _coupled(
    model: Model, periods: dict[str, float], seed: int, progress: Progress
) -> tuple[list[Solution], list[Notice]]:
    """The best solution, and then its rivals."""
    system, _ = model._system
    if len(system._members) < 2:
        return _ellipses(model, periods, seed, progress)
    starts, solver = find_starts(model, periods, seed, progress), _solver(model, periods, seed)
    members = [solver.names.index(str(planet.name)) for planet in system._members]
    progress("Refining the best")

    def solved(model: Model, own: Floats, known: dict[str, float]) -> Solution:
        orbits = np.array([[periods[name], 1.0, 0.01, 90.0, 0.0] for name in solver.names])
        orbits[members] = own
        nodes = {} if system.coplanar else {f"{name}.node": 0.5 * k for k, name in enumerate(solver.names)}
        first = solver.of(model).solve(orbits, nodes | known, (math.inf, 0))
        return solver.of(_stepped(model, first)).adopt(first, effort=_EFFORT)

    loose = [
        name
        for planet in system._members
        if (name := f"{planet.name}.e") in model.free and model.parameters[name].prior is None
    ]
    pull = {name: replace(model.parameters[name], start=None, prior=Normal(0.0, TYPICAL_E)) for name in loose}
    pulled = with_system(model.replace(parameters=model._settings | pull), _step=min(periods.values()) / 16)
    solutions = sorted(
        (solved(pulled, one, _others(model)) for one in starts.orbits), key=lambda one: -one.score
    )
    if solutions[0].score == -np.inf:
        raise ComputationError(
            "the likelihood is zero at every start. Check the fixed values and the priors."
        )
    notices = []
    if loose:
        free = solved(
            with_system(model, _step=min(periods.values()) / 16),
            solutions[0].orbits[members],
            solutions[0].known,
        )
        if vague := _vague(free):
            message = (
                f"The times do not pin down the eccentricity of {', '.join(vague)}, and masses trade against it. "
                f"So each e has a normal prior of width {TYPICAL_E}, typical of compact systems. See --config."
            )
            notices.append(Notice("eccentricity_prior", message))
        else:
            solutions[0] = free
    if starts.finds < 2:
        message = (
            f"Only one of {starts.tries} starts reached this fit, so a better one may have been missed. "
            "See whether another --seed agrees."
        )
        notices.append(Notice("found_once", message))
    return solutions, notices


def _stepped(model: Model, near: Solution) -> Model:
    """With steps that suit these values."""
    values = near.point.values[None]
    return with_timing_step(refined(model, values) if len(model.data) else model, values)


def _vague(solution: Solution) -> list[str]:
    """The planets whose eccentricity vectors are not measured."""
    uncertainty, free, found = Uncertainty(solution), solution.objective.free, []
    for signal, where in solution.planets:
        e = where.start + 2
        errors = uncertainty.of(e), uncertainty.of(e + 1, math.radians(solution.point.values[e]))
        if free[e] and not (
            solution.converged
            and all((error or math.inf) < _MEASURED_E for error in errors[: 1 + free[e + 1]])
        ):
            found.append(str(signal.name))
    return found

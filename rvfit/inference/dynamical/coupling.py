"""From a Keplerian solution to the N-body one: its orbits, its inclination, and which of its planets are real."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import InputError
from rvfit.inference.aliases import overtone
from rvfit.inference.dynamical.accuracy import refinement_for
from rvfit.inference.dynamical.arcs import lengthened
from rvfit.inference.dynamical.interaction import NOTICEABLE, interactions
from rvfit.inference.dynamical.profile import MEASUREMENT, QUICK, tilt_of, walk
from rvfit.inference.dynamical.soundness import as_ellipses, is_chaotic
from rvfit.inference.occam import Prices
from rvfit.inference.plan import Plan
from rvfit.inference.search import Outcome, Progress, search_in_turn
from rvfit.inference.solver import Solution, Solver
from rvfit.inference.starts import best_of, given_orbits, peak_window, seat, written_window
from rvfit.models.model import Model
from rvfit.models.nbody import EDGE_ON, LOWEST, with_inclination, with_system

_STEEP = 30.0  # degrees: the other inclination to start from, at which the masses are twice the least
_EFFORT = 1e-3, 100
_STRONG = 4 * NOTICEABLE
_HINT = 0.8  # the gain in ln L over ellipses without which no inclination can be measured
_GONE = 12.0  # in chi-square: less than noise gives somewhere in a periodogram
_ROUNDER, _BEHIND = (0.5, 0.05), 3.0  # shares of each e to start from, if ln L trails the ellipses' by this
_APART = 8.0  # degrees between orbits that start to leave their common plane


def couple(ellipses: Solution, model: Model, plan: Plan, progress: Progress) -> Outcome:
    """The N-body `model`, from the Keplerian solution. The planets that were sought must earn their place again."""
    _check_epoch(ellipses, model.epoch)
    model = with_inclination(model, None) if model._system[0]._assumed else model
    system, _ = model._system
    first = system._resolved[5 * len(system._members)]
    shared = model if system.coplanar else with_inclination(model, first.fixed, coplanar=True)
    is_open = not system._layers("inclination", first.name, model._settings)

    progress("Letting the planets pull on one another")
    lower, upper = first.bounds or (LOWEST, EDGE_ON)
    angles = dict.fromkeys([first.start or EDGE_ON, first.fixed or min(max(_STEEP, lower), upper)])

    def inclined(solution: Solution) -> Solution:
        solution, may_assume = _verified(solution), is_open and system.coplanar
        is_given = first.fixed is not None and not is_open  # a lone planet's is fixed in any case
        return solution if is_given else _tilt(solution, shared, progress, may_assume=may_assume)

    solution = _reach(
        ellipses, [ellipses.solver.of(with_inclination(shared, i)) for i in angles], plan, inclined
    )
    for _ in range(2):
        solution = inclined(solution)
        count, outcome = len(solution.planets), _searched(solution, plan, progress)
        if len((solution := outcome.solution).planets) == count:
            break
    if not system.coplanar and _interacts(solution):
        progress("Letting the orbits leave their common plane")
        solution = _untied(solution, model)
    return replace(outcome, solution=_finished(solution))


def carry_on(
    solver: Solver, plan: Plan, orbits: Floats, values: Mapping[str, float], progress: Progress
) -> Outcome:
    """From an earlier fit of the same N-body model, whose `orbits` are the first of those that are given."""
    solution = _possible(solver.solve(orbits, values, _EFFORT))
    for k in range(len(orbits), plan.given):
        period = float(given_orbits(solver, k + 1)[k, 0])
        solution = _possible(seat(solution, k, written_window(period, solver.data.baseline), thorough=False))
    outcome = _searched(solution, plan, progress)
    return replace(outcome, solution=_finished(outcome.solution))


def _check_epoch(ellipses: Solution, epoch: float) -> None:
    """Far from the data, every element would hang on thousands of orbits that nobody saw."""
    data = ellipses.solver.data
    first, last = float(data.time.min()), float(data.time.max())
    if max(first - epoch, epoch - last) > max(2 * data.baseline, 100 * ellipses.orbits[:, 0].min()):
        raise InputError(
            f"the epoch {epoch:.10g} is too far from the data for N-body elements, which change with time. "
            f"Give --epoch between {first:.0f} and {last:.0f}."
        )


def _interacts(solution: Solution) -> bool:
    return solution.objective.evaluator.system is not None


def _possible(solution: Solution) -> Solution:
    if solution.score == -np.inf:
        periods = ", ".join(f"{period:.5g}" for period in solution.orbits[:, 0])
        raise solution.solver.data._error(
            f"no N-body orbits near {periods} d last through the data: they cross, or pass within a Hill radius. "
            "Leave a planet out, try --circular or an inclination nearer 90 degrees, or check --mstar."
        )
    return solution


def _moved(solution: Solution, model: Model, changes: Mapping[str, float] | None = None) -> Solution:
    """Refitted in another model of the same planets."""
    solver = solution.solver.of(_in_step(model, solution))
    return solver.solve(solution.orbits, solution.known | dict(changes or {}), _EFFORT)


def _in_step(model: Model, solution: Solution) -> Model:
    return with_system(model, _refinement=solution.solver.model._system[0]._refinement)


def _reach(
    ellipses: Solution, solvers: list[Solver], plan: Plan, inclined: Callable[[Solution], Solution]
) -> Solution:
    """The best by any of `solvers`. Planets that were sought join from the strongest down, if they are still there.

    A Keplerian search takes the signs of an interaction for further planets, on orbits that no system could have.
    So would this, for the signs of a wrong inclination, if the first pair were not `inclined` before the rest join.
    """
    orbits, prices = ellipses.orbits, Prices.of(ellipses.solver)
    sought = sorted(range(plan.given, len(orbits)), key=lambda k: -orbits[k, 1])

    def coupled(chosen: list[int]) -> list[Solution]:
        fewer = (
            ellipses
            if chosen == list(range(len(orbits)))
            else ellipses.solver.adopt(ellipses, orbits[chosen])
        )
        return [_from_ellipses(fewer, solver) for solver in solvers]

    kept = [*range(plan.given), *sought[: not plan.given]]
    best = _possible(max(coupled(kept), key=_merit))
    is_inclined = False
    for k in (k for k in sought if k not in kept):
        if len(kept) > 1 and not is_inclined:
            best, is_inclined = inclined(best), True
        window = peak_window(orbits[k, 0], ellipses.solver.data.baseline)
        if len(kept) > 1 and best.projection().gain_at(np.linspace(*window, 21)).max() < _GONE:
            continue
        options = coupled([*kept, k]) if len(kept) < 2 or _is_strong(ellipses, k, kept) else []
        options += [seat(best, len(kept), window, thorough=False)] if len(kept) > 1 else []
        if prices.worth(joined := best_of(options)) > prices.worth(best):
            kept, best = [*kept, k], joined
    return best


def _is_strong(ellipses: Solution, k: int, others: list[int]) -> bool:
    """Whether a planet and one of the others both matter, and pull each other far off their ellipses."""
    orbits = ellipses.orbits
    if any(overtone(orbits[j, :2], orbits[k, :2], ellipses.solver.data.baseline) for j in others):
        return False
    return any(pair.chi2 > _STRONG for pair in interactions(ellipses, pairs=[(k, j) for j in others]))


def _from_ellipses(ellipses: Solution, solver: Solver) -> Solution:
    orbits, everyone = ellipses.orbits, range(len(ellipses.planets))
    found = [solver.solve(orbits, ellipses.known, _EFFORT, mean=everyone)]
    if not _interacts(found[0]):
        return found[0]
    if np.isfinite(given := given_orbits(solver, len(orbits))).all():
        found.append(solver.solve(given, ellipses.known, _EFFORT))
    system, inclination = found[0].objective.model._system[0], tilt_of(found[0])
    members = {k for k in everyone if solver.names[k] in (planet.name for planet in system._members)}
    pairs = [set(pair[:2]) for pair in interactions(ellipses, inclination) if pair.chi2 > _STRONG]
    core = sorted(set().union(*(pair for pair in pairs if pair <= members)))
    rest = [k for k in everyone if k not in core]
    for osculating in lengthened(ellipses, core, inclination, relativity=system.relativity) if core else []:
        start = orbits.copy()
        start[core] = osculating
        found.append(solver.solve(start, ellipses.known, _EFFORT, mean=rest))
    best = best_of(found)
    # Noise makes a weak planet's ellipse eccentric, and with that it may meet its neighbours or wander.
    for share in _ROUNDER if len(members) > 1 else ():
        if best.score > ellipses.score - _BEHIND and not is_chaotic(best):
            break
        start = orbits * [1, 1, share, 1, 1]
        best = max(best, solver.solve(start, ellipses.known, _EFFORT, mean=everyone), key=_merit)
    # A weak planet was first fitted in noise that the interaction made.
    for k in rest if best.score > ellipses.score + _STRONG else []:
        best = best_of([best, seat(best, k, peak_window(orbits[k, 0], solver.data.baseline), thorough=False)])
    return best


def _merit(solution: Solution) -> float:
    """Chaos can fit noise, so a chaotic solution has to be better by far."""
    return solution.score - _STRONG / 2 * (
        solution.score > -np.inf and _interacts(solution) and is_chaotic(solution)
    )


def _tilt(solution: Solution, model: Model, progress: Progress, *, may_assume: bool) -> Solution:
    """With the inclination free, as `model` has it. If the data do not measure it, it may be assumed edge-on."""
    if not _interacts(solution):
        return solution
    if len(solution.objective.model._system[0]._members) > 1:
        ellipses, free = as_ellipses(solution), _in_step(model, solution)
        if not may_assume or (solution.score > ellipses.score + _HINT and not is_chaotic(solution)):
            start = _possible(solution.solver.of(free).adopt(solution, effort=(math.inf, 0)))
            profile = walk(start, QUICK, progress)
            if profile.reading.kind == MEASUREMENT or not may_assume:
                return profile.best
            solution = profile.solutions[0]
        assumed = with_inclination(free, EDGE_ON, _assumed=True)
        found = [_moved(solution, assumed)]
        if tilt_of(solution) != EDGE_ON or found[0].score < ellipses.score - _BEHIND:
            found.append(_from_ellipses(ellipses, solution.solver.of(assumed)))
        return _possible(max(found, key=_merit))
    return _moved(solution, with_inclination(model, EDGE_ON, _assumed=True) if may_assume else model)


def _searched(solution: Solution, plan: Plan, progress: Progress) -> Outcome:
    """As the search leaves it, but under the model's own noise."""
    outcome = search_in_turn(solution, plan, progress)
    found = outcome.solution
    if len(solution.planets) > plan.given or len(found.planets) > plan.given or found.solver.trend:
        refit = solution.solver.variant(trend=found.solver.trend).adopt(found, effort=_EFFORT)
        same = (len(found.planets), found.solver.trend) == (len(solution.planets), solution.solver.trend)
        solution = best_of([solution, refit]) if same else refit
    return replace(outcome, solution=solution)


def _untied(solution: Solution, model: Model) -> Solution:
    """Each orbit in a plane of its own. The common one is a stationary point, so they start a little off it."""
    names = [planet.name for planet in solution.objective.model._system[0]._members]
    shared, found = min(tilt_of(solution), EDGE_ON - _APART), []
    for up, round_ in itertools.product((1, -1), repeat=2):
        tilts = {f"{name}.inclination": shared + up * _APART * (k % 2) for k, name in enumerate(names)}
        tilts |= {f"{name}.node": round_ * _APART * (k % 2) for k, name in enumerate(names)}
        found.append(_moved(solution, model, tilts))
    found.append(_moved(solution, model))
    return _possible(best_of(found))


def _verified(solution: Solution) -> Solution:
    """With a step short enough for it. For chaotic motion there is none."""
    while _interacts(solution) and not is_chaotic(solution):
        model = solution.objective.model
        if (needed := refinement_for(model, solution.point.values[None])) == model._system[0]._refinement:
            break
        solver = solution.solver.of(with_system(solution.solver.model, _refinement=needed))
        solution = _possible(solver.adopt(solution, effort=_EFFORT))
    return solution


def _finished(solution: Solution) -> Solution:
    polished = solution.polished()
    verified = _verified(polished)
    return polished if verified is polished else verified.polished()

"""From the optimiser's `Solution` to the user's `Fit`, with its errors and doubts; and back."""

import shlex
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rvfit._arrays import frozen
from rvfit._errors import Notice
from rvfit.data.dates import SECONDS
from rvfit.data.faults import all_warnings
from rvfit.data.faults.outliers import residual_faults
from rvfit.data.indices import index_names
from rvfit.data.star import KEYWORDS
from rvfit.inference.aliases import period_doubts, rivals
from rvfit.inference.diagnostics import doubts
from rvfit.inference.dynamical.accuracy import integration_error, timing_error
from rvfit.inference.dynamical.doubts import coupled_doubts
from rvfit.inference.dynamical.interaction import interaction_doubts
from rvfit.inference.levenberg import Point
from rvfit.inference.plan import Plan, changed_star
from rvfit.inference.planets import Planet, describe_instruments, describe_planet
from rvfit.inference.projection import PeriodRange
from rvfit.inference.result import Fit
from rvfit.inference.retuning import noise_doubts
from rvfit.inference.search import AT_LIMIT, NO_SEARCH, Outcome
from rvfit.inference.solver import Solution, Solver
from rvfit.inference.starts import written_window
from rvfit.inference.uncertainty import Uncertainty
from rvfit.inference.vetting import vet


def gathered(solution: Solution, uncertainty: Uncertainty, planets: Iterable[Planet], **more: Any) -> Fit:
    """The numbers of a solution as a `Fit`, whose other fields are `more`."""
    model, values = solution.objective.model, solution.point.values[None]
    evaluator, periods = model._evaluator, solution.solver.periods
    residuals, count = evaluator.residuals(values), len(model.data)
    return Fit(
        model=model,
        values=solution.known,
        errors={name: uncertainty.of(k) for k, name in enumerate(evaluator.names)},
        covariance=frozen(uncertainty.covariance()),
        residuals=frozen(residuals[0, :count]),
        timing_residuals=None if model.times is None else frozen(residuals[0, count:] / SECONDS),
        log_likelihood=float(evaluator.score(residuals, values)[0]),
        planets=tuple(planets),
        instruments=describe_instruments(solution, uncertainty),
        converged=solution.converged,
        period_range=(periods.shortest, periods.longest),
        integration_error=integration_error(model, values) if evaluator.system and count else None,
        timing_error=timing_error(model, values) if evaluator.system and model.times is not None else None,
        **more,
    )


def assemble(plan: Plan, outcome: Outcome, seed: int) -> Fit:
    solution = outcome.solution
    uncertainty, reasons = Uncertainty(solution), vet(solution)
    planets = {
        block.signal.name: replace(
            describe_planet(solution, block, uncertainty),
            fap=outcome.verdicts[k].fap,
            aliases=rivals(solution, k),
            activity=bool(reasons[k]),
            activity_reasons=reasons[k],
        )
        for k, block in enumerate(solution.planets)
    }
    model, reason = solution.objective.model, outcome.stop_reason or _full(plan)
    ordered = (planets[signal.name] for signal, _ in model._evaluator.planets)
    result = gathered(solution, uncertainty, ordered, stop_reason=reason, seed=seed, warnings=())
    error = result.integration_error
    return replace(
        result,
        _refused=outcome.refused,
        warnings=(
            *all_warnings(model.data),
            *residual_faults(model.data, result.residuals),
            *_active(result),
            *_surprises(plan, solution),
            *doubts(solution, uncertainty),
            *noise_doubts(solution),
            *period_doubts(solution, list(planets.values())),
            *(interaction_doubts(solution) if error is None else coupled_doubts(solution, error)),
            *outcome.doubts(plan.max_fap),
        ),
    )


def _active(result: Fit) -> Iterator[Notice]:
    """The last one says what to do."""
    doubted, indices = [one for one in result.planets if one.activity], index_names(result.data)
    flags = "--bin 0.5 --noise rotation" + "".join(
        f" --decorrelate {shlex.quote(one)}" for one in indices[:1]
    )
    for one in doubted:
        way = f" To model it, fit the data again with {flags}." * (
            one is doubted[-1] and not result.model.likelihood._is_dear
        )
        reasons = "; ".join(one.activity_reasons)
        yield Notice("activity", f"{one.name} may be the star's activity, and not a planet: {reasons}.{way}")


def _full(plan: Plan) -> str:
    if len(plan.names) > plan.least:
        return f"{AT_LIMIT} of {len(plan.names)} planets (--max-planets)."
    return NO_SEARCH


def _surprises(plan: Plan, solution: Solution) -> Iterator[Notice]:
    """Where the result is not what the user's own settings would lead them to expect."""
    for name, period in zip(plan.names[: plan.given], solution.orbits[:, 0].tolist(), strict=False):
        start = plan.model.parameters[f"{name}.period"].start or period
        low, high = written_window(start, plan.model.data.baseline)
        if not low <= 1 / period <= high and abs(1 / period - 1 / start) * plan.model.data.baseline > 1:
            yield Notice(
                "period_moved",
                f"{name} was started at {start:g} d, but the fit left that peak for {period:.6g} d.",
            )
    if unused := sorted(plan.model._settings.keys() - solution.objective.model._settings.keys()):
        yield Notice(
            "unused_setting", f"No such planet was found, so these settings did nothing: {', '.join(unused)}."
        )


def solution_of(result: Fit) -> Solution:
    """A finished fit, ready to be computed with again."""
    evaluator = result.model._evaluator
    values = result._vector
    periods = {str(signal.name): float(values[where.start]) for signal, where in evaluator.planets}
    names = list(periods)
    solver = Solver(result.model, names, PeriodRange(*result.period_range), (False, False), result.seed)
    for name, period in periods.items():
        shortest, longest = solver.ranges[name]
        solver.ranges[name] = min(shortest, period), max(longest, period)
    score = result.log_likelihood + float(evaluator.log_prior(values[None])[0])
    point = Point(values, score, np.concatenate([result.residuals, SECONDS * result._late]))
    return Solution(solver, solver.objective(len(names)), tuple(evaluator.planets), point, result.converged)


def with_star(result: Fit, keywords: dict[str, Any]) -> Fit:
    """The same fit with other properties of the star, and all that is derived from them."""
    data = changed_star(result.data, {KEYWORDS[flag]: value for flag, value in keywords.items()})
    dropped = set(result.data.warnings) - set(data.warnings)
    result = replace(
        result,
        model=result.model.replace(data=data),
        warnings=tuple(one for one in result.warnings if one not in dropped),
    )
    uncertainty = Uncertainty(solution := solution_of(result))
    planets = (
        replace(
            describe_planet(solution, block, uncertainty),
            fap=old.fap,
            activity=old.activity,
            activity_reasons=old.activity_reasons,
            aliases=old.aliases,
        )
        for block, old in zip(solution.planets, result.planets, strict=True)
    )
    return replace(result, planets=tuple(planets))

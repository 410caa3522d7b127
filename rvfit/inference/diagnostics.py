"""The reasons to doubt a fit, as warnings."""

import math
from collections.abc import Iterator

import numpy as np

from rvfit._errors import Notice
from rvfit.inference.solver import Solution
from rvfit.inference.uncertainty import Uncertainty

NOT_CONVERGED = Notice(
    "not_converged",
    "The fit did not converge: these values are not a maximum, and their errors mean little. "
    "Try fewer planets or --circular, or bound what the data leave open.",
)
_SPIKE = 0.95


def doubts(solution: Solution, uncertainty: Uncertainty) -> Iterator[Notice]:
    objective, values = solution.objective, solution.point.values
    names, baseline = objective.evaluator.names, objective.model._baseline
    if not solution.converged:
        yield NOT_CONVERGED
    if open_ended := uncertainty.undetermined():
        listed = ", ".join(names[k] for k in open_ended)
        yield Notice(
            "undetermined", f"The data do not determine {listed}. Fix some of these, or simplify the model."
        )
    pinned = [k for k in uncertainty.pinned() if k < objective.size]
    for k in pinned:
        message = (
            f"{names[k]} has stopped at its limit of {values[k]:.6g}. "
            "It is not measured, and the errors that depend on it are unsound."
        )
        yield Notice("at_bound", message)

    is_spiked = bool(objective.evaluator.system) and bool((solution.orbits[:, 2] > _SPIKE).any())
    loose: list[str] = []
    for signal, where in solution.planets:
        # Of an N-body fit of mid-times, the mass alone is probed.
        is_dear = objective.model.times is not None and objective.evaluator.system
        places = range(where.start + 1, where.start + 2) if is_dear else range(where.start, where.start + 3)
        if values[where.start] > baseline and objective.free[where.start]:
            message = (
                f"The period of {signal.name} is longer than the {baseline:.{0 if baseline >= 10 else 2}f} d of data. "
                "Its orbit is an extrapolation, and may be far longer and heavier than the errors say."
            )
            yield Notice("long_period", message)
        elif is_spiked:
            if values[where.start + 2] > _SPIKE:
                yield Notice(
                    "lopsided_errors",
                    f"{signal.name} has e above {_SPIKE}, where its errors may be far too small. With an orbit so "
                    "dear to integrate, no error of this fit was checked.",
                )
        elif not set(places) & set(pinned):
            loose += [names[k] for k in places if objective.free[k] and uncertainty.understates(k)]
    if loose:
        message = (
            f"The errors of {', '.join(loose)} are too small on one side: the likelihood is far from Gaussian "
            "there, and the true interval is at least half as long again. `rvfit sample` gives it."
        )
        yield Notice("lopsided_errors", message)
    if objective.model.times is None:
        yield from _noise_doubts(solution)
        yield from _shared_nights(solution)


def is_excessive(chi2: float, dof: int) -> bool:
    return chi2 > max(1.2 * dof, dof + 2.5 * math.sqrt(2 * dof))


def _shared_nights(solution: Solution) -> Iterator[Notice]:
    """What the noise model has left of the likeness between a night's residuals, by the design effect of clusters."""
    objective, nights = solution.objective, solution.objective.evaluator.data._nights
    pairs = float(nights.sizes @ (nights.sizes - 1))
    likelihood = objective.evaluator.likelihood
    if not pairs or not solution.planets or likelihood._is_dear or "nightly" in likelihood.parameters:
        return
    white = objective.linearise(solution.point)[1]
    variance = float(white @ white) / white.size
    shared = float(np.square(nights.total(white)).sum()) - variance * white.size
    if (
        shared > 3 * math.sqrt(2 * pairs) * variance
        and (factor := math.sqrt(1 + shared / (variance * white.size))) > 1.25
    ):
        yield Notice(
            "crowded_nights",
            f"The {white.size} points fall in {len(nights)} nights, and those of a night stray together. The errors "
            f"take them as independent, and are about {factor:.1f} times too small. Give --noise nightly.",
        )


def _noise_doubts(solution: Solution) -> Iterator[Notice]:
    objective, dof, count = solution.objective, solution.dof, solution.point.residuals.size
    if objective.free[objective.size :].any():
        if solution.planets and count > 1.44 * dof:
            factor = f"about {math.sqrt(count / dof):.1f} times" if dof else "far"
            message = (
                f"{count - dof} parameters are fitted to {count} points and absorb much of the noise. "
                f"The jitter comes out low, and the true errors are {factor} larger."
            )
            yield Notice("few_points", message)
    elif objective.evaluator.likelihood._is_gaussian and dof:
        chi2 = float(np.sum(objective.linearise(solution.point)[1] ** 2))
        if is_excessive(chi2, dof):
            message = (
                f"Chi-square is {chi2:.1f} for {dof} degrees of freedom: the scatter exceeds the noise model. "
                f"The errors are not rescaled, and are about {math.sqrt(chi2 / dof):.1f} times too small. Fit a jitter."
            )
            yield Notice("excess_scatter", message)

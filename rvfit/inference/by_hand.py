"""A model at values that nothing has optimised."""

from dataclasses import replace

import numpy as np

from rvfit._arrays import Floats, frozen
from rvfit._errors import InputError, Notice
from rvfit.inference.assembly import solution_of
from rvfit.inference.planets import describe_instruments, describe_planet
from rvfit.inference.projection import PeriodRange
from rvfit.inference.result import Fit
from rvfit.inference.sources import refuse_times
from rvfit.inference.uncertainty import Uncertainty
from rvfit.models.model import Model, Values

_BY_HAND = Notice("not_converged", "These values were set by hand, so they have no errors. Fit them first.")


class _Unknown(Uncertainty):
    """Away from a maximum, the curvature says nothing of the errors."""

    def __init__(self) -> None:
        pass

    def of(self, where: slice | int, slopes: Floats | float = 1.0) -> None:
        return None


def evaluate(
    model: Model, values: Values, *, min_period: float | None = None, max_period: float | None = None
) -> Fit:
    """`model` at one set of `values`, as a `Fit` that can be drawn, saved, or given to `fit` as a start.

    It is marked as not converged, and has no errors or false-alarm probabilities.
    """
    refuse_times(model)
    batch, is_single = model._possible(values)
    if not is_single:
        raise InputError("evaluate takes one set of values. For a batch, use Model.log_likelihood.")
    evaluator, periods = model._evaluator, PeriodRange.of(model.data, min_period, max_period)
    residuals = evaluator.residuals(batch)
    if not np.isfinite(residuals).all():
        cause = "two planets meet or one is lost" if evaluator.system else "the velocities are not finite"
        raise InputError(f"at these values {cause}. Choose others.")
    bare = Fit(
        model=model,
        values=dict(zip(evaluator.names, batch[0].tolist(), strict=True)),
        errors=dict.fromkeys(evaluator.names),
        covariance=frozen(np.full((len(model.free),) * 2, np.nan)),
        residuals=frozen(residuals[0]),
        log_likelihood=float(evaluator.score(residuals, batch)[0]),
        planets=(),
        instruments=(),
        converged=False,
        stop_reason="Nothing was fitted.",
        period_range=(periods.shortest, periods.longest),
        seed=0,
        warnings=(_BY_HAND, *model.data.warnings),
    )
    solution = solution_of(bare)
    planets = tuple(describe_planet(solution, block, _Unknown()) for block in evaluator.planets)
    return replace(bare, planets=planets, instruments=describe_instruments(solution, _Unknown()))

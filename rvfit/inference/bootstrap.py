"""Errors by resampling the nights, which need no model of the noise's shape."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from rvfit._arrays import Floats, Ints
from rvfit._errors import ComputationError, InputError, Notice
from rvfit._files import PathLike
from rvfit._limits import MAX_TRIALS
from rvfit._units import as_count
from rvfit.data.nights import Nights
from rvfit.inference.assembly import solution_of
from rvfit.inference.base import Result, heading, jsonable
from rvfit.inference.cross_validation import CrossValidation, cross_validate
from rvfit.inference.draws import Interval, named_draws
from rvfit.inference.fitting import Source, as_fit
from rvfit.inference.result import Fit
from rvfit.inference.solver import Solution
from rvfit.models.priors import Uniform
from rvfit.parallel.executor import Executor, in_batches

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rvfit.views.page import Page

_EFFORT = 1e-4, 150
_DISTINCT = 0.632  # the share of the nights that a resample holds
_DISAGREE = 1.5
_BATCH = 20


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Result):
    """`draws` holds each quantity's value in every refit, and `intervals` their percentiles, by names such as
    "b.period", "b.msini" and "HIRES.jitter". Fixed parameters are left out."""

    fit: Fit
    trials: int
    draws: Mapping[str, Floats]
    intervals: Mapping[str, Interval]
    cross_validation: CrossValidation | None
    warnings: tuple[Notice, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `rvfit bootstrap --json` prints."""
        entries = {name: asdict(one) | {"error": one.error} for name, one in self.intervals.items()}
        planets = [
            {"name": planet.name} | {key: entries.get(f"{planet.name}.{key}") for key in planet.errors}
            for planet in self.fit.planets
        ]
        return jsonable(
            heading("bootstrap", self.fit, self.warnings)
            | {
                "trials": self.trials,
                "planets": planets,
                "parameters": {name: entries[name] for name in self.fit.model.free},
                "cross_validation": self.cross_validation and asdict(self.cross_validation),
            }
        )

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Histograms of the refits, under the Gaussians that the fit's errors stand for. `path` saves it."""
        from rvfit.views.bootstrap_figure import draw_bootstrap

        return draw_bootstrap(self, path)

    def _page(self) -> "Page":
        from rvfit.views.bootstrap_table import bootstrap_page

        return bootstrap_page(self)


def bootstrap(
    source: Source,
    *,
    trials: int = 500,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[str], None] | None = None,
    **model: Any,
) -> Bootstrap:
    """Refit `trials` resamples of the data, and then leave out each night in turn.

    Whole nights are drawn with replacement, within each instrument, since the points of a night share
    their noise. `workers` and `scheduler` are as for `survey`. Data are fitted first; other keywords go to `fit`.
    """
    trials, executor = as_count(trials, "--trials", 20, MAX_TRIALS), Executor(workers, scheduler)
    result, report = as_fit(source, model, progress), progress or (lambda _: None)
    solution, data, rng = solution_of(result), result.data, np.random.default_rng(result.seed)
    if result.model.likelihood._is_dear:
        raise InputError(
            "resampling takes the nights as independent, which this noise does not. Use `rvfit sample`."
        )
    if len(data._nights) <= len(data) - solution.dof:
        message = (
            f"{len(data._nights)} nights are too few to resample for {len(data) - solution.dof} parameters. "
            "Use the fit's own errors, or fewer planets."
        )
        raise data._error(message)
    batches = in_batches((_resample(data._nights, rng) for _ in range(trials)), _BATCH)
    found = executor.map(
        functools.partial(_refits, result),
        batches,
        math.ceil(trials / _BATCH),
        f"Refitting {trials} resamples",
        report,
    )
    rows = [row for batch in found for row in batch]
    if len(rows) < trials / 2:
        raise ComputationError(
            "most resamples could not be fitted. Repeated times may not suit this noise model."
        )
    draws = named_draws(result, np.array(rows))
    intervals = {name: Interval._of(column) for name, column in draws.items()}
    validation = cross_validate(solution, report)
    notices = (*result.warnings, *_doubts(result, solution, intervals))
    return Bootstrap(result, len(rows), draws, intervals, validation, notices)


def _refits(result: Fit, resamples: list[Ints]) -> list[Floats]:
    solution = solution_of(result)
    refits = (
        solution.solver.on(result.data.select(rows)).adopt(solution, effort=_EFFORT) for rows in resamples
    )
    return [refit.values_for(solution) for refit in refits if np.isfinite(refit.score)]


def _resample(nights: Nights, rng: np.random.Generator) -> Ints:
    each = np.diff(nights.groups)
    counts = np.bincount(
        np.repeat(nights.groups[:-1], each) + rng.integers(np.repeat(each, each)), minlength=len(nights)
    )
    return np.repeat(np.arange(nights.index.size), counts[nights.index])


def _doubts(result: Fit, solution: Solution, intervals: Mapping[str, Interval]) -> Iterator[Notice]:
    parameters = result.n_obs - solution.dof
    if (distinct := _DISTINCT * len(result.data._nights)) < 2.5 * parameters:
        yield Notice(
            "few_nights",
            f"A resample holds only about {distinct:.0f} distinct nights for {parameters} parameters. "
            "That makes the bootstrap's errors too large.",
        )
    names = [f"{planet.name}.{key}" for planet in result.planets for key in ("period", "K", "e")]
    if wider := [
        name for name in names if (error := result.errors[name]) and intervals[name].error > _DISAGREE * error
    ]:
        yield Notice(
            "errors_disagree",
            f"Resampling gives {', '.join(wider)} errors over {_DISAGREE:g} times those of the fit. Quote the larger.",
        )
    if held := [
        name for name, p in result.model.parameters.items() if p.prior and type(p.prior) is not Uniform
    ]:
        yield Notice(
            "prior_not_resampled",
            f"Resampling varies the data but not the priors of {', '.join(held)}. Errors that rest on those priors "
            "come out too small: use the fit's.",
        )
    if not solution.whitener.sparse:
        yield Notice(
            "correlated_noise", "Resampling takes the nights as independent, but this noise model does not."
        )

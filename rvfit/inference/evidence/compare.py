"""`compare`: how many planets the data favour."""

import functools
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import InputError, Notice, RVFitWarning
from rvfit._limits import MAX_COMPARED, MAX_PARTICLES
from rvfit._units import as_count, as_float, as_seed
from rvfit.data.star import KEYWORDS
from rvfit.inference.config import configured
from rvfit.inference.evidence.annealing import Estimate, Run
from rvfit.inference.evidence.comparison import Comparison, Evidence, needed
from rvfit.inference.evidence.family import Family, with_planets, with_proper_priors
from rvfit.inference.evidence.nested import nested_estimate, sampler_class
from rvfit.inference.fitting import Source, fit, opened
from rvfit.inference.plan import Request, make_plan
from rvfit.inference.result import Fit
from rvfit.models.model import Model
from rvfit.parallel.executor import Executor

_METHODS = {"annealing": (300, 8), "nested": (1000, 3)}  # the particles of a run, and the runs
_DEFAULT_PLANETS = 3
_ROUGH, _UNSEEN = 0.5, 25.0  # in ln Z; in ln L, beside five for each planet
_OF_THE_FIT = {"activity", "alias", "calendar_period", "correlated_noise", "harmonic", "interaction"}


def compare(
    source: Source,
    *,
    max_planets: int | None = None,
    method: str = "annealing",
    particles: int | None = None,
    planet_probability: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[str], None] | None = None,
    **model: Any,
) -> Comparison:
    """The Bayesian evidence for each number of planets from none to `max_planets`; other keywords go to `fit`.

    Each planet may be anywhere in its prior, so a mere starting period does not confine one. A parameter
    without a prior gets a broad proper one, which the result states.

    Args:
        max_planets: By default 3, or as many as the source has.
        method: "annealing", or "nested" for an independent check with the extra of that name.
        particles: The size of each run. Four times as many halve the error.
        planet_probability: The prior of n planets is this to the power n, and that of none what is left.
            By default each number is as likely as any other.
        workers, scheduler: As for `survey`.
        progress: Called with a sentence at each stage of the work.
    """
    if method not in _METHODS:
        raise InputError._unknown("method (--method)", method, _METHODS)
    if method == "nested":
        sampler_class()
    (size, runs), executor = _METHODS[method], Executor(workers, scheduler)
    size = size if particles is None else as_count(particles, "--particles", 100, MAX_PARTICLES)
    options = configured(model | {"max_planets": max_planets, "planet_probability": planet_probability})
    odds, say = options.pop("planet_probability", None), progress or (lambda _: None)
    base, names, limits = _model(source, options)
    counts = _count_prior(odds, len(names))

    fits = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RVFitWarning)  # these fits only point the way
        for count in range(len(names) + 1):
            say(f"Fitting {count} planet{'s' * (count != 1)}")
            fits.append(fit(with_planets(base, names[:count]), **limits))
    family = Family(with_proper_priors(base, fits[0]), names)
    one_run = functools.partial(_estimates, family, fits, method, size)
    table = executor.map(one_run, range(runs), runs, f"Weighing each number of planets, in {runs} runs", say)
    models = _evidences(list(zip(*table, strict=True)), fits, counts)
    notices = [*_inherited(fits[needed(models)]), *_doubts(models, table)]
    return Comparison(models, tuple(fits), family.model, method, tuple(notices))


def _inherited(made: Fit) -> Iterator[Notice]:
    """The table has no letters, and may list a better maximum's periods, so each warning says which it means."""
    periods = ", ".join(f"{planet.name} at {planet.period:.4g} d" for planet in made.planets)
    for one in made.warnings:
        if one in made.data.warnings or one.kind == "outlier":
            yield from [one] * (one.kind != "stellar_mass")
        elif one.kind in _OF_THE_FIT:
            yield replace(one, message=f"In the fit with {periods}: {one.message}")


def _model(source: Source, options: dict[str, Any]) -> tuple[Model, list[str], dict[str, Any]]:
    """With every planet; their names, those with priors of their own first; and the keywords for fitting it."""
    found = opened(source, options)
    limits = (
        dict(zip(("min_period", "max_period"), found.period_range, strict=True))
        if isinstance(found, Fit)
        else {}
    )
    limits |= {key: options.pop(key) for key in ("min_period", "max_period") if key in options}
    limits["seed"] = as_seed(options.pop("seed", 0))
    if unusable := options.keys() & {"planets", "search", "max_fap"}:
        raise InputError(
            f"compare weighs every number of planets, so {min(unusable)} cannot apply. Give --max-planets."
        )
    most, start = options.pop("max_planets", None), found.model if isinstance(found, Fit) else found
    options["star"] = {field: options.pop(flag) for flag, field in KEYWORDS.items() if flag in options}
    given = make_plan(start, Request(**options, search=False))
    if given.coupled:
        raise InputError(
            "the evidence of an N-body model is not computed. Leave out --nbody, or give the data."
        )
    most = max(len(given.names), _DEFAULT_PLANETS) if most is None else most
    most = as_count(most, "--max-planets", 0, MAX_COMPARED)
    plan = make_plan(start, Request(**options, planets=max(most, len(given.names))))
    return with_planets(plan.model, plan.names[:most]), plan.names[:most], limits


def _count_prior(odds: Any, most: int) -> Floats:
    if odds is None:
        return np.full(most + 1, 1 / (most + 1))
    chances = (odds := as_float(odds, "", "planet_probability")) ** np.arange(1, most + 1)
    if not (odds > 0 and chances.sum() < 1):
        raise InputError(
            f"planet_probability is {odds:g}, which leaves no chance of no planet, or of any. Try 0.33."
        )
    return np.array([1 - chances.sum(), *chances])


def _estimates(family: Family, fits: Sequence[Fit], method: str, size: int, run: int) -> list[Estimate]:
    rng = np.random.default_rng([fits[0].seed, run])
    if method == "annealing":
        return list(Run(family, fits, size, rng).estimates())
    return [nested_estimate(family, count, size, int(rng.integers(2**31))) for count in range(len(fits))]


def _evidences(
    table: Sequence[Sequence[Estimate]], fits: Sequence[Fit], counts: Floats
) -> tuple[Evidence, ...]:
    """The runs' evidences are averaged, and not their logarithms: one that misses a mode only falls short."""
    logs = np.array([[one.log_evidence for one in runs] for runs in table])
    means = np.logaddexp.reduce(logs, axis=1) - math.log(logs.shape[1])
    errors = logs.std(axis=1, ddof=1) / math.sqrt(logs.shape[1])
    chances = counts * np.exp(means - means.max())
    models = []
    for count, (runs, made) in enumerate(zip(table, fits, strict=True)):
        fitted = Estimate(0.0, made.log_likelihood, [planet.period for planet in made.planets])
        _, top, periods = max(fitted, *runs, key=lambda one: one.log_likelihood)
        free = len(made.model.free)
        models.append(
            Evidence(
                count,
                float(means[count]),
                float(errors[count]),
                float(chances[count] / chances.sum()),
                float(counts[count]),
                top,
                free,
                2 * (free - top),
                free * math.log(made.n_obs) - 2 * top,
                tuple(periods),
                tuple(logs[count].tolist()),
            )
        )
    return tuple(models)


def _doubts(models: Sequence[Evidence], table: Sequence[Sequence[Estimate]]) -> Iterator[Notice]:
    if rough := [str(one.n_planets) for one in models if one.error > _ROUGH]:
        message = f"The runs disagree for {', '.join(rough)} planets, so that evidence may be too low."
        yield Notice("not_converged", f"{message} Give more --particles.")
    for one in models:
        reached = max(run[one.n_planets].log_likelihood for run in table)
        if one.log_likelihood - reached > _UNSEEN + 5 * one.n_planets:
            yield Notice(
                "not_converged",
                f"For {one.n_planets} planets no run came within {one.log_likelihood - reached:.0f} of the best fit's "
                "ln L. Either the priors shut that fit out, or the evidence is too low.",
            )
    if len(models) > 1 and models[-1].probability > 0.9:
        message = f"The most planets that were tried, {models[-1].n_planets}, are the likeliest, so there may be more."
        yield Notice("more_planets", f"{message} Raise --max-planets.")

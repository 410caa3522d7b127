"""`fit`: from data to planets."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rvfit._errors import ComputationError, InputError, announce
from rvfit._files import PathLike
from rvfit._units import as_seed
from rvfit.data.rvdata import RVData
from rvfit.data.star import KEYWORDS, Star
from rvfit.data.timed.timings import TimingData
from rvfit.inference.assembly import assemble, with_star
from rvfit.inference.base import Result
from rvfit.inference.config import configured
from rvfit.inference.diagnostics import NOT_CONVERGED
from rvfit.inference.dynamical.coupling import carry_on, couple
from rvfit.inference.plan import Plan, Request, make_plan
from rvfit.inference.projection import PeriodRange
from rvfit.inference.result import Fit
from rvfit.inference.retuning import retuned
from rvfit.inference.search import Outcome, search
from rvfit.inference.solver import ROUGH, THOROUGH, Solver
from rvfit.inference.sources import announced, read_source, refuse_times
from rvfit.inference.starts import Previous, from_given, settle
from rvfit.inference.upgrades import step_doubts
from rvfit.models.likelihood import Likelihood
from rvfit.models.model import Model
from rvfit.models.parameter import Setting
from rvfit.models.signal import Signal

Source = RVData | TimingData | Model | Fit | Result | PathLike | Sequence[PathLike]


def fit(
    source: Source,
    *,
    periods: Sequence[float] | float | None = None,
    planets: int | None = None,
    search: bool | None = None,
    max_planets: int | None = None,
    max_fap: float | None = None,
    circular: bool | None = None,
    trend: int | None = None,
    jitter: bool | None = None,
    noise: Likelihood | str | None = None,
    timing_noise: Likelihood | str | None = None,
    separate_amplitudes: bool | None = None,
    decorrelate: str | Sequence[str] | None = None,
    signals: Signal | Iterable[Signal] | None = None,
    parameters: Mapping[str, Setting] | None = None,
    nbody: bool | None = None,
    inclination: float | None = None,
    coplanar: bool | None = None,
    relativity: bool | None = None,
    mstar: float | None = None,
    mstar_error: float | None = None,
    rstar: float | None = None,
    rstar_error: float | None = None,
    teff: float | None = None,
    teff_error: float | None = None,
    luminosity: float | None = None,
    luminosity_error: float | None = None,
    epoch: float | None = None,
    min_period: float | None = None,
    max_period: float | None = None,
    seed: int | None = None,
    config: PathLike | None = None,
    progress: Callable[[str], None] | None = None,
) -> Fit:
    """Find and fit the planets in `source`: data, file names, a `Model`, or an earlier `Fit`.

    Given data alone, a search decides how many planets there are. A model or fit keeps the planets it has,
    and the other arguments change it. The fit maximises the likelihood, times any priors that you give.
    Mid-times, alone or in a model, are fitted as `ttv` describes.

    Args:
        periods: Add a planet near each, in days. A period is taken to be as precise as it is written.
        planets: Fit exactly this many. Those without a period go to the best peaks, significant or not.
        search: Whether to look for more planets than those given.
        max_planets: Where a search gives up; 10 by default.
        max_fap: The highest false-alarm probability at which a search accepts a planet; 0.001 by default.
        circular: Fix every eccentricity at zero.
        trend: The degree of a polynomial in time: 0, 1 or 2. By default a search decides, and other fits have none.
        jitter: False fits with the quoted errors alone, which is classical chi-square.
        noise: "jitter" (the default), "chi-square", "student-t", "nightly", "moving-average", "matern32",
            "oscillator", "rotation", "quasi-periodic", or a `Likelihood`.
        timing_noise: For mid-times: "chi-square", "jitter", "student-t", or a `Likelihood`. By default it is
            `noise` where that is given and is one of these, and else the first.
        separate_amplitudes: Give each instrument its own amplitude of a Gaussian process.
        decorrelate: Columns of the data, such as activity indices, to fit a velocity in proportion to.
        signals: Further signals to fit beside the planets, such as your own.
        parameters: Starts, bounds, priors and fixed values by name; see `Model`.
        nbody: Let the planets pull on one another, and fit their inclination if the data measure it. This needs
            the stellar mass. Each of the next three implies it.
        inclination: Fix it, in degrees; 90 is edge-on.
        coplanar: False gives each planet an inclination and a node of its own.
        relativity: Add the relativistic advance of periastron.
        mstar: The stellar mass in solar masses, in place of the file's.
        rstar, teff, luminosity: The star's radius, temperature and luminosity, in solar units and kelvin.
        mstar_error, rstar_error, teff_error, luminosity_error: Their errors, which reach what is derived.
        epoch: The time of M0 and the zero of trends; the first observation by default.
        min_period: The shortest period; 0.5 d by default.
        max_period: The longest; by default three times the span of the data.
        seed: For the random restarts; 0 by default.
        config: A TOML file of these arguments. Those given here take precedence.
        progress: Called with a sentence at each stage of the work.
    """
    options = configured({key: value for key, value in locals().items() if key not in ("source", "progress")})
    options.pop("planet_probability", None)  # it is for `compare`
    found, say = opened(source, options, timed=True), progress or _silent
    result = _fit(found, dict(options), say)
    if isinstance(found, RVData):
        doubts = step_doubts(result, lambda data: _fit(data, dict(options), say))
        result = replace(result, warnings=(*doubts, *result.warnings))
    announce(notice for notice in result.warnings if notice is NOT_CONVERGED)
    return result


def loaded(source: Source, keywords: Mapping[str, Any]) -> RVData | Model | Result:
    """`keywords` are those for `fit`. A stellar mass among them settles any doubt about the file's."""
    settled = ["stellar_mass"] * (keywords.get("mstar") is not None)
    is_open = isinstance(source, RVData | TimingData | Model | Result)
    found: Any = source if is_open else announced(read_source(source), settled)
    return Model(found) if isinstance(found, TimingData) else found


def opened(source: Source, keywords: Mapping[str, Any], *, timed: bool = False) -> RVData | Model | Fit:
    """Files are read, and a chain or other result stands for the fit that it was made from.

    Mid-times are refused, unless the caller can use a `timed` model.
    """
    found = loaded(source, keywords)
    made = found if isinstance(found, RVData | Model | Fit) else getattr(found, "fit", None)
    if not isinstance(made, RVData | Model | Fit):
        raise InputError(f"this {type(found).__name__} holds no velocities. Give the data, or a fit.")
    if not timed:
        refuse_times(made)
    return made


def as_fit(
    source: Source, model: dict[str, Any], progress: Callable[[str], None] | None, *, timed: bool = False
) -> Fit:
    """A fit as it is, unless there are keywords to change it. Anything else is fitted."""
    source = opened(source, model, timed=timed)
    if isinstance(source, Fit) and is_derived_only(source, model):
        return with_star(source, model) if model else source
    return fit(source, **model, progress=progress)


def is_derived_only(result: Fit, keywords: Mapping[str, Any]) -> bool:
    """Whether these keywords of `fit` leave the velocities alone. An N-body model's depend on the stellar mass."""
    mstar = result.data.star.mass
    return keywords.keys() <= KEYWORDS.keys() and not (result.nbody and keywords.get("mstar", mstar) != mstar)


def _silent(_: str) -> None:
    pass


def _fit(source: RVData | Model | Fit, options: dict[str, Any], progress: Callable[[str], None]) -> Fit:
    earlier = source if isinstance(source, Fit) else None
    seed = as_seed(options.pop("seed", earlier.seed if earlier else 0))
    limits = options.pop("min_period", None), options.pop("max_period", None)
    options["star"] = {field: options.pop(flag) for flag, field in KEYWORDS.items() if flag in options}
    timing_noise = options.pop("timing_noise", None)
    if not isinstance(source, RVData) and source.times is not None:
        from rvfit.inference.timed.fitting import fit_times  # which builds on this module

        return fit_times(source, Request(**options), timing_noise, seed, progress)
    if timing_noise is not None:
        raise InputError("--timing-noise is for mid-times, and there are none. Use --noise.")
    plan = make_plan(resumed(source) if isinstance(source, Fit) else source, Request(**options))
    data, inherited = plan.model.data, earlier.period_range if earlier else (None, None)
    period_range = PeriodRange.of(
        data, *(old if new is None else new for new, old in zip(limits, inherited, strict=True))
    )
    solver = Solver(
        plan.model, plan.names, period_range, (limits[0] is not None, limits[1] is not None), seed
    )
    _check_size(solver, plan)

    progress("Fitting")
    previous = _previous(solver, plan, earlier) if earlier else None
    if plan.coupled and previous and earlier and _continues(earlier, plan.coupled):
        outcome = carry_on(solver.of(plan.coupled), plan, *previous, progress)
    else:
        outcome = fit_ellipses(
            solver, plan, previous if previous and len(previous[0]) == plan.given else None, progress
        )
        if plan.coupled and outcome.solution.planets:
            outcome = couple(outcome.solution, plan.coupled, plan, progress)
    progress("Estimating the errors and refitting rival periods")
    return assemble(plan, outcome, seed)


def rehearse(options: Mapping[str, Any]) -> None:
    """Refuse keywords of `fit` that no data could be fitted with."""
    columns = options.get("decorrelate") or ()
    time = np.arange(200.0) ** 1.5
    indices = dict.fromkeys([columns] if isinstance(columns, str) else columns, np.sin(time))
    data = RVData(time, np.cos(time), np.ones(time.size), columns=indices, star=Star(mass=1.0))
    own = {
        key: one
        for key, one in options.items()
        if key in Request.__dataclass_fields__ and key != "parameters"
    }
    make_plan(
        data,
        Request(**own, star={field: options[flag] for flag, field in KEYWORDS.items() if flag in options}),
    )
    PeriodRange.of(data, options.get("min_period"), options.get("max_period"))
    as_seed(options.get("seed", 0))


def _continues(earlier: Fit, model: Model) -> bool:
    """Whether an earlier fit's orbits are already those of this N-body model."""

    def frame(one: Model) -> tuple[Any, ...]:
        system, _ = one._system
        tilt = system._resolved[5 * len(system._members)]
        return one.epoch, system._mstar, system.coplanar, system._assumed, tilt.fixed, tilt.bounds, tilt.prior

    return earlier.nbody and len(earlier.planets) > 1 and frame(earlier.model) == frame(model)


def fit_ellipses(
    solver: Solver, plan: Plan, previous: Previous | None, progress: Callable[[str], None]
) -> Outcome:
    solution = from_given(solver, plan.given, previous)
    if solution.score == -np.inf:
        raise ComputationError(
            "the likelihood is zero or not finite at the starting values. Choose other starts."
        )
    if solver.model.likelihood._is_dear:
        solution = retuned(solution)
        solution = retuned(settle(solution)) if solution.planets else solution
    outcome = search(solution, plan, progress)
    found, effort = outcome.solution, THOROUGH if solver.model.likelihood._is_dear else ROUGH
    if len(found.planets) > plan.given or found.solver.trend:
        solution = settle(solver.variant(trend=found.solver.trend).adopt(found, effort=effort))
    return replace(outcome, solution=retuned(solution, thorough=True).polished())


def resumed(earlier: Fit) -> Model:
    """The model of a fit, with each planet's period starting where it ended."""
    settings = dict(earlier.model._settings)
    for planet in earlier.planets:
        period = earlier.model.parameters[f"{planet.name}.period"]
        if period.fixed is None:
            settings[period.name] = replace(period, start=planet.period)
    return earlier.model.replace(parameters=settings)


def _previous(solver: Solver, plan: Plan, earlier: Fit) -> Previous:
    """The orbits of as many of the given planets as an earlier fit has, from the first, and its other values."""
    planets = {planet.name: planet for planet in earlier.planets}
    elapsed = plan.model.epoch - earlier.epoch
    chosen = [planets[name] for name in itertools.takewhile(planets.__contains__, plan.names[: plan.given])]
    orbits = np.array([[p.period, p.K, p.e, p.omega, p.M0 + 360 * elapsed / p.period] for p in chosen])
    return orbits.reshape(-1, 5), solver.first_others() | dict(earlier.values)


def _check_size(solver: Solver, plan: Plan) -> None:
    data = solver.data
    if (free := len(solver.objective(plan.least).model.free)) > len(data):
        message = (
            f"{free} free parameters cannot be fitted to {len(data)} point{'s' * (len(data) > 1)}. "
            "Use fewer planets, --circular or --no-jitter, or fix some parameters."
        )
        raise data._error(message)
    if plan.least and not data.baseline:
        raise data._error("all the times are the same, so no orbit can be fitted. Check the columns.")
    for name in plan.names[plan.given :]:
        PeriodRange.of(data, *solver.ranges[name]).grid(data.baseline, 10)

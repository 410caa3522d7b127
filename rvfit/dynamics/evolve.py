"""`evolve`: what becomes of a system."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rvfit._arrays import Floats, Ints, frozen
from rvfit._errors import InputError
from rvfit._limits import MAX_EVOLUTION_STEPS, MAX_TRIALS
from rvfit._units import as_count, as_positive, as_seed
from rvfit.dynamics import criteria, duration
from rvfit.dynamics.doubts import doubts
from rvfit.dynamics.ensembles import Ensemble, drawn, sweeps, varied
from rvfit.dynamics.evolution import Evolution, EvolvedBody, History, Neighbours, evolved
from rvfit.dynamics.record import Record, schedule
from rvfit.dynamics.resonances import follow, resonances
from rvfit.dynamics.run import SURVIVING, Integration, Run
from rvfit.dynamics.secular import Secular, linear_theory
from rvfit.dynamics.small_bodies import common_step, follow_small_bodies
from rvfit.dynamics.sources import SystemSource, open_system
from rvfit.inference.sampling.samples import Samples
from rvfit.orbits.masses import YEAR
from rvfit.orbits.system import System
from rvfit.parallel.executor import Executor


def evolve(
    source: SystemSource,
    years: float | None = None,
    *,
    draws: int | None = None,
    map: Mapping[str, Sequence[Any]] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[str], None] | None = None,
    **model: Any,
) -> Evolution:
    """Integrate a `System`, a file that `load_system` reads, a fit, or a chain.

    Data are fitted first; other keywords, such as `mstar`, go to `fit`. Of a chain, the representative draw is
    followed in full, and others for their outcome alone.

    Args:
        years: By default five secular periods and 10 000 outer orbits, or what some twenty seconds allow.
            MERCURY's files have a stop time of their own.
        draws: How many draws of a chain to integrate; by default from 20 to 100.
        map: Two elements to map the outcome over, each with (low, high) or (low, high, count):
            `{"c.period": (1500, 1800), "c.e": (0, 0.6, 20)}`.
        workers, scheduler: Where the draws and the map are integrated; see `survey`.
        progress: Called with a sentence at each stage of the work.
    """
    if years is not None and (years := as_positive(years, "yr", "--years")) < 1e-6:
        raise InputError(f"--years is {years:g}, which is less than a minute. Give more.")
    executor = Executor(workers, scheduler)
    count = None if draws is None else as_count(draws, "--draws", 0, MAX_TRIALS)
    axes, seed, say = (
        None if map is None else sweeps(map),
        as_seed(model.get("seed", 0)),
        progress or (lambda _: None),
    )
    system, origin = open_system(source, model, progress)
    if count and not isinstance(origin, Samples):
        raise InputError(
            "--draws needs a chain. Make one with `rvfit sample --out chain.nc`, and evolve that."
        )

    theory, integration = linear_theory(system), Integration(system, seed)
    given, bodies = years or abs(duration.stated_years(system) or 0), len(system.planets)
    yearly = integration.steps(1.0) * bodies
    if system.small_bodies:
        yearly += YEAR / common_step(system, integration.step) * (bodies + len(system.small_bodies))
    span = given or duration.affordable(
        duration.wanted_years(system, theory.period if theory else None), yearly, duration.BUDGET
    )
    duration.check_cost(span, yearly)
    sampled = mapped = None
    if isinstance(origin, Samples) and count != 0:
        sampled = Ensemble(drawn(origin, count, span * yearly), span, seed, executor, asked=bool(years))
    if axes:
        mapped = Ensemble(varied(system, axes), span, seed, executor, asked=bool(years))

    times, tiers = schedule(system, span, seed)
    run = integration.run(
        span,
        times,
        most_steps=(MAX_EVOLUTION_STEPS if given else duration.OVERRUN * duration.BUDGET) / bodies,
        report=lambda share: say(f"Integrating {span:.3g} years: {share:.0%}"),
    )
    result = _described(system, run, Record.of(system, run, tiers), theory, whole=run.years == span)
    result = replace(
        result,
        fit=origin.fit if isinstance(origin, Samples) else origin,
        small_bodies=tuple(_small_bodies(system, run, say)),
        draws=sampled.survival(say) if sampled else None,
        map=mapped.map(system, axes, say) if mapped and axes else None,
    )
    return replace(result, warnings=(*system.warnings, *doubts(result, span, asked=bool(years))))


def _described(system: System, run: Run, record: Record, theory: Secular | None, *, whole: bool) -> Evolution:
    orbit, names, lasted = (
        record.elements,
        [planet.name for planet in system.planets],
        run.outcome in SURVIVING,
    )
    # A run that ends early has few samples of the first tier, so all are shown.
    shown = np.flatnonzero((np.diff(record.times, prepend=-1) > 0) if not whole else record.tiers == 0)
    cycles = [record.eccentricity_cycle(k) for k in range(len(names))]
    separations = np.array([record.separations(k) for k in range(len(names) - 1)]).reshape(
        -1, record.times.size
    )
    columns = (
        orbit.a,
        orbit.e,
        orbit.inclination,
        orbit.node % 360,
        orbit.varpi % 360,
        orbit.longitude % 360,
        separations.T,
    )
    planets = (
        evolved(
            planet,
            [one[:, k] for one in orbit[:3]],
            cycles[k].period,
            run.outcome if k in run.involved else None,
        )
        for k, planet in enumerate(system.planets)
    )
    return Evolution(
        system=system,
        fit=None,
        outcome=run.outcome,
        years=run.years,
        step=run.step,
        energy_error=run.energy_error,
        megno=run.megno if lasted else None,
        secular_period=max(cycles, key=lambda cycle: cycle.amplitude).period if lasted else None,
        amd=criteria.relative_deficit(system),
        planets=tuple(planets),
        small_bodies=(),
        pairs=tuple(_neighbours(system, run, record, separations, shown, theory)),
        resonances=tuple(resonances(names, record, shown)),
        secular=theory,
        history=History(frozen(record.times[shown] / YEAR), *(frozen(column[shown]) for column in columns)),
        draws=None,
        map=None,
        warnings=(),
    )


def _neighbours(
    system: System, run: Run, record: Record, separations: Floats, shown: Ints, theory: Secular | None
) -> Iterator[Neighbours]:
    least_years = (
        theory.period if theory else None
    ) or 0.0  # periastra that have hardly moved only seem to librate
    for k, distances in enumerate(separations):
        inner, outer = system.planets[k].name, system.planets[k + 1].name
        apart = record.elements.varpi[:, k + 1] - record.elements.varpi[:, k]
        yield Neighbours(
            (inner, outer),
            float(np.fmin.reduce(distances, initial=run.approach if run.involved == (k, k + 1) else np.nan)),
            criteria.hill_spacing(system, k),
            criteria.hill_ratio(system, k),
            criteria.deficit_ratio(system, k),
            follow(f"varpi({outer}) - varpi({inner})", apart, record, shown, least_years),
        )


def _small_bodies(system: System, run: Run, say: Callable[[str], None]) -> Iterator[EvolvedBody]:
    if system.small_bodies and run.years:
        found = follow_small_bodies(
            system, run.years, run.step, lambda share: say(f"Following the small bodies: {share:.0%}")
        )
        for body, (orbit, fate) in zip(system.small_bodies, found, strict=True):
            yield evolved(body, orbit, None, fate)

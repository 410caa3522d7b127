"""The reasons to doubt a long integration."""

from collections.abc import Iterator

import numpy as np

from rvfit._errors import Notice
from rvfit.dynamics.duration import stated_years
from rvfit.dynamics.evolution import Evolution
from rvfit.dynamics.run import star_radius
from rvfit.dynamics.secular import failing, linear_theory
from rvfit.orbits.masses import YEAR
from rvfit.orbits.system import System

_POOR_ENERGY = 1e-3
_SUSPECT = 2.3  # MEGNO
_DIFFERENT = 0.15
_FEWEST_ORBITS = 30


def crossing(system: System) -> Iterator[Notice]:
    orbit, names = system._orbits()[0], [planet.name for planet in system.planets]
    near, far = orbit.a * (1 - orbit.e), orbit.a * (1 + orbit.e)
    for k in np.flatnonzero(far[:-1] > near[1:]).tolist():
        yield Notice(
            "crossing_orbits",
            f"The orbits of {names[k]} and {names[k + 1]} cross at the start: {names[k]} goes out to {far[k]:.4g} au, "
            f"and {names[k + 1]} comes in to {near[k + 1]:.4g}. "
            "Only a resonance or a tilt can keep such planets apart.",
        )


def doubts(result: Evolution, planned: float, *, asked: bool) -> Iterator[Notice]:
    yield from crossing(result.system)
    yield from _of_the_run(result, planned, asked=asked)
    yield from _of_the_theory(result)
    yield from _of_relativity(result)


def _of_the_run(result: Evolution, planned: float, *, asked: bool) -> Iterator[Notice]:
    if result.stable and result.years < planned:
        yield Notice(
            "cut_short",
            f"An orbit became so eccentric, and the step so small, that the run ended before {planned:,.0f} years. "
            "Give --years to go on regardless.",
        )
    if (stated_years(result.system) or 0) < 0 and not asked:
        yield Notice(
            "ignored_setting", "The stop time is before the epoch. The run is as long, but forwards."
        )
    errors = [one.energy_error for one in (result, result.draws, result.map) if one]
    if max(errors[not result.stable :], default=0) > _POOR_ENERGY:
        yield Notice(
            "energy_error", f"The energy is kept only to {max(errors):.1g}, so an outcome may be wrong."
        )
    if result.outcome == "regular" and (result.megno or 0) > _SUSPECT:
        yield Notice(
            "weak_chaos",
            f"MEGNO is {result.megno:.2f}: above the 2 of regular motion, but too low to show chaos in so few orbits. "
            "A longer run (--years) would tell.",
        )
    if result.outcome == "collision" and result.system.rstar is None:
        yield Notice(
            "stellar_radius",
            f"The star's radius is taken as a dwarf's, {star_radius(result.system):.2g} au. See --rstar.",
        )
    # A quick cycle that the run shows does not rule out a slow one that it cannot.
    linear = (result.secular.period if result.secular else None) or 0.0
    period = result.secular_period if result.secular_period and result.years > linear / 3 else linear
    orbits = result.years * YEAR / max(planet["period"] for planet in result.system.elements())
    if result.stable and orbits < _FEWEST_ORBITS:
        yield Notice(
            "short_run",
            f"The run covers only {orbits:.2g} of the outermost orbits, too few to show chaos or instability. "
            "Give more --years.",
        )
    elif result.stable and min(one.years for one in (result, result.draws) if one) < period:
        yield Notice(
            "short_run",
            ("The run is" if result.years < period else "The draws' runs are")
            + f" shorter than the secular period, about {float(f'{period:.2g}'):,g} years, "
            "so the eccentricities may yet go further. Give more --years.",
        )
    if result.fit and not result.draws and len(result.planets) > 1:
        yield Notice(
            "one_solution",
            "This is the fate of the best fit alone, and others within its errors may differ. "
            "For the share that lasts, evolve a chain from `rvfit sample`.",
        )


def _of_the_theory(result: Evolution) -> Iterator[Notice]:
    if result.secular is None:
        yield from failing(["two orbits have one size, or go round opposite ways, so it is not given"])
        return
    stated = [notice for notice in result.secular.warnings if notice.kind == "secular_theory"]
    yield from stated
    found, linear = result.secular_period, result.secular.period
    if not stated and found and linear and result.years > 2 * linear and abs(found / linear - 1) > _DIFFERENT:
        yield from failing([f"its period is {linear:.3g} years, and that of the integration {found:.3g}"])


def _of_relativity(result: Evolution) -> Iterator[Notice]:
    plain, full = result.secular, linear_theory(result.system, relativity=True)
    effect = ""
    if plain and full and plain.period and full.period:
        swings = np.diff(plain.e_bounds)[:, 0], np.diff(full.e_bounds)[:, 0]
        change = np.abs(swings[1] - swings[0]) / (np.maximum(*swings) + 0.01)
        if change.max() > _DIFFERENT:
            k = int(change.argmax())
            ranges = (f"{low:.3f} to {high:.3f}" for low, high in (full.e_bounds[k], plain.e_bounds[k]))
            effect = f" In linear theory it makes e of {result.planets[k].name} range from {', not '.join(ranges)}."
        elif abs(full.period / plain.period - 1) > _DIFFERENT / 3:
            effect = f" In linear theory it makes the secular period {full.period:.3g} years, not {plain.period:.3g}."
    if effect or (result.fit and result.fit.nbody and result.fit.model._system[0].relativity):
        yield Notice("relativity_omitted", f"The integration leaves out relativity.{effect}")

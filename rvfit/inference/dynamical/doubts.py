"""The reasons to doubt an N-body fit."""

import math
from collections.abc import Iterator

from rvfit._errors import Notice
from rvfit.data.star import Star
from rvfit.inference.dynamical.accuracy import PROMISED
from rvfit.inference.dynamical.profile import QUICK, survival
from rvfit.inference.dynamical.soundness import as_ellipses, is_chaotic
from rvfit.inference.solver import ROUGH, Solution
from rvfit.models.nbody import EDGE_ON, LOWEST

_WORSE = 4.0


def coupled_doubts(solution: Solution, error: float) -> Iterator[Notice]:
    """`error` is that of the integration."""
    system, where = solution.objective.model._system
    if system._assumed:
        why = "One planet cannot show its" if len(system._members) == 1 else "The data do not measure the"
        more = " `rvfit inclination` gives the limits, and `rvfit sample` allows for it." * (
            len(system._members) > 1
        )
        yield Notice(
            "inclination_assumed",
            f"{why} inclination, so it is taken as 90 degrees and the masses are the least possible.{more}",
        )
    yield from instability(solution)
    if is_chaotic(solution):
        yield Notice(
            "chaotic",
            "These orbits are chaotic within the span of the data. The likelihood then has countless narrow peaks, so "
            "the fit is one of many and its errors mean nothing. Try --circular, or priors that keep e low.",
        )
    elif len(system._members) > 1 and (lead := as_ellipses(solution).score - solution.score) > _WORSE:
        yield Notice(
            "ellipses_better",
            f"Plain ellipses fit better, by {lead:.1f} in ln L. Either they are orbits that no planets could keep, "
            "or the masses are too great, or the N-body optimum was missed.",
        )
    yield from inaccuracy(error)
    if not system.coplanar and _may_be_edge_on(solution):
        yield Notice(
            "inclination_unmeasured",
            "The data do not measure the inclinations, so those given, and the masses, are one choice among many. "
            "`rvfit inclination` gives the limits on one that the planets share.",
        )
    if system.coplanar and solution.objective.free[where.stop - 1]:
        yield from blurred_inclination(
            solution.solver.data.star, float(solution.point.values[where.stop - 1])
        )


def instability(solution: Solution) -> Iterator[Notice]:
    if not (lasting := survival([solution], QUICK.steps)).stable[0]:
        yield Notice(
            "unstable",
            f"These orbits end in a close encounter or an ejection within {lasting.years:g} years, so they cannot "
            "be the true ones. Others that fit nearly as well may last: `rvfit sample`, then `rvfit evolve`.",
        )


def _may_be_edge_on(solution: Solution) -> bool:
    """Whether the first of several free inclinations has run to its bound, or could as well be 90 degrees."""
    system, where = solution.objective.model._system
    place, start = where.start + 5 * len(system._members), solution.point.values.copy()
    if not solution.objective.free[place]:
        return False
    if min(start[place], 180 - start[place]) < LOWEST + 1:
        return True
    start[place : where.stop : 2] += EDGE_ON - start[place]
    start[place : where.stop : 2] = start[place : where.stop : 2].clip(LOWEST, 180 - LOWEST)
    return solution.refitted(start, ROUGH, [place]).score > solution.score - _WORSE


def inaccuracy(error: float) -> Iterator[Notice]:
    if error > PROMISED:
        yield Notice(
            "integration_error",
            f"The integration is good only to {error:.2g} m/s, not {PROMISED:g}: the motion is chaotic over the "
            "span of the data, or has very close passes.",
        )


def blurred_inclination(star: Star, inclination: float) -> Iterator[Notice]:
    """The interaction measures the masses over the star's, so that sin i goes as its mass to the power -1/3."""
    if share := star._relative_error("mass"):
        lower = math.degrees(math.asin(math.sin(math.radians(inclination)) * (1 + share) ** (-1 / 3)))
        yield Notice(
            "stellar_mass_error",
            "The inclination is for the stellar mass as given. The error of that mass adds about "
            f"{min(inclination, 180 - inclination) - lower:.2g} degrees to its own, in quadrature.",
        )

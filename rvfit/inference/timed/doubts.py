"""The reasons to doubt a fit of mid-times."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from rvfit._errors import InputError, Notice
from rvfit.data.dates import SECONDS
from rvfit.data.faults import all_warnings
from rvfit.inference.diagnostics import doubts, is_excessive
from rvfit.inference.dynamical.accuracy import TIMING_GOAL
from rvfit.inference.dynamical.doubts import inaccuracy, instability
from rvfit.inference.fitting import fit
from rvfit.inference.result import Fit
from rvfit.inference.solver import Solution
from rvfit.inference.uncertainty import Uncertainty
from rvfit.orbits.masses import EARTH, JUPITER

_RIVAL = 4.5  # in ln L
_OUTLIER = 4.5  # sigma


def timed_doubts(result: Fit, solutions: Sequence[Solution], uncertainty: Uncertainty) -> Iterator[Notice]:
    """The first of the `solutions` is the result's, and the rest are other maxima."""
    times, best = result.model._timed.times, solutions[0]
    yield from dict.fromkeys([*times.warnings, *(all_warnings(result.data) if len(result.data) else ())])
    yield from doubts(best, uncertainty)
    yield from _scatter(result)
    if result.nbody and len(result.planets) > 1:
        yield from _masses(result, solutions)
        yield from instability(best)
        yield from inaccuracy(result.integration_error or 0.0)
        if not (result.timing_error or 0.0) < 10 * TIMING_GOAL * SECONDS * float(np.median(times.time_err)):
            message = "The orbits are chaotic within the span of the data, so the fit is one of many."
            yield Notice("chaotic", message)
    if len(result.data):
        yield from _velocities(result)


def _scatter(result: Fit) -> Iterator[Notice]:
    times = result.model._timed.times
    if not result.model.timing_noise._is_gaussian:
        return
    jitter = result.values.get("times.jitter", 0.0) / SECONDS
    sigmas = np.abs(result._late) / np.hypot(times.time_err, jitter)
    dof = len(times) - (
        sum(name[-7:] not in (".offset", ".jitter") for name in result.model.free)
        if result.nbody
        else 2 * len(times.planets)
    )
    if dof > 0 and is_excessive(chi2 := float(sigmas @ sigmas), dof):
        yield Notice(
            "excess_scatter",
            f"The times have a chi-square of {chi2:.1f} for {dof} degrees of freedom. The errors are not rescaled, and "
            f"are about {math.sqrt(chi2 / dof):.1f} times too small, or a planet is missing. See --noise jitter.",
        )
    if (rows := np.flatnonzero(sigmas > _OUTLIER * max(1.48 * np.median(sigmas), 1))).size:
        listed = ", ".join(f"{times.time[row]:.4f}" for row in rows[np.argsort(-sigmas[rows])][:4])
        yield Notice(
            "outlier",
            f"{rows.size} of the times lie far from the fit ({listed}{', ...' * (rows.size > 4)}), and pull on it. "
            "--noise student-t discounts them.",
        )


def _masses(result: Fit, solutions: Sequence[Solution]) -> Iterator[Notice]:
    weighed = [p for p in result.planets if p.mass is not None and f"{p.name}.K" in result.model.free]
    if weak := [p.name for p in weighed if not 3 * (p.errors["K"] or math.inf) < p.K]:
        yield Notice(
            "mass_unmeasured",
            f"The mass of {', '.join(weak)} is within 3 sigma of zero, so its error is a poor guide. "
            "`rvfit sample` gives an upper limit.",
        )
    for rival in solutions[1:]:
        lag = solutions[0].log_likelihood - rival.log_likelihood
        amplitudes = [rival.known[f"{p.name}.K"] for p in weighed]
        if lag < _RIVAL and any(
            abs(K - p.K) > 3.5 * (p.errors["K"] or math.inf) for K, p in zip(amplitudes, weighed, strict=True)
        ):
            system, where = rival.objective.model._system
            masses = system._batch(rival.point.values[None, where]).bodies()[0][0] * JUPITER / EARTH
            listed = ", ".join(
                f"{one.name} {mass:.3g}" for one, mass in zip(system._members, masses, strict=True)
            )
            yield Notice(
                "rival_solution",
                f"Another solution fits about as well (ln L {-lag:+.1f}), with Earth masses of {listed}. "
                "Neither the errors nor a chain allow for it.",
            )
            break
    if not len(result.data) and (
        unseen := [p.name for p in weighed if p.name not in result.model._timed.times.planets]
    ):
        yield Notice(
            "unseen_planet",
            f"{', '.join(unseen)} is known only by its pull, and is taken to be in the same plane. Planets near other "
            "resonances can make the same variations, so the fit does not establish its period.",
        )


def _velocities(result: Fit) -> Iterator[Notice]:
    try:
        left = fit(result.data.replace(rv=result.residuals), max_planets=1).planets
    except InputError:  # too few to search
        return
    for planet in left:
        yield Notice(
            "unfitted_signal",
            f"The velocities keep a signal at {planet.period:.5g} d (false-alarm probability {planet.fap:.1g}). "
            "Add it with --period, or it may bias the masses.",
        )

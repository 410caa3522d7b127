"""`oc`: ephemerides, and companions by the light-travel time, with the search that velocities have."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rvfit._errors import InputError, Notice
from rvfit._units import as_count, as_seed
from rvfit.data.dates import SECONDS
from rvfit.data.timed.readers import as_times
from rvfit.inference.aliases import period_doubts, rivals
from rvfit.inference.derived import linearised
from rvfit.inference.diagnostics import doubts
from rvfit.inference.fitting import fit_ellipses
from rvfit.inference.occam import TREND_TERM, Prices
from rvfit.inference.plan import Plan, Request, make_plan
from rvfit.inference.planets import describe_planet
from rvfit.inference.projection import PeriodRange
from rvfit.inference.search import Outcome
from rvfit.inference.solver import Solution, Solver
from rvfit.inference.timed.plan import WHITE
from rvfit.inference.uncertainty import Uncertainty
from rvfit.models.light_time import LightTime
from rvfit.models.model import Model
from rvfit.orbits.masses import GM_SUN, JUPITER, LIGHT
from rvfit.timing.diagram import OC, Companion, EphemerisFit
from rvfit.timing.residuals import KINDS, Residuals

_MOST = 3
_NEAREST = 4.0  # times the eclipsing period: nothing lasts closer to a binary
_HEAVY = 3.0  # solar masses, of the mass function or the companion
_CLOSE = 4.0  # in ln L
_WANDER = Notice(
    "period_wander",
    "A binary's own period wanders, by magnetic cycles, mass transfer and apsidal motion, and can mimic any of these "
    "terms for decades. Many companions found this way failed when more eclipses came. For a transiting planet, a "
    "neighbour's pull is the likelier cause: see `rvfit ttv`.",
)


def oc(
    source: Any,
    *,
    planet: str | None = None,
    mstar: float | None = None,
    mstar_error: float | None = None,
    trend: int | None = None,
    planets: int | None = None,
    periods: Sequence[float] | float | None = None,
    max_planets: int | None = None,
    max_fap: float | None = None,
    circular: bool | None = None,
    jitter: bool | None = None,
    noise: str | None = None,
    min_period: float | None = None,
    max_period: float | None = None,
    seed: int = 0,
    progress: Callable[[str], None] | None = None,
) -> OC:
    """Fit ephemerides to one body's mid-times, and search what they leave for companions.

    Args:
        source: Files of mid-times, `TimingData`, or the result of `midtime`.
        planet: Whose times, if the source has several.
        mstar: The mass of all that eclipses, both stars of a binary together, in solar masses.
        trend: 1 for a linear ephemeris beside the companions, 2 for a quadratic one. By default the data decide.
        planets, periods, max_planets, max_fap, circular, jitter: As for `fit`, of the companions; at most 3 by default.
        noise: "jitter" (the default), "chi-square" or "student-t".
        min_period, max_period: By default four orbits, and three times the span of the data.
    """
    if noise is not None and noise not in WHITE:
        raise InputError._unknown("noise model (--noise)", noise, WHITE)
    degrees = [1, 2] if trend is None else [as_count(trend, "the degree of the ephemeris (--trend)", 1, 2)]
    times = as_times(source)
    star: dict[str, Any] = {
        key: value for key, value in (("mass", mstar), ("mass_error", mstar_error)) if value is not None
    }
    residuals = Residuals.of(times.replace(star=replace(times.star, **star)), planet)
    series, report, seed = residuals.series, progress or (lambda _: None), as_seed(seed)
    shortest = _NEAREST * residuals.line.period if min_period is None else min_period
    reach = PeriodRange.of(series, shortest, max_period)
    room = np.unique(series.time).size - len(series.instruments)

    def solved(degree: int, **companions: Any) -> tuple[Plan, Outcome]:
        has_jitter = jitter if len(series) > len(series.instruments) + degree + 2 else False
        request = Request(trend=degree, jitter=has_jitter, noise=noise, orbit=LightTime, **companions)
        plan = make_plan(Model(series, epoch=residuals.line.zero), request)
        solver = Solver(plan.model, plan.names, reach, (min_period is not None, max_period is not None), seed)
        if (free := len(solver.objective(plan.least).model.free)) > len(series) or degree > room:
            raise series._error(
                f"{free} parameters cannot be fitted to {len(series)} mid-times. Ask for less."
            )
        return plan, fit_ellipses(solver, plan, None, report)

    plain = [solved(degree)[1].solution for degree in (1, 2) if degree == 1 or room > 2]
    searching = (planets is None and periods is None) or max_planets is not None or max_fap is not None
    asked = {
        "planets": planets,
        "periods": periods,
        "max_fap": max_fap,
        "circular": circular,
        "search": searching,
    }
    most = _MOST if max_planets is None and searching and planets is None else max_planets
    degrees = [one for one in degrees if one == degrees[0] or room > 4]
    tried = [solved(one, max_planets=most, **asked) for one in degrees]
    if searching and len(tried) > 1:  # each ephemeris also tries the companions that the other one found
        for k, (_, other) in enumerate(tried[::-1]):
            if (found := other.solution.orbits[:, 0]).size > 1 and found.size + 1 < room / 6:
                plan, outcome = solved(degrees[k], periods=found.round(1).tolist(), circular=circular)
                is_real = not any(one.objection(tried[k][0].max_fap) for one in outcome.verdicts)
                if is_real and _worth(outcome.solution) > _worth(tried[k][1].solution):
                    tried[k] = plan, replace(outcome, stop_reason=other.stop_reason)
    worths = [_worth(one.solution) - k * TREND_TERM for k, (_, one) in enumerate(tried)]
    plan, outcome = tried[int(np.argmax(worths))]
    solution, uncertainty = outcome.solution, Uncertainty(outcome.solution)
    orbits = [
        replace(
            describe_planet(solution, block, uncertainty),
            aliases=rivals(solution, k),
            fap=outcome.verdicts[k].fap,
        )
        for k, block in enumerate(solution.planets)
    ]
    ephemeris = _ephemeris(residuals, solution)
    companions = tuple(_companion(solution, k, one, uncertainty) for k, one in enumerate(orbits))
    reason = outcome.stop_reason or "The search reached its limit (--max-planets)." * searching
    return OC(
        linear=_ephemeris(residuals, plain[0]),
        quadratic=_ephemeris(residuals, plain[1]) if len(plain) > 1 else None,
        quadratic_fap=_bend_fap(*plain) if len(plain) > 1 else None,
        ephemeris=ephemeris,
        companions=companions,
        stop_reason=_in_own_words(reason),
        warnings=(
            *residuals.times.warnings,
            *_too_heavy(companions),
            *(
                replace(one, message=_in_own_words(one.message))
                for one in (*doubts(solution, uncertainty), *period_doubts(solution, orbits))
            ),
            *outcome.doubts(plan.max_fap),
            *_other_ephemeris([one.solution for _, one in tried], worths),
            *[_WANDER] * bool(orbits or ephemeris.quadratic is not None),
        ),
        _residuals=residuals,
        _spectrum=residuals.periodogram(min_period, max_period),
        _solution=solution,
    )


def _worth(solution: Solution) -> float:
    return Prices.of(solution.solver).worth(solution)


def _in_own_words(message: str) -> str:
    """For one that was written of velocities."""
    for theirs, ours in (
        (".K", ".amplitude"),
        ("another planet", "another companion"),
        ("Observations at other hours or seasons", "More mid-times"),
        ("Fit a jitter.", "A jitter, which takes five times or more, would allow for that."),
    ):
        message = message.replace(theirs, ours)
    return message


def _too_heavy(companions: Sequence[Companion]) -> Iterator[Notice]:
    for one in companions:
        if (mass := max(one.mass_function, (one.msini or 0.0) * JUPITER)) > _HEAVY:
            yield Notice(
                "too_heavy",
                f"{one.name} would need at least {mass:.3g} solar masses, and would be seen. So this wave is hardly a "
                "light-travel time. For a transiting planet, see `rvfit ttv`.",
            )


def _bend_fap(line: Solution, parabola: Solution) -> float:
    """The larger of the F-test's, which does not trust the size of the errors, and chi-square's, which does."""
    from scipy.special import chdtrc, fdtrc

    before, after = (
        float(np.sum(parabola.whitener.whiten(one.point.residuals) ** 2)) for one in (line, parabola)
    )
    gain = max(before - after, 0.0)
    return float(max(fdtrc(1, parabola.dof, gain * parabola.dof / max(after, 1e-300)), chdtrc(1, gain)))


def _ephemeris(residuals: Residuals, solution: Solution) -> EphemerisFit:
    line, data, uncertainty = residuals.line, residuals.series, Uncertainty(solution)
    names, values = solution.objective.evaluator.names, solution.point.values
    first = min(data.instruments)
    terms = {
        "t0": (line.zero, {f"{first}.offset": 1.0}),
        "period": (line.period, {"trend.slope": line.period}),
        "quadratic": (0.0, {"trend.curvature": line.period**2}),
        "period_derivative": (0.0, {"trend.curvature": 2 * line.period}),
        "secondary_lag": (line.lag, {f"{KINDS[1]}.offset": 1.0, f"{KINDS[0]}.offset": -1.0}),
    }
    found: dict[str, Any] = dict.fromkeys(terms)
    errors: dict[str, float | None] = dict.fromkeys(terms)
    for key, (base, factors) in terms.items():
        if factors.keys() <= set(names):
            slopes = np.array([factors.get(name, 0.0) for name in names]) / SECONDS
            found[key], errors[key] = base + float(slopes @ values), uncertainty.of(slice(None), slopes)
    chi2 = float(np.sum((solution.point.residuals / data.rv_err) ** 2))
    jitter = solution.known.get(f"{first}.jitter")
    other = solution.known.get(f"{KINDS[1]}.jitter") if first != KINDS[1] else None
    return EphemerisFit(
        **found,
        jitter=jitter,
        secondary_jitter=other,
        chi2=chi2,
        log_likelihood=solution.log_likelihood,
        errors=errors,
    )


def _companion(solution: Solution, k: int, orbit: Any, uncertainty: Uncertainty) -> Companion:
    """The masses follow from the velocity that the same orbit would have."""
    period, amplitude, e, where = orbit.period, orbit.K, orbit.e, solution.planets[k].where
    K = 2 * math.pi * amplitude * LIGHT / (period * SECONDS * math.sqrt(1 - e * e))
    chain = np.eye(5)
    chain[1, :3] = -K / period, K / max(amplitude, 1e-300), K * e / (1 - e * e)
    function = (2 * math.pi / (period * SECONDS)) ** 2 * (amplitude * LIGHT) ** 3 / GM_SUN
    errors = {key: orbit.errors[key] for key in ("period", "e", "omega", "t_periastron")}
    errors["amplitude"] = orbit.errors["K"]
    errors["mass_function"] = uncertainty.of(
        where, function * np.array([-2 / period, 3 / max(amplitude, 1e-300), 0, 0, 0])
    )
    derived, masses = linearised(period, K, e, solution.solver.data.star), dict.fromkeys(("msini", "a"))
    for key in masses:
        errors[key] = None
        if key in derived:
            masses[key], slopes, added = derived[key]
            own = uncertainty.of(where, slopes @ chain)
            errors[key] = own and math.hypot(own, added)
    return Companion(
        orbit.name,
        period,
        amplitude,
        e,
        (orbit.omega + 90) % 360,
        orbit.t_periastron,
        function,
        masses["msini"],
        masses["a"],
        orbit.fap,
        orbit.aliases,
        errors,
    )


def _other_ephemeris(solutions: list[Solution], worths: list[float]) -> Iterator[Notice]:
    """Where a bend in the ephemeris and a companion can stand in for each other."""
    if len(solutions) < 2:
        return
    other, best = (solutions[k] for k in np.argsort(worths))
    is_alike = len(other.planets) == len(best.planets) and np.allclose(
        np.sort(other.orbits[:, 0]), np.sort(best.orbits[:, 0]), 0.05
    )
    if not is_alike and (min(worths) > max(worths) - _CLOSE or other.log_likelihood > best.log_likelihood):
        degree = 1 + int(np.argmin(worths))
        found = " and ".join(f"{period:.5g} d" for period in other.orbits[:, 0]) or "none"
        yield Notice(
            "other_ephemeris",
            f"A {('linear', 'quadratic')[degree - 1]} ephemeris (--trend {degree}) fits about as well "
            f"(ln L {other.log_likelihood - best.log_likelihood:+.1f}), with other companions: {found}.",
        )

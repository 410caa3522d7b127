"""`plan`: the times at which an observation would teach most."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from rvfit._arrays import Floats, Ints
from rvfit._errors import ComputationError, InputError, Notice
from rvfit._limits import MAX_PLAN_DAYS, MAX_PLANNED
from rvfit._units import as_count, as_positive
from rvfit.data import sky
from rvfit.data.dates import as_time, is_julian, iso_date
from rvfit.inference.aliases import close_rivals
from rvfit.inference.assembly import solution_of
from rvfit.inference.draws import planet_draws
from rvfit.inference.fitting import Source
from rvfit.inference.ftest import CREDIBLE, FTest, ftest
from rvfit.inference.planets import Planet
from rvfit.inference.result import Fit
from rvfit.inference.sampling.opening import fit_or_chain
from rvfit.surveys.planning.design import Distinguish, Goal, OnAverage, Sharpen, choose
from rvfit.surveys.planning.hypotheses import Hypothesis, phase_drift, tangents, with_rivals
from rvfit.surveys.planning.schedule import Curve, Schedule, Visit
from rvfit.surveys.planning.shortfall import shortfall
from rvfit.timing.transits import DARK, date_range

GOALS = ("alias", "candidate", "K", "e", "period", "transit")
_DAYS = 180.0
_STEP, _MOST_TIMES = 20 / 1440, 30_000
_LOST, _ANCHORS = 0.08, 64  # turns; orbits, enough that the times cannot be tuned to each one
_SETTLED = 1e-3
_HOPEFUL = 0.5  # the false-alarm probability below which a peak is worth a word unasked


class _Times(NamedTuple):
    jd: Floats
    nights: Ints
    altitudes: Floats | None


def plan(
    source: Source,
    start: Any = None,
    end: Any = None,
    *,
    goal: str | None = None,
    planet: str | None = None,
    count: int = 5,
    site: Any = None,
    ra: Any = None,
    dec: Any = None,
    min_altitude: float = 30.0,
    instrument: str | None = None,
    error: float | None = None,
    candidate: float | None = None,
    progress: Callable[[str], None] | None = None,
    **model: Any,
) -> Schedule:
    """Rank the times from `start` to `end` by what they would teach, and choose `count` of them.

    The source is a fit or a chain. Data are fitted first; other keywords go to `fit`.

    Args:
        start, end: As for `transits`; by default 180 days from now.
        goal: "alias" tells a period from its rivals, and "candidate" tests one more planet. "K", "e" and "period" pin
            those down, and "transit" the first conjunction after `end`. By default the first that is in doubt, or K.
        planet: Whose; by default the one that is least well known in that respect.
        site, ra, dec, min_altitude: Keep to the night there, as for `transits`.
        instrument: Whose offset and noise the new points will have; by default the latest.
        error: Their error in m/s, before any jitter; by default that instrument's usual one.
        candidate: Its period in days; by default the best peak of the residuals.
    """
    if goal is not None and goal not in GOALS:
        raise InputError._unknown("goal (--goal)", goal, GOALS)
    count, say = as_count(count, "--count", 1, MAX_PLANNED), progress or (lambda _: None)
    error = None if error is None else as_positive(error, "m/s", "--error")
    candidate = None if candidate is None else as_positive(candidate, "d", "--candidate")
    place, lowest = None if site is None else sky.as_site(site), sky.as_altitude(min_altitude)
    ends = [
        None if time is None else as_time(time, flag) for time, flag in ((start, "--from"), (end, "--to"))
    ]
    found = fit_or_chain(source, model, progress)
    fit = found if isinstance(found, Fit) else found.fit
    first, last = date_range(fit.model, ends[0], ends[1], [], _DAYS)
    instrument, noise = _noise(fit, instrument, error)
    say("Finding when the star is up")
    times = _observable(fit, first, last, place, (ra, dec), lowest)
    test = _tested(fit, candidate, goal, progress)
    goal = goal or _default_goal(fit, planet, test if candidate or not fit.planets else None)
    chosen = None if goal == "candidate" else _subject(fit, planet, goal)

    say("Weighing each time")
    if goal == "candidate" and test:
        hypotheses = [Hypothesis.of(test.fit), Hypothesis.of(test.fit_with_candidate, test.candidate.period)]
    else:
        hypotheses = with_rivals(found, chosen) if chosen and goal == "alias" else [Hypothesis.of(found)]
    velocities = [one.velocities(times.jd, instrument) for one in hypotheses]
    is_lost = phase_drift(fit, last) > _LOST
    if is_lost and chosen and goal != "alias" and not fit.nbody:
        aim: Goal = OnAverage(
            [
                Sharpen(
                    _spread(factor * one.velocities(times.jd, instrument, float)),
                    factor * _quantity(goal, fit, chosen, one.values, last),
                    noise,
                )
                for one, factor in tangents(fit, _ANCHORS)
            ]
        )
    else:
        aim = _aim(goal, fit, chosen, hypotheses, velocities, noise, last)
    doubt, scores = aim.doubt(), aim.scores()

    def visit(k: int, score: float, left: float | None) -> Visit:
        time, altitude = float(times.jd[k]), None if times.altitudes is None else float(times.altitudes[k])
        return Visit(time, iso_date(time) if is_julian(time) else None, altitude, min(score, 1.0), left)

    order = np.argsort(-scores, kind="stable")
    best = order[np.sort(np.unique(times.nights[order], return_index=True)[1])]
    picks = list(choose(aim, times.nights, count))
    rows = [one.place for one in picks]
    notices = [*found.warnings, *_doubts(goal, chosen, test, doubt, lost=is_lost, at_site=bool(place))]
    if len(picks) < count:
        notices.append(
            Notice("few_nights", "There are fewer observable nights than --count. Each has one observation.")
        )
    longer = (max(last, fit.data.time.max()) - fit.data.time.min()) / max(fit.data.baseline, 1e-9)
    return Schedule(
        fit=fit,
        goal=goal,
        planet=chosen.name if chosen else None,
        periods=tuple(one.period for one in hypotheses if one.period),
        start=first,
        end=last,
        site=(place.latitude, place.longitude) if place else None,
        instrument=instrument,
        error=noise,
        doubt=doubt,
        observations=tuple(visit(*one) for one in picks),
        ranking=tuple(visit(k, float(scores[k]), None) for k in best.tolist()),
        candidate=shortfall(test, min(noise, _noise_beside(test, instrument, error)), longer)
        if test
        else None,
        warnings=tuple(notices),
        _curves=tuple(
            Curve(
                f"{one.period:.6g} d" if one.period else "the fit",
                np.nanmean(own[rows], 1),
                np.nanstd(own[rows], 1),
            )
            for one, own in zip(hypotheses, velocities, strict=True)
        ),
    )


def _noise(fit: Fit, name: str | None, error: float | None) -> tuple[str, float]:
    data, known = fit.data, {one.name: one for one in fit.instruments}
    name = str(data.instrument[data.time.argmax()]) if name is None else name
    if name not in known:
        raise InputError._unknown("instrument (--instrument)", name, known)
    usual, own = float(np.median(data.rv_err[data.instrument == name])), known[name]
    is_white = own.jitter is not None and fit.model.likelihood._kind in ("jitter", "chi-square")
    jitter = own.jitter or 0.0 if is_white else math.sqrt(max(own.rms**2 - usual**2, 0.0))
    return name, math.hypot(error or usual, jitter)


def _noise_beside(test: FTest, name: str, error: float | None) -> float:
    """If the candidate is real: the jitter no longer holds it, and gets back the share that the parameters took."""
    fit = test.fit_with_candidate
    usual, own = float(np.median(fit.data.rv_err[fit.data.instrument == name])), _noise(fit, name, None)[1]
    scatter = own**2 * fit.n_obs / max(solution_of(fit).dof, 1) if own > usual else own**2
    return math.sqrt((error or usual) ** 2 + max(scatter - usual**2, 0.0))


def _observable(
    fit: Fit, first: float, last: float, site: sky.Place | None, position: tuple[Any, Any], lowest: float
) -> _Times:
    if last - first > MAX_PLAN_DAYS:
        raise InputError(
            f"{last - first:.0f} days are more than the limit of {MAX_PLAN_DAYS}. Bring --to closer."
        )
    step = min(_STEP * math.ceil((last - first) / _STEP / _MOST_TIMES), (last - first) / 4)
    jd = step * np.arange(math.ceil(first / step), math.floor(last / step) + 1, dtype=np.float64)
    if site is None:
        return _Times(jd, np.floor(jd).astype(np.int64), None)
    if not is_julian(first):
        raise InputError(
            "the data's times are not whole Julian dates, so they have no nights. Give --time-offset."
        )
    up, sun = sky.altitudes(jd, sky.star_position(fit.data.star, *position), site)
    if not (kept := (up > lowest) & (sun < DARK)).any():
        highest = (
            f"reaches {up[sun < DARK].max():.0f} degrees at night" if (sun < DARK).any() else "has no night"
        )
        raise InputError(
            f"from there, in those dates, the star {highest}. Change the dates, --site or --min-altitude."
        )
    return _Times(jd[kept], np.floor(jd[kept] + site.longitude / 360).astype(np.int64), up[kept])


def _tested(fit: Fit, period: float | None, goal: str | None, progress: Any) -> FTest | None:
    """The candidate, if one is asked for or is worth a word."""
    is_needed = period is not None or goal == "candidate" or not fit.planets
    doubtful = [one.period for one in fit.planets if (one.fap or 0.0) >= CREDIBLE]
    if period is not None and not fit.period_range[0] <= period <= fit.period_range[1]:
        shortest, longest = fit.period_range
        raise InputError(
            f"--candidate is outside {shortest:g} to {longest:g} d. Change it, or --min-period and --max-period."
        )
    if fit.nbody and not is_needed:
        return None
    try:
        test = ftest(
            fit, candidate=period or next(iter(doubtful), None), circular_candidate=True, progress=progress
        )
    except InputError:
        if is_needed:
            raise
        return None
    return test if is_needed or doubtful or test.fap < _HOPEFUL else None


def _default_goal(fit: Fit, name: str | None, test: FTest | None) -> str:
    if test and name is None:
        return "candidate"
    return "alias" if any(close_rivals(one) for one in fit.planets if name in (None, one.name)) else "K"


def _subject(fit: Fit, name: str | None, goal: str) -> Planet:
    key = "t_conjunction" if goal == "transit" else goal

    def need(planet: Planet) -> float:
        if goal == "alias":
            return max((one.delta_log_likelihood for one in planet.aliases), default=-math.inf)
        scale = {"K": planet.K, "e": 1.0}.get(key, planet.period)
        return (planet.errors[key] or -math.inf) / max(scale, 1e-300)

    if name is not None and name not in (names := [one.name for one in fit.planets]):
        raise InputError._unknown("planet (--planet)", name, names)
    if goal == "transit" and fit.nbody:
        raise InputError(
            "the transits of an N-body fit are not periodic. Give the Keplerian fit, or --goal period."
        )
    chosen = max((one for one in fit.planets if name in (None, one.name)), key=need, default=None)
    if chosen is None or need(chosen) == -math.inf:
        lack = "a rival period" if goal == "alias" else f"an error of its {key.removeprefix('t_')} to reduce"
        raise InputError(
            f"{f'{name} does not have' if name else 'no planet has'} {lack}. Choose another --goal."
        )
    return chosen


def _aim(
    goal: str,
    fit: Fit,
    planet: Planet | None,
    hypotheses: list[Hypothesis],
    velocities: list[Floats],
    noise: float,
    last: float,
) -> Goal:
    lasting = [np.isfinite(one).all(axis=0) for one in velocities]
    if min(one.sum() for one in lasting) < 20:
        raise ComputationError(
            "the planets meet before those dates in nearly every draw. Give a chain, or other dates."
        )
    velocities = [one if kept.all() else one[:, kept] for one, kept in zip(velocities, lasting, strict=True)]
    if planet is None or goal == "alias":
        scores = np.array([one.log_likelihood * (goal == "alias") for one in hypotheses])
        chances = np.exp(np.maximum(scores - scores.max(), -30))
        return Distinguish(velocities, chances / chances.sum(), noise)
    return Sharpen(velocities[0], _quantity(goal, fit, planet, hypotheses[0].values[lasting[0]], last), noise)


def _spread(velocities: Floats) -> Floats:
    return (velocities - velocities.mean(axis=1, keepdims=True)).astype(np.float32)


def _quantity(goal: str, fit: Fit, planet: Planet, values: Floats, last: float) -> Floats:
    draws, turns = (
        planet_draws(fit, values)[planet.name],
        math.ceil((last - planet.t_conjunction) / planet.period),
    )
    if goal == "e":  # along the fit's own vector, since near zero no velocity follows the length of that
        return draws["e"] * np.cos(np.radians(draws["omega"] - planet.omega))
    return draws["t_conjunction"] + turns * draws["period"] if goal == "transit" else draws[goal]


def _doubts(
    goal: str, planet: Planet | None, test: FTest | None, doubt: float, *, lost: bool, at_site: bool
) -> Iterator[Notice]:
    yield from (
        one for one in (test.warnings if test else ()) if one.kind in ("candidate_in_fit", "period_moved")
    )
    if not at_site:
        yield Notice(
            "no_site", "Without --site, every hour of the day and every season counts as observable."
        )
    if lost:
        yield Notice(
            "phase_lost",
            "By then a planet's phase is poorly known, so these times suit all its likely phases, and what they "
            "promise is rough. Whole orbits may be miscounted. Take a few, fit, and plan again.",
        )
    if (goal == "alias" and doubt < _SETTLED) or (goal == "candidate" and test and test.fap < _SETTLED):
        yield Notice(
            "already_settled", "The data in hand settle this already. Another --goal would teach more."
        )
    if planet and goal != "alias" and close_rivals(planet):
        yield Notice(
            "alias_first", f"This takes the period of {planet.name} as settled. See --goal alias first."
        )

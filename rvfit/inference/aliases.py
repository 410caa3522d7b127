"""A planet's rival periods, and the warnings about periods that the observing times may have made."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import InputError, Notice
from rvfit.inference.calendar import calendar_period
from rvfit.inference.moves import linked
from rvfit.inference.planets import Alias, Planet
from rvfit.inference.projection import PeriodRange, Projection
from rvfit.inference.proposals import same_peak, sinusoid_peaks, stand_in
from rvfit.inference.solver import Solution
from rvfit.inference.starts import peak_window, seat

NEARLY_AS_GOOD = -math.log(100)
_RIVALS = 3
_DEAR = 2.5
_HOPELESS = 25.0  # in chi-square


def rivals(solution: Solution, k: int) -> tuple[Alias, ...]:
    """Planet `k` on each of the next best peaks, with everything refitted; the likeliest first."""
    solver, period = solution.solver, float(solution.orbits[k, 0])
    baseline, name = solver.data.baseline, solver.names[k]
    if not solution.objective.free[solution.planets[k].where.start]:
        return ()
    shortest, longest = solver.ranges[name]
    periods = PeriodRange(
        max(shortest, min(solver.periods.shortest, period)), min(longest, max(solver.periods.longest, period))
    )
    try:
        projection = solution.projection([k], sparse=True)
        peaks, _ = sinusoid_peaks(projection, periods, None, _RIVALS + 2, stand_in(solution, [k]))
    except InputError:  # a given period can be fitted to data that are too long to scan
        return ()
    peaks, found = [one for one in peaks if not same_peak(period, 1 / one, baseline / 2)], list[Alias]()
    if (
        solution.objective.evaluator.system and peaks
    ):  # its refits are dear, and a hopeless rival can be the dearest
        left = (projection.chi2 - projection.gain_at(np.array(peaks))).tolist()
        own = float(np.sum(solution.whitener.whiten(solution.point.residuals) ** 2))
        hopeful = [(one, chi2) for one, chi2 in zip(peaks, left, strict=True) if chi2 < own + _HOPELESS][
            :_RIVALS
        ]
        # One that would shorten the step severalfold is weighed as a sinusoid, with the rest refitted to first order.
        fastest = _DEAR / solution.orbits[:, 0].min()
        found += [Alias(1 / one, (own - chi2) / 2) for one, chi2 in hopeful if one > fastest]
        peaks = [one for one, _ in hopeful if one <= fastest]
    for frequency in peaks[:_RIVALS]:
        rival = seat(solution, k, peak_window(1 / frequency, baseline), thorough=False)
        moved = float(rival.orbits[k, 0])
        returned = any(same_peak(period, other, baseline) for other in rival.orbits[:, 0].tolist())
        if not returned and not any(same_peak(one.period, moved, baseline) for one in found):
            found.append(Alias(moved, rival.log_likelihood - solution.log_likelihood))
    if period > baseline / 5:
        found += _neighbours(solution, k)
    elif not solution.objective.evaluator.system:
        found += [
            one
            for one in _fringes(solution, k, projection)
            if not any(same_peak(one.period, other.period, 2 * baseline) for other in found)
        ]
    finite = (alias for alias in found if np.isfinite(alias.delta_log_likelihood))
    return tuple(sorted(finite, key=lambda alias: -alias.delta_log_likelihood))


def _neighbours(solution: Solution, k: int) -> list[Alias]:
    """The best other maximum on the same peak. An orbit that was seen only a few times can have several."""
    frequency, baseline = 1 / solution.orbits[k, 0], solution.solver.data.baseline
    refits = []
    for centre in frequency + np.array([-0.5, 0.5]) * min(1 / baseline, frequency):
        refit = seat(solution, k, (0.97 * centre, 1.03 * centre), thorough=False)
        if refit.converged and 0.15 < abs(1 / refit.orbits[k, 0] - frequency) * baseline < 1:
            refits.append(Alias(float(refit.orbits[k, 0]), refit.log_likelihood - solution.log_likelihood))
    return sorted(refits, key=lambda alias: -alias.delta_log_likelihood)[:1]


def _fringes(solution: Solution, k: int, projection: Projection) -> Iterator[Alias]:
    """Where a gap leaves the count of orbits across it in doubt, the next maximum is hardly a peak's width away."""
    frequency, baseline = 1 / solution.orbits[k, 0], solution.solver.data.baseline
    steps = np.linspace(-2.5, 2.5, 51)
    gain = projection.gain_at(frequency + steps / baseline)
    is_top = (gain[1:-1] > gain[:-2]) & (gain[1:-1] >= gain[2:])
    is_near = gain[1:-1] > max(gain.max() - _HOPELESS, gain.max() / 2)
    for step in steps[1:-1][is_top & is_near & (np.abs(steps[1:-1]) > 0.5)].tolist():
        window = peak_window(1 / (frequency + step / baseline), 5 * baseline)
        refit = seat(solution, k, window, thorough=False)
        if refit.converged and abs((1 / refit.orbits[k, 0] - frequency) * baseline - step) < 0.4:
            yield Alias(float(refit.orbits[k, 0]), refit.log_likelihood - solution.log_likelihood)


def close_rivals(planet: Planet) -> list[Alias]:
    """Those that are less than a hundred times less likely."""
    return [one for one in planet.aliases if one.delta_log_likelihood > NEARLY_AS_GOOD]


def listed(aliases: Sequence[Alias]) -> str:
    return ", ".join(f"{one.period:.6g} d (ln L {one.delta_log_likelihood:+.1f})" for one in aliases)


def overtone(strong: Sequence[float] | Floats, weak: Sequence[float] | Floats, baseline: float) -> int:
    """Which harmonic of one (period, K) the other may be, or zero."""
    multiple = round(strong[0] / weak[0])
    fits = 2 <= multiple <= 4 and weak[1] < strong[1] / 3 and abs(strong[0] / weak[0] / multiple - 1) < 0.1
    return multiple if fits and same_peak(strong[0] / multiple, weak[0], baseline / 4) else 0


def period_doubts(solution: Solution, planets: Sequence[Planet]) -> Iterator[Notice]:
    baseline = solution.solver.data.baseline
    for planet in planets:
        if close := close_rivals(planet):
            gains = [one.delta_log_likelihood for one in close]
            how = (
                "better"
                if min(gains) > 0
                else "better, or nearly as well,"
                if max(gains) > 0
                else "nearly as well"
            )
            rare = close[0].delta_log_likelihood > 0 and close[0].period < min(2.0, planet.period / 2)
            yield Notice(
                "alias",
                f"The period of {planet.name}, {planet.period:.6g} d, is not settled: the data are fitted {how} "
                f"at {listed(close)}{', though planets so close in are rare' * rare}. "
                "Observations at other hours or seasons would decide.",
            )
        if planet.errors["period"] and (cycle := calendar_period(planet.period, baseline)):
            yield Notice(
                "calendar_period",
                f"The period of {planet.name}, {planet.period:.6g} d, is close to {cycle}. "
                "The sampling or the instrument can make such a signal.",
            )
    pairs = []
    for strong, weak in itertools.combinations(sorted(planets, key=lambda planet: -planet.K), 2):
        if multiple := overtone((strong.period, strong.K), (weak.period, weak.K), baseline):
            yield Notice(
                "harmonic",
                f"{weak.name} is at 1/{multiple} of the period of the stronger {strong.name}. It may be a planet "
                f"in resonance, or only show that {strong.name} is not a fixed ellipse.",
            )
        elif linked(solution, strong.period, weak.period):
            pairs.append(f"{strong.name} and {weak.name}")
    if pairs:
        yield Notice(
            "linked_periods",
            f"The observing times make the periods of {', of '.join(pairs)} aliases of each other, so their orbits "
            "are entangled. The errors, and the false-alarm probability of each, allow for that.",
        )

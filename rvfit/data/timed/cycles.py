"""Which orbit each event belongs to, and the straight line through them."""

import math
from typing import NamedTuple, Self

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit._errors import InputError, Notice

SHORTEST = 0.01
"""In days: no period is looked for below this, and events this near each other are one, seen twice."""
_ASTRAY = 0.25  # of a period
_WRONG = 0.15  # of a period: a gap that misses by more has a wrong time at one end
_CHANCE = 0.02
_MOST_TRIALS = 20_000


class RowError(InputError):
    """A fault in one row. A reader gives it the file and the line."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(f"index {row}: {cause}")
        self.row, self.cause = row, cause


class Line(NamedTuple):
    """time = zero + period * cycle, and `lag` more for a secondary eclipse. Too few cycles give a period of NaN."""

    zero: float
    period: float
    lag: float

    @classmethod
    def through(cls, time: Floats, error: Floats, cycle: Floats, secondary: Bools) -> Self:
        """By least squares. Each kind of event has a zero of its own."""
        if np.isnan(cycle).any():
            return cls(float(time[0]), math.nan, math.nan)
        weight, moments, means = error**-2, np.zeros(2), {}
        for kind in np.unique(secondary).tolist():
            rows = secondary == kind
            own = np.array([cycle[rows] - cycle[rows][0], time[rows] - time[rows][0]])
            centre = np.average(own, axis=1, weights=weight[rows])
            own -= centre[:, None]
            moments += own @ (weight[rows] * own[0])
            means[kind] = centre + np.array([cycle[rows][0], time[rows][0]])
        period = float(moments[1] / moments[0]) if moments[0] else math.nan
        zeros = {kind: float(at - (count and period * count)) for kind, (count, at) in means.items()}
        zero = zeros.get(False, zeros.get(True, 0.0) - period / 2)
        return cls(zero, period, zeros.get(True, zero + period / 2) - zero)

    def at(self, cycle: Floats, secondary: Bools | bool = False) -> Floats:
        return self.zero + self.period * cycle + self.lag * np.asarray(secondary)


def check_cycles(name: str, time: Floats, error: Floats, cycle: Floats, secondary: Bools) -> None:
    line = Line.through(time, error, cycle, secondary)
    if math.isnan(line.period):
        return
    even = Line.through(time, np.ones(time.size), cycle, secondary)
    astray = np.abs(time - even.at(cycle, secondary))
    if not even.period > 0 or astray.max() > _ASTRAY * even.period:
        raise RowError(
            int(astray.argmax()),
            f"this time is {astray.max():.3g} d from where its cycle puts it, with a period of "
            f"{even.period:.6g} d for {name}. Check the time, the number, the planet, and whether it is a "
            "secondary eclipse; or leave it out with --exclude-event.",
        )
    if np.median(error) > 0.1 * line.period:
        raise InputError(
            f"the errors of {name}, typically {np.median(error):.3g} d, are over a tenth of its period. "
            "If they are not in days, give their unit with --error-unit."
        )


def infer_cycles(
    name: str, time: Floats, error: Floats, secondary: Bools, period: float | None
) -> tuple[Floats, Bools, list[Notice]]:
    """(cycles from the first transit, which events are secondary, what was guessed). Cycles may be NaN: unknown."""
    leading = secondary if secondary.sum() > max((~secondary).sum(), 1) else ~secondary
    leading = leading if leading.any() else secondary
    notices, order = list[Notice](), np.argsort(time[leading])
    own, own_error = time[leading][order], error[leading][order]
    gaps, blur = np.diff(own), np.hypot(own_error[1:], own_error[:-1])
    apart = gaps > np.maximum(SHORTEST, 6 * blur)
    if period is None:
        if math.isnan(period := _period_of(gaps[apart], blur[apart])):
            return np.full(time.size, np.nan), secondary, notices
        message = (
            f"The times of {name} have no epoch numbers, and are numbered by the longest period that fits them, "
            f"{period:.6g} d. If the true one is a fraction of that, give it with --event-period."
        )
        notices.append(Notice("event_period", message))
    elif not secondary.any() and _has_halves(gaps[apart] / period):
        secondary = np.cumsum([0, *np.rint(2 * gaps / period)])[np.argsort(order)] % 2 == 1
        message = (
            f"{secondary.sum()} times of {name} lie half a period from the first, and are taken as secondary "
            "eclipses. If the first is a secondary one, add a column 'type' of 1 and 2."
        )
        cycles, secondary, _ = infer_cycles(name, time, error, secondary, period)
        return cycles, secondary, [Notice("secondary_eclipses", message)]
    steps = _counted(gaps, period)
    cycles = np.zeros(time.size)
    cycles[np.flatnonzero(leading)[order]] = counts = np.cumsum([0, *steps])
    if counts[-1]:
        period = (own[-1] - own[0]) / counts[-1]
    turns = (time[~leading] - own[0]) / period
    cycles[~leading] = np.ceil(turns) if secondary[leading][0] else np.floor(turns)
    return cycles - cycles.min(), secondary, notices


def _has_halves(turns: Floats) -> bool:
    """Judged by the shortest gaps, which a rough period can still count."""
    short = np.sort(turns)[: max(3, int(np.sum(turns < 20)))]
    return bool(
        np.any(np.abs(short % 1 - 0.5) < 0.05) and np.all(np.abs(2 * short - np.rint(2 * short)) < 0.1)
    )


def _counted(gaps: Floats, period: float) -> Floats:
    """The cycles in each gap. The short gaps sharpen the period for the long ones."""
    counts, weight, moment = np.zeros(gaps.size), 0.0, 0.0
    for k in np.argsort(gaps).tolist():
        counts[k] = count = round(gaps[k] / period)
        if count and abs(gaps[k] / period - count) < _WRONG:
            weight, moment = weight + count * count, moment + count * gaps[k]
            period = moment / weight
    return counts


def _period_of(gaps: Floats, errors: Floats) -> float:
    """Of the whole fractions of the short gaps, the one whose fit to all is least likely to be chance; or NaN."""
    if gaps.size < 2:
        return math.nan
    picked = np.argsort(gaps)[np.linspace(0, gaps.size - 1, min(gaps.size, 200)).astype(int)]
    gaps, errors = gaps[picked], errors[picked]
    seeds = gaps[: 3 if gaps.size > 5 else 1]  # a wrong time spoils two gaps
    fractions = [np.arange(1.0, min(max(gap / SHORTEST, 2), _MOST_TRIALS)) for gap in seeds]
    parts = np.concatenate(fractions)
    periods = np.repeat(seeds, [one.size for one in fractions]) / parts
    weight, moment, misses = parts**2, parts**2 * periods, np.empty((gaps.size, parts.size))
    for k, (gap, error) in enumerate(zip(gaps.tolist(), errors.tolist(), strict=True)):
        count = np.rint(gap / periods)
        misses[k] = (gap / periods - count) ** 2 + (error / periods) ** 2
        count *= misses[k] < _WRONG**2
        weight, moment = weight + count**2, moment + count * gap
        periods = moment / weight
    # Gaps at random miss a whole number by up to a half. Each finer fraction is more trials, and so is each
    # choice of gaps to overlook.
    sums, chance = np.sort(misses, axis=0).cumsum(axis=0), np.full(parts.size, np.inf)
    for overlooked in range(max(gaps.size // 10, 2) + 1 if gaps.size > 5 else 1):
        tests = gaps.size - overlooked - 1
        share = np.minimum(4.2 * np.sqrt(sums[tests] / tests) + 1e-12, 1)
        chance = np.minimum(chance, tests * np.log(share) + overlooked * math.log(gaps.size))
    chance += 2 * np.log(parts)
    is_plain = sums[-1, 0] < 0.1**2  # the shortest gap is the period, and a few times can show no more
    return (
        float(periods[chance.argmin()])
        if chance.min() < math.log(_CHANCE)
        else float(periods[0])
        if is_plain
        else math.nan
    )

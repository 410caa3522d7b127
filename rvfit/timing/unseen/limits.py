"""The heaviest perturber that the times allow at each period."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rvfit._arrays import Floats
from rvfit._cancel import checkpoint
from rvfit.inference.timed.swarm import PERIOD
from rvfit.timing.unseen.pairs import EXCLUDED, Pairs

HEAVIEST = 80.0
"""In Jupiter masses: no limit is looked for beyond."""
_GRID, _PHASES, _RUNGS = 110, 8, 20


@dataclass(frozen=True)
class MassLimit:
    """A planet of this period, on a round orbit in the same plane, is lighter than `mass` (Jupiter masses) at 3 sigma
    whatever its phase. None means that there is no limit. With `unstable`, it is the orbits' meeting that sets it."""

    period: float
    mass: float | None
    unstable: bool


def period_grid(pairs: Pairs) -> Floats:
    """Even in ln P, and closer around the main resonances."""
    ratios = [(j + order) / j for order in (1, 2) for j in range(1, 6)]
    marked = np.outer([*ratios, *(1 / ratio for ratio in ratios)], [0.985, 0.995, 1, 1.005, 1.015])
    periods = np.geomspace(pairs.periods.shortest, pairs.periods.longest, _GRID)
    periods = np.unique(np.concatenate([periods, pairs.period * np.unique(marked.round(9))]))
    return periods[pairs.allows(periods)]


def mass_limits(pairs: Pairs, periods: Floats, progress: Callable[[str], None]) -> list[MassLimit]:
    found: list[MassLimit] = []
    for group in np.array_split(periods, max(periods.size // 8, 1)) if periods.size else ():
        progress(f"Limiting the mass of a perturber: {100 * len(found) // periods.size}%")
        found += _climbed(pairs, group)
    return found


def _climbed(pairs: Pairs, group: Floats) -> list[MassLimit]:
    """Masses climb from far below, each rung aimed by scaling the last one's signal, until they are ruled out."""
    periods, phases = np.repeat(group, _PHASES), np.tile(np.arange(_PHASES) / _PHASES, group.size)
    budget = EXCLUDED * max(float(pairs.left @ pairs.left) / max(pairs.dof, 1), 1.0)
    mass, drift = np.full(periods.size, pairs.lightest), np.zeros(periods.size)
    low, high, broken = np.zeros(periods.size), np.full(periods.size, np.inf), np.zeros(periods.size, bool)
    live = np.arange(periods.size)
    for _ in range(_RUNGS):
        checkpoint()
        x = pairs.members(periods[live], phases[live], rung := mass[live])
        x[:, 0, PERIOD] += drift[live] * rung
        signal, slip = pairs.signals(x)
        power, overlap = np.vecdot(signal, signal) + 1e-300, signal @ pairs.left
        factor = (overlap + np.sqrt(overlap**2 + budget * power)) / power
        out, hit = ~(factor > 1), np.abs(factor - 1) < 0.03
        aimed = np.minimum(rung * np.clip(np.nan_to_num(factor, nan=0.3), 0.1, 10), HEAVIEST)
        drift[live] += slip[:, 0] / rung
        high[live] = above = np.where(hit, aimed, np.where(out, rung, high[live]))
        low[live] = below = np.where(out, low[live], rung)
        broken[live] = np.where(out, np.isnan(factor), broken[live]) & ~hit
        between = np.sqrt(np.maximum(below, 1e-3 * aimed) * np.minimum(above, HEAVIEST))
        mass[live] = np.where((below < aimed) & (aimed < above), aimed, between)
        done = hit | (above < 1.1 * below) | (below >= HEAVIEST) | (above < 1e-2 * pairs.lightest)
        if not (live := live[~done]).size:
            break
    worst = high.reshape(-1, _PHASES).argmax(axis=1) + _PHASES * np.arange(group.size)
    return [
        MassLimit(float(periods[k]), float(high[k]) if high[k] < np.inf else None, bool(broken[k]))
        for k in worst
    ]

"""The times at which planets pass in front of their star, or behind it."""

from typing import Any

import numpy as np

from rvfit._arrays import Floats
from rvfit.core.jit import BOOL, FLOAT, INT, MATRIX, inlined, kernel
from rvfit.core.lanes import WIDTH, broadcast, greatest, if_less, least
from rvfit.core.memory import blank
from rvfit.core.nbody.rows import HEAD, RECORD, board, dot, get3, put
from rvfit.core.nbody.series import TERMS, advance, begin, expand, new_series, next_step, state_after

_SWEEP = 0.7  # radians: a step holds at most one zero of `_rate`
_ROUNDS = 9


@inlined
def _rate(position: Any, velocity: Any, on_sky: bool, side: float) -> Any:
    """What rises through zero at the event: the rate of the separation on the sky, or of the angle to our line."""
    if on_sky:
        return position[0] * velocity[0] + position[1] * velocity[1]
    return side * (position[2] * dot(position, velocity) - velocity[2] * dot(position, position))


@kernel(MATRIX, FLOAT, INT, BOOL, FLOAT)
def crossings(systems: Floats, span: float, most: int, on_sky: bool, side: float) -> Floats:
    """The first `most` events (n_sets, n_planets, most) between time zero and `span`, padded with NaN.

    `span` may be negative. A `side` of -1 is the near side of the star, and +1 the far one. An event is the
    least separation `on_sky`, or else conjunction, which every orbit has whatever its tilt.
    """
    n, direction = (systems.shape[1] - HEAD) // RECORD, 1.0 if span >= 0 else -1.0
    series, found = new_series(n), blank(1)
    out, counts = np.empty((systems.shape[0], n, most)), np.empty((WIDTH, n), dtype=np.int64)
    out[:] = np.nan
    for first in range(0, systems.shape[0], WIDTH):
        board(systems, first, series.system, series.reach)
        begin(series, direction)
        counts[:] = 0
        now = broadcast(0.0)
        while least(now) < abs(span):
            expand(series)
            now, step = next_step(series, now, abs(span), _SWEEP)
            for i in range(n):
                start = get3(series.gap, 3 * i * TERMS), get3(series.gap, 3 * i * TERMS + 3)
                end = state_after(series, i, step)
                before, after = _rate(start[0], start[1], on_sky, side), _rate(end[0], end[1], on_sky, side)
                rises = if_less(before, 0.0, if_less(after, 0.0, 0.0, step), 0.0)
                if not greatest(rises) > 0:
                    continue
                # The Illinois method, which keeps the zero between `older` and `newer`.
                older, newer = broadcast(0.0), step
                for _ in range(_ROUNDS):
                    change = after - before
                    trial = if_less(0.0, change * change, newer - after * (newer - older) / change, newer)
                    end = state_after(series, i, trial)
                    value = _rate(end[0], end[1], on_sky, side)
                    older = if_less(value * after, 0.0, newer, older)
                    before = if_less(value * after, 0.0, after, 0.5 * before)
                    newer, after = trial, value
                put(found, 0, if_less(0.0, rises * end[0][2] * side, now + newer, np.nan))
                for lane in range(min(WIDTH, systems.shape[0] - first)):
                    if found[lane] <= abs(span) and counts[lane, i] < most:
                        out[first + lane, i, counts[lane, i]] = direction * found[lane]
                        counts[lane, i] += 1
            advance(series, step)
            now += step
    return out

"""The star's velocity, or the planets' states, at given times by the power-series integrator."""

import math
from typing import Any

import numpy as np

from rvfit._arrays import Floats, Ints
from rvfit.core.jit import BOOL, INDICES, MATRIX, VECTOR, inlined, kernel
from rvfit.core.lanes import WIDTH, broadcast, greatest, if_less, least
from rvfit.core.memory import blank
from rvfit.core.nbody.rows import HEAD, MASS, METRES_A_SECOND, RECORD, STAR, board, get, put
from rvfit.core.nbody.series import (
    ORDER,
    TERMS,
    Series,
    advance,
    begin,
    expand,
    new_series,
    next_step,
    state_after,
)

_SWEEP = 3.0


@inlined
def _reflex(series: Series, direction: float, terms: Floats) -> None:
    """The series of the star's velocity away from the observer, in m/s."""
    total = get(series.system, STAR)
    for i in range(series.n):
        total += get(series.system, HEAD + i * RECORD + MASS)
    scale = -direction * METRES_A_SECOND / total
    for k in range(1, TERMS):
        moment = broadcast(0.0)
        for i in range(series.n):
            moment += get(series.system, HEAD + i * RECORD + MASS) * get(series.gap, 3 * (i * TERMS + k) + 2)
        put(terms, k, moment * scale * k)


@inlined
def _keep(rows: Floats, k: int, value: Any, elapsed: Any, step: Any) -> None:
    """Write the lanes whose step holds this time."""
    put(rows, k, if_less(elapsed, 0.0, get(rows, k), if_less(elapsed, step, value, get(rows, k))))


@inlined
def _follow(
    series: Series,
    t: Floats,
    order: Ints,
    past: int,
    direction: int,
    states: bool,
    terms: Floats,
    rows: Floats,
) -> None:
    """Fill the `rows` of the times on one side of zero, of which `past` are before it."""
    place, stop = (past, t.size) if direction > 0 else (past - 1, -1)
    if place == stop:
        return
    begin(series, direction)
    now, end = broadcast(0.0), abs(t[order[stop - direction]]) * (1 + 1e-12) + 1e-300
    while least(now) < end:
        expand(series)
        now, step = next_step(series, now, end, _SWEEP)
        # A little more than the step, so that rounding leaves no time between one step and the next.
        covered = step * (1 + 1e-7)
        soonest, latest = least(now), greatest(if_less(0.0, step, now + covered, -math.inf))
        while place != stop and abs(t[order[place]]) < soonest:
            place += direction
        if place != stop and abs(t[order[place]]) < latest and not states:
            _reflex(series, direction, terms)
        for k in range(place, stop, direction):
            j = order[k]
            if not abs(t[j]) < latest:
                break
            elapsed = abs(t[j]) - now
            if states:
                for i in range(series.n):
                    position, velocity = state_after(series, i, elapsed)
                    for c in range(3):
                        _keep(rows, 6 * (j * series.n + i) + c, position[c], elapsed, covered)
                        _keep(rows, 6 * (j * series.n + i) + 3 + c, velocity[c] * direction, elapsed, covered)
            else:
                value = get(terms, ORDER)
                for power in range(ORDER - 1, 0, -1):
                    value = value * elapsed + get(terms, power)
                _keep(rows, j, value, elapsed, covered)
        advance(series, step)
        now += step


@kernel(MATRIX, VECTOR, INDICES, BOOL)
def integrate(systems: Floats, t: Floats, order: Ints, states: bool) -> Floats:
    """Velocities (n_sets, n_times) at finite times `t` of either sign, which `order` sorts.

    With `states`, each time has instead the six coordinates of every planet relative to the star.
    All that lies beyond a close encounter or an ejection is NaN.
    """
    n = (systems.shape[1] - HEAD) // RECORD
    each = 6 * n if states else 1
    series, terms, rows = new_series(n), blank(TERMS), blank(t.size * each)
    out, past = np.empty((systems.shape[0], t.size * each)), 0
    while past < t.size and t[order[past]] < 0:
        past += 1
    for first in range(0, systems.shape[0], WIDTH):
        board(systems, first, series.system, series.reach)
        rows[:] = np.nan
        for direction in (1, -1):
            _follow(series, t, order, past, direction, states, terms, rows)
        for lane in range(min(WIDTH, systems.shape[0] - first)):
            for j in range(out.shape[1]):
                out[first + lane, j] = rows[j * WIDTH + lane]
    return out

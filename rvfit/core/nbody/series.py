"""One step of the power-series integrator. The series holds for the whole step, so output is free of it.

Each lane has its own time and step, so that a system's result does not depend on its neighbours in a batch.
"""

import math
from typing import Any, NamedTuple

from rvfit._arrays import Floats
from rvfit.core.jit import inlined
from rvfit.core.lanes import broadcast, greatest, if_less, least, root
from rvfit.core.nbody.rows import (
    EJECTED,
    HEAD,
    MASS,
    POSITION,
    RECORD,
    RELATIVITY,
    SIZE,
    STAR,
    TOLERANCE,
    VELOCITY,
    blank,
    dot,
    get,
    get3,
    minus,
    plus_times,
    put,
    put3,
    times,
    zero3,
)

ORDER = 16
TERMS = ORDER + 1
_LEAD = 2.0  # steps by which a lane may run ahead of the slowest
_SHORTEST = 1e-9  # of the time for a radian of the inner orbit: such steps end on the star


class Series(NamedTuple):
    """Rows of lanes. Pairs are numbered with the star's first: pair i is planet i, for i < n."""

    system: Floats
    reach: Floats
    gap: Floats
    """The coefficients of each pair's separation, three rows to a term."""
    square: Floats
    """Of its squared length."""
    inverse_cube: Floats
    inverse_fourth: Floats
    pull: Floats
    """One term of each body's acceleration, the star's last."""
    n: int


@inlined
def new_series(n: int) -> Series:
    rows = n * (n + 1) // 2 * TERMS
    return Series(
        blank(HEAD + n * RECORD),
        blank(n * n),
        blank(3 * rows),
        blank(rows),
        blank(rows),
        blank(n * TERMS),
        blank(3 * n + 3),
        n,
    )


@inlined
def begin(series: Series, direction: float) -> None:
    """Start from the boarded systems. A `direction` of -1 reverses every velocity, and so the time."""
    for i in range(series.n):
        record = HEAD + i * RECORD
        put3(series.gap, 3 * i * TERMS, get3(series.system, record + POSITION))
        put3(series.gap, 3 * i * TERMS + 3, times(get3(series.system, record + VELOCITY), direction))


@inlined
def _square_term(gap: Floats, first: int, k: int) -> Any:
    sums = zero3()
    for j in range((k + 1) // 2):
        a, b = get3(gap, 3 * (first + j)), get3(gap, 3 * (first + k - j))
        sums = sums[0] + a[0] * b[0], sums[1] + a[1] * b[1], sums[2] + a[2] * b[2]
    total = 2.0 * (sums[0] + sums[1] + sums[2])
    if k % 2 == 0:
        middle = get3(gap, 3 * (first + k // 2))
        total += dot(middle, middle)
    return total


@inlined
def _force_term(gap: Floats, square: Floats, power: Floats, first: int, k: int, exponent: float) -> Any:
    """Term k > 0 of the separation times `square` to the `exponent`, whose own series `power` is extended.

    The last row of a pair's `square` holds the inverse of its first.
    """
    total, force, weight = broadcast(0.0), zero3(), exponent * k
    for j in range(k):
        known = get(power, first + j)
        total += (weight * known) * get(square, first + k - j)
        force = plus_times(force, get3(gap, 3 * (first + k - j)), known)
        weight -= exponent + 1
    term = total * (get(square, first + ORDER) * (1.0 / k))
    put(power, first + k, term)
    return plus_times(force, get3(gap, 3 * first), term)


@inlined
def expand(series: Series) -> None:
    """Fill in every term from the positions and velocities, which are the first two."""
    system, _, gap, square, inverse_cube, inverse_fourth, pull, n = series
    relativity = get(system, RELATIVITY)
    relativistic = greatest(relativity) > 0
    for k in range(ORDER - 1):
        for body in range(n + 1):
            put3(pull, 3 * body, zero3())
        first = 0
        for inner in range(-1, n - 1):
            place = 3 * (n if inner < 0 else inner)
            inner_mass = get(system, STAR if inner < 0 else HEAD + inner * RECORD + MASS)
            for outer in range(inner + 1, n):
                if inner >= 0:
                    term = minus(get3(gap, 3 * (outer * TERMS + k)), get3(gap, 3 * (inner * TERMS + k)))
                    put3(gap, 3 * (first + k), term)
                put(square, first + k, _square_term(gap, first, k))
                if k:
                    force = _force_term(gap, square, inverse_cube, first, k, -1.5)
                else:
                    inverse = 1.0 / get(square, first)
                    put(square, first + ORDER, inverse)
                    put(inverse_cube, first, inverse * root(inverse))
                    force = times(get3(gap, 3 * first), get(inverse_cube, first))
                if relativistic and inner < 0:
                    if k:
                        extra = _force_term(gap, square, inverse_fourth, first, k, -2.0)
                    else:
                        put(inverse_fourth, first, get(square, first + ORDER) * get(square, first + ORDER))
                        extra = times(get3(gap, 3 * first), get(inverse_fourth, first))
                    force = plus_times(force, extra, relativity)
                put3(pull, place, plus_times(get3(pull, place), force, get(system, HEAD + outer * RECORD)))
                put3(pull, 3 * outer, plus_times(get3(pull, 3 * outer), force, 0.0 - inner_mass))
                first += TERMS
        for i in range(n):
            relative = minus(get3(pull, 3 * i), get3(pull, 3 * n))
            put3(gap, 3 * (i * TERMS + k + 2), times(relative, 1.0 / ((k + 1) * (k + 2))))


@inlined
def next_step(series: Series, now: Any, end: float, sweep: float) -> tuple[Any, Any]:
    """(now, step) of each lane after `expand`. A lane that has met its end, or another planet, gets now = inf.

    The step makes the last term as small as the tolerance, and turns no planet by more than `sweep` radians.
    """
    system, reach, gap, square, _, _, _, n = series
    last, turning, first = broadcast(0.0), broadcast(0.0), n * TERMS
    for i in range(n):
        inverse, size = get(square, i * TERMS + ORDER), get(system, HEAD + i * RECORD + SIZE)
        term, velocity = get3(gap, 3 * (i * TERMS + ORDER)), get3(gap, 3 * (i * TERMS + 1))
        share, rate = dot(term, term) * inverse, dot(velocity, velocity) * inverse
        last, turning = if_less(share, last, last, share), if_less(rate, turning, turning, rate)
        now = if_less(get(square, i * TERMS), (EJECTED * EJECTED) * size * size, now, math.inf)
        for j in range(i + 1, n):
            now = if_less(get(series.square, first), get(reach, i * n + j), math.inf, now)
            first += TERMS
    tolerance, size = get(system, TOLERANCE), get(system, HEAD + SIZE)
    step = root(root(root(root(root(tolerance * tolerance / last)))))  # the power 1 / (2 ORDER)
    now = if_less(
        (_SHORTEST * _SHORTEST) * size * size * size, step * step * get(system, STAR), now, math.inf
    )
    now = if_less(now, end, now, math.inf)
    step = if_less(step * step * turning, sweep * sweep, step, sweep / root(turning))
    return now, if_less(now, least(now) + _LEAD * step, step, 0.0)


@inlined
def state_after(series: Series, planet: int, elapsed: Any) -> tuple[Any, Any]:
    """A planet's position and velocity at some time within the step."""
    position, velocity = zero3(), zero3()
    for k in range(ORDER, -1, -1):
        velocity = plus_times(position, velocity, elapsed)
        position = plus_times(get3(series.gap, 3 * (planet * TERMS + k)), position, elapsed)
    return position, velocity


@inlined
def advance(series: Series, step: Any) -> None:
    for i in range(series.n):
        position, velocity = state_after(series, i, step)
        put3(series.gap, 3 * i * TERMS, position)
        put3(series.gap, 3 * i * TERMS + 3, velocity)

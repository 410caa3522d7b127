"""One step of the power-series integrator. The series holds for the whole step, so output is free of it.

Each lane has its own time and step, so that a system's result does not depend on its neighbours in a batch.
"""

import math
from typing import Any, NamedTuple

from rvfit._arrays import Floats
from rvfit.core.jit import INT, inlined, kernel
from rvfit.core.lanes import broadcast, greatest, if_less, least, root
from rvfit.core.memory import blank
from rvfit.core.nbody.rows import (
    EJECTED,
    HEAD,
    LEAN,
    MASS,
    POSITION,
    RECORD,
    RELATIVITY,
    SIZE,
    STAR,
    TOLERANCE,
    VELOCITY,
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
    """One term of each planet's acceleration."""
    n: int


@kernel(INT)
def new_series(n: int) -> Series:
    rows = n * (n + 1) // 2 * TERMS
    return Series(
        blank(HEAD + n * RECORD),
        blank(n * n),
        blank(3 * rows),
        blank(rows),
        blank(rows),
        blank(n * TERMS),
        blank(3 * n),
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
def _put(rows: Floats, k: int, vector: Any, flat: bool) -> None:
    """In `flat` systems y follows from z. It is not stored, and so the compiler drops all that would compute it."""
    put(rows, k, vector[0])
    put(rows, k + 2, vector[2])
    if not flat:
        put(rows, k + 1, vector[1])


@inlined
def _square_term(series: Series, first: int, k: int, flat: bool) -> Any:
    gap, sums, lean = series.gap, zero3(), get(series.system, LEAN)
    for j in range((k + 1) // 2):
        a, b = get3(gap, 3 * (first + j)), get3(gap, 3 * (first + k - j))
        sums = sums[0] + a[0] * b[0], sums[1] + a[1] * b[1], sums[2] + a[2] * b[2]
    x, y, z = times(sums, 2.0)
    if k % 2 == 0:
        a = get3(gap, 3 * (first + k // 2))
        x, y, z = x + a[0] * a[0], y + a[1] * a[1], z + a[2] * a[2]
    return x + z + (lean * lean * z if flat else y)


@inlined
def _force_term(gap: Floats, square: Floats, power: Floats, first: int, k: int, exponent: float) -> Any:
    """Term k of the separation times `square` to the `exponent`, -1.5 or -2, whose own series `power` is extended.

    The last row of a pair's `square` holds the inverse of its first.
    """
    inverse = get(square, first + ORDER)
    total, force, j, weight = broadcast(0.0), zero3(), 1, exponent + 1 - k
    # For j from 1 to k. The weights are exact, and counting by them keeps LLVM from unrolling so short a loop.
    while weight >= exponent * k:
        known = get(power, first + k - j)
        total += (weight * known) * get(square, first + j)
        force = plus_times(force, get3(gap, 3 * (first + j)), known)
        j, weight = j + 1, weight + exponent + 1
    term = total * (inverse * (1.0 / k)) if k else inverse * (inverse if exponent == -2 else root(inverse))
    put(power, first + k, term)
    return plus_times(force, get3(gap, 3 * first), term)


@inlined
def _attraction(series: Series, first: int, k: int, flat: bool) -> Any:
    """Term k of a pair's separation over the cube of its length."""
    square = _square_term(series, first, k, flat)
    put(series.square, first + k, square)
    if not k:
        put(series.square, first + ORDER, 1.0 / square)
    return _force_term(series.gap, series.square, series.inverse_cube, first, k, -1.5)


@inlined
def _extend(series: Series, k: int, flat: bool, relativistic: bool) -> None:
    """From term k of the accelerations, term k + 2 of the positions."""
    system, _, gap, square, _, inverse_fourth, pull, n = series
    on_star, first = zero3(), n * TERMS
    for i in range(n):
        force = _attraction(series, i * TERMS, k, flat)
        if relativistic:
            extra = _force_term(gap, square, inverse_fourth, i * TERMS, k, -2.0)
            force = plus_times(force, extra, get(system, RELATIVITY))
        on_star = plus_times(on_star, force, get(system, HEAD + i * RECORD + MASS))
        _put(pull, 3 * i, times(force, 0.0 - get(system, STAR)), flat)
    for i in range(n):
        own, recoil = minus(get3(pull, 3 * i), on_star), 0.0 - get(system, HEAD + i * RECORD + MASS)
        for j in range(i + 1, n):
            apart = minus(get3(gap, 3 * (j * TERMS + k)), get3(gap, 3 * (i * TERMS + k)))
            _put(gap, 3 * (first + k), apart, flat)
            force = _attraction(series, first, k, flat)
            own = plus_times(own, force, get(system, HEAD + j * RECORD + MASS))
            _put(pull, 3 * j, plus_times(get3(pull, 3 * j), force, recoil), flat)
            first += TERMS
        x, y, z = times(own, 1.0 / ((k + 1) * (k + 2)))
        put3(gap, 3 * (i * TERMS + k + 2), (x, z * get(system, LEAN) if flat else y, z))


@inlined
def expand(series: Series) -> None:
    """Fill in every term from the positions and velocities, which are the first two."""
    relativistic = greatest(get(series.system, RELATIVITY)) > 0
    if relativistic or greatest(get(series.system, LEAN)) == math.inf:
        for k in range(ORDER - 1):
            _extend(series, k, False, relativistic)
    else:  # the usual case is compiled by itself, and its first term too, with no branches
        _extend(series, 0, True, False)
        for k in range(1, ORDER - 1):
            _extend(series, k, True, False)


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

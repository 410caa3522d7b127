"""Velocities and states by Wisdom-Holman splitting in Jacobi coordinates, with a fixed longest step.

Kepler's problem is solved exactly, so an inner planet that goes round many times costs little. The scheme
is SABA2 (Laskar and Robutel 2001): two equal kicks at the Gauss points of each step, and drifts between.
"""

import math
from typing import Any

import numpy as np

from rvfit._arrays import Floats, Ints
from rvfit.core.jit import FLOAT, INDEX_MATRIX, INDICES, INT, MATRIX, OUT_VECTOR, VECTOR, inlined, kernel
from rvfit.core.kepler import SINE_DEFECT, VERSINE, polynomial
from rvfit.core.lanes import WIDTH, broadcast, greatest, if_less, root
from rvfit.core.memory import blank
from rvfit.core.nbody.rows import (
    EJECTED,
    HEAD,
    MASS,
    METRES_A_SECOND,
    POSITION,
    RECORD,
    RELATIVITY,
    SIZE,
    STAR,
    VELOCITY,
    board,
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

_GAUSS = 0.5 - math.sqrt(3) / 6
_ROUNDS = 12
_WIDEST = 2.5  # radians of eccentric anomaly, within which the polynomials hold
_NEAR = 1e-3
_SETTLED = 1e-6  # the square of a last correction; what it leaves is its fifth power
# The rows that each planet has for its work: the mass out to it, the inverse, its share of that mass,
# its place relative to the star, and its acceleration.
_TOTAL, _INVERSE, _SHARE, _PLACE, _PULL, _WORK = 0, 1, 2, 3, 6, 9


@inlined
def _drift(system: Floats, record: int, mu: Any, inverse_mu: Any, dt: float) -> None:
    """Move along the ellipse, by the change of eccentric anomaly. An orbit that is not one becomes NaN."""
    position, velocity = get3(system, record + POSITION), get3(system, record + VELOCITY)
    square = dot(position, position)
    inverse_r = 1.0 / root(square)
    inverse_a = 2.0 * inverse_r - dot(velocity, velocity) * inverse_mu
    speed = root(mu * inverse_a)
    motion, near = speed * inverse_a, square * inverse_r * inverse_a  # r / a
    e_cos, e_sin = 1.0 - near, dot(position, velocity) * speed * inverse_mu
    E = speed * inverse_r * dt
    for _ in range(_ROUNDS):
        E = if_less(E * E, _WIDEST**2, E, math.copysign(_WIDEST, dt))
        defect, versine = polynomial(SINE_DEFECT, E * E) * (E * E * E), polynomial(VERSINE, E * E) * (E * E)
        sine, cosine = E - defect, 1.0 - versine
        inverse_slope = 1.0 / (near + e_cos * versine + e_sin * sine)
        newton = (motion * dt - near * E - e_cos * defect - e_sin * versine) * inverse_slope
        a = 0.5 * (e_cos * sine + e_sin * cosine) * inverse_slope
        b = (e_cos * cosine - e_sin * sine) * inverse_slope * (1 / 6)
        higher = 2.0 * a * a - b + newton * a * (5.0 * (b - a * a) + 1 / 12)
        step = newton + newton * newton * (newton * higher - a)
        if not greatest(newton * newton) > _SETTLED:
            break
        # Far from the root that series misleads, and Laguerre's step (Conway 1986) does not.
        spread = 16.0 + 40.0 * a * newton
        laguerre = 5.0 * newton / (1.0 + root(if_less(spread, 0.0, 0.0 - spread, spread)))
        E += if_less(newton * newton, _NEAR, step, laguerre)
    square = step * step
    step_sine = if_less(square, 2 * _SETTLED, step - step * square * (1 / 6), math.nan)
    step_versine = square * (0.5 - square * (1 / 24))
    sine, versine = (
        sine + cosine * step_sine - sine * step_versine,
        versine + sine * step_sine + cosine * step_versine,
    )
    nearness = 1.0 / (near + e_cos * versine + e_sin * sine)
    f, g = 1.0 - versine / near, (near * sine + e_sin * versine) / motion
    f_rate, g_rate = 0.0 - speed * inverse_r * nearness * sine, 1.0 - versine * nearness
    put3(system, record + POSITION, plus_times(times(position, f), velocity, g))
    put3(system, record + VELOCITY, plus_times(times(position, f_rate), velocity, g_rate))


@inlined
def _kick(system: Floats, reach: Floats, work: Floats, n: int, dt: float) -> None:
    """Add what the ellipses leave out of the accelerations. A close encounter or an ejection gives NaN."""
    star, relativity = get(system, STAR), get(system, RELATIVITY)
    centre, on_centre = zero3(), zero3()
    for i in range(n):
        jacobi, mass = get3(system, HEAD + i * RECORD + POSITION), get(system, HEAD + i * RECORD + MASS)
        place, size = plus_times(centre, jacobi, 1.0), EJECTED * get(system, HEAD + i * RECORD + SIZE)
        centre = plus_times(centre, jacobi, get(work, i * _WORK + _SHARE))
        inverse = 1.0 / dot(place, place)
        strength = relativity * inverse * inverse
        if i:  # the star's pull on the innermost is all in its ellipse
            strength += if_less(1.0, size * size * inverse, inverse * root(inverse), math.nan)
        pull, on_centre = times(place, 0.0 - strength * star), plus_times(on_centre, place, strength * mass)
        for j in range(i):
            gap = minus(place, get3(work, j * _WORK + _PLACE))
            square = dot(gap, gap)
            strength = if_less(square, get(reach, j * n + i), math.nan, 1.0 / (square * root(square)))
            pull = plus_times(pull, gap, 0.0 - strength * get(system, HEAD + j * RECORD + MASS))
            put3(work, j * _WORK + _PULL, plus_times(get3(work, j * _WORK + _PULL), gap, strength * mass))
        put3(work, i * _WORK + _PLACE, place)
        put3(work, i * _WORK + _PULL, pull)
    for i in range(n):
        record, pull = HEAD + i * RECORD, minus(get3(work, i * _WORK + _PULL), on_centre)
        on_centre = plus_times(on_centre, pull, get(work, i * _WORK + _SHARE))
        if i:
            jacobi = get3(system, record + POSITION)
            square = dot(jacobi, jacobi)
            pull = plus_times(pull, jacobi, get(work, i * _WORK + _TOTAL) / (square * root(square)))
        put3(system, record + VELOCITY, plus_times(get3(system, record + VELOCITY), pull, dt))


@inlined
def _to_jacobi(system: Floats, work: Floats, n: int) -> None:
    total, centre, motion = get(system, STAR), zero3(), zero3()
    for i in range(n):
        record = HEAD + i * RECORD
        total += get(system, record + MASS)
        share = get(system, record + MASS) / total
        put3(work, i * _WORK + _TOTAL, (total, 1.0 / total, share))
        position, velocity = (
            minus(get3(system, record + POSITION), centre),
            minus(get3(system, record + VELOCITY), motion),
        )
        put3(system, record + POSITION, position)
        put3(system, record + VELOCITY, velocity)
        centre, motion = plus_times(centre, position, share), plus_times(motion, velocity, share)


@kernel(OUT_VECTOR, OUT_VECTOR, OUT_VECTOR, FLOAT, INT)
def stride(system: Floats, reach: Floats, work: Floats, step: float, steps: int) -> None:
    """Take this many steps."""
    n = work.size // (_WORK * WIDTH)
    for stage in range(2 * steps + (steps > 0)):
        # The drift that ends a step and the one that begins the next are done as one.
        share = 1 - 2 * _GAUSS if stage % 2 else _GAUSS * (2 if 0 < stage < 2 * steps else 1)
        for i in range(n):
            mu, inverse_mu = get(work, i * _WORK + _TOTAL), get(work, i * _WORK + _INVERSE)
            _drift(system, HEAD + i * RECORD, mu, inverse_mu, step * share)
        if stage < 2 * steps:
            _kick(system, reach, work, n, 0.5 * step)


@kernel(MATRIX, VECTOR, INDICES, FLOAT)
def split_velocities(systems: Floats, t: Floats, order: Ints, longest: float) -> Floats:
    """As `motion.integrate`. Each gap between two times is crossed in equal steps, of at most `longest`."""
    n = (systems.shape[1] - HEAD) // RECORD
    system, reach, work, result = blank(systems.shape[1]), blank(n * n), blank(n * _WORK), blank(1)
    out, past = np.empty((systems.shape[0], t.size)), 0
    while past < t.size and t[order[past]] < 0:
        past += 1
    for first in range(0, systems.shape[0], WIDTH):
        for direction in (1, -1):
            board(systems, first, system, reach)
            _to_jacobi(system, work, n)
            now = 0.0
            for k in range(past if direction > 0 else past - 1, t.size if direction > 0 else -1, direction):
                steps = math.ceil(abs(t[order[k]] - now) / longest)
                step, now = (t[order[k]] - now) / max(steps, 1), t[order[k]]
                stride(system, reach, work, step, steps)
                reflex = broadcast(0.0)
                for i in range(n):
                    reflex += get(work, i * _WORK + _SHARE) * get(system, HEAD + i * RECORD + VELOCITY + 2)
                put(result, 0, reflex * -METRES_A_SECOND)
                for lane in range(min(WIDTH, systems.shape[0] - first)):
                    out[first + lane, order[k]] = result[lane]
    return out


@kernel(MATRIX, VECTOR, INDICES, INDEX_MATRIX, FLOAT)
def split_states(systems: Floats, t: Floats, order: Ints, places: Ints, step: float) -> Floats:
    """(n_sets, 6 n_times): at each time, the state relative to the star of the planet that `places` names for that set.

    The step never changes, since each change would shift the energy and so the phase. A copy steps aside to each time.
    """
    n = (systems.shape[1] - HEAD) // RECORD
    system, aside, reach, work = (
        blank(systems.shape[1]),
        blank(systems.shape[1]),
        blank(n * n),
        blank(n * _WORK),
    )
    out, past = np.empty((systems.shape[0], 6 * t.size)), 0
    while past < t.size and t[order[past]] < 0:
        past += 1
    for first in range(0, systems.shape[0], WIDTH):
        for direction in (1, -1):
            board(systems, first, system, reach)
            _to_jacobi(system, work, n)
            taken = 0
            for k in range(past if direction > 0 else past - 1, t.size if direction > 0 else -1, direction):
                j = order[k]
                nearest = int(abs(t[j]) / step + 0.5)
                stride(system, reach, work, direction * step, nearest - taken)
                taken = nearest
                for row in range(systems.shape[1]):
                    put(aside, row, get(system, row))
                stride(aside, reach, work, t[j] - direction * step * taken, 1)
                for c in range(6):
                    centre = broadcast(0.0)
                    for i in range(n):
                        jacobi = get(aside, HEAD + i * RECORD + POSITION + c)
                        put(aside, HEAD + i * RECORD + POSITION + c, jacobi + centre)
                        centre += jacobi * get(work, i * _WORK + _SHARE)
                for lane in range(min(WIDTH, systems.shape[0] - first)):
                    record = HEAD + places[first + lane, j] * RECORD + POSITION
                    for c in range(6):
                        out[first + lane, 6 * j + c] = aside[(record + c) * WIDTH + lane]
    return out

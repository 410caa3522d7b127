"""The drop in chi-square from one more periodic term, with other linear terms refitted alongside it.

Both scans take `rows`: the orthonormal whitened terms to refit, then the whitened residuals (already
orthogonal to them), each times 1 / sigma. Term k is the part first[k]:last[k] of row source[k], so that the
offsets of all instruments, or of all nights, together cost as much as one term. `weight` is 1 / sigma^2.
"""

import math
from typing import Any

import numpy as np

from rvfit._arrays import Floats, Ints
from rvfit.core.jit import FLOAT, INDICES, INT, MATRIX, VECTOR, inlined, kernel
from rvfit.core.lanes import WIDTH, broadcast, load, store
from rvfit.core.memory import blank

_ANCHOR = 128  # blocks between fresh sines: angle addition drifts by 1e-16 a block


@inlined
def _turn(cycles: float) -> tuple[float, float]:
    angle = 2 * math.pi * (cycles - np.rint(cycles))
    return math.cos(angle), math.sin(angle)


@inlined
def _sums(row: Floats, cos: Floats, sin: Floats, table: Floats, first: int, last: int) -> tuple[Any, ...]:
    """sum(row cos) and sum(row sin) at the WIDTH frequencies below a centre, then at those above it.

    The two sides share their four products, which halves the work.
    """
    cc = cs = sc = ss = broadcast(0.0)
    for i in range(np.uint64(first), np.uint64(last)):
        a, b = row[i] * cos[i], row[i] * sin[i]
        c, s = load(table, 2 * WIDTH * np.int64(i)), load(table, 2 * WIDTH * np.int64(i) + WIDTH)
        cc += a * c
        cs += a * s
        sc += b * c
        ss += b * s
    return cc + ss, sc - cs, cc - ss, sc + cs


@inlined
def _gain(cc: Any, ss: Any, cs: Any, yc: Any, ys: Any) -> Any:
    return (ss * yc * yc + cc * ys * ys - 2.0 * cs * yc * ys) / (cc * ss - cs * cs)


@kernel(VECTOR, VECTOR, MATRIX, INDICES, INDICES, INDICES, FLOAT, FLOAT, INT, FLOAT)
def sinusoid_scan(
    t: Floats,
    weight: Floats,
    rows: Floats,
    source: Ints,
    first: Ints,
    last: Ints,
    start: float,
    step: float,
    count: int,
    least: float,
) -> Floats:
    """The gain of a sinusoid at the frequencies start + step * arange(count), from exact sums.

    It is NaN where the other terms leave less than the share `least` of the sinusoid's squared norm,
    and these sums would cancel.
    """
    n, total = t.size, 0.0
    single, double = blank(2 * n), blank(2 * n)
    cos, sin, cos2, sin2 = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    hop_cos, hop_sin = np.empty(n), np.empty(n)
    for i in range(n):
        total += weight[i]
        hop_cos[i], hop_sin[i] = _turn(2 * WIDTH * step * t[i])
        c, s = _turn(0.5 * step * t[i])
        dc, ds = c * c - s * s, 2 * c * s
        for j in range(2 * WIDTH * i, 2 * WIDTH * i + WIDTH):
            single[j], single[j + WIDTH] = c, s
            double[j], double[j + WIDTH] = c * c - s * s, 2 * c * s
            c, s = c * dc - s * ds, s * dc + c * ds

    blocks = (count + 2 * WIDTH - 1) // (2 * WIDTH)
    out, gains, norms = np.empty(blocks * 2 * WIDTH), np.empty(2 * WIDTH), np.empty(2 * WIDTH)
    for block in range(blocks):
        if block % _ANCHOR == 0:
            centre = start + step * (2 * WIDTH * block + WIDTH - 0.5)
            for i in range(n):
                cos[i], sin[i] = _turn(centre * t[i])
        else:
            for i in range(n):
                c, s = cos[i], sin[i]
                cos[i], sin[i] = c * hop_cos[i] - s * hop_sin[i], s * hop_cos[i] + c * hop_sin[i]
        for i in range(n):
            cos2[i], sin2[i] = cos[i] * cos[i] - sin[i] * sin[i], 2 * cos[i] * sin[i]

        # Names end in 0 for the frequencies below the centre, and in 1 for those above.
        c0, s0, c1, s1 = _sums(weight, cos2, sin2, double, 0, n)
        cc0, ss0, cs0 = 0.5 * (total + c0), 0.5 * (total - c0), 0.5 * s0
        cc1, ss1, cs1 = 0.5 * (total + c1), 0.5 * (total - c1), 0.5 * s1
        for k in range(source.size):
            c0, s0, c1, s1 = _sums(rows[source[k]], cos, sin, single, first[k], last[k])
            if k < source.size - 1:
                cc0, ss0, cs0 = cc0 - c0 * c0, ss0 - s0 * s0, cs0 - c0 * s0
                cc1, ss1, cs1 = cc1 - c1 * c1, ss1 - s1 * s1, cs1 - c1 * s1
        store(gains, 0, _gain(cc0, ss0, cs0, c0, s0))
        store(gains, WIDTH, _gain(cc1, ss1, cs1, c1, s1))
        store(norms, 0, (cc0 * ss0 - cs0 * cs0) / (cc0 + ss0 + 1e-8 * total))
        store(norms, WIDTH, (cc1 * ss1 - cs1 * cs1) / (cc1 + ss1 + 1e-8 * total))
        for j in range(2 * WIDTH):
            lane = WIDTH - 1 - j if j < WIDTH else j
            out[2 * WIDTH * block + j] = gains[lane] if norms[lane] > least * total else np.nan
    return out[:count]


@kernel(VECTOR, VECTOR, MATRIX, INDICES, INDICES, INDICES, VECTOR, MATRIX, MATRIX, FLOAT)
def template_scan(
    t: Floats,
    weight: Floats,
    rows: Floats,
    source: Ints,
    first: Ints,
    last: Ints,
    frequencies: Floats,
    cos_table: Floats,
    sin_table: Floats,
    ridge: float,
) -> Floats:
    """At each frequency, the best a cos(nu) + b sin(nu) over the phases of one tabulated orbit.

    With S phases (a multiple of WIDTH) and F steps within each, the tables are (F, 2 S), and entry (f, s)
    is at mean anomaly (s + f / F) / S of a turn. F and S are powers of two. `ridge` is the precision of a
    normal prior on a and b, which tames orbits whose periastron falls between the observations.
    Returns the rows (gain, mean anomaly at t = 0 in turns, a, b).
    """
    steps, phases = cos_table.shape[0], cos_table.shape[1] // 2
    shift = 0
    while 1 << shift < steps:
        shift += 1
    total = 0.0
    for i in range(t.size):
        total += weight[i]
    out, place, lanes = np.zeros((4, frequencies.size)), np.empty(t.size, np.int64), np.empty(3 * WIDTH)
    for m in range(frequencies.size):
        for i in range(t.size):
            tick = np.int64(np.rint(t[i] * frequencies[m] * (steps * phases))) & (steps * phases - 1)
            place[i] = (tick & (steps - 1)) * 2 * phases + (tick >> shift)
        for phase in range(0, phases, WIDTH):
            cc = cs = yc = ys = broadcast(0.0)
            for i in range(t.size):
                c, s = load(cos_table, place[i] + phase), load(sin_table, place[i] + phase)
                weighted, residual = weight[i] * c, rows[rows.shape[0] - 1, i]
                cc += weighted * c
                cs += weighted * s
                yc += residual * c
                ys += residual * s
            cc, ss = cc + ridge, (total + ridge) - cc
            for k in range(source.size - 1):
                zc = zs = broadcast(0.0)
                row = source[k]
                for point in range(np.uint64(first[k]), np.uint64(last[k])):
                    zc += rows[row, point] * load(cos_table, place[point] + phase)
                    zs += rows[row, point] * load(sin_table, place[point] + phase)
                cc, ss, cs = cc - zc * zc, ss - zs * zs, cs - zc * zs
            inverse = 1.0 / (cc * ss - cs * cs)
            a, b = (ss * yc - cs * ys) * inverse, (cc * ys - cs * yc) * inverse
            store(lanes, 0, a * yc + b * ys)
            store(lanes, WIDTH, a)
            store(lanes, 2 * WIDTH, b)
            for j in range(WIDTH):
                if lanes[j] > out[0, m]:
                    out[0, m], out[1, m] = lanes[j], (phase + j) / phases
                    out[2, m], out[3, m] = lanes[WIDTH + j], lanes[2 * WIDTH + j]
    return out

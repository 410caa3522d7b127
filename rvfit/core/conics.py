"""Positions and velocities on any conic, in the universal functions U1, U2 and U3 of Battin (1987).

`alpha` is 1 / a, which passes through zero at a parabola. Ellipses go to the solver in `kepler`. Only where that
equation loses its digits, or does not hold, is the universal one solved.
"""

import math

import numpy as np

from rvfit._arrays import Floats
from rvfit.core.jit import FLOAT, MATRIX, OUT_VECTOR, VECTOR, inlined, kernel
from rvfit.core.kepler import SINE_DEFECT, VERSINE, eccentric_anomaly, polynomial

_RADIAN = math.pi / 180
_PLAIN = 0.99  # the greatest eccentricity for Kepler's own equation


@inlined
def universal(alpha: float, x: float) -> tuple[float, float, float]:
    """On an ellipse, sin E, 1 - cos E and E - sin E for E = x sqrt(alpha), over that root to the powers 1, 2 and 3."""
    z = alpha * x * x
    if -0.1 < z < 10:
        defect = polynomial(SINE_DEFECT, z)
        return x - x * z * defect, x * x * polynomial(VERSINE, z), x * x * x * defect
    root = math.sqrt(abs(alpha))
    first = (math.sin(root * x) if z > 0 else math.sinh(root * x)) / root
    half = (math.sin(root * x / 2) if z > 0 else math.sinh(root * x / 2)) / root
    return first, 2 * half * half, (x - first) / alpha


@inlined
def _near_parabola(alpha: float, r: float, sigma: float, span: float) -> tuple[float, float]:
    """U1 and U2 where r U1 + sigma U2 + U3 = span, by Newton's method within a bracket."""
    if alpha > 0:
        turn = 2 * math.pi / alpha**1.5
        span -= turn * np.rint(span / turn)
    sign = math.copysign(1.0, span)
    span, sigma, low, high = abs(span), sigma * sign, 0.0, math.inf
    x = min(span / r, (6 * span) ** (1 / 3))
    if alpha < 0:
        x = min(x, (1 + math.asinh(span * (-alpha) ** 1.5)) / math.sqrt(-alpha))
    first = second = math.nan
    for _ in range(200):
        first, second, third = universal(alpha, x)
        excess = r * first + sigma * second + third - span
        step = excess / (r + sigma * first + (1 - r * alpha) * second)
        if not abs(step) > 1e-9 * x:
            return sign * (first - step * (1 - alpha * second)), second - step * first
        low, high = (x, high) if excess < 0 else (low, x)
        x = x - step if low < x - step < min(high, 2 * x) else min(0.5 * (low + high), 2 * x)
    return sign * first, second


@kernel(FLOAT, FLOAT, FLOAT, OUT_VECTOR)
def _advance(mu: float, alpha: float, elapsed: float, state: Floats) -> None:
    root, r = math.sqrt(mu), math.sqrt(state[0] ** 2 + state[1] ** 2 + state[2] ** 2)
    sigma = (state[0] * state[3] + state[1] * state[4] + state[2] * state[5]) / root
    e_cos = 1 - r * alpha
    if alpha > 0 and e_cos**2 + alpha * sigma**2 < _PLAIN**2:
        scale = math.sqrt(alpha)
        start = math.atan2(sigma * scale, e_cos)
        mean = (start - sigma * scale) + root * alpha * scale * elapsed
        sine, cosine = eccentric_anomaly(mean, math.hypot(e_cos, sigma * scale))
        sin_start, cos_start = math.sin(start), math.cos(start)
        first = (sine * cos_start - cosine * sin_start) / scale
        second = ((sine - sin_start) ** 2 + (cosine - cos_start) ** 2) / (2 * alpha)
    else:
        first, second = _near_parabola(alpha, r, sigma, root * elapsed)
    rest = r * (1 - alpha * second) + sigma * first
    reach = rest + second
    f, g, f_dot, g_dot = (
        1 - second / r,
        (r * first + sigma * second) / root,
        -root * first / (r * reach),
        rest / reach,
    )
    for c in range(3):
        state[c], state[3 + c] = f * state[c] + g * state[3 + c], f_dot * state[c] + g_dot * state[3 + c]


@kernel(FLOAT, MATRIX, MATRIX)
def drift(mu: float, states: Floats, elapsed: Floats) -> Floats:
    """States (n_sets, n_times, 6), after the times (n_sets, n_times) from the states (n_sets, 6)."""
    out = np.empty((elapsed.shape[0], elapsed.shape[1], 6))
    for k in range(elapsed.shape[0]):
        x = states[k]
        alpha = 2 / math.sqrt(x[0] ** 2 + x[1] ** 2 + x[2] ** 2) - (x[3] ** 2 + x[4] ** 2 + x[5] ** 2) / mu
        for j in range(elapsed.shape[1]):
            for c in range(6):
                out[k, j, c] = x[c]
            _advance(mu, alpha, elapsed[k, j], out[k, j])
    return out


@kernel(FLOAT, FLOAT, FLOAT, FLOAT, FLOAT, FLOAT, FLOAT, OUT_VECTOR)
def _conic_state(
    mu: float, q: float, e: float, inclination: float, node: float, peri: float, since: float, out: Floats
) -> None:
    cos_i, sin_i = math.cos(inclination * _RADIAN), math.sin(inclination * _RADIAN)
    cos_n, sin_n = math.cos(node * _RADIAN), math.sin(node * _RADIAN)
    cos_p, sin_p = math.cos(peri * _RADIAN), math.sin(peri * _RADIAN)
    speed = math.sqrt(mu * (1 + e) / q)
    for k in (0, 3):
        x, y = (-speed * sin_p, speed * cos_p) if k else (q * cos_p, q * sin_p)
        out[k], out[k + 1], out[k + 2] = (
            x * cos_n - y * cos_i * sin_n,
            x * sin_n + y * cos_i * cos_n,
            y * sin_i,
        )
    _advance(mu, (1 - e) / q, since, out)


@kernel(MATRIX)
def conic_states(rows: Floats) -> Floats:
    """For rows of mu, q, e, inclination, node, the body's own argument of periastron, and the time since then."""
    out = np.empty((rows.shape[0], 6))
    for k in range(rows.shape[0]):
        row = rows[k]
        _conic_state(row[0], row[1], row[2], row[3], row[4], row[5], row[6], out[k])
    return out


@kernel(FLOAT, FLOAT, FLOAT, FLOAT, FLOAT, FLOAT, FLOAT, OUT_VECTOR)
def orbit_state(
    mu: float, a: float, e: float, inclination: float, node: float, peri: float, mean: float, out: Floats
) -> None:
    """Write the position and velocity on an ellipse. Angles are degrees, and `peri` is the orbiting body's."""
    since = (mean - 360.0 * np.rint(mean / 360.0)) * _RADIAN * a * math.sqrt(a / mu)
    _conic_state(mu, a * (1 - e), e, inclination, node, peri, since, out)


@kernel(VECTOR, VECTOR, VECTOR)
def spans(q: Floats, e: Floats, x: Floats) -> Floats:
    """The times since periastron, times sqrt(mu), at the universal anomalies `x`."""
    out = np.empty(x.size)
    for k in range(x.size):
        first, _, third = universal((1 - e[k]) / q[k], x[k])
        out[k] = q[k] * first + third
    return out

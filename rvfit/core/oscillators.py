"""ln L under one or two randomly driven damped oscillators, by Kalman's filter, for a whole batch in one call.

These are celerite2's kernels. It gives the factor; a call to it for each walker costs more than the arithmetic.
Each oscillator's state is its position and its rate over its frequency, whose variances are both its `share`.
"""

import math

import numpy as np

from rvfit._arrays import Floats, Ints
from rvfit.core.jit import INDICES, STRIDED, VECTOR, inlined, kernel

_Square = tuple[float, float, float, float]


@inlined
def _transition(frequency: float, damping: float, lag: float) -> _Square:
    excess = (frequency - damping) * (frequency + damping)
    rate = math.sqrt(abs(excess))
    if excess > 0:
        fade = math.exp(-damping * lag)
        even, odd = fade * math.cos(rate * lag), fade * math.sin(rate * lag) / rate
    elif excess < 0:
        fade, gap = math.exp(-(frequency**2) / (damping + rate) * lag), -math.expm1(-2 * rate * lag)
        even, odd = fade * (1 - gap / 2), fade * gap / (2 * rate)
    else:
        even = math.exp(-damping * lag)
        odd = even * lag
    return even + damping * odd, frequency * odd, -frequency * odd, even - damping * odd


@inlined
def _between(left: _Square, x: _Square, right: _Square) -> _Square:
    """left @ x @ right.T"""
    a, b = left[0] * x[0] + left[1] * x[2], left[0] * x[1] + left[1] * x[3]
    c, d = left[2] * x[0] + left[3] * x[2], left[2] * x[1] + left[3] * x[3]
    return (
        a * right[0] + b * right[1],
        a * right[2] + b * right[3],
        c * right[0] + d * right[1],
        c * right[2] + d * right[3],
    )


@inlined
def _plus_outer(x: _Square, a: float, b: float, c: float, d: float, scale: float) -> _Square:
    return x[0] + scale * a * c, x[1] + scale * a * d, x[2] + scale * b * c, x[3] + scale * b * d


@kernel(VECTOR, VECTOR, INDICES, INDICES, STRIDED, STRIDED, STRIDED, STRIDED)
def log_likelihoods(
    time: Floats,
    error: Floats,
    instrument: Ints,
    order: Ints,
    residuals: Floats,
    jitters: Floats,
    amplitudes: Floats,
    modes: Floats,
) -> Floats:
    """`order` sorts the times. `jitters` and `amplitudes` have a column for each instrument, and `modes` has each
    oscillator's angular frequency, damping rate and share of the variance."""
    out, pair = np.empty(residuals.shape[0]), modes.shape[1] > 3
    for k in range(residuals.shape[0]):
        # The means, and the part of the covariance that the points so far have explained.
        x = v = y = w = total = 0.0
        first = second = cross = (0.0, 0.0, 0.0, 0.0)
        share, other, now = modes[k, 2], modes[k, 5] if pair else 0.0, time[order[0]]
        for row in order:
            lag, now = time[row] - now, time[row]
            A = _transition(modes[k, 0], modes[k, 1], lag)
            x, v, first = A[0] * x + A[1] * v, A[2] * x + A[3] * v, _between(A, first, A)
            if pair:
                B = _transition(modes[k, 3], modes[k, 4], lag)
                y, w = B[0] * y + B[1] * w, B[2] * y + B[3] * w
                second, cross = _between(B, second, B), _between(A, cross, B)
            size = amplitudes[k, instrument[row]]
            gx, gv = share - first[0] - cross[0], -first[2] - cross[2]
            gy, gw = other - second[0] - cross[0], -second[2] - cross[1]
            variance = size * size * (gx + gy) + error[row] ** 2 + jitters[k, instrument[row]] ** 2
            miss, weight = residuals[k, row] - size * (x + y), size / variance
            total += miss * miss / variance + math.log(2 * math.pi * variance)
            x, v, y, w = (
                x + gx * weight * miss,
                v + gv * weight * miss,
                y + gy * weight * miss,
                w + gw * weight * miss,
            )
            first = _plus_outer(first, gx, gv, gx, gv, size * weight)
            second, cross = (
                _plus_outer(second, gy, gw, gy, gw, size * weight),
                _plus_outer(cross, gx, gv, gy, gw, size * weight),
            )
        out[k] = -0.5 * total if math.isfinite(total) else -math.inf
    return out

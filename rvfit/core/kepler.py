"""Kepler's equation for ellipses, and the stellar velocity with its derivatives.

There is no branch and no iteration, so the loops vectorise: Markley's (1995) cubic gives a start in
single precision, and one fourth-order correction brings it to double. `E - sin E` and `1 - cos E` are
polynomials, which do not cancel at periastron. The work is cut into many short loops over a small block
because the processor can overlap the iterations of a short loop only; that is a third faster than one loop.

Elements are (period in days, K, e, omega in degrees, M0 in degrees), with the star's omega and with M0
at time `epoch`. They come in degrees so that whole turns can be removed without rounding.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from rvfit._arrays import Floats
from rvfit.core.bits import (
    BLOCK,
    bits_of_single,
    multiply_add,
    scratch_doubles,
    scratch_singles,
    single_from_bits,
)
from rvfit.core.jit import BOOL, FLOAT, OUT_MATRIX, OUT_VECTOR, STRIDED, VECTOR, inlined, kernel

_single = np.float32
_PAD = 32  # blocks are rounded up to this, to spare the scalar tail of a vector loop
_RADIAN = math.pi / 180


def _economised(first: int) -> tuple[float, ...]:
    """Ten coefficients for sum (-z)^k / (2k + first)! on 0 <= z <= 10, by Chebyshev economisation."""
    series = [Fraction((-1) ** k, math.factorial(2 * k + first)) for k in range(17)]
    while (top := len(series) - 1) >= 10:
        chebyshev = [
            Fraction((-4) ** k * top * math.comb(top + k, 2 * k), (top + k) * 10**k) for k in range(top + 1)
        ]
        share = series[top] / chebyshev[top]
        series = [series[k] - share * chebyshev[k] for k in range(top)]
    return tuple(float(term) for term in series)


SINE_DEFECT = _economised(3)  # (E - sin E) / E^3, in powers of E^2
VERSINE = _economised(2)  # (1 - cos E) / E^2


@inlined
def polynomial(c: tuple[float, ...], z: Any) -> Any:
    upper = (((c[9] * z + c[8]) * z + c[7]) * z + c[6]) * z + c[5]
    return ((((upper * z + c[4]) * z + c[3]) * z + c[2]) * z + c[1]) * z + c[0]


@inlined
def _two_thirds_power(x: Any) -> Any:
    """x^(2/3) to four digits. A third of the exponent bits starts Newton's method for x^(-1/3)."""
    root = single_from_bits(np.int32(_single(0x54A21D2A) - _single(bits_of_single(x)) * _single(1 / 3)))
    third = x * _single(1 / 3)
    root *= _single(4 / 3) - (third * root) * (root * root)
    root *= _single(4 / 3) - (third * root) * (root * root)
    return x * root


@inlined
def _within_half_turn(degrees: float) -> float:
    return degrees - 360.0 * np.rint(degrees / 360.0)


@inlined
def _mean_anomalies(t: Floats, epoch: float, period: float, M0: float, mean: Any, rounded: Any) -> int:
    """Fill `mean` with mean anomalies in [-pi, pi], and `rounded` with their singles. Returns how many.

    Near periastron the velocity magnifies an error of phase 45 000 times at e = 0.999. So whole periods
    come off exactly, and the time since periastron is carried as a sum of two doubles.
    """
    M0 = _within_half_turn(M0)
    product = M0 * period
    lead = product / 360.0
    lead_rest = (multiply_add(-lead, 360.0, product) + multiply_add(M0, period, -product)) / 360.0
    frequency = 1.0 / period
    motion = 2 * math.pi * frequency
    for i in range(t.size):
        elapsed = t[i] - epoch
        turns = np.rint((elapsed + lead) * frequency)
        mean[i] = (multiply_add(-turns, period, elapsed) + lead) * motion + lead_rest * motion
        rounded[i] = mean[i]
    padded = (t.size + _PAD - 1) // _PAD * _PAD
    for i in range(t.size, padded):
        mean[i] = rounded[i] = 1.0
    return padded


@inlined
def _markley(anomaly: Any, count: int, eccentricity: float) -> None:
    """Replace mean anomalies by eccentric ones good to 5e-4, all in single precision."""
    e, one_minus_e = _single(eccentricity), _single(1 - eccentricity)
    slope = _single(1.6 * math.pi / (math.pi**2 - 6) / (1 + eccentricity))
    d, q, r, w = scratch_singles(), scratch_singles(), scratch_singles(), scratch_singles()
    for i in range(count):
        mean = anomaly[i]
        alpha = _single(3 * math.pi**2 / (math.pi**2 - 6)) + slope * (_single(math.pi) - abs(mean))
        d[i] = _single(3) * one_minus_e + alpha * e
        q[i] = _single(2) * (alpha * d[i]) * one_minus_e - mean * mean
        r[i] = (_single(3) * (alpha * d[i]) * (d[i] - one_minus_e) + mean * mean) * mean
        w[i] = abs(r[i]) + np.sqrt(q[i] * q[i] * q[i] + r[i] * r[i])
    for i in range(count):
        w[i] = _two_thirds_power(w[i])
    for i in range(count):
        denominator = (w[i] + q[i]) * w[i] + q[i] * q[i]
        anomaly[i] = (_single(2) * r[i] * w[i] + anomaly[i] * denominator) / (denominator * d[i])


@inlined
def _solve(
    t: Floats, epoch: float, period: float, e: float, M0: float, sine: Any, versine: Any, step: Any
) -> None:
    """`_refine` for up to BLOCK times."""
    mean, guess = scratch_doubles(), scratch_singles()
    _refine(mean, guess, _mean_anomalies(t, epoch, period, M0, mean, guess), e, sine, versine, step)


@inlined
def _refine(mean: Any, guess: Any, count: int, e: float, sine: Any, versine: Any, step: Any) -> None:
    """From mean anomalies and their singles: sin E and 1 - cos E at a first guess, and the step from there to the root.

    The step reverts the Taylor series of Kepler's equation about the guess.
    """
    defect = scratch_doubles()
    _markley(guess, count, e)
    for i in range(count):
        E = np.float64(guess[i])
        defect[i] = polynomial(SINE_DEFECT, E * E) * (E * E * E)
        versine[i] = polynomial(VERSINE, E * E) * (E * E)
    for i in range(count):
        E = np.float64(guess[i])
        sine[i] = E - defect[i]
        inverse_slope = 1.0 / ((1.0 - e) + e * versine[i])
        newton = ((mean[i] - (1.0 - e) * E) - e * defect[i]) * inverse_slope
        a, b = (0.5 * e * sine[i]) * inverse_slope, inverse_slope * (1 / 6) - 1 / 6
        bend = b - a * a
        higher = (a * a - bend) + (newton * a) * (5 * bend + 1 / 12)
        step[i] = newton + newton * newton * (newton * higher - a)


@inlined
def _at_root(sine: float, versine: float, step: float) -> tuple[float, float]:
    """(sin E, 1 - cos E) after `step`, by angle addition."""
    square, cosine = step * step, 1.0 - versine
    step_sine, step_versine = step - step * square * (1 / 6), 0.5 * square
    return (
        sine + cosine * step_sine - sine * step_versine,
        versine + sine * step_sine + cosine * step_versine,
    )


@inlined
def eccentric_anomaly(mean: float, e: float) -> tuple[float, float]:
    """(sin E, cos E) for one mean anomaly in radians."""
    means, guess = scratch_doubles(), scratch_singles()
    sine, versine, step = scratch_doubles(), scratch_doubles(), scratch_doubles()
    means[0] = guess[0] = mean - 2 * math.pi * np.rint(mean / (2 * math.pi))
    _refine(means, guess, 1, e, sine, versine, step)
    at_root = _at_root(sine[0], versine[0], step[0])
    return at_root[0], 1 - at_root[1]


@kernel(VECTOR, FLOAT, FLOAT, FLOAT, FLOAT, FLOAT, FLOAT, OUT_VECTOR, BOOL)
def velocity(
    t: Floats,
    epoch: float,
    period: float,
    K: float,
    e: float,
    omega: float,
    M0: float,
    out: Floats,
    add: bool,
) -> None:
    """Write the star's velocity at times `t` into `out`, or `add` it to what is there."""
    omega = _within_half_turn(omega) * _RADIAN
    # cos(nu) + e = (1 - e^2) cos E / (1 - e cos E), and sin(nu) = sqrt(1 - e^2) sin E / (1 - e cos E).
    along = K * math.cos(omega) * (1 - e) * (1 + e)
    across = K * math.sin(omega) * math.sqrt((1 - e) * (1 + e))
    sines, versines, work = scratch_doubles(), scratch_doubles(), scratch_doubles()
    for first in range(0, t.size, BLOCK):
        _solve(t[first : first + BLOCK], epoch, period, e, M0, sines, versines, work)
        block = out[first : first + BLOCK]
        for i in range(block.size):
            sine, versine = _at_root(sines[i], versines[i], work[i])
            term = (along - along * versine - across * sine) / ((1 - e) + e * versine)
            block[i] = block[i] + term if add else term


@kernel(VECTOR, STRIDED)
def velocities(t: Floats, elements: Floats) -> Floats:
    """Velocities (n_sets, n_times) for elements (n_sets, 5), with `t` counted from the epoch."""
    out = np.empty((elements.shape[0], t.size))
    for k in range(elements.shape[0]):
        row = elements[k]
        velocity(t, 0.0, row[0], row[1], row[2], row[3], row[4], out[k], False)
    return out


@kernel(VECTOR, STRIDED, OUT_MATRIX)
def subtract_velocities(t: Floats, elements: Floats, out: Floats) -> None:
    """`out -= velocities(t, elements)`, with no array in between."""
    for k in range(elements.shape[0]):
        row = elements[k]
        velocity(t, 0.0, row[0], -row[1], row[2], row[3], row[4], out[k], True)


@kernel(VECTOR, VECTOR)
def derivatives(t: Floats, elements: Floats) -> Floats:
    """Derivatives (5, n_times) of the velocity by each element, with `t` counted from the epoch."""
    period, K, e, M0 = elements[0], elements[1], elements[2], elements[4]
    cos_omega, sin_omega = math.cos(elements[3] * _RADIAN), math.sin(elements[3] * _RADIAN)
    flat2 = (1 - e) * (1 + e)
    flat = math.sqrt(flat2)
    out = np.empty((5, t.size))
    sines, versines, steps = scratch_doubles(), scratch_doubles(), scratch_doubles()
    for first in range(0, t.size, BLOCK):
        times = t[first : first + BLOCK]
        columns = out[0, first:], out[1, first:], out[2, first:], out[3, first:], out[4, first:]
        _solve(times, 0.0, period, e, M0, sines, versines, steps)
        for i in range(times.size):
            sine, versine = _at_root(sines[i], versines[i], steps[i])
            nearness = 1.0 / ((1 - e) + e * versine)  # a / r
            cos_nu, sin_nu = ((1 - e) - versine) * nearness, flat * sine * nearness
            by_nu = -K * (sin_nu * cos_omega + cos_nu * sin_omega)
            by_mean = by_nu * flat * nearness * nearness
            columns[0][i] = -by_mean * times[i] * (2 * math.pi / period**2)
            columns[1][i] = (cos_nu + e) * cos_omega - sin_nu * sin_omega
            columns[2][i] = by_nu * sin_nu * (2 + e * cos_nu) / flat2 + K * cos_omega
            columns[3][i] = (by_nu - K * e * sin_omega) * _RADIAN
            columns[4][i] = by_mean * _RADIAN
    return out

"""The parts of the batched log-posterior other than the orbits: priors, linear terms and white noise."""

import math

import numpy as np

from rvfit._arrays import Floats, Ints
from rvfit.core.bits import BLOCK, bits_of_double, double_from_bits, scratch_doubles
from rvfit.core.jit import INDICES, MATRIX, STRIDED, VECTOR, inlined, kernel

_MANTISSA, _ONE = (1 << 52) - 1, 1023 << 52


@kernel(MATRIX, MATRIX)
def log_prior(values: Floats, table: Floats) -> Floats:
    """Log-prior of each row of `values`.

    `table` has a row per parameter, (lower, upper, c, a, shift, b, mean, precision, sine), for the log-density
    c + a ln(x + shift) + b ln(1 - x) - precision (x - mean)^2 / 2 + sine ln sin(x degrees).
    Every built-in prior has that form.
    """
    out = np.empty(values.shape[0])
    for k in range(values.shape[0]):
        total = 0.0
        for j in range(values.shape[1]):
            x = values[k, j]
            if not (table[j, 0] <= x <= table[j, 1] and math.isfinite(x)):
                total = -np.inf
                break
            total += table[j, 2] - 0.5 * table[j, 7] * (x - table[j, 6]) ** 2
            if table[j, 3] != 0.0:
                total += table[j, 3] * math.log(x + table[j, 4])
            if table[j, 5] != 0.0:
                total += table[j, 5] * math.log(1.0 - x)
            if table[j, 8] != 0.0:
                total += table[j, 8] * math.log(math.sin(math.radians(x)))
        out[k] = total if total < np.inf else -np.inf  # a density's pole is a single point: leave it out
    return out


@kernel(VECTOR, MATRIX, STRIDED)
def subtract_linear(y: Floats, design: Floats, coefficients: Floats) -> Floats:
    """y - coefficients @ design, for coefficients (n_sets, n_terms) and design (n_terms, n_points)."""
    out = np.empty((coefficients.shape[0], y.size))
    for k in range(coefficients.shape[0]):
        row = out[k]
        for i in range(y.size):
            row[i] = y[i]
    for j in range(design.shape[0]):
        first, last = 0, y.size  # an offset is zero outside its own instrument's rows
        while first < last and design[j, first] == 0.0:
            first += 1
        while first < last and design[j, last - 1] == 0.0:
            last -= 1
        column = design[j, first:last]
        for k in range(coefficients.shape[0]):
            coefficient, row = coefficients[k, j], out[k, first:last]
            for i in range(column.size):
                row[i] -= coefficient * column[i]
    return out


@kernel(MATRIX, VECTOR, INDICES, STRIDED, reorder=True)
def white_log_likelihood(residuals: Floats, error: Floats, group: Ints, jitter: Floats) -> Floats:
    """Gaussian ln L of each row of `residuals`, with variance error^2 + jitter[row, group]^2.

    A block takes one logarithm: mantissas multiply and exponents add. It is too short for that to overflow.
    """
    out = np.full(residuals.shape[0], -0.5 * error.size * math.log(2 * math.pi))
    extra = scratch_doubles()
    for start in range(0, error.size, BLOCK):
        errors, groups = error[start : start + BLOCK], group[start : start + BLOCK]
        lowest = highest = groups[0]
        for i in range(groups.size):
            lowest, highest = min(lowest, groups[i]), max(highest, groups[i])
        for k in range(residuals.shape[0]):
            for j in range(lowest, highest + 1):  # a masked pass for each group is faster than one gather
                square = jitter[k, j] ** 2
                for i in range(groups.size):
                    extra[i] = square if groups[i] == j else extra[i]
            row = residuals[k, start : start + BLOCK]
            chi2, mantissa, exponent = 0.0, 1.0, 0
            for i in range(row.size):
                variance = errors[i] * errors[i] + extra[i]
                chi2 += row[i] * row[i] / variance
                bits = bits_of_double(variance)
                exponent += (bits >> 52) - 1023
                mantissa *= double_from_bits((bits & _MANTISSA) | _ONE)
            out[k] -= 0.5 * (chi2 + math.log(mantissa) + exponent * math.log(2.0))
    return out


@inlined
def _excess_variance(residuals: Floats, error: Floats, members: Ints, start: float) -> float:
    """The maximum of ln L in jitter^2 that lies uphill from `start`: Newton's method inside a bracket."""
    low, high = -1.0, 0.0
    for i in members:
        high = max(high, residuals[i] ** 2)
    excess = min(start, high)
    for _ in range(100):
        slope = curvature = information = 0.0
        for i in members:
            weight = 1.0 / (error[i] ** 2 + excess)
            ratio = residuals[i] ** 2 * weight
            slope += weight * (ratio - 1.0)
            curvature += weight * weight * (2.0 * ratio - 1.0)
            information += weight * weight
        if slope > 0.0:
            low = excess
        else:
            high = excess
        if high == 0.0 or slope * slope < 1e-16 * information:
            break
        # Far from the maximum, Fisher scoring takes the longer and better step.
        near = 0.2 * information < curvature < 2.0 * information
        excess = max(excess + slope / (curvature if near else information), 0.0)
        if not low < excess < high:
            excess = 0.5 * (max(low, 0.0) + high)
    return excess


@kernel(VECTOR, VECTOR, INDICES, INDICES, VECTOR, VECTOR, VECTOR)
def best_jitter(
    residuals: Floats, error: Floats, order: Ints, edges: Ints, start: Floats, lower: Floats, upper: Floats
) -> Floats:
    """The likeliest jitter of each group within its bounds. Group j is order[edges[j]:edges[j + 1]]."""
    out = np.empty(start.size)
    for j in range(start.size):
        excess = _excess_variance(residuals, error, order[edges[j] : edges[j + 1]], start[j] ** 2)
        out[j] = min(max(math.sqrt(excess), lower[j]), upper[j])
    return out

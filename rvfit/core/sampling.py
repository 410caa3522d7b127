"""The inner steps of the sampler: from its coordinates to values, and proposals from a Student-t mixture."""

import math

import numpy as np

from rvfit._arrays import Floats, Ints
from rvfit.core.jit import FLOAT, INDICES, MATRIX, OUT_MATRIX, VECTOR, inlined, kernel


@kernel(OUT_MATRIX, INDICES, VECTOR, INDICES, MATRIX)
def from_coordinates(x: Floats, scales: Ints, knees: Floats, narrow: Ints, orbits: Floats) -> Floats:
    """Turn rows of coordinates into values, in place, and return the log-Jacobians. See `Coordinates`."""
    out = np.zeros(x.shape[0])
    for k in range(x.shape[0]):
        row = x[k]
        for j in range(scales.size):
            sinh = math.sinh(row[scales[j]])
            row[scales[j]] = knees[j] * sinh
            out[k] += 0.5 * math.log(1.0 + sinh * sinh)
        for j in narrow:
            out[k] -= row[j]
            row[j] = -math.expm1(-row[j])
        for j in range(orbits.shape[0]):
            first, vector, omega_turn, phase_turn = (
                int(orbits[j, 0]),
                orbits[j, 1],
                orbits[j, 2],
                orbits[j, 3],
            )
            e, omega, phase = row[first + 2], row[first + 3], row[first + 4]
            if vector:
                row[first + 2] = e * e + omega * omega
                if vector == 1:
                    row[first + 2] = math.sqrt(row[first + 2])
                    out[k] -= math.log(row[first + 2])
                omega = (math.degrees(math.atan2(omega, e)) - omega_turn) % 360.0 + omega_turn
            elif math.isfinite(omega_turn):
                out[k] = -np.inf if abs(omega) > 180.0 else out[k]
                omega = (omega + orbits[j, 4] - omega_turn) % 360.0 + omega_turn
            row[first + 3] = omega
            if math.isfinite(phase_turn):
                out[k] = -np.inf if abs(phase) > 180.0 else out[k]
                phase += orbits[j, 5] - 360.0 * orbits[j, 6] / row[first] - (omega if vector else 0.0)
                row[first + 4] = (phase - phase_turn) % 360.0 + phase_turn
    return out


@inlined
def _densities(
    x: Floats, means: Floats, inverses: Floats, heights: Floats, tails: float, work: Floats
) -> float:
    """The mixture's density at `x`. `work` gets each part's share of it in row 0, and its distance in row 1."""
    size, total = x.size, 0.0
    for part in range(heights.size):
        distance = 0.0
        for i in range(size):
            offset, row = 0.0, inverses[part * size + i]
            for j in range(size):
                offset += row[j] * (x[j] - means[part, j])
            distance += offset * offset
        work[0, part] = heights[part] * (1.0 + distance / tails) ** (-0.5 * (tails + size))
        work[1, part] = distance
        total += work[0, part]
    return total


@kernel(MATRIX, MATRIX, MATRIX, MATRIX, MATRIX, FLOAT, FLOAT, MATRIX, MATRIX, reorder=True)
def mixture_step(
    x: Floats,
    means: Floats,
    roots: Floats,
    inverses: Floats,
    parts: Floats,
    tails: float,
    stride: float,
    normals: Floats,
    chances: Floats,
) -> tuple[Floats, Floats]:
    """(proposals, log Hastings ratios) of a move that leaves the mixture unchanged.

    A `stride` of 1 draws afresh from the whole mixture. A shorter one is a Crank-Nicolson step within a part
    that the point belongs to. `roots` and `inverses` stack the parts' Cholesky factors, and `parts` has rows
    of their weights and their heights. `chances` has a row of uniform numbers, and one of chi-squares with
    `tails` degrees of freedom, plus the dimension for a short stride.
    """
    count, size = x.shape
    moved, ratios, work = np.empty(x.shape), np.empty(count), np.empty((2, parts.shape[1]))
    for k in range(count):
        before = _densities(x[k], means, inverses, parts[1], tails, work)
        part, left = 0, chances[0, k] * (1.0 if stride >= 1.0 else before)
        while part < parts.shape[1] - 1:
            left -= parts[0, part] if stride >= 1.0 else work[0, part]
            if left < 0.0:
                break
            part += 1
        width = stride * math.sqrt((tails + (0.0 if stride >= 1.0 else work[1, part])) / chances[1, k])
        kept = math.sqrt(1.0 - stride * stride)
        for i in range(size):
            noise, row = 0.0, roots[part * size + i]
            for j in range(size):
                noise += row[j] * normals[k, j]
            moved[k, i] = means[part, i] + kept * (x[k, i] - means[part, i]) + width * noise
        ratios[k] = math.log(before / _densities(moved[k], means, inverses, parts[1], tails, work))
    return moved, ratios

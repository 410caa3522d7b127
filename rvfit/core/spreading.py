"""The gridding step of a non-uniform FFT (Greengard and Lee 2004)."""

import math

import numpy as np

from rvfit._arrays import Floats
from rvfit.core.jit import INT, VECTOR, kernel

REACH = 13
WIDTH = 0.75 * math.pi / REACH
"""Each point becomes exp(-WIDTH cells^2), out to REACH cells. That keeps 12 digits on a grid of twice the modes."""


@kernel(VECTOR, VECTOR, VECTOR, INT)
def spread(turns: Floats, real: Floats, imaginary: Floats, size: int) -> Floats:
    """The real and imaginary parts (size, 2) of a periodic grid, on which a point lies at `turns` of the whole."""
    padded = np.zeros((size + 2 * REACH, 2))
    bell = np.exp(-WIDTH * (np.arange(2 * REACH) - REACH + 1.0) ** 2)
    for j in range(turns.size):
        place = (turns[j] - math.floor(turns[j])) * size
        cell = min(int(place), size - 1)
        gap = place - cell
        value, ratio = math.exp(-WIDTH * gap * (gap + 2 * (REACH - 1))), math.exp(2 * WIDTH * gap)
        for m in range(2 * REACH):
            padded[cell + m, 0] += value * bell[m] * real[j]
            padded[cell + m, 1] += value * bell[m] * imaginary[j]
            value *= ratio
    grid = np.zeros((size, 2))
    for m in range(size + 2 * REACH):
        cell = (m - REACH + 1 + size) % size
        grid[cell, 0] += padded[m, 0]
        grid[cell, 1] += padded[m, 1]
    return grid

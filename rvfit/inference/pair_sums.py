"""A periodogram under any covariance, from sums over the pairs of points (Delisle et al. 2020)."""

import numpy as np

from rvfit._arrays import Floats
from rvfit.core.spreading import WIDTH, spread

MOST_POINTS = 2500
"""Beyond this the pairs take too much memory."""


def fourier_sum(t: Floats, weights: Floats, start: float, step: float, count: int) -> np.ndarray:
    """The sum of weights exp(2 pi i f t), at each f of an even grid."""
    from scipy import fft

    size, modes = fft.next_fast_len(max(2 * count, 64)), np.arange(count) - count // 2
    turns = (start + step * (count // 2)) * t
    phase = 2 * np.pi * (turns - np.rint(turns))
    grid = spread(step * t, weights * np.cos(phase), weights * np.sin(phase), size).view(complex)[:, 0]
    bell = np.sqrt(np.pi / WIDTH) * np.exp(-((np.pi * modes / size) ** 2) / WIDTH)
    return np.asarray(fft.ifft(grid, norm="forward")[modes] / bell)


def pair_scan(t: Floats, rows: Floats, white: Floats, grid: tuple[float, float, int], least: float) -> Floats:
    """The gain in chi-square of a sinusoid. Row j of `rows` is what a unit at point j becomes, as `white` did.

    It is NaN where the sums cancel to less than `least` of their size.
    """
    first, second = np.triu_indices(t.size)
    weights = (rows @ rows.T)[first, second] * (1 + (first != second))
    mean = fourier_sum(t[first] - t[second], weights, *grid).real
    swing = fourier_sum(t[first] + t[second], weights, *grid)
    wave = fourier_sum(t, rows @ white, *grid)
    is_sound = mean - np.abs(swing) > least * np.abs(weights).sum()
    area = np.where(is_sound, mean**2 - np.abs(swing) ** 2, np.nan)
    return 2 * (mean * np.abs(wave) ** 2 - (swing.conj() * wave**2).real) / area

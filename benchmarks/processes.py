"""How the cost of each linear-time likelihood grows with the number of points.

Run: python benchmarks/processes.py
"""

import common

# isort: split
import itertools

import numpy as np

import rvfit


def job(noise, size):
    """Each call has other values, so that no factor is used twice."""
    model = rvfit.Model(rvfit.simulate(n_obs=size, baseline=size), None, noise)
    values = np.array([model.parameters[name].start or 0.0 for name in model.free])
    scales = itertools.cycle((1.0, 1.01))
    return lambda: model.log_likelihood(values * next(scales)), 4


if __name__ == "__main__":
    verdicts = common.Verdicts()
    for name in ("rotation", "oscillator", "matern32", "moving-average"):
        small, large = common.fastest(job(name, 3000), job(name, 30_000))
        verdicts.check(
            f"{name}: 30 000 points over 3000", large / small, at_most=20, detail=f"{1e3 * large:.1f} ms"
        )
    verdicts.exit()

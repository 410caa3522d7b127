"""Blind searches of simulated stars with evolving spots, under white noise and under a model of the rotation.

Run: python benchmarks/spots.py [STARS] [NOISE ...]
"""

import common  # isort: skip

import sys
import time
import warnings

import numpy as np

import rvfit

STARS = {"jitter": 100, "rotation": 100, "quasi-periodic": 40}


def spotted(seed, K=0.0):
    """(data, the planet's period). Spots come and go at several latitudes; no Gaussian process is drawn from.

    Each hides some rotating surface and some convective blueshift (Aigrain et al. 2012). The spots' scatter is
    3 m/s and the errors 1.5 m/s, and `K` is in units of the two together.
    """
    random = np.random.default_rng(seed)
    data = rvfit.simulate(n_obs=120, baseline=1000, error=1.5, seed=seed)
    t, rotation = data.time - data.time[0], random.uniform(10, 40)
    life, tilt = rotation * random.uniform(1, 4), np.arccos(random.uniform(0, 0.8))
    count = int(8 * (1000 + 6 * life) / life)
    born, latitude = (
        random.uniform(-3 * life, 1000 + 3 * life, (count, 1)),
        random.uniform(-0.7, 0.7, (count, 1)),
    )
    longitude = 2 * np.pi * (t * (1 - 0.15 * np.sin(latitude) ** 2) / rotation + random.random((count, 1)))
    facing = np.maximum(
        np.cos(longitude) * np.cos(latitude) * np.sin(tilt) + np.sin(latitude) * np.cos(tilt), 0
    )
    area = random.lognormal(0, 0.6, (count, 1)) * np.exp(-2 * ((t - born) / life) ** 2) * facing
    spots = np.sum(area * (0.5 * facing - np.sin(longitude) * np.cos(latitude) * np.sin(tilt)), axis=0)
    period, phase = np.exp(random.uniform(np.log(2), np.log(200))), random.uniform(0, 360)
    planet = rvfit.keplerian_rv(t, period, K * np.hypot(3, 1.5), 0.0, 90.0, phase, 0.0)
    return data.replace(rv=data.rv + 3 * spots / spots.std() + planet), period


def score(noise, stars, verdicts):
    start, empty = time.process_time(), [rvfit.fit(spotted(seed)[0], noise=noise) for seed in range(stars)]
    reported = sum(bool(fit.planets) for fit in empty)
    unflagged = sum(any(not planet.activity for planet in fit.planets) for fit in empty)
    found = []
    for data, period in (spotted(seed, 2.0) for seed in range(stars, 2 * stars)):
        found += [p for p in rvfit.fit(data, noise=noise).planets if abs(1 / p.period - 1 / period) < 5e-4][
            :1
        ]
    truth = 2 * np.hypot(3, 1.5)
    ratios, pulls = np.transpose([(p.K / truth, (p.K - truth) / p.errors["K"]) for p in found])
    print(
        f"{noise}: no planet: {reported} of {stars} report one, {unflagged} unflagged. "
        f"With one: {len(found)} found, {sum(p.activity for p in found)} flagged; K over the truth "
        f"{ratios.mean():.3f} ± {ratios.std() / np.sqrt(ratios.size):.3f}; errors over those quoted {pulls.std():.2f}. "
        f"{(time.process_time() - start) / (2 * stars):.1f} s a star."
    )
    if noise != "jitter":
        verdicts.check(f"{noise}: share with an unflagged false planet", unflagged / stars, at_most=0.05)
        verdicts.check(f"{noise}: K over the truth", ratios.mean(), at_least=0.97, at_most=1.03)


if __name__ == "__main__":
    warnings.simplefilter("ignore", rvfit.RVFitWarning)
    verdicts = common.Verdicts()
    for name in sys.argv[2:] or STARS:
        score(name, int(sys.argv[1]) if len(sys.argv) > 1 else STARS[name], verdicts)
    verdicts.exit()

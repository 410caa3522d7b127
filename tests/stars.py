"""Small simulated stars, for tests and benchmarks of many."""

import numpy as np

import rvfit
from rvfit.orbits.masses import semi_amplitude


def small_star(seed, planets=(), n_obs=30):
    """`planets` are (period, m sin i), on round orbits."""
    phases = np.random.default_rng([seed, 1]).uniform(0, 360, len(planets))
    orbits = [
        rvfit.Keplerian(period=period, K=float(semi_amplitude(period, mass, 0.0, 1.0)), M0=M0)
        for (period, mass), M0 in zip(planets, phases, strict=True)
    ]
    return rvfit.simulate(
        orbits, n_obs=n_obs, baseline=500, error=2, jitter=1, mstar=1, name=f"S{seed}", seed=seed
    )


def write_stars(folder, count):
    """Every other one has a planet of 10 + its number of days."""
    folder.mkdir(exist_ok=True)
    for seed in range(count):
        small_star(seed, [(10.3 + seed % 50, 0.4)] * (seed % 2)).save(folder / f"S{seed}.csv")
    return folder


def aliased_star(seed):
    """Seen within minutes of the meridian, so that a period and its daily alias fit alike. Gives (data, truth)."""
    rng = np.random.default_rng(seed)
    slow = rng.uniform(4, 20)
    truth = {
        "period": slow if seed % 2 else 1 / (1.0027379 - 1 / slow),
        "K": rng.uniform(4, 6),
        "e": 0,
        "omega": 90,
    }
    truth |= {"M0": rng.uniform(0, 360), "epoch": 2461000.0}
    nights = np.sort(rng.choice(60, 30, replace=False)) - 50
    time = 2461000.75 + 0.99726957 * nights + rng.normal(0, 0.01, 30)
    rv = rvfit.keplerian_rv(time, **truth) + 2 * rng.normal(size=30)
    return rvfit.RVData(time, rv, np.full(30, 2.0), "HARPS", simulated=True), truth


MERIDIAN = {"site": "la-silla", "ra": 79.0, "dec": -30.0}
"""Where `aliased_star` is."""
NEXT_MONTH = 2461011.0, 2461041.0

"""Detection limits against whole blind fits, and the occurrence rates of a simulated survey against the truth.

python benchmarks/completeness.py [star] [rates]
"""

import common  # isort: skip

import sys
import tempfile
import time
import warnings

import numpy as np
from stars import small_star

import rvfit
from rvfit.parallel.executor import Executor

TRIALS, STARS = 80, 400
PERIODS, MASSES = (3, 20, 130), (0.03, 0.12, 0.5)
RATES = 0.2, 0.05, 0.3, 0.15  # of the four boxes


def is_found(task):
    """By `rvfit.fit` with no hint, at the period and K that were put in."""
    data, period, K, phase = task
    planets = rvfit.fit(data.replace(rv=data.rv + K * np.cos(2 * np.pi * data.time / period + phase))).planets
    return any(
        abs(1 / one.period - 1 / period) * data.baseline < 1 and 0.5 < one.K / K < 2 for one in planets
    )


def star(verdicts):
    data, start = rvfit.load(common.reference_data() / "systemic" / "HD12661.sys"), time.perf_counter()
    result = rvfit.limits(data, workers=2)
    verdicts.check("seconds for 1000 injections", time.perf_counter() - start, at_most=120)
    rng, line = (
        np.random.default_rng(1),
        [one for one in result.limits if one.K50 and one.period < data.baseline],
    )
    for factor, low, high in ((0.8, 0, 0.3), (1, 0.38, 0.62), (1.25, 0.7, 1)):
        picks = [line[k] for k in rng.integers(len(line), size=TRIALS * (1 + (factor == 1)))]
        tasks = [
            (data, one.period * rng.uniform(0.944, 1.059), factor * one.K50, rng.uniform(0, 7))
            for one in picks
        ]
        found = np.mean(Executor(2).map(is_found, tasks, len(tasks), "", lambda _: None))
        expected = np.mean([result.completeness(period, K=K) for _, period, K, _ in tasks])
        detail = f"of {len(tasks)}; the map says {expected:.2f}"
        verdicts.check(
            f"share found at {factor:g} times the 50% line", found, at_least=low, at_most=high, detail=detail
        )


def rates(verdicts):
    rng, stars = np.random.default_rng(0), []
    boxes = [
        np.log([[PERIODS[i], MASSES[j]], [PERIODS[i + 1], MASSES[j + 1]]]) for i in (0, 1) for j in (0, 1)
    ]
    for seed in range(STARS):
        planets = [
            np.exp(rng.uniform(*box))
            for box, rate in zip(boxes, RATES, strict=True)
            for _ in range(rng.poisson(rate))
        ]
        stars.append(small_star(seed, planets, n_obs=int(rng.integers(35, 70))))
    with tempfile.TemporaryDirectory() as folder:
        survey = rvfit.survey(stars, out=folder, min_period=2, max_period=200, circular=True, workers=2)
        result = rvfit.occurrence(survey, injections=50, period_edges=PERIODS, mass_edges=MASSES, workers=2)
    for one, truth in zip(result.rates, RATES, strict=True):
        error = (one.upper - one.lower) / 2
        detail = f"{one.rate:.3f} ± {error:.3f} for {truth}; {one.n_planets} found, completeness {one.completeness:.2f}"
        verdicts.check("errors from the true rate", abs(one.rate - truth) / error, at_most=2.5, detail=detail)


if __name__ == "__main__":
    warnings.simplefilter("ignore", rvfit.RVFitWarning)
    common.use_all_cores()
    verdicts = common.Verdicts()
    for part in (star, rates):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part(verdicts)
    verdicts.exit()

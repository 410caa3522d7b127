"""How often the true orbit of a simulated asteroid or comet is within the quoted errors.

python benchmarks/asteroids.py [TRIALS]
"""

import common  # isort: skip

import sys
import warnings

import numpy as np
import skies

import rvfit
from rvfit.parallel.executor import Executor

NOISE = 0.5  # arcseconds
CASES = {  # the kind, nights, positions a night, the arc over the usual, and whether rvfit is told the noise
    **{kind: (kind, 7, 2, 1.0, False) for kind in skies.KINDS},
    "three positions": ("main-belt", 3, 1, 0.5, True),
    "three, near-Earth": ("near-Earth", 3, 1, 0.5, True),
    "four in the ecliptic": ("ecliptic", 4, 1, 1.0, True),
    "an arc of six days": ("main-belt", 4, 3, 0.1, True),
    "two nights": ("near-Earth", 2, 4, 0.08, True),
}


def trial(task):
    """(the misses in errors of the nearest orbit that is listed, or None if none is determined; rejections)."""
    (kind, count, each, share, told), seed = task
    rng = np.random.default_rng(seed)
    truth, span = skies.draw(kind, rng), share * skies.KINDS[kind][3]
    data = skies.observe(truth, skies.nights(rng, span, count, each), NOISE, seed)
    found = rvfit.orbit(data, epoch=skies.START, error=NOISE if told else None)
    if found.e is None:
        return None, 0
    listed = [list(skies.pulls(one, truth).values()) for one in found.solutions]
    return min(listed, key=lambda one: np.abs(one).max()), int((~found.used).sum())


if __name__ == "__main__":
    warnings.simplefilter("ignore", rvfit.RVFitWarning)
    common.use_all_cores()
    verdicts, trials = common.Verdicts(), int(sys.argv[1]) if len(sys.argv) > 1 else 300
    for name, case in CASES.items():
        results = Executor(2).map(trial, [(case, seed) for seed in range(trials)], trials, "", lambda _: None)
        misses = [np.abs(one) for one, _ in results if one is not None]
        if len(misses) < 20:
            print(f"     {name}: {len(misses)} of {trials} are determined")
            continue
        one, two = (np.mean(np.concatenate(misses) < k) for k in (1, 2))
        detail = (
            f"{two:.3f} within 2; {len(misses)} of {trials} determined, {sum(one.max() > 5 for one in misses)} "
            f"beyond 5, {sum(count for _, count in results)} positions rejected"
        )
        slack = 1.3 / np.sqrt(len(misses))
        verdicts.check(
            f"{name}: within 1 sigma", one, at_least=0.683 - slack, at_most=0.72 + slack, detail=detail
        )
    verdicts.exit()

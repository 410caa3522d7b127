"""How often five planned observations settle an alias, against five at random observable times.

python benchmarks/planning.py

Each star has 30 points near the meridian, and one planet, at the slow period or at its daily alias by turns. The
stars that count are those whose fit has the true period among rivals that it cannot rule out.
"""

import common  # isort: skip

import warnings

import numpy as np
from stars import MERIDIAN, NEXT_MONTH, aliased_star

import rvfit
from rvfit.data import sky
from rvfit.parallel.executor import Executor

STARS = 200


def trial(seed):
    """For planned and for random times: (the true period is the likeliest, by 100 to 1, the promised doubt)."""
    (data, truth), rng = aliased_star(seed), np.random.default_rng([seed, 2])

    def is_true(period):
        return abs(1 / period - 1 / truth["period"]) * data.baseline < 1

    fit = rvfit.fit(data, planets=1, circular=True)
    plan = rvfit.plan(fit, *NEXT_MONTH, **MERIDIAN)
    if plan.goal != "alias" or not any(map(is_true, plan.periods)):
        return None
    grid = np.arange(*NEXT_MONTH, 1 / 72)
    up, sun = sky.altitudes(grid, sky.Place(MERIDIAN["dec"], MERIDIAN["ra"]), sky.as_site(MERIDIAN["site"]))
    found, noise = [], 2 * rng.normal(size=5)
    for times in ([one.time for one in plan.observations], rng.choice(grid[(up > 30) & (sun < -12)], 5)):
        rv = np.append(data.rv, rvfit.keplerian_rv(times, **truth) + noise)
        (planet,) = rvfit.fit(
            rvfit.RVData(np.append(data.time, times), rv, np.full(35, 2.0)), planets=1, circular=True
        ).planets
        odds = {one.period: one.delta_log_likelihood for one in planet.aliases} | {planet.period: 0.0}
        (best, lead), (_, second) = sorted(odds.items(), key=lambda one: -one[1])[:2]
        found.append(
            (is_true(best), is_true(best) and lead - second > np.log(100), plan.observations[-1].doubt)
        )
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore", rvfit.RVFitWarning)
    common.use_all_cores()
    verdicts = common.Verdicts()
    trials = [one for one in Executor().map(trial, range(STARS), STARS, "", lambda _: None) if one]
    planned, random = np.mean(trials, axis=0)
    print(f"{len(trials)} stars. The plans promise a wrong choice in {planned[2]:.1%}.")
    for k, label in enumerate(("the true period is chosen", "and by 100 to 1")):
        verdicts.check(
            label, planned[k], at_least=random[k] + 0.05, detail=f"at random times {random[k]:.3f}"
        )
    verdicts.exit()

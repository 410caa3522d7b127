"""Whether the errors of mid-times and of masses are true, and how often a lone planet's perturber is listed.

python benchmarks/timing_errors.py

The light curves are made with none of rvfit's formulae, and the transit times by REBOUND.
"""

import common  # isort: skip

import warnings

import numpy as np
from eclipses import CSS_40190, observed, red_noise, two_discs
from oracle import EARTH, JUPITER, timed_system

import rvfit

TRIALS, SYSTEMS = 300, 20


def eclipse(rng):
    t = np.arange(-600, 601, 10) / 86400
    return rvfit.LightCurve(2459000.22 + t, two_discs(t, *CSS_40190) + 0.15 * rng.normal(size=t.size), 0.15)


def transit(rng, red=0.0):
    t = np.arange(0, 0.45, 2 / 1440) + rng.uniform(0, 2 / 1440)
    return observed(t, [0.22], rng, exposure=2 / 1440, factor=1 + red_noise(t, red, 0.02, rng))


def mid_times(verdicts):
    for label, make in (
        ("two discs", eclipse),
        ("a transit", transit),
        ("a transit in red noise", lambda rng: transit(rng, 1e-3)),
    ):
        events = [rvfit.midtime(make(np.random.default_rng(seed))).events for seed in range(TRIALS)]
        misses, errors, white = np.array(
            [(e.time - 2459000.22, e.error, e.white_error) for e, *_ in events]
        ).T
        detail = f"{np.std(misses / white):.2f} with white errors; {sum(len(one) > 1 for one in events)} false events"
        verdicts.check(
            f"scatter over error, {label}",
            np.std(misses / errors),
            at_least=0.88,
            at_most=1.12,
            detail=detail,
        )


def system(seed, **more):
    """A pair 1 to 4% wide of a first-order resonance, seen for four years with errors of a minute."""
    rng = np.random.default_rng(seed)
    inner, order = rng.uniform(10, 30), rng.integers(1, 4)
    periods = inner, inner * (order + 1) / order * (1 + rng.uniform(0.01, 0.04))
    earths = 10 ** rng.uniform(0.7, 1.4, 2)
    return periods, earths, timed_system(rng, periods, earths, 1400, 60 / 86400, **more)[0]


def masses(verdicts):
    sigmas, warned = [], []
    for seed in range(2 * SYSTEMS):
        _, earths, times = system(seed)
        result = rvfit.ttv(times)
        sigmas += [
            (p.mass - m * EARTH / JUPITER) / p.errors["mass"]
            for p, m in zip(result.planets, earths, strict=True)
        ]
        doubts = {"lopsided_errors", "mass_unmeasured", "rival_solution", "chaotic"}
        warned += 2 * [any(notice.kind in doubts for notice in result.warnings)]
    far = np.abs(sigmas) > 3
    detail = f"{far.sum()} of {far.size} beyond 3, {np.sum(far & ~np.array(warned))} of them with no warning"
    verdicts.check(
        "share of masses within 2 sigma", np.mean(np.abs(sigmas) < 2), at_least=0.85, detail=detail
    )


def perturbers(verdicts):
    listed, counts = [], []
    for seed in range(SYSTEMS):
        periods, _, times = system(seed, seen=[seed % 2])
        if found := rvfit.ttv(times).perturbers:
            listed.append(any(abs(one.period / periods[1 - seed % 2] - 1) < 0.005 for one in found))
            counts.append(len(found))
    detail = f"of {len(listed)} with variations; {np.median(counts):g} solutions are typical, {max(counts)} the most"
    verdicts.check("share of true perturbers listed", np.mean(listed), at_least=0.85, detail=detail)


if __name__ == "__main__":
    warnings.simplefilter("ignore", rvfit.RVFitWarning)
    verdicts = common.Verdicts()
    for part in (mid_times, masses, perturbers):
        part(verdicts)
    verdicts.exit()

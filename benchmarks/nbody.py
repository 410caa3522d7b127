"""N-body velocities of HD 60532 against REBOUND and TTVFast, and its posterior against RadVel's Keplerian one.

pip install ".[bench]" && python benchmarks/nbody.py [--no-peer]

Each peer gets the longest step, or the loosest tolerance, that keeps it within 1 cm/s. IAS15's stops at 1e-3, beyond
which it warns that its steps do not converge. rvfit chooses its own.
"""

import common  # isort: skip

import sys
import time
from functools import partial

import numpy as np
import ttvfast
from radvel_peer import radvel_run

import rvfit
from rvfit.inference.sampling.convergence import diagnose
from rvfit.orbits.masses import AU, DAY, JUPITER, G

MSTAR, BATCH, SMALL_BATCH, ACCURACY = 1.44, 128, 32, 0.01
TTVFAST_G = 0.000295994511


def by_ias15(start, days, epsilon):
    simulation, found = start.copy(), []
    simulation.integrator.epsilon = epsilon
    star = simulation.particles[0]
    for day in days:
        simulation.integrate(day)
        found.append(star.vz)
    return np.array(found) * AU / DAY


def by_ttvfast(planets, days, step):
    """Its z points at the observer, and it reports the velocity along -z."""
    found = ttvfast.ttvfast(
        planets, MSTAR * G / TTVFAST_G, 0.0, step, days[-1] + 2 * step, days, input_flag=1
    )
    return -np.array(found["rv"]) * AU / DAY


def ttvfast_planets(system):
    return [
        ttvfast.models.Planet(
            p["mass"] * JUPITER * G / TTVFAST_G,
            p["period"],
            p["e"],
            p["inclination"],
            p["node"],
            p["omega"] + 180,
            p["M0"],
        )
        for p in sorted(system.elements("astrocentric"), key=lambda planet: planet["period"])
    ]


def loosest(peer, settings, truth):
    return next(one for one in settings if np.abs(peer(one) - truth).max() < ACCURACY)


def velocities(verdicts, data, share):
    fit = rvfit.fit(
        data, inclination=20, jitter=False, mstar=MSTAR, epoch=data.time[0] - 30
    )  # TTVFast needs a run-up
    days, model = (fit.data.time - fit.epoch).tolist(), fit.model
    rows = np.random.default_rng(0).multivariate_normal(
        [fit.values[name] for name in model.free], fit.covariance, BATCH
    )
    ias15, fast = (
        partial(by_ias15, fit.to_rebound(), days),
        partial(by_ttvfast, ttvfast_planets(fit.system()), days),
    )
    truth = ias15(1e-9)
    verdicts.check(
        "rvfit's error, in m/s", np.abs(fit.predict(fit.data.time) - truth).max(), at_most=ACCURACY
    )
    epsilon, step = (
        loosest(ias15, 10.0 ** -np.arange(3, 10), truth),
        loosest(fast, 24 * 0.95 ** np.arange(80), truth),
    )
    own, small, *peers = common.fastest(
        (partial(model.predict, rows), 5),
        (partial(model.predict, rows[:SMALL_BATCH]), 20),
        (partial(ias15, epsilon), 3),
        (partial(fast, step), 10),
        rounds=60,
    )
    for seconds, size in ((own, BATCH), (small, SMALL_BATCH)):
        print(f"rvfit takes {seconds / size * 1e6:.1f} microseconds a system, in batches of {size}")
    settings = f"epsilon {epsilon:g}", f"step {step:.2f} d"
    for name, seconds, target, setting in zip(("IAS15", "TTVFast"), peers, (300, 50), settings, strict=True):
        detail = f"{seconds * 1e6:.0f} microseconds, {setting}"
        verdicts.check(
            f"times faster than {name}", seconds / own * BATCH, at_least=target * share, detail=detail
        )


def posterior(verdicts, data):
    start = time.process_time()
    chain = rvfit.sample(data, nbody=True, mstar=MSTAR)
    seconds = time.process_time() - start
    assert chain.converged
    print(
        f"The N-body fit and posterior take {seconds:.0f} s of CPU, for {chain.min_ess:.0f} effective samples"
    )
    peer, draws = radvel_run(rvfit.sample(data, parameters={"*.jitter": rvfit.Uniform(0, 10)}))
    detail = f"RadVel: {peer:.0f} s for {min(diagnose(one).ess for one in draws.values()):.0f}"
    verdicts.check(
        "CPU time against a Keplerian posterior, times less", peer / seconds, at_least=1, detail=detail
    )


if __name__ == "__main__":
    verdicts, data = common.Verdicts(), rvfit.load(common.reference_data() / "systemic" / "HD60532.sys")
    velocities(verdicts, data, 1 if common.describe_processor() else 0.5)
    if "--no-peer" not in sys.argv:
        posterior(verdicts, data)
    verdicts.exit()

"""The posterior of HD 164922: against RadVel's with its default settings, and against independent runs.

pip install ".[bench]" && python benchmarks/sampling.py [--no-peer]
"""

import common  # isort: skip

import sys
import time

import numpy as np
from radvel_peer import hd164922, radvel_run

import rvfit
from rvfit.inference.sampling.convergence import diagnose

RUNS = 30


def median_shifts(samples, draws, skipped):
    kept = {name: one[:, int(skipped * one.shape[1]) :] for name, one in draws.items()}
    return {
        name: abs(samples.intervals[name].median - np.median(one)) / np.std(one) for name, one in kept.items()
    }


if __name__ == "__main__":
    verdicts, fit = common.Verdicts(), hd164922({"*.jitter": rvfit.Uniform(0, 10)})
    common.describe_processor()
    rvfit.sample(fit)
    runs, seconds = [], []
    for seed in range(RUNS):
        start = time.process_time()
        runs.append(rvfit.sample(fit, seed=seed))
        assert runs[-1].converged
        seconds.append(time.process_time() - start)
    print(
        f"{np.mean(seconds):.2f} s of CPU a run, for {np.mean([run.min_ess for run in runs]):.0f} effective samples"
    )

    # If the effective size n is honest, the share of draws below a fixed median scatters as 1 / (2 sqrt(n)).
    names, scores = fit.model.free, []
    for name in (name for name in names if not name.endswith(("omega", "M0"))):
        median = np.median(np.concatenate([run.draws[name].ravel() for run in runs]))
        scores += [
            (np.mean(run.draws[name] < median) - 0.5) * 2 * diagnose(run.draws[name]).ess ** 0.5
            for run in runs
        ]
    verdicts.check("scatter of runs, over what their ESS implies", np.std(scores), at_most=1.15)

    if "--no-peer" not in sys.argv:
        peer, draws = radvel_run(runs[0])
        size = min(diagnose(one).ess for one in draws.values())
        # RadVel starts at the maximum, where c has e = 0.6, and the chain that it keeps is still leaving there.
        fifths = " ".join(f"{np.median(part):.3f}" for part in np.array_split(draws["c.e"], 5, axis=1))
        print(
            f"The median of c.e is {runs[0].intervals['c.e'].median:.3f}. In fifths of RadVel's chain: {fifths}"
        )
        print(
            f"The largest shift from its whole chain is {max(median_shifts(runs[0], draws, 0).values()):.2f} sigma."
        )
        shifts = median_shifts(runs[0], draws, 0.5)
        verdicts.check(
            "largest shift from its second half, in sigma",
            max(shifts.values()),
            at_most=0.15,
            detail=max(shifts, key=shifts.get),
        )
        # RadVel's time is cut if it went past 1000. rvfit's whole time counts, though it does too.
        ratio = peer * min(1000 / size, 1) / np.mean(seconds)
        verdicts.check(
            "CPU time to 1000 effective samples, times less",
            ratio,
            at_least=200,
            detail=f"RadVel: {peer:.0f} s for {size:.0f}",
        )
    verdicts.exit()

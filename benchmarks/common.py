"""What the benchmarks share. Import this first: it pins the process to one thread and one core."""

import os
import sys
import time
from pathlib import Path

# A forced BLAS kernel would slow numpy and the peers, and flatter rvfit.
for _name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
    os.environ.pop(_name, None)
for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_name] = "1"
if hasattr(os, "sched_setaffinity"):
    _CORES = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(_CORES)})
sys.path.append(str(Path(__file__).parents[1] / "tests"))  # for their simulations and oracles


def use_all_cores():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, _CORES)


def reference_data():
    folder = os.environ.get("RVFIT_REFERENCE_DATA")
    if not folder:
        sys.exit("Set RVFIT_REFERENCE_DATA to the folder of reference data (see CONTRIBUTING.md).")
    return Path(folder)


def describe_processor():
    """Print the kind of processor, and return whether it has AVX-512."""
    from llvmlite import binding

    wide = bool(binding.get_host_cpu_features().get("avx512f"))
    print(f"Processor: {binding.get_host_cpu_name()}, {'with' if wide else 'without'} AVX-512; one core.")
    return wide


def fastest(*jobs, rounds=15):
    """Seconds per call of each (function, calls) job: the least over rounds in which the jobs take turns."""
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for k, (function, calls) in enumerate(jobs):
            start = time.perf_counter()
            for _ in range(calls):
                function()
            best[k] = min(best[k], (time.perf_counter() - start) / calls)
    return best


class Verdicts:
    """Prints each figure against its target, and gives the exit status."""

    def __init__(self):
        self.missed = 0

    def check(self, label, value, *, at_least=float("-inf"), at_most=float("inf"), detail=""):
        met = at_least <= value <= at_most
        self.missed += not met
        limits = [f"{sign} {x:g}" for sign, x in ((">=", at_least), ("<=", at_most)) if abs(x) < float("inf")]
        print(
            f"{'ok  ' if met else 'MISS'} {label:<52} {value:8.4g}  (target {', '.join(limits)})  {detail}",
            flush=True,
        )

    def exit(self):
        sys.exit(1 if self.missed else 0)

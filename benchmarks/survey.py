"""A survey's speed on two cores, its growth from 1000 stars to 10 000, and what one task costs a Dask scheduler.

pip install ".[cluster]" && python benchmarks/survey.py [archive] [growth] [scheduler]

Start-up is the time to the first star's result. Memory is the peak of the command and its workers together.
"""

import common  # isort: skip

import runpy
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import psutil
from stars import small_star, write_stars

import rvfit
from rvfit.parallel.executor import Executor


def archive(verdicts, scratch):
    data, seconds = common.reference_data().resolve(), {}
    rvfit.survey(data / "systemic" / "HD12661.sys", out=scratch / "warm")
    for workers in (1, 2):
        ticks = []
        rvfit.survey(
            data / "systemic",
            out=scratch / str(workers),
            workers=workers,
            progress=lambda _, ticks=ticks: ticks.append(time.perf_counter()),
        )
        seconds[workers] = ticks[-1] - ticks[0]
    detail = f"{seconds[1]:.0f} s against {seconds[2]:.0f} s"
    verdicts.check("two workers, times faster than one", seconds[1] / seconds[2], at_least=1.7, detail=detail)
    unlike = sum(
        path.read_bytes() != (scratch / "2" / path.name).read_bytes() for path in (scratch / "1").iterdir()
    )
    verdicts.check("files that differ", unlike, at_most=0)
    scorer = runpy.run_path(str(data.parent / "tools" / "score_search.py"))
    print(scorer["summary"](scorer["score"](data / "systemic_key.csv", scratch / "2")))


def watched(*arguments):
    """(seconds, peak megabytes) of a command."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, "-m", "rvfit", *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    while process.poll() is None:
        try:
            peak = max(peak, sum(one.memory_info().rss for one in (process, *process.children())))
        except psutil.Error:
            continue
        time.sleep(0.25)
    assert process.returncode == 0
    return time.perf_counter() - start, peak / 1e6


def growth(verdicts, scratch):
    """A machine's speed drifts by more than the tolerance, so short runs are averaged on both sides of the long one."""
    found = {count: [] for count in (2, 1000, 10_000)}
    folders = {count: write_stars(scratch / f"stars{count}", count) for count in found}
    for k, count in enumerate((2, 1000, 2, 1000, 10_000, 1000, 2, 1000)):
        command = "survey", folders[count], "--out", scratch / f"fits{k}", "--workers", 2, "--min-period", 2
        found[count].append(cost := watched(*command))
        print(f"{count} stars: {cost[0]:.0f} s, {cost[1]:.0f} MB", flush=True)
        if count == 10_000:
            print(f"Again, with nothing changed: {watched(*command)[0]:.0f} s")
    (start, _), small, large = (np.mean(runs, axis=0) for runs in found.values())
    verdicts.check(
        "time for 10 times the stars", (large[0] - start) / (small[0] - start), at_least=9, at_most=11
    )
    verdicts.check("memory for 10 times the stars", large[1] / small[1], at_most=1.1)


def scheduler(_, scratch):
    """The CPU time of the scheduler and of the command, for tasks as large as a star that take no work."""
    from distributed import Client

    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    note, quiet = ["--scheduler-file", str(scratch / "scheduler.json")], {"stderr": subprocess.DEVNULL}
    processes = [
        psutil.Popen([sys.executable, "-m", "dask", *role, *note, *local], **quiet)
        for role in (["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2)
    ]
    try:
        with Client(scheduler_file=note[1]) as client:
            client.wait_for_workers(2)
            count, star = 2000, small_star(0, n_obs=100)
            Executor(scheduler=client).map(len, [star] * 8, 8, "", lambda _: None)
            before = sum(processes[0].cpu_times()[:2])
            Executor(scheduler=client).map(lambda _: "0" * 20_000, [star] * count, count, "", lambda _: None)
            print(
                f"The scheduler takes {(sum(processes[0].cpu_times()[:2]) - before) / count * 1e3:.1f} ms a task"
            )
            ticks = []

            def tick(_):
                ticks.append((time.process_time(), sum(sum(one.cpu_times()[:2]) for one in processes[1:])))

            rvfit.survey(
                common.reference_data() / "systemic", out=scratch / "dask", scheduler=client, progress=tick
            )
            own, theirs = (
                (last - first) / len(ticks) * 1e3 for first, last in zip(ticks[0], ticks[-1], strict=True)
            )
            print(f"A real star takes the command {own:.0f} ms, and a worker {theirs:.0f} ms")
    finally:
        for process in processes:
            process.kill()


if __name__ == "__main__":
    warnings.simplefilter("ignore", rvfit.RVFitWarning)
    common.use_all_cores()
    verdicts = common.Verdicts()
    for part in (archive, growth, scheduler):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as folder:
                part(verdicts, Path(folder))
    verdicts.exit()

"""How reading grows with the size of a file, against astropy, and how soon a file past a limit is refused.

Run: python benchmarks/reading.py
"""

import common  # isort: skip

import gzip
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
from astropy.table import Table

import rvfit

FORMATS = {"vels": "ascii.commented_header", "csv": "ascii.csv", "ecsv": "ascii.ecsv", "fits": "fits"}


def seconds(call, *arguments, **options):
    start = time.perf_counter()
    call(*arguments, **options)
    return time.perf_counter() - start


def refused(path):
    try:
        rvfit.load(path)
    except rvfit.InputError:
        return
    raise SystemExit(f"{path.name} was not refused")


def growth(folder, verdicts):
    print("format      rows     MB   seconds   over astropy's   peak MB")
    random = np.random.default_rng(0)
    for ending, format in FORMATS.items():
        costs = []
        for size in (100_000, 1_000_000):
            columns = np.round([2.45e6 + random.uniform(0, 9000, size), *random.uniform(1, 3, (2, size))], 6)
            Table(list(columns), names=["bjd", "rv", "err"]).write(
                path := folder / f"{size}.{ending}", format=format
            )
            ours = min(seconds(rvfit.load, path) for _ in range(2))
            theirs = min(seconds(Table.read, path, format=format) for _ in range(2))
            tracemalloc.start()
            rvfit.load(path)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            megabytes = path.stat().st_size / 1e6
            print(f"{ending:6} {size:9} {megabytes:6.1f} {ours:9.2f} {ours / theirs:16.1f} {peak / 1e6:9.0f}")
            costs.append((ours, peak))
        for what, ratio in zip(("time", "memory"), np.divide(*costs[::-1]), strict=True):
            verdicts.check(f"{ending}: {what} for ten times the rows", ratio, at_most=16)


def refusals(folder, verdicts):
    with (folder / "600 MB").open("wb") as stream:
        stream.truncate(600_000_000)
    (folder / "6 million rows").write_bytes(b"2450000.5 1.0 1.0\n" * 6_000_000)
    (folder / "2 GB in gzip").write_bytes(gzip.compress(b"2450000.5 1.0 1.0\n" * 1_000_000) * 111)
    (folder / "one line of 100 MB").write_bytes(b"1 " * 50_000_000)
    for name in ("600 MB", "6 million rows", "2 GB in gzip", "one line of 100 MB"):
        verdicts.check(f"{name}: seconds to refuse", seconds(refused, folder / name), at_most=2)


if __name__ == "__main__":
    warnings.simplefilter("ignore", rvfit.RVFitWarning)
    with tempfile.TemporaryDirectory() as scratch:
        growth(Path(scratch), verdicts := common.Verdicts())
        refusals(Path(scratch), verdicts)
    verdicts.exit()
